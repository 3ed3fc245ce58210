"""The scoring of real episodes, on made-up scores whose answers are known."""

import numpy as np
import pandas as pd
import pytest

from ecglib import InputError, InputWarning
from ecglib.datasets import CohortRun, RecordCohort
from ecglib.datasets._run import RecordTable
from ecglib.papers import episodes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DURATION_S = 900


def marks(*rows):
    return pd.DataFrame(list(rows), columns=["kind", "start_s", "stop_s"])


def study(*records):
    """Each record is its patient, the start of a 100 s episode or None, and its alarm times."""
    time_s, rows, tables = np.arange(float(DURATION_S)), [], []
    for number, (patient, start_s, alarms_s) in enumerate(records):
        if start_s is not None:
            rows.append([f"r{number}", "ST", start_s, start_s + 100])
        table = pd.DataFrame({"time_s": time_s, "Monitor": 2.0 * np.isin(time_s, alarms_s)})
        tables.append(RecordTable(f"r{number}", patient, table))
    facts = pd.DataFrame({"duration_s": DURATION_S}, [one.record for one in tables])
    found = pd.DataFrame(rows, columns=["record", "kind", "start_s", "stop_s"])
    return RecordCohort("made up", "real: made up", facts, found, None, {}), CohortRun(tables, {})


def board(*records):
    return episodes.scoreboard(*study(*records), thresholds={"Monitor": 1}).set_index("measure")


@pytest.mark.parametrize(
    ("alarm_s", "delay_s", "false"),
    [
        (179, np.nan, 1),
        (180, np.nan, 0),
        (239, np.nan, 0),
        (240, -60, 0),
        (400, 100, 0),
        (401, np.nan, 0),
        (520, np.nan, 0),
        (521, np.nan, 1),
    ],
)
def test_an_alarm_is_a_hit_false_or_neither(alarm_s, delay_s, false):
    delays_s, false_s = episodes.judge([alarm_s], marks(["ST", 300, 400]), DURATION_S)
    np.testing.assert_equal((delays_s, len(false_s)), ([delay_s], false))


@pytest.mark.parametrize("mark", [["T", 300, 400], ["st", 300, 400], ["ST", 59, np.inf]])
def test_other_marks_are_not_scored_but_excuse_an_alarm(mark):
    assert [len(part) for part in episodes.judge([350], marks(mark), DURATION_S)] == [0, 0]


def test_the_board_counts_as_by_hand():
    found = board(("a", 300, [310, 390, 800]), ("b", 300, []), ("c", 300, [330]), ("d", None, [9]))
    quiet_h = (4 * DURATION_S - 3 * 341) / 3600
    np.testing.assert_allclose(found["value"][:4], [100 * 2 / 3, 50, 2 / quiet_h, 20])


def test_a_patient_is_redrawn_with_all_their_records():
    hit, miss = (300, [310]), (300, [])
    found = board(("a", *hit), ("a", *miss), ("b", *hit), ("b", *miss))
    assert found.loc["Sensitivity (%)", ["low", "high"]].tolist() == [50, 50]


def test_a_perfect_score_keeps_its_doubt():
    found = board(*[(patient, 300, [310]) for patient in "aabcd"], ("e", None, []))
    assert (found.loc["Sensitivity (%)", "low"] / 100) ** 4 == pytest.approx(0.025)


def test_a_cohort_with_no_episode_has_no_sensitivity():
    with pytest.warns(InputWarning, match="the score 0 at all times"):
        found = board(("a", None, []), ("b", None, []))
    text = episodes.readable(found.reset_index()).loc["Monitor"]
    assert text[["Sensitivity (%)", "AUC"]].tolist() == ["none", "none"]
    assert text["False alarms per hour"] == "0.0 (no interval)"


def with_a_column(make):
    """A study whose beats are 0.804 s apart, with ``make(score by seconds)`` as a column."""
    cohort, run = study(("a", 300, []), ("b", None, []))
    time_s = np.arange(1100) * 201 / 250
    score = pd.Series(np.random.default_rng(0).random(len(time_s)), time_s)
    table = pd.DataFrame({"time_s": time_s}).assign(Mine=make(score))
    return cohort, CohortRun([RecordTable(one.record, one.patient, table) for one in run], {})


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda score: score, "only 10 of 2,200 rows"),
        (lambda score: np.nan, "no score at any time"),
        (lambda score: score.shift(-45).to_numpy(), "may look ahead"),
    ],
)
def test_a_misleading_column_gets_a_warning(make, message):
    cohort, run = with_a_column(make)
    with pytest.warns(InputWarning, match=message):
        episodes.scoreboard(cohort, run, thresholds={"Mine": 0.9})
    with pytest.warns(InputWarning, match=message):
        episodes.peaks(cohort, run, ("Mine",))


@pytest.mark.filterwarnings("error")
def test_a_score_at_every_tenth_beat_gets_no_warning():
    cohort, run = with_a_column(lambda score: score.where(np.arange(1100) % 10 == 0).to_numpy())
    assert np.isfinite(episodes.peaks(cohort, run, ("Mine",))["Mine"]).all()


def test_bad_input_is_named():
    cohort, run = study(("a", 300, []))
    with pytest.raises(InputError, match="no method 'Mine'"):
        episodes.scoreboard(cohort, run, thresholds={"Mine": 1})
    with pytest.raises(InputError, match="nothing to score"):
        episodes.scoreboard(cohort, CohortRun([], {}))
    with pytest.raises(InputError, match="outside the record"):
        episodes.judge([DURATION_S], marks(), DURATION_S)
