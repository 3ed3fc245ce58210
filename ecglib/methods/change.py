"""Change during an occlusion, against the noise of a control recording (lessons 02 and 03).

Romero, Laguna and Pueyo, "Detecting Acute Myocardial Ischemia by Evaluation of QRS Angles",
section 2.4, and Romero et al., "A Vectorial Approach for Evaluation of Depolarization Changes
during Acute Myocardial Ischemia", section 2.4.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.methods._series import by_lead

__all__ = ["absolute_change", "relative_change"]

_STEP_S = 10  # between values of Δ, as published
_WINDOW_S = 5  # published for the reference; for the current value it is our choice
_ONE_BEAT_S2 = 1e-6  # beat times with a lower variance (in s²) are one beat, which fits no line


def absolute_change(
    table: pd.DataFrame,
    index: str | Sequence[str],
    start_s: float,
    stop_s: float,
    *,
    method: str = "reference",
) -> pd.DataFrame:
    """Δ(t) of an index, every 10 s from the start of an occlusion.

    Parameters
    ----------
    table
        A per-beat table with ``time_s``, ``lead`` and the `index` column, as from `measure`.
    index
        A column's name, or a list of them.
    start_s, stop_s
        Inflation and deflation. No beat outside them is used.
    method
        "reference": the current value minus the mean of the first 5 s, as in the angle paper.
        "fit": t times the slope of a line fitted from 0 to t, our reading of the loop paper.

    Returns
    -------
    DataFrame
        A row per time since `start_s` and a column per lead. NaN where no beat was measured.
        For a list of indices, the columns are (index, lead) pairs.

    Notes
    -----
    The angle paper doesn't define the current value. We take the mean of the 5 s up to t.
    """
    if method not in ("reference", "fit"):
        raise InputError(f"method is {method!r}. Choose 'reference' or 'fit'.")
    if not 0 <= start_s < stop_s < np.inf:
        raise InputError(f"The occlusion runs from {start_s} to {stop_s} s. Give start < stop.")
    names = [index] if isinstance(index, str) else list(index)
    leads, time_s, per_index = by_lead(table, names)
    values = np.hstack(list(per_index))  # beats × columns
    since_s = time_s - start_s
    duration_s = stop_s - start_s
    n_steps = np.round(duration_s, 9) // _STEP_S  # rounded, so that 59.999... s counts as 60 s
    grid_s = np.arange(n_steps + 1) * _STEP_S
    # Each mask is times × beats. At t = 0 it holds the first 5 s, which are the reference.
    until_s = np.maximum(grid_s, _WINDOW_S)[:, None]
    so_far = (since_s >= 0) & (since_s <= np.minimum(until_s, duration_s))
    if method == "reference":
        level = _means(values, so_far & (since_s >= until_s - _WINDOW_S))
        change = level - level[0]
    else:
        change = grid_s[:, None] * _line_slopes(since_s, values, so_far)
    columns = leads if isinstance(index, str) else pd.MultiIndex.from_product([names, leads])
    return pd.DataFrame(change, pd.Index(grid_s, name="time_s"), columns)


def relative_change(
    table: pd.DataFrame,
    control: pd.DataFrame,
    index: str,
    start_s: float,
    stop_s: float,
    *,
    method: str = "reference",
) -> pd.DataFrame:
    """R(t) = Δ(t) / σ, where σ is the index's SD over the `control` table (Eq. 7).

    The arguments and the result are those of `absolute_change`, for one index. A lead whose
    control is constant, or was never measured, gives NaN.
    """
    change = absolute_change(table, index, start_s, stop_s, method=method)
    leads, _, (values,) = by_lead(control, [index])
    if missing := [lead for lead in change.columns if lead not in leads]:
        raise InputError(f"The control has no lead {missing}. Select the same leads in both.")
    rest = pd.DataFrame(values, columns=leads)
    sigma = rest.std().where(rest.max() > rest.min())
    return change / sigma[change.columns]


def _means(values: Array, used: Array) -> Array:
    """Each column's mean over the beats that each row of `used` picks, leaving out NaN."""
    measured = np.isfinite(values)
    count = used @ measured.astype(float)
    total = used @ np.where(measured, values, 0)
    return total / np.where(count > 0, count, np.nan)


def _line_slopes(time_s: Array, values: Array, used: Array) -> Array:
    """Like `_means`, but the slope of a least-squares line: cov(t, x) / var(t)."""
    t = np.where(np.isfinite(values), time_s[:, None], np.nan)
    mean_t = _means(t, used)
    variance = _means(t**2, used) - mean_t**2
    covariance = _means(t * values, used) - mean_t * _means(values, used)
    return covariance / np.where(variance > _ONE_BEAT_S2, variance, np.nan)
