"""The GLRT on many series and many transitions, as the paper's Table 1 needs (lesson 04)."""

import os
import warnings
from collections.abc import Iterable

import joblib
import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ecglib._arrays import Array, blocks
from ecglib._code import code_of
from ecglib._errors import InputError, InputWarning
from ecglib.methods._series import checked_series
from ecglib.methods._step_fit import BATCH, cost_bounds, fit_exact, fit_level
from ecglib.methods.glrt import glrt, step_template

__all__ = ["peak_statistics"]


def peak_statistics(
    series: Iterable[ArrayLike],
    sigmas: ArrayLike,
    transitions_s: Iterable[int],
    *,
    window_s: int = 70,
    exact: bool = False,
    cache: str | os.PathLike[str] | None = None,
) -> Array:
    """The largest `glrt` statistic of each series, for each transition (lesson 04).

    Parameters
    ----------
    series, sigmas
        1 Hz series of any lengths, and a noise SD for each.
    transitions_s, window_s
        The values of T to try, and D.
    exact
        As in `glrt`. It is also much faster, because it can skip most windows.
    cache
        A folder, such as `ecglib.datasets.cache_dir`, in which to keep the result. It is reused
        only for the same samples, the same settings and the same code.

    Returns
    -------
    ndarray
        Series × transitions. NaN for a series with no whole window, or whose sigma is 0 or NaN.

    Examples
    --------
    >>> peak_statistics([[1, 1, 5, 5], [1, 1]], [2**0.5, 1], [2], window_s=4).tolist()
    [[6.0], [nan]]
    """
    arrays = [checked_series(one, "series") for one in series]
    noise, transitions = checked_series(sigmas, "sigmas"), list(transitions_s)
    if len(noise) != len(arrays) or (noise < 0).any():
        raise InputError(
            f"Got {len(arrays)} series and sigmas {noise}. Give each an SD, 0 or more."
        )
    for transition_s in transitions:
        step_template(window_s, transition_s)  # refuses a bad setting before the long part
    if not arrays or not transitions:
        return np.empty((len(arrays), len(transitions)))
    compute = _exact_peaks if exact else _peaks
    code = ""
    if cache is not None:
        # joblib notices an edit to the function that it caches, but not to what that one uses.
        code = code_of(compute).version
        try:
            compute = joblib.Memory(os.path.join(cache, "glrt"), verbose=0).cache(compute)
        except OSError as error:
            message = f"The sweep is not cached: {error}. Give a folder that you can write to."
            warnings.warn(message, InputWarning, stacklevel=2)
    # One long series is faster than many short ones. No window spans the NaN between two.
    starts = np.cumsum([0, *(len(one) + 1 for one in arrays[:-1])])
    padding = np.full(int(window_s), np.nan)  # so that a window starts in every series
    joined = np.concatenate([*(np.append(one, np.nan) for one in arrays), padding])
    peaks = compute(joined, starts, window_s, transitions, code)
    return peaks / np.where(noise > 0, noise, np.nan)[:, None]


def _peaks(joined: Array, starts: Array, window_s: int, transitions: list[int], code: str) -> Array:
    """The peaks for sigma = 1. `code` is here only to be part of the cache's key."""
    statistics = (glrt(joined, 1, window_s, transition_s).statistic for transition_s in transitions)
    return np.column_stack([np.fmax.reduceat(statistic, starts) for statistic in statistics])


def _exact_peaks(
    joined: Array, starts: Array, window_s: int, transitions: list[int], code: str
) -> Array:
    """As `_peaks`, but a window is skipped if a bound on its cost shows that it is not the peak.

    That is several times as fast as fitting every window: see benchmarks/glrt_speed.py.
    """
    templates = np.array([step_template(window_s, transition_s) for transition_s in transitions])
    windows = sliding_window_view(joined, templates.shape[1])
    complete = np.flatnonzero(~np.isnan(windows).any(axis=1))
    owner = np.searchsorted(starts, complete, "right") - 1  # the series that each window is from
    flat_cost, bounds = np.empty(len(complete)), np.empty((len(templates), len(complete)))
    for part in blocks(len(complete), BATCH):
        batch = windows[complete[part]]
        _, flat_cost[part] = fit_level(batch)
        bounds[:, part] = cost_bounds(batch, templates)

    peaks = np.full((len(templates), len(starts)), np.nan)  # each series' largest saving so far
    peaks[:, owner] = 0
    saving = flat_cost - bounds[0]  # nothing is fitted yet, so start from the largest possible
    for template, bound, peak in zip(templates, bounds, peaks, strict=True):
        # First fit each series' best window for the previous transition. It is usually near the
        # new peak, so that most of the other windows can then be skipped.
        previous_best = pd.Series(saving).groupby(owner).idxmax().to_numpy(int)
        saving = np.zeros(len(complete))
        for tried in (previous_best, np.arange(len(complete))):
            largest_possible = flat_cost[tried] - bound[tried]
            candidates = tried[largest_possible > peak[owner[tried]]]
            for part in blocks(len(candidates), BATCH):
                rows = candidates[part]
                batch = windows[complete[rows]]
                step, _ = fit_exact(batch, template, cost_limit=flat_cost[rows] - peak[owner[rows]])
                _, step_cost = fit_level(batch - step[:, None] * template)
                saving[rows] = flat_cost[rows] - step_cost
                np.maximum.at(peak, owner[rows], saving[rows])
    return np.sqrt(2) * peaks.T
