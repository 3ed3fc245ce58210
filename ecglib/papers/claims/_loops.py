"""The claims of the loop paper."""

from functools import partial

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.papers._changes import LOOPS, Changes
from ecglib.papers.claims import _rule as rule
from ecglib.papers.loop_slopes import SLOPES, UNTIL_S
from ecglib.record import LEADS

CLAIMS = {
    1: "For the down slope, both loops are more sensitive than every standard lead.",
    2: "For the up slope, both loops are more sensitive than every standard lead.",
    3: "In the standard leads, the down slope is more sensitive than the up slope.",
    4: "V3 or V5 is the best standard lead.",
    5: "The loops' slopes change by more µV/ms than V3's do.",
    6: "At rest the down slope varies less in VCG than in PCA.",
}


def loop_slopes(found: Changes) -> pd.DataFrame:
    """The loop paper's claims, from ``ecglib.papers.loop_slopes.changes(tables, leads=LEADS)``."""
    if not set(LEADS) <= set(found.sigma.columns.unique("lead")):
        raise InputError("The claims need all leads. Call changes with leads=ecglib.record.LEADS.")
    up, down = (rule.lead_curves(found, index, LEADS, UNTIL_S) for index in SLOPES)
    loops_up, loops_down = (rule.lead_curves(found, index, LOOPS, UNTIL_S) for index in SLOPES)
    final = found.final.abs().reindex(found.patients.index)
    over_v3 = [final[index, loop] / final[index, "V3"] for index in SLOPES for loop in LOOPS]
    findings = {
        1: rule.assess(_loops_are_best, loops_down, down),
        2: rule.assess(_loops_are_best, loops_up, up),
        3: rule.assess(_down_slope_is_better, up, down),
        4: rule.assess(partial(rule.best_lead_is, ("V3", "V5"), "The down slope"), down),
        5: rule.assess(_loops_change_more, np.column_stack(over_v3)),
    }
    return rule.claims_table(CLAIMS, findings | at_rest(found.sigma), found.data)


def at_rest(sigma: pd.DataFrame) -> dict[int, rule.Finding]:
    """The claim that resting records can test too."""
    ratios = sigma["down_slope", "VCG"] / sigma["down_slope", "PCA"]
    return {6: rule.assess(_vcg_varies_less, ratios)}


def _loops_are_best(in_loops: Array, in_leads: Array) -> rule.Outcome:
    vcg, pca = rule.lead_peaks(in_loops, LOOPS).values()
    standard = rule.lead_peaks(in_leads)
    lead, peak = rule.highest(standard)
    evidence = f"The mean |Δ| / σ peaks at {vcg:.1f} in VCG and {pca:.1f} in PCA. "
    evidence += f"The best standard lead, {lead}, has {peak:.1f}."
    return rule.above([vcg, pca], standard.values()).ravel(), evidence


def _down_slope_is_better(up_curves: Array, down_curves: Array) -> rule.Outcome:
    up = np.nanmean(list(rule.lead_peaks(up_curves).values()))
    down = np.nanmean(list(rule.lead_peaks(down_curves).values()))
    return down - up, f"Over the twelve leads, the mean peak is {down:.1f} against {up:.1f}."


def _loops_change_more(ratios: Array) -> rule.Outcome:
    logarithms = np.log(ratios)
    logarithms[np.isinf(logarithms)] = np.nan  # a slope that never changed
    ratio = np.exp(rule.mean(logarithms).mean())
    return ratio - 1, f"In µV/ms, a typical patient's loops change {ratio:.2f} times as much as V3."


def _vcg_varies_less(ratios: Array) -> rule.Outcome:
    ratio = np.exp(rule.mean(np.log(ratios)))
    return 1 - ratio, f"In a typical person, σ in VCG is {ratio:.2f} times σ in PCA."
