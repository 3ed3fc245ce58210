"""How a claim is tested, and the statistics over patients that several claims use."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecglib._arrays import Array
from ecglib.papers._changes import Changes
from ecglib.papers._estimates import patient_mean, peak_of_mean
from ecglib.record import LEADS

#: What a check returns: margins, and the evidence in words. A margin is a difference that is
#: positive if the paper is right. All the margins in a row must be positive. Several rows are
#: alternatives, of which one is enough.
Outcome = tuple[ArrayLike, str]
#: "seen", "not seen" or "unclear", and the evidence in words.
Finding = tuple[str, str]

_FEWEST_PATIENTS = 6  # fewer patients all agree by chance more than 5% of the time
_TOO_FEW = ("unclear", "Too few patients could be measured.")
_RESAMPLES = 1000
_RISK = 0.025  # of a wrong finding on each side, as with a 95% interval


def assess(check: Callable[..., Outcome], *per_patient: Any) -> Finding:
    """Test a claim by the bootstrap. Each argument of its `check` has a row per patient."""
    arrays = [np.asarray(values) for values in per_patient]
    count = len(arrays[0])
    if count < _FEWEST_PATIENTS:
        return _TOO_FEW
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # means of only NaN
        margins, evidence = check(*arrays)
        if np.isnan(margins).any():
            return _TOO_FEW
        resampled = []
        for draw in np.random.default_rng(0).integers(count, size=(_RESAMPLES, count)):
            margins, _ = check(*(array[draw] for array in arrays))
            resampled.append(np.atleast_2d(margins))
    return _decide(np.array(resampled)), evidence


def _decide(margins: Array) -> str:
    _, alternatives, conditions = margins.shape
    # Bonferroni's correction: any one alternative can show a claim, and any one condition fail it.
    resamples = (~np.isnan(margins)).sum(axis=0)
    holds = (margins <= 0).sum(axis=0) < resamples * _RISK / alternatives
    fails = (margins >= 0).sum(axis=0) < resamples * _RISK / conditions
    if holds.all(axis=1).any():
        return "seen"
    return "not seen" if fails.any(axis=1).all() else "unclear"


def claims_table(claims: dict[int, str], findings: dict[int, Finding], data: str) -> pd.DataFrame:
    """A row for each of the `findings`. Both dictionaries have the claim's number as the key."""
    rows = [(claims[number], *finding, data) for number, finding in findings.items()]
    return pd.DataFrame(rows, list(findings), ["claim", "finding", "evidence", "data"])


def above(values: ArrayLike, rivals: Iterable[float]) -> Array:
    """The margins of values (rows) over rivals (columns). A rival that is NaN always loses."""
    return np.subtract.outer(values, np.nan_to_num(list(rivals), nan=-np.inf))


def within(tolerance: float, differences: ArrayLike) -> Array:
    """The margins by which differences stay within a tolerance, on both sides."""
    return np.append(tolerance - np.asarray(differences), tolerance + np.asarray(differences))


def mean(values: Array) -> Array:
    return patient_mean(values, _FEWEST_PATIENTS)


def aucs(negative: Array, positive: Array) -> Array:
    """`ecglib.evaluation.auc` over the first axis, for many scores at once. NaN is left out."""
    wins = (positive > negative[:, None]).sum(axis=0)
    wins_and_ties = (positive >= negative[:, None]).sum(axis=0)
    share_won = (wins + wins_and_ties) / 2 / (~np.isnan(negative)).sum(axis=0)
    return mean(np.where(np.isnan(positive), np.nan, share_won))


def lead_curves(found: Changes, index: str, leads: Iterable[str], until_s: int) -> Array:
    """``|Δ| / σ`` as patients × leads × times."""
    times_s = range(10, until_s + 1, 10)
    by_lead = [found.curves(index, lead).reindex(columns=times_s) for lead in leads]
    return np.stack(by_lead, axis=1)


def lead_peaks(curves: Array, leads: Iterable[str] = LEADS) -> dict[str, float]:
    """The highest point of each lead's mean curve, from `lead_curves`."""
    return dict(zip(leads, peak_of_mean(curves, _FEWEST_PATIENTS), strict=True))


def highest(values: Mapping[str, float], among: Iterable[str] | None = None) -> tuple[str, float]:
    """The name with the highest value, and that value. NaN counts as the lowest."""
    name = max(
        among or values, key=lambda name: -np.inf if np.isnan(values[name]) else values[name]
    )
    return name, values[name]


def best_lead_is(leads: Sequence[str], index_name: str, curves: Array) -> Outcome:
    """Whether one of these leads has a higher peak than all the other standard leads."""
    peaks = lead_peaks(curves)
    others = {lead: peak for lead, peak in peaks.items() if lead not in leads}
    best, best_peak = highest(peaks, leads)
    rival, rival_peak = highest(others)
    evidence = f"{index_name} peaks at {best_peak:.3g} in {best}. "
    evidence += f"The best other lead, {rival}, has {rival_peak:.3g}."
    return above([peaks[lead] for lead in leads], others.values()), evidence
