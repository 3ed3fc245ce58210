"""Where the QRS complex begins and ends."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglib.preprocess._arrays import Array, between, blocks, first, highest, last, samples, windows
from ecglib.preprocess._wavelet import wavelet_scale


def find_bounds(signal: Array, fs: float, beats: Array, usable: Array) -> tuple[Array, Array]:
    """Each beat's QRS onset and end, from the slopes of all usable leads."""
    half = samples(170, fs)
    onset, end = np.zeros((2, len(beats)), dtype=np.int64)
    for part in blocks(len(beats)):
        slope = wavelet_scale(windows(signal, beats[part], half, half), fs, 2)
        speed = np.sqrt((slope**2 * usable[:, part, None]).sum(axis=0))
        index = np.arange(2 * half + 1) - half
        centre = highest(speed, np.abs(index) <= samples(50, fs))
        top = speed.max(axis=-1, keepdims=True)
        quiet = samples(8, fs)
        busy = maximum_filter1d(speed, 2 * quiet + 1)
        left = between(busy, 0 * centre + 2 * quiet, centre)
        right = between(busy, centre, 0 * centre + 2 * half - 2 * quiet)
        floor = np.where(left, busy, np.inf).min(axis=-1, keepdims=True)
        on = last(left & (busy <= 1.3 * floor + 0.04 * top), 0) + quiet
        floor = np.where(right, busy, np.inf).min(axis=-1, keepdims=True)
        off = first(right & (busy <= 1.3 * floor + 0.05 * top), 2 * half) - quiet
        onset[part] = beats[part] - half + np.minimum(on, centre - quiet)
        end[part] = beats[part] - half + np.maximum(off, centre + quiet)
    return onset, end
