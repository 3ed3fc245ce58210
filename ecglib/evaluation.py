"""Scoring detectors: ROC area, DeLong's test, the bootstrap, folds by patient, and alarms.

Lessons 02 to 07 use it. For the ROC curve itself, they call ``sklearn.metrics.roc_curve``.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import stats

from ecglib._errors import InputError

__all__ = [
    "auc",
    "bootstrap_interval",
    "delong_test",
    "distinct_alarms",
    "patient_folds",
    "score_alarms",
]

_SAME_ALARM_S = 60  # our choice: two alarms within a minute need only one visit from a nurse


def auc(negative: ArrayLike, positive: ArrayLike) -> float:
    """The area under the ROC curve.

    It is the probability that a positive case scores higher than a negative one. A tie counts half.

    Examples
    --------
    >>> auc([1, 2], [2, 3])
    0.875
    """
    _, of_positives = _placements(negative, positive)
    return float(of_positives.mean())


def delong_test(labels: ArrayLike, first: ArrayLike, second: ArrayLike) -> float:
    """Two-sided p-value for equal AUCs of two scores on the same cases (lesson 05).

    `labels` is 1 for a positive case and 0 for a negative. After DeLong, DeLong and
    Clarke-Pearson, "Comparing the Areas under Two or More Correlated Receiver Operating
    Characteristic Curves". Two scores that rank every pair of cases alike give 1.
    """
    truth, a, b = np.asarray(labels), np.asarray(first), np.asarray(second)
    if not truth.shape == a.shape == b.shape or not np.isin(truth, (0, 1)).all():
        raise InputError("labels and scores don't match. Give each case a 0 or 1 and two scores.")
    truth = truth.astype(bool)
    if min(truth.sum(), (~truth).sum()) < 2:
        raise InputError("A class has under 2 cases, so no variance. Give more cases.")
    negatives_a, positives_a = _placements(a[~truth], a[truth])
    negatives_b, positives_b = _placements(b[~truth], b[truth])
    difference = positives_a.mean() - positives_b.mean()  # the first AUC minus the second
    variance = (negatives_a - negatives_b).var(ddof=1) / len(negatives_a)
    variance += (positives_a - positives_b).var(ddof=1) / len(positives_a)
    if variance == 0:
        return float(difference == 0)
    return float(2 * stats.norm.sf(abs(difference) / np.sqrt(variance)))


def bootstrap_interval(
    statistic: Callable[..., Any], *per_patient: ArrayLike, resamples: int = 1000, seed: int = 0
) -> NDArray[np.float64]:
    """The 95% percentile interval of ``statistic(*per_patient)``, as ``[low, high]``.

    Every array has a row per patient. Patients are drawn with replacement, each with all their
    rows, so paired values stay paired. A draw whose statistic is NaN is left out.

    Examples
    --------
    >>> bootstrap_interval(np.mean, [3.0, 3.0, 3.0]).tolist()
    [3.0, 3.0]
    """
    arrays = [np.asarray(values) for values in per_patient]
    lengths = {len(values) for values in arrays}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError(f"The arrays have {sorted(lengths)} rows. Give each one row per patient.")
    count = lengths.pop()
    draws = np.random.default_rng(seed).integers(count, size=(resamples, count))
    resampled = ([array[draw] for array in arrays] for draw in draws)
    values = [statistic(*resample) for resample in resampled]
    return np.nanpercentile(np.asarray(values, dtype=float), [2.5, 97.5], axis=0)


def patient_folds(arteries: ArrayLike, *, folds: int = 5, seed: int = 0) -> NDArray[np.int64]:
    """A fold number for each patient, with every artery spread evenly over the folds.

    Examples
    --------
    >>> np.bincount(patient_folds(["LAD"] * 4 + ["RCA"] * 6)).tolist()
    [2, 2, 2, 2, 2]
    """
    groups, _ = pd.factorize(np.asarray(arteries))
    if not 2 <= folds <= len(groups):
        raise InputError(f"folds is {folds}. Choose from 2 to the {len(groups)} patients.")
    # Sort the patients by artery, in random order within each, and give them to the folds in turn.
    shuffle = np.random.default_rng(seed).random(len(groups))
    place = np.argsort(np.lexsort((shuffle, groups)))
    return place % folds


def score_alarms(
    control_alarms_s: ArrayLike,
    occlusion_alarms_s: ArrayLike,
    inflation_s: float,
    deflation_s: float,
) -> dict[str, float]:
    """Score one patient's alarms (lesson 07).

    An alarm within 60 s of a counted one is the same alarm, and one after deflation is ignored.

    Returns
    -------
    dict
        ``hit``: 1 if an alarm came during the occlusion, else 0. ``delay_s``: from inflation to
        the first such alarm, or NaN. ``false_alarms``: the number in the control recording.
        ``early_alarms``: the number before inflation, when the catheter is already in the artery.

    Examples
    --------
    >>> score_alarms([10, 20], [45], inflation_s=30, deflation_s=200)
    {'hit': 1, 'delay_s': 15.0, 'false_alarms': 1, 'early_alarms': 0}
    """
    alarms = distinct_alarms(occlusion_alarms_s)
    during = alarms[(alarms >= inflation_s) & (alarms <= deflation_s)]
    return {
        "hit": int(len(during) > 0),
        "delay_s": float(during[0] - inflation_s) if len(during) else np.nan,
        "false_alarms": len(distinct_alarms(control_alarms_s)),
        "early_alarms": int((alarms < inflation_s).sum()),
    }


def distinct_alarms(rings_s: ArrayLike) -> NDArray[np.float64]:
    """The times that count as new alarms, each 60 s or more after the last that counted.

    Examples
    --------
    >>> distinct_alarms([0, 40, 80, 120]).tolist()
    [0.0, 80.0]
    """
    counted: list[float] = []
    for time_s in np.sort(_numbers(rings_s, "alarm times")):
        if not counted or time_s - counted[-1] >= _SAME_ALARM_S:
            counted.append(time_s)
    return np.array(counted)


def _placements(negative: ArrayLike, positive: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """For each negative and each positive, the share of its pairs in which the positive wins."""
    low, high = _numbers(negative, "scores"), _numbers(positive, "scores")
    if not len(low) or not len(high):
        raise InputError("A class has no cases. Give at least one negative and one positive.")

    def share_below(values: np.ndarray, others: np.ndarray) -> np.ndarray:
        ranked = np.sort(others)
        below = np.searchsorted(ranked, values, "left")
        below_or_tied = np.searchsorted(ranked, values, "right")
        return (below + below_or_tied) / (2 * len(others))

    return 1 - share_below(low, high), share_below(high, low)


def _numbers(values: ArrayLike, what: str) -> NDArray[np.float64]:
    array = np.asarray(values, dtype=float)
    if array.ndim != 1 or np.isnan(array).any():
        raise InputError(f"The {what} hold NaN or aren't 1-D. Give a flat list, without NaN.")
    return array
