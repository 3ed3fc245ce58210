"""The comparison's rules, on made-up patients whose answers are known."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

from ecglib import InputError, InputWarning
from ecglib.papers import head_to_head
from ecglib.papers._held_out import METHODS, VARIANTS, cross_validate, deal

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
TIME_S = pd.Index(np.arange(240.0), name="time_s")
WAVES = [f"wave_{n}.V3" for n in range(61)]


def recording(rng, rise_uv):
    """Noise in ST, a feature and an averaged beat. ST rises at 100 s, and the feature wanders."""
    trends = pd.DataFrame(rng.normal(size=(240, 63)), TIME_S, ["st_uv.V3", "STE_V4", *WAVES])
    trends.loc[TIME_S % 10 != 9, WAVES] = np.nan
    trends.loc[100:, "st_uv.V3"] += rise_uv
    trends.loc[100:, "STE_V4"] *= 1 + rise_uv
    return trends


@pytest.fixture(scope="module")
def cases():
    rng = np.random.default_rng(0)
    return {
        number: head_to_head.Case("LAD", 100, 230, recording(rng, 0), recording(rng, 100))
        for number in range(10)
    }


def level(trends, rest):
    return trends["st_uv.V3"]


def held_out(cases, name):
    method = (METHODS | VARIANTS)[name]
    return cross_validate({p: method.inputs(case) for p, case in cases.items()}, name, method)


def test_a_detector_is_scored_as_by_hand(cases):
    found = head_to_head.score_detector(cases, level, threshold=50)
    board = head_to_head.scoreboard(found)
    assert set(board["method"]) == {"level"}
    assert board["value"].tolist() == [100, 100, 0, 5, 1]  # the 5 s are for preprocessing
    no_failure = (board["low"][:2] / 100) ** len(cases)
    assert no_failure.tolist() == pytest.approx([0.025, 0.025])


def test_no_false_alarm_is_counted_in_the_first_minute(cases):
    def rings_until(stop_s):
        def detector(trends, rest):
            return pd.Series(1.0 * (trends.index < stop_s), trends.index)

        return head_to_head.score_detector(cases, detector, threshold=0.5)["false_alarms"].sum()

    assert (rings_until(60), rings_until(61)) == (0, len(cases))


@pytest.mark.parametrize("name", ["Distribution", "Wavelet + HMM", "ST rule"])
def test_a_hidden_patient_sets_neither_threshold_nor_model(cases, name):
    witness, other = np.flatnonzero(deal(cases) == 0)
    spoilt = cases | {other: replace(cases[other], control=cases[other].occlusion)}
    before, after = held_out(cases, name), held_out(spoilt, name)
    own = before["patient"] == witness
    assert before.loc[own, "score"].count()
    pd.testing.assert_frame_equal(before[own], after[own])
    outside = ~before["patient"].isin([witness, other])
    assert not before[outside].equals(after[outside])


@pytest.mark.parametrize("name", ["Angles + GLRT", "Loop slopes"])
def test_a_method_without_its_leads_finds_nothing(cases, name):
    with pytest.warns(InputWarning, match="no score at any time"):
        found = head_to_head.outcomes(cases, held_out(cases, name))
    text = head_to_head.readable(head_to_head.scoreboard(found)).loc[name]
    assert text[["Sensitivity (%)", "Delay (s)"]].tolist() == ["0 (0 to 31)", "none"]


@pytest.mark.parametrize(
    ("detector", "message"),
    [
        (lambda t, rest: level(t, rest).rolling(21, center=True).mean(), "looks ahead"),
        (lambda t, rest: level(t, rest) / level(t, rest).std(), "looks ahead"),
        (lambda t, rest: level(t, rest) - level(t, rest).loc[:20].median(), "looks ahead"),
        (lambda t, rest: (level(t, rest).shift(-5) > 50) * 1.0, "looks ahead"),
        (lambda t, rest: pd.Series(level(t, rest).max(), t.index), "looks ahead"),
        (lambda t, rest: level(t, rest).to_numpy(), "not a Series"),
    ],
)
def test_a_bad_detector_is_refused(cases, detector, message):
    with pytest.raises(InputError, match=message):
        head_to_head.score_detector(cases, detector)


def test_a_detector_that_needs_some_beats_is_not_refused(cases):
    def detector(trends, rest):
        if len(trends) < 20:
            raise ValueError("too few beats")
        return level(trends, rest)

    assert head_to_head.score_detector(cases, detector)["hit"].all()


def test_look_ahead_in_a_few_recordings_gets_a_warning(cases):
    control = cases[0].control.copy()
    control.loc[100:140, "st_uv.V3"] = np.nan
    with pytest.warns(InputWarning, match="sometimes looks ahead"):
        head_to_head.score_detector(
            cases | {0: replace(cases[0], control=control)}, lambda t, rest: level(t, rest).bfill()
        )


@pytest.mark.parametrize(
    ("pool", "message"), [("max", "no score at any time"), ("sum", "the score 0 at all times")]
)
def test_a_detector_whose_input_is_missing_gets_a_warning(cases, pool, message):
    with pytest.warns(InputWarning, match=message):
        head_to_head.score_detector(
            cases, lambda t, rest: t.filter(like="absent").agg(pool, axis=1)
        )


def test_a_recording_with_no_score_gets_a_warning(cases):
    blank = replace(cases[3], control=cases[3].control * np.nan)
    with pytest.warns(InputWarning, match="no score in 1 of 20 recordings, such as patient 3"):
        head_to_head.score_detector(cases | {3: blank}, level)


def test_a_detector_cannot_change_the_trends(cases):
    def doubles(trends, rest):
        trends["st_uv.V3"] *= 2
        return level(trends, rest)

    before = cases[0].occlusion.copy()
    head_to_head.score_detector(cases, doubles)
    pd.testing.assert_frame_equal(cases[0].occlusion, before)


def signed(trends, rest, sign):
    return sign * level(trends, rest)


@pytest.mark.parametrize(
    "pair",
    [
        [partial(signed, sign=1), partial(signed, sign=-1)],
        [lambda t, rest: level(t, rest), lambda t, rest: -level(t, rest)],
    ],
)
def test_two_detectors_with_one_name_keep_their_own_rows(cases, pair):
    found = [head_to_head.score_detector(cases, detector) for detector in pair]
    together = head_to_head.readable(head_to_head.scoreboard(pd.concat(found)))
    apart = head_to_head.readable(pd.concat(map(head_to_head.scoreboard, found)))
    pd.testing.assert_frame_equal(together, apart)
    assert together.index[1] == together.index[0] + " (2)"
    assert together["AUC"].iloc[0].startswith("1.00") and together["AUC"].nunique() == 2


def test_patients_drawn_twice_are_still_one_detector(cases):
    drawn = head_to_head.score_detector(cases, level).iloc[[0, 0, 1, 2]]
    assert set(head_to_head.scoreboard(drawn)["method"]) == {"level"}


def test_nothing_to_score_is_named(cases):
    with pytest.raises(InputError, match="no patient"):
        head_to_head.score_detector({}, level)
    with pytest.raises(InputError, match="at least one stress"):
        head_to_head.stress_test(cases, {})
