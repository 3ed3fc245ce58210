"""The steady chord: our variant of the R wave triangle's third side (lesson 02).

The paper joins two samples on the steepest parts of the R wave, where being one sample early or
late means tens of µV. Here the wave is smoothed first, and the two points lie between samples.
"""

import numpy as np

from ecglib._arrays import Array, argmax_between, at, blocks, samples, windows

# Our choices.
_CUTOFF_HZ = 40  # the usual limit of a monitoring ECG, and below the mains frequency
_REACH_MS = 60  # half the filter's length; a shorter filter would flatten the R wave more
_MARGIN_MS = 2  # kept before Q and after S, since a peak is placed with its two neighbours


def steady_chord(
    signal: Array, fs: float, q: Array, r: Array, s: Array
) -> tuple[Array, Array, Array]:
    """nU and nD in fractions of a sample, and the chord's slope in µV/ms, for each beat.

    `q`, `r` and `s` are sample numbers. Each beat is smoothed by itself.
    """
    n_u, n_d, chord = np.full((3, len(r)), np.nan)
    known = np.flatnonzero(~np.isnan(q + r + s))
    if not len(known):
        return n_u, n_d, chord
    # Each smoothed wave has a point every 1 ms, and begins `_MARGIN_MS` before its Q.
    start = q[known].astype(int)
    from_q = np.array([q, r, s])[:, known] - start
    q_ms, r_ms, s_ms = np.round(from_q * 1000 / fs) + _MARGIN_MS
    grid_ms = np.arange(s_ms.max() + _MARGIN_MS + 1) - _MARGIN_MS
    before, after = samples(_REACH_MS - grid_ms[0], fs), samples(_REACH_MS + grid_ms[-1], fs)
    weights = _low_pass(np.arange(-before, after + 1) * 1000 / fs, grid_ms)
    for part in blocks(len(known), 1024):
        # The filter may reach a gap beside the beat. The baseline, 0, is the best estimate there.
        wave = np.nan_to_num(windows(signal, start[part], before, after)) @ weights
        slope = np.gradient(wave, axis=-1)
        up_ms = _interpolated_peak(slope, q_ms[part], r_ms[part])
        down_ms = _interpolated_peak(-slope, r_ms[part], s_ms[part])
        rise_uv = _interpolated_value(wave, down_ms) - _interpolated_value(wave, up_ms)
        rows = known[part]
        chord[rows] = rise_uv / np.where(down_ms > up_ms, down_ms - up_ms, np.nan)
        n_u[rows] = start[part] + (up_ms - _MARGIN_MS) * fs / 1000
        n_d[rows] = start[part] + (down_ms - _MARGIN_MS) * fs / 1000
    return n_u, n_d, chord


def _low_pass(sample_ms: Array, grid_ms: Array) -> Array:
    """Samples × grid weights of a Hann-windowed sinc, which filters and resamples at once."""
    lag_ms = sample_ms[:, None] - grid_ms
    taper = np.cos(np.pi / 2 * np.clip(lag_ms / _REACH_MS, -1, 1)) ** 2
    weights = np.sinc(2 * _CUTOFF_HZ * lag_ms / 1000) * taper
    return weights / weights.sum(axis=0)


def _interpolated_peak(values: Array, start: Array, stop: Array) -> Array:
    """Where each row is highest in its span, as the top of a parabola through three points."""
    best = argmax_between(values, start, stop)
    left, top, right = at(values, best - 1), at(values, best), at(values, best + 1)
    bend = 2 * top - left - right
    shift = np.divide(right - left, 2 * bend, out=np.zeros(len(best)), where=bend > 0)
    return np.clip(best + shift, start, stop)


def _interpolated_value(values: Array, position: Array) -> Array:
    """Each row's value at a position between two of its points, by linear interpolation."""
    index = position.astype(int)
    left, right = at(values, index), at(values, index + 1)
    return left + (position - index) * (right - left)
