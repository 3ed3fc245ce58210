"""How hard and how fair are the two levels of `ecglib assign`? Simulated recordings only.

Each recording is answered by the course's detectors, and by a regression that allows for a turn
and for the heart rate, as a careful student might. Both see only the signal.
"""

import argparse
import warnings

import edfio
import numpy as np
import pandas as pd

from ecglib import InputWarning, Record, measure
from ecglib._commands.assign.hard import likeliest_artery
from ecglib._commands.assign.marks import _score
from ecglib._commands.assign.recordings import make_recordings
from ecglib._commands.assign.sheets import Student
from ecglib.methods.monitor import to_trends

# Our choices, not tuned.
LEAST_CHANGE_UV = 40
LEAST_RISE_BPM = 12
ONSETS_S, HALF_TIMES_S = range(60, 260, 4), (10, 20, 40, 80)


def careful_answer(beats: pd.DataFrame) -> tuple[str, float, str]:
    """Fit ST as a level, a step at the turn, an effect of the rate, and a slow rise."""
    trends = to_trends(beats, indices=["st_uv", "r_uv"]).set_index("time_s")
    trends = trends.dropna(axis=1, how="all").interpolate(limit_direction="both")
    time_s = trends.index.to_numpy()
    st_uv = trends.filter(like="st_uv.").rolling(5, center=True, min_periods=1).median()

    r_uv = trends.filter(like="r_uv.").rolling(9, center=True).median()
    turn_s = (r_uv.shift(-5) - r_uv.shift(5)).abs().sum(axis=1).idxmax()
    others = [np.ones(len(time_s)), np.clip((time_s - turn_s) / 4 + 0.5, 0, 1)]
    rate_bpm = 60 / pd.Series(time_s).diff().rolling(9, center=True, min_periods=1).median()
    if rate_bpm.iloc[-30:].median() - rate_bpm.iloc[:30].median() > LEAST_RISE_BPM:
        others += [rate_bpm.to_numpy(), rate_bpm.ewm(span=80).mean().to_numpy()]

    fits = []
    for onset_s in ONSETS_S:
        for half_s in HALF_TIMES_S:
            rise = 1 - 0.5 ** (np.maximum(time_s - onset_s, 0) / half_s)
            weights, residual, *_ = np.linalg.lstsq(np.c_[rise, np.array(others).T], st_uv)
            fits.append((residual.sum(), onset_s, weights[0] * rise[-1]))
    _, onset_s, sizes_uv = min(fits, key=lambda fit: fit[0])
    change_uv = pd.Series(sizes_uv, st_uv.columns.str.removeprefix("st_uv."))
    occlusion = "yes" if change_uv.abs().max() > LEAST_CHANGE_UV else "no"
    return occlusion, onset_s, likeliest_artery(change_uv)


def marks(level: str, students: int) -> pd.DataFrame:
    rows = []
    for number in range(students):
        files, truths = make_recordings(b"benchmark", Student(str(number), ""), level)
        for content, truth in zip(files.values(), truths, strict=True):
            edf = edfio.read_edf(content)
            signal_uv = np.column_stack([signal.data for signal in edf.signals])
            record = Record(signal_uv, edf.signals[0].sampling_frequency, edf.labels)
            detected = truth["monitor_occlusion"], truth["glrt_onset_s"], truth["st_artery"]
            careful = careful_answer(measure(record))
            row = {"event": truth["event"]}
            rows.append(
                row | {"detectors": _score(truth, *detected), "careful": _score(truth, *careful)}
            )
    return pd.DataFrame(rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--students", type=int, default=20)
    parser.add_argument("--levels", nargs="+", default=["standard", "hard"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", InputWarning)
    for name in arguments.levels:
        found = marks(name, arguments.students)
        print(f"\n{name}: the mean mark of {len(found)} simulated recordings, from 0 to 1")
        print(found.groupby("event").agg(["mean", "count"]).round(2))
        print(found[["detectors", "careful"]].agg(["mean", "sem"]).round(2))
