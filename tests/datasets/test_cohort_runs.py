import functools
import shutil
import zipfile
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from ecglib import InputError, InputWarning, measure
from ecglib.datasets import _cache, _keys, _simulated, cache_dir, load_cohort, run_cohort
from ecglib.simulate import EXAMPLES, cohort_plan, simulate_patient

SHORT = {"control_s": 5, "inflation_s": 0, "deflation_s": 4, "recovery_s": 1}


@pytest.fixture(scope="module")
def cohort():
    return load_cohort(**SHORT).subset([30, 1])


@pytest.fixture
def made(monkeypatch):
    """The arteries of the patients simulated in this process, which a cache hit avoids."""
    arteries = []

    @functools.wraps(simulate_patient)
    def counted(artery, seed, **options):
        arteries.append(artery)
        return simulate_patient(artery, seed, **options)

    monkeypatch.setattr(_simulated, "simulate_patient", counted)
    return arteries


@pytest.fixture
def source(tmp_path, monkeypatch):
    """A copy of ecglib's source for the cache to look at, which a test may edit."""
    root = shutil.copytree(_keys._ROOT, tmp_path / "src", ignore=shutil.ignore_patterns("*.pyc"))
    monkeypatch.setattr(_keys, "_ROOT", root)

    def edit(file, restart=True):
        (root / file).write_bytes((root / file).read_bytes() + b"# edited\n")
        if restart:
            monkeypatch.setitem(_keys._AT_IMPORT, file, _keys._read_sources([file])[file])

    return edit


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


def test_workers_give_the_same_tables(cohort):
    run = run_cohort(cohort, n_jobs=2)
    assert len(entries()) == 2
    assert_frame_equal(run[30].control, measure(cohort.load(30).control))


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


def test_values_that_print_alike_have_different_keys():
    long = np.zeros(5000)
    values = [
        1,
        1.0,
        True,
        "1",
        [1],
        (1,),
        {1: 1},
        long,
        np.where(np.arange(5000) == 2500, 1, long),
    ]
    assert len({_keys.digest(value) for value in values}) == len(values)
    with pytest.raises(_keys.NotCacheable):
        _keys.digest([pd.Series(long)])


@pytest.mark.parametrize(
    ("file", "matters"),
    [
        ("record.py", True),
        ("_measure.py", True),
        ("preprocess/__init__.py", True),
        ("methods/angles.py", True),
        ("simulate/_cohort.py", True),
        ("evaluation.py", False),
        ("teach/__init__.py", False),
        ("io/_text.py", False),
    ],
)
def test_only_code_that_matters_is_in_the_key(file, matters, cohort, made, source):
    run_cohort(cohort.subset([1]))
    source(file)
    run_cohort(cohort.subset([1]))
    assert (len(made), len(entries())) == (2 if matters else 1, 1)


@pytest.mark.parametrize(
    ("statement", "file"),
    [
        ("from ecglib import read", "io/_text.py"),
        ("from . import change", "methods/change.py"),
        ("from ..evaluation import x", "evaluation.py"),
        ("def f():\n    import ecglib.evaluation", "evaluation.py"),
    ],
)
def test_imports_are_followed(statement, file, source):
    (_keys._ROOT / "methods/new.py").write_text(statement)
    assert file in set(_keys.source_files(["ecglib.methods.new"])) - set(_keys.source_files([]))


def test_results_of_outdated_code_are_not_stored_as_new(cohort, source):
    source("_measure.py", restart=False)
    with pytest.warns(InputWarning, match="Restart"):
        assert len(run_cohort(cohort.subset([1]))) == 1
    assert entries() == []


def test_a_notebook_function_is_never_stale(cohort):
    setting = {}

    @functools.wraps(measure)
    def analysis(record):
        return pd.DataFrame({"value": [setting["value"]]})

    for setting["value"] in (1, 2):
        table = run_cohort(cohort.subset([1]), analysis)[1].control
        assert table["value"].item() == setting["value"]


def test_one_bad_patient_is_reported_and_the_rest_go_on(cohort):
    bad = cohort.load(30).control.signal_uv

    def analysis(record):
        return pd.DataFrame({"x": [1 / (not np.array_equal(record.signal_uv, bad))]})

    with pytest.warns(InputWarning, match="patient 30: ZeroDivisionError"):
        run = run_cohort(cohort, analysis, n_jobs=1)
    assert (list(run.failed), [t.patient for t in run], 30 in run) == ([30], [1], False)
    with pytest.raises(KeyError, match="ZeroDivisionError"):
        run[30]


def test_an_interrupted_run_resumes(cohort, made, monkeypatch):
    load = _simulated._Recipe.load

    def interrupted(recipe):
        if recipe.artery == "LAD":
            raise KeyboardInterrupt
        return load(recipe)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(_simulated._Recipe, "load", interrupted)
        run_cohort(cohort, n_jobs=1)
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


def test_tables_of_every_kind_come_back_as_they_were(tmp_path):
    table = pd.DataFrame(
        {
            "single": np.float32([1.5, np.nan]),
            "text": ["-aVR", None],
            "mixed": pd.Series([None, 1.5], dtype=object),
            "nullable": pd.array([1, None], dtype="Int16"),
            "ordered": pd.Categorical(["b", None], ["b", "a"], ordered=True),
            7: pd.to_timedelta([1, 2], "s"),
        }
    )
    table.attrs["fs"] = 250.0
    tables = [table, table[:0], table.set_index(["single", 7]), table[["text"]][1:], table[[]]]
    _cache.store(tmp_path / "entry", "key", tables)
    for copy, original in zip(_cache.load(tmp_path / "entry", "key"), tables, strict=True):
        assert_frame_equal(copy, original, check_exact=True)
        assert copy.attrs == original.attrs


@pytest.mark.parametrize("cell", [(1, 2), np.zeros(2), print])
def test_a_table_that_would_change_is_not_stored(cell, tmp_path):
    with pytest.raises(_keys.NotCacheable):
        _cache.store(tmp_path / "entry", "key", [pd.DataFrame({"x": [cell]})])


def test_readers_never_see_half_an_entry(tmp_path):
    path = tmp_path / "shared" / "entry"

    def write_and_read(number):
        try:
            _cache.store(path, "key", [pd.DataFrame({"x": np.full(50_000, number)})])
        except PermissionError:  # Windows, while another thread has the file open
            return None
        return _cache.load(path, "key")

    with ThreadPoolExecutor(4) as pool:
        seen = [tables[0] for tables in pool.map(write_and_read, range(24)) if tables]
    assert seen and all(len(table) == 50_000 and table["x"].nunique() == 1 for table in seen)
    assert list(path.parent.iterdir()) == [path]
