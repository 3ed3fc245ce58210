"""Statistics over patients, and their 95% intervals."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from ecglib._arrays import Array
from ecglib.evaluation import auc, bootstrap_interval

#: The cells ``ours``, ``low`` and ``high`` of a result table's row: a value and its interval.
Estimate = dict[str, Any]

NO_ESTIMATE: Estimate = {"ours": np.nan, "low": np.nan, "high": np.nan}
_FEWEST_TO_RESAMPLE = 3  # our choice: fewer patients give no useful interval


def estimate(statistic: Callable[..., Any], *per_patient: Any) -> Estimate:
    """A statistic and its bootstrap interval, from arguments that have a row per patient.

    A patient who has only NaN, in all the arguments, is left out.
    """
    arrays = [np.asarray(values, dtype=float) for values in per_patient]
    measured = np.isfinite(np.column_stack(arrays)).any(axis=1)
    arrays = [array[measured] for array in arrays]
    ours = float(statistic(*arrays)) if measured.any() else np.nan
    if np.isnan(ours) or measured.sum() < _FEWEST_TO_RESAMPLE:
        return NO_ESTIMATE | {"ours": ours}
    low, high = bootstrap_interval(statistic, *arrays)
    return {"ours": ours, "low": low, "high": high}


def share_estimate(
    share: float, cases: int, bootstrap: ArrayLike = (), method: str = "wilson"
) -> Estimate:
    """A share from 0 to 1, with its binomial interval widened to cover a `bootstrap` interval."""
    binomial = stats.binomtest(round(share * cases), cases).proportion_ci(method=method)
    ends = np.append(binomial, bootstrap)
    return {"ours": share, "low": ends.min(), "high": ends.max()}


def auc_estimate(score: Array) -> Estimate:
    """The AUC of scores that are patients × (control, occlusion).

    If the two classes don't overlap, the bootstrap alone gives an interval of zero width.
    """
    bootstrap = bootstrap_interval(lambda drawn: auc(*drawn.T), score, resamples=300)
    return share_estimate(auc(*score.T), score.size, bootstrap)


def in_percent(share: Estimate) -> Estimate:
    return {name: 100 * value for name, value in share.items()}


def patient_mean(values: Array, fewest: int) -> Array:
    """The mean over patients (the first axis), without NaN. It needs `fewest` patients."""
    count = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(count >= fewest, count, np.nan)


def peak_of_mean(curves: Array, fewest: int = 1) -> Array:
    """The highest point over time (the last axis) of `patient_mean`, ignoring NaN."""
    return np.fmax.reduce(patient_mean(curves, fewest), axis=-1, initial=np.nan)
