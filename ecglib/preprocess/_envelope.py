"""The QRS envelope: one curve for all leads, which peaks near 1 at every beat."""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, median_filter, uniform_filter1d
from scipy.signal import butter, sosfiltfilt

from ecglib._arrays import Array, blocks, samples
from ecglib.preprocess._helpers import decimated

# Tuned on MIT-BIH. A share is of a typical beat's height in the same lead.
_BAND_HZ = (6, 25)  # where a QRS has most energy, and P, T and muscle have little
_SMOOTHING_S = 0.032  # the SD of the Gaussian that merges Q, R and S into one hump
_FRAME_MS = 250  # a lead's height and noise are estimated once in each frame of this length
_BEAT_FRAMES = 7  # this many frames hold a beat, even at 35 bpm
_HEIGHT_FRAMES = 41  # the typical height is a median over 10 s
_LEAST_HEIGHT_UV = 5.0  # a lower limit on that height, so that noise in asystole is not magnified
_LEAST_HEIGHT_SHARE = 0.2  # a second lower limit, as a share of the whole recording's height
_NOISE_FRAMES = 5  # the noise is the mean of the minima of this many frames
_LEAST_NOISE_SHARE = 0.04  # added to the noise, so that a very clean lead's weight has a limit
_FADED_RATIO = 3  # a lead loses weight where its beats are this many times lower than typical
_LEAST_WEIGHT = 1e-3
_WEIGHT_FRAMES = 81  # a lead's usual weight is a median over 20 s
_WEIGHT_CAP_RATIO = 0.5  # a weight is at most this many times the usual one

_BLOCK_SAMPLES = 1_000_000  # leads are filtered together, for speed, up to this size


def qrs_envelope(signal: Array, fs: float, stride: int) -> Array:
    """The leads' decimated envelopes, averaged with most weight on the cleanest."""
    rate, length = fs / stride, signal.shape[1] // stride
    frame = samples(_FRAME_MS, rate)
    total, total_weight = np.zeros(length), np.zeros(1)
    for envelope in _lead_envelopes(signal, rate, stride):
        height, weight = _height_and_weight(envelope, frame)
        total += envelope * np.repeat(weight / height, frame)[:length]
        total_weight = total_weight + weight
    return total / np.repeat(total_weight, frame)[:length]


def _lead_envelopes(signal: Array, rate: float, stride: int) -> Iterator[Array]:
    """Each lead's smoothed amplitude in the QRS band."""
    band = butter(2, _BAND_HZ, "bandpass", fs=rate, output="sos")
    for leads in blocks(len(signal), 1 + _BLOCK_SAMPLES // signal.shape[1]):
        power = sosfiltfilt(band, decimated(signal[leads], stride), padtype="constant") ** 2
        power = gaussian_filter1d(power, _SMOOTHING_S * rate, truncate=3, mode="constant")
        yield from np.sqrt(power)


def _height_and_weight(envelope: Array, frame: int) -> tuple[Array, Array]:
    """In each frame, a typical beat's height in this lead, and how far to trust the lead."""
    starts = np.arange(0, len(envelope), frame)
    maxima, minima = np.maximum.reduceat(envelope, starts), np.minimum.reduceat(envelope, starts)
    nearest_beat = maximum_filter1d(maxima, _BEAT_FRAMES)
    least_height = max(_LEAST_HEIGHT_SHARE * np.median(nearest_beat), _LEAST_HEIGHT_UV)
    height = np.maximum(median_filter(nearest_beat, _HEIGHT_FRAMES, mode="reflect"), least_height)
    noise = uniform_filter1d(minima, _NOISE_FRAMES)
    signal_to_noise = height / (noise + _LEAST_NOISE_SHARE * height)
    # A lead that has gone flat has no noise either, but must not get a high weight.
    not_faded = np.minimum(1, _FADED_RATIO * nearest_beat / height)
    weight = signal_to_noise**2 * not_faded**2 + _LEAST_WEIGHT
    # Weights that change quickly would move the peak, since leads peak at different times.
    cap = _WEIGHT_CAP_RATIO * median_filter(weight, _WEIGHT_FRAMES, mode="reflect")
    return height, np.minimum(weight, cap)
