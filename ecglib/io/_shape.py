"""Telling an ECG from other signals by its shape, where the names don't say."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from ecglib._arrays import samples, windows
from ecglib.io._checks import excerpt
from ecglib.io._time import ECG_RATES_HZ

# What makes a QRS. Set on leads of LUDB, PTB, MIT-BIH and QT, against pressure, pulse, breathing,
# noise and trigger signals.
_QRS_WIDTHS_S = (0.1, 0.03)  # a person's, and a small animal's
_ALIKE = 0.9  # median correlation of the beats with their template
_TALL = 5  # peak over the signal's median size, both in the QRS band
_STEEP = 0.4  # share of the wave's height that lies in the QRS band
_RETURNS = 0.4  # share of its height that it falls on both sides, as a step doesn't
_POINTED = 0.65  # width at 80% of its height over that at 20%; a square pulse has 1
# The correlation of two channels' activity in the QRS band. Set on the same signals.
_TOGETHER = 0.7  # a faint or noisy lead still has this with a clear one
_APART = 0.2  # no two clear leads of one heart had less
# A blunt lead shows no QRS. But it repeats with the beats, and unlike a pulse it starts with them.
_BEAT_MS = (100, 300)  # what is compared, before and after each QRS
_REPEATS, _REPEATING_SHARE = 0.8, 0.75  # so many beats have this correlation with their template
_SMOOTH_MS = 20  # the template is smoothed over this before its slope is taken
_SEGMENTS_MS = [(-85, -55), (-25, 25), (45, 75)]  # PR, QRS and ST
_OVER_PR, _OVER_ST = 4, 2  # its steepest slope in the QRS is so many times that in PR and ST,
_SWIFT = 0.3  # and this share of its steepest anywhere


class Verdict(NamedTuple):
    like_ecg: list[bool]  # it shows a QRS, or beats with a signal that does
    repeats: list[bool]  # it repeats with the heartbeat, as a pulse does too
    apart: bool  # some signals show a QRS, but not at the same times


def judge_shapes(signals: list[NDArray[np.float64]], fs: float) -> Verdict:
    nothing = Verdict([False] * len(signals), [False] * len(signals), False)
    if not ECG_RATES_HZ[0] <= fs <= ECG_RATES_HZ[1]:
        return nothing
    part = excerpt(min(map(len, signals)))
    centred = [_centred(values[part]) for values in signals]
    clear = [
        any(_has_qrs(sign * signal, fs, width) for width in _QRS_WIDTHS_S for sign in (1, -1))
        for signal in centred
    ]
    if not any(clear):
        return nothing
    activity = np.array([_activity(signal, _QRS_WIDTHS_S[0] * fs) for signal in centred])
    with_clear = activity @ activity[clear].T
    together = (with_clear > _TOGETHER).any(axis=1)
    pooled = activity[clear].sum(axis=0)
    beats = find_peaks(pooled, np.quantile(pooled, 0.99) / 2, distance=samples(_BEAT_MS[1], fs))[0]
    repeats, starts = np.array([_follows_beats(signal, beats, fs) for signal in centred]).T
    apart = bool((with_clear[clear] < _APART).any())
    return Verdict((together | repeats & starts).tolist(), repeats.tolist(), apart)


def _follows_beats(
    signal: NDArray[np.float64], beats: NDArray[np.intp], fs: float
) -> tuple[bool, bool]:
    """Whether the signal repeats with the beats, and whether it starts to move with their QRS."""
    before, after = (samples(ms, fs) for ms in _BEAT_MS)
    if len(beats) < 3:
        return False, False
    x = windows(signal, beats, before, after)
    x -= x.mean(axis=1, keepdims=True)
    template = np.median(x, axis=0)
    sizes = np.linalg.norm(x, axis=1) * np.linalg.norm(template)
    repeats = np.mean(x @ template > _REPEATS * sizes) > _REPEATING_SHARE
    slope = np.abs(np.gradient(uniform_filter1d(template, samples(_SMOOTH_MS, fs))))
    time_ms = np.arange(-before, after + 1) * 1000 / fs
    pr, qrs, st = (slope[(a <= time_ms) & (time_ms <= b)].max(initial=0) for a, b in _SEGMENTS_MS)
    return bool(repeats), bool(qrs > max(_OVER_PR * pr, _OVER_ST * st, _SWIFT * slope.max()))


def _centred(signal: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.nan_to_num(signal - (0 if np.isnan(signal).all() else np.nanmedian(signal)))


def _qrs_band(signal: NDArray[np.float64], width: float) -> NDArray[np.float64]:
    fine, coarse = (uniform_filter1d(signal, round(k * width) | 1) for k in (0.2, 1))
    return np.asarray(fine - coarse)


def _activity(signal: NDArray[np.float64], width: float) -> NDArray[np.float64]:
    """The size of the QRS band, scaled so that a dot product is a correlation."""
    size = uniform_filter1d(np.abs(_qrs_band(signal, width)), round(width) | 1)
    size -= size.mean()
    return np.asarray(size / (np.linalg.norm(size) or 1))


def _has_qrs(signal: NDArray[np.float64], fs: float, width_s: float) -> bool:
    """Whether a steep, pointed wave of one shape recurs about every second, or oftener."""
    near, far = (round(k * width_s * fs) for k in (0.8, 1.2))
    band = _qrs_band(signal, width_s * fs)
    peaks = find_peaks(band[far:-far], distance=0.8 * fs)[0] + far
    if len(peaks) < 2:
        return False
    around = peaks[:, None] + np.arange(-far, far + 1)
    beats, template = band[around], np.median(band[around], axis=0)
    sizes = np.linalg.norm(beats, axis=1) * np.linalg.norm(template)
    wave = np.median(signal[around] - signal[peaks, None], axis=0)[far - near : far + near + 1]
    fall = -max(wave[:near].min(), wave[near:].min())
    return bool(
        np.mean(beats @ template > _ALIKE * sizes) >= 0.5
        and np.median(band[peaks]) > _TALL * np.median(np.abs(band))
        and np.ptp(template) > _STEEP * np.ptp(wave)
        and fall > _RETURNS * np.ptp(wave)
        and np.sum(wave > -0.2 * fall) < _POINTED * np.sum(wave > -0.8 * fall)
    )
