"""Time the GLRT against lesson 04's plain code, and the sweep against fitting every window.

    python start.py run benchmarks/glrt_speed.py

Everything runs on one core, in CPU seconds, and each figure is a ratio within this run.
"""

import ast
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import optimize

from ecglib.datasets import load_cohort, measure_cohort
from ecglib.methods.glrt import glrt, step_template, to_1hz
from ecglib.methods.glrt_sweep import peak_statistics
from ecglib.papers.laplacian_glrt import TRANSITIONS_S

LESSON = Path(__file__).parent.parent / "notebooks/04_laplacian_glrt.ipynb"


def lesson_statistic() -> Callable[..., float]:
    """`plain_statistic`, read from the notebook so that there is no second copy of it."""
    names: dict[str, Any] = {"np": np, "optimize": optimize}
    for cell in nbformat.read(LESSON, as_version=4).cells:
        if cell.source.startswith("def plain_statistic"):
            exec(ast.unparse(ast.parse(cell.source).body[0]), names)
    return names["plain_statistic"]


def timed(function: Callable[[], Any], repeats: int) -> tuple[float, Any]:
    """The least CPU time of several calls, and the result."""
    times_s = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times_s.append(time.process_time() - start)
    return min(times_s), result


def time_the_fit() -> None:
    series = np.random.default_rng(0).laplace(size=3600)
    series[1800:] += 5
    plain, template = lesson_statistic(), step_template()
    windows = sliding_window_view(series, len(template))
    loop_s, expected = timed(lambda: [plain(window, 1, template) for window in windows], 1)
    exact_s, fit = timed(lambda: glrt(series, 1, exact=True), 5)
    iteration_s, _ = timed(lambda: glrt(series, 1), 5)
    np.testing.assert_allclose(fit.statistic, expected, atol=1e-4)
    print(f"An hour's series: the exact fit is {loop_s / exact_s:.0f}x as fast as the lesson's,")
    print(f"and takes {exact_s / iteration_s:.1f}x the time of the paper's iteration")


def time_the_sweep() -> None:
    cohort = load_cohort("simulated")
    run = measure_cohort(cohort.subset(cohort.patients.index[::8])).beats
    leads = [table.query("lead == 'II'") for p in run for table in (p.control, p.occlusion)]
    series = [to_1hz(lead.time_s, lead.phi_u_deg)[1] for lead in leads]
    joined = np.concatenate([np.append(one, np.nan) for one in series])
    every_s, fits = timed(lambda: [glrt(joined, 1, 70, t, exact=True) for t in TRANSITIONS_S], 1)
    sigmas = np.ones(len(series))
    sweep_s, peaks = timed(lambda: peak_statistics(series, sigmas, TRANSITIONS_S, exact=True), 3)
    np.testing.assert_allclose(peaks.max(axis=0), [np.nanmax(fit.statistic) for fit in fits])
    print(f"The sweep of {len(series)} series is {every_s / sweep_s:.0f}x as fast as every window")


if __name__ == "__main__":
    time_the_fit()
    time_the_sweep()
