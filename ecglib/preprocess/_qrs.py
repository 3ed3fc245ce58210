"""The Q, R and S waves, following one R wave through the recording."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ecglib._arrays import Array, at, between, blocks, first, highest, samples, windows
from ecglib.preprocess._bounds import HEAD_START_MS
from ecglib.preprocess._state import Code, State

# Our choices: what counts as a wave.
_WAVE_UV = 20  # a smaller deflection is none,
_WAVE_NOISES = 3  # nor is one under so many SDs of the PR segment,
_NOISE_HALF_MS = 12  # taken over twice this,
_NOISE_BEATS = 32  # as a median of so many beats
_MARGIN_MS = 2  # waves lie this far inside the QRS boundaries
_FALL_RATIO = 2  # a peak counts for at most so many times its fall, so a raised J point is no R
_NOTCH_WAVES = 2.5  # a dip is only a notch in R unless the signal then rises by so many least waves
_NOTCH_RISE_SHARE = 0.2  # and by this share of the dip,
_NOTCH_DEPTH_SHARE = 0.4  # and the dip is this share of R

# Our choices: how R is followed. The tests try them on real ST elevation.
_FIRST_BEATS = 15  # these decide which wave it is
_QS_DELAY_MS = 8  # where a QS complex would have had its r, after the onset
_CLOCK_BEATS = 31  # the usual place of the onset is a median over so many
_DRIFT_MS = 22  # a peak further than this from where R is expected is another wave
_FOLLOW_SHARE = 0.2  # each good beat moves the expected time this far towards its own


class _Complexes(NamedTuple):
    """Some beats' QRS complexes. Indices count from `start`."""

    start: Array  # per beat: a sample before every lead's onset
    delays: Array  # beats × samples: each sample's time on the clock by which R is followed
    x: Array  # leads × beats × samples
    lo: Array  # leads × beats: the first index at which a wave may lie
    hi: Array  # and the last
    least_uv: Array  # leads × 1: the smallest wave
    strength: Array  # like x: at each peak that is a wave, its size; elsewhere 0


def find_qrs_waves(state: State) -> tuple[dict[str, Array], Array]:
    """The marks, and a code for each lead and beat: NONE, R_CHANGED, QS or NO_TRIANGLE."""
    good = state.good
    marks = {name: np.full(good.shape, np.nan) for name in ("q", "r", "s", "r_start", "r_stop")}
    codes = np.zeros(good.shape, dtype=np.int8)
    clock = _clock(state)
    tracker = _Tracker(state, clock)
    for part in blocks(len(state.beats), _NOISE_BEATS):
        qrs = _complexes(state, clock, slice(None), part)
        x, lo, hi, least_uv = qrs.x, qrs.lo, qrs.hi, qrs.least_uv
        has_r = qrs.strength.max(axis=-1) > 0
        peak, followed = tracker.follow(qrs, good[:, part])

        final = x.shape[-1] - 1
        right = _foot(x, peak, hi, least_uv)
        left = final - _foot(x[..., ::-1], final - peak, final - lo, least_uv)
        r = highest(x, between(x, left + 1, right - 1) & (qrs.strength > 0))
        q = np.where(has_r, left, highest(-x, between(x, lo, hi)))
        q_depth = np.minimum(0, at(x, state.qrs_on[:, part] - qrs.start)) - at(x, q)
        # ST elevation can lift S above the baseline; it is a wave while the signal rises after it.
        rebound = np.where(between(x, right, hi), x, -np.inf).max(axis=-1) - at(x, right)
        for name, index, present in (
            ("r", r, has_r),
            ("r_start", left, has_r),
            ("r_stop", right, has_r),
            ("q", q, q_depth > least_uv),
            ("s", right, has_r & (rebound > least_uv)),
        ):
            marks[name][:, part] = np.where(present, qrs.start + index, np.nan)

        # A complex with no peak may still rise, straight into a raised ST segment. That is no QS.
        falls = -at(x, q) >= at(x, highest(x, between(x, lo, hi)))
        codes[:, part] = np.select(
            [has_r & followed, has_r, falls], [Code.NONE, Code.R_CHANGED, Code.QS], Code.NO_TRIANGLE
        )
    return marks, codes


def _clock(state: State) -> Array:
    """The moment in each beat from which R is timed: halfway between the onset and the centre.

    Ischemia moves either one. Noise moves the onset of single beats, so we take its usual place.
    """
    return state.beats + median_filter(state.onset - state.beats, _CLOCK_BEATS) / 2


def _complexes(state: State, clock: Array, leads: slice, beats: Array | slice) -> _Complexes:
    signal, fs = state.signal[leads], state.fs
    start, margin = state.onset[beats] - samples(HEAD_START_MS, fs), samples(_MARGIN_MS, fs)
    lo = np.maximum(state.qrs_on[leads, beats] + margin, state.spike_end[beats]) - start
    hi = state.qrs_off[leads, beats] - start - margin
    x = windows(signal, start, 0, hi.max() + margin)
    delays = (start - clock[beats])[:, None] + np.arange(x.shape[-1])

    half = samples(_NOISE_HALF_MS, fs)
    noise_uv = np.median(windows(signal, start, half, half).std(axis=-1), axis=-1)
    least_uv = np.maximum(_WAVE_UV, _WAVE_NOISES * noise_uv)[:, None]
    peak = between(x, lo + 1, hi - 1)
    peak[..., 1:-1] &= (x[..., 1:-1] > x[..., :-2]) & (x[..., 1:-1] >= x[..., 2:])
    inside = np.where(between(x, lo, hi), x, np.inf)
    lowest_later = np.minimum.accumulate(inside[..., ::-1], axis=-1)[..., ::-1]
    size = np.minimum(x, _FALL_RATIO * (x - lowest_later))
    strength = np.where(peak & (size > least_uv[..., None]), size, 0)
    return _Complexes(start, delays, x, lo, hi, least_uv, strength)


class _Tracker:
    """Remembers when each lead's R wave is expected, from one beat to the next."""

    def __init__(self, state: State, clock: Array) -> None:
        self.drift = _DRIFT_MS * state.fs / 1000
        leads = range(len(state.signal))
        self.initial = np.array([_first_delay(state, clock, lead) for lead in leads])
        self.expected = self.initial.copy()

    def follow(self, qrs: _Complexes, good: Array) -> tuple[Array, Array]:
        """The strongest peak near the expected time, and True; or the strongest of all."""
        peak, followed = qrs.strength.argmax(axis=-1), np.zeros(good.shape, dtype=bool)
        for beat, delays in enumerate(qrs.delays):
            strength = qrs.strength[:, beat]
            off = (delays - self.expected[:, None]) / self.drift
            near = strength * np.maximum(1 - off**2, 0)
            lost = ~near.any(axis=-1)
            if lost.any():  # a wave that faded while it drifted comes back where it began
                at_home = np.abs(delays - self.initial[lost, None]) < self.drift
                near[lost] = strength[lost] * at_home
            followed[:, beat] = found = near.any(axis=-1)
            peak[found, beat] = near.argmax(axis=-1)[found]
            steers = found & good[:, beat]
            self.expected += _FOLLOW_SHARE * steers * (delays[peak[:, beat]] - self.expected)
        return peak, followed


def _first_delay(state: State, clock: Array, lead: int) -> float:
    """When the strongest peak comes in a lead's first good beats."""
    beats = np.flatnonzero(state.good[lead])[:_FIRST_BEATS]
    if not len(beats):
        return 0.0
    qrs = _complexes(state, clock, slice(lead, lead + 1), beats)
    strength = qrs.strength[0]
    found = strength.any(axis=-1)
    if found.mean() >= 0.5:
        delays = (qrs.delays[:, 0] + strength.argmax(axis=-1))[found]
    else:  # a QS complex has lost its first wave, so a later peak is not that wave
        lost_r = state.qrs_on[lead, beats] + samples(_QS_DELAY_MS, state.fs)
        delays = qrs.delays[:, 0] + lost_r - qrs.start
    return float(np.quantile(delays, 0.5, method="lower"))


def _foot(x: Array, peak: Array, limit: Array, least_uv: Array) -> Array:
    """The lowest sample after the peak, up to the limit or the next wave. A notch is no wave."""
    span = between(x, peak + 1, limit)
    lowest = np.minimum.accumulate(np.where(span, x, np.inf), axis=-1)
    top = at(x, peak)[..., None]
    rise, dip = x - lowest, top - lowest
    next_wave = span & (x > 0) & (dip > _NOTCH_DEPTH_SHARE * top)
    next_wave &= (rise > _NOTCH_WAVES * least_uv[..., None]) & (rise > _NOTCH_RISE_SHARE * dip)
    return highest(-x, between(x, peak + 1, first(next_wave, limit)))
