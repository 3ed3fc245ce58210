import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import roc_auc_score

from ecglib import InputError
from ecglib.evaluation import auc, bootstrap_interval, delong_test, patient_folds, score_alarms


def tied_scores(seed):
    rng = np.random.default_rng(seed)
    labels = np.arange(50) < 21
    shared = rng.normal(size=50)
    return labels, *(np.round(k * labels + shared + rng.normal(size=50)) for k in (2, 1))


@pytest.mark.parametrize("seed", range(4))
def test_auc_agrees_with_scikit_learn(seed):
    labels, score, _ = tied_scores(seed)
    assert auc(score[~labels], score[labels]) == pytest.approx(roc_auc_score(labels, score))


@pytest.mark.parametrize("seed", range(4))
def test_delong_agrees_with_its_definition(seed):
    labels, *scores = tied_scores(seed)
    kernel = np.array(
        [[[(x > y) + (x == y) / 2 for y in s[~labels]] for x in s[labels]] for s in scores]
    )
    covariance = np.cov(kernel.mean(axis=2)) / 21 + np.cov(kernel.mean(axis=1)) / 29
    contrast = np.array([1, -1])
    z = contrast @ kernel.mean(axis=(1, 2)) / np.sqrt(contrast @ covariance @ contrast)
    assert delong_test(labels, *scores) == pytest.approx(stats.chi2.sf(z**2, 1))
    assert delong_test(labels, scores[0], 3 * scores[0]) == 1


def test_the_bootstrap_matches_theory_and_keeps_pairs():
    values = np.random.default_rng(0).normal(size=400)
    half_width = np.diff(bootstrap_interval(np.mean, values))[0] / 2
    assert half_width == pytest.approx(1.96 * stats.sem(values), rel=0.1)
    gap = bootstrap_interval(lambda a, b: np.mean(b - a), values, values + 1)
    np.testing.assert_allclose(gap, 1)


def test_folds_balance_each_artery():
    arteries = np.repeat(["LAD", "RCA", "LCX"], [25, 38, 16])
    folds = patient_folds(arteries)
    for artery in set(arteries):
        assert np.ptp(np.bincount(folds[arteries == artery], minlength=5)) <= 1
    assert (folds != patient_folds(arteries, seed=1)).any()


def test_an_early_alarm_hides_the_next_minute_and_a_late_one_is_no_hit():
    score = score_alarms([70, 5, 64, 130], [20, 50, 85], 30, 200)
    assert score == {"hit": 1, "delay_s": 55, "false_alarms": 3, "early_alarms": 1}
    late = score_alarms([], [201], 30, 200)
    assert late["hit"] == 0 and np.isnan(late["delay_s"])


@pytest.mark.parametrize(
    "call",
    [
        lambda: auc([np.nan], [1]),
        lambda: auc([], [1]),
        lambda: delong_test([0, 1, 2], [1, 2, 3], [1, 2, 3]),
        lambda: delong_test([0, 1, 1], [1, 2, 3], [1, 2, 3]),
        lambda: bootstrap_interval(auc, [1, 2], [1]),
        lambda: patient_folds(["LAD"] * 3),
    ],
)
def test_bad_input(call):
    with pytest.raises(InputError):
        call()
