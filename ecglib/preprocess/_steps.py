"""The steps of `prepare`, one at a time."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.preprocess._helpers import check_record
from ecglib.preprocess._prepare import (
    WAVE_MARKS,
    correct_baseline,
    initial_state,
    mark_waves,
    select_beats,
)
from ecglib.preprocess._state import State
from ecglib.record import Record


def detect_beats(record: Record) -> Array:
    """Find the heartbeats, from all leads together (lesson 01).

    Each lead gives an envelope of its 6 to 25 Hz band, scaled so that a typical beat is 1. The
    envelopes are averaged, with most weight on the leads that are cleanest at that moment, and
    the peaks are the beats. A low peak soon after a high one is a T wave. So is a tall one, if
    it is less sharp than the QRS and follows most beats. A pause is searched again with a lower
    threshold. For a rabbit, the band and all durations are scaled; see `prepare`.

    Returns
    -------
    ndarray of int
        One sample number per beat, at the centre of the QRS energy. That is near the R peak, but
        not on it: `delineate` finds each lead's own peak. Empty if there is no beat.

    Notes
    -----
    The papers don't name their detector; this one is ours.
    """
    check_record(record)
    return initial_state(record).beats


def normal_beats(record: Record, beats: ArrayLike) -> Array:
    """Separate the beats of the dominant rhythm from ectopic ones (lesson 01).

    A beat is normal if its QRS resembles a template made of the normal beats next to it. The
    template moves with the recording, so a beat that ischemia reshapes gradually stays normal.
    An early beat must match more closely, and one that is very early in a regular rhythm is
    ectopic whatever its shape. Flat, saturated or missing leads are left out of the comparison.

    Returns
    -------
    ndarray of bool
        One value per beat.

    Notes
    -----
    The papers cite Moody and Mark, "Development and evaluation of a 2-lead ECG analysis program";
    this simpler method is ours. Normal means usual for this recording: paced beats and bundle
    branch block count if they dominate, and so does a long run of ventricular rhythm. A very
    noisy beat is not normal. With fewer than 3 beats there is no comparison, and all are normal.
    """
    return _selected(record, beats).normal


def remove_baseline(record: Record, beats: ArrayLike) -> Record:
    """Subtract a cubic spline through the PR segments (lesson 01).

    Each normal beat gives a knot: the mean of the 20 ms that end 10 ms before the QRS onset
    common to all leads. The heart is electrically quiet there, so unlike a high-pass filter this
    does not change the ST level.

    Notes
    -----
    Ectopic beats give no knot, since they often start on a T wave. The baseline is straight
    across more than 3 s without a knot, and constant before the first knot and after the last.
    With no knot, it is the lead's median. Gaps stay NaN. Sharp pacing spikes are cut out.
    """
    state = _selected(record, beats)
    correct_baseline(state)
    return state.to_record()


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
        counts from 0. Marks are sample numbers, NaN where the wave is absent or the lead unusable,
        and for a QRS end that is unclear. The trough of a QS complex is ``q``. An S wave that ST
        elevation has lifted above the baseline is still ``s``.

    Notes
    -----
    After Martínez et al., "A wavelet-based ECG delineator: evaluation on standard databases": a
    boundary is where the transform becomes small, on scale 2 for the QRS and on scale 4 for T.
    Departures:

    - QRS boundaries come from all leads together. Each lead then adjusts them, by its level and
      its scale 3. Thresholds rise with the noise.
    - A pause on the last wave of a wide complex is not its end, and a pacing spike is not a wave.
    - Boundaries and T marks of a normal beat are found on its average with the normal beats
      within 3 of it. Q, R and S are found on the beat itself.
    - Peaks are extremes of the signal, not zero crossings of scale 1.
    - R is the wave that was tallest in the first beats, followed by its timing. Where that wave
      is gone, ``r`` is the tallest peak left, and `prepare` gives the reason "R wave changed".
    - The leads vote on which hump is T, and each T end is moved towards theirs. Scale 5 is not
      used, a biphasic T gets one peak, and a T that only rises or only falls gets no marks.
    - The P wave is not marked.
    """
    state = _selected(record, beats)
    correct_baseline(state)
    prepared = mark_waves(state)
    return prepared.table({name: prepared.marks[name] for name in WAVE_MARKS})


def _selected(record: Record, beats: ArrayLike) -> State:
    """The state after the caller's beats have been checked, and the normal ones selected."""
    check_record(record)
    state = initial_state(record, _checked_beats(beats, record))
    select_beats(state)
    return state


def _checked_beats(beats: ArrayLike, record: Record) -> Array:
    given, n = np.asarray(beats), len(record.signal_uv)
    if given.ndim != 1 or given.dtype.kind not in "iuf" or (given != np.round(given)).any():
        raise InputError(
            "beats must be a 1-D array of whole sample numbers, as detect_beats gives. "
            "Turn seconds into samples with np.round(time_s * record.fs)."
        )
    if ((given < 0) | (given >= n)).any():
        raise InputError(
            f"beats run from {given.min():g} to {given.max():g}, but the record has samples 0 to "
            f"{n - 1}. Detect the beats on this same record."
        )
    given = given.astype(np.int64)
    if (np.diff(given) <= 0).any():
        raise InputError("beats must rise, with no repeats. Pass np.unique(beats).")
    return given
