"""The protocol of the angle paper (lesson 02).

Romero, Laguna and Pueyo, "Detecting Acute Myocardial Ischemia by Evaluation of QRS Angles".
"""

from typing import Any

import numpy as np
import pandas as pd

from ecglib.datasets import CohortTables
from ecglib.papers._changes import Changes, Tracker
from ecglib.papers._estimates import estimate, peak_of_mean
from ecglib.papers._verdicts import published, result_table
from ecglib.record import LEADS

__all__ = ["changes", "compare", "resting_results", "results"]

_PAPER = "qrs_angles"
NAMES = {
    "phi_u_deg": "φU",
    "phi_d_deg": "φD",
    "phi_r_deg": "φR",
    "up_slope": "up slope",
    "down_slope": "down slope",
    "r_uv": "R amplitude",
}
_INDICES = [*NAMES, "qrs_ms"]
UNTIL_S = 240  # the length of the paper's Fig. 3, from which it reads its peaks
_NOT_A_MEAN = "the published peak is not a mean over patients"


def results(
    tables: CohortTables,
    *,
    normalize: bool = True,
    steady: bool = False,
    method: str = "reference",
    everyone: bool = False,
) -> pd.DataFrame:
    """The paper's resting values and peak relative changes, beside a cohort's.

    Parameters
    ----------
    tables
        From `ecglib.datasets.measure_cohort`, for the simulated cohort or STAFF III.
    normalize
        First remove the effect of breathing, as the paper does.
    steady
        Use our steady angles in place of the paper's; see `ecglib.measure`.
    method
        How Δ is found; see `ecglib.methods.change.absolute_change`.
    everyone
        Keep the patients whom the inclusion criteria leave out; see `ecglib.papers.exclusions`.

    Returns
    -------
    DataFrame
        A row per published figure, as from `ecglib.papers.result_table`.

    Notes
    -----
    An angle can change in either direction, so we average ``|Δ| / σ`` over the patients whose
    artery is still closed. The paper's peaks of the angles can't be such means, so those rows are
    not testable: a mean of 736 in its 25 LAD patients implies at least 233 in all 79, not its 84.
    """
    found = changes(tables, normalize=normalize, steady=steady, method=method, everyone=everyone)
    return compare(found)


def changes(
    tables: CohortTables,
    *,
    normalize: bool = True,
    steady: bool = False,
    method: str = "reference",
    everyone: bool = False,
) -> Changes:
    """The first half of `results`: every patient's Δ and σ, from which the figures are drawn.

    It covers the angles, the up and down slopes, ``r_uv`` and ``qrs_ms``, in the twelve leads.
    """
    return Tracker(_INDICES, LEADS, normalize, steady).changes(tables, method, everyone)


def compare(found: Changes) -> pd.DataFrame:
    """The second half of `results`: average what `changes` found, and judge it."""
    rows = []
    for row in published(_PAPER).itertuples():
        if row.quantity == "peak_ratio":
            rows.append(_peak_row(row, found))
        else:
            rows.append(_resting_row(row, found.rest_mean, found.sigma))
    return result_table(_PAPER, pd.DataFrame(rows), found.data)


def resting_results(tables: CohortTables, *, normalize: bool = True) -> pd.DataFrame:
    """The paper's resting values, beside those of people who are not its patients.

    `tables` is ``measure_cohort(load_cohort("resting"))``. Each row for φU or φD is followed by
    one for the steady angle. φR has no steady form. A record with aVR adds nothing to -aVR, and a
    lead with fewer than 10 measured beats is left out.
    """
    plain = Tracker(_INDICES, LEADS, normalize).at_rest(tables)
    steady = Tracker(_INDICES, LEADS, normalize, steady=True).at_rest(tables)
    rows = []
    for row in published(_PAPER).query("quantity != 'peak_ratio'").itertuples():
        rows.append(_resting_row(row, *plain))
        if row.variable != "phi_r_deg":
            rows.append(_resting_row(row, *steady, variant="steady "))
    return result_table(_PAPER, pd.DataFrame(rows), tables.cohort.label, other_patients=True)


def _peak_row(row: Any, found: Changes) -> dict[str, Any]:
    curves = found.curves(row.variable, row.lead, artery=row.group).loc[:, :UNTIL_S]
    return estimate(peak_of_mean, curves) | {
        "quantity": f"peak |Δ|/σ of {NAMES[row.variable]} in {row.lead}, {row.group} patients",
        "published": row.value,
        "kind": "size",
        "obstacle": _NOT_A_MEAN if row.variable.startswith("phi") else None,
    }


def _resting_row(
    row: Any, mean: pd.DataFrame, sigma: pd.DataFrame, variant: str = ""
) -> dict[str, Any]:
    """One published resting value, and ours: each patient's mean or SD, averaged over patients."""
    statistic = "mean" if row.quantity == "rest_mean" else "SD"
    by_lead = (mean if statistic == "mean" else sigma)[row.variable]
    lead = where = row.lead
    if row.lead in ("lowest", "highest"):  # the paper gives the range of φR's SD, but no leads
        lead = by_lead.mean().sort_values(ascending=row.lead == "lowest").index[0]
        where = f"its {row.lead} lead"
    return estimate(np.mean, by_lead[lead]) | {
        "quantity": f"resting {statistic} of {variant}{NAMES[row.variable]} in {where} (°)",
        "published": row.value,
        "kind": "angle" if statistic == "mean" and row.variable != "phi_r_deg" else "size",
    }
