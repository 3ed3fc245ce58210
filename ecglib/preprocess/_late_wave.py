"""The last wave of a wide QRS complex.

In bundle branch block and paced beats, the signal can pause on a broad last wave. Taking that pause
for the end of the QRS would show a large ST shift that is not there. Unlike a shifted ST segment,
such a wave returns to the PR level early and quickly, and the signal then comes to rest.
"""

import numpy as np
from numpy.linalg import norm

from ecglib._arrays import Array, at, between, first, highest, samples
from ecglib.preprocess._arrays import TINY, usual_rr
from ecglib.preprocess._state import State
from ecglib.preprocess._wavelet import wavelet_scale

_PR_MS = 20  # the PR level is the mean of this time before the onset

# Tuned on LUDB, MIT-BIH, the Chapman ECGs and stdb/324, with all leads, with two and with one.
_SHORTEST_QRS_MS = 130  # a wide complex has 120 ms or more, and the common bounds add about 10
_LONGEST_QRS_MS, _LONGEST_QRS_RR = 240, 0.5  # a wave that ends later is a T wave
_SHORTEST_WAVE_MS = 35  # a briefer tail hardly moves the ST level
_FLANK_MS = 15  # a wave is steepest about this long before its end
_LEAST_UV, _LEAST_QRS_SHARE = 100, 0.1  # the smallest wave
_OVER_SHARE = 0.45  # a wave is over when its speed is down to this share of its highest,
_REST_MS = 30  # and stays there, on average, for this long
_LEFT_SHARE = 0.4  # by then, at most this share of its size is left
# Its speed must be this share of the QRS's. The later it ends, the likelier it is part of ST or T.
_SPEED_SHARE, _AT_QRS_MS = (0.05, 0.25), (160, 240)


def longest_qrs_ms(state: State) -> Array:
    """How long each beat's QRS may be. The faster the heart, the earlier its T wave ends."""
    rr_ms = np.diff(state.beats, append=np.inf) * 1000 / state.fs
    return np.minimum(_LONGEST_QRS_MS, _LONGEST_QRS_RR * usual_rr(rr_ms))


def late_wave(x: Array, on: Array, pause: Array, most_ms: Array, fs: float) -> tuple[Array, Array]:
    """Where a wave after the `pause` ends, and the evidence that it belongs to the QRS.

    `x` is leads × beats × samples. The evidence is 1 or more if every condition is met.
    """
    x = x - x.mean(axis=-1, where=between(x[0], on - samples(_PR_MS, fs), on), keepdims=True)
    size_uv, velocity = norm(x, axis=0), wavelet_scale(x, fs, 3)
    speed = norm(velocity, axis=0)
    returning = -(velocity * x).sum(axis=0) / (size_uv + TINY)  # the speed towards the PR level

    final = np.array(x.shape[-1] - 1)
    earliest = np.maximum(
        pause + samples(_SHORTEST_WAVE_MS, fs), on + samples(_SHORTEST_QRS_MS, fs)
    )
    latest = np.minimum(on + most_ms * fs / 1000, final)
    steepest = highest(returning, between(speed, earliest - samples(_FLANK_MS, fs), latest))
    over = _OVER_SHARE * at(speed, steepest)
    end = first((speed < over[:, None]) & between(speed, steepest, final), final)
    resting = speed.mean(axis=-1, where=between(speed, end, end + samples(_REST_MS, fs)))

    wave_uv = _top(size_uv, pause, steepest)
    least_uv = np.maximum(_LEAST_UV, _LEAST_QRS_SHARE * _top(size_uv, on, pause))
    least_share = np.interp((end - on) * 1000 / fs, _AT_QRS_MS, _SPEED_SHARE)
    conditions = [
        wave_uv / least_uv,
        at(returning, steepest) / (least_share * _top(speed, on, pause)),
        over / (resting + TINY),
        _LEFT_SHARE * wave_uv / (at(size_uv, end) + TINY),
    ]
    return end, np.where((earliest <= end) & (end <= latest), np.min(conditions, axis=0), 0)


def _top(values: Array, start: Array, stop: Array) -> Array:
    """The highest value between two indices, and never 0."""
    return values.max(axis=-1, where=between(values, start, stop), initial=TINY)
