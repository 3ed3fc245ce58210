"""T waves that are tall enough to be mistaken for beats.

Their height is like a QRS's, but they are blunt (less sharp), and one follows nearly every QRS.
A ventricular beat is blunt too, but it follows few beats. In bigeminy it does follow every normal
beat, but it comes later than a T wave, and has a T wave of its own.
"""

import numpy as np
from numpy.linalg import norm
from scipy.ndimage import binary_opening, gaussian_filter1d

from ecglib._arrays import Array, samples, windows
from ecglib.preprocess._helpers import TINY, beat_shapes, decimated, overlapping_blocks

# Tuned on MIT-BIH, and on LUDB with its T waves grown. A height is the envelope's.
_BLOCK_PEAKS = 16  # peaks are judged in blocks of this many, with as many more on either side
_EARLIEST_S, _LATEST_S = 0.14, 0.5  # the delay from a QRS to its T wave
_LATE_S = 0.36  # a later peak is a T wave only if the signal is quiet after it
_QUIET_SHARE = 0.14  # the signal after a peak is quiet under this share of the peak's size
_HEIGHT_RATIO = 4  # a T wave is at most this many times as high as its QRS
_BLUNT_RATIO = 0.7  # a blunt peak has under this much of its QRS's sharpness
_BLUNT_SHARE = 0.3  # a blunt peak must follow over this share of the beats
_JITTER_S = 0.09  # a peak this near the usual delay of the blunt peaks need not be blunt itself
_ON_TIME_RATIO = 1.2  # a peak at the usual delay may be this many times as sharp as its QRS
_T_SHARE = 0.5  # a T wave of either kind must follow over this share of the beats
_RUN_BEATS = 10  # this many beats in a row are enough, in place of `_BLUNT_SHARE` or `_T_SHARE`
_LOW_SHARE = 0.55  # a peak under this share of the usual QRS's height may be noise
_HALF_MS = 160  # a peak's wave spans this on either side
_SMOOTHING_STEPS = 1.5  # the SD of a Gaussian, in the 8 ms steps of `beat_shapes`
_MEAN_MS = 25  # a wave's size is measured on means over this time


def tall_t_waves(signal: Array, fs: float, times: Array, heights: Array, sure: float) -> Array:
    """Which peaks of the envelope are tall T waves. A peak above `sure` would count as a beat."""
    is_t = np.zeros(len(times), dtype=bool)
    for part, near, inner in overlapping_blocks(len(times), _BLOCK_PEAKS, _BLOCK_PEAKS):
        is_t[part] = _in_block(signal, fs, times[near], heights[near], sure)[inner]
    return is_t


def _in_block(signal: Array, fs: float, times: Array, heights: Array, sure: float) -> Array:
    """The same, for one block. In each matrix, a row is a possible QRS and a column its T wave."""
    no_t_waves, high = np.zeros(len(times), dtype=bool), heights > sure
    delay_s = (times - times[:, None]) / fs
    follows = (delay_s > _EARLIEST_S) & (delay_s < _LATEST_S)
    follows &= high[:, None] & (heights < _HEIGHT_RATIO * heights[:, None])
    if not (follows & high).any():  # no T wave here is high enough to count as a beat
        return no_t_waves

    sharpness = _sharpness(signal, fs, times)
    sharpness_ratio = sharpness / sharpness[:, None]
    blunt = follows & (sharpness_ratio < _BLUNT_RATIO)
    late = blunt & (delay_s > _LATE_S)
    if late.any():
        blunt &= ~late | _quiet_after(signal, fs, times)
    is_qrs = high & ~blunt.any(axis=0)
    if not _is_frequent(blunt[is_qrs], _BLUNT_SHARE):
        return no_t_waves

    # Noise can make a T wave sharp, but it does not change the T wave's delay.
    usual_s = np.median(delay_s[blunt])
    on_time = np.abs(delay_s - usual_s) < _JITTER_S
    pairs = blunt | (follows & on_time & (sharpness_ratio < _ON_TIME_RATIO))
    # A low, sharp peak may be noise. What follows it is a T wave only if most QRSs are sharper.
    blunter_than_most = np.median(sharpness_ratio[is_qrs], axis=0) < _BLUNT_RATIO
    low = heights < _LOW_SHARE * np.median(heights[is_qrs])
    pairs[low] &= blunter_than_most
    is_qrs &= ~pairs[is_qrs].any(axis=0)
    if not _is_frequent(pairs[is_qrs], _T_SHARE):
        return no_t_waves
    # A recording may begin between a QRS and its T wave.
    t_at_start = blunter_than_most & (times / fs < usual_s + _JITTER_S)
    return np.asarray(pairs[is_qrs].any(axis=0) | t_at_start)


def _is_frequent(pairs: Array, share: float) -> bool:
    """Whether over this share of the beats have a T wave, or many in a row do."""
    has_t = pairs.any(axis=1)
    return bool(has_t.mean() > share or binary_opening(has_t, np.ones(_RUN_BEATS)).any())


def _sharpness(signal: Array, fs: float, times: Array) -> Array:
    """The second difference around each peak, relative to the signal's size, in all leads."""
    shapes = beat_shapes(signal, fs, times, _HALF_MS, _HALF_MS)
    x = gaussian_filter1d(shapes, _SMOOTHING_STEPS, mode="nearest")
    bend, size = norm(np.diff(x, 2), axis=(0, 2)), norm(x, axis=(0, 2))
    return (bend + TINY) / (size + TINY)


def _quiet_after(signal: Array, fs: float, times: Array) -> Array:
    """Whether each peak is the last wave of its beat."""
    stride, half = samples(_MEAN_MS, fs), samples(_HALF_MS, fs)

    def size_uv(centres: Array) -> Array:
        x = decimated(windows(signal, centres, half, half), stride)
        return norm(np.ptp(x, axis=-1), axis=0)

    return size_uv(times + 2 * half) < _QUIET_SHARE * size_uv(times)
