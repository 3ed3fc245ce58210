"""Which beats can't be measured in which leads, and why."""

import numpy as np

from ecglib.preprocess._arrays import Array, blocks, samples, windows
from ecglib.record import Record

#: Reasons by code. Where several hold, the first is given.
REASONS = ("", "gap", "flat", "saturated", "edge", "ectopic", "QS complex", "R wave changed")
GAP, FLAT, SATURATED, EDGE, ECTOPIC, QS, R_CHANGED = range(1, len(REASONS))

_FLAT_UV = 15


def find_faults(record: Record, signal: Array, beats: Array) -> Array:
    """A code for each lead and beat: 0, GAP, FLAT or SATURATED."""
    fs = record.fs
    faults = np.zeros((len(signal), len(beats)), dtype=np.int8)
    if not len(beats):
        return faults
    # A beat needs its PR segment, its QRS and its T wave.
    start = beats - samples(130, fs)
    stop = np.minimum(beats + samples(450, fs), np.append(start[1:], signal.shape[1]))
    missing = np.isnan(record.signal_uv)
    any_missing, half = missing.any(), samples(60, fs)
    for i, lead in enumerate(signal):
        faults[i, _overlaps(*_clipped_runs(lead, fs), start, stop)] = SATURATED
        for part in blocks(len(beats), 1024):
            flat = np.ptp(windows(lead, beats[part], half, half), axis=-1) < _FLAT_UV
            faults[i, part][flat] = FLAT
        if any_missing:
            faults[i, _overlaps(*_runs(missing[:, i]), start, stop)] = GAP
    return faults


def _runs(mask: Array) -> tuple[Array, Array]:
    """Where each run of True starts, and the sample after its end."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _overlaps(run_start: Array, run_stop: Array, start: Array, stop: Array) -> Array:
    return np.searchsorted(run_start, stop) > np.searchsorted(run_stop, start, side="right")


def _clipped_runs(lead: Array, fs: float) -> tuple[Array, Array]:
    """Plateaus that an amplifier made, as opposed to a rounded peak in coarse steps."""
    same = lead[1:] == lead[:-1]
    start, stop = _runs(same[1:] & same[:-1])
    stop = stop + 2
    keep = stop - start >= samples(4, fs)
    start, stop = start[keep], stop[keep]
    if not len(start):
        return start, stop
    level = lead[start]
    steps = np.abs(np.diff(lead[:100_000]))
    corner_uv = max(20, 12 * steps[steps > 0].min(initial=10))
    before = level - lead.take(start - 2, mode="clip")
    after = level - lead.take(stop + 1, mode="clip")
    cut_off = (before * after > 0) & (np.minimum(np.abs(before), np.abs(after)) > corner_uv)
    at_rail = ((level == lead.max()) | (level == lead.min())) & (stop - start >= samples(40, fs))
    keep = (cut_off | at_rail) & (np.abs(level - np.median(lead[:: samples(20, fs)])) > 100)
    return start[keep], stop[keep]
