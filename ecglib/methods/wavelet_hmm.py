"""Wavelet phase, and hidden Markov models of the wavelet magnitude (lesson 06).

After Provazník et al., "High resolution methods for detection of electrophysiological changes in
the ischaemic heart". Nothing here assumes a rabbit: windows are in ms and frequencies in Hz.

Examples
--------
From one lead and its beats to the spectra that `fit_hmm_pair` takes. Transform first and cut
after, so that the window's edges stay out of the QRS complex.

>>> from ecglib.simulate import simulate_rabbits
>>> heart = simulate_rabbits()[0]
>>> x, fs = heart.control.lead("X"), heart.control.fs
>>> beats = align_beats(x, fs, heart.control_beats["sample"][1:31], half_width_ms=20)
>>> averages = average_beats(x, fs, beats, before_ms=100, after_ms=200)
>>> np.abs(cwt(averages, fs, [5, 20, 80]))[..., 35:66].shape
(3, 3, 31)
"""

from functools import cache
from typing import Any

import numpy as np
import pywt
from numpy.typing import ArrayLike

from ecglib._arrays import Array, check_positive, samples
from ecglib._errors import InputError
from ecglib.methods._hmm_pair import HmmPair, check_count, fit_hmm_pair

__all__ = [
    "HmmPair",
    "align_beats",
    "average_beats",
    "cwt",
    "fit_hmm_pair",
    "phase_lines",
    "phase_shift",
]

# The spectrum of cgau3 peaks at 3 radians per unit of time. PyWavelets rounds this to 0.5 cycles.
_PEAK_CYCLES = 3 / (2 * np.pi)
_SCALES_PER_SAMPLE = 5  # only at multiples of 1/5 is PyWavelets' delay always half a sample
_PRECISION_BITS = 16  # PyWavelets' default gives a wide wavelet an error of several percent

# Our choices.
_LOWEST_HZ = 0.5  # a slower wavelet spans several beats
_ALIGNMENT_PASSES = 2  # the first pass matches against a mean that is still blurred
_ZERO_LEVEL_MS = 20  # the start of an average, which should lie in the PR segment or before


def align_beats(
    signal_uv: ArrayLike,
    fs: float,
    beats: ArrayLike,
    *,
    half_width_ms: float = 60,
    max_shift_ms: float = 10,
) -> Array:
    """Move each beat to where it best matches the mean beat (lesson 06).

    Parameters
    ----------
    signal_uv
        One lead, or samples × leads, which then move together.
    beats
        Sample numbers.
    half_width_ms
        How much on each side of a beat is compared. The default suits a human QRS complex.
    max_shift_ms
        The furthest that a beat may move.

    Returns
    -------
    array
        A sample number per beat. One that is near a gap or an end of the signal is not moved.

    Notes
    -----
    The paper doesn't say how it aligns. We maximise the cross-correlation with the mean of the
    beats, and then repeat that with the new mean.
    """
    check_positive(fs=fs, half_width_ms=half_width_ms, max_shift_ms=max_shift_ms)
    signal, times = _checked(signal_uv, beats)
    half, reach = samples(half_width_ms, fs), samples(max_shift_ms, fs)
    wide = _beat_windows(signal.reshape(len(signal), -1), times, half + reach, half + reach)
    complete = np.isfinite(wide).all(axis=(1, 2))
    if not complete.any():
        return times
    # beats × shifts × leads × samples
    shifted = np.lib.stride_tricks.sliding_window_view(wide[complete], 2 * half + 1, axis=1)
    best = np.full(len(shifted), reach)  # an index into the shifts, where `reach` means no shift
    for _ in range(_ALIGNMENT_PASSES):
        template = shifted[np.arange(len(best)), best].mean(axis=0)
        template -= template.mean(axis=-1, keepdims=True)
        if template.any():
            correlation = np.einsum("bslt,lt->bs", shifted, template)  # beats × shifts
            best = correlation.argmax(axis=1)
    times[complete] += best - reach
    return times


def average_beats(
    signal_uv: ArrayLike,
    fs: float,
    beats: ArrayLike,
    *,
    before_ms: float,
    after_ms: float,
    count: int = 10,
) -> Array:
    """Average each run of `count` beats (lesson 06).

    Parameters
    ----------
    signal_uv
        One lead, or samples × leads.
    beats
        Sample numbers. Those left over after the last whole run are not used.
    before_ms, after_ms
        The window around each beat. The beat is at sample ``round(before_ms * fs / 1000)``.

    Returns
    -------
    array
        Runs × samples (× leads), each minus the mean of its first 20 ms. Row k comes from
        ``beats[k * count : (k + 1) * count]``. It is NaN wherever one of their windows meets a gap
        or leaves the signal, and all NaN if that happens in the first 20 ms.
    """
    check_positive(fs=fs, before_ms=before_ms, after_ms=after_ms)
    check_count(count=count)
    signal, times = _checked(signal_uv, beats)
    runs = len(times) // count
    before, after = round(before_ms * fs / 1000), round(after_ms * fs / 1000)
    windows = _beat_windows(signal, times[: runs * count], before, after)
    means = windows.reshape(runs, count, *windows.shape[1:]).mean(axis=1)
    return means - means[:, : samples(_ZERO_LEVEL_MS, fs)].mean(axis=1, keepdims=True)


def cwt(signal_uv: ArrayLike, fs: float, frequencies_hz: ArrayLike) -> Array:
    """The continuous wavelet transform with the complex Gaussian wavelet no. 3 (lesson 06).

    Parameters
    ----------
    signal_uv
        Time runs along the last axis. Beyond its ends the signal counts as zero.
    frequencies_hz
        Where each scale's spectrum peaks, from 0.5 Hz to a quarter of `fs`.

    Returns
    -------
    complex array
        ... × frequencies × samples, in µV·√ms at any rate. As in PyWavelets, it is half a
        sample late. A signal that holds a NaN gives NaN throughout.

    Notes
    -----
    The paper says "Gaussian wavelet no. 3". It takes a phase, so we use the complex one. Scales
    are rounded to 0.2 samples; otherwise PyWavelets' delay would differ from scale to scale.
    """
    check_positive(fs=fs)
    signal = np.asarray(signal_uv, dtype=np.float64)
    if signal.ndim == 0 or signal.shape[-1] < 2:
        raise InputError(f"signal_uv has shape {signal.shape}. Put time along the last axis.")
    hz = np.atleast_1d(np.asarray(frequencies_hz, dtype=np.float64))
    if hz.ndim != 1 or not len(hz) or not ((hz >= _LOWEST_HZ) & (hz <= fs / 4)).all():
        raise InputError(
            f"frequencies_hz is {hz}. Give a list from {_LOWEST_HZ} to {fs / 4:g} Hz (fs / 4)."
        )
    if not signal.size:
        return np.zeros((*signal.shape[:-1], len(hz), signal.shape[-1]), dtype=np.complex128)
    scales = np.round(_SCALES_PER_SAMPLE * _PEAK_CYCLES * fs / hz) / _SCALES_PER_SAMPLE
    scales += 1e-9  # or rounding error may drop the wavelet's last sample
    coefficients, _ = pywt.cwt(
        signal, scales, _Cgau3("cgau3"), method="fft", precision=_PRECISION_BITS
    )
    return np.moveaxis(coefficients, 0, -2) * np.sqrt(1000 / fs)


def phase_lines(coefficients: ArrayLike, *, epsilon_rad: float = 0.2) -> tuple[Array, Array]:
    """The thresholded phase: masks of where it is within ε of 0, and of ±π (lesson 06).

    A coefficient of zero has no phase, and is in neither.

    Examples
    --------
    >>> phase_lines([1, 1j, -1])
    (array([ True, False, False]), array([False, False,  True]))
    """
    if not 0 < epsilon_rad < np.pi / 2:
        raise InputError(f"epsilon_rad is {epsilon_rad!r}. Give an angle between 0 and π/2.")
    values = np.asarray(coefficients)
    phase = np.where(values == 0, np.nan, np.abs(np.angle(values)))
    return phase <= epsilon_rad, phase >= np.pi - epsilon_rad


def phase_shift(
    beat_uv: ArrayLike, fs: float, origin_ms: float, *, frequency_hz: float = 5
) -> dict[str, float]:
    """Time the central phase lines of one averaged beat at one frequency (lesson 06).

    Parameters
    ----------
    beat_uv
        One lead. It is padded with zeros, so a line may lie outside it.
    origin_ms
        The time from the first sample to the QRS complex. The central lines are the nearest to it.

    Returns
    -------
    dict
        ``zero_ms`` and ``pi_ms``, the delays of the central 0 and π lines from the origin, and
        ``spacing_ms``, the time between them. NaN if the beat is flat or holds a NaN.

    Notes
    -----
    The paper's "phase shift" may be a delay or the spacing, so both are given. Lines are
    interpolated between samples, so no ε is needed here. A delay is known only to within a
    period: it wraps round when a line gets half a period from the origin. So compare each heart
    with itself, and don't take a plain mean over hearts.
    """
    check_positive(fs=fs, frequency_hz=frequency_hz)
    beat = np.asarray(beat_uv, dtype=np.float64)
    if beat.ndim != 1 or not 0 <= origin_ms * fs / 1000 < len(beat):
        raise InputError(
            f"beat_uv has shape {beat.shape} and origin_ms is {origin_ms!r}. "
            "Give one beat of one lead, and an origin inside it."
        )
    pad = round(fs / max(frequency_hz, _LOWEST_HZ))  # one period
    row = cwt(np.pad(beat, pad), fs, frequency_hz)[0]
    # The phase is 0 or π where the imaginary part changes sign; the real part says which.
    before = np.flatnonzero(row.imag[:-1] * row.imag[1:] < 0)
    crossings = before + row.imag[before] / (row.imag[before] - row.imag[before + 1])
    real = np.interp(crossings, np.arange(len(row)), row.real)
    delays_ms = (crossings - pad - 0.5) * 1000 / fs - origin_ms  # cwt is half a sample late
    zero = float(min(delays_ms[real > 0], key=abs, default=np.nan))
    pi = float(min(delays_ms[real < 0], key=abs, default=np.nan))
    return {"zero_ms": zero, "pi_ms": pi, "spacing_ms": abs(pi - zero)}


class _Cgau3(pywt.ContinuousWavelet):
    """cgau3 with its samples cached. Computing them takes far longer than one beat's CWT."""

    @staticmethod
    @cache
    def wavefun(level: int) -> Any:
        return pywt.ContinuousWavelet("cgau3").wavefun(level)


def _checked(signal_uv: ArrayLike, beats: ArrayLike) -> tuple[Array, Array]:
    signal, times = np.asarray(signal_uv, dtype=np.float64), np.asarray(beats, dtype=np.float64)
    if signal.ndim not in (1, 2) or not signal.size:
        raise InputError(f"signal_uv has shape {signal.shape}. Give one lead, or samples × leads.")
    valid = (times >= 0) & (times < len(signal)) & (times == times.round())
    if times.ndim != 1 or not valid.all():
        raise InputError(
            f"beats must be whole sample numbers from 0 to {len(signal) - 1}. "
            "Give a flat list of this signal's beats, as detect_beats does."
        )
    return signal, times.astype(np.int64)


def _beat_windows(signal: Array, beats: Array, before: int, after: int) -> Array:
    """A window around each beat, with NaN beyond the signal's ends."""
    index = beats[:, None] + np.arange(-before, after + 1)
    windows = signal.take(index, axis=0, mode="clip")
    windows[(index < 0) | (index >= len(signal))] = np.nan
    return windows
