"""How a claim is judged. Each paper's own tests give its claims patients with known answers."""

import numpy as np
import pytest

from ecglib import InputError
from ecglib.evaluation import auc
from ecglib.papers import claims
from ecglib.papers.claims._rule import above, assess, aucs, mean, within

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def finding(margins, centres, patients=40, seed=0):
    values = np.random.default_rng(seed).normal(centres, 1, (patients, len(centres)))
    word, _ = assess(lambda drawn: (margins(mean(drawn)), "why"), values)
    return word


def first_wins(means):
    return above(means[0], means[1:])


@pytest.mark.parametrize(
    ("centres", "expected"),
    [
        ([2, 0, 0], "seen"),
        ([2, 0, 4], "not seen"),
        ([2, 0, np.nan], "seen"),  # a lead that can't be measured is no rival
        ([np.nan, 0, 0], "unclear"),
    ],
)
def test_a_winner_must_beat_every_rival(centres, expected):
    assert finding(first_wins, centres) == expected


def test_one_of_several_alternatives_is_enough():
    def either_is_positive(means):
        return means[:, None]

    found = [finding(either_is_positive, centres) for centres in ([-2, 2], [-2, 0], [-2, -2])]
    assert found == ["seen", "unclear", "not seen"]


def test_equality_needs_a_narrow_interval():
    def alike(means):
        return within(0.3, means[0] - means[1])

    assert finding(alike, [0, 0], patients=400) == "seen"
    assert finding(alike, [0, 0], patients=20) == "unclear"
    assert finding(alike, [0, 2]) == finding(alike, [2, 0]) == "not seen"


def test_among_many_equal_rivals_one_rarely_wins_by_chance():
    found = [finding(first_wins, [0] * 11, seed=seed) for seed in range(40)]
    assert found.count("unclear") >= 37 and "seen" not in found


def test_five_patients_show_nothing():
    assert finding(first_wins, [100, 0], patients=5) == "unclear"


def test_many_aucs_at_once_are_those_of_evaluation_with_ties_and_nan():
    negative, positive = np.random.default_rng(0).integers(5, size=(2, 20, 3)).astype(float)
    negative[:4, 0] = positive[:7, 1] = np.nan
    columns = zip(negative.T, positive.T, strict=True)
    expected = [auc(low[~np.isnan(low)], high[~np.isnan(high)]) for low, high in columns]
    assert aucs(negative, positive) == pytest.approx(expected)


def test_with_no_recordings_there_is_no_real_evidence(tmp_path, monkeypatch):
    monkeypatch.setenv("ECGLIB_DATA", str(tmp_path))
    assert claims.on_real_recordings("qrs_angles").empty
    with pytest.raises(InputError, match="loop_slopes"):
        claims.on_real_recordings("loops")
