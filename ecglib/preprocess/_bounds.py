"""Where the QRS complex begins and ends: first in all leads together, then in each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglib._arrays import Array, between, first, last, samples, windows
from ecglib.preprocess._helpers import (
    averaging_blocks,
    decimated,
    magnitude,
    max_between,
    usual_place,
)
from ecglib.preprocess._late_wave import choose_end, late_wave, longest_qrs_ms
from ecglib.preprocess._pacing import blurred_spike
from ecglib.preprocess._state import State
from ecglib.preprocess._wavelet import wavelet_scale

# Our choices.
_RATE_HZ = 480  # faster recordings are decimated, but not below this
_BEFORE_MS, _AFTER_MS = 170, 270  # the window around a beat
_SEARCH_MS = 210  # the first quiet stretch is looked for up to this long after a beat
_MARGIN_MS = 40  # the wavelet filters reach less far than this
_SHORTEST_QRS_MS = 20
EARLIEST_ONSET_MS = 20  # a lead's onset is less than this before the common one; see `_ONSET`

# Tuned on LUDB. The speed is the magnitude of wavelet scale 2 over all leads, and the coarse speed
# is that of scale 4. The core is the fast middle of the QRS. A share is of the QRS's highest value.
_CORE_FROM_MS, _CORE_TO_MS = -70, 110  # where the core may lie, relative to the beat
_CORE_SPEED_SHARE = 0.25  # the lowest speed in the core
_CORE_COARSE_SHARE = 0.6  # the lowest coarse speed in the core
_SPEED_CAP_RATIO = 4  # a speed over this many times the coarse one comes from a pacing spike
_QUIET_MS = 12  # a quiet moment is slow for this long on either side, unlike the tip of a wave
_ONSET_SPEED_SHARE, _END_SPEED_SHARE = 0.045, 0.08  # the speed limit of a quiet moment
_SLOWEST_RATIO = 1.3  # that limit is raised by this many times the beat's lowest speed


class _Rule(NamedTuple):
    """How a lead's own boundary follows from the common one.

    Going into the QRS, a lead first leaves its level and then becomes steep. The boundary moves
    inward by a weighted sum of those two delays, and outward by a constant.
    """

    inward: int  # the direction from the common boundary into the QRS
    reach_ms: float  # the longest delay
    moved_uv: float  # a lead has left its level when it is this far from it
    moved_weight: float
    steep_weight: float
    outward_s: float


# Fitted to the cardiologists' marks in LUDB.
_ONSET = _Rule(1, reach_ms=50, moved_uv=20, moved_weight=0.75, steep_weight=0.3, outward_s=0.018)
_END = _Rule(-1, reach_ms=40, moved_uv=40, moved_weight=0.5, steep_weight=0.3, outward_s=0.013)
_OUTSIDE_MS = 6  # the delays count from this far outside the common boundary
_STEEP_SHARE = 0.2  # a lead is steep above this share of its steepest slope, on scale 3


def common_bounds(state: State) -> tuple[Array, Array, Array]:
    """Each beat's QRS onset and end in all usable leads, and whether that end is unclear."""
    onset, early_end, late_end = np.zeros((3, len(state.beats)), dtype=np.int64)
    evidence = np.zeros(len(state.beats))
    longest_ms, stride, usable = longest_qrs_ms(state), _stride(state), state.usable
    rate = state.fs / stride
    for part, x, origin in _averaged_beats(state):
        x *= usable[:, part, None]
        on, off = _quiet_bounds(x, rate)
        late_off, evidence[part] = late_wave(x, on, off, longest_ms[part], rate)
        onset[part] = np.floor(origin + stride * on)
        early_end[part] = np.ceil(origin + stride * off)
        late_end[part] = np.ceil(origin + stride * late_off)
    end, unclear = choose_end(state, early_end, late_end, evidence)
    return onset, end, unclear


def lead_bounds(state: State) -> tuple[Array, Array, Array]:
    """Each lead's own QRS onset and end, and for each beat where any pacing spike ends."""
    qrs_on, qrs_off = np.zeros((2, *state.faults.shape), dtype=np.int64)
    spike_on, spike_end = np.zeros((2, len(state.beats)))
    fs, stride, voters = state.fs, _stride(state), state.voters
    rate = fs / stride
    for part, x, origin in _averaged_beats(state):
        onset, end = state.onset[part], state.end[part]
        on = np.round((onset - origin) / stride).astype(int)
        off = np.round((end - origin) / stride).astype(int)
        x = x[..., : off.max() + samples(_MARGIN_MS, rate)]  # the rest is not needed

        paced, start, stop = blurred_spike(x * voters[:, part, None], on, off, rate)
        spike_on[part] = np.where(paced, origin + stride * start, -np.inf)
        spike_end[part] = np.where(paced, origin + stride * stop, -np.inf)

        slope = np.abs(wavelet_scale(x, rate, 3))
        steep = slope > _STEEP_SHARE * max_between(slope, on, off)[..., None]
        delay = stride * _weighted_delay(x, steep, on, _ONSET, rate)
        qrs_on[:, part] = onset + np.round(delay - _ONSET.outward_s * fs)
        delay = stride * _weighted_delay(x, steep, off, _END, rate)
        qrs_off[:, part] = end - np.round(delay - _END.outward_s * fs)

    # Noise can hide one beat's spike, so the neighbours decide. With no spike, both marks become 0.
    spike_on = usual_place(spike_on, state).clip(0).astype(np.int64)
    spike_end = usual_place(spike_end, state).clip(0).astype(np.int64)
    # A paced QRS begins with its spike.
    qrs_on = np.where(spike_on > 0, np.maximum(spike_on, state.onset), qrs_on)
    qrs_off = np.maximum(qrs_off, qrs_on + samples(_SHORTEST_QRS_MS, fs) + 2)
    return qrs_on, qrs_off, spike_end


def _stride(state: State) -> int:
    return max(1, int(state.fs / _RATE_HZ))


def _averaged_beats(state: State) -> Iterator[tuple[slice, Array, Array]]:
    """Block by block: which beats, their averaged windows, and the sample where each starts."""
    stride = _stride(state)
    before = samples(_BEFORE_MS, state.fs / stride) * stride
    after = samples(_AFTER_MS, state.fs / stride) * stride + stride - 1
    for part, near, weights in averaging_blocks(state.good):
        x = decimated(windows(state.signal, state.beats[near], before, after), stride)
        origin = state.beats[part] - before + (stride - 1) / 2
        yield part, weights @ x, origin


def _quiet_bounds(x: Array, rate: float) -> tuple[Array, Array]:
    """In each beat's window, where the signal becomes quiet before and after the QRS's core."""
    centre = samples(_BEFORE_MS, rate)
    final = centre + samples(_SEARCH_MS, rate)
    speed = magnitude(wavelet_scale(x[..., : final + 1], rate, 2))
    coarse = magnitude(wavelet_scale(x[..., : final + 1], rate, 4))
    time_ms = (np.arange(final + 1) - centre) * 1000 / rate
    near = (time_ms > _CORE_FROM_MS) & (time_ms < _CORE_TO_MS)

    # The coarse speed stays low at a pacing spike, and high over the pause in a wide complex.
    top_coarse = (coarse * near).max(axis=-1, keepdims=True)
    top_speed = (speed * near).max(axis=-1, keepdims=True)
    top_speed = np.minimum(top_speed, _SPEED_CAP_RATIO * top_coarse)
    core = near & (coarse >= _CORE_COARSE_SHARE * top_coarse)
    core &= speed > _CORE_SPEED_SHARE * top_speed

    # Go outward from the core. The onset is found in the same way as the end, with time reversed.
    reach = samples(_QUIET_MS, rate)
    nearby_speed = maximum_filter1d(speed, 2 * reach + 1)
    core_on, core_off = first(core, centre), last(core, centre)
    onset_limit, end_limit = _ONSET_SPEED_SHARE * top_speed, _END_SPEED_SHARE * top_speed
    on = final - _first_quiet(nearby_speed[:, ::-1], final - core_on, onset_limit, reach)
    return on, _first_quiet(nearby_speed, core_off, end_limit, reach)


def _first_quiet(speed: Array, start: Array, limit: Array, reach: int) -> Array:
    """Where the first quiet stretch after `start` begins. `speed` is the highest within `reach`.

    The limit rises with the lowest speed, so that noise or a sloping ST segment can't delay it.
    """
    span = between(speed, start, speed.shape[-1] - 1 - 2 * reach)
    slowest = np.where(span, speed, np.inf).min(axis=-1, keepdims=True)
    quiet = span & (speed <= _SLOWEST_RATIO * slowest + limit)
    return np.maximum(first(quiet, start) - reach, start + 1)


def _weighted_delay(x: Array, steep: Array, boundary: Array, rule: _Rule, rate: float) -> Array:
    """The weighted sum of `_Rule`'s two delays, in samples of `x`, for each lead and beat."""
    reach = samples(rule.reach_ms, rate)
    # The path into the QRS has one extra sample in front, for the mean level at its start.
    path = rule.inward * (np.arange(-1, reach + 1) - samples(_OUTSIDE_MS, rate))
    index = (boundary[:, None] + path).clip(0, x.shape[-1] - 1)
    beat = np.arange(len(boundary))[:, None]
    x, steep = x[:, beat, index], steep[:, beat, index]
    moved = np.abs(x - x[..., :3].mean(axis=-1, keepdims=True)) > rule.moved_uv
    until_moved, until_steep = first(moved[..., 1:], reach), first(steep[..., 1:], reach)
    return rule.moved_weight * until_moved + rule.steep_weight * until_steep
