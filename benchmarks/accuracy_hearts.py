"""How often the pipeline tells a person, a rabbit and a rat apart.

    python start.py run benchmarks/accuracy_hearts.py

Each LUDB record is replayed at a random rate. Its QRS complexes keep their length for a human
tachycardia, and are shortened for the animals; the rest of each beat is squeezed to fit.
"""

from pathlib import Path

import numpy as np
import pandas as pd
from accuracy import ludb_waves, read_ludb, records
from scipy.signal import resample_poly

from ecglib import InputError, Record
from ecglib.datasets import data_dir
from ecglib.preprocess import prepare

# The range of bpm, and how many times faster the QRS is played.
HEARTS = {"person": ((120, 220), 1), "rabbit": ((130, 330), 2.4), "rat": ((280, 480), 5.3)}
FS, OVERSAMPLING, SECONDS = 1000, 3, 5
MARGIN_SAMPLES = 5  # round lead II's marks, for the leads whose QRS is longer


def replayed(record: Record, qrs: np.ndarray, bpm: float, speed: float) -> Record:
    bounds = qrs[:, [0, 2]] + [-MARGIN_SAMPLES, MARGIN_SAMPLES]
    onsets_s = np.arange(len(qrs)) * 60 / bpm
    lengths_s = np.minimum(np.diff(bounds)[:, 0] / record.fs / speed, 0.8 * 60 / bpm)
    time_s = np.arange(0, onsets_s[-1], 1 / (FS * OVERSAMPLING))
    source = np.interp(time_s, np.c_[onsets_s, onsets_s + lengths_s].ravel(), bounds.ravel())
    x = np.array([np.interp(source / record.fs, record.time_s, y) for y in record.signal_uv.T]).T
    x -= np.linspace(x[0], x[-1], len(x))  # so that it loops without a step
    looped = x[np.arange(SECONDS * FS * OVERSAMPLING) % len(x)]
    return Record(resample_poly(looped, 1, OVERSAMPLING), FS, record.leads)


def verdict(record: Record) -> str:
    try:
        return "person" if prepare(record).time_scale == 1 else "rabbit"
    except InputError:
        return "refused"


def score_hearts(paths: list[Path], seed: int = 0) -> pd.DataFrame:
    """For each kind of heart and choice of leads, how many records get each verdict."""
    rng, rows = np.random.default_rng(seed), []
    for path in paths:
        record, qrs = read_ludb(path).select(["I", "II", "V2", "V5"]), ludb_waves(path, "II", "N")
        for heart, (bpm, speed) in HEARTS.items():
            fast = replayed(record, qrs, rng.uniform(*bpm), speed)
            rows += [(heart, "II", verdict(fast.select("II"))), (heart, "four", verdict(fast))]
    table = pd.DataFrame(rows, columns=["heart", "leads", "verdict"])
    return pd.crosstab([table.heart, table.leads], table.verdict)


if __name__ == "__main__":
    if not (ludb := records(data_dir() / "ludb")):
        raise SystemExit("Run `python start.py ecglib fetch ludb` first.")
    print(score_hearts(ludb))
