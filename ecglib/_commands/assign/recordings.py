"""One student's recordings, the truth about each, and what the course's detectors make of it."""

import hashlib
import hmac
import io
import json
import warnings
from typing import Any

import edfio
import numpy as np
from scipy.signal import resample_poly

from ecglib._commands.assign import hard
from ecglib._commands.assign.sheets import Student
from ecglib._commands.workbook import Row
from ecglib._errors import InputWarning
from ecglib._measure import measure
from ecglib.methods.glrt import glrt, laplacian_sigma, to_1hz
from ecglib.methods.monitor import monitor, to_trends
from ecglib.record import Record
from ecglib.simulate import simulate_patient

ARTERIES = ("LAD", "RCA", "LCX")

# All our choices. Every file has the same length, rate and range, and so the same header.
_COUNT, LENGTH_S, _FS, _RANGE_UV = 5, 360, 500, 16_000
_CHANCES = {"occlusion": 1 / 2, "turn in bed": 1 / 6, "change of rate": 1 / 6, "nothing": 1 / 6}
_TURN_DEG, _FASTER_BPM = (10, 25), (15, 35)
_CALM_S = 60  # nothing happens this early
_WINDOW_S, _TRANSITION_S = 70, 20  # the GLRT paper's


def make_recordings(
    secret: bytes, student: Student, level: str = "standard"
) -> tuple[dict[str, bytes], list[Row]]:
    """The EDF files by name and the key's rows, in the order of the names."""
    # Without the secret, neither the source code nor a classmate's key tells anything of this.
    whose = student if level == "standard" else [*student, level]
    digest = hmac.digest(secret, json.dumps(whose).encode(), "sha256")
    rng = np.random.default_rng(int.from_bytes(digest))
    events: list[str] = []
    while not 0 < events.count("occlusion") < _COUNT:  # so that everyone meets both sorts
        events = rng.choice(list(_CHANCES), _COUNT, p=list(_CHANCES.values())).tolist()
    files, rows = {}, []
    for event in events:
        record, truth = _simulate(event, rng, level)
        content = _edf(record)
        name = f"ecg_{hashlib.sha256(content).hexdigest()[:10]}"
        files[f"{name}.edf"] = content
        rows.append({"recording": name, **truth, **_detect(record)})
    return dict(sorted(files.items())), sorted(rows, key=lambda row: row["recording"])


def _simulate(event: str, rng: np.random.Generator, level: str) -> tuple[Record, Row]:
    if level == "hard":
        whole, truth = hard.simulate(event == "occlusion", LENGTH_S, rng)
    else:
        whole, truth = _standard(event, rng)
    signal_uv = resample_poly(whole.signal_uv, _FS, round(whole.fs), padtype="edge")
    return Record(signal_uv[: LENGTH_S * _FS], _FS, whole.leads), truth


def _standard(event: str, rng: np.random.Generator) -> tuple[Record, Row]:
    """Every sort is made the same way. Where there is no occlusion, it comes after the end."""
    artery, seed = str(rng.choice(ARTERIES)), int.from_bytes(rng.bytes(16))
    options = {
        "posture_deg": (event == "turn in bed") * rng.choice([-1, 1]) * rng.uniform(*_TURN_DEG),
        "heart_rate_bpm": (event == "change of rate") * rng.uniform(*_FASTER_BPM),
        "deflation_s": LENGTH_S + 10,
        "recovery_s": 0,
        "varied": False,  # so that a secret makes the same files in every version
    }
    patient = simulate_patient(artery, seed, inflation_s=LENGTH_S + 5, **options)
    # The balloon goes up when a turn would have come, so that the time doesn't tell them apart.
    start_s = round(patient.confounder_s["occlusion"])
    if event == "occlusion":
        patient = simulate_patient(artery, seed, inflation_s=start_s, **options)
    truth = {
        "event": event,
        "true_onset_s": "" if event == "nothing" else start_s,
        "true_artery": artery if event == "occlusion" else "",
    }
    return patient.occlusion, truth


def _edf(record: Record) -> bytes:
    scale: dict[str, Any] = {"physical_dimension": "uV", "physical_range": (-_RANGE_UV, _RANGE_UV)}
    signals = [
        edfio.EdfSignal(record.lead(lead).clip(-_RANGE_UV, _RANGE_UV), _FS, label=lead, **scale)
        for lead in record.leads
    ]
    edfio.Edf(signals).write(file := io.BytesIO())
    return file.getvalue()


def _detect(record: Record) -> Row:
    """The monitor says whether, the GLRT on ST says when, and the pattern of ST says where."""
    # A warning, as of mains hum, is for the student: the instructor can do nothing about it.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        trends = to_trends(measure(record))
    alarms_s, time_s = monitor(trends), trends["time_s"]
    st_uv = trends.filter(like="st_uv.").rename(columns=lambda name: name.removeprefix("st_uv."))
    change_uv = st_uv[time_s > LENGTH_S - _CALM_S].median() - st_uv[time_s < _CALM_S].median()
    lead = change_uv.abs().idxmax()
    seconds, series = to_1hz(time_s, st_uv[lead])
    fit = glrt(series, laplacian_sigma(series[:_CALM_S]), _WINDOW_S, _TRANSITION_S)
    return {
        "monitor_occlusion": "yes" if len(alarms_s) else "no",
        "monitor_alarm_s": round(alarms_s[0]) if len(alarms_s) else "",
        "glrt_onset_s": round(
            seconds[np.nanargmax(fit.statistic)] + (_WINDOW_S - _TRANSITION_S) / 2
        ),
        "st_artery": hard.likeliest_artery(change_uv),
        "st_change_uv": round(change_uv[lead]),
    }
