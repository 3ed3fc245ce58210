"""Change during an occlusion, against the noise of a control recording (lessons 02 and 03).

Romero, Laguna and Pueyo, "Detecting Acute Myocardial Ischemia by Evaluation of QRS Angles",
section 2.4, and Romero et al., "A Vectorial Approach for Evaluation of Depolarization Changes
during Acute Myocardial Ischemia", section 2.4.
"""

import numpy as np
import pandas as pd

from ecglib._errors import InputError
from ecglib.methods._series import by_lead

__all__ = ["absolute_change", "relative_change"]

_STEP_S, _WINDOW_S = 10, 5


def absolute_change(
    table: pd.DataFrame, index: str, start_s: float, stop_s: float, *, method: str = "reference"
) -> pd.DataFrame:
    """Δ(t) of one index, every 10 s from the start of an occlusion.

    Parameters
    ----------
    table
        A per-beat table with ``time_s``, ``lead`` and the `index` column, as from `measure`.
    start_s, stop_s
        Inflation and deflation. No beat outside them is used.
    method
        "reference": the current value less the mean of the first 5 s, as in the angle paper.
        "fit": t times the slope of a line fitted from 0 to t, our reading of the loop paper.

    Returns
    -------
    DataFrame
        A row per time since `start_s` and a column per lead. NaN where no beat was measured.

    Notes
    -----
    The angle paper doesn't define the current value. We take the mean of the 5 s up to t.
    """
    if method not in ("reference", "fit"):
        raise InputError(f"method is {method!r}. Choose 'reference' or 'fit'.")
    if not 0 <= start_s < stop_s < np.inf:
        raise InputError(f"The occlusion runs from {start_s} to {stop_s} s. Give start < stop.")
    leads, time_s, (values,) = by_lead(table, [index])
    since_s = (time_s - start_s)[None, :]
    grid_s = np.arange(0, stop_s - start_s + 1e-9, _STEP_S)
    ends_s = np.maximum(grid_s, _WINDOW_S)[:, None]  # the row for t = 0 holds the reference
    inside = (since_s >= 0) & (since_s <= np.minimum(ends_s, stop_s - start_s))
    if method == "reference":
        inside &= since_s >= ends_s - _WINDOW_S
    measured = np.isfinite(values)

    def mean(quantity: np.ndarray) -> np.ndarray:
        return (inside @ np.where(measured, quantity, 0.0)) / (inside @ measured.astype(float))

    with np.errstate(invalid="ignore", divide="ignore"):
        level = mean(values)
        if method == "reference":
            change = level - level[0]
        else:
            t = since_s.T
            spread = mean(t**2) - mean(t) ** 2
            slope = (mean(t * values) - mean(t) * level) / np.where(spread > 1e-6, spread, np.nan)
            change = grid_s[:, None] * slope
    return pd.DataFrame(change, pd.Index(grid_s, name="time_s"), leads)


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

    The arguments and the result are those of `absolute_change`. A lead whose control is
    constant, or was never measured, gives NaN.
    """
    change = absolute_change(table, index, start_s, stop_s, method=method)
    leads, _, (values,) = by_lead(control, [index])
    if missing := [lead for lead in change.columns if lead not in leads]:
        raise InputError(f"The control has no lead {missing}. Select the same leads in both.")
    rest = pd.DataFrame(values, columns=leads)
    return change / rest.std().where(rest.max() > rest.min())[change.columns]
