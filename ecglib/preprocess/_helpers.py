"""What several steps share: the check of a record, and helpers for arrays and beats."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import median_filter

from ecglib._arrays import Array, between, blocks, samples, windows
from ecglib._errors import InputError, warn
from ecglib.preprocess._state import State
from ecglib.record import Record

TINY = 1e-9  # keeps a divisor above zero

# Our choices.
LOWEST_FS_HZ = 100  # a QRS complex then spans about 10 samples
COARSE_FS_HZ = 240  # below this, the 3 samples of a slope span well over the papers' 8 ms
_AVERAGE_REACH_BEATS = 3  # a beat is averaged with this many beats on either side
_USUAL_RR_BEATS = 9  # the usual RR interval is a median over this many beats
_USUAL_PLACE_BEATS = 21  # the usual place of a mark is a median over this many beats
_SHAPE_STEP_MS = 8  # samples this far apart are enough to compare the shapes of two QRS complexes


def check_record(record: Record) -> None:
    if not isinstance(record, Record):
        raise InputError(
            f"Expected a Record, got {type(record).__name__}. "
            "Make one with ecglib.read(path) or ecglib.Record(signal_uv, fs, leads)."
        )
    if record.fs < LOWEST_FS_HZ:
        raise InputError(
            f"The sampling rate is {record.fs:g} Hz, too low to resolve a QRS complex. "
            f"Check fs, or use a recording made at {LOWEST_FS_HZ} Hz or more."
        )
    if record.fs < COARSE_FS_HZ:
        warn(
            f"At {record.fs:g} Hz a QRS slope spans few samples, so slopes read low and angles "
            f"are coarse. Use {COARSE_FS_HZ} Hz or more if you can; a rabbit's heart needs it."
        )


def fill_gaps(record: Record) -> Array:
    """A copy as leads × samples, with a straight line across each gap so that filters can run."""
    length = len(record.signal_uv)
    signal = np.empty((len(record.leads), length))
    for part in blocks(length, 4096):  # in cache-sized pieces, 3 times as fast as `.T`
        signal[:, part] = record.signal_uv[part].T
    for lead in signal:
        missing = np.isnan(lead)
        if missing.all():
            lead[:] = 0
        elif missing.any():
            beside_gap = np.roll(missing, 1) | np.roll(missing, -1)
            edges = np.flatnonzero(beside_gap & ~missing)
            lead[missing] = np.interp(np.flatnonzero(missing), edges, lead[edges])
    return signal


def decimated(signal: Array, stride: int) -> Array:
    """The mean of each group of `stride` samples, along the last axis."""
    n = signal.shape[-1] // stride
    groups = signal[..., : n * stride].reshape(*signal.shape[:-1], n, stride)
    return groups @ np.full(stride, 1 / stride)  # 4 times as fast as `mean`


def magnitude(leads: Array) -> Array:
    """The length of the vector that the leads form. It is faster than `np.linalg.norm`."""
    return np.asarray(np.sqrt(np.einsum("i...,i...->...", leads, leads)))


def max_between(values: Array, start: Array, stop: Array, floor: float = 0) -> Array:
    """Each window's highest value from `start` to `stop`, but at least `floor`."""
    return np.where(between(values, start, stop), values, floor).max(axis=-1, initial=floor)


def is_peak(values: Array) -> Array:
    """A mask of each window's local maxima. Of a flat top, only the first sample counts."""
    left, middle, right = values[..., :-2], values[..., 1:-1], values[..., 2:]
    mask = np.zeros(values.shape, dtype=bool)
    mask[..., 1:-1] = (middle > left) & (middle >= right)
    return mask


def find_runs(mask: Array) -> tuple[Array, Array]:
    """For each run of True, its first sample and the sample after its last."""
    changes = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return changes[::2], changes[1::2]


def usual_rr(rr: Array) -> Array:
    """For each RR interval, the median of those around it."""
    return median_filter(rr, _USUAL_RR_BEATS, mode="reflect")


def usual_place(mark: Array, state: State) -> Array:
    """For each normal beat, where this mark lies in most of the normal beats around it."""
    delay = mark - state.beats
    delay[state.normal] = median_filter(delay[state.normal], _USUAL_PLACE_BEATS)
    return state.beats + delay


def overlapping_blocks(n: int, size: int, extra: int) -> Iterator[tuple[slice, slice, slice]]:
    """Each block, the block with `extra` more items on either side, and its place within that."""
    for part in blocks(n, size):
        near = slice(max(0, part.start - extra), min(n, part.stop + extra))
        yield part, near, slice(part.start - near.start, part.stop - near.start)


def averaging_blocks(good: Array) -> Iterator[tuple[slice, slice, Array]]:
    """Blocks of beats, each with its neighbours and the weights that average over them.

    `good` is leads × beats. ``weights @ windows`` turns the neighbours' windows into one per
    beat of the block: the mean of the good beats near it, or itself if it is not good.
    """
    beat = np.arange(good.shape[1])
    for part, near, _ in overlapping_blocks(len(beat), 32, _AVERAGE_REACH_BEATS):
        beats_apart = np.abs(beat[part, None] - beat[near])
        both_good = good[:, part, None] & good[:, None, near]
        counted = (both_good & (beats_apart <= _AVERAGE_REACH_BEATS)) | (beats_apart == 0)
        yield part, near, counted / counted.sum(axis=-1, keepdims=True)


def beat_shapes(signal: Array, fs: float, beats: Array, before_ms: float, after_ms: float) -> Array:
    """A decimated window around each beat, minus the straight line that fits it best."""
    x = windows(signal, beats, samples(before_ms, fs), samples(after_ms, fs))
    x = decimated(x, samples(_SHAPE_STEP_MS, fs))
    lines, _ = np.linalg.qr(np.vander(np.arange(x.shape[-1]), 2))  # a basis of all straight lines
    return x - x @ lines @ lines.T
