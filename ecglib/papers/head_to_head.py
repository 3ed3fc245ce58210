"""Lesson 07's comparison: any detector, on the same patients and under the same rules.

A detector is a function as in `ecglib.methods.detectors`. It gets a recording's trends and the
first minute of the patient's control recording, and returns a running score. docs/monitor.md shows
how to enter your own. No paper compares the methods, so there is no published figure to judge.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ecglib._arrays import Array
from ecglib._errors import InputError
from ecglib.datasets import CohortTables, cached, cached_each, load_cohort, run_cohort
from ecglib.evaluation import auc, score_alarms
from ecglib.methods.comparison import join_tables, measure_all
from ecglib.methods.monitor import alarm_times
from ecglib.papers._board import board_rows, readable
from ecglib.papers._held_out import (
    ENTRANTS,
    LEADS,
    REST_S,
    VARIANTS,
    Case,
    Entrant,
    cross_validate,
    deal,
    frozen_peaks,
    peak,
)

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

Detector = Callable[[pd.DataFrame, pd.DataFrame], pd.Series]

_RECORDINGS = ("control", "occlusion")
_STRESS_SEED = 7  # a simulated cohort that no lesson trains on
_STRESS_S = 200  # the shortest control recording whose disturbance comes after its first minute


def gather(tables: CohortTables) -> dict[int, Case]:
    """Each patient of `measure_cohort`'s result, with every method's trends side by side."""
    runs = (tables.beats, tables.loops, tables.features, tables.averages)

    def trends(patient: int, recording: str) -> pd.DataFrame:
        beats, *others = (getattr(run[patient], recording) for run in runs)
        return _by_time(join_tables(beats, *(t if len(t) else None for t in others)))

    return {
        p.patient: Case(
            p.artery,
            p.inflation_s,
            p.deflation_s,
            trends(p.patient, "control"),
            trends(p.patient, "occlusion"),
        )
        for p in tables.beats
    }


def held_out_scores(cases: Mapping[int, Case]) -> pd.DataFrame:
    """The running scores of the course's own detectors, through the cache.

    Patients are dealt into five folds, and each fold is scored with the model and the threshold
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
    """
    parts = scores.groupby(["method", "patient", "recording"], sort=False).indices
    values = scores[["time_s", "score", "threshold"]].to_numpy()
    rows = []
    for method in scores["method"].unique():
        for patient, case in cases.items():
            control, occlusion = (values[parts[method, patient, r]] for r in _RECORDINGS)
            rows.append(
                {"method": method, "patient": patient, **_outcome(case, control, occlusion)}
            )
    return pd.DataFrame(rows)


def score_detector(
    cases: Mapping[int, Case], detector: Detector, *, threshold: float | None = None
) -> pd.DataFrame:
    """The `outcomes` of your own detector, with the same folds and rules as the others.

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
    for case in list(cases.values())[:: max(len(cases) // 3, 1)]:
        _check_causal(detector, case)
    scores = cross_validate(cases, name, Entrant(detector))
    return outcomes(cases, scores if threshold is None else scores.assign(threshold=threshold))


def scoreboard(found: pd.DataFrame) -> pd.DataFrame:
    """``method measure value low high``, from `outcomes` or any of their rows.

    The intervals are 95% bootstrap intervals over patients, with models and thresholds held fixed.
    """
    if found.empty:
        raise InputError("There is no patient to score. Give at least one row of outcomes.")
    columns = ["hit", "delay_s", "false_alarms", "control_h", "control_peak", "occlusion_peak"]
    boards = [
        board_rows(str(method), _measures, [rows[name] for name in columns])
        for method, rows in found.groupby("method", sort=False)
    ]
    return pd.concat(boards, ignore_index=True)


def stress_test(
    cases: Mapping[int, Case], stresses: Mapping[str, Mapping[str, Any]], *, patients: int = 5
) -> pd.DataFrame:
    """Freeze every method as trained for the first fold, and try it on new patients who are well.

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
    # The occlusion recording isn't used, so it is as short as can be.
    times = {"control_s": _STRESS_S, "inflation_s": 0, "deflation_s": 3, "recovery_s": 0}
    cohort = load_cohort(seed=_STRESS_SEED, **(times | body))
    spread = np.linspace(0, len(cohort) - 1, count).round().astype(int)
    chosen = cohort.subset(cohort.patients.index[spread])
    run = run_cohort(chosen, measure_all, leads=leads, fs=fs, qrs_leads=LEADS)
    return {
        p.patient: Case(p.artery, 0, 0, _by_time(p.control), _by_time(p.control[:0])) for p in run
    }


def _stress_peaks(packed: dict, stresses: dict, patients: int) -> pd.DataFrame:
    cases = _unpacked(packed)
    training = {p: case for (p, case), fold in zip(cases.items(), deal(cases), strict=True) if fold}
    scores = held_out_scores(cases)
    thresholds = scores[~scores["patient"].isin(training)].groupby("method")["threshold"].first()
    new = {
        (stress, patient): case
        for stress, options in stresses.items()
        for patient, case in _stressed(patients, **options).items()
    }
    names, tables = pd.DataFrame(list(new), columns=["stress", "patient"]), []
    for method, entrant in ENTRANTS.items():
        peaks = frozen_peaks(list(training.values()), list(new.values()), entrant)
        tables.append(names.assign(method=method, peak=peaks, threshold=thresholds[method]))
    return pd.concat(tables, ignore_index=True)


def _course_scores(packed: dict) -> pd.DataFrame:
    cases = _unpacked(packed)
    calls = [
        ({p: entrant.inputs(case) for p, case in cases.items()}, name, entrant)
        for name, entrant in (ENTRANTS | VARIANTS).items()
    ]
    # These arguments aren't plain, so the calls are only run in parallel, and not cached singly.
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
    """The copy packs the columns together, which pandas then reads faster."""
    return trends.copy().set_index("time_s")


def _outcome(case: Case, control: Array, occlusion: Array) -> dict[str, Any]:
    """From each recording's rows of time, score and threshold."""

    def alarms_s(rows: Array) -> Array:
        time_s, score, threshold = rows.T
        if not peak(score) > threshold[0]:
            return np.empty(0)
        return alarm_times(pd.Series(score, time_s), threshold=threshold[0])

    time_s, score, _ = occlusion.T
    return {
        "artery": case.artery,
        "inflation_s": case.inflation_s,
        **score_alarms(alarms_s(control), alarms_s(occlusion), case.inflation_s, case.deflation_s),
        "control_h": max(peak(case.control.index) - REST_S, 0) / 3600,
        "control_peak": peak(control[:, 1]),
        "occlusion_peak": peak(score[(time_s >= case.inflation_s) & (time_s <= case.deflation_s)]),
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


def _check_causal(detector: Detector, case: Case) -> None:
    whole = detector(case.occlusion, case.rest)
    if not isinstance(whole, pd.Series) or not whole.index.is_monotonic_increasing:
        raise InputError(
            f"The detector returned a {type(whole).__name__}, and not a Series in order of time. "
            "Return one score per time, as in pd.Series(values, trends.index)."
        )
    for cut_s in case.occlusion.index.to_series().quantile([0.3, 0.5, 0.7]).dropna():
        short = detector(case.occlusion.loc[:cut_s], case.rest)
        before, after = (score.loc[:cut_s].dropna() for score in (whole, short))
        if len(before) != len(after) or not np.allclose(before, after):
            raise InputError(
                f"The detector looks ahead: cutting a recording at {cut_s:.0f} s changed an "
                "earlier score. Use trailing windows, or add the look-ahead to the score's times."
            )
