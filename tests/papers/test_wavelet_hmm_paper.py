"""The rabbit protocol's bookkeeping. Lesson 06's tests check what it finds."""

import numpy as np
import pandas as pd
import pytest

from ecglib import InputError
from ecglib._commands.report.wavelet_hmm import _accuracies, _delays
from ecglib.papers import published, wavelet_hmm


@pytest.fixture(scope="module")
def table():
    return wavelet_hmm.records(seeds=[0])


def made_up(**by_lead):
    """Each lead's values are a (control, ischemic) pair per heart."""
    values = {
        (0, heart, state, lead): value
        for lead, pairs in by_lead.items()
        for heart, pair in enumerate(pairs)
        for state, value in zip(("control", "ischemic"), pair, strict=True)
    }
    return pd.Series(values).rename_axis(["seed", "heart", "state", "lead"])


def test_accuracy_counts_both_states_and_sums_the_scores():
    scores = made_up(X=[(-5, 5), (1, 2)], Y=[(1, -1), (-3, -1)])
    assert wavelet_hmm.accuracy(scores).loc[0].to_dict() == {"X": 75, "Y": 25, "X+Y": 100}


def test_a_change_of_delay_is_the_one_nearest_to_zero():
    delays = made_up(X=[(40, 50), (95, -95), (-50, 60)]).to_frame("delay_ms")
    assert wavelet_hmm.delay_pairs(delays, "X").change.tolist() == [10, 10, -90]
    with pytest.raises(InputError, match="one of X"):
        wavelet_hmm.delay_pairs(delays, "Y")


def test_the_st_rule_learns_from_the_other_hearts_only(table):
    for lead, direction in ("X", -1), ("Z", 1):
        rows = table.xs(lead, level="lead").loc[0]
        threshold_uv = rows.st_uv.drop(3).mean()
        assert np.allclose(rows.st_rule[3], direction * (rows.st_uv[3] - threshold_uv))


@pytest.mark.parametrize(("left_out", "column"), [(True, "hmm"), (False, "hmm_seen")])
def test_every_published_figure_stands_beside_ours(table, left_out, column):
    rows = wavelet_hmm.results(seeds=[0], left_out=left_out).set_index("quantity")
    paper = published("wavelet_hmm")
    assert {*paper.value, *paper.sd.dropna()} == set(rows.published)
    assert rows.index.is_unique and rows.ours.between(rows.low, rows.high).all()
    assert set(rows.verdict) == {"not testable: simulated"}
    in_x = rows.ours.filter(like="recognised in X")
    assert in_x.mean() == pytest.approx(wavelet_hmm.accuracy(table[column]).X.item())


def test_the_mean_of_delays_that_straddle_the_wrap_is_not_zero(table, monkeypatch):
    straddling = table.assign(delay_ms=np.where(np.arange(len(table)) < 36, 90.0, -98.0))
    monkeypatch.setattr(wavelet_hmm, "records", lambda **_: straddling)
    ours = wavelet_hmm.results().set_index("quantity").ours
    assert 90 < ours["Table 2, phase shift in X (ms): control mean"] < 102
    assert ours["Table 2, phase shift in X (ms): control SD"] < 7


def test_the_report_says_that_its_hearts_are_simulated(table):
    labels = [fig.texts[-1].get_text() for fig in (_delays(table), _accuracies(table))]
    assert all("simulated" in label for label in labels)


@pytest.mark.parametrize(
    "options",
    [
        {"seeds": []},
        {"seeds": [1, 1]},
        {"seeds": 3},
        {"leads": ["V1"]},
        {"leads": ["X", "X"]},
        {"band_hz": 20},
        {"band_hz": (100, 5)},
        {"band_hz": (5, 200)},
        {"states": 0},
    ],
)
def test_a_bad_choice_is_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        wavelet_hmm.records(**options)
