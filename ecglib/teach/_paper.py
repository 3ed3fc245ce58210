"""The papers' published figures, and a run's figures beside them."""

import numpy as np
import pandas as pd

from ecglib._course import course_folder
from ecglib._errors import InputError


def published(name: str) -> pd.DataFrame:
    """A table of a paper's results from ``data/published``, such as ``"qrs_angles"``."""
    tables = {path.stem: path for path in course_folder("data/published").glob("*.csv")}
    if name not in tables:
        raise InputError(f"No published table is named {name!r}. Choose from {sorted(tables)}.")
    return pd.read_csv(tables[name], comment="#", encoding="utf-8")


def beside_paper(table: pd.DataFrame, *, simulated: bool) -> pd.DataFrame:
    """Give each row its verdict, by one rule for the whole course.

    `table` has the columns ``paper``, ``run``, and ``low`` and ``high``, the run's 95% interval.
    A figure is "reproduced" if the paper's value lies in the interval, and "differs" if not.
    It is "not testable" on simulated data, with no interval, or with one so wide (over twice the
    paper's value) that containing that value proves nothing.
    """
    paper, run, low, high = (table[name] for name in ("paper", "run", "low", "high"))
    rules = {
        "not testable: simulated": np.full(len(table), simulated),
        "not testable: no estimate": low.isna() | high.isna(),
        "differs": ~paper.between(low, high),
        "not testable: wide interval": high - low > 2 * paper.abs(),
    }
    verdict = np.select(list(rules.values()), list(rules), "reproduced")
    columns = {
        "paper": paper.map("{:g}".format),
        "this run": run.map(_three_digits),
        "95% interval": low.map(_three_digits) + " to " + high.map(_three_digits),
        "verdict": verdict,
    }
    return table.drop(columns=["paper", "run", "low", "high"]).assign(**columns)


def _three_digits(value: float) -> str:
    return np.format_float_positional(value, precision=3, fractional=False, trim="-")
