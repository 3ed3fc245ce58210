"""The per-beat table."""

import warnings

import numpy as np
import pandas as pd

from ecglib._errors import InputWarning
from ecglib.methods.angles import _steepest, fit_triangles, normalize_amplitude, qrs_angles
from ecglib.preprocess._arrays import Array, check_record, samples, windows
from ecglib.preprocess._prepare import beat_table, run_steps
from ecglib.record import Record, _limb_recipes

_VALUES = (
    *("r_uv", "st_uv", "t_uv", "qrs_ms", "up_slope", "down_slope", "terminal_slope"),
    *("phi_r_deg", "phi_u_deg", "phi_d_deg"),
)


def measure(record: Record, normalize: bool = False) -> pd.DataFrame:
    """Measure every beat in every lead (lessons 01 and 02)."""
    check_record(record)
    prepared = run_steps(record, None, _limb_recipes(record.leads))
    fs, shape = record.fs, prepared.reason.shape
    if not len(prepared.beats):
        warnings.warn(
            "No heartbeat was found, so the table is empty. Plot the record, and check that it "
            "is an ECG, that it is in µV and that fs is right.",
            InputWarning,
            stacklevel=2,
        )
    values = {name: np.full(shape, np.nan) for name in _VALUES}
    whole = prepared.reason == ""
    partly = whole | (prepared.reason == "QS complex") | (prepared.reason == "R wave changed")
    for i, lead in enumerate(prepared.record.leads):
        signal = prepared.record.signal_uv[:, i]
        marks = {
            name: np.where(partly[:, i], m[:, i], np.nan) for name, m in prepared.marks.items()
        }
        r = np.where(whole[:, i], marks["r"], np.nan)
        sides = fit_triangles(signal, fs, marks["r_start"], r, marks["r_stop"])
        up, down, chord = (sides[f"{side}_slope"] for side in ("up", "down", "chord"))
        found = {
            "r_uv": _level(signal, r, 0),
            "st_uv": _level(signal, marks["qrs_off"] + samples(60, fs), samples(10, fs)),
            "t_uv": _level(signal, marks["t_peak"], samples(10, fs)),
            "qrs_ms": (marks["qrs_off"] - marks["qrs_on"]) * 1000 / fs,
            "up_slope": up,
            "down_slope": down,
            **dict(zip(_VALUES[-3:], qrs_angles(up, down, chord), strict=True)),
        }
        if lead in ("V1", "V2", "V3"):
            found["terminal_slope"] = _steepest(signal, fs, marks["r_stop"], marks["qrs_off"], 1)[1]
        for name, column in found.items():
            values[name][:, i] = column

    normal = prepared.normal.repeat(shape[1])
    table = beat_table(prepared, {"normal": normal, **values, "reason": prepared.reason})
    table.insert(1, "time_s", prepared.beats.repeat(shape[1]) / fs)
    return normalize_amplitude(table) if normalize else table


def _level(signal: Array, marks: Array, half: int) -> Array:
    """The mean of the samples within `half` of each mark."""
    level, known = np.full(len(marks), np.nan), ~np.isnan(marks)
    level[known] = windows(signal, marks[known].astype(int), half, half).mean(axis=-1)
    return level
