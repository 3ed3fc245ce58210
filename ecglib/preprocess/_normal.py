"""Normal-beat selection."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import median_filter
from scipy.signal import detrend

from ecglib.preprocess._arrays import (
    Array,
    blocks,
    bridged,
    check_record,
    checked_beats,
    decimated,
    samples,
    windows,
)
from ecglib.preprocess._quality import find_faults
from ecglib.record import Record


def normal_beats(record: Record, beats: ArrayLike) -> Array:
    """Tell the beats of the dominant rhythm from ectopic ones (lesson 01)."""
    check_record(record)
    beats = checked_beats(beats, record)
    signal = bridged(record)
    return find_normal(signal, record.fs, beats, find_faults(record, signal, beats) == 0)


def find_normal(signal: Array, fs: float, beats: Array, usable: Array) -> Array:
    n = len(beats)
    normal = np.ones(n, dtype=bool)
    if n < 3:
        return normal
    rr = np.diff(beats, prepend=2 * beats[0] - beats[1])
    early = rr < 0.85 * median_filter(rr, 9, mode="reflect")
    step = samples(8, fs)
    for part in blocks(n, 24):
        x = windows(signal, beats[part], samples(90, fs), samples(110, fs))
        shapes = detrend(decimated(x, step)) * usable[:, part, None]
        shapes = shapes.transpose(1, 0, 2).reshape(x.shape[1], -1)
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-9
        alike = shapes @ shapes.T
        normal[part] = alike[((alike > 0.9) @ (1.0 - 0.9 * early[part])).argmax()] > 0.85
    return normal
