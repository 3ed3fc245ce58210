"""The hard level: a mild occlusion or none, and nearly always a turn or a faster rate as well."""

from typing import Any

import numpy as np
import pandas as pd

from ecglib._commands.workbook import Row
from ecglib.papers import published
from ecglib.record import Record, add_limb_leads
from ecglib.simulate import Patient, simulate_patient

# All our choices.
_DISTURBANCES = {"turn in bed": 0.45, "change of rate": 0.2, "turn and rate": 0.25, "nothing": 0.1}
_TURN_DEG = (25, 45)
_FASTER_BPM = (15, 30)
_ONSET_S = (70, 220)
# The largest ST change that the occlusion causes in two minutes. A faster rate can cause 45 µV.
_MILD_UV = (80, 150)
_PROMPT_UV = 20  # the least that it causes in 30 s, so that the onset can be found
_TRIAL_REST_S = 20
_ST_MS = np.arange(50, 70)  # after the end of the QRS complex; 20 ms cancel the mains hum
_PR_MS = np.arange(-25, -5)  # before its start


def simulate(occluded: bool, length_s: int, rng: np.random.Generator) -> tuple[Record, Row]:
    """A recording and its truth. Only the time of the inflation depends on `occluded`."""
    artery = str(rng.choice(["LAD", "RCA", "LCX"]))
    seed = int.from_bytes(rng.bytes(16))
    while not is_fair(artery, seed):
        seed = int.from_bytes(rng.bytes(16))
    disturbance = str(rng.choice(list(_DISTURBANCES), p=list(_DISTURBANCES.values())))
    turn_deg = rng.choice([-1, 1]) * rng.uniform(*_TURN_DEG)
    faster_bpm = rng.uniform(*_FASTER_BPM)
    onset_s = round(rng.uniform(*_ONSET_S))
    patient = _patient(
        artery,
        seed,
        inflation_s=onset_s if occluded else length_s + 5,
        deflation_s=length_s + 10,
        posture_deg=turn_deg if "turn" in disturbance else 0,
        heart_rate_bpm=faster_bpm if "rate" in disturbance else 0,
    )
    truth = {
        "event": "occlusion" if occluded else disturbance,
        "true_onset_s": onset_s if occluded else "",
        "true_artery": artery if occluded else "",
        "level": "hard",
        "disturbance": disturbance,
        "disturbance_s": ""
        if disturbance == "nothing"
        else round(patient.confounder_s["occlusion"]),
    }
    return patient.occlusion, truth


def is_fair(artery: str, seed: int) -> bool:
    """Whether this patient's occlusion, with nothing else going on, is mild but can be read.

    It uses the simulator's own beat times, so a change to the pipeline can't change the choice.
    """
    trial = _patient(artery, seed, inflation_s=_TRIAL_REST_S, deflation_s=_TRIAL_REST_S + 130)
    st_uv = _true_st_uv(trial)
    change_uv = st_uv - st_uv.loc[:0].median()
    early_uv = change_uv.loc[25:35].median()
    late_uv = change_uv.loc[110:130].median()
    mild = _MILD_UV[0] <= late_uv.abs().max() <= _MILD_UV[1]
    prompt = early_uv.abs().max() >= _PROMPT_UV
    return bool(mild and prompt and likeliest_artery(late_uv) == artery)


def likeliest_artery(change_uv: pd.Series) -> str:
    """The artery whose median ST changes in STAFF III correlate best with these, by lead."""
    real = published("calibration").query("statistic == 'st_change_uv'")
    patterns = real.pivot(index="lead", columns="group", values="value")
    return str(patterns.corrwith(change_uv).idxmax())


def _patient(artery: str, seed: int, **options: Any) -> Patient:
    # `varied` is off so that a secret makes the same files in every version.
    return simulate_patient(artery, seed, recovery_s=0, varied=False, **options)


def _true_st_uv(patient: Patient) -> pd.DataFrame:
    """Beats × leads, indexed by the seconds since the inflation."""
    record = add_limb_leads(patient.occlusion)
    beats = patient.occlusion_beats.iloc[1:-1].query("not ectopic")

    def level_uv(mark_s: pd.Series, offsets_ms: np.ndarray) -> np.ndarray:
        time_s = mark_s.to_numpy()[:, None] + offsets_ms / 1000
        return record.signal_uv[np.round(time_s * record.fs).astype(int)].mean(axis=1)

    st_uv = level_uv(beats["end_s"], _ST_MS) - level_uv(beats["onset_s"], _PR_MS)
    return pd.DataFrame(st_uv, beats["time_s"] - patient.inflation_s, record.leads)
