"""The claims of the GLRT paper."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib.datasets import CohortTables
from ecglib.papers._inclusion import excluded_patients
from ecglib.papers._verdicts import published, tolerance
from ecglib.papers.claims import _rule as rule
from ecglib.papers.laplacian_glrt import TRANSITIONS_S, detector_name, peaks
from ecglib.record import LEADS

USEFUL_AUC = 0.7  # the lowest in the paper's Table 1, rounded
AUC_TOLERANCE = tolerance("auc", USEFUL_AUC)
CLAIMS = {
    1: f"The angles detect ischemia from each artery, with an AUC over {USEFUL_AUC}.",
    2: "The RCA is the easiest artery, as in the paper's Table 1.",
    3: "The leads that face an artery's wall do better than the others.",
    4: f"The transition time T changes the AUC by less than {AUC_TOLERANCE}.",
    5: f"φU and φD do equally well, to within {AUC_TOLERANCE} of AUC.",
}
_ARTERIES = ("RCA", "LAD", "LCX")
_PAPER_LEADS = published("laplacian_glrt").groupby("artery")["lead"].unique()  # two per artery
_TRANSITION_S = 20  # of the paper's Fig. 2; the leads are compared at this T


def laplacian_glrt(tables: CohortTables, *, everyone: bool = False) -> pd.DataFrame:
    """The GLRT paper's claims, with the defaults of `ecglib.papers.laplacian_glrt.results`.

    Nothing is tuned: an AUC of Table 1's detectors is the mean over every T.
    """
    arteries = tables.cohort.patients["artery"].drop(excluded_patients(tables, everyone))
    of_table_1 = peaks(tables)
    up = _scores(of_table_1, arteries, "phi_u_deg", _PAPER_LEADS, TRANSITIONS_S)
    down = _scores(of_table_1, arteries, "phi_d_deg", _PAPER_LEADS, TRANSITIONS_S)
    both = np.stack([up, down], axis=1)

    every_lead = [(artery, "phi_u_deg", lead) for artery in _ARTERIES for lead in LEADS]
    of_every_lead = peaks(tables, every_lead, [_TRANSITION_S])
    all_leads = dict.fromkeys(_ARTERIES, LEADS)
    by_lead = _scores(of_every_lead, arteries, "phi_u_deg", all_leads, [_TRANSITION_S])
    findings = {
        1: rule.assess(_each_artery_is_detected, both, arteries),
        2: rule.assess(_rca_is_easiest, both, arteries),
        3: rule.assess(_facing_leads_are_better, by_lead, arteries),
        4: rule.assess(_transition_matters_little, both, arteries),
        5: rule.assess(_angles_are_equal, both, arteries),
    }
    return rule.claims_table(CLAIMS, findings, tables.cohort.label)


def _scores(
    found: pd.DataFrame,
    arteries: pd.Series,
    angle: str,
    leads: Mapping[str, Sequence[str]],
    transitions_s: Sequence[int],
) -> Array:
    """From `peaks`: patients × their artery's `leads` × transitions × (control, occlusion).

    A score is the peak divided by σ, which ranks the recordings as the threshold δσD does.
    """
    found = found.set_index(["patient", "detector", "transition_s"])
    scores = found[["control", "occlusion"]].div(found["sigma"], axis="index")
    per_patient = []
    for patient, artery in arteries.items():
        names = [detector_name(artery, angle, lead) for lead in leads[artery]]
        rows = scores.reindex(pd.MultiIndex.from_product([[patient], names, transitions_s]))
        per_patient.append(rows.to_numpy(float).reshape(len(names), -1, 2))
    return np.array(per_patient)


def _artery_aucs(scores: Array, arteries: Array) -> Array:
    """The AUCs of `_scores`, as arteries × angles (if there are several) × leads × transitions."""
    groups = [scores[arteries == artery] for artery in _ARTERIES]
    return np.array([rule.aucs(group[..., 0], group[..., 1]) for group in groups])


def _each_artery_is_detected(scores: Array, arteries: Array) -> tuple[Array, str]:
    rca, lad, lcx = np.nanmean(_artery_aucs(scores, arteries), axis=(1, 2, 3))
    evidence = f"The mean AUC is {rca:.2f} for the RCA, {lad:.2f} for the LAD "
    evidence += f"and {lcx:.2f} for the LCX."
    return np.array([rca, lad, lcx]) - USEFUL_AUC, evidence


def _rca_is_easiest(scores: Array, arteries: Array) -> rule.Outcome:
    (rca, lad, lcx), evidence = _each_artery_is_detected(scores, arteries)
    return [rca - lad, rca - lcx], evidence


def _facing_leads_are_better(scores: Array, arteries: Array) -> rule.Outcome:
    facing, others, best = [], [], []
    for artery, areas in zip(_ARTERIES, _artery_aucs(scores, arteries)[..., 0], strict=True):
        theirs = list(_PAPER_LEADS[artery])
        is_facing = np.isin(LEADS, theirs)
        facing.append(np.nanmean(areas[is_facing]))
        others.append(np.nanmean(areas[~is_facing]))
        ours, _ = rule.highest(dict(zip(LEADS, areas, strict=True)))
        best.append(f"{ours} for the {artery} (paper: {' and '.join(theirs)})")
    evidence = f"The mean AUC of φU is {np.mean(facing):.2f} in the paper's leads, "
    evidence += f"and {np.mean(others):.2f} in the others. Our best is {', '.join(best)}."
    return np.mean(facing) - np.mean(others), evidence


def _transition_matters_little(scores: Array, arteries: Array) -> rule.Outcome:
    shortest, *_, longest = np.nanmean(_artery_aucs(scores, arteries), axis=(0, 1, 2))
    evidence = f"The mean AUC is {shortest:.2f} at T = {TRANSITIONS_S[0]} s, "
    evidence += f"and {longest:.2f} at {TRANSITIONS_S[-1]} s."
    return rule.within(AUC_TOLERANCE, shortest - longest), evidence


def _angles_are_equal(scores: Array, arteries: Array) -> rule.Outcome:
    up, down = np.nanmean(_artery_aucs(scores, arteries), axis=(0, 2, 3))
    evidence = f"The mean AUC is {up:.2f} for φU, and {down:.2f} for φD."
    return rule.within(AUC_TOLERANCE, up - down), evidence
