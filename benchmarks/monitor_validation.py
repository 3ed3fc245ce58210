"""Choose the monitor's settings by patient-wise cross-validation, and score it on real patients.

    python start.py run benchmarks/monitor_validation.py

It reads staffiii-series/ in the data folder (ECGLIB_DATA); docs/monitor.md gives the layout.
"""

import itertools
from collections.abc import Callable

import numpy as np
import pandas as pd

from ecglib.datasets import data_dir
from ecglib.evaluation import bootstrap_interval, patient_folds, score_alarms
from ecglib.methods.detectors import PLAIN_ST_UV, st_drift
from ecglib.methods.monitor import alarm_times, monitor, monitor_score

WINDOWS_S, TAILS, THRESHOLDS = (20, 25, 30, 35), (0.1, 0.15, 0.2, 0.25), (0.8, 1.0, 1.2, 1.4)
SPLITS = 20
# The most we accept: misses in %, false alarms an hour, delay in s, early alarms per 100 patients.
LIMITS = np.array([10, 1.5, 45, 100 * 15 / 55])
SUBSETS = {
    "ST, 12 leads": r"st_uv\.",
    "ST, V2 V5 III": r"st_uv\.(V2|V5|III)$",
    "ST, limb leads": r"st_uv\.[^V]",
    "ST, V2": r"st_uv\.V2$",
    "ST, II": r"st_uv\.II$",
    "T, 12 leads": r"t_uv\.",
    "QRS width, 12 leads": r"qrs_ms\.",
}

Recordings = list[tuple[pd.DataFrame, pd.DataFrame]]


def load() -> tuple[pd.DataFrame, Recordings]:
    """The patients, and each one's control and occlusion trends. Nothing after deflation."""
    folder = data_dir() / "staffiii-series"
    if not (folder / "pairs.csv").exists():
        raise SystemExit(f"{folder} has no pairs.csv. Set ECGLIB_DATA; see docs/monitor.md.")
    patients = pd.read_csv(folder / "pairs.csv", dtype={"control": str, "occlusion": str})
    recordings = []
    for row in patients.itertuples():
        control = pd.read_csv(folder / f"{row.control}.csv.gz")
        occlusion = pd.read_csv(folder / f"{row.occlusion}.csv.gz")
        recordings.append((control, occlusion[occlusion["time_s"] <= row.deflation_s]))
    patients["hours"] = [control["time_s"].max() / 3600 for control, _ in recordings]
    return patients, recordings


def outcomes(
    patients: pd.DataFrame, inputs: list, detector: Callable, **options: float
) -> np.ndarray:
    """A row per patient: hit, delay, false alarms, early alarms, control hours."""
    rows = []
    for row, pair in zip(patients.itertuples(), inputs, strict=True):
        control, occlusion = (detector(one, **options) for one in pair)
        found = score_alarms(control, occlusion, row.inflation_s, row.deflation_s)
        rows.append([*found.values(), row.hours])
    return np.array(rows)


def figures(rows: np.ndarray) -> np.ndarray:
    """Sensitivity in %, false alarms an hour, median delay, early alarms per 100 patients."""
    hit, delay_s, false, early, hours = rows.T
    median_s = np.nanmedian(delay_s) if hit.any() else np.nan
    return np.array([100 * hit.mean(), false.sum() / hours.sum(), median_s, 100 * early.mean()])


def against_limits(rows: np.ndarray) -> np.ndarray:
    """Each figure as a share of its limit."""
    found = figures(rows)
    return np.nan_to_num(np.r_[100 - found[0], found[1:]] / LIMITS, nan=np.inf)


def choose(grid: dict[tuple, np.ndarray], training: np.ndarray) -> tuple:
    """The setting whose worst figure is best. The sum of the four breaks ties."""
    shares = {setting: against_limits(rows[training]) for setting, rows in grid.items()}
    return min(shares, key=lambda setting: (shares[setting].max(), shares[setting].sum()))


def cross_validate(grid: dict[tuple, np.ndarray], folds: np.ndarray) -> np.ndarray:
    """Each patient's outcome at the setting chosen without that patient's fold."""
    chosen = {fold: choose(grid, folds != fold) for fold in set(folds)}
    return np.array([grid[chosen[fold]][patient] for patient, fold in enumerate(folds)])


def plain_st(trends: pd.DataFrame) -> np.ndarray:
    """The baseline, which rings while its score is over its threshold."""
    score = st_drift(trends.set_index("time_s"))
    return score.index[score > PLAIN_ST_UV].to_numpy()


def show(name: str, middle: np.ndarray, ranges: np.ndarray) -> None:
    cells = (
        f"{value:.{digits}f} ({low:.{digits}f} to {high:.{digits}f})"
        for value, (low, high), digits in zip(middle, ranges.T, (1, 1, 0, 0), strict=True)
    )
    print(f"{name:34}" + "".join(f"{cell:24}" for cell in cells).rstrip())


def report(name: str, rows: np.ndarray) -> None:
    show(name, figures(rows), bootstrap_interval(figures, rows))


def main() -> None:
    patients, recordings = load()
    grid = {}
    for window_s, tail in itertools.product(WINDOWS_S, TAILS):
        scores = [[monitor_score(t, window_s=window_s, tail=tail) for t in p] for p in recordings]
        for level in THRESHOLDS:
            grid[window_s, tail, level] = outcomes(patients, scores, alarm_times, threshold=level)

    print(f"{len(patients)} patients, {patients['hours'].sum():.1f} h of control recordings")
    print("Window, tail and threshold chosen on all:", choose(grid, np.ones(len(patients), bool)))
    titles = ("sensitivity, %", "false alarms per h", "median delay, s", "early per 100 patients")
    print(f"\n{'95% bootstrap intervals':34}" + "".join(f"{title:24}" for title in titles))
    splits = [
        cross_validate(grid, patient_folds(patients["artery"], seed=s)) for s in range(SPLITS)
    ]
    baseline, shipped = (outcomes(patients, recordings, way) for way in (plain_st, monitor))

    def over_splits(rows: np.ndarray) -> np.ndarray:
        return np.mean([figures(rows[:, split]) for split in range(SPLITS)], axis=0)

    held_out = np.stack(splits, axis=1)
    show("cross-validated", over_splits(held_out), bootstrap_interval(over_splits, held_out))
    report("as shipped (not held out)", shipped)
    report("plain ST", baseline)

    def gain(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
        return over_splits(ours) - figures(theirs)

    paired = held_out, baseline
    show("cross-validated less plain ST", gain(*paired), bootstrap_interval(gain, *paired))
    each = np.array([figures(rows) for rows in splits])
    show("(lowest to highest split)", each.mean(axis=0), np.percentile(each, [0, 100], axis=0))
    met = sum((against_limits(rows) <= 1 + 1e-9).all() for rows in splits)
    print(f"All four limits are met in {met} of {SPLITS} splits.\n\nAs shipped, given only:")
    for name, pattern in SUBSETS.items():
        kept = [[t.filter(regex=f"^(time_s|{pattern})") for t in pair] for pair in recordings]
        report(name, outcomes(patients, kept, monitor))
    renamed = [
        [
            t.filter(regex="^(time_s|st_uv)").rename(columns=lambda c: c.replace("_uv", ""))
            for t in p
        ]
        for p in recordings
    ]
    report("ST under an unknown name", outcomes(patients, renamed, monitor))


if __name__ == "__main__":
    main()
