"""The Q, R and S waves, following one R wave through the recording."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import median_filter

from ecglib._arrays import Array, argmax_between, at, between, blocks, first, samples, windows
from ecglib.preprocess._bounds import EARLIEST_ONSET_MS
from ecglib.preprocess._helpers import is_peak, max_between
from ecglib.preprocess._state import Code, State

# Our choices: what counts as a wave.
_WAVE_UV, _WAVE_NOISES = 20, 3  # the smallest wave exceeds both 20 µV and 3 times the noise
_NOISE_HALF_MS = 12  # a beat's noise is the SD of 24 ms of its PR segment
_NOISE_BEATS = 32  # a lead's noise is the median over a block of this many beats
_MARGIN_MS = 2  # waves lie this far inside the QRS boundaries
_FALL_RATIO = 2  # a peak's size is at most this many times its fall, so a raised J point is not R
# A dip separates two waves if it passes all three of these limits. Otherwise it is a notch in R.
_NOTCH_DEPTH_SHARE = 0.4  # its depth, as a share of R's height
_NOTCH_RISE_SHARE = 0.2  # the rise after it, as a share of its depth
_NOTCH_RISE_WAVES = 2.5  # the rise after it, in units of the smallest wave

# Our choices: how R is followed. The tests try them on real ST elevation.
_FIRST_BEATS = 15  # this many good beats decide which wave is R
_QS_DELAY_MS = 8  # in a QS complex, the missing r is expected this long after the onset
_ONSET_BEATS = 31  # the usual place of the onset is a median over this many beats
_DRIFT_MS = 22  # a peak further than this from where R is expected is another wave
_FOLLOW_SHARE = 0.2  # each good beat moves the expected time this far towards its own


class _Complexes(NamedTuple):
    """Some beats' QRS complexes. Indices count from `start`."""

    start: Array  # per beat: a sample before every lead's onset
    delays: Array  # beats × samples: each sample's delay from its beat's reference time
    x: Array  # leads × beats × samples
    earliest: Array  # leads × beats: the first index at which a wave may lie
    latest: Array  # leads × beats: the last index at which a wave may lie
    least_uv: Array  # leads × 1: the smallest wave
    peak_uv: Array  # like x: at each peak that is a wave, its size; elsewhere 0


def find_qrs_waves(state: State) -> tuple[dict[str, Array], Array]:
    """The marks, and a code for each lead and beat: NONE, R_CHANGED, QS or NO_TRIANGLE."""
    good = state.good
    marks = {name: np.full(good.shape, np.nan) for name in ("q", "r", "s", "r_start", "r_stop")}
    codes = np.zeros(good.shape, dtype=np.int8)
    reference = _reference_times(state)
    tracker = _Tracker(state, reference)
    for part in blocks(len(state.beats), _NOISE_BEATS):
        qrs = _complexes(state, reference, slice(None), part)
        x, earliest, latest, least_uv = qrs.x, qrs.earliest, qrs.latest, qrs.least_uv
        has_r = qrs.peak_uv.max(axis=-1) > 0
        peak, followed = tracker.follow(qrs, good[:, part])

        # The R wave's start is found in the same way as its stop, with time reversed.
        final = x.shape[-1] - 1
        r_stop = _trough_after(x, peak, latest, least_uv)
        r_start = final - _trough_after(x[..., ::-1], final - peak, final - earliest, least_uv)
        r = argmax_between(np.where(qrs.peak_uv > 0, x, -np.inf), r_start + 1, r_stop - 1)
        q = np.where(has_r, r_start, argmax_between(-x, earliest, latest))
        onset_uv, q_uv = at(x, state.qrs_on[:, part] - qrs.start), at(x, q)
        has_q = np.minimum(0, onset_uv) - q_uv > least_uv
        # ST elevation can lift S above the baseline. It is still S if the signal rises after it.
        rise_uv = max_between(x, r_stop, latest, -np.inf) - at(x, r_stop)
        has_s = has_r & (rise_uv > least_uv)
        for name, index, present in (
            ("q", q, has_q),
            ("r", r, has_r),
            ("s", r_stop, has_s),
            ("r_start", r_start, has_r),
            ("r_stop", r_stop, has_r),
        ):
            marks[name][:, part] = np.where(present, qrs.start + index, np.nan)

        # A complex with no peak is a QS if it mainly falls. It may also rise into a raised ST.
        mainly_falls = -q_uv >= at(x, argmax_between(x, earliest, latest))
        code_with_r = np.where(followed, Code.NONE, Code.R_CHANGED)
        code_without_r = np.where(mainly_falls, Code.QS, Code.NO_TRIANGLE)
        codes[:, part] = np.where(has_r, code_with_r, code_without_r)
    return marks, codes


def _reference_times(state: State) -> Array:
    """The moment in each beat from which R is timed: halfway between the onset and the centre.

    Ischemia can move either one. Noise moves the onset of single beats, so we take its usual place.
    """
    return state.beats + median_filter(state.onset - state.beats, _ONSET_BEATS) / 2


def _complexes(state: State, reference: Array, leads: slice, beats: Array | slice) -> _Complexes:
    """Cut out these beats in these leads, and find the peaks that are large enough to be waves."""
    signal, fs, margin = state.signal[leads], state.fs, samples(_MARGIN_MS, state.fs)
    start = state.onset[beats] - samples(EARLIEST_ONSET_MS, fs)
    earliest = np.maximum(state.qrs_on[leads, beats] + margin, state.spike_end[beats]) - start
    latest = state.qrs_off[leads, beats] - start - margin
    x = windows(signal, start, 0, latest.max() + margin)
    delays = (start - reference[beats])[:, None] + np.arange(x.shape[-1])

    half = samples(_NOISE_HALF_MS, fs)
    noise_uv = np.median(windows(signal, start, half, half).std(axis=-1), axis=-1)
    least_uv = np.maximum(_WAVE_UV, _WAVE_NOISES * noise_uv)[:, None]
    inside = np.where(between(x, earliest, latest), x, np.inf)
    lowest_later = np.minimum.accumulate(inside[..., ::-1], axis=-1)[..., ::-1]
    size_uv = np.minimum(x, _FALL_RATIO * (x - lowest_later))
    is_wave = is_peak(x) & between(x, earliest + 1, latest - 1) & (size_uv > least_uv[..., None])
    return _Complexes(start, delays, x, earliest, latest, least_uv, np.where(is_wave, size_uv, 0))


class _Tracker:
    """Remembers at what delay each lead's R wave is expected, from one beat to the next."""

    def __init__(self, state: State, reference: Array) -> None:
        self.drift = _DRIFT_MS * state.fs / 1000
        leads = range(len(state.signal))
        self.initial = np.array([_first_delay(state, reference, lead) for lead in leads])
        self.expected = self.initial.copy()

    def follow(self, qrs: _Complexes, good: Array) -> tuple[Array, Array]:
        """Each R peak, and whether it is near its expected time. If not, it is the largest peak."""
        peak, followed = qrs.peak_uv.argmax(axis=-1), np.zeros(good.shape, dtype=bool)
        for beat, delays in enumerate(qrs.delays):
            peak_uv = qrs.peak_uv[:, beat]
            error = (delays - self.expected[:, None]) / self.drift
            score = peak_uv * np.maximum(1 - error**2, 0)
            lost = ~score.any(axis=-1)
            if lost.any():  # a wave that drifted and then vanished may return at its first delay
                near_initial = np.abs(delays - self.initial[lost, None]) < self.drift
                score[lost] = peak_uv[lost] * near_initial
            found = score.any(axis=-1)
            followed[:, beat] = found
            peak[found, beat] = score.argmax(axis=-1)[found]
            share = _FOLLOW_SHARE * (found & good[:, beat])
            self.expected += share * (delays[peak[:, beat]] - self.expected)
        return peak, followed


def _first_delay(state: State, reference: Array, lead: int) -> float:
    """The median delay of the largest peak in a lead's first good beats."""
    beats = np.flatnonzero(state.good[lead])[:_FIRST_BEATS]
    if not len(beats):
        return 0.0
    qrs = _complexes(state, reference, slice(lead, lead + 1), beats)
    peak_uv, start_delay = qrs.peak_uv[0], qrs.delays[:, 0]
    has_peak = peak_uv.any(axis=-1)
    if has_peak.mean() >= 0.5:
        delays = (start_delay + peak_uv.argmax(axis=-1))[has_peak]
    else:  # a QS complex lacks its first wave, so a late peak that grows must not be taken as R
        missing_r = state.qrs_on[lead, beats] + samples(_QS_DELAY_MS, state.fs)
        delays = start_delay + missing_r - qrs.start
    return float(np.quantile(delays, 0.5, method="lower"))


def _trough_after(x: Array, peak: Array, limit: Array, least_uv: Array) -> Array:
    """The lowest sample after the peak, up to the limit or the next wave. A notch is skipped."""
    span = between(x, peak + 1, limit)
    lowest_so_far = np.minimum.accumulate(np.where(span, x, np.inf), axis=-1)
    height = at(x, peak)[..., None]
    depth, rise = height - lowest_so_far, x - lowest_so_far
    next_wave = span & (x > 0) & (depth > _NOTCH_DEPTH_SHARE * height)
    next_wave &= rise > _NOTCH_RISE_SHARE * depth
    next_wave &= rise > _NOTCH_RISE_WAVES * least_uv[..., None]
    return argmax_between(-x, peak + 1, first(next_wave, limit))
