"""Whose heart it is: a person's, a rabbit's, or one too quick to measure.

A rabbit's ECG is much like ours played faster. So the steps need no second set of durations: they
are told a lower sampling rate, and see a human heart. Rate alone can't tell whose it is, but a
person's QRS keeps its length at any rate.
"""

import numpy as np
from numpy.linalg import norm
from scipy.ndimage import gaussian_filter1d

from ecglib._arrays import Array, samples, windows
from ecglib._errors import InputError
from ecglib.preprocess._arrays import TINY
from ecglib.preprocess._beats import find_beats
from ecglib.preprocess._checks import COARSE_FS_HZ
from ecglib.preprocess._pacing import cut_sharp_spikes

# Our choices.
HUMAN, RABBIT = 1.0, 0.4  # how long their waves last, as a share of ours
_RABBIT_BPM = (115, 380)
_RODENT_BPM = 240  # a rat's heart is seldom slower, even under anaesthesia
_PIECES, _PIECE_S = 4, 2.5  # the choice rests on so many pieces, spread over the recording
_FEWEST_BEATS = 3
_RR_QUANTILE = 0.7  # the rate is that of the longer intervals, which a false beat doesn't change
_BEAT_MS = 80  # the typical beat spans this on either side of its centre
_ALIKE_CORRELATION, _ALIKE_SHARE = 0.7, 0.5  # so many beats must resemble it; peaks of noise don't

# Tuned on LUDB, replayed as tachycardias and at a rabbit's speed.
_QRS_HALF_MS = 50
_FINE_SD_MS, _COARSE_SD_MS = 3, 8  # of two Gaussians
# `_breadth_ms` is about 28 in people and 7 in rabbits. The faster a heart, the likelier a rabbit's.
_RABBIT_BREADTH_MS, _AT_BPM = (11, 13.5), (130, 250)
_RODENT_BREADTH_MS = 14.5  # on the rabbit's time scale


def find_time_scale(signal: Array, fs: float) -> float:
    """RABBIT for a fast heart whose QRS is too short for a person's, else HUMAN."""
    if fs < COARSE_FS_HZ:
        return HUMAN
    signal = _excerpt(signal, fs)
    return RABBIT if _is_rabbit(signal, fs) and not _is_paced(signal, fs) else HUMAN


def _is_paced(signal: Array, fs: float) -> bool:
    """Whether pacing spikes passed for short complexes. A rabbit's sharp QRS may be cut too."""
    n_spikes = cut_sharp_spikes(signal, fs)
    if not n_spikes:
        return False
    n_beats = len(find_beats(signal, fs))
    slow = 60 * fs * n_beats / signal.shape[1] < _RABBIT_BPM[0]
    return (slow and n_spikes > n_beats / 2) or not _is_rabbit(signal, fs)


def _is_rabbit(signal: Array, fs: float) -> bool:
    beats = find_beats(signal, fs * RABBIT)
    if len(beats) < _FEWEST_BEATS:
        return False
    bpm = 60 * fs / np.quantile(np.diff(beats), _RR_QUANTILE)
    if bpm < _RABBIT_BPM[0]:
        return False
    rabbit = _breadth_ms(signal, fs, beats) < np.interp(bpm, _AT_BPM, _RABBIT_BREADTH_MS)
    if (rabbit and bpm > _RABBIT_BPM[1]) or (bpm > _RODENT_BPM and _is_rodent(signal, fs)):
        raise InputError(
            f"This heart is out of range: it beats at about {bpm:.0f} bpm with a very short QRS, "
            "as a rat's or a mouse's does. ecglib measures people, and rabbits up to "
            f"{_RABBIT_BPM[1]} bpm. For a rodent, use a tool made for them. For a person, check fs."
        )
    return bool(rabbit)


def _is_rodent(signal: Array, fs: float) -> bool:
    """A rodent is to a rabbit as a rabbit is to us, so the test is the same, one scale down."""
    beats = find_beats(signal, max(fs * RABBIT, COARSE_FS_HZ) * RABBIT)
    return (
        len(beats) >= _FEWEST_BEATS and _breadth_ms(signal, fs * RABBIT, beats) < _RODENT_BREADTH_MS
    )


def _excerpt(signal: Array, fs: float) -> Array:
    """A few seconds of the recording, so that the choice costs little."""
    width, length = round(_PIECE_S * fs), signal.shape[1]
    starts = np.linspace(0, length, 2 * _PIECES + 1)[1::2].astype(int) - width // 2
    pieces = [signal[:, at : at + width] for at in starts] if length > _PIECES * width else [signal]
    steps = np.hstack([np.diff(piece) for piece in pieces])  # summed again, they join smoothly
    return np.asarray(steps.cumsum(axis=1))


def _breadth_ms(signal: Array, fs: float, beats: Array) -> float:
    """How broad the typical QRS is, without finding its ends. Infinite if no beat is typical.

    It is the time that the QRS spends moving, times the share of its bends that outlast smoothing.
    Either alone is small in some people: one for a lone R wave, the other for a notched complex.
    """
    reach, half = samples(_BEAT_MS, fs), samples(_QRS_HALF_MS, fs)
    x, qrs = windows(signal, beats, reach, reach), slice(reach - half, reach + half)
    x = x - x.mean(axis=-1, keepdims=True)
    typical = np.median(x, axis=1, keepdims=True)
    likeness = (x * typical).sum(axis=-1) / (norm(x, axis=-1) * norm(typical, axis=-1) + TINY)
    repeating = (likeness > _ALIKE_CORRELATION).mean(axis=1) > _ALIKE_SHARE
    if not repeating.any():
        return np.inf
    fine, coarse = (
        gaussian_filter1d(typical[repeating, 0], sd_ms * fs / 1000, mode="nearest")
        for sd_ms in (_FINE_SD_MS, _COARSE_SD_MS)
    )
    speed = norm(np.diff(fine)[:, qrs], axis=0)
    moving_ms = speed.sum() ** 2 / (speed @ speed + TINY) * 1000 / fs
    fine_bend, coarse_bend = (norm(np.diff(y, 2)[:, qrs]) + TINY for y in (fine, coarse))
    return float(moving_ms * coarse_bend / fine_bend)
