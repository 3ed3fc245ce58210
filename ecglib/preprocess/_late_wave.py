"""The last wave of a wide QRS complex.

In bundle branch block and paced beats, the signal can pause on a broad last wave. Ending the QRS
at that pause would give a large, false ST shift. Unlike a shifted ST segment, such a wave returns
to the PR level early and quickly, and the signal then stays flat.
"""

import numpy as np

from ecglib._arrays import Array, argmax_between, at, between, first, samples
from ecglib._levels import st_level
from ecglib.preprocess._helpers import TINY, magnitude, max_between, usual_place, usual_rr
from ecglib.preprocess._state import State
from ecglib.preprocess._wavelet import wavelet_scale

_PR_MS = 20  # the PR level is the mean of this time before the onset

# Tuned on LUDB, MIT-BIH, the Chapman ECGs and stdb/324, with all leads, with two and with one.
_LONGEST_QRS_MS, _LONGEST_QRS_RR = 240, 0.5  # a wave that ends after either limit is a T wave
# A wide complex lasts 120 ms or more, and the common bounds add about 10 ms to that.
_WIDE_QRS_MS = (110, 150)  # over this range of QRS duration, the evidence rises from 0 to 2
_WAVE_MS = (20, 50)  # the same for the wave's duration, since a brief one hardly changes ST
_LEAST_UV, _LEAST_QRS_SHARE = 100, 0.1  # a late wave is larger than both
_ENDED_SHARE = 0.45  # a wave has ended when its speed falls to this share of its highest
_REST_MS = 30  # after the wave's end, the mean speed stays that low for this long
_REMAINING_SHARE = 0.4  # at the wave's end, at most this share of its size remains
# The wave's least speed, as a share of the QRS's highest. It rises with the QRS duration, because
# a wave that ends later is more likely to be part of ST or T.
_SPEED_SHARE, _AT_QRS_MS = (0.05, 0.25), (160, 240)
_EVIDENCE_IF_TYPICAL = 0.6  # the evidence that a late end needs if most beats end as late
_EVIDENCE_IF_UNUSUAL = 1.5  # the evidence that it needs otherwise

# Our choices.
_DOUBTFUL = 0.8  # a rejected late end with more evidence than this is still a possible end
_JUMP_MS = 30  # an end this far from its usual place is moved to that place
_UNCLEAR_UV = 100  # an end is unclear if a second possible end changes some lead's ST by this


def longest_qrs_ms(state: State) -> Array:
    """How long each beat's QRS may be. The faster the heart, the earlier its T wave ends."""
    rr_ms = np.diff(state.beats, append=np.inf) * 1000 / state.fs
    return np.minimum(_LONGEST_QRS_MS, _LONGEST_QRS_RR * usual_rr(rr_ms))


def late_wave(x: Array, on: Array, pause: Array, max_ms: Array, fs: float) -> tuple[Array, Array]:
    """Where a wave after the `pause` ends, and the evidence that it belongs to the QRS.

    `x` is leads × beats × samples, and `max_ms` is the longest that each QRS may be. Each
    condition gives a number that is 1 or more if it is met. The evidence is the lowest of these.
    """
    pr_samples = (on[:, None] - np.arange(samples(_PR_MS, fs) + 1)).clip(0)
    pr_level = np.take_along_axis(x, pr_samples[None], axis=-1).mean(axis=-1, keepdims=True)
    x = x - pr_level
    size_uv, velocity = magnitude(x), wavelet_scale(x, fs, 3)
    speed = magnitude(velocity)
    returning = -(velocity * x).sum(axis=0) / (size_uv + TINY)  # the speed towards the PR level

    # The wave ends where the signal slows down after its fastest return.
    final = x.shape[-1] - 1
    earliest = np.maximum(pause + samples(min(_WAVE_MS), fs), on + samples(min(_WIDE_QRS_MS), fs))
    latest = np.minimum(on + max_ms * fs / 1000, final)
    fastest = argmax_between(returning, earliest, latest)
    end_speed = _ENDED_SHARE * at(speed, fastest)
    end = first((speed < end_speed[:, None]) & between(speed, fastest, final), final)
    speed_after = speed.mean(axis=-1, where=between(speed, end, end + samples(_REST_MS, fs)))

    qrs_ms, wave_ms = (end - on) * 1000 / fs, (end - pause) * 1000 / fs
    qrs_uv, qrs_speed = max_between(size_uv, on, pause), max_between(speed, on, pause, TINY)
    wave_uv = max_between(size_uv, pause, fastest, TINY)
    least_speed = np.interp(qrs_ms, _AT_QRS_MS, _SPEED_SHARE) * qrs_speed
    conditions = [
        np.interp(qrs_ms, _WIDE_QRS_MS, (0, 2)),  # the complex is wide
        np.interp(wave_ms, _WAVE_MS, (0, 2)),  # the wave is long
        wave_uv / np.maximum(_LEAST_UV, _LEAST_QRS_SHARE * qrs_uv),  # the wave is large
        at(returning, fastest) / least_speed,  # it returns quickly
        _REMAINING_SHARE * wave_uv / (at(size_uv, end) + TINY),  # it returns most of the way
        end_speed / (speed_after + TINY),  # the signal then stays flat
    ]
    in_time = (earliest <= fastest) & (end <= latest)
    return end, np.where(in_time, np.min(conditions, axis=0), 0)


def choose_end(state: State, early: Array, late: Array, evidence: Array) -> tuple[Array, Array]:
    """Choose between each beat's early and late QRS end, and say where the choice is unclear."""
    # With one fixed threshold, a wave near it would count in some beats and not in others, and the
    # ST level would jump. So the threshold favours the end that is typical of the recording.
    delays = np.where(evidence >= 1, late, early) - state.beats
    typical_end = state.beats + (np.median(delays[state.normal]) if state.normal.any() else 0)
    late_is_typical = np.abs(late - typical_end) < np.abs(early - typical_end)
    needed = np.where(late_is_typical, _EVIDENCE_IF_TYPICAL, _EVIDENCE_IF_UNUSUAL)
    end = np.where(evidence >= needed, late, early)
    other_end = np.where(evidence > _DOUBTFUL, late, end)

    usual_end = usual_place(end, state)
    jumped = np.abs(end - usual_end) > samples(_JUMP_MS, state.fs)
    end = np.where(jumped, usual_end, end)
    return end, _st_differs(state, end, other_end)


def _st_differs(state: State, end: Array, other_end: Array) -> Array:
    """For each beat, whether the two ends give clearly different ST levels in a usable lead."""
    beats = np.flatnonzero(end != other_end)
    st_uv = st_level(state.signal, state.fs, end[beats])
    other_st_uv = st_level(state.signal, state.fs, other_end[beats])
    far_apart = np.abs(st_uv - other_st_uv) > _UNCLEAR_UV
    differs = np.zeros(len(end), dtype=bool)
    differs[beats] = (far_apart & state.usable[:, beats]).any(axis=0)
    return differs
