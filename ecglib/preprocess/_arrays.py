"""The array idioms that the steps share.

Inside this package a signal is leads × samples, and windows are leads × beats × samples.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter

from ecglib._arrays import Array, blocks, samples, windows
from ecglib.preprocess._state import State
from ecglib.record import Record

TINY = 1e-9  # keeps a divisor above zero

# Our choices.
_AVERAGE_REACH_BEATS = 3  # a beat is averaged with this many on either side
_RHYTHM_BEATS = 9  # the usual RR interval is the median of this many
_USUAL_BEATS = 21  # and the usual place of a mark, of this many
_SHAPE_STEP_MS = 8  # fine enough to tell one QRS from another


def bridged(record: Record) -> Array:
    """A copy as leads × samples, with gaps bridged by straight lines so that filters can run."""
    length = len(record.signal_uv)
    signal = np.empty((len(record.leads), length))
    for part in blocks(length, 4096):  # in cache-sized pieces, 3 times as fast as `.T`
        signal[:, part] = record.signal_uv[part].T
    for lead in signal:
        missing = np.isnan(lead)
        if missing.all():
            lead[:] = 0
        elif missing.any():
            shores = np.flatnonzero(~missing & (np.roll(missing, 1) | np.roll(missing, -1)))
            lead[missing] = np.interp(np.flatnonzero(missing), shores, lead[shores])
    return signal


def decimated(signal: Array, step: int) -> Array:
    """Means of `step` samples along the last axis. The product is 4 times as fast as `mean`."""
    n = signal.shape[-1] // step
    return signal[..., : n * step].reshape(*signal.shape[:-1], n, step) @ np.full(step, 1 / step)


def magnitude(leads: Array) -> Array:
    """The length of the vector that the leads form. It is faster than `np.linalg.norm`."""
    return np.asarray(np.sqrt(np.einsum("i...,i...->...", leads, leads)))


def usual_rr(rr: Array) -> Array:
    """For each RR interval, the median of those around it."""
    return median_filter(rr, _RHYTHM_BEATS, mode="reflect")


def usual_place(mark: Array, state: State) -> Array:
    """For each normal beat, where this mark lies in most of the normal beats around it."""
    delay = mark - state.beats
    delay[state.normal] = median_filter(delay[state.normal], _USUAL_BEATS)
    return state.beats + delay


def averaging_blocks(good: Array) -> Iterator[tuple[slice, slice, Array]]:
    """Blocks of beats, each with its neighbours and the weights that average over them.

    `good` is leads × beats. ``weights @ windows`` turns the neighbours' windows into one per
    beat of the block: the mean of the good beats near it, or itself if it is not good.
    """
    n, reach = good.shape[1], _AVERAGE_REACH_BEATS
    for part in blocks(n, 32):
        near = slice(max(0, part.start - reach), min(n, part.stop + reach))
        lag = np.arange(part.start, part.stop)[:, None] - np.arange(near.start, near.stop)
        counted = (np.abs(lag) <= reach) & good[:, part, None] & good[:, None, near] | (lag == 0)
        yield part, near, counted / counted.sum(axis=-1, keepdims=True)


def beat_shapes(signal: Array, fs: float, beats: Array, span_ms: tuple[float, float]) -> Array:
    """So long before and after each beat, in coarse steps, less the line that fits it best."""
    before, after = (samples(ms, fs) for ms in span_ms)
    x = decimated(windows(signal, beats, before, after), samples(_SHAPE_STEP_MS, fs))
    line = np.linalg.qr(np.vander(np.arange(x.shape[-1]), 2))[0]
    return x - x @ line @ line.T


def find_runs(mask: Array) -> Array:
    """A row for each run of True: its first sample, and the sample after its last."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
