"""Time the GLRT against lesson 04's plain loop, and the lesson's Table 1 sweep.

    python benchmarks/glrt_speed.py

The targets are 30 times the loop's speed, and 30 s for the sweep. Everything runs on one core
and is timed in CPU seconds. The sweep starts from measured beats, which run_cohort caches.
"""

import ast
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from ecglib.datasets import CohortRun, load_cohort, run_cohort
from ecglib.methods.glrt import glrt, laplacian_sigma, step_template, to_1hz
from ecglib.methods.glrt_sweep import peak_statistics

ROOT = Path(__file__).parent.parent


def lesson_loop() -> Callable[..., np.ndarray]:
    """`plain_glrt`, read from the notebook so that there is no second copy of it."""
    names: dict[str, Any] = {"np": np, "sliding_window_view": sliding_window_view}
    for cell in nbformat.read(ROOT / "notebooks/04_laplacian_glrt.ipynb", as_version=4).cells:
        for node in ast.parse(cell.source).body if cell.cell_type == "code" else []:
            if isinstance(node, ast.FunctionDef):
                exec(ast.unparse(node), names)
    return names["plain_glrt"]


def timed(function: Callable[[], Any], repeats: int = 1) -> tuple[float, Any]:
    """The least CPU time of several calls, and the result."""
    times_s = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times_s.append(time.process_time() - start)
    return min(times_s), result


def table_1_sweep(run: CohortRun, cache: str) -> np.ndarray:
    """Both recordings of every patient, for the paper's 12 rows and 15 transitions."""
    series, sigmas = [], []
    for row in pd.read_csv(ROOT / "data/published/laplacian_glrt.csv", comment="#").itertuples():
        for p in (p for p in run if p.artery == row.artery):
            tables = p.control, p.occlusion[p.occlusion.time_s <= p.deflation_s]
            leads = [table[table.lead == row.lead] for table in tables]
            series += [to_1hz(lead.time_s, lead[row.angle])[1] for lead in leads]
            sigmas += [laplacian_sigma(series[-2])] * 2
    return peak_statistics(series, sigmas, range(2, 61, 4), cache=cache)


def main() -> None:
    plain_glrt = lesson_loop()
    for minutes in (5, 60):
        series = np.random.default_rng(0).laplace(size=60 * minutes)
        series[len(series) // 2 :] += 5
        loop_s, expected = timed(partial(plain_glrt, series, 1, step_template()), 5)
        library_s, fit = timed(partial(glrt, series, 1), 25)
        np.testing.assert_allclose(fit.statistic, expected, atol=1e-9)
        print(
            f"{minutes:2} minutes: loop {1000 * loop_s:.0f} ms, glrt {1000 * library_s:.1f} ms, "
            f"{loop_s / library_s:.0f}x faster, with equal results"
        )
    run = run_cohort(load_cohort("simulated"))
    with tempfile.TemporaryDirectory() as cache:
        first_s, first = timed(partial(table_1_sweep, run, cache))
        again_s, again = timed(partial(table_1_sweep, run, cache))
    np.testing.assert_array_equal(first, again)
    print(f"Table 1 sweep, {len(run)} patients: {first_s:.1f} s; from the cache, {again_s:.1f} s")


if __name__ == "__main__":
    main()
