"""What the lessons' real recordings say about the papers' claims."""

from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.datasets import is_downloaded, load_cohort, measure_cohort, run_cohort
from ecglib.evaluation import auc
from ecglib.papers import episodes
from ecglib.papers._changes import LOOPS, Tracker
from ecglib.papers.claims import _angles, _distribution, _glrt, _loops, _rabbits
from ecglib.papers.claims import _rule as rule

AucOf = Callable[[str], float]  # from a method's name to its AUC on the episodes
EpisodeCheck = Callable[[AucOf], rule.Outcome]


def on_real_recordings(paper: str) -> pd.DataFrame:
    """Those claims of a paper, such as ``"qrs_angles"``, that real recordings can test.

    It uses the sets "resting" and "episodes", if they are downloaded. These are other patients,
    and the episodes are gradual and have two leads. So this tests whether a claim generalises,
    and can't reproduce the paper.
    """
    if paper not in _PAPERS:
        raise InputError(f"paper is {paper!r}. Choose from {list(_PAPERS)}.")
    module, episode_checks = _PAPERS[paper]
    parts = []
    if is_downloaded("episodes"):
        parts.append(_on_episodes(module.CLAIMS, episode_checks))
    if is_downloaded("resting") and module in (_angles, _loops):
        tables = measure_cohort(load_cohort("resting"))
        indices = ["up_slope", "down_slope", "phi_u_deg"]  # normalising φU needs both slopes
        _, sigma = Tracker(indices, ["V6", *LOOPS], normalize=True).at_rest(tables)
        parts.append(rule.claims_table(module.CLAIMS, module.at_rest(sigma), tables.cohort.label))
    return pd.concat(parts) if parts else rule.claims_table({}, {}, "")


def _on_episodes(claims: dict[int, str], checks: dict[int, EpisodeCheck]) -> pd.DataFrame:
    cohort = load_cohort("episodes")
    stretches = episodes.peaks(cohort, run_cohort(cohort, episodes.running_scores))
    rows_of = stretches.groupby("patient").indices
    is_episode = stretches["episode"].to_numpy()

    def auc_of(patients: Array, method: str) -> float:
        rows = np.concatenate([rows_of[patient] for patient in patients])
        scores, marked = stretches[method].to_numpy()[rows], is_episode[rows]
        return auc(scores[~marked], scores[marked]) if 0 < marked.mean() < 1 else np.nan

    def assess(check: EpisodeCheck) -> rule.Finding:
        return rule.assess(lambda patients: check(partial(auc_of, patients)), list(rows_of))

    findings = {number: assess(check) for number, check in checks.items()}
    return rule.claims_table(claims, findings, cohort.label)


def _angle_is_best(auc_of: AucOf) -> rule.Outcome:
    angle = auc_of("Angle φU")
    rivals = [auc_of(method) for method in ("Up slope", "Down slope", "R height")]
    evidence = f"As a detector of episodes, φU has an AUC of {angle:.2f}. "
    evidence += f"The others have {min(rivals):.2f} to {max(rivals):.2f}."
    return rule.above(angle, rivals), evidence


def _down_slope_is_better(auc_of: AucOf) -> rule.Outcome:
    up, down = auc_of("Up slope"), auc_of("Down slope")
    evidence = f"On episodes, the AUC is {down:.2f} for the down slope, {up:.2f} for the up slope."
    return down - up, evidence


def _angle_detects(auc_of: AucOf) -> rule.Outcome:
    angle, st = auc_of("Angle φU"), auc_of("ST level")
    evidence = f"On gradual episodes, the AUC is {angle:.2f} with φU, and {st:.2f} with ST."
    return angle - _glrt.USEFUL_AUC, evidence


def _angles_are_equal(auc_of: AucOf) -> rule.Outcome:
    up, down = auc_of("Angle φU"), auc_of("Angle φD")
    return rule.within(_glrt.AUC_TOLERANCE, up - down), f"Their AUCs are {up:.2f} and {down:.2f}."


def _sd_and_symmetry_rise(auc_of: AucOf) -> rule.Outcome:
    area = auc_of("Distribution")
    evidence = f"From ST and the QRS size alone, they detect episodes with an AUC of {area:.2f}."
    return area - 0.5, evidence


def _hmm_detects(auc_of: AucOf) -> rule.Outcome:
    area = auc_of("HMM")
    evidence = f"A model of each person's resting beats detects episodes with an AUC of {area:.2f}."
    return area - 0.5, evidence


def _hmm_is_better_than_st(auc_of: AucOf) -> rule.Outcome:
    hmm, st = auc_of("HMM"), auc_of("Plain ST")
    return hmm - st, f"The AUC is {hmm:.2f}, against {st:.2f} for ST, which defines these episodes."


# Each paper's module of claims, and the checks on the episodes by the claim's number.
_PAPERS: dict[str, tuple[ModuleType, dict[int, EpisodeCheck]]] = {
    "qrs_angles": (_angles, {1: _angle_is_best}),
    "loop_slopes": (_loops, {3: _down_slope_is_better}),
    "laplacian_glrt": (_glrt, {1: _angle_detects, 5: _angles_are_equal}),
    "distribution_parameters": (_distribution, {2: _sd_and_symmetry_rise}),
    "wavelet_hmm": (_rabbits, {1: _hmm_detects, 2: _hmm_is_better_than_st}),
}
