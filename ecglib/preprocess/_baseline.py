"""The cubic-spline baseline."""

import numpy as np
from scipy.interpolate import CubicSpline

from ecglib._arrays import Array, blocks, samples, windows
from ecglib.preprocess._state import State

# Our choices. The papers use a spline, but don't place its knots.
_KNOT_HALF_MS = 10  # a knot is then the mean of 20 ms, one period of 50 Hz mains
_KNOT_CLEARANCE_MS = 10  # the samples of a knot end this long before the QRS onset
_LONGEST_CURVE_S = 3  # between knots further apart a cubic would overshoot, so a line is used
_PIECE_MS = 10  # the spline is approximated by straight pieces of this length


def subtract_baseline(state: State) -> None:
    """Subtract from `state.signal` a spline through the PR level of each lead's good beats."""
    fs, half = state.fs, samples(_KNOT_HALF_MS, state.fs)
    knots = state.onset - samples(_KNOT_CLEARANCE_MS, fs) - half
    latest_before = np.maximum.accumulate(np.append(-1, knots))[:-1]
    in_order = knots > latest_before  # a spline needs rising times
    for lead, chosen in zip(state.signal, state.good & in_order, strict=True):
        times = knots[chosen]
        levels = windows(lead, times, half, half).mean(axis=-1)
        if len(times) < 2:
            lead -= levels[0] if len(times) else np.median(lead)
        else:
            _subtract_spline(lead, _spline(times, levels, fs), samples(_PIECE_MS, fs))


def _spline(times: Array, levels: Array, fs: float) -> CubicSpline:
    """A spline through the knots, held straight across long spans by an extra knot each second."""
    long = np.flatnonzero(np.diff(times) > _LONGEST_CURVE_S * fs)
    spans = zip(times[long], times[long + 1], strict=True)
    extra = [np.linspace(a, b, int((b - a) / fs) + 1) for a, b in spans]
    filled = np.unique(np.concatenate([times, *extra]))
    return CubicSpline(filled, np.interp(filled, times, levels), bc_type="natural")


def _subtract_spline(lead: Array, spline: CubicSpline, piece: int) -> None:
    """Subtract it in straight pieces. Evaluating every sample would slow `prepare` by 25%."""
    for part in blocks(len(lead), piece * 2**14):
        corners = np.arange(part.start, part.stop + piece, piece)
        curve = spline(corners.clip(spline.x[0], spline.x[-1]))
        level_and_rise = np.column_stack([curve[:-1], np.diff(curve)])
        ramp = np.arange(piece) / piece
        baseline = level_and_rise @ [np.ones(piece), ramp]  # level + rise × ramp, in each piece
        lead[part] -= baseline.ravel()[: part.stop - part.start]
