"""The slow calls of the lessons, made ahead so that a lesson finds their tables in the cache.

Each lesson's tests fail if it asks the cache for a table that is not made here.
"""

import warnings
from collections.abc import Callable
from typing import Any

from ecglib.datasets import CohortTables, is_downloaded, load_cohort, measure_cohort, run_cohort
from ecglib.methods.comparison import measure_all
from ecglib.methods.distribution_features import FEATURES
from ecglib.papers import (
    distribution_parameters,
    episodes,
    head_to_head,
    laplacian_glrt,
    loop_slopes,
    wavelet_hmm,
)
from ecglib.record import LEADS

_SHAMS = 79
_STRESSES: dict[str, dict[str, Any]] = {
    "no stress": {},
    "10° turn": {"posture_deg": 10},
    "100 µV burst": {"noise_uv": 100},
    "+40 bpm": {"heart_rate_bpm": 40},
    "125 Hz": {"fs": 125},
}


def _cohort() -> CohortTables:
    return measure_cohort(load_cohort("simulated"))


def _laplacian_glrt() -> None:
    tables = _cohort()
    laplacian_glrt.peaks(tables, [("LAD", "phi_u_deg", "V3")], [20])
    laplacian_glrt.readings(tables)
    every_lead = [(artery, "phi_u_deg", lead) for artery in ("RCA", "LAD", "LCX") for lead in LEADS]
    laplacian_glrt.peaks(tables, every_lead, [20])


def _distribution_parameters() -> None:
    paper, tables = distribution_parameters, _cohort()
    features, baselines = tables.features, paper.baseline_features(tables.cohort)
    means = {}
    for scope in ("others", "separate", "joint", "own"):
        means[scope] = paper.recording_means(features, scope, baselines=baselines)
        paper.split_aucs(means[scope])
        paper.split_aucs(paper.sham_means(scope, patients=_SHAMS), features=FEATURES)
    paper.split_aucs(paper.sham_means("joint", patients=_SHAMS, leak=2), features=FEATURES)
    for classifier in ("KNN", "lasso", "SVM"):
        paper.split_aucs(means["joint"], classifier=classifier)
    paper.split_aucs(paper.recording_means(features, "joint", whole_file=True))


def _wavelet_hmm() -> None:
    wavelet_hmm.records(seeds=wavelet_hmm.SEEDS)
    wavelet_hmm.records(seeds=wavelet_hmm.SEEDS, leads=["X"], band_hz=(20, 100))


def _head_to_head() -> None:
    cases = head_to_head.gather(_cohort())
    head_to_head.held_out_scores(cases)
    head_to_head.stress_test(cases, _STRESSES)


def _real_recordings() -> None:
    if is_downloaded("resting"):
        loop_slopes.frank_agreement(measure_cohort(load_cohort("resting")))
    if is_downloaded("episodes"):
        cohort = load_cohort("episodes")
        run_cohort(cohort, episodes.running_scores)
        run_cohort(cohort, measure_all, qrs_leads=None, every_index=True)  # for compare_detectors


#: By lesson. The real recordings come last, since they may be downloading meanwhile.
STEPS: dict[str, Callable[[], object]] = {
    "02": _cohort,
    "03": _cohort,
    "04": _laplacian_glrt,
    "05": _distribution_parameters,
    "06": _wavelet_hmm,
    "07": _head_to_head,
    "real": _real_recordings,
}


def precompute() -> None:
    # With a cache that can't be written, the results would be lost, so stop.
    warnings.filterwarnings("error", "The results were not cached")
    for step in dict.fromkeys(STEPS.values()):
        step()
