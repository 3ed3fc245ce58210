"""How slopes and angles degrade under real noise.

    python start.py run benchmarks/accuracy_noise.py

Each noise of the MIT-BIH Noise Stress Test Database is added to the eight independent leads of
PTB's s0322lre, a different stretch to each lead. Every beat is compared with itself without it.
A sine wave in those leads stands for mains hum.
"""

import warnings

import numpy as np
import pandas as pd
import wfdb
from scipy.io import loadmat
from scipy.signal import resample_poly

import ecglib
from ecglib.datasets import data_dir, find_record
from ecglib.preprocess import remove_hum

NOISES = {"bw": "baseline wander", "ma": "muscle", "em": "electrode motion"}
LEADS = ["I", "II", "V1", "V2", "V3", "V4", "V5", "V6"]


def load_noise(name: str) -> np.ndarray:
    """The first channel, at 1 kHz, from the WFDB record or from a MATLAB export of it."""
    export = data_dir() / "nstdb" / f"{name.upper()}.mat"
    if export.exists():
        values = max(
            (v for v in loadmat(export).values() if isinstance(v, np.ndarray)), key=np.size
        )
        channel = (values if values.shape[0] < values.shape[1] else values.T)[0]
    else:
        channel = wfdb.rdrecord(str(find_record(f"nstdb/{name}"))).p_signal[:, 0]
    return resample_poly(channel - channel.mean(), 25, 9)


def compare(clean: pd.DataFrame, noisy: pd.DataFrame) -> dict[str, float]:
    """The share of beats still measured, and their median absolute errors."""
    both = pd.merge_asof(
        clean,
        noisy,
        on="time_s",
        by="lead",
        tolerance=0.1,
        direction="nearest",
        suffixes=("", "_n"),
    )
    both = both[both["reason"] == ""]
    kept = both[both["reason_n"] == ""]

    def error(name: str) -> pd.Series:
        return (kept[f"{name}_n"] - kept[name]).abs()

    return {
        "measured_%": 100 * len(kept) / len(both),
        "up_%": 100 * (error("up_slope") / kept["up_slope"]).median(),
        "down_%": 100 * (error("down_slope") / -kept["down_slope"]).median(),
        "phi_r_deg": error("phi_r_deg").median(),
        "phi_u_deg": error("phi_u_deg").median(),
        "phi_u_over_45_deg_%": 100 * (error("phi_u_deg") > 45).mean(),
        "st_uv": error("st_uv").median(),
    }


if __name__ == "__main__":
    record = ecglib.read(find_record("ptbdb/patient165/s0322lre")).select(LEADS)
    clean, rows = ecglib.measure(record), {}
    for name, label in NOISES.items():
        noise = load_noise(name)[: record.signal_uv.size].reshape(len(LEADS), -1).T
        noise = (noise - noise.mean(axis=0)) / noise.std(axis=0)
        for rms_uv in (25, 100, 400):
            noisy = ecglib.Record(record.signal_uv + rms_uv * noise, record.fs, LEADS)
            rows[label, f"{rms_uv} µV RMS"] = compare(clean, ecglib.measure(noisy))
    warnings.filterwarnings("ignore", "Mains hum")
    for hum_uv in (20, 100):
        hum = hum_uv * np.sin(2 * np.pi * 50 * record.time_s)[:, None]
        noisy = ecglib.Record(record.signal_uv + hum, record.fs, LEADS)
        rows["50 Hz hum", f"{hum_uv} µV"] = compare(clean, ecglib.measure(noisy))
    rows["50 Hz hum", "100 µV, removed"] = compare(clean, ecglib.measure(remove_hum(noisy)))
    print(pd.DataFrame(rows).T.round(2).to_string())
