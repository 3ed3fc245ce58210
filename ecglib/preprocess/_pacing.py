"""Pacing spikes, which must not be taken for R waves.

A sharp spike is cut out of the signal. A recorder can also blur a spike until it is as wide as a
narrow R wave. Then only its place shows what it is: it opens a wide complex that is otherwise slow.
"""

import numpy as np
from scipy.signal import find_peaks

from ecglib._arrays import Array, at, between, blocks, first, last, samples, windows
from ecglib.preprocess._arrays import magnitude

# Tuned on LUDB, MIT-BIH and the Chapman ECGs, with all leads and with each alone.
_JUMP_UV = 150  # a sharp spike moves at least this far in one sample,
_RISE_MS = 5  # which is fast enough to reach its height in this time
_SPIKE_MS = (8, 14)  # it lies this far before and after that step, since its tail may be slow
_SHARP_RATIO = 4  # it goes and returns in steps so many times larger than any step nearby
_NEARBY_MS = 28
_FOOT_RATIO = 1.5  # it lasts while its steps are so many times larger than those nearby

_BEND_MS = 4  # the step of the second difference that finds a blurred spike
_BEND_SHARE = 0.35  # a bend is sharp above this share of the complex's sharpest
_BLURRED_MS = 40  # all sharp bends of a paced complex lie within this time,
_PACED_REST_MS = 80  # and the complex goes on for at least this long
_OPENING_SHARE = 0.2  # before the spike, the signal is under this share of its height
# The sharpest bend is at least this share of that height: less, if a very long complex follows.
_LEAST_BEND_SHARE, _AT_REST_MS = (0.44, 0.3), (120, 150)
_TAIL_MS = 6  # a spike has faded this long after its last sharp bend


def cut_sharp_spikes(signal: Array, fs: float) -> int:
    """Replace each sharp spike by a straight line, in all leads, and return their number."""
    step_uv = np.empty(signal.shape[1] - 1)
    for part in blocks(len(step_uv), 2**14):
        step_uv[part] = magnitude(np.diff(signal[:, part.start : part.stop + 1]))
    before, after, near = (samples(ms, fs) for ms in (*_SPIKE_MS, _NEARBY_MS))
    jumps, _ = find_peaks(step_uv, _JUMP_UV, distance=after)
    lag = np.arange(-near, near + 1)
    inside = (lag >= -before) & (lag <= after)
    sizes_uv = windows(step_uv, jumps, near, near)
    nearby_uv = sizes_uv[:, ~inside].max(axis=-1)

    n_cut = 0
    for i in np.flatnonzero(step_uv[jumps] > _SHARP_RATIO * nearby_uv):
        x = windows(signal, jumps[[i]], near, near + 1)[:, 0]
        direction = (x[:, near + 1] - x[:, near]) / step_uv[jumps[i]]
        steps = direction @ np.diff(x)
        height_uv = np.ptp(steps[inside].cumsum())
        fast = step_uv[jumps[i]] * max(1, _RISE_MS * fs / 1000) >= height_uv
        # The steep flank of a QRS can be as fast, but it has no steep return.
        if fast and -steps[inside].min() > _SHARP_RATIO * nearby_uv[i]:
            large = inside & (sizes_uv[i] > _FOOT_RATIO * nearby_uv[i])
            start, stop = first(large, near), last(large, near) + 1
            stop += first(steps[stop:] >= 0, len(steps) - stop)  # to the end of the tail
            spike = signal[:, max(jumps[i] - near + start, 0) : jumps[i] - near + stop + 1]
            spike[:] = np.linspace(spike[:, 0], spike[:, -1], spike.shape[1], axis=-1)
            n_cut += 1
    return n_cut


def blurred_spike(x: Array, on: Array, off: Array, fs: float) -> tuple[Array, Array, Array]:
    """Whether each complex opens with a spike, where that begins, and where it has faded.

    `x` is leads × beats × samples, with no baseline. `on` and `off` bound each complex.
    """
    step = samples(_BEND_MS, fs)
    bend = np.zeros(x.shape[1:])
    earlier, now, later = x[..., : -2 * step], x[..., step:-step], x[..., 2 * step :]
    bend[:, step:-step] = magnitude(earlier - 2 * now + later)
    bend *= between(bend, on, off)
    sharp = bend > _BEND_SHARE * bend.max(axis=-1, keepdims=True)
    start, stop = first(sharp, on), last(sharp, off)

    size_uv = magnitude(x)
    spike_uv = (size_uv * between(size_uv, start, stop)).max(axis=-1)
    rest_ms = (off - stop) * 1000 / fs
    paced = at(size_uv, start - 2 * step) < _OPENING_SHARE * spike_uv
    # A second difference grows with the square of its step, which is rounded to whole samples.
    sharpest = bend.max(axis=-1) * (_BEND_MS * fs / 1000 / step) ** 2
    paced &= sharpest > np.interp(rest_ms, _AT_REST_MS, _LEAST_BEND_SHARE) * spike_uv
    paced &= stop - start <= samples(_BLURRED_MS, fs)
    paced &= rest_ms >= _PACED_REST_MS
    return paced, start + step, stop + samples(_TAIL_MS, fs)
