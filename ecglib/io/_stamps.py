"""The arithmetic of time stamps: their rate, and the rows that they show to be missing."""

import numpy as np
from numpy.typing import NDArray

from ecglib.io._raw import check_size

# Our choices.
WRAPS = 16  # a counter that starts again this often is not several channels, end to end
_LONGEST_ROUND = 256  # it wraps round if it starts again within so many rows
_LONG_STEP = 1.6  # a longer step, in usual ones, may be a loss
_RARE = 0.01  # it is no rounding if such steps are under this share of all
_PAUSES = 10  # with more gaps than this, most samples must be there, or else the stamps are bursts
_DRIFT = 0.001  # a clock may run fast or slow by this share for a while


def unwrap_clock(seconds: NDArray[np.float64]) -> NDArray[np.float64]:
    """A clock starts again at midnight, and mm:ss on the hour."""
    drops = -np.diff(seconds, prepend=seconds[:1])
    return seconds + np.cumsum(sum(np.where(abs(drops - p) <= 1, p, 0) for p in (3600, 86400)))


def unwrap_counter(stamps: NDArray[np.float64], *, sure: bool) -> NDArray[np.float64]:
    """A counter of a few bits starts again at 0. A loss of a whole round of it can't be seen."""
    steps, period = np.diff(stamps), np.ptp(stamps) + 1
    wraps = sure or (np.count_nonzero(steps < 0) >= WRAPS and period <= _LONGEST_ROUND)
    if not wraps or np.median(steps) != 1:
        return stamps
    return np.append(0, np.where(steps > 0, steps, steps + period).cumsum())


def lost_rows(
    rows: NDArray[np.intp], stamps: NDArray[np.float64], *, exact: bool
) -> NDArray[np.intp]:
    """How many rows are missing after each stamp: where a step is too long to be rounding.

    `exact` stamps count the samples, so they are not rounded.
    """
    steps, n_rows = np.diff(stamps), np.diff(rows)
    pace, place = steps / n_rows, _resolution(stamps)
    usual = np.median(pace)
    long = pace > _LONG_STEP * (usual or place)
    could_be_rounding = pace < usual + 1.5 * place
    if long.mean() >= _RARE and not exact:
        long &= ~could_be_rounding
    interval = steps[~long].sum() / n_rows[~long].sum() if long.any() and not long.all() else 0
    if interval <= 0:
        return np.zeros_like(n_rows)
    lost = np.where(long, np.round(steps / interval) - n_rows, 0).clip(0)
    if long.sum() > _PAUSES and lost.sum() > len(rows):
        return np.zeros_like(n_rows)
    check_size(values=lost.sum())
    return np.asarray(lost, dtype=np.intp)


def _resolution(stamps: NDArray[np.float64]) -> float:
    """The last decimal place written. Judged at the end, where 6 significant digits are fewest."""
    for place in 10.0 ** -np.arange(7):
        if np.allclose(stamps[-50:] / place, np.round(stamps[-50:] / place), rtol=0, atol=0.001):
            return float(place)
    return 0.0


def even_rate(rows: NDArray[np.intp], stamps: NDArray[np.float64], scale: float) -> float | None:
    """The simplest rate that explains the stamps to within their rounding, if any does."""
    place = _resolution(stamps)

    def spread(interval: float) -> float:
        return float(np.ptp(stamps - rows * interval))

    # Coarse stamps repeat, and then tell the time exactly only where they change.
    parts = (slice(None), np.flatnonzero(np.diff(stamps)) + 1)
    step = min((float(np.polyfit(rows[p], stamps[p], 1)[0]) for p in parts), key=spread)
    if step <= 0:
        return None
    pace = np.diff(stamps) / np.diff(rows)
    odd = np.abs(pace - np.median(pace)) > 0.75 * step
    if np.median(pace) > 0 and 0 < odd.mean() < _RARE:  # such as a repeated row
        return None
    # Over any span, the stamps may be off by their rounding and by the clock's drift.
    error, rounding = stamps - rows * step, max(place + 0.3 * min(step, place), 0.5 * step)
    for lag in np.geomspace(1, len(rows) - 1, 12).astype(int):
        if np.abs(error[lag:] - error[:-lag]).max() > rounding + _DRIFT * lag * step:
            return None
    rate = 1 / (step * scale)
    allowed = max(1.001 * min(place, 1.5 * spread(step)), 1.05 * spread(step), 1e-4 * step)
    simple = (round(rate, digits) for digits in range(5))
    return next((fs for fs in simple if fs and spread(1 / (fs * scale)) <= allowed), rate)
