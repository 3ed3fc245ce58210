"""The quadratic-spline wavelet transform of Martínez et al."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.ndimage import correlate1d

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.preprocess._helpers import LOWEST_FS_HZ

# Published by Martínez et al.: the two filters, for samples 4 ms apart, and the scales.
_LOW_PASS, _DIFFERENCE = [1, 3, 3, 1], [-1, 1]
_TAP_MS = 4
_SCALES = range(1, 6)


def wavelet_transform(signal: ArrayLike, fs: float) -> Array:
    """The undecimated quadratic-spline wavelet transform of one lead (lesson 01).

    Each scale is the signal's slope after smoothing, and each smooths twice as widely as the one
    before. A peak of the signal is a zero crossing, and its steepest slope is an extreme.

    Parameters
    ----------
    signal
        One lead, in µV. NaN spreads as far as each scale's filter reaches.
    fs
        Sampling rate in Hz. The filters are defined at 250 Hz and interpolated to this rate.

    Returns
    -------
    ndarray
        5 scales × samples, in µV/ms. Row 0 is scale 1.

    Notes
    -----
    After Martínez et al., "A wavelet-based ECG delineator: evaluation on standard databases".
    Departures: the filters are centred, so no scale is delayed, and they are scaled so that a
    ramp of 1 µV/ms gives 1 at every scale.

    Examples
    --------
    >>> wavelet_transform(np.arange(1000.0), 1000)[:, 500].round(6)
    array([1., 1., 1., 1., 1.])
    """
    lead = np.asarray(signal, dtype=np.float64)
    if lead.ndim != 1:
        raise InputError(f"signal has shape {lead.shape}. Give one lead: record.lead(name).")
    if not LOWEST_FS_HZ <= fs < np.inf:
        raise InputError(f"fs is {fs!r}. Give the sampling rate in Hz, {LOWEST_FS_HZ} or more.")
    return np.array([wavelet_scale(lead, fs, scale) for scale in _SCALES])


def wavelet_scale(signal: Array, fs: float, scale: int) -> Array:
    """One scale of the transform, along the last axis."""
    return correlate1d(signal, _kernel(fs, scale), mode="nearest")


@lru_cache
def _kernel(fs: float, scale: int) -> Array:
    """The filter of one scale: built at 250 Hz, then interpolated to `fs`."""
    taps = np.ones(1)
    for level in range(scale):  # the à trous cascade: low-pass filters, then one difference
        stage = _LOW_PASS if level < scale - 1 else _DIFFERENCE
        with_holes = np.zeros((len(stage) - 1) * 2**level + 1)
        with_holes[:: 2**level] = stage
        taps = np.convolve(taps, with_holes)
    taps = np.pad(taps, 1)
    taps_ms = _TAP_MS * (np.arange(len(taps)) - (len(taps) - 1) / 2)
    half = int(taps_ms[-1] * fs / 1000)
    if half < 2:  # too few samples for the filter's shape, so use a central difference
        return np.array([-0.5, 0, 0.5]) * fs / 1000
    time_ms = np.arange(-half, half + 1) * 1000 / fs
    kernel = CubicSpline(taps_ms, taps, bc_type="clamped")(time_ms)
    kernel = kernel - kernel[::-1]  # exactly antisymmetric, so that a constant gives 0
    return kernel / (kernel @ time_ms)  # a ramp of 1 µV/ms gives 1
