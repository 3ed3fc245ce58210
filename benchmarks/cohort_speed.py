"""Time a cohort run from an empty cache and again from the full one.

    python benchmarks/cohort_speed.py [--patients N] [--jobs N]

The targets, for the 79 simulated patients on two idle cores, are 120 s and 3 s. On a busy machine
use --jobs 1 and read the CPU times, which then include all the work.
"""

import argparse
import os
import tempfile
import time
from pathlib import Path

from ecglib.datasets import load_cohort, run_cohort


def timed_run(n_patients: int | None, n_jobs: int) -> tuple[float, float]:
    """Wall-clock seconds, and this process's CPU seconds."""
    wall, cpu = time.perf_counter(), time.process_time()
    cohort = load_cohort("simulated")
    run = run_cohort(cohort.subset(cohort.patients.index[:n_patients]), n_jobs=n_jobs)
    if run.failed:
        raise SystemExit(f"Patients failed: {run.failed}")
    return time.perf_counter() - wall, time.process_time() - cpu


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--patients", type=int, help="only the first N")
    parser.add_argument("--jobs", type=int, default=2)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as cache:
        os.environ["ECGLIB_CACHE"] = cache
        first, again = (timed_run(options.patients, options.jobs) for _ in range(2))
        size_mb = sum(file.stat().st_size for file in Path(cache).rglob("*.zip")) / 1e6
    for name, (wall_s, cpu_s) in {"first run": first, "from the cache": again}.items():
        print(f"{name:15}{wall_s:7.1f} s{cpu_s:7.1f} s of CPU in this process")
    print(f"The cache holds {size_mb:.0f} MB and makes the run {first[0] / again[0]:.0f}x faster.")


if __name__ == "__main__":
    main()
