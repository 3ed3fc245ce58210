"""The steps put together."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecglib.preprocess import _quality as quality
from ecglib.preprocess._arrays import Array, bridged, check_record, checked_beats, samples
from ecglib.preprocess._baseline import subtract_baseline
from ecglib.preprocess._beats import find_beats
from ecglib.preprocess._bounds import find_bounds
from ecglib.preprocess._normal import find_normal
from ecglib.preprocess._qrs import find_qrs_waves
from ecglib.preprocess._t_wave import find_t_waves
from ecglib.record import Record, _limb_recipes

_MARKS = ("qrs_on", "q", "r", "s", "qrs_off", "t_on", "t_peak", "t_off")


@dataclass(frozen=True, eq=False, repr=False)
class Prepared:
    """A recording made ready to measure, as `prepare` returns it.

    Attributes
    ----------
    record
        The recording less its baseline, with the derivable limb leads added.
    beats
        One sample number per beat.
    normal
        Whether each beat belongs to the dominant rhythm.
    marks
        Beats × leads arrays of sample numbers, NaN where the wave is absent: ``qrs_on q r s
        qrs_off t_on t_peak t_off``, and ``r_start r_stop``, the feet of the R wave. The feet
        are Q and S, or the lowest samples where there is no Q or S; give them to
        `ecglib.methods.angles.fit_triangles` to get the slopes of `ecglib.measure`.
    reason
        Beats × leads: why the beat can't be measured in full, or ``""``.
    """

    record: Record
    beats: Array
    normal: Array
    marks: dict[str, Array]
    reason: Array

    def __repr__(self) -> str:
        return f"Prepared({len(self.beats)} beats, {self.normal.sum()} normal, {self.record})"


def prepare(record: Record) -> Prepared:
    """Find the beats, select the normal ones, remove the baseline and mark the waves (lesson 01).

    These are the signals and marks that `ecglib.measure` uses.
    """
    check_record(record)
    return run_steps(record, None, _limb_recipes(record.leads))


def remove_baseline(record: Record, beats: ArrayLike) -> Record:
    """Subtract a cubic spline through the PR segments (lesson 01).

    Each normal beat gives a knot: the mean of the 20 ms that end 4 ms before its QRS onset. The
    heart is electrically quiet there, so unlike a high-pass filter this leaves the ST level alone.

    Notes
    -----
    Ectopic beats give no knot, since they often start on a T wave. The baseline is straight
    across more than 3 s without a knot, and level before the first knot and after the last. A
    lead with no knot loses its median. Gaps stay NaN.
    """
    check_record(record)
    signal = bridged(record)
    _level(record, signal, checked_beats(beats, record))
    _reopen_gaps(signal, record)
    return Record(signal.T, record.fs, record.leads)


def delineate(record: Record, beats: ArrayLike) -> pd.DataFrame:
    """Mark the QRS complex and the T wave of every beat in every lead (lesson 01).

    Parameters
    ----------
    record
        The raw recording; the baseline is removed here.
    beats
        Sample numbers, from `detect_beats` or from an annotation file.

    Returns
    -------
    DataFrame
        A row per beat and lead: ``beat lead qrs_on q r s qrs_off t_on t_peak t_off``. ``beat``
        counts from 0. Marks are sample numbers, NaN where the wave is absent or the lead unusable.
        The trough of a QS complex is ``q``.
    """
    check_record(record)
    prepared = run_steps(record, checked_beats(beats, record), {})
    return beat_table(prepared, {name: prepared.marks[name] for name in _MARKS})


def beat_table(prepared: Prepared, columns: dict[str, Array]) -> pd.DataFrame:
    """Beats × leads arrays as a table with a row per beat and lead."""
    leads, n = prepared.record.leads, len(prepared.beats)
    table = {"beat": np.arange(n).repeat(len(leads)), "lead": np.tile(leads, n)}
    return pd.DataFrame(table | {name: values.ravel() for name, values in columns.items()})


def run_steps(
    record: Record, beats: Array | None, recipes: dict[str, dict[str, float]]
) -> Prepared:
    fs, signal = record.fs, bridged(record)
    if beats is None:
        beats = find_beats(signal, fs)
    faults, normal, onset, end = _level(record, signal, beats)

    sources = [[record.leads.index(name) for name in recipe] for recipe in recipes.values()]
    if recipes:
        weights = [np.array(list(recipe.values())) for recipe in recipes.values()]
        signal = np.vstack([signal, np.array(weights) @ signal[sources[0]]])
        faults = np.vstack([faults, *(faults[pair].max(axis=0) for pair in sources)])

    usable = faults == 0
    marks, changed = find_qrs_waves(signal, fs, beats, onset, end, usable & normal)
    marks |= find_t_waves(signal, fs, beats, onset, end, usable)
    marks |= {"qrs_on": onset, "qrs_off": end}
    n = signal.shape[1]
    marks = {
        name: np.where(usable & (marks[name] >= 0) & (marks[name] < n), marks[name], np.nan).T
        for name in (*_MARKS, "r_start", "r_stop")
    }
    edge = (onset < samples(24, fs)) | (end + samples(250, fs) >= n)
    code = np.select(
        [~usable, edge, ~normal, changed, np.isnan(marks["r"].T)],
        [faults, quality.EDGE, quality.ECTOPIC, quality.R_CHANGED, quality.QS],
    )

    _reopen_gaps(signal, record)
    for lead, pair in zip(signal[len(record.leads) :], sources, strict=True):
        lead[np.isnan(signal[pair[0]]) | np.isnan(signal[pair[1]])] = np.nan
    level = Record(signal.T, fs, [*record.leads, *recipes])
    return Prepared(level, beats, normal, marks, np.array(quality.REASONS, dtype=object)[code.T])


def _level(record: Record, signal: Array, beats: Array) -> tuple[Array, Array, Array, Array]:
    """Remove the baseline in place, and return what had to be found on the way."""
    faults = quality.find_faults(record, signal, beats)
    usable = faults == 0
    normal = find_normal(signal, record.fs, beats, usable)
    onset, end = find_bounds(signal, record.fs, beats, usable)
    subtract_baseline(signal, record.fs, onset, usable & normal)
    return faults, normal, onset, end


def _reopen_gaps(signal: Array, record: Record) -> None:
    missing = np.isnan(record.signal_uv)
    if missing.any():
        signal[: len(record.leads)][missing.T] = np.nan
