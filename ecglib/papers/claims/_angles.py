"""The claims of the angle paper."""

from functools import partial

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib.papers._changes import Changes
from ecglib.papers._verdicts import published, tolerance
from ecglib.papers.claims import _rule as rule
from ecglib.papers.qrs_angles import NAMES, UNTIL_S
from ecglib.record import LEADS

CLAIMS = {
    1: "Relative to its resting noise, φU changes more than the slopes and the R amplitude do.",
    2: "V2 and V3 are the most sensitive leads.",
    3: "In V2 and V3, an LAD occlusion changes φU most.",
    4: "φU in V3 and V4, and φR in V5, distinguish all three arteries.",
    5: "At rest φU varies little: its SD in V6 is about 6°.",
}
_RIVALS = ("up_slope", "down_slope", "r_uv")
_BEST_LEADS = ("V2", "V3")
_SEPARATING = [("phi_u_deg", "V3"), ("phi_u_deg", "V4"), ("phi_r_deg", "V5")]
_SEPARATING_AUC = 0.75  # our reading of the paper's "could be separated"


def qrs_angles(found: Changes) -> pd.DataFrame:
    """The angle paper's claims, from `ecglib.papers.qrs_angles.changes`."""
    angle = rule.lead_curves(found, "phi_u_deg", LEADS, UNTIL_S)
    rivals = np.hstack([rule.lead_curves(found, index, LEADS, UNTIL_S) for index in _RIVALS])
    arteries = found.patients["artery"]
    final = (found.final.abs() / found.sigma).reindex(arteries.index)
    findings = {
        1: rule.assess(_angle_changes_most, angle, rivals),
        2: rule.assess(partial(rule.best_lead_is, _BEST_LEADS, "φU"), angle),
        3: rule.assess(_lad_changes_most, angle, arteries),
        4: rule.assess(_rca_differs_from_lcx, final[_SEPARATING], arteries),
    }
    return rule.claims_table(CLAIMS, findings | at_rest(found.sigma), found.data)


def at_rest(sigma: pd.DataFrame) -> dict[int, rule.Finding]:
    """The claim that resting records can test too."""
    resting_sds = published("qrs_angles").query("quantity == 'rest_sd'")
    theirs = resting_sds.set_index(["variable", "lead"])["value"]["phi_u_deg", "V6"]
    limit = theirs + tolerance("size", theirs)

    def varies_little(sds: Array) -> rule.Outcome:
        ours = rule.mean(sds)
        return limit - ours, f"Its mean resting SD in V6 is {ours:.1f}°."

    return {5: rule.assess(varies_little, sigma["phi_u_deg", "V6"])}


def _angle_changes_most(angle: Array, rivals: Array) -> rule.Outcome:
    rival_names = [f"{NAMES[index]} in {lead}" for index in _RIVALS for lead in LEADS]
    angle_peaks, rival_peaks = rule.lead_peaks(angle), rule.lead_peaks(rivals, rival_names)
    lead, peak = rule.highest(angle_peaks, _BEST_LEADS)
    rival, rival_peak = rule.highest(rival_peaks)
    evidence = f"The mean |Δ| / σ peaks at {peak:.0f} for φU in {lead}. "
    evidence += f"The highest of the others is {rival_peak:.1f}, for the {rival}."
    return rule.above([angle_peaks[one] for one in _BEST_LEADS], rival_peaks.values()), evidence


def _lad_changes_most(angle: Array, arteries: Array) -> rule.Outcome:
    by_artery = [rule.lead_peaks(angle[arteries == artery]) for artery in ("LAD", "RCA", "LCX")]
    lad, rca, lcx = (rule.highest(peaks, _BEST_LEADS)[1] for peaks in by_artery)
    evidence = f"φU peaks at {lad:.0f} for the LAD, {rca:.1f} for the RCA "
    evidence += f"and {lcx:.1f} for the LCX."
    return [lad - rca, lad - lcx], evidence


def _rca_differs_from_lcx(final: Array, arteries: Array) -> rule.Outcome:
    """Any one of the three angles may separate the two arteries, in either direction."""
    rca, lcx = final[arteries == "RCA"], final[arteries == "LCX"]
    areas = np.append(rule.aucs(rca, lcx), rule.aucs(lcx, rca))
    evidence = f"The best of them separates RCA from LCX with an AUC of {areas.max():.2f}. "
    evidence += f"We require {_SEPARATING_AUC}."
    return areas[:, None] - _SEPARATING_AUC, evidence
