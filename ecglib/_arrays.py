"""Array helpers that the whole library shares.

A window is a short piece of signal, such as one beat. Its samples lie along the last axis, and the
other axes hold many windows. An index, a start or a stop has one value for each window.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglib._errors import InputError

Array = NDArray[Any]


def samples(ms: float, fs: float) -> int:
    """A duration as a whole number of samples, at least one."""
    return max(1, round(ms * fs / 1000))


def blocks(n: int, size: int = 64) -> Iterator[slice]:
    """Slices that cover range(n). Working block by block limits the memory that is used."""
    return (slice(start, min(start + size, n)) for start in range(0, n, size))


def windows(signal: Array, centres: Array, before: int, after: int) -> Array:
    """The samples around each centre. Beyond the signal's ends, its end values are repeated."""
    return signal.take(centres[:, None] + np.arange(-before, after + 1), axis=-1, mode="clip")


def at(values: Array, index: Array) -> Array:
    """Each window's value at its index. An index outside the window gives the nearest end."""
    index = np.clip(index, 0, values.shape[-1] - 1)
    index = np.broadcast_to(index, values.shape[:-1])
    return np.take_along_axis(values, index[..., None], axis=-1)[..., 0]


def between(values: Array, start: Array | int, stop: Array | int) -> Array:
    """A mask of each window's samples from `start` to `stop`, both included."""
    index = np.arange(values.shape[-1], dtype=np.int16)  # compared twice as fast as int64
    start, stop = np.asarray(start).astype(np.int16), np.asarray(stop).astype(np.int16)
    return (index >= start[..., None]) & (index <= stop[..., None])


def argmax_between(values: Array, start: Array | int, stop: Array | int) -> Array:
    """The index of each window's highest value from `start` to `stop`."""
    return np.where(between(values, start, stop), values, -np.inf).argmax(axis=-1)


def first(mask: Array, default: Array | int) -> Array:
    """The index of each window's first True, or `default` if it has none."""
    return np.where(mask.any(axis=-1), mask.argmax(axis=-1), default)


def last(mask: Array, default: Array | int) -> Array:
    """The index of each window's last True, or `default` if it has none."""
    from_end = mask[..., ::-1].argmax(axis=-1)
    return np.where(mask.any(axis=-1), mask.shape[-1] - 1 - from_end, default)


def check_positive(**values: float) -> None:
    for name, value in values.items():
        if not 0 < value < np.inf:
            raise InputError(f"{name} is {value!r}. Give a positive number.")
