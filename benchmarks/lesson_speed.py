"""How long each lesson takes with a warm cache, and how fast its explorers redraw.

python start.py run benchmarks/lesson_speed.py [NUMBER ...]

Times are also given as shares of their targets: 15 s for a lesson and 150 ms for a redraw.
"""

import contextlib
import io
import statistics
import sys
import time
from pathlib import Path
from typing import Any
from unittest import mock

import nbformat
from nbclient import NotebookClient

from ecglib.teach._explorer import Explorer

NOTEBOOKS = Path(__file__).resolve().parent.parent / "notebooks"
LESSON_TARGET_S, REDRAW_TARGET_S = 15, 0.15


def explorers_of(notebook: nbformat.NotebookNode) -> list[Explorer]:
    """Run a lesson in this process, which also warms the cache."""
    explorers: list[Explorer] = []
    names: dict[str, Any] = {"__name__": "lesson"}
    with (
        mock.patch("ecglib.teach._explorer.display", explorers.append),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        for cell in notebook.cells:
            if cell.cell_type == "code":
                exec(cell.source, names)
    return explorers


def redraw_s(explorer: Explorer) -> float:
    """The median over moves of each control to several values, none of them the default."""
    times = []
    for name, control in explorer.controls.items():
        if hasattr(control, "options"):
            values = list(control._options_values)
        elif isinstance(control.value, tuple):
            values = [(control.min, control.max)]
        elif hasattr(control, "min"):
            values = [control.min, control.min + control.step, control.max]
        else:
            values = [False, True]
        for value in [v for v in values if v != control.value][:4]:
            start = time.perf_counter()
            explorer.render(**{**explorer.values, name: value})
            times.append(time.perf_counter() - start)
    return statistics.median(times)


def run_s(path: Path) -> float:
    """Run all in a new kernel, as a student does."""
    start = time.perf_counter()
    NotebookClient(nbformat.read(path, 4), timeout=900, store_widget_state=False).execute()
    return time.perf_counter() - start


def main(numbers: list[str]) -> None:
    print("| Lesson | Run all, s | of target | Slowest explorer, ms | of target |")
    print("|---|---|---|---|---|")
    for path in sorted(NOTEBOOKS.glob("0*.ipynb")):
        if numbers and path.name[:2] not in numbers:
            continue
        notebook = nbformat.read(path, as_version=4)
        slowest_s = max(redraw_s(explorer) for explorer in explorers_of(notebook))
        seconds = run_s(path)
        print(
            f"| {path.name[:2]} | {seconds:.1f} | {seconds / LESSON_TARGET_S:.2f} "
            f"| {1000 * slowest_s:.0f} | {slowest_s / REDRAW_TARGET_S:.2f} |",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
