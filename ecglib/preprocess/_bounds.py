"""Where the QRS complex begins and ends: first in all leads together, then in each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d

from ecglib._arrays import Array, between, first, last, samples, windows
from ecglib.preprocess._arrays import averaging_blocks, decimated, magnitude, usual_place
from ecglib.preprocess._late_wave import late_wave, longest_qrs_ms, settle_end
from ecglib.preprocess._pacing import blurred_spike
from ecglib.preprocess._state import State
from ecglib.preprocess._wavelet import wavelet_scale

# Our choices.
_RATE_HZ = 480  # faster recordings are thinned, but not below this
_WINDOW_MS = (170, 270)  # before and after a beat
_PAUSE_MS = 210  # the first calm stretch is looked for up to this long after a beat
_MARGIN_MS = 40  # the wavelets reach less far than this
_SHORTEST_QRS_MS = 20
HEAD_START_MS = 20  # no lead's onset is this much earlier than the common one; see `_ONSET`

# Tuned on LUDB. Speed is wavelet scale 2 over all leads, and a share is of the QRS's highest.
_CORE_MS = (-70, 110)  # the core of the QRS lies this near the beat,
_CORE_SPEED_SHARE = 0.25  # where the speed is above this
_CORE_COARSE_SHARE = 0.6  # and scale 4 above this
_SPEED_CAP_RATIO = 4  # a speed over so many times scale 4 is a pacing spike's
_QUIET_MS = 12  # a boundary is calm this long on either side; a wave's tip is calm for less
_ONSET_SPEED_SHARE, _END_SPEED_SHARE = 0.045, 0.08  # calm is below this,
_STILLEST_RATIO = 1.3  # plus so many times the speed at the stillest moment


class _Blend(NamedTuple):
    """How a lead's boundary follows from when it visibly moves, and from when it gets steep."""

    inward: int  # the direction from the common boundary into the QRS
    reach_ms: float
    visible_uv: float
    moves_weight: float
    steep_weight: float
    outward_s: float


# Fitted to the cardiologists' marks in LUDB.
_ONSET = _Blend(1, reach_ms=50, visible_uv=20, moves_weight=0.75, steep_weight=0.3, outward_s=0.018)
_END = _Blend(-1, reach_ms=40, visible_uv=40, moves_weight=0.5, steep_weight=0.3, outward_s=0.013)
_OUTSIDE_MS = 6  # the search starts this far outside the common boundary
_STEEP_SHARE = 0.2  # of the lead's steepest slope, on scale 3


def common_bounds(state: State) -> tuple[Array, Array, Array]:
    """Each beat's QRS onset and end in all usable leads, and whether that end is unclear."""
    onset, pause, late_end = np.zeros((3, len(state.beats)), dtype=np.int64)
    evidence = np.zeros(len(state.beats))
    longest_ms = longest_qrs_ms(state)
    step, usable = _step(state), state.usable
    rate = state.fs / step
    for part, x, origin in _averaged_beats(state):
        x *= usable[:, part, None]
        centre = samples(_WINDOW_MS[0], rate)
        final = centre + samples(_PAUSE_MS, rate)
        speed, coarse = (magnitude(wavelet_scale(x[..., : final + 1], rate, k)) for k in (2, 4))
        time_ms = (np.arange(final + 1) - centre) * 1000 / rate
        near = (time_ms > _CORE_MS[0]) & (time_ms < _CORE_MS[1])

        # The coarse scale hardly sees a pacing spike, and bridges the pause in a wide complex.
        coarse_top = (coarse * near).max(axis=-1, keepdims=True)
        top = np.minimum((speed * near).max(axis=-1, keepdims=True), _SPEED_CAP_RATIO * coarse_top)
        core = near & (coarse >= _CORE_COARSE_SHARE * coarse_top)
        core &= speed > _CORE_SPEED_SHARE * top

        # Go outward from the core. The onset is found as the end is, with time reversed.
        quiet = samples(_QUIET_MS, rate)
        busy = maximum_filter1d(speed, 2 * quiet + 1)
        back = _calm(busy[:, ::-1], final - first(core, centre), _ONSET_SPEED_SHARE * top, quiet)
        on = final - back
        off = _calm(busy, last(core, centre), _END_SPEED_SHARE * top, quiet)

        late_off, evidence[part] = late_wave(x, on, off, longest_ms[part], rate)
        onset[part] = np.floor(origin + step * on)
        pause[part], late_end[part] = np.ceil(origin + step * np.array([off, late_off]))
    return onset, *settle_end(state, pause, late_end, evidence)


def lead_bounds(state: State) -> tuple[Array, Array, Array]:
    """Each lead's own QRS onset and end, and for each beat where any pacing spike has faded.

    Going inward from a common boundary, a lead first leaves its level and then gets steep. Its
    mark is a blend of the two moments.
    """
    qrs_on, qrs_off = np.zeros((2, *state.faults.shape), dtype=np.int64)
    spike_bounds = np.zeros((2, len(state.beats)))
    fs, step, voters = state.fs, _step(state), state.voters
    rate = fs / step
    for part, x, origin in _averaged_beats(state):
        onset, end = state.onset[part], state.end[part]
        on, off = (np.round((mark - origin) / step).astype(int) for mark in (onset, end))
        x = x[..., : off.max() + samples(_MARGIN_MS, rate)]  # the rest would only cost time
        voting = x * voters[:, part, None]
        paced, *spike = blurred_spike(voting, on, off, rate)
        spike_bounds[:, part] = np.where(paced, origin + step * np.array(spike), -np.inf)
        slope = np.abs(wavelet_scale(x, rate, 3))
        steepest = (slope * between(slope, on, off)).max(axis=-1, keepdims=True)
        steep = slope > _STEEP_SHARE * steepest

        moves, climbs = _inward(x, steep, on, _ONSET, rate)
        qrs_on[:, part] = onset + np.round(step * (moves + climbs) - _ONSET.outward_s * fs)
        moves, climbs = _inward(x, steep, off, _END, rate)
        qrs_off[:, part] = end - np.round(step * (moves + climbs) - _END.outward_s * fs)

    # Noise can hide one beat's spike, so the neighbours decide. A paced QRS begins with its spike.
    spike_on, spike_end = (
        usual_place(mark, state).clip(0).astype(np.int64) for mark in spike_bounds
    )
    qrs_on = np.where(spike_on > 0, np.maximum(spike_on, state.onset), qrs_on)
    return qrs_on, np.maximum(qrs_off, qrs_on + samples(_SHORTEST_QRS_MS, fs) + 2), spike_end


def _step(state: State) -> int:
    return max(1, int(state.fs / _RATE_HZ))


def _averaged_beats(state: State) -> Iterator[tuple[slice, Array, Array]]:
    """Block by block: which beats, their averaged windows, and the sample where each starts."""
    step = _step(state)
    before, after = (samples(ms, state.fs / step) * step for ms in _WINDOW_MS)
    for part, near, weights in averaging_blocks(state.good):
        x = decimated(windows(state.signal, state.beats[near], before, after + step - 1), step)
        yield part, weights @ x, state.beats[part] - before + (step - 1) / 2


def _calm(busy: Array, start: Array, threshold: Array, quiet: int) -> Array:
    """Where the first quiet stretch after `start` begins.

    Quiet is relative to the stillest moment, so noise or a sloping ST segment can't put it off.
    """
    span = between(busy, start, np.array(busy.shape[-1] - 1 - 2 * quiet))
    stillest = np.where(span, busy, np.inf).min(axis=-1, keepdims=True)
    calm = span & (busy <= _STILLEST_RATIO * stillest + threshold)
    return np.maximum(first(calm, start) - quiet, start + 1)


def _inward(x: Array, steep: Array, edge: Array, blend: _Blend, rate: float) -> tuple[Array, Array]:
    """The samples until each lead has visibly moved, and until it is steep, times their weights."""
    reach = samples(blend.reach_ms, rate)
    path = blend.inward * (np.arange(-1, reach + 1) - samples(_OUTSIDE_MS, rate))
    index = (edge[:, None] + path).clip(0, x.shape[-1] - 1)
    x, steep = (values[:, np.arange(len(edge))[:, None], index] for values in (x, steep))
    level = x[..., :3].mean(axis=-1, keepdims=True)  # round the start of the search
    moved = np.abs(x - level) > blend.visible_uv
    moves, climbs = first(moved[..., 1:], reach), first(steep[..., 1:], reach)
    return blend.moves_weight * moves, blend.steep_weight * climbs
