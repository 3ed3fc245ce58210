"""The caller's series and per-beat tables, checked and turned into arrays."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ecglib._errors import InputError


def checked_series(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """A 1-D array of floats, in which NaN marks what is missing."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("it is complex")
        series = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} is not a series ({error}). Give real numbers.") from error
    if series.ndim != 1:
        raise InputError(f"{name} has shape {series.shape}. Give one index of one lead, as 1-D.")
    if np.ma.isMaskedArray(values):
        series = np.where(np.ma.getmaskarray(values), np.nan, series)
    if np.isinf(series).any():
        raise InputError(f"{name} holds infinite values. Mark what wasn't measured with NaN.")
    return series


def by_lead(table: pd.DataFrame, indices: list[str]) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    """A per-beat table's leads in its order, its times, and an indices × beats × leads array."""
    if missing := [name for name in ("time_s", "lead", *indices) if name not in table]:
        raise InputError(f"The table has no column {missing}. It has {list(table.columns)}.")
    columns, leads = pd.factorize(table["lead"])
    time_s, rows = np.unique(table["time_s"].to_numpy(float), return_inverse=True)
    cells = rows * len(leads) + columns  # one number for each pair of a time and a lead
    if np.bincount(cells).max(initial=0) > 1:
        raise InputError("The table repeats a time in one lead. Pass one recording at a time.")
    values = np.full((len(indices), len(time_s), len(leads)), np.nan)
    values[:, rows, columns] = table[indices].to_numpy(float).T
    return pd.Index(list(leads), name="lead"), time_s, values
