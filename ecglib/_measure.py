"""The per-beat table."""

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib._errors import warn
from ecglib._levels import level, mean_level, st_level
from ecglib._triangles import fit_triangles, normalize_amplitude, qrs_angles, steepest
from ecglib.preprocess import Prepared, prepare
from ecglib.record import Record, filter_warning

# These columns keep their values in a beat whose R wave can't be measured. The others become NaN.
_WITHOUT_R_WAVE = ("st_uv", "t_uv", "qrs_ms")


def measure(
    record: Record | Prepared, normalize: bool = False, *, steady: bool = False
) -> pd.DataFrame:
    """Measure every beat in every lead (lessons 01 and 02).

    Limb leads that are missing and derivable are added first. `ecglib.preprocess.prepare` gives
    the signals and marks behind the numbers.

    Parameters
    ----------
    record
        A raw recording, or the result of `ecglib.preprocess.prepare`. It needs 100 Hz or more,
        and below 240 Hz there is a warning.
    normalize
        Pass the table through `ecglib.methods.angles.normalize_amplitude`, which changes slopes
        and angles only.
    steady
        Our variant, not the paper's, with far less resting noise in φU and φD. The triangle's
        chord is drawn between samples, on the beat smoothed at 40 Hz. Beats are not averaged, and
        no other measurement changes, though other beats may get ``"no triangle"``.

    Returns
    -------
    DataFrame
        A row per beat and lead, in order of time:

        ``beat time_s lead normal``
            The beat's number from 0 and its time, the lead, and whether the beat is normal.
        ``r_uv st_uv t_uv``
            The R peak, the level 60 ms after J, and the T peak, all relative to the PR level. ST
            and T are means over 20 ms.
        ``qrs_ms``
            From this lead's QRS onset to its end, J.
        ``up_slope down_slope terminal_slope``
            In µV/ms, the steepest 8 ms from Q to R, from R to S, and from S to J. The lowest
            sample replaces an absent Q or S. The terminal slope is NaN outside V1 to V3.
        ``phi_r_deg phi_u_deg phi_d_deg``
            The angles of the R wave's triangle.
        ``reason``
            ``""`` if all was measured. With ``"gap"``, ``"flat"``, ``"saturated"``, ``"noise"``,
            ``"edge"``, ``"ectopic"`` or ``"unclear QRS end"`` every value is NaN. With
            ``"QS complex"``, ``"R wave changed"`` or ``"no triangle"``, ST, T and QRS duration
            are kept.

    Warns
    -----
    InputWarning
        If the recorder's filter distorts ST (see `Record`), or mains hum distorts the slopes.

    Notes
    -----
    For a rabbit's heart, the 60, 20 and 8 ms above are 0.4 times as long; results are in true time.
    docs/pipeline.md explains each reason, and lists where the methods depart from the papers.
    """
    prepared = prepare(record)
    if not len(prepared.beats):
        warn(
            "No heartbeat was found, so the table is empty. Plot the record, and check that it "
            "is an ECG, that it is in µV and that fs is right."
        )
    elif message := filter_warning(prepared.record):
        warn(message)

    leads, sound = prepared.record.leads, prepared.sound
    per_lead = [_measure_lead(prepared, lead, sound[:, i], steady) for i, lead in enumerate(leads)]
    values = {name: np.column_stack([one[name] for one in per_lead]) for name in per_lead[0]}

    reason = prepared.reason.copy()  # beats × leads, like each of the values
    reason[(reason == "") & ~_is_triangle(values)] = "no triangle"
    reason[sound & np.isnan(values["st_uv"] + values["t_uv"])] = "gap"
    in_gap, has_reason = reason == "gap", reason != ""
    for name, column in values.items():
        column[in_gap if name in _WITHOUT_R_WAVE else has_reason] = np.nan

    normal = prepared.normal.repeat(len(leads))
    table = prepared.table({"normal": normal, **values, "reason": reason})
    table.insert(1, "time_s", prepared.beats.repeat(len(leads)) / prepared.record.fs)
    return normalize_amplitude(table) if normalize else table


def _measure_lead(prepared: Prepared, lead: str, sound: Array, steady: bool) -> dict[str, Array]:
    """One value per beat for each column of the table. To add a column, add it to the result."""
    signal, fs, scale = prepared.record.lead(lead), prepared.record.fs, prepared.time_scale
    human_fs = fs * scale  # at this rate, windows that are meant for people suit this heart
    i = prepared.record.leads.index(lead)
    marks = {name: np.where(sound, mark[:, i], np.nan) for name, mark in prepared.marks.items()}

    sides = fit_triangles(
        signal, human_fs, marks["r_start"], marks["r"], marks["r_stop"], steady=steady
    )
    up = sides["up_slope"].to_numpy() / scale
    down = sides["down_slope"].to_numpy() / scale
    chord = sides["chord_slope"].to_numpy() / scale
    phi_r, phi_u, phi_d = qrs_angles(up, down, chord)
    terminal = np.full(len(sound), np.nan)
    if lead in ("V1", "V2", "V3"):
        _, terminal = steepest(signal, human_fs, marks["r_stop"], marks["qrs_off"], sign=1)
    return {
        "r_uv": level(signal, marks["r"]),
        "st_uv": st_level(signal, human_fs, marks["qrs_off"]),
        "t_uv": mean_level(signal, human_fs, marks["t_ref"]),
        "qrs_ms": (marks["qrs_off"] - marks["qrs_on"]) * 1000 / fs,
        "up_slope": up,
        "down_slope": down,
        "terminal_slope": terminal / scale,
        "phi_r_deg": phi_r,
        "phi_u_deg": phi_u,
        "phi_d_deg": phi_d,
    }


def _is_triangle(values: dict[str, Array]) -> Array:
    """Whether the three lines enclose a triangle. On a small R wave, noise can prevent that."""
    peaked = (values["up_slope"] > 0) & (values["down_slope"] < 0)
    closed = (values["phi_r_deg"] > 0) & (values["phi_u_deg"] > 0) & (values["phi_d_deg"] > 0)
    return peaked & closed
