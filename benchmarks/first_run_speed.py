"""A student's first day: what computing in the background does for each lesson's first run.

    python start.py run benchmarks/first_run_speed.py

The target: once the background work is done, a first run takes at most 1.5 times the second.
It uses the real recordings if they are in the data folder.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from lesson_speed import NOTEBOOKS, run_s

from ecglib._commands.background import precomputing

TARGET = 1.5


def start_afresh(folder: Path) -> None:
    """As after the install: an empty cache, and only what start.py imports is compiled."""
    for variable in ("ECGLIB_CACHE", "PYTHONPYCACHEPREFIX", "MPLCONFIGDIR"):
        os.environ[variable] = str(folder / variable)
    subprocess.run([sys.executable, "-c", "import ecglib.teach"], check=True)


def main() -> int:
    lessons, ratios = sorted(NOTEBOOKS.glob("0*.ipynb")), []
    with tempfile.TemporaryDirectory() as scratch:
        start_afresh(Path(scratch, "alone"))
        alone_s = run_s(lessons[2])
        start_afresh(Path(scratch, "at once"))
        with precomputing(os.getpid()):
            at_once_s = run_s(lessons[2])
        print(f"Lesson 02 from an empty cache: {alone_s:.0f} s with no background work, and")
        print(f"{at_once_s / alone_s:.2f} times that when both start together.")

        start_afresh(Path(scratch, "later"))
        start = time.perf_counter()
        background = [sys.executable, "-m", "ecglib._commands.background", str(os.getpid())]
        subprocess.run(background, stdout=subprocess.DEVNULL, check=True)
        print(f"The background work takes {time.perf_counter() - start:.0f} s.")
        print("| Lesson | First run, s | Second, s | Ratio |\n|---|---|---|---|")
        for path in lessons:
            first_s, second_s = run_s(path), run_s(path)
            ratios.append(first_s / second_s)
            print(f"| {path.name[:2]} | {first_s:.1f} | {second_s:.1f} | {ratios[-1]:.2f} |")
    print(f"The largest ratio is {max(ratios):.2f}, and the target {TARGET}.")
    return max(ratios) > TARGET


if __name__ == "__main__":
    sys.exit(main())
