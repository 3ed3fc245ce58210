"""QRS duration against an electrocardiograph's, and ST change against cardiologists'.

    python start.py run benchmarks/accuracy_clinical.py qrs    see docs/validation.md for its data
    python start.py run benchmarks/accuracy_clinical.py st     needs the set `episodes`

The episodes are the course's independent test. Choose no setting by the second score.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import ecglib
from ecglib.datasets import data_dir, load_cohort

WIDE_MS = 120
AROUND_S = 10  # our level at an extreme is the median of the beats this near it


def qrs_errors(folder: Path) -> pd.DataFrame:
    """For each record, our median over beats and leads, less the machine's figure."""
    theirs = pd.read_csv(folder / "reference.csv", index_col="record")["qrs_ms"]
    ours = [ecglib.measure(ecglib.read(folder / name))["qrs_ms"].median() for name in theirs.index]
    return pd.DataFrame({"wide": theirs >= WIDE_MS, "error_ms": ours - theirs})


def st_extremes() -> pd.DataFrame:
    """Each marked extreme, and our ST level there less that outside the lead's episodes."""
    cohort, rows = load_cohort("episodes"), []
    for name, marks in cohort.marks.query("kind == 'ST'").groupby("record"):
        record = cohort.load(name)
        table = ecglib.measure(record)
        for column, episodes in marks.groupby("lead"):
            beats = table[table["lead"] == record.leads[column]]
            quiet = beats
            for episode in episodes.itertuples():
                quiet = quiet[~quiet["time_s"].between(episode.start_s, episode.stop_s)]
            for episode in episodes[episodes["peak_s"].between(0, record.duration_s)].itertuples():
                near = beats[(beats["time_s"] - episode.peak_s).abs() <= AROUND_S]
                ours_uv = near["st_uv"].median() - quiet["st_uv"].median()
                rows.append({"record": name, "theirs_uv": episode.peak_uv, "ours_uv": ours_uv})
    return pd.DataFrame(rows)


def main() -> None:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("what", choices=["qrs", "st"])
    if parser.parse_args().what == "qrs":
        errors = qrs_errors(data_dir() / "chapman").groupby("wide")["error_ms"]
        print(errors.agg(["size", "count", "mean", "std", "min", "max"]).round(1))
        return
    marked = st_extremes()
    both = marked.dropna()
    r = np.corrcoef(both["ours_uv"], both["theirs_uv"])[0, 1]
    error_uv = (both["ours_uv"] - both["theirs_uv"]).abs()
    print(f"{len(both)} of {len(marked)} extremes, in {both['record'].nunique()} excerpts")
    print(f"r = {r:.2f}, median error {error_uv.median():.0f} µV, largest {error_uv.max():.0f} µV")


if __name__ == "__main__":
    main()
