"""Lesson 07's comparison: any detector, on the same patients and under the same rules.

A detector is a function as in `ecglib.methods.detectors`. It gets a recording's trends and the
first minute of the patient's control recording, and returns a running score. To score your own, use
`ecglib.papers.compare_detectors`. No paper compares the methods, so there is no published figure.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib._errors import InputError, warn
from ecglib.datasets import CohortTables, cached, cached_each, load_cohort, run_cohort
from ecglib.evaluation import auc, score_alarms
from ecglib.methods.comparison import join_tables, measure_all
from ecglib.methods.monitor import alarm_times
from ecglib.papers._board import board_rows, numbered, readable, widen_if_certain
from ecglib.papers._held_out import (
    FACING_LEADS,
    METHODS,
    REST_S,
    VARIANTS,
    Case,
    Detector,
    Method,
    cross_validate,
    deal,
    frozen_peaks,
    peak,
)
from ecglib.papers._user_code import run_detector, why_uninformative

__all__ = [
    "Case",
    "gather",
    "held_out_scores",
    "outcomes",
    "readable",
    "score_detector",
    "scoreboard",
    "stress_test",
]

_RECORDINGS = ("control", "occlusion")
_HIGH_START_SHARE = 0.25  # our choice; the threshold lets 10% of the controls alarm later on
_STRESS_SEED = 7  # a simulated cohort that no lesson trains on
_STRESS_S = 200  # the shortest control recording whose disturbance comes after its first minute


def gather(tables: CohortTables, *, every_index: bool = False) -> dict[int, Case]:
    """Each patient of `measure_cohort`'s result, with every method's trends side by side.

    `every_index` is as in `ecglib.methods.comparison.measure_all`.
    """
    runs = [tables.loops, tables.features, tables.averages]
    if every_index:
        runs.append(tables.steady)
    cases = {}
    for one in tables.beats:
        trends = []
        for recording in _RECORDINGS:
            others = [getattr(run[one.patient], recording) for run in runs]
            others = [table if len(table) else None for table in others]
            trends.append(_by_time(join_tables(getattr(one, recording), *others)))
        cases[one.patient] = Case(one.artery, one.inflation_s, one.deflation_s, *trends)
    return cases


def held_out_scores(cases: Mapping[int, Case]) -> pd.DataFrame:
    """The running scores of the course's own detectors, through the cache.

    Patients are split into five folds, and each fold is scored with the model and the threshold
    of the other four. The threshold is the score that one of their controls in ten exceeds.

    Returns
    -------
    DataFrame
        ``method patient recording time_s score threshold``. ``time_s`` is when a score is known,
        with 5 s for preprocessing. A control recording's scores start after its first minute.
    """
    return cached(_course_scores, _packed(cases))


def outcomes(cases: Mapping[int, Case], scores: pd.DataFrame) -> pd.DataFrame:
    """A row per method and patient, from `held_out_scores`.

    It has ``method patient artery inflation_s``, the results of `ecglib.evaluation.score_alarms`,
    the ``control_h`` that were watched, and the highest scores, ``control_peak occlusion_peak``.
    A method whose scores are all missing or all equal gets a warning.
    """
    parts = scores.groupby(["method", "patient", "recording"], sort=False).indices
    values = scores[["time_s", "score", "threshold"]].to_numpy()
    rows = []
    for method, its_scores in scores.groupby("method", sort=False)["score"]:
        if fault := why_uninformative(method, [its_scores]):
            warn(fault)
        for patient, case in cases.items():
            control = values[parts[method, patient, "control"]]
            occlusion = values[parts[method, patient, "occlusion"]]
            outcome = _outcome(case, control, occlusion)
            rows.append({"method": method, "patient": patient, **outcome})
    return pd.DataFrame(rows)


def score_detector(
    cases: Mapping[int, Case], detector: Detector, *, threshold: float | None = None
) -> pd.DataFrame:
    """The `outcomes` of your own detector, with the same folds and rules as the others.

    `ecglib.papers.compare_detectors` does this and makes the scoreboard, in one call.

    Parameters
    ----------
    detector
        ``detector(trends, rest)`` returns a Series, indexed by the time at which each value is
        known. It is refused if cutting a recording short changes an earlier value.
    threshold
        One that you fixed beforehand. By default it is set on the other folds.
    """
    name = getattr(detector, "__name__", "Yours")
    if not cases:
        raise InputError("There is no patient to score. Give the cases that `gather` makes.")
    return outcomes(cases, detector_scores(cases, name, detector, threshold))


def detector_scores(
    cases: Mapping[int, Case], name: str, detector: Detector, threshold: float | None
) -> pd.DataFrame:
    """The table of `held_out_scores`, for a user's detector."""
    recordings = {}
    for patient, case in cases.items():
        recordings[f"patient {patient}'s control"] = case.control, case.rest
        recordings[f"patient {patient}'s occlusion"] = case.occlusion, case.rest
    scores = iter(run_detector(name, detector, recordings).values())
    scored = {
        patient: replace(case, control=next(scores), occlusion=next(scores))
        for patient, case in cases.items()
    }
    table = cross_validate(scored, name, Method(lambda score, rest: score))
    if threshold is not None:
        table["threshold"] = threshold
    _warn_if_high_at_the_start(name, scored, table.groupby("patient")["threshold"].first())
    return table


def _warn_if_high_at_the_start(name: str, scored: Mapping[int, Case], limits: pd.Series) -> None:
    """A control's first minute is not counted, but an occlusion may begin in its first second."""
    high = sum(peak(case.rest) > limits[patient] for patient, case in scored.items())
    early = sum(case.inflation_s < REST_S for case in scored.values())
    if early and high > max(_HIGH_START_SHARE * len(scored), 2):
        warn(
            f"{name!r} is over its threshold in the first minute of {high} of {len(scored)} "
            f"control recordings. In {early} patients the balloon is inflated in that minute, so "
            "the same fault counts as a hit, and the results are too good. Give no score until "
            "your windows are full: raise min_periods."
        )


def scoreboard(found: pd.DataFrame) -> pd.DataFrame:
    """``method measure value low high``, from `outcomes` or any of their rows.

    The intervals are 95% bootstrap intervals over patients, with models and thresholds held fixed.
    A sensitivity or specificity of 0 or 100% gets the exact binomial interval instead.
    Detectors that share a name, as two lambdas do, are numbered: "<lambda>", "<lambda> (2)".
    """
    if found.empty:
        raise InputError("There is no patient to score. Give at least one row of outcomes.")
    columns = ["hit", "delay_s", "false_alarms", "control_h", "control_peak", "occlusion_peak"]
    # One recording with two different outcomes under one name means two detectors.
    recording = list(found.columns.intersection(["method", "patient", "inflation_s", "control_h"]))
    if (
        "patient" in found
        and found.drop_duplicates([*recording, *columns]).duplicated(recording).any()
    ):
        found = found.assign(method=numbered(found["method"], found.groupby(recording).cumcount()))
    boards = []
    for method, rows in found.groupby("method", sort=False):
        board = board_rows(str(method), _measures, [rows[name] for name in columns])
        boards.append(widen_if_certain(board, ["Sensitivity (%)", "Specificity (%)"], len(rows)))
    return pd.concat(boards, ignore_index=True)


def stress_test(
    cases: Mapping[int, Case], stresses: Mapping[str, Mapping[str, Any]], *, patients: int = 5
) -> pd.DataFrame:
    """Try every method, as trained for the first fold, on new patients who have no ischemia.

    They are simulated, whatever `cases` are.

    Parameters
    ----------
    stresses
        A name for each stress, and its options: those of `ecglib.simulate_patient`, such as
        ``{"posture_deg": 20}``, or ``leads`` and ``fs`` for a cheaper recorder.
    patients
        How many. Each stress gets the same ones.

    Returns
    -------
    DataFrame
        ``stress patient method peak threshold``. A peak over the threshold is a false alarm, and
        one of minus infinity means that the method had nothing to measure.
    """
    if not stresses or not 1 <= patients <= len(load_cohort()):
        raise InputError(
            f"There are {len(stresses)} stresses and {patients} patients. "
            f"Give at least one stress, and from 1 to {len(load_cohort())} patients."
        )
    return cached(_stress_peaks, _packed(cases), dict(stresses), patients)


def _stressed(
    count: int, leads: list[str] | None = None, fs: float | None = None, **body: Any
) -> dict[int, Case]:
    # The occlusion recording isn't used, so it is as short as possible.
    times = {"control_s": _STRESS_S, "inflation_s": 0, "deflation_s": 3, "recovery_s": 0}
    cohort = load_cohort(seed=_STRESS_SEED, **(times | body))
    spread = np.linspace(0, len(cohort) - 1, count).round().astype(int)
    chosen = cohort.subset(cohort.patients.index[spread])
    run = run_cohort(chosen, measure_all, leads=leads, fs=fs, qrs_leads=FACING_LEADS)
    controls = {one.patient: _by_time(one.control) for one in run}
    return {
        patient: Case(run[patient].artery, 0, 0, control, occlusion=control.iloc[:0])
        for patient, control in controls.items()
    }


def _stress_peaks(packed: dict, stresses: dict, patients: int) -> pd.DataFrame:
    cases = _unpacked(packed)
    folds = dict(zip(cases, deal(cases), strict=True))
    training = [case for patient, case in cases.items() if folds[patient] != 0]
    scores = held_out_scores(cases)
    first_fold = scores[scores["patient"].map(folds) == 0]
    thresholds = first_fold.groupby("method")["threshold"].first()
    new = {
        (stress, patient): case
        for stress, options in stresses.items()
        for patient, case in _stressed(patients, **options).items()
    }
    names = pd.DataFrame(list(new), columns=["stress", "patient"])
    tables = []
    for name, method in METHODS.items():
        peaks = frozen_peaks(training, list(new.values()), method)
        tables.append(names.assign(method=name, peak=peaks, threshold=thresholds[name]))
    return pd.concat(tables, ignore_index=True)


def _course_scores(packed: dict) -> pd.DataFrame:
    cases = _unpacked(packed)
    calls = []
    for name, method in (METHODS | VARIANTS).items():
        inputs = {patient: method.inputs(case) for patient, case in cases.items()}
        calls.append((inputs, name, method))
    # The cache can't make a key from these arguments, so `cached_each` only runs them in parallel.
    return pd.concat(cached_each(cross_validate, calls), ignore_index=True)


def _packed(cases: Mapping[int, Case]) -> dict[int, tuple]:
    """The cases as plain values, from which the cache can make a key."""

    def plain(trends: pd.DataFrame) -> tuple[Array, Array, list[str]]:
        return trends.to_numpy(float), trends.index.to_numpy(float), list(trends.columns)

    return {
        patient: (c.artery, c.inflation_s, c.deflation_s, plain(c.control), plain(c.occlusion))
        for patient, c in cases.items()
    }


def _unpacked(packed: dict[int, tuple]) -> dict[int, Case]:
    def trends(plain: tuple) -> pd.DataFrame:
        return pd.DataFrame(*plain, copy=False).rename_axis("time_s")

    return {
        patient: Case(artery, inflation_s, deflation_s, trends(control), trends(occlusion))
        for patient, (artery, inflation_s, deflation_s, control, occlusion) in packed.items()
    }


def _by_time(trends: pd.DataFrame) -> pd.DataFrame:
    """Indexed by time. The copy puts the columns in one block, which pandas reads faster."""
    return trends.copy().set_index("time_s")


def _outcome(case: Case, control: Array, occlusion: Array) -> dict[str, Any]:
    """From each recording's rows of time, score and threshold."""

    def alarms_s(rows: Array) -> Array:
        time_s, score, threshold = rows.T
        if not peak(score) > threshold[0]:
            return np.empty(0)
        return alarm_times(pd.Series(score, time_s), threshold=threshold[0])

    time_s, score, _ = occlusion.T
    inflated = (time_s >= case.inflation_s) & (time_s <= case.deflation_s)
    return {
        "artery": case.artery,
        "inflation_s": case.inflation_s,
        **score_alarms(alarms_s(control), alarms_s(occlusion), case.inflation_s, case.deflation_s),
        "control_h": max(peak(case.control.index) - REST_S, 0) / 3600,
        "control_peak": peak(control[:, 1]),
        "occlusion_peak": peak(score[inflated]),
    }


def _measures(
    hit: Array, delay_s: Array, false: Array, hours: Array, control: Array, occlusion: Array
) -> dict[str, float]:
    return {
        "Sensitivity (%)": 100 * hit.mean(),
        "Specificity (%)": 100 * np.mean(false == 0),
        "False alarms per hour": false.sum() / hours.sum(),
        "Delay (s)": float(np.median(delay_s[hit == 1])),
        "AUC": auc(control, occlusion),
    }
