"""Which beats can't be measured in which leads, and why."""

import numpy as np
from scipy.ndimage import median_filter

from ecglib._arrays import Array, blocks, samples, windows
from ecglib.preprocess._arrays import decimated, find_runs
from ecglib.preprocess._clipping import find_clipping
from ecglib.preprocess._state import Code, State

# Our choices. A beat needs its PR segment, its QRS and its T wave.
_BEFORE_MS, _AFTER_MS = 130, 600

# Our choices. Activity is the SD of the steps in a stretch; the QRS is in the middle stretch.
_STEP_MS, _STRETCH_STEPS, _STRETCHES = 10, 12, 5
_FLAT_UV = 15  # a lead that moves less during the QRS is flat
_USUAL_BEATS = 15  # the usual activity is a median over so many
_DROWNED_RATIO = 1.9  # a QRS must be this much more active than the quietest stretch
_BURST_RATIO = 5  # in a burst, even the quietest stretch is this much more active than usual,
_BURST_QRS_SHARE = 0.2  # and has this share of the QRS's activity


def find_faults(state: State) -> Array:
    """A code for each lead and beat: NONE, GAP, FLAT, SATURATED or NOISE."""
    faults = np.zeros((len(state.signal), len(state.beats)), dtype=np.int8)
    if not len(state.beats):
        return faults
    start = state.beats - samples(_BEFORE_MS, state.fs)
    stop = state.beats + samples(_AFTER_MS, state.fs)
    stop = np.minimum(stop, np.append(start[1:], state.length))
    for lead, codes in zip(state.signal, faults, strict=True):
        codes[:] = find_silence(lead, state)
        clipped = _overlaps(find_runs(find_clipping(lead, state.fs)), start, stop)
        codes[clipped & (codes != Code.FLAT)] = Code.SATURATED
    gaps = np.isnan(state.raw.signal_uv)
    if gaps.any():
        for missing, codes in zip(gaps.T, faults, strict=True):
            codes[_overlaps(find_runs(missing), start, stop)] = Code.GAP
    return faults


def find_silence(lead: Array, state: State) -> Array:
    """FLAT or NOISE for each beat that leaves no trace in this lead, else NONE."""
    n, step, middle = len(state.beats), samples(_STEP_MS, state.fs), _STRETCHES // 2
    half = step * _STRETCH_STEPS * _STRETCHES // 2
    size, activity = np.zeros(n), np.zeros((n, _STRETCHES))
    qrs_steps = np.zeros((n, _STRETCH_STEPS))
    for part in blocks(n, 1024):
        x = decimated(windows(lead, state.beats[part], half, half - 1), step)
        stretches = (-1, _STRETCHES, _STRETCH_STEPS)
        size[part] = np.ptp(x.reshape(stretches)[:, middle], axis=-1)
        steps = np.diff(x, prepend=x[:, :1]).reshape(stretches)
        activity[part], qrs_steps[part] = steps.std(axis=-1), steps[:, middle]
    usual = median_filter(activity, (_USUAL_BEATS, 1), mode="reflect")
    qrs, rest = usual[:, middle], usual.min(axis=1)
    burst = activity.min(axis=1) > np.maximum(_BURST_RATIO * rest, _BURST_QRS_SHARE * qrs)
    # In a fast, blunt rhythm no stretch is quiet. But noise also differs from beat to beat.
    change = (qrs_steps - np.roll(qrs_steps, 1, axis=0)).std(axis=-1) / np.sqrt(2)
    unrepeated = median_filter(change, _USUAL_BEATS, mode="reflect") if n > 1 else rest
    drowned = qrs < _DROWNED_RATIO * np.minimum(rest, unrepeated)
    return np.select([size < _FLAT_UV, drowned | burst], [Code.FLAT, Code.NOISE])


def _overlaps(runs: Array, start: Array, stop: Array) -> Array:
    """Whether any run reaches into each span."""
    return np.searchsorted(runs[:, 0], stop) > np.searchsorted(runs[:, 1], start, side="right")
