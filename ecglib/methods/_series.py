"""The input check that methods on one series share."""

import numpy as np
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
