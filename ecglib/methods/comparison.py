"""Every method's measurements in one table, for comparing the methods (lessons 07 and 09)."""

import warnings
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy.signal import resample_poly

from ecglib._errors import InputError, InputWarning
from ecglib._measure import measure
from ecglib.methods.angles import normalize_amplitude
from ecglib.methods.distribution_features import FEATURES, beat_features
from ecglib.methods.loops import INDEPENDENT_LEADS, measure_loops
from ecglib.methods.monitor import to_trends
from ecglib.methods.wavelet_hmm import align_beats, average_beats
from ecglib.preprocess import Prepared, detect_beats, normal_beats, prepare
from ecglib.record import Record, add_limb_leads

__all__ = ["join_tables", "measure_all", "qrs_averages"]

_BEATS = 10  # the beats in one average, as in the wavelet paper
_MAIN_INDICES = ["st_uv", "t_uv", "qrs_ms", "phi_u_deg"]
_OTHER_INDICES = ["phi_d_deg", "up_slope", "down_slope", "r_uv", "terminal_slope", "phi_r_deg"]
EVERY_INDEX = [*_MAIN_INDICES, "steady_phi_u_deg", *_OTHER_INDICES]

# Our choices.
_QRS_LEADS = ("V4", "III")  # V4 faces the anterior wall, and III the inferior wall
_GRID_HZ = 250  # the lowest rate of the course's data, so that one model serves all
_HALF_MS = 120  # an average reaches this far on each side of the beat
_SAME_BEAT_S = 0.1  # two tables' rows this close in time are one beat


def qrs_averages(record: Record | Prepared, *, leads: Sequence[str] = _QRS_LEADS) -> pd.DataFrame:
    """The mean of every 10 normal beats in each of `leads`, for the HMM (lessons 07 and 09).

    Any one of the leads will do, and limb leads are derived if they can be. A raw record's beats
    are found in these leads alone; a prepared record keeps its own.

    Returns
    -------
    DataFrame
        A row per average: ``time_s`` of its last beat, and for each lead 61 columns,
        ``wave_0.<lead>`` to ``wave_60.<lead>``, in µV. They span 120 ms on each side of the beat
        at 250 Hz, whatever the record's rate, so one model serves every record. A gap gives NaN.
    """
    full = record.record if isinstance(record, Prepared) else add_limb_leads(record)
    present = [lead for lead in leads if lead in full.leads]
    chosen = full.select(present or leads)  # if none is present, this raises a clear error
    if isinstance(record, Prepared):
        beats, normal = record.beats, record.normal
    else:
        beats = detect_beats(chosen)
        normal = normal_beats(chosen, beats)
    beats = align_beats(chosen.signal_uv, chosen.fs, beats[normal])
    slow = _resampled(chosen, _GRID_HZ)
    on_grid = np.minimum(np.round(beats * slow.fs / chosen.fs), len(slow.signal_uv) - 1)
    means = average_beats(
        slow.signal_uv, slow.fs, on_grid, before_ms=_HALF_MS, after_ms=_HALF_MS, count=_BEATS
    )
    names = [f"wave_{n}.{lead}" for n in range(means.shape[1]) for lead in present]
    table = pd.DataFrame(means.reshape(len(means), len(names)), columns=names)
    table.insert(0, "time_s", beats[_BEATS - 1 :: _BEATS] / chosen.fs)
    return table


def join_tables(
    measured: pd.DataFrame,
    loops: pd.DataFrame | None = None,
    features: pd.DataFrame | None = None,
    averages: pd.DataFrame | None = None,
    steady: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Set one recording's tables side by side, with a row per normal beat (lesson 07).

    Parameters
    ----------
    measured
        From `measure`. It gives ``time_s``, and ``st_uv``, ``t_uv``, ``qrs_ms`` and
        ``phi_u_deg`` as ``<index>.<lead>`` columns.
    loops
        From `measure_loops`, raw. It gives ``down_slope.VCG``, which is normalised here and so
        looks 7.5 s ahead.
    features, averages
        From `beat_features` and `qrs_averages`. Their columns keep their names. Their beat
        times may differ a little, so each row goes to the beat within 0.1 s of it, if any.
    steady
        From ``measure(record, steady=True)``. With it, the result has every index of `measured`,
        and the steady angle as ``steady_phi_u_deg.<lead>``.
    """
    indices = _MAIN_INDICES
    if steady is not None:
        measured = measured.assign(steady_phi_u_deg=steady["phi_u_deg"])
        indices = EVERY_INDEX
    joined = to_trends(measured, indices=indices)
    parts = []
    if loops is not None:
        vcg = normalize_amplitude(loops[loops["lead"] == "VCG"])
        parts.append(to_trends(vcg, indices=["down_slope"]))
    if features is not None:
        parts.append(features[["time_s", *FEATURES]])
    if averages is not None:
        parts.append(averages)
    for part in parts:
        joined = pd.merge_asof(
            joined, part, on="time_s", direction="nearest", tolerance=_SAME_BEAT_S
        )
    return joined


def measure_all(
    record: Record | Prepared,
    *,
    leads: Sequence[str] | None = None,
    fs: float | None = None,
    qrs_leads: Sequence[str] | None = _QRS_LEADS,
    every_index: bool = False,
) -> pd.DataFrame:
    """One recording's trends: `join_tables` of every method's table (lessons 07 and 09).

    A method whose leads are missing gives no columns.

    Parameters
    ----------
    leads, fs
        The leads to keep and a lower rate, to imitate a cheaper recorder. By default, no change.
    qrs_leads
        The leads of `qrs_averages`, or None for all.
    every_index
        Also give the slopes, R height, the other angles and the steady φU.
    """
    if leads is not None:
        record = record.select(leads)
    if fs is not None:
        signals = record.record if isinstance(record, Prepared) else record
        if not 100 <= fs <= signals.fs:
            raise InputError(f"fs is {fs}. Give a rate from 100 Hz to the record's {signals.fs:g}.")
        record = _resampled(signals, fs)
    with warnings.catch_warnings():
        if fs is not None:  # the caller asked for the low rate
            warnings.filterwarnings("ignore", "At .* Hz", InputWarning)
        prepared = prepare(record)
    if qrs_leads is None:
        qrs_leads = prepared.record.leads
    loops, features, averages = optional_tables(prepared, qrs_leads)
    steady = measure(prepared, steady=True) if every_index else None
    return join_tables(measure(prepared), loops, features, averages, steady)


def optional_tables(prepared: Prepared, qrs_leads: Sequence[str]) -> list[pd.DataFrame | None]:
    """The loops, the features and the averages. Each is None if its leads are missing."""
    have = set(prepared.record.leads)
    return [
        measure_loops(prepared) if have >= set(INDEPENDENT_LEADS) else None,
        beat_features(prepared) if have >= {"V1", "V4", "III"} else None,
        qrs_averages(prepared, leads=qrs_leads) if have & set(qrs_leads) else None,
    ]


def _resampled(record: Record, fs: float) -> Record:
    """The record at another rate. The anti-aliasing filter makes each gap a little wider."""
    ratio = Fraction(fs / record.fs).limit_denominator(1000)
    if ratio == 1:
        return record
    signal_uv = resample_poly(record.signal_uv, ratio.numerator, ratio.denominator, padtype="edge")
    fs = record.fs * ratio.numerator / ratio.denominator
    return Record(signal_uv, fs, record.leads, record.highpass_hz)
