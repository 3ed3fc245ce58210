import functools
import os
import sys
import zipfile
from unittest import mock

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from tqdm import tqdm

from ecglib import InputError, InputWarning, measure
from ecglib.datasets import (
    _simulated,
    _workers,
    cache_dir,
    load_cohort,
    measure_cohort,
    run_cohort,
)
from ecglib.methods.comparison import qrs_averages
from ecglib.methods.distribution_features import beat_features
from ecglib.methods.loops import measure_loops
from ecglib.preprocess import Prepared, prepare
from ecglib.simulate import EXAMPLES, cohort_plan

SHORT = {"control_s": 5, "inflation_s": 0, "deflation_s": 4, "recovery_s": 1}


@pytest.fixture(scope="module")
def cohort():
    return load_cohort(**SHORT).subset([30, 1])


@pytest.fixture
def made(monkeypatch):
    """The arteries of the patients simulated in this process, which a cache hit avoids."""
    arteries, load = [], _simulated._Recipe.load.__code__

    def watch(frame, event, _):  # a mock would be a change to the code, and so to the key
        if frame.f_code is load:
            arteries.append(frame.f_locals["self"].artery)

    before = sys.gettrace()
    sys.settrace(watch)
    yield arteries
    sys.settrace(before)


def entries():
    return sorted(file for file in cache_dir().rglob("*") if file.is_file())


def test_the_simulated_cohort_follows_the_plan():
    cohort, plan = load_cohort("simulated", seed=1), cohort_plan(seed=1).set_index("patient")
    assert (cohort.label, cohort.simulated, len(cohort.excluded)) == ("simulated cohort", True, 0)
    assert_frame_equal(cohort.patients, plan.drop(columns="seed"))
    assert cohort.load(40).seed == plan.loc[40, "seed"]
    assert load_cohort().example("RCA") == EXAMPLES["RCA"]
    assert cohort.patients.loc[cohort.example("LCX"), "inflation_s"] >= 30


def test_options_reach_the_patients_and_their_table(cohort):
    assert cohort.patients.loc[1].tolist() == ["LAD", 0, 4]
    assert cohort.load(1).control.duration_s == 5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda _: load_cohort("STAFF"), "staffiii"),
        (lambda _: load_cohort(noise=3), "no option noise"),
        (lambda _: load_cohort(noise_uv=-3), "noise_uv"),
        (lambda cohort: cohort.subset([2]), "Patient 2 is not"),
        (lambda cohort: run_cohort(cohort, normalise=True), "normalise"),
        (lambda cohort: run_cohort(cohort, lambda record: 1, n_jobs=1), "DataFrame"),
        (lambda _: run_cohort("simulated"), "load_cohort"),
    ],
)
def test_bad_calls(call, message, cohort):
    with pytest.raises(InputError, match=message):
        call(cohort)


def test_cached_tables_equal_fresh_ones_and_come_silently(cohort, made, capsys):
    first = run_cohort(cohort, n_jobs=1)
    assert "2/2 patients" in capsys.readouterr().out
    second = run_cohort(cohort, n_jobs=1)
    assert (made, capsys.readouterr()) == (["RCA", "LAD"], ("", ""))
    assert [(t.patient, t.artery, t.deflation_s) for t in second] == [(30, "RCA", 4), (1, "LAD", 4)]
    for run in (first, second):
        assert_frame_equal(run[1].control, measure(cohort.load(1).control), check_exact=True)
        assert_frame_equal(run[1].occlusion, measure(cohort.load(1).occlusion), check_exact=True)
    second[1].control.loc[0, "r_uv"] = 5  # and they can be written to


def test_workers_give_the_same_tables(cohort, made):
    run = run_cohort(cohort, n_jobs=2)
    run_cohort(cohort, n_jobs=1)
    assert (len(entries()), made) == (2, [])
    assert_frame_equal(run[30].control, measure(cohort.load(30).control))


@pytest.mark.extras
def test_a_dask_cluster_gives_the_same_tables(cohort):
    distributed = pytest.importorskip("dask.distributed", reason="the dask extra is not installed")
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    loopback = {"host": "127.0.0.1", "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with (
        distributed.LocalCluster(**options, **loopback) as cluster,
        distributed.Client(cluster) as client,
        joblib.parallel_config(backend="dask"),
    ):
        run = run_cohort(cohort)
        done = client.run(lambda dask_worker: dask_worker.state.executed_count)
    assert sum(done.values()) > 0
    assert len(entries()) == 2
    assert_frame_equal(run[30].control, measure(cohort.load(30).control))


def test_parameters_and_data_are_in_the_key(cohort):
    one = cohort.subset([1])
    plain = run_cohort(one)[1].control
    normalized = run_cohort(one, normalize=True)[1].control
    assert not normalized.equals(plain)
    assert run_cohort(one, functools.partial(measure, normalize=True))[1].control.equals(normalized)
    run_cohort(load_cohort(**SHORT, noise_uv=0).subset([1]))
    assert len(entries()) == 2
    for other in (load_cohort(**SHORT, noise_uv=50), load_cohort(**SHORT, seed=1)):
        assert not run_cohort(other.subset([1]))[1].control.equals(plain)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_notebook_function_is_never_stale(n_jobs, cohort):
    notebook = {"__name__": "__main__", "pd": pd, "os": os}
    exec("def analysis(record): return pd.DataFrame({'v': [value], 'pid': os.getpid()})", notebook)
    analysis = functools.wraps(measure)(notebook["analysis"])
    for notebook["value"] in (1, 2):
        for one in run_cohort(cohort, analysis, n_jobs=n_jobs):
            assert one.control["v"].item() == notebook["value"]
            assert (one.control["pid"].item() == os.getpid()) == (n_jobs == 1)


def test_one_bad_patient_is_reported_and_the_rest_go_on(cohort):
    bad = cohort.load(30).control.signal_uv

    def analysis(record):
        return pd.DataFrame({"x": [1 / (not np.array_equal(record.signal_uv, bad))]})

    with pytest.warns(InputWarning, match="patient 30: ZeroDivisionError"):
        run = run_cohort(cohort, analysis, n_jobs=1)
    assert (list(run.failed), [t.patient for t in run], 30 in run) == ([30], [1], False)
    with pytest.raises(KeyError, match="ZeroDivisionError"):
        run[30]


def test_a_file_that_has_gone_fails_only_its_patient(staffiii):
    cohort = load_cohort("staffiii")
    (staffiii / "data" / f"{cohort.patients.loc[8, 'control']}.dat").unlink()
    with pytest.warns(InputWarning, match="patient 8: FileNotFoundError"):
        assert [one.patient for one in run_cohort(cohort, n_jobs=1)] == [7, 9]


def test_an_interrupted_run_resumes(cohort, made, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt, match="so far is kept"):
        patch.setattr(tqdm, "update", mock.Mock(side_effect=KeyboardInterrupt))
        run_cohort(cohort, n_jobs=1)
    assert made == ["RCA"]
    assert len(run_cohort(cohort, n_jobs=1)) == 2
    assert made == ["RCA", "LAD"]


@pytest.mark.parametrize("damage", ["empty", "cut", "one bit", "another patient's"])
def test_a_damaged_entry_is_recomputed(damage, cohort, made):
    fresh = run_cohort(cohort, n_jobs=1)
    entry, other = entries()
    content = bytearray(entry.read_bytes())
    content[zipfile.ZipFile(entry).getinfo("1").header_offset + 50] ^= 1
    harms = {"empty": b"", "cut": entry.read_bytes()[:-100], "one bit": content}
    entry.write_bytes(harms.get(damage, other.read_bytes()))
    for _ in range(2):
        assert all(t.control.equals(fresh[t.patient].control) for t in run_cohort(cohort, n_jobs=1))
    assert len(made) == 3


def test_an_unwritable_cache_only_warns(cohort):
    cache_dir().write_text("a file, where the folder should be")
    with pytest.warns(InputWarning, match="ECGLIB_CACHE") as caught:
        assert len(run_cohort(cohort, n_jobs=1)) == 2
    assert len(caught) == 1


def test_one_pass_prepares_each_recording_once_for_every_method(cohort, made):
    with mock.patch.object(
        Prepared, "__init__", autospec=True, side_effect=Prepared.__init__
    ) as new:
        measure_cohort(cohort, n_jobs=1)
    assert sum(len(call.args[0].record.leads) == 12 for call in new.call_args_list) == 4
    made.clear()
    fresh = measure_cohort(cohort, n_jobs=1)
    stored = measure_cohort(cohort, n_jobs=1)
    assert made == ["RCA", "LAD"]
    for name in ("control", "occlusion"):
        record = getattr(cohort.load(1), name)
        expected = {
            "beats": measure(record),
            "steady": measure(record, steady=True),
            "loops": measure_loops(record),
            "features": beat_features(prepare(record)),
            "averages": qrs_averages(prepare(record), leads=["V3", "II", "V5"]),
        }
        for method, table in expected.items():
            for tables in (fresh, stored):
                assert_frame_equal(getattr(getattr(tables, method)[1], name), table)


@pytest.mark.parametrize(
    ("free_gb", "n_jobs", "workers"), [(4, -1, 4), (0.3, -1, 1), (64, -1, 16), (1, 3, 3)]
)
def test_workers_fit_in_memory_unless_their_number_is_given(free_gb, n_jobs, workers, monkeypatch):
    monkeypatch.setattr("joblib._parallel_backends.cpu_count", lambda: 16)
    monkeypatch.setattr(_workers, "_free_bytes", lambda: free_gb * 1e9)
    assert _workers.worker_count(n_jobs) == workers


@pytest.mark.parametrize(("configured", "workers"), [(None, 1), (3, 3), (-1, 4)])
def test_no_number_of_jobs_means_what_it_does_in_joblib(configured, workers, monkeypatch):
    monkeypatch.setattr("joblib._parallel_backends.cpu_count", lambda: 16)
    monkeypatch.setattr(_workers, "_free_bytes", lambda: 4e9)
    with joblib.parallel_config(n_jobs=configured):
        assert _workers.worker_count(None) == workers


def test_both_passes_take_no_number_of_jobs(cohort):
    assert len(run_cohort(cohort, n_jobs=None)) == 2
    assert len(measure_cohort(cohort, n_jobs=None).beats) == 2
