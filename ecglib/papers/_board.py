"""A scoreboard: detectors × measures, each with its interval over patients."""

import warnings
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecglib.evaluation import bootstrap_interval

_RESAMPLES = 400  # our choice: another seed moves an interval's ends by about 3% of its width
_DIGITS = {"AUC": 2, "False alarms per hour": 1}


def board_rows(
    method: str, measures: Callable[..., Mapping[str, float]], per_patient: Sequence[ArrayLike]
) -> pd.DataFrame:
    """``method measure value low high`` for each of ``measures(*per_patient)``."""
    # With no hit or no episode, a measure is NaN, and NumPy's warning about that adds nothing.
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        values = measures(*map(np.asarray, per_patient))
        low, high = bootstrap_interval(
            lambda *drawn: list(measures(*drawn).values()), *per_patient, resamples=_RESAMPLES
        )
    rows = {"measure": list(values), "value": list(values.values()), "low": low, "high": high}
    return pd.DataFrame({"method": method, **rows})


def widen_if_certain(rows: pd.DataFrame, measures: Sequence[str], patients: int) -> pd.DataFrame:
    """Give those `measures` that are 0 or 100% the exact binomial interval."""
    shares = rows["measure"].isin(measures)
    # At a true share below this bound, the chance of no failure at all is under 2.5%.
    bound = 100 * 0.025 ** (1 / max(patients, 1))
    rows.loc[shares & (rows["value"] == 100), "low"] = bound
    rows.loc[shares & (rows["value"] == 0), "high"] = 100 - bound
    return rows


def readable(board: pd.DataFrame) -> pd.DataFrame:
    """A scoreboard as text: a row per method, and "value (low to high)" for each measure.

    A value that is the same in every resample has "(no interval)", since the bootstrap can't say
    how uncertain it is. Methods that share a name are numbered, as in "Yours" and "Yours (2)".
    """
    names = numbered(board["method"], board.groupby(["method", "measure"]).cumcount())
    cells: dict[str, dict[str, str]] = {}
    for name, row in zip(names, board.itertuples(), strict=True):
        digits = _DIGITS.get(row.measure, 0)
        value, low, high = (f"{x:z.{digits}f}" for x in (row.value, row.low, row.high))
        interval = "no interval" if row.low == row.high else f"{low} to {high}"
        text = "none" if np.isnan(row.value) else f"{value} ({interval})"
        cells.setdefault(name, {})[row.measure] = text
    return pd.DataFrame.from_dict(cells, orient="index")


def numbered(names: pd.Series, earlier: pd.Series) -> list[str]:
    """Each name, with a number if it has had `earlier` uses."""
    return [f"{name} ({n + 1})" if n else name for name, n in zip(names, earlier, strict=True)]
