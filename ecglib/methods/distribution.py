"""How a feature's distribution changes from beat to beat (lesson 05).

After Aranda, Karel, Bonizzi and Peeters, "Acute MI Detection Derived From ECG Parameters
Distribution". The features themselves are in `ecglib.methods.distribution_features`.
"""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ecglib._arrays import Array, blocks
from ecglib._errors import InputError
from ecglib.methods._series import checked_series

__all__ = ["distribution_parameters", "resting_scale"]

_PARAMETERS = ("std", "skewness", "kurtosis", "symmetry")
_BATCH = 4096  # windows at a time, which bounds the memory that a long recording takes


def distribution_parameters(
    series: ArrayLike, median_beats: int = 21, window_beats: int = 31
) -> pd.DataFrame:
    """Smooth a feature with a running median, then describe it in a moving window (lesson 05).

    Parameters
    ----------
    series
        One value per beat, z-scored by the caller (Eq. 2; see `resting_scale`). A NaN beat is
        skipped: its row is NaN, and the windows reach one beat further back.
    median_beats, window_beats
        The two lengths, by default the paper's. ``median_beats=1`` turns the smoothing off.

    Returns
    -------
    DataFrame
        A row per beat, with the index of `series` if it has one: ``std``, ``skewness``,
        ``kurtosis`` and ``symmetry`` (Eq. 1, mean less median, signed). The first
        ``median_beats + window_beats - 2`` measured beats are NaN, as the windows aren't full.
        In a constant window, std and symmetry are 0, and skewness and kurtosis are NaN.

    Notes
    -----
    The paper leaves these open. A "sample" is a beat. Both windows end at the row's own beat,
    so no row uses the future. Moments divide by the window's length, and kurtosis is the excess
    over a Gaussian's 3, as in `scipy.stats`.

    Examples
    --------
    >>> distribution_parameters([0, 0, 3], median_beats=1, window_beats=3).round(2).tail(1)
        std  skewness  kurtosis  symmetry
    2  1.41      0.71      -1.5       1.0
    """
    values = checked_series(series, "series")
    for name, beats, least in (
        ("median_beats", median_beats, 1),
        ("window_beats", window_beats, 2),
    ):
        if not isinstance(beats, Integral) or beats < least:
            raise InputError(f"{name} is {beats!r}. Give a whole number of beats, {least} or more.")
    measured = np.flatnonzero(~np.isnan(values))
    rows = measured[median_beats + window_beats - 2 :]
    result = {name: np.full(len(values), np.nan) for name in _PARAMETERS}
    if len(rows):
        smooth = pd.Series(values[measured]).rolling(median_beats).median().to_numpy()
        windows = sliding_window_view(smooth[median_beats - 1 :], window_beats)
        for part in blocks(len(rows), _BATCH):
            for name, column in _describe(windows[part]).items():
                result[name][rows[part]] = column
    index = series.index if isinstance(series, pd.Series) else None
    return pd.DataFrame(result, index)


def resting_scale(controls: Iterable[pd.DataFrame]) -> pd.Series:
    """Each column's median SD over resting tables, as a σ for Eq. 2 without data leakage.

    Give it recordings that are **not** the ones to be scaled, such as the other patients'. A
    recording that is divided by its own SD looks more regular than any other, and a classifier
    can learn the class from that alone. Using part of the same recording has the same fault,
    unless both classes come from it.
    Eq. 2's mean isn't needed, since it changes none of the four parameters.

    A column that is constant or unmeasured in every table gives NaN.

    Examples
    --------
    >>> resting_scale(pd.DataFrame({"st": [-x, 0, x]}) for x in (1, 2, 30)).to_dict()
    {'st': 2.0}
    """
    spreads = pd.DataFrame([table.std(numeric_only=True) for table in controls])
    return spreads.where(spreads > 0).median()


def _describe(windows: Array) -> dict[str, Array]:
    """The four parameters of each row."""
    # Subtracting the median first makes a constant window exactly zero, whatever its value.
    shifted = windows - np.median(windows, axis=1, keepdims=True)
    symmetry = shifted.mean(axis=1)
    centred = shifted - symmetry[:, None]
    std = np.sqrt((centred**2).mean(axis=1))
    z = centred / np.where(std > 0, std, np.nan)[:, None]
    squares = z**2
    skewness = (squares * z).mean(axis=1)
    kurtosis = (squares**2).mean(axis=1) - 3
    return {"std": std, "skewness": skewness, "kurtosis": kurtosis, "symmetry": symmetry}
