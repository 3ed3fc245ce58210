"""The last wave of a wide QRS complex.

In bundle branch block and paced beats, the signal can pause on a broad last wave. Taking that pause
for the end of the QRS would show a large ST shift that is not there. Unlike a shifted ST segment,
such a wave returns to the PR level early and quickly, and the signal then comes to rest.
"""

import numpy as np

from ecglib._arrays import Array, at, between, first, highest, samples
from ecglib._levels import st_level
from ecglib.preprocess._arrays import TINY, magnitude, usual_place, usual_rr
from ecglib.preprocess._state import State
from ecglib.preprocess._wavelet import wavelet_scale

_PR_MS = 20  # the PR level is the mean of this time before the onset

# Tuned on LUDB, MIT-BIH, the Chapman ECGs and stdb/324, with all leads, with two and with one.
_LONGEST_QRS_MS, _LONGEST_QRS_RR = 240, 0.5  # a wave that ends later is a T wave
# Over each of these ranges, the evidence rises from 0 to 2.
_WIDE_QRS_MS = (110, 150)  # a wide complex has 120 ms or more, and the common bounds add about 10
_WAVE_MS = (20, 50)  # a brief tail hardly moves the ST level
_LEAST_UV, _LEAST_QRS_SHARE = 100, 0.1  # the smallest wave
_OVER_SHARE = 0.45  # a wave is over when its speed is down to this share of its highest,
_REST_MS = 30  # and stays there, on average, for this long
_LEFT_SHARE = 0.4  # by then, at most this share of its size is left
# Its speed must be this share of the QRS's. The later it ends, the likelier it is part of ST or T.
_SPEED_SHARE, _AT_QRS_MS = (0.05, 0.25), (160, 240)
_EASY, _STRICT = 0.6, 1.5  # the evidence needed if most beats end as late, and if not

# Our choices. A QRS has a second possible end in two cases.
_DOUBTFUL = 0.8  # the evidence for a late wave is above this, but not enough
_JUMP_MS = 30  # or the end that was found is this far from its usual place
_UNCLEAR_UV = 100  # the end is unclear if the two give ST levels this far apart in some lead


def longest_qrs_ms(state: State) -> Array:
    """How long each beat's QRS may be. The faster the heart, the earlier its T wave ends."""
    rr_ms = np.diff(state.beats, append=np.inf) * 1000 / state.fs
    return np.minimum(_LONGEST_QRS_MS, _LONGEST_QRS_RR * usual_rr(rr_ms))


def late_wave(x: Array, on: Array, pause: Array, most_ms: Array, fs: float) -> tuple[Array, Array]:
    """Where a wave after the `pause` ends, and the evidence that it belongs to the QRS.

    `x` is leads × beats × samples. The evidence is 1 or more if every condition is met.
    """
    pr = (on[:, None] - np.arange(samples(_PR_MS, fs) + 1)).clip(0)
    x = x - np.take_along_axis(x, pr[None], axis=-1).mean(axis=-1, keepdims=True)
    size_uv, velocity = magnitude(x), wavelet_scale(x, fs, 3)
    speed = magnitude(velocity)
    returning = -(velocity * x).sum(axis=0) / (size_uv + TINY)  # the speed towards the PR level

    final = np.array(x.shape[-1] - 1)
    earliest = np.maximum(pause + samples(_WAVE_MS[0], fs), on + samples(_WIDE_QRS_MS[0], fs))
    latest = np.minimum(on + most_ms * fs / 1000, final)
    steepest = highest(returning, between(speed, earliest, latest))
    over = _OVER_SHARE * at(speed, steepest)
    end = first((speed < over[:, None]) & between(speed, steepest, final), final)
    resting = speed.mean(axis=-1, where=between(speed, end, end + samples(_REST_MS, fs)))

    wave_uv = _top(size_uv, pause, steepest)
    least_uv = np.maximum(_LEAST_UV, _LEAST_QRS_SHARE * _top(size_uv, on, pause))
    qrs_ms, wave_ms = (end - on) * 1000 / fs, (end - pause) * 1000 / fs
    least_share = np.interp(qrs_ms, _AT_QRS_MS, _SPEED_SHARE)
    conditions = [
        np.interp(qrs_ms, _WIDE_QRS_MS, (0, 2)),
        np.interp(wave_ms, _WAVE_MS, (0, 2)),
        wave_uv / least_uv,
        at(returning, steepest) / (least_share * _top(speed, on, pause)),
        over / (resting + TINY),
        _LEFT_SHARE * wave_uv / (at(size_uv, end) + TINY),
    ]
    return end, np.where((earliest <= steepest) & (end <= latest), np.min(conditions, axis=0), 0)


def settle_end(state: State, pause: Array, late_end: Array, evidence: Array) -> tuple[Array, Array]:
    """Choose each beat's QRS end so that it stays in place, and say where it is unclear."""
    # With one fixed threshold, a wave near it would come and go, and move the ST level with it.
    delays = np.where(evidence >= 1, late_end, pause) - state.beats
    typical_end = state.beats + (np.median(delays[state.normal]) if state.normal.any() else 0)
    is_typical = np.abs(late_end - typical_end) < np.abs(pause - typical_end)
    end = np.where(evidence >= np.where(is_typical, _EASY, _STRICT), late_end, pause)
    other_end = np.where(evidence > _DOUBTFUL, late_end, end)

    usual_end = usual_place(end, state)
    jumped = np.abs(end - usual_end) > samples(_JUMP_MS, state.fs)
    end = np.where(jumped, usual_end, end)
    return end, _st_differs(state, end, other_end)


def _st_differs(state: State, end: Array, other_end: Array) -> Array:
    """For each beat, whether it matters to the ST level which of two ends is the true one."""
    differs, beats = np.zeros(len(end), dtype=bool), np.flatnonzero(end != other_end)
    one, other = (st_level(state.signal, state.fs, mark[beats]) for mark in (end, other_end))
    differs[beats] = ((np.abs(one - other) > _UNCLEAR_UV) & state.usable[:, beats]).any(axis=0)
    return differs


def _top(values: Array, start: Array, stop: Array) -> Array:
    """The highest value between two indices, and never 0."""
    return values.max(axis=-1, where=between(values, start, stop), initial=TINY)
