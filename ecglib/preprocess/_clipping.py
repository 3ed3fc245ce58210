"""Where a lead is held at an amplifier's limit."""

import numpy as np

from ecglib._arrays import Array, samples, windows
from ecglib.preprocess._arrays import find_runs

# Our choices. A plateau is three or more equal samples; a rail is the lead's highest or lowest.
_PLATEAU_MS = 4  # the shortest plateau that counts: on a rail, with sharp corners
_OFF_RAIL_MS = 12  # the shortest elsewhere, with sharp corners
_ROUNDED_MS = 40  # the shortest on a rail, without them
_CORNER_UV = 20  # a corner is sharp if the signal drops by this within two samples,
_CORNER_COUNTS = 12  # and by so many of the converter's steps
_COUNT_UV = 10  # the largest step that a converter is taken to have
_COUNT_SAMPLES = 100_000  # the step is looked for in so many
_EXTREME_STEP_MS, _EXTREME_STEPS = 4, 40  # a limit is the extreme of so many steps on either side,
_OFF_CENTRE_UV = 100  # and this far from the lead's median,
_MEDIAN_STEP_MS = 20  # which is taken from samples this far apart
_HELD_MS, _MET_TIMES = 20, 3  # a limit is held this long, or met this often

# Our choices. A rail can also wobble by a few counts.
_WOBBLE_UV = 25
_FLAT_SHARE = 0.3  # a cut top varies by less than this share of what a rounded one would
_CUT_SHARE = 0.25  # at least this share of the peaks at that height look cut


def find_clipping(lead: Array, fs: float) -> Array:
    """For each sample, whether it is clipped."""
    clipped = _steady_limits(lead, fs)
    for near in (lead >= lead.max() - _WOBBLE_UV, lead <= lead.min() + _WOBBLE_UV):
        if _is_wobbly_rail(lead, near, fs):
            clipped |= near
    return clipped


def _is_wobbly_rail(lead: Array, near: Array, fs: float) -> bool:
    """Whether several of the peaks that come `near` the lead's extreme are cut off there."""
    runs = find_runs(near)
    runs = runs[runs[:, 1] - runs[:, 0] >= max(3, samples(_PLATEAU_MS, fs))]
    n_cut = 0
    for start, stop in runs:
        top, beside = lead[start:stop], lead.take([start - 2, stop + 1], mode="clip")
        drop_uv = np.abs(beside[:, None] - top).max(axis=1).min()
        rounded_uv = drop_uv * ((len(top) - 1) / (len(top) + 3)) ** 2  # the spread on a parabola
        n_cut += drop_uv > 2 * _WOBBLE_UV and np.ptp(top) < _FLAT_SHARE * rounded_uv
    return bool(n_cut >= max(_MET_TIMES, _CUT_SHARE * len(runs)))


def _steady_limits(lead: Array, fs: float) -> Array:
    runs = _cut_plateaus(lead, fs)
    if not len(runs):
        return np.zeros(len(lead), dtype=bool)
    level, step = lead[runs[:, 0]], samples(_EXTREME_STEP_MS, fs)
    around = windows(lead[::step], runs[:, 0] // step, _EXTREME_STEPS, _EXTREME_STEPS)
    limit = (level >= around.max(axis=-1)) | (level <= around.min(axis=-1))
    limit &= np.abs(level - np.median(lead[:: samples(_MEDIAN_STEP_MS, fs)])) > _OFF_CENTRE_UV

    # A few equal samples happen once in a while. A limit is held for long, or met again and again.
    levels, counts = np.unique(level[limit], return_counts=True)
    often = levels[counts >= _MET_TIMES]
    runs = runs[limit & ((_length_ms(runs, fs) >= _HELD_MS) | np.isin(level, often))]
    # Once a rail is known to clip, one sample on it is enough.
    clipped = np.isin(lead, np.intersect1d(often, [lead.min(), lead.max()]))
    for start, stop in runs:
        clipped[start:stop] = True
    return clipped


def _cut_plateaus(lead: Array, fs: float) -> Array:
    """Plateaus that look cut off, as opposed to a rounded peak in coarse steps."""
    same = lead[1:] == lead[:-1]
    runs = find_runs(same[1:] & same[:-1]) + [0, 2]
    runs = runs[runs[:, 1] - runs[:, 0] >= samples(_PLATEAU_MS, fs)]
    if not len(runs):
        return runs
    level, length_ms = lead[runs[:, 0]], _length_ms(runs, fs)
    steps = np.abs(np.diff(lead[:_COUNT_SAMPLES]))
    corner_uv = max(_CORNER_UV, _CORNER_COUNTS * steps[steps > 0].min(initial=_COUNT_UV))
    drops = np.abs(level[:, None] - lead.take(runs + [-2, 1], mode="clip"))
    sharp = drops.min(axis=1) > corner_uv
    rail = (level == lead.max()) | (level == lead.min())
    on_rail, off_rail = sharp | (length_ms >= _ROUNDED_MS), sharp & (length_ms >= _OFF_RAIL_MS)
    return runs[np.where(rail, on_rail, off_rail)]


def _length_ms(runs: Array, fs: float) -> Array:
    return (runs[:, 1] - runs[:, 0]) * 1000 / fs
