"""Whether a heart is a person's, a rabbit's, or a rodent's, which is too fast to measure.

A rabbit's ECG is much like a person's played faster. So the steps need no second set of durations:
they are given a lower sampling rate, at which the waves have a person's lengths. The heart rate
alone does not show the species, but a person's QRS keeps its duration at any heart rate.
"""

import numpy as np
from numpy.linalg import norm
from scipy.ndimage import gaussian_filter1d

from ecglib._arrays import Array, samples, windows
from ecglib._errors import InputError
from ecglib.preprocess._beats import find_beats
from ecglib.preprocess._helpers import COARSE_FS_HZ, TINY
from ecglib.preprocess._pacing import cut_sharp_spikes

# Our choices.
HUMAN, RABBIT = 1.0, 0.4  # how long their waves last, relative to a person's
_RABBIT_LEAST_BPM, _RABBIT_MOST_BPM = 115, 380
_RODENT_BPM = 240  # a rat's heart is seldom slower, even under anaesthesia
_PIECES, _PIECE_S = 4, 2.5  # only these pieces are examined, spread over the recording
_FEWEST_BEATS = 3
_RR_QUANTILE = 0.7  # the rate comes from the longer intervals, which a false beat doesn't change
_BEAT_MS = 80  # the typical beat spans this on either side of its centre
_ALIKE_CORRELATION = 0.7  # a beat resembles the typical beat above this correlation
_ALIKE_SHARE = 0.5  # a lead is used if over this share of its beats resemble the typical beat

# Tuned on LUDB, replayed as tachycardias and at a rabbit's speed.
_QRS_HALF_MS = 50
_FINE_SD_MS, _COARSE_SD_MS = 3, 8  # of two Gaussian filters
# `_breadth_ms` is about 28 in people and 7 in rabbits. The limit between them rises with the heart
# rate, since a faster heart is more likely to be a rabbit's.
_RABBIT_BREADTH_MS, _AT_BPM = (11, 13.5), (130, 250)
_RODENT_BREADTH_MS = 14.5  # the limit between rabbits and rodents, on the rabbit's time scale


def find_time_scale(signal: Array, fs: float) -> float:
    """RABBIT for a fast heart whose QRS is too short for a person's, else HUMAN."""
    if fs < COARSE_FS_HZ:
        return HUMAN
    signal = _excerpt(signal, fs)
    return RABBIT if _is_rabbit(signal, fs) and not _is_paced(signal, fs) else HUMAN


def _is_paced(signal: Array, fs: float) -> bool:
    """Whether the short complexes were a person's pacing spikes. It cuts them out of `signal`."""
    n_spikes = cut_sharp_spikes(signal, fs)
    if not n_spikes:
        return False
    n_beats = len(find_beats(signal, fs))
    bpm = 60 * fs * n_beats / signal.shape[1]
    if bpm < _RABBIT_LEAST_BPM and n_spikes > n_beats / 2:
        return True
    # Some of a rabbit's sharp complexes may have been cut as spikes, so test what is left.
    return not _is_rabbit(signal, fs)


def _is_rabbit(signal: Array, fs: float) -> bool:
    """Whether the heart is fast and its QRS short. A rodent's heart is an error."""
    beats = find_beats(signal, fs * RABBIT)
    if len(beats) < _FEWEST_BEATS:
        return False
    bpm = 60 * fs / np.quantile(np.diff(beats), _RR_QUANTILE)
    if bpm < _RABBIT_LEAST_BPM:
        return False
    short_qrs = _breadth_ms(signal, fs, beats) < np.interp(bpm, _AT_BPM, _RABBIT_BREADTH_MS)
    if (short_qrs and bpm > _RABBIT_MOST_BPM) or (bpm > _RODENT_BPM and _is_rodent(signal, fs)):
        raise InputError(
            f"This heart is out of range: it beats at about {bpm:.0f} bpm with a very short QRS, "
            "as a rat's or a mouse's does. ecglib measures people, and rabbits up to "
            f"{_RABBIT_MOST_BPM} bpm. For a rodent, use a tool made for them. "
            "For a person, check fs."
        )
    return bool(short_qrs)


def _is_rodent(signal: Array, fs: float) -> bool:
    """The test for a short QRS again, after slowing the signal to a rabbit's time scale."""
    rabbit_fs = fs * RABBIT
    beats = find_beats(signal, max(rabbit_fs, COARSE_FS_HZ) * RABBIT)
    if len(beats) < _FEWEST_BEATS:
        return False
    return _breadth_ms(signal, rabbit_fs, beats) < _RODENT_BREADTH_MS


def _excerpt(signal: Array, fs: float) -> Array:
    """A copy of a few seconds of the recording, so that the choice takes little time."""
    width, length = round(_PIECE_S * fs), signal.shape[1]
    pieces = [signal]
    if length > _PIECES * width:
        centres = np.linspace(0, length, 2 * _PIECES + 1)[1::2].astype(int)
        pieces = [signal[:, start : start + width] for start in centres - width // 2]
    # Joining the differences and summing them again leaves no jump between two pieces.
    differences = np.hstack([np.diff(piece) for piece in pieces])
    return np.asarray(differences.cumsum(axis=1))


def _breadth_ms(signal: Array, fs: float, beats: Array) -> float:
    """How broad the typical QRS is, without finding its ends. Infinite if no beat is typical.

    It is the time for which the QRS moves, times the share of its second difference that is left
    after smoothing. One factor is not enough: in people, the first is small for a QRS that is only
    an R wave, and the second is small for a notched QRS.
    """
    reach, half = samples(_BEAT_MS, fs), samples(_QRS_HALF_MS, fs)
    x = windows(signal, beats, reach, reach)
    x = x - x.mean(axis=-1, keepdims=True)
    typical = np.median(x, axis=1, keepdims=True)
    correlation = (x * typical).sum(axis=-1) / (norm(x, axis=-1) * norm(typical, axis=-1) + TINY)
    leads = (correlation > _ALIKE_CORRELATION).mean(axis=1) > _ALIKE_SHARE
    if not leads.any():
        return np.inf
    fine = gaussian_filter1d(typical[leads, 0], _FINE_SD_MS * fs / 1000, mode="nearest")
    coarse = gaussian_filter1d(typical[leads, 0], _COARSE_SD_MS * fs / 1000, mode="nearest")
    qrs = slice(reach - half, reach + half)
    speed = norm(np.diff(fine)[:, qrs], axis=0)
    # (Σv)² / Σv² is n for a speed v that is constant for n samples and 0 elsewhere.
    moving_ms = speed.sum() ** 2 / (speed @ speed + TINY) * 1000 / fs
    fine_bend = norm(np.diff(fine, 2)[:, qrs]) + TINY
    coarse_bend = norm(np.diff(coarse, 2)[:, qrs]) + TINY
    return float(moving_ms * coarse_bend / fine_bend)
