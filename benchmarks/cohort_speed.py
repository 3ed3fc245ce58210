"""Lessons 02 to 07 from an empty cache, against one bare pass of simulating and measuring.

    python start.py run benchmarks/cohort_speed.py

The targets, on two idle cores: together at most 3.5 bare passes, and no lesson over 90 s.
"""

import os
import tempfile
import time
from pathlib import Path

from joblib import Parallel, delayed
from lesson_speed import NOTEBOOKS, run_s

from ecglib import measure, simulate_patient
from ecglib.simulate import cohort_plan

TOTAL_TARGET, LESSON_TARGET_S = 3.5, 90


def simulate_and_measure(artery: str, seed: int) -> None:
    patient = simulate_patient(artery, seed)
    measure(patient.control)
    measure(patient.occlusion)


def bare_pass_s() -> float:
    start = time.perf_counter()
    plan = cohort_plan()[["artery", "seed"]].itertuples(index=False)
    Parallel(2)(delayed(simulate_and_measure)(*row) for row in plan)
    return time.perf_counter() - start


def main() -> None:
    bare_s, total_s = bare_pass_s(), 0.0
    print(f"One bare pass: {bare_s:.0f} s", flush=True)
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ECGLIB_CACHE"] = cache
        for path in sorted(NOTEBOOKS.glob("0[2-7]*.ipynb")):
            total_s += (seconds := run_s(path))
            print(
                f"{path.stem}: {seconds:.0f} s, {seconds / LESSON_TARGET_S:.2f} of target",
                flush=True,
            )
        size_mb = sum(file.stat().st_size for file in Path(cache).rglob("*.zip")) / 1e6
    print(f"Together {total_s:.0f} s: {total_s / bare_s:.2f} bare passes (target {TOTAL_TARGET}).")
    print(f"The cache holds {size_mb:.0f} MB.")


if __name__ == "__main__":
    main()
