"""Pacing spikes, which must not be mistaken for R waves.

A sharp spike is cut out of the signal. A recorder can also blur a spike until it is as wide as a
narrow R wave. Such a spike is known by its place, at the start of a wide and otherwise slow QRS.
"""

import numpy as np
from scipy.signal import find_peaks

from ecglib._arrays import Array, at, between, blocks, first, last, samples, windows
from ecglib.preprocess._helpers import magnitude, max_between

# Tuned on LUDB, MIT-BIH and the Chapman ECGs, with all leads and with each alone.
# A step is the change from one sample to the next, and a sharp spike's largest step is its jump.
_JUMP_UV = 150  # the smallest jump
_RISE_MS = 5  # at the speed of its jump, a spike reaches its height within this time
_BEFORE_MS, _AFTER_MS = 8, 14  # a spike's extent around its jump; its tail may be slow
_NEARBY_MS = 28  # the steps outside the spike, up to this far from its jump, are the nearby ones
_SHARP_RATIO = 4  # the jump and the return are this many times the largest nearby step
_EXTENT_RATIO = 1.5  # a spike lasts while its steps are this many times the largest nearby step

# A blurred spike is found by its bends: the second difference of the signal.
_BEND_MS = 4  # the spacing of the three samples in a second difference
_BEND_SHARE = 0.35  # a bend is sharp above this share of the complex's sharpest
_BLURRED_MS = 40  # all sharp bends of a paced complex lie within this time
_PACED_REST_MS = 80  # a paced complex continues for at least this long after its sharp bends
_BEFORE_SHARE = 0.2  # before the spike, the signal is under this share of the spike's height
# The sharpest bend's least share of the spike's height. It is lower if a long complex follows.
_LEAST_BEND_SHARE, _AT_REST_MS = (0.44, 0.3), (120, 150)
_TAIL_MS = 6  # a spike ends this long after its last sharp bend


def cut_sharp_spikes(signal: Array, fs: float) -> int:
    """Replace each sharp spike by a straight line, in all leads, and return their number."""
    step_uv = np.empty(signal.shape[1] - 1)
    for part in blocks(len(step_uv), 2**14):
        step_uv[part] = magnitude(np.diff(signal[:, part.start : part.stop + 1]))
    before, after, reach = samples(_BEFORE_MS, fs), samples(_AFTER_MS, fs), samples(_NEARBY_MS, fs)
    jumps, _ = find_peaks(step_uv, _JUMP_UV, distance=after)
    lag = np.arange(-reach, reach + 1)
    in_spike = (lag >= -before) & (lag <= after)
    around_uv = windows(step_uv, jumps, reach, reach)  # each jump is at index `reach`
    nearby_uv = around_uv[:, ~in_spike].max(axis=-1)

    n_cut = 0
    for i in np.flatnonzero(step_uv[jumps] > _SHARP_RATIO * nearby_uv):
        jump_uv, origin = step_uv[jumps[i]], jumps[i] - reach
        steps = np.diff(windows(signal, jumps[[i]], reach, reach + 1)[:, 0])  # leads × samples
        direction = steps[:, reach] / jump_uv
        forward_uv = direction @ steps  # each step, projected on the jump's direction
        height_uv = np.ptp(forward_uv[in_spike].cumsum())
        rises_fast = jump_uv * max(1, _RISE_MS * fs / 1000) >= height_uv
        # The steep side of a QRS can rise as fast, but it has no steep return.
        returns_fast = -forward_uv[in_spike].min() > _SHARP_RATIO * nearby_uv[i]
        if rises_fast and returns_fast:
            large = in_spike & (around_uv[i] > _EXTENT_RATIO * nearby_uv[i])
            start, stop = first(large, reach), last(large, reach) + 1
            stop += first(forward_uv[stop:] >= 0, len(lag) - stop)  # to the end of the tail
            spike = signal[:, max(origin + start, 0) : origin + stop + 1]
            spike[:] = np.linspace(spike[:, 0], spike[:, -1], spike.shape[1], axis=-1)
            n_cut += 1
    return n_cut


def blurred_spike(x: Array, on: Array, off: Array, fs: float) -> tuple[Array, Array, Array]:
    """Whether each complex starts with a spike, and where that spike begins and ends.

    `x` is leads × beats × samples, with no baseline. `on` and `off` bound each complex.
    """
    lag = samples(_BEND_MS, fs)
    bend = np.zeros(x.shape[1:])
    earlier, now, later = x[..., : -2 * lag], x[..., lag:-lag], x[..., 2 * lag :]
    bend[:, lag:-lag] = magnitude(earlier - 2 * now + later)
    bend *= between(bend, on, off)
    sharp = bend > _BEND_SHARE * bend.max(axis=-1, keepdims=True)
    start, stop = first(sharp, on), last(sharp, off)

    size_uv = magnitude(x)
    spike_uv = max_between(size_uv, start, stop)
    rest_ms = (off - stop) * 1000 / fs
    # A second difference grows with the square of its lag. This corrects for the lag's rounding.
    sharpest = bend.max(axis=-1) * (_BEND_MS * fs / 1000 / lag) ** 2
    paced = at(size_uv, start - 2 * lag) < _BEFORE_SHARE * spike_uv
    paced &= sharpest > np.interp(rest_ms, _AT_REST_MS, _LEAST_BEND_SHARE) * spike_uv
    paced &= stop - start <= samples(_BLURRED_MS, fs)
    paced &= rest_ms >= _PACED_REST_MS
    return paced, start + lag, stop + samples(_TAIL_MS, fs)
