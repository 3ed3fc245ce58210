"""A user's detector and index, from the manual's page to both scoreboards."""

import re
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import wfdb

from ecglib import InputError, InputWarning, simulate_patient
from ecglib.datasets import MissingData, load_cohort, measure_cohort
from ecglib.methods.detectors import glrt_score, st_move
from ecglib.papers import _compare, compare_detectors, episodes, head_to_head
from ecglib.papers._held_out import METHODS

PAGE = Path(__file__).parents[2] / "docs/your-detector.md"
HEALTHY = ["sel16265", "sel16272", "sel16273"]
ILL = ["sele0104", "sele0106"]
FS = 250


def run_the_page(cohorts):
    """Its own code, with `cohorts` standing in for the names. Returns what it would print."""
    code, tables = re.search(r"```python\n(.*?)```", PAGE.read_text("utf-8"), re.S)[1], []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_compare, "load_cohort", lambda name: cohorts[name])
        exec(code, {"__name__": "__main__", "print": tables.append})
    return tables


def value(table, method, measure):
    return float(table.loc[method, measure].split()[0])


@pytest.fixture(scope="module")
def balloons():
    times = {"control_s": 120, "inflation_s": 40, "deflation_s": 140, "recovery_s": 0}
    return load_cohort("simulated", **times).subset([1, 2, 3, 4])


@pytest.fixture(scope="module")
def replica_folder(tmp_path_factory):
    """Five simulated excerpts, laid out as the QT Database is. Two have an episode at 200 s."""
    folder = tmp_path_factory.mktemp("replica")
    for database in ("qtdb", "edb"):
        (folder / database).mkdir()
    times = {"control_s": 320, "inflation_s": 200, "deflation_s": 320, "recovery_s": 0}
    for seed, name in enumerate(HEALTHY + ILL):
        patient = simulate_patient("LAD", seed, **times)
        record = patient.occlusion if name in ILL else patient.control
        signal_mv = record.select(["V3", "III"]).signal_uv[:: round(record.fs / FS)] / 1000
        wfdb.wrsamp(
            name,
            FS,
            ["mV", "mV"],
            ["V3", "D3"] if name in ILL else ["ECG1", "ECG2"],
            signal_mv,
            fmt=["16", "16"],
            comments=["beginning at 0:00.000"],
            write_dir=str(folder / "qtdb"),
        )
        if name in ILL:
            notes = {"aux_note": ["(ST0+", "ST0+)"], "write_dir": str(folder / "edb")}
            wfdb.wrann(name[3:], "atr", FS * np.array([200, 319]), ["s", "s"], **notes)
    return folder


@pytest.fixture
def replica(replica_folder, monkeypatch):
    monkeypatch.setenv("ECGLIB_DATA", str(replica_folder))
    monkeypatch.setenv("ECGLIB_CACHE", str(replica_folder / "cache"))
    monkeypatch.setattr(_compare, "is_downloaded", lambda name: True)
    return load_cohort("episodes")


@pytest.fixture(params=["balloons", "replica"])
def cohort(request):
    return request.getfixturevalue(request.param)


def test_the_page_goes_from_an_index_to_both_scoreboards(balloons, replica):
    first, second = run_the_page({"simulated": balloons, "episodes": replica})
    assert "simulated cohort, 4 patients" in first and "from the other folds" in first
    assert "QT Database excerpts, 5 records" in second and "from 3 healthy excerpts" in second
    for text, methods in ((first, METHODS), (second, episodes.THRESHOLDS)):
        rows = text.splitlines()[2:]
        assert [re.split(r"\s{2,}", row)[0] for row in rows] == ["Mine", *methods]
        assert rows[0].split()[1] == "100"  # the sensitivity


def test_the_page_on_the_real_episodes(balloons, real_data):
    real_data("qtdb/sele0104")
    _, text = run_the_page({"simulated": balloons, "episodes": load_cohort("episodes")})
    assert "43 records" in text and "from 10 healthy excerpts" in text
    mine = next(row for row in text.splitlines() if row.startswith("Mine"))
    assert float(re.split(r"\s{2,}", mine)[5].split()[0]) > 0.8  # the AUC


def test_a_course_method_scores_the_same_as_a_detector_of_your_own(balloons):
    def st_rule(trends, rest):
        return st_move(trends[["st_uv.V3", "st_uv.II", "st_uv.V5"]], rest)

    table = compare_detectors({"Copy": st_rule}, balloons)
    assert table.loc["Copy"].tolist() == table.loc["ST rule"].tolist()


def test_a_score_between_the_beats_is_kept_whole(replica):
    copy = partial(glrt_score, index="st_uv")
    table = compare_detectors({"Copy": copy}, replica, thresholds={"Copy": 30})
    same = ["Sensitivity (%)", "False alarms per hour", "AUC"]
    assert table.loc["Copy", same].tolist() == table.loc["ST level", same].tolist()
    assert value(table, "Copy", "Sensitivity (%)") == 100
    assert table.loc["Copy", "Threshold"] == "30, given by you"


def test_both_settings_have_the_same_indices_and_yours(balloons, replica):
    seen = []

    def spy(trends, rest):
        seen.append({name.partition(".")[0] for name in trends if "." in name})
        np.testing.assert_array_equal(
            trends["clock_s.all"].dropna(), trends["clock_s.all"].dropna().index
        )
        return trends["clock_s.all"]

    for data in (balloons, replica):
        compare_detectors({"Spy": spy}, data, indices={"clock_s": lambda p: p.beats / p.record.fs})
    listed = re.search(r"`(st_uv t_uv [\w ]+)`", PAGE.read_text("utf-8"))[1].split()
    assert seen[0] == seen[-1] > {*listed, "terminal_slope", "wave_60", "clock_s"}


def test_the_threshold_on_the_episodes_ignores_the_marked_records(replica):
    def threshold(detector, data):
        return compare_detectors({"Mine": detector}, data).loc["Mine", "Threshold"]

    def louder_if_marked(trends, rest):
        return st_move(trends, rest) * (100 if "st_uv.D3" in trends else 1)

    assert threshold(st_move, replica) == threshold(louder_if_marked, replica)
    alone = replica.subset(ILL[:1])
    assert threshold(st_move, alone) == threshold(louder_if_marked, alone)


def test_a_healthy_excerpt_does_not_set_its_own_threshold():
    scores = {
        name: pd.Series([0.0, top], [100, 200]) for name, top in zip("abc", [1, 2, 9], strict=True)
    }
    scores["marked"] = pd.Series([0.0, 500], [100, 200])
    found = _compare._matched_thresholds("Mine", scores, {"a": 0, "b": 0, "c": 0})
    assert found == {"a": 9, "b": 9, "c": 2, "marked": 9}
    assert _compare._matched_thresholds("Mine", scores, {"a": 1, "b": 0, "c": 0})["marked"] == 2


@pytest.mark.parametrize(
    ("detector", "message"),
    [
        (partial(glrt_score, index="absent"), "no score at any time"),
        (lambda t, rest: t.filter(like="absent").sum(axis=1), "the score 0 at all times"),
        (lambda t, rest: t["st_uv.V9"], r"asked for 'st_uv.V9'.* the leads are \w+, "),
        (lambda t, rest: st_move(t, rest).shift(-45), "looks ahead"),
        (lambda t, rest: (st_move(t, rest).shift(-45) > 50) * 1.0, "looks ahead"),
        (lambda t, rest: st_move(t, rest).reset_index(drop=True), "by beat number"),
        (lambda t, rest: t.filter(like="st_uv.").max(), "per column.*axis=1"),
        (lambda t, rest: t.filter(like="st_uv."), "DataFrame.*axis=1"),
        (lambda t, rest: st_move(t, rest).to_numpy(), "ndarray, not a Series"),
        (lambda t, rest: st_move(t, rest)[::-1], "not in order of time"),
        (lambda t, rest: pd.Series(1.0, pd.to_timedelta(t.index, "s")), "by time stamps"),
    ],
)
def test_a_bad_detector_is_refused(cohort, detector, message):
    with pytest.raises(InputError, match=message):
        compare_detectors({"Mine": detector}, cohort)


def heights(prepared):
    return pd.DataFrame(prepared.record.signal_uv[prepared.beats])


@pytest.mark.parametrize(
    ("indices", "message"),
    [
        ({"mine": lambda p: heights(p).shift(-45)}, "looks ahead"),
        ({"mine": lambda p: heights(p) / heights(p).std()}, "looks ahead"),
        ({"mine": lambda p: heights(p).T}, "Return beats × leads"),
        ({"mine": lambda p: heights(p) * np.nan}, "NaN in every beat"),
        ({"st_uv": heights}, "already have st_uv"),
        ({"st_uv": lambda p: heights(p)[0]}, "already have st_uv"),
        ({"wave_3": heights}, "already have wave_3"),
        ({"my.index": heights}, "one-word names"),
        (heights, "one-word names"),
    ],
)
def test_a_bad_index_is_refused(replica, indices, message):
    with pytest.raises(InputError, match=message):
        compare_detectors({"Mine": st_move}, replica, indices=indices)


def test_a_window_in_seconds_works_as_the_page_says(balloons):
    code = re.search(r"`(trends\.set_axis.*?)`", PAGE.read_text("utf-8"))[1]

    def detector(trends, rest):
        recent = eval(code, {"pd": pd, "trends": trends.filter(regex="^st_uv")})
        return (recent - rest.median()).abs().max(axis=1)

    assert value(compare_detectors({"Mine": detector}, balloons), "Mine", "AUC") > 0.9


def test_an_index_may_use_the_next_beat(replica):
    def detector(trends, rest):
        return trends.filter(like="next_uv.").max(axis=1)

    # Defined as in a notebook: with some versions of pytest, workers can't import this module.
    source = "lambda p: pd.DataFrame(p.record.signal_uv[p.beats]).shift(-1)"
    indices = {"next_uv": eval(source, {"__name__": "__main__", "pd": pd})}
    with warnings.catch_warnings(action="error"):
        assert "Mine" in compare_detectors({"Mine": detector}, replica, indices=indices).index


def test_bad_arguments_are_named(balloons, replica):
    with pytest.raises(InputError, match="names and functions"):
        compare_detectors(st_move, balloons)
    with pytest.raises(InputError, match="names and functions"):
        compare_detectors({}, balloons)
    with pytest.raises(InputError, match="Choose another name"):
        compare_detectors({"Monitor": st_move}, balloons)
    with pytest.raises(InputError, match="numbers by name"):
        compare_detectors({"Mine": st_move}, balloons, thresholds={"Other": 1})
    for empty in (balloons.subset([]), replica.subset(HEALTHY)):
        with pytest.raises(InputError, match="too little to score"):
            compare_detectors({"Mine": st_move}, empty)


def test_missing_episodes_say_how_to_fetch_them(replica_folder, tmp_path, monkeypatch):
    for none_or_some in (tmp_path, replica_folder):
        monkeypatch.setenv("ECGLIB_DATA", str(none_or_some))
        with pytest.raises(MissingData, match="fetch episodes"):
            compare_detectors({"Mine": st_move}, "episodes")


def test_a_score_that_is_only_high_at_the_start_gets_a_warning(balloons):
    def falling(trends, rest):
        return 1 / (1 + trends.index.to_series())

    with pytest.warns(InputWarning, match="first minute of 4 of 4"):
        compare_detectors({"No ECG": falling}, balloons)
    with warnings.catch_warnings(action="error", category=InputWarning):
        compare_detectors({"ST": st_move}, balloons)


def test_a_detector_gets_the_loops_slope_only_once_it_is_known(balloons):
    given = []

    def slope(trends, rest):
        given.append(trends["down_slope.VCG"])
        return given[-1].rolling(15).median()

    compare_detectors({"Loop": slope}, balloons)
    measured = head_to_head.gather(measure_cohort(balloons))[1].control["down_slope.VCG"]
    time_s = given[0].loc[60:].first_valid_index()
    assert given[0][time_s] == measured.loc[: time_s - 7.5].iloc[-1]


def test_a_misspelt_name_gets_the_list_of_right_ones(balloons):
    with pytest.raises(InputError, match="no score.*The indices are st_uv"):
        compare_detectors({"ST": lambda t, rest: t.filter(like="st_vu.").max(axis=1)}, balloons)
    with pytest.raises(InputError, match="The marks are .*t_off"):
        compare_detectors({"ST": st_move}, balloons, indices={"qt": lambda p: p.marks["t_end"]})
