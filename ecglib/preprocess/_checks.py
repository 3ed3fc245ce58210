"""Checks on what the caller gives."""

import numpy as np
from numpy.typing import ArrayLike

from ecglib._arrays import Array
from ecglib._errors import InputError, warn
from ecglib.record import Record

# Our choices.
LOWEST_FS_HZ = 100  # a QRS complex then spans about 10 samples
COARSE_FS_HZ = 240  # below this, the 3 samples of a slope span well over the papers' 8 ms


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


def checked_beats(beats: ArrayLike, record: Record) -> Array:
    given, n = np.asarray(beats), len(record.signal_uv)
    if given.ndim != 1 or given.dtype.kind not in "iuf" or (given != np.round(given)).any():
        raise InputError(
            "beats must be a 1-D array of whole sample numbers, as detect_beats gives. "
            "Turn seconds into samples with np.round(time_s * record.fs)."
        )
    if ((given < 0) | (given >= n)).any():
        raise InputError(
            f"beats run from {given.min():g} to {given.max():g}, but the record has samples 0 to "
            f"{n - 1}. Detect the beats on this same record."
        )
    samples = given.astype(np.int64)
    if (np.diff(samples) <= 0).any():
        raise InputError("beats must rise, with no repeats. Pass np.unique(beats).")
    return samples
