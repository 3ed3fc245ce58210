"""The signal's level at given marks. A signal is one lead, or leads × samples."""

import numpy as np

from ecglib._arrays import Array, samples, windows

_ST_AFTER_J_MS = 60  # the clinical convention
_HALF_MS = 10  # our choice: a level is then the mean of 20 ms, one period of 50 Hz mains


def st_level(signal: Array, fs: float, j_points: Array) -> Array:
    """The ST level of each beat: the mean of the 20 ms centred 60 ms after J."""
    return mean_level(signal, fs, j_points + samples(_ST_AFTER_J_MS, fs))


def mean_level(signal: Array, fs: float, marks: Array) -> Array:
    """The mean of the 20 ms centred on each mark."""
    return level(signal, marks, samples(_HALF_MS, fs))


def level(signal: Array, marks: Array, half: int = 0) -> Array:
    """The mean of the samples within `half` of each mark, and NaN where there is no mark."""
    known = ~np.isnan(marks)
    centres = np.where(known, marks, 0).astype(int)
    return np.where(known, windows(signal, centres, half, half).mean(axis=-1), np.nan)
