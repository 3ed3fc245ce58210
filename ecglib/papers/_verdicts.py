"""The papers' published figures, and the one rule by which a run is judged against them."""

from typing import Any

import pandas as pd

from ecglib._course import course_folder
from ecglib._errors import InputError

_WIDEST_INTERVAL = 6  # in tolerances; with a wider one, our value may be close only by chance
_DEFAULTS = {"kind": "other", "detector": None, "beats_chance": True, "obstacle": None}


def published(name: str) -> pd.DataFrame:
    """A table of a paper's results from ``data/published``, such as ``"qrs_angles"``."""
    tables = {path.stem: path for path in course_folder("data/published").glob("*.csv")}
    if name not in tables:
        raise InputError(f"No published table is named {name!r}. Choose from {sorted(tables)}.")
    return pd.read_csv(tables[name], comment="#", encoding="utf-8")


def tolerance(kind: str, value: Any) -> Any:
    """How far our result may be from a published `value` of this kind, in the value's unit."""
    table = published("tolerances").set_index("kind")
    if kind not in table.index:
        raise InputError(f"kind is {kind!r}. Choose from {list(table.index)}.")
    size, unit = table.loc[kind, ["tolerance", "unit"]]
    return size / 100 * abs(value) if unit.startswith("%") else size


def result_table(
    paper: str, rows: pd.DataFrame, data: str, *, other_patients: bool = False
) -> pd.DataFrame:
    """Give each of a paper's figures its verdict.

    Each kind of quantity has a tolerance, listed in ``published("tolerances")``. A figure is
    "reproduced" if ours is within it, and our interval is at most six tolerances wide. It "differs"
    if our whole interval lies outside it. Otherwise it is "inconclusive". It is "not testable" on
    simulated data, with no published value, or with no interval.

    Parameters
    ----------
    paper
        Its module's name, such as ``"qrs_angles"``.
    rows
        ``quantity``, ``published``, ``ours``, and ``low`` and ``high``, our 95% interval.
        These columns are optional:

        ``kind``
            Picks the tolerance. By default it is 10% of the published value.
        ``detector``
            Rows with the same name here share a verdict, as a sensitivity and specificity must.
        ``beats_chance``
            Where it is false, the row can't be reproduced.
        ``obstacle``
            Why the row is not testable on any data.
    data
        Where our values come from, as a cohort's ``label``: it starts "simulated" or "real".
    other_patients
        The patients are real, but not the paper's. The verdict "reproduced" becomes "agrees".

    Returns
    -------
    DataFrame
        ``paper quantity published ours low high verdict data``

    Examples
    --------
    >>> rows = pd.DataFrame([dict(quantity="AUC", published=0.9, ours=0.7, low=0.6, high=0.8)])
    >>> result_table("example", rows, "real: STAFF III").verdict.item()
    'differs'
    """
    if not data.startswith(("simulated", "real")):
        raise InputError(f"data is {data!r}. Start it with 'simulated' or 'real'.")
    absent = {name: value for name, value in _DEFAULTS.items() if name not in rows}
    rows = rows.assign(**absent).reset_index(drop=True)
    theirs, low, high = rows["published"], rows["low"], rows["high"]
    allowed = pd.Series(0.0, rows.index)
    for kind in rows["kind"].unique():
        allowed = allowed.mask(rows["kind"] == kind, tolerance(kind, theirs))
    near = (rows["ours"] - theirs).abs() <= allowed
    near &= high - low <= _WIDEST_INTERVAL * allowed
    near &= rows["beats_chance"].astype(bool)
    far = (high < theirs - allowed) | (low > theirs + allowed)
    # A detector's rows share a verdict. Every other row is a group of its own.
    group = rows["detector"].fillna(rows.index.to_series().astype(str))
    near = near.groupby(group, sort=False).transform("all")
    far = far.groupby(group, sort=False).transform("any")

    verdict = pd.Series("inconclusive", rows.index)  # each later rule overrides the earlier ones
    verdict[near] = "agrees" if other_patients else "reproduced"
    verdict[far] = "differs"
    for row, obstacle in rows["obstacle"].dropna().items():
        verdict[row] = f"not testable: {obstacle}"
    verdict[low.isna() | high.isna()] = "not testable: no estimate"
    verdict[theirs.isna()] = "not testable: no published value"
    if data.startswith("simulated"):
        verdict[:] = "not testable: simulated"
    table = rows.assign(paper=paper, verdict=verdict, data=data)
    return table[["paper", "quantity", "published", "ours", "low", "high", "verdict", "data"]]
