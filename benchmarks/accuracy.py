"""Accuracy of the pipeline against the expert marks of public databases.

    python start.py run benchmarks/accuracy.py beats    detection and normal-beat selection (mitdb)
    python start.py run benchmarks/accuracy.py waves    delineation (ludb)

It scores every record that the data folder (ECGLIB_DATA) holds; `ecglib fetch` gets them.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.optimize import linear_sum_assignment

import ecglib
from ecglib.datasets import data_dir
from ecglib.preprocess import normal_beats

TOLERANCE_S = 0.15
CLASSES = {"normal": "NLR", "ventricular": "VE", "supraventricular": "AaJS", "other": "BrFejn/fQ?"}
# In LUDB a wave is a peak symbol between two brackets: (mark, its peak, its place beside the peak).
WAVE_MARKS = [("qrs_on", "N", -1), ("qrs_off", "N", 1), ("t_peak", "t", 0), ("t_off", "t", 1)]


def pair(truth: np.ndarray, found: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Indices of the marks that match one to one within the tolerance."""
    both = np.sort(np.concatenate([truth, found]))
    cuts = both[1:][np.diff(both) > tolerance]  # no pair spans such a gap
    groups = [np.split(np.arange(len(x)), np.searchsorted(x, cuts)) for x in (truth, found)]
    pairs = []
    for i, j in zip(*groups, strict=True):
        apart = np.abs(truth[i, None] - found[j])
        cost = np.where(apart <= tolerance, apart, 1e9)
        matches = zip(*linear_sum_assignment(cost), strict=True)
        pairs += [(i[a], j[b]) for a, b in matches if apart[a, b] <= tolerance]
    index = np.array(pairs, dtype=int).reshape(-1, 2)
    return index[:, 0], index[:, 1]


def find_waves(record: ecglib.Record) -> pd.DataFrame:
    return ecglib.delineate(record, ecglib.detect_beats(record))


def count_beats(path: Path, detect: Callable, leads: slice) -> dict[str, int]:
    """Hits, and normal-beat decisions by class, in one record. Ventricular flutter is left out."""
    record, notes = ecglib.read(path), wfdb.rdann(str(path), "atr")
    record, symbols = record.select(record.leads[leads]), np.array(notes.symbol)
    flutter = notes.sample[np.isin(symbols, ["[", "]"])]
    labelled = np.isin(symbols, list("".join(CLASSES.values())))
    labelled &= np.searchsorted(flutter, notes.sample) % 2 == 0
    beats = detect(record)
    scored = np.searchsorted(flutter, beats) % 2 == 0
    i, j = pair(notes.sample[labelled], beats[scored], TOLERANCE_S * record.fs)
    kept = normal_beats(record, beats)[scored][j]
    counts = {"true": labelled.sum(), "found": scored.sum(), "hits": len(i)}
    for name, members in CLASSES.items():
        member = np.isin(symbols[labelled][i], list(members))
        counts |= {name: member.sum(), f"{name} kept": kept[member].sum()}
    return counts


def score_beats(
    paths: list[Path], detect: Callable = ecglib.detect_beats, leads: slice = slice(None)
) -> pd.Series:
    """Percentages, pooled over the records."""
    n = pd.DataFrame([count_beats(path, detect, leads) for path in paths]).sum()
    shares = {
        "sensitivity": n["hits"] / n["true"],
        "positive predictivity": n["hits"] / n["found"],
        "F1": 2 * n["hits"] / (n["true"] + n["found"]),
        "normal kept": n["normal kept"] / n["normal"],
    }
    for name in ("ventricular", "supraventricular"):
        shares[f"{name} rejected"] = 1 - n[f"{name} kept"] / n[name]
    return 100 * pd.Series(shares)


def read_ludb(path: Path) -> ecglib.Record:
    raw = wfdb.rdrecord(str(path), physical=False)  # the counts are µV; the gains are wrong
    return ecglib.Record(raw.d_signal, raw.fs, raw.sig_name)


def ludb_waves(path: Path, lead: str, peak: str) -> np.ndarray:
    """The onset, peak and end of each marked QRS (peak "N") or T wave ("t"), a row for each."""
    notes = wfdb.rdann(str(path), lead.lower())
    whole = [i for i in range(len(notes.symbol)) if notes.symbol[i : i + 3] == ["(", peak, ")"]]
    return notes.sample[np.array(whole, dtype=int)[:, None] + np.arange(3)]


def score_waves(paths: list[Path], delineate: Callable = find_waves) -> pd.DataFrame:
    """F1 and timing error of each mark, with every lead against its own expert marks."""
    errors_ms: dict[str, list[float]] = {mark: [] for mark, *_ in WAVE_MARKS}
    unmatched = dict.fromkeys(errors_ms, 0)
    for path in paths:
        record = read_ludb(path)
        table = delineate(record)
        for lead in record.leads:
            notes = wfdb.rdann(str(path), lead.lower())
            if not notes.symbol:
                continue
            symbols, ours = np.array([*notes.symbol, ""]), table[table["lead"] == lead]
            for mark, peak, side in WAVE_MARKS:
                where = np.flatnonzero(symbols == peak) + side
                truth = notes.sample[where[symbols[where] == ("(", peak, ")")[side + 1]]]
                found = np.sort(ours[mark].dropna().to_numpy())
                i, j = pair(truth, found, TOLERANCE_S * record.fs)
                errors_ms[mark] += list((found[j] - truth[i]) * 1000 / record.fs)
                # The experts left out each record's first and last beats.
                extra = np.delete(found, j)
                extra = extra[(extra >= notes.sample[0]) & (extra <= notes.sample[-1])]
                unmatched[mark] += len(truth) - len(i) + len(extra)
    rows = {
        mark: (200 * len(e) / (2 * len(e) + unmatched[mark]), np.mean(e), np.std(e))
        for mark, e in errors_ms.items()
    }
    return pd.DataFrame(rows, index=["F1", "mean_ms", "sd_ms"]).T


def records(folder: Path) -> list[Path]:
    """The numbered records in a database's folder, in order."""
    found = [path.with_suffix("") for path in folder.rglob("*.hea") if path.stem.isdigit()]
    return sorted(found, key=lambda path: int(path.name))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=["beats", "waves"])
    parser.add_argument("--halves", action="store_true", help="also score alternate records apart")
    options = parser.parse_args()
    database = "mitdb" if options.what == "beats" else "ludb"
    if not (paths := records(data_dir() / database)):
        remedy = f"Run `python start.py ecglib fetch {database}`."
        raise SystemExit(f"No records in {data_dir() / database}. {remedy}")
    score: Callable = score_beats if options.what == "beats" else score_waves
    for chosen in [paths, paths[::2], paths[1::2]] if options.halves else [paths]:
        print(f"\n{len(chosen)} records of {database}, from {chosen[0].name}")
        print(score(chosen).round(2).to_string())
