"""Set lesson 09's thresholds on two-lead Holter recordings of other people.

    python start.py ecglib fetch mitdb
    python start.py run benchmarks/episode_thresholds.py

The records are cut into 15 minutes and resampled to 250 Hz, like the excerpts of the test. They
have no ST marks, so every alarm is taken as false. Each method gets the lowest two-digit threshold
at which it rings no more often than the monitor does.
"""

from bisect import bisect_left

import pandas as pd
from scipy.signal import resample_poly

import ecglib
from ecglib.datasets import find_record
from ecglib.papers.episodes import THRESHOLDS, find_alarms, running_scores

# The records of docs/validation.md, less the two that are paced.
RECORDS = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"
EXCERPT_S, FS = 900, 250
CANDIDATES = [float(f"{digits}e{power}") for power in range(-2, 5) for digits in range(10, 100)]


def excerpts() -> list[pd.DataFrame]:
    tables = []
    for number in RECORDS.split():
        whole = ecglib.read(find_record(f"mitdb/{number}"))
        signal_uv = resample_poly(whole.signal_uv, FS, round(whole.fs), padtype="edge")
        record = ecglib.Record(signal_uv, FS, whole.leads)
        tables += [running_scores(record.crop(s, s + EXCERPT_S)) for s in (0, EXCERPT_S)]
    return tables


def rings(tables: list[pd.DataFrame], method: str, threshold: float) -> int:
    return sum(len(find_alarms(table, method, threshold)) for table in tables)


def lowest_threshold(tables: list[pd.DataFrame], method: str, allowed: int) -> float:
    place = bisect_left(CANDIDATES, True, key=lambda t: rings(tables, method, t) <= allowed)
    return CANDIDATES[place]


def main() -> None:
    tables = excerpts()
    hours, allowed = len(tables) * EXCERPT_S / 3600, rings(tables, "Monitor", THRESHOLDS["Monitor"])
    print(f"{hours:g} h\n{'':14}{'found here':>12}{'in use':>10}{'its alarms per hour':>22}")
    for method, in_use in THRESHOLDS.items():
        released = method in ("Plain ST", "Monitor")
        found = "as released" if released else f"{lowest_threshold(tables, method, allowed):g}"
        print(f"{method:14}{found:>12}{in_use:10g}{rings(tables, method, in_use) / hours:22.1f}")


if __name__ == "__main__":
    main()
