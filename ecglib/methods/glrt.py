"""A likelihood ratio test for a step in Laplacian noise (lesson 04).

After Romero, Martínez, Laguna and Pueyo, "Detection of Acute Ischemia Episodes from QRS Angles
Changes Using a Laplacian Noise Model".
"""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ecglib._arrays import Array, blocks
from ecglib._errors import InputError
from ecglib.methods._series import checked_series
from ecglib.methods._step_fit import BATCH, fit_alternating, fit_exact, fit_level

__all__ = ["StepFit", "glrt", "laplacian_sigma", "step_template", "to_1hz"]

# The paper gives no numbers for its outlier rule. The first two are our choice.
_NEIGHBOURS = 10  # beats on each side of the one that is judged
_OUTLIER_SDS = 3
_SD_PER_MAD = 1.4826  # in Gaussian noise


@dataclass(frozen=True, eq=False)
class StepFit:
    """What `glrt` returns. Entry i of each array is for the window ``series[i : i + window_s]``.

    Attributes
    ----------
    statistic
        Eq. 10, the log likelihood ratio. It has no unit and is never negative.
    level, step
        m and a of the fitted ``m + a * h``. The template h runs from +1 to -1, so the series
        falls by ``2 * step``.
    rounds
        How many rounds the fit took, whether it was the paper's iteration or the exact one.
    """

    statistic: Array
    level: Array
    step: Array
    rounds: Array


def to_1hz(time_s: ArrayLike, values: ArrayLike, *, max_gap_s: float = 30) -> tuple[Array, Array]:
    """Drop a per-beat series' outliers, and resample it once a second (lesson 04).

    Parameters
    ----------
    time_s, values
        Rising beat times, and one value per beat. A NaN value is a beat that wasn't measured.
    max_gap_s
        Measured beats further apart than this have NaN between them, not a straight line.

    Returns
    -------
    seconds, values
        Every whole second from the first kept beat to the last. Empty if there is none.

    Notes
    -----
    The paper names a median absolute deviation (MAD) rule and no more. Ours drops a beat that
    lies over 3 × 1.4826 MAD from the median of the 21 beats centred on it, so it uses 10 future
    beats. A running median follows a step, so a change that lasts over 10 beats is kept. Where
    the MAD is zero, the whole series' RMS distance from the running median replaces
    1.4826 MAD. Resampling is linear.

    Examples
    --------
    >>> values = np.repeat([170.0, 10.0], 30)
    >>> values[15] = 0
    >>> to_1hz(np.arange(60), values)[1][[15, 29, 30]].tolist()
    [170.0, 170.0, 10.0]
    """
    times, series = checked_series(time_s, "time_s"), checked_series(values, "values")
    if len(times) != len(series):
        raise InputError(f"There are {len(times)} times and {len(series)} values. Give one each.")
    if np.isnan(times).any() or (np.diff(times) <= 0).any():
        raise InputError(
            "time_s must rise, with no repeats or NaN. Give one lead of one recording."
        )
    if not max_gap_s > 0:
        raise InputError(f"max_gap_s is {max_gap_s!r}. Give a positive number of seconds.")
    times, series = times[~np.isnan(series)], series[~np.isnan(series)]
    kept = ~_outliers(series)
    if not kept.any():  # in a very short series, every beat can be far from its neighbours
        return np.empty(0), np.empty(0)
    seconds = np.arange(np.ceil(times[kept][0]), np.floor(times[kept][-1]) + 1)
    next_beat_s = times[np.searchsorted(times, seconds)]
    previous_beat_s = times[np.searchsorted(times, seconds, "right") - 1]
    in_gap = next_beat_s - previous_beat_s > max_gap_s
    return seconds, np.where(in_gap, np.nan, np.interp(seconds, times[kept], series[kept]))


def laplacian_sigma(control: ArrayLike) -> float:
    """The SD of Laplacian noise, from a resting series (lesson 04, Eq. 11).

    NaNs are left out, and nothing but NaN gives NaN. A constant series gives 0, which `glrt`
    refuses.

    Examples
    --------
    >>> round(laplacian_sigma([1, 2, 3, 6]), 3)
    2.121
    """
    series = checked_series(control, "control")
    series = series[~np.isnan(series)]
    if not len(series):
        return np.nan
    return float(np.sqrt(2) * np.abs(series - np.median(series)).mean())


def step_template(window_s: int = 70, transition_s: int = 20) -> Array:
    """h[n] of Eq. 1: +1, a straight fall that lasts `transition_s`, then -1 (lesson 04).

    Examples
    --------
    >>> step_template(8, 4).tolist()
    [1.0, 1.0, 0.5, 0.0, -0.5, -1.0, -1.0, -1.0]
    """
    for name, value in (("window_s", window_s), ("transition_s", transition_s)):
        if not isinstance(value, Real) or not 2 <= float(value) < np.inf or value % 2:
            raise InputError(f"{name} is {value!r}. Eq. 1 needs an even whole number, 2 or more.")
    if transition_s > window_s:
        raise InputError(
            f"transition_s is {transition_s}, longer than window_s, {window_s}. "
            "Shorten the transition or lengthen the window."
        )
    centre = window_s / 2 - 1  # the sample at which h is 0
    return np.clip((centre - np.arange(window_s)) / (transition_s / 2), -1, 1)


def glrt(
    series: ArrayLike,
    sigma: float,
    window_s: int = 70,
    transition_s: int = 20,
    *,
    exact: bool = False,
) -> StepFit:
    """Test every window of a 1 Hz series for a step (lesson 04, Eq. 5 to 10).

    Parameters
    ----------
    series
        From `to_1hz`, at least one window long. A window that holds a NaN gives NaN.
    sigma
        The noise's SD in the series' unit, from `laplacian_sigma`.
    window_s, transition_s
        The paper's D and T. Both are even, and T is at most D.
    exact
        Find the true minimum of Eq. 7, as the lessons do, in place of the paper's iteration.
        Where several fits share the least cost, `level` and `step` are one of them.

    Returns
    -------
    StepFit
        One entry per whole window. Entry i is known at ``seconds[i + window_s - 1]``. The paper's
        threshold, ``delta * sigma * window_s``, has two readings: it is compared with the
        statistic, or with the cost saved, ``statistic * sigma / sqrt(2)``.

    Notes
    -----
    The template's zero sample has no weight in Eq. 9. The paper gives its iteration no stopping
    rule: we stop when the level moves by at most 0.001 of the window's mean absolute deviation,
    or after 20 rounds. Stopping early lowers the statistic. The loss is slight in noise and at a
    peak. Beside the peak of a tall step the iteration converges slowly, and can lose most of it.

    Examples
    --------
    >>> fit = glrt(90 + 80 * step_template(), sigma=1)
    >>> fit.level.round().tolist(), fit.step.round().tolist()
    ([90.0], [80.0])
    """
    values, template = checked_series(series, "series"), step_template(window_s, transition_s)
    if not isinstance(sigma, Real) or not 0 < float(sigma) < np.inf:
        raise InputError(
            f"sigma is {sigma!r}, but must be a positive number. A control series that is "
            "constant or unmeasured gives no noise level: use another lead or control recording."
        )
    if len(values) < len(template):
        raise InputError(
            f"The series has {len(values)} samples, fewer than one window of {window_s}. "
            "Give a longer series or a shorter window_s."
        )
    windows = sliding_window_view(values, len(template))
    has_gap = sliding_window_view(np.isnan(values), len(template)).any(axis=1)
    complete = np.flatnonzero(~has_gap)
    fit_step = fit_exact if exact else fit_alternating
    saving, level, step, rounds = np.full((4, len(windows)), np.nan)
    for part in blocks(len(complete), BATCH):
        rows = complete[part]
        batch = windows[rows]
        _, flat_cost = fit_level(batch)
        step[rows], rounds[rows] = fit_step(batch, template)
        level[rows], step_cost = fit_level(batch - step[rows, None] * template)
        saving[rows] = flat_cost - step_cost
    # Neither fit is worse than the flat one, so only rounding can make the saving negative.
    return StepFit(np.sqrt(2) / sigma * np.maximum(saving, 0), level, step, rounds)


def _outliers(series: Array) -> Array:
    """Which values the MAD rule of `to_1hz` drops."""
    if not len(series):
        return np.zeros(0, dtype=bool)
    around = sliding_window_view(np.pad(series, _NEIGHBOURS, "symmetric"), 2 * _NEIGHBOURS + 1)
    centre = np.median(around, axis=1)
    distance = np.abs(series - centre)
    spread = _SD_PER_MAD * np.median(np.abs(around - centre[:, None]), axis=1)
    spread[spread == 0] = np.sqrt(np.mean(distance**2))
    return distance > _OUTLIER_SDS * spread
