"""Which beats can't be measured in which leads, and why."""

import numpy as np
from scipy.ndimage import median_filter

from ecglib._arrays import Array, blocks, samples, windows
from ecglib.preprocess._clipping import find_clipping
from ecglib.preprocess._helpers import decimated, find_runs
from ecglib.preprocess._state import Code, State

# Our choices. A beat needs its PR segment, its QRS and its T wave.
_BEFORE_MS, _AFTER_MS = 130, 600

# Our choices. The signal around a beat is cut into 5 stretches of 12 steps of 10 ms, with the QRS
# in the middle stretch. A stretch's activity is the SD of its changes from step to step.
_STRETCHES, _STRETCH_STEPS, _STEP_MS = 5, 12, 10
_FLAT_UV = 15  # a lead that moves less during the QRS is flat
_USUAL_BEATS = 15  # the usual activity is a median over this many beats
_LEAST_QRS_RATIO = 1.9  # the usual QRS must be this many times as active as the noise
_BURST_RATIO = 5  # in a burst of noise, the quietest stretch is this many times as active as usual
_BURST_QRS_SHARE = 0.2  # in a burst, the quietest stretch also has this share of the QRS's activity


def find_faults(state: State) -> Array:
    """A code for each lead and beat: NONE, GAP, FLAT, SATURATED or NOISE."""
    faults = np.zeros((len(state.signal), len(state.beats)), dtype=np.int8)
    if not len(state.beats):
        return faults
    start = state.beats - samples(_BEFORE_MS, state.fs)
    stop = state.beats + samples(_AFTER_MS, state.fs)
    stop = np.minimum(stop, np.append(start[1:], state.length))
    for lead, codes in zip(state.signal, faults, strict=True):
        codes[:] = find_flat_or_noisy(lead, state)
        clipped = _any_in_span(find_clipping(lead, state.fs), start, stop)
        codes[clipped & (codes != Code.FLAT)] = Code.SATURATED
    gaps = np.isnan(state.raw.signal_uv)
    if gaps.any():
        for missing, codes in zip(gaps.T, faults, strict=True):
            codes[_any_in_span(missing, start, stop)] = Code.GAP
    return faults


def find_flat_or_noisy(lead: Array, state: State) -> Array:
    """FLAT or NOISE for each beat that can't be seen in this lead, else NONE."""
    n, stride, middle = len(state.beats), samples(_STEP_MS, state.fs), _STRETCHES // 2
    half = stride * _STRETCH_STEPS * _STRETCHES // 2
    by_stretch = (-1, _STRETCHES, _STRETCH_STEPS)
    qrs_uv, activity = np.zeros(n), np.zeros((n, _STRETCHES))
    qrs_changes = np.zeros((n, _STRETCH_STEPS))
    for part in blocks(n, 1024):
        x = decimated(windows(lead, state.beats[part], half, half - 1), stride)
        qrs_uv[part] = np.ptp(x.reshape(by_stretch)[:, middle], axis=-1)
        changes = np.diff(x, prepend=x[:, :1]).reshape(by_stretch)
        activity[part], qrs_changes[part] = changes.std(axis=-1), changes[:, middle]
    usual = median_filter(activity, (_USUAL_BEATS, 1), mode="reflect")
    usual_qrs, noise = usual[:, middle], usual.min(axis=1)
    burst = activity.min(axis=1) > np.maximum(_BURST_RATIO * noise, _BURST_QRS_SHARE * usual_qrs)
    if n > 1:
        # In a fast rhythm with wide waves no stretch is quiet, so `noise` is too high. A second
        # estimate is how much each QRS differs from the one before.
        difference = qrs_changes - np.roll(qrs_changes, 1, axis=0)
        beat_noise = difference.std(axis=-1) / np.sqrt(2)
        noise = np.minimum(noise, median_filter(beat_noise, _USUAL_BEATS, mode="reflect"))
    hidden = usual_qrs < _LEAST_QRS_RATIO * noise
    return np.select([qrs_uv < _FLAT_UV, hidden | burst], [Code.FLAT, Code.NOISE])


def _any_in_span(mask: Array, start: Array, stop: Array) -> Array:
    """Whether the mask has a True in each span of samples."""
    run_starts, run_stops = find_runs(mask)
    begun_before_stop = np.searchsorted(run_starts, stop)
    ended_before_start = np.searchsorted(run_stops, start, side="right")
    return begun_before_stop > ended_before_start
