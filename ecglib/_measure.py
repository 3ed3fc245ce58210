"""The per-beat table."""

import numpy as np
import pandas as pd

from ecglib._errors import warn
from ecglib._levels import level, mean_level, st_level
from ecglib._triangles import fit_triangles, normalize_amplitude, qrs_angles, steepest
from ecglib.preprocess import Prepared, prepare
from ecglib.record import Record, filter_warning

_VALUES = (
    *("r_uv", "st_uv", "t_uv", "qrs_ms", "up_slope", "down_slope", "terminal_slope"),
    *("phi_r_deg", "phi_u_deg", "phi_d_deg"),
)


def measure(
    record: Record | Prepared, normalize: bool = False, *, steady: bool = False
) -> pd.DataFrame:
    """Measure every beat in every lead (lessons 01 and 02).

    Limb leads that are missing and derivable are added first. `ecglib.preprocess.prepare` gives
    the signals and marks behind the numbers.

    Parameters
    ----------
    record
        A raw recording, at 100 Hz or more. Below 240 Hz there is a warning. Or one that
        has been through `ecglib.preprocess.prepare`.
    normalize
        Pass the table through `ecglib.methods.angles.normalize_amplitude`, which changes slopes
        and angles only.
    steady
        Our variant, not the paper's, with far less resting noise in φU and φD. The triangle's
        chord is drawn between samples, on the beat smoothed at 40 Hz. Beats are not averaged, and
        no other measurement changes, though ``"no triangle"`` may be said of other beats.

    Returns
    -------
    DataFrame
        A row per beat and lead, in order of time:

        ``beat time_s lead normal``
            The beat's number from 0 and its time, the lead, and whether the beat is normal.
        ``r_uv st_uv t_uv``
            The R peak, the level 60 ms after J, and the T peak, all against the PR level. ST and
            T are means over 20 ms.
        ``qrs_ms``
            From this lead's QRS onset to its end, J.
        ``up_slope down_slope terminal_slope``
            In µV/ms, the steepest 8 ms from Q to R, from R to S, and from S to J. The lowest
            sample stands in for an absent Q or S. The terminal slope is NaN outside V1 to V3.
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
        If the recorder's filter distorts ST (see `Record`), or mains hum bends the slopes.

    Notes
    -----
    For a rabbit's heart, the 60, 20 and 8 ms above are 0.4 times as long; results are in true time.
    docs/pipeline.md explains each reason, and lists where the methods depart from the papers.
    """
    prepared = prepare(record)
    fs, shape, scale = prepared.record.fs, prepared.reason.shape, prepared.time_scale
    human_fs = fs * scale  # at this rate, windows that are meant for people suit this heart
    if not len(prepared.beats):
        warn(
            "No heartbeat was found, so the table is empty. Plot the record, and check that it "
            "is an ECG, that it is in µV and that fs is right."
        )
    elif message := filter_warning(prepared.record):
        warn(message)
    values = {name: np.full(shape, np.nan) for name in _VALUES}
    whole = prepared.reason == ""
    partly = prepared.sound
    for i, lead in enumerate(prepared.record.leads):
        signal = prepared.record.signal_uv[:, i]
        marks = {
            name: np.where(partly[:, i], m[:, i], np.nan) for name, m in prepared.marks.items()
        }
        corners = marks["r_start"], marks["r"], marks["r_stop"]
        sides = fit_triangles(signal, human_fs, *corners, steady=steady)
        up, down, chord = (
            sides[f"{side}_slope"].to_numpy() / scale for side in ("up", "down", "chord")
        )
        found = {
            "r_uv": level(signal, marks["r"]),
            "st_uv": st_level(signal, human_fs, marks["qrs_off"]),
            "t_uv": mean_level(signal, human_fs, marks["t_ref"]),
            "qrs_ms": (marks["qrs_off"] - marks["qrs_on"]) * 1000 / fs,
            "up_slope": up,
            "down_slope": down,
            **dict(zip(_VALUES[-3:], qrs_angles(up, down, chord), strict=True)),
        }
        if lead in ("V1", "V2", "V3"):
            _, terminal = steepest(signal, human_fs, marks["r_stop"], marks["qrs_off"], 1)
            found["terminal_slope"] = terminal / scale
        for name, column in found.items():
            values[name][:, i] = column

    # Noise can bend a small R wave so that its three lines enclose nothing.
    closed = np.minimum.reduce([values[name] for name in (*_VALUES[-3:], "up_slope")]) > 0
    closed &= values["down_slope"] < 0
    reason = np.where(whole & ~closed, "no triangle", prepared.reason)
    reason[partly & np.isnan(values["st_uv"] + values["t_uv"])] = "gap"
    for name in _VALUES:
        kept = name in ("st_uv", "t_uv", "qrs_ms")
        values[name][reason == "gap" if kept else reason != ""] = np.nan

    normal = prepared.normal.repeat(shape[1])
    table = prepared.table({"normal": normal, **values, "reason": reason})
    table.insert(1, "time_s", prepared.beats.repeat(shape[1]) / fs)
    return normalize_amplitude(table) if normalize else table
