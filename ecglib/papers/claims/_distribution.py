"""The claims of the distribution paper."""

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib.methods.distribution_features import FEATURES
from ecglib.papers._verdicts import published, tolerance
from ecglib.papers.claims import _rule as rule
from ecglib.papers.distribution_parameters import MODELS, model_scores

_PUBLISHED_AUC = (
    published("distribution_parameters_models").query("model == 'both'")["value"].item()
)
_AUC_TOLERANCE = tolerance("auc", _PUBLISHED_AUC)
CLAIMS = {
    1: f"A classifier separates occlusion from rest with an AUC near {_PUBLISHED_AUC}.",
    2: "The moving SD and the symmetry's size rise in ischemia.",
    3: "They separate the two states better than skewness and kurtosis do.",
    4: "T_PA_SP and T_STD_Z are the two weakest features.",
    5: f"The three models do equally well, to within {_AUC_TOLERANCE} of AUC.",
}
_PARAMETERS = ["std", "symmetry", "skewness", "kurtosis"]
_IS_WEAK = np.isin(FEATURES, ["T_PA_SP", "T_STD_Z"])  # the two that the paper drops


def distribution_parameters(means: pd.DataFrame, data: str) -> pd.DataFrame:
    """The distribution paper's claims.

    `means` is from `ecglib.papers.distribution_parameters.recording_means`, with the paper's scope,
    ``"joint"``. `data` is the cohort's label.
    """
    patients = means.index.unique("patient")
    columns = [(feature, parameter) for parameter in _PARAMETERS for feature in FEATURES]
    values = means[columns].to_numpy().reshape(len(patients), 2, len(_PARAMETERS), len(FEATURES))
    rest, occluded = values[:, 0], values[:, 1]  # each is patients × parameters × features
    scores = np.full((len(patients), 2, len(MODELS)), np.nan)  # training patients have no score
    for model, table in enumerate(model_scores(means).values()):
        scores[:, :, model] = table.reindex(patients)
    findings = {
        1: rule.assess(_auc_is_near_the_paper_s, scores),
        2: rule.assess(_sd_and_symmetry_rise, rest, occluded),
        3: rule.assess(_sd_and_symmetry_are_best, rest, occluded),
        4: rule.assess(_dropped_features_are_weakest, rest, occluded),
        5: rule.assess(_models_are_equal, scores),
    }
    return rule.claims_table(CLAIMS, findings, data)


def _separation(rest: Array, occluded: Array) -> Array:
    """Parameters × features: the AUC of each mean alone, whether it rises or falls."""
    areas = rule.aucs(rest, occluded)
    return np.maximum(areas, 1 - areas)


def _auc_is_near_the_paper_s(scores: Array) -> rule.Outcome:
    _, _, both = rule.aucs(scores[:, 0], scores[:, 1])
    evidence = f"With both parameters, the AUC on the test patients is {both:.2f}."
    return both - (_PUBLISHED_AUC - _AUC_TOLERANCE), evidence


def _sd_and_symmetry_rise(rest: Array, occluded: Array) -> rule.Outcome:
    rises = rule.mean((np.sign(occluded - rest) + 1) / 2)  # a share of patients; a tie counts half
    sd, symmetry, _, _ = rises[:, ~_IS_WEAK].mean(axis=1)
    evidence = f"Over the paper's five features, the SD rises in {sd:.0%} of patients, "
    evidence += f"and the symmetry's size in {symmetry:.0%}."
    return [sd - 0.5, symmetry - 0.5], evidence


def _sd_and_symmetry_are_best(rest: Array, occluded: Array) -> rule.Outcome:
    sd, symmetry, skewness, kurtosis = _separation(rest, occluded).mean(axis=1)
    evidence = f"Alone, the mean AUC is {sd:.2f} for the SD, {symmetry:.2f} for the symmetry, "
    evidence += f"{skewness:.2f} for the skewness and {kurtosis:.2f} for the kurtosis."
    return rule.above([sd, symmetry], [skewness, kurtosis]).ravel(), evidence


def _dropped_features_are_weakest(rest: Array, occluded: Array) -> rule.Outcome:
    sd, symmetry, _, _ = _separation(rest, occluded)
    by_feature = (sd + symmetry) / 2
    first, second = np.array(FEATURES)[np.argsort(by_feature)[:2]]
    margins = rule.above(by_feature[~_IS_WEAK], by_feature[_IS_WEAK]).ravel()
    return margins, f"Here {first} and {second} have the lowest AUCs."


def _models_are_equal(scores: Array) -> rule.Outcome:
    sd, symmetry, both = rule.aucs(scores[:, 0], scores[:, 1])
    evidence = f"The AUC is {sd:.2f} with the SD, {symmetry:.2f} with the symmetry, "
    evidence += f"and {both:.2f} with both."
    return rule.within(_AUC_TOLERANCE, [sd - symmetry, sd - both, symmetry - both]), evidence
