"""Where a lead is held at an amplifier's limit."""

import numpy as np

from ecglib._arrays import Array, samples, windows
from ecglib.preprocess._helpers import find_runs

# Our choices. A plateau is three or more equal samples. A rail is the lead's highest or lowest
# value. A count is one step of the analogue-to-digital converter.
_PLATEAU_MS = 4  # the shortest clipped plateau on a rail, if its corners are sharp
_ROUNDED_MS = 40  # the shortest clipped plateau on a rail, if its corners are not sharp
_OFF_RAIL_MS = 12  # the shortest clipped plateau elsewhere, which must have sharp corners
_CORNER_UV, _CORNER_COUNTS = 20, 12  # a sharp corner drops by more than both within two samples
_COUNT_UV = 10  # a count is assumed to be at most this large
_COUNT_SAMPLES = 100_000  # the size of a count is estimated from this many samples
_EXTREME_STEP_MS, _EXTREME_STEPS = 4, 40  # a clipped plateau is the extreme of 160 ms on each side
_OFF_CENTRE_UV = 100  # a clipped plateau is at least this far from the lead's median
_MEDIAN_STEP_MS = 20  # the lead's median is taken from samples this far apart
_LONG_MS = 20  # a plateau of this length need not occur again to count as clipped
_OFTEN = 3  # a shorter plateau must occur this many times at one level

# Our choices. A rail may also be noisy, so that its samples are not equal.
_RAIL_NOISE_UV = 25  # the samples on a noisy rail are this near the lead's extreme
_FLAT_SHARE = 0.3  # a clipped top varies by under this share of what a rounded top would
_CLIPPED_SHARE = 0.25  # at least this share of the tops near a noisy rail look clipped


def find_clipping(lead: Array, fs: float) -> Array:
    """For each sample, whether it is clipped."""
    clipped = _on_clipped_plateaus(lead, fs)
    for near in (lead >= lead.max() - _RAIL_NOISE_UV, lead <= lead.min() + _RAIL_NOISE_UV):
        if _is_noisy_rail(lead, near, fs):
            clipped |= near
    return clipped


def _is_noisy_rail(lead: Array, near: Array, fs: float) -> bool:
    """Whether several of the peaks that come `near` the lead's extreme are cut off there."""
    starts, stops = find_runs(near)
    long = stops - starts >= max(3, samples(_PLATEAU_MS, fs))
    n_clipped = 0
    for start, stop in zip(starts[long], stops[long], strict=True):
        top, beside = lead[start:stop], lead.take([start - 2, stop + 1], mode="clip")
        drop_uv = np.abs(beside[:, None] - top).max(axis=1).min()
        # How much the top would vary if it were a parabola with the same drop.
        rounded_uv = drop_uv * ((len(top) - 1) / (len(top) + 3)) ** 2
        n_clipped += drop_uv > 2 * _RAIL_NOISE_UV and np.ptp(top) < _FLAT_SHARE * rounded_uv
    return bool(n_clipped >= max(_OFTEN, _CLIPPED_SHARE * long.sum()))


def _on_clipped_plateaus(lead: Array, fs: float) -> Array:
    """For each sample, whether it is held at a constant limit."""
    starts, stops = _cut_off_plateaus(lead, fs)
    if not len(starts):
        return np.zeros(len(lead), dtype=bool)
    level_uv, stride = lead[starts], samples(_EXTREME_STEP_MS, fs)
    around = windows(lead[::stride], starts // stride, _EXTREME_STEPS, _EXTREME_STEPS)
    median_uv = np.median(lead[:: samples(_MEDIAN_STEP_MS, fs)])
    extreme = (level_uv >= around.max(axis=-1)) | (level_uv <= around.min(axis=-1))
    extreme &= np.abs(level_uv - median_uv) > _OFF_CENTRE_UV

    # A few samples can be equal by chance. A true limit is held for long, or reached often.
    levels_uv, times_reached = np.unique(level_uv[extreme], return_counts=True)
    frequent_uv = levels_uv[times_reached >= _OFTEN]
    long = (stops - starts) * 1000 / fs >= _LONG_MS
    at_limit = extreme & (long | np.isin(level_uv, frequent_uv))
    # Once a rail is known to clip, a single sample on it counts as clipped.
    clipped = np.isin(lead, np.intersect1d(frequent_uv, [lead.min(), lead.max()]))
    for start, stop in zip(starts[at_limit], stops[at_limit], strict=True):
        clipped[start:stop] = True
    return clipped


def _cut_off_plateaus(lead: Array, fs: float) -> tuple[Array, Array]:
    """The starts and stops of plateaus, except rounded peaks that coarse counts have flattened."""
    same = lead[1:] == lead[:-1]
    starts, stops = find_runs(same[1:] & same[:-1])
    stops = stops + 2  # each True stands for a sample and the two after it
    long = stops - starts >= samples(_PLATEAU_MS, fs)
    starts, stops = starts[long], stops[long]
    if not len(starts):
        return starts, stops
    changes_uv = np.abs(np.diff(lead[:_COUNT_SAMPLES]))
    count_uv = changes_uv[changes_uv > 0].min(initial=_COUNT_UV)
    level_uv, length_ms = lead[starts], (stops - starts) * 1000 / fs
    drops_uv = np.abs(level_uv - lead.take([starts - 2, stops + 1], mode="clip"))
    sharp = drops_uv.min(axis=0) > max(_CORNER_UV, _CORNER_COUNTS * count_uv)
    on_rail = (level_uv == lead.max()) | (level_uv == lead.min())
    cut_off = sharp & (length_ms >= _OFF_RAIL_MS)
    cut_off |= on_rail & (sharp | (length_ms >= _ROUNDED_MS))
    return starts[cut_off], stops[cut_off]
