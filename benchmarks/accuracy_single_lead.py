"""Beats from one lead: in MIT-BIH, and in LUDB with the lead's own T waves grown tall.

python start.py run benchmarks/accuracy_single_lead.py    sleepecg is scored too if it is installed
"""

from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from accuracy import ludb_waves, pair, read_ludb, records, score_beats
from scipy.ndimage import gaussian_filter1d

from ecglib import Record, detect_beats
from ecglib.datasets import data_dir

TOLERANCE_S = 0.1  # tighter than for MIT-BIH, so that a T wave can't stand in for its QRS
SMOOTHING_S = 0.01  # what is added is smooth, or the noise on a small T wave would grow with it


def with_tall_t(path: Path, lead: str, heights: list[float]) -> tuple[list[Record], np.ndarray]:
    """The marked part of a lead, with its median T at each multiple of its QRS; and its beats."""
    record, qrs, t = read_ludb(path), ludb_waves(path, lead, "N"), ludb_waves(path, lead, "t")
    if len(qrs) < 3 or len(t) < 3:
        return [], np.array([])
    x, fs = record.lead(lead), record.fs
    smooth, waves = gaussian_filter1d(x, SMOOTHING_S * fs), np.zeros(len(x))
    for on, _, off in t:
        waves[on:off] = smooth[on:off] - np.linspace(smooth[on], smooth[off], off - on)
    qrs_uv = np.median([np.ptp(x[on:off]) for on, _, off in qrs])
    t_uv = np.median([np.abs(waves[on:off]).max() for on, _, off in t])

    notes = wfdb.rdann(str(path), lead.lower())
    beats = notes.sample[np.array(notes.symbol) == "N"]
    start, stop = max(beats[0] - round(0.2 * fs), 0), t[-1, 2]
    grown = [x + max(height * qrs_uv / t_uv - 1, 0) * waves for height in heights]
    return [Record(y[start:stop], fs, [lead]) for y in grown], beats[beats < stop] - start


def score_tall_t(
    paths: list[Path], lead: str, heights: list[float], detectors: dict[str, Callable]
) -> pd.DataFrame:
    """The percentage of records with every beat found and none added. Height 0 is as recorded."""
    rows = []
    for path in paths:
        grown, truth = with_tall_t(path, lead, heights)
        for height, record in zip(heights, grown, strict=False):
            for name, detect in detectors.items():
                found = detect(record)
                hits = len(pair(truth, found, TOLERANCE_S * record.fs)[0])
                rows.append((name, height, 100 * (hits == len(truth) == len(found))))
    table = pd.DataFrame(rows, columns=["detector", "height", "right"])
    right = table.pivot_table("right", "detector", "height")
    return right.assign(records=len(table) // right.size)


def sleepecg_beats(record: Record) -> np.ndarray:
    """It takes one lead, so it gets the first."""
    import sleepecg

    return sleepecg.detect_heartbeats(record.signal_uv[:, 0] / 1000, record.fs)


if __name__ == "__main__":
    mitdb, ludb = (records(data_dir() / name) for name in ("mitdb", "ludb"))
    if not (mitdb and ludb):
        raise SystemExit("Run `python start.py ecglib fetch mitdb` first, and the same for ludb.")
    detectors: dict[str, Callable] = {"ecglib": detect_beats}
    if find_spec("sleepecg"):
        detectors["sleepecg"] = sleepecg_beats
    for lead in ("I", "II", "V2", "V5"):
        print(f"\nLUDB, lead {lead}: records right, %, by the T wave's height over the QRS's")
        print(score_tall_t(ludb, lead, [0, 0.5, 1, 1.5, 2], detectors).round(0))
    for i in range(2):
        scores = {name: score_beats(mitdb, f, slice(i, i + 1)) for name, f in detectors.items()}
        print(f"\nMIT-BIH, lead {i + 1} alone\n{pd.DataFrame(scores).iloc[:3].round(2)}")
