"""One call that scores a user's detectors beside the course's: see docs/your-detector.md."""

import re
from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ecglib._course import typed_command
from ecglib._errors import InputError, without_hum_warning
from ecglib.datasets import (
    Cohort,
    CohortRun,
    MissingData,
    RecordCohort,
    RecordTable,
    is_downloaded,
    load_cohort,
    measure_cohort,
    run_cohort,
)
from ecglib.methods.comparison import EVERY_INDEX, measure_all
from ecglib.methods.detectors import NORMALISATION_S
from ecglib.methods.monitor import alarm_times
from ecglib.papers import episodes, head_to_head
from ecglib.papers._board import readable
from ecglib.papers._held_out import METHODS, REST_S, Detector
from ecglib.papers._user_code import (
    Index,
    check_indices,
    describe,
    index_trends,
    run_detector,
    why_uninformative,
)
from ecglib.preprocess import Prepared, prepare
from ecglib.record import Record


def compare_detectors(
    detectors: Mapping[str, Detector],
    cohort: str | Cohort | RecordCohort = "simulated",
    *,
    indices: Mapping[str, Index] | None = None,
    thresholds: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Score your detectors beside the course's methods (lessons 07 and 09).

    docs/your-detector.md has an example, the columns of the trends and the rules.

    Parameters
    ----------
    detectors
        By name. ``detector(trends, rest)`` returns a Series of scores, indexed by the time in
        seconds at which each is known. A higher score means ischemia.
    cohort
        ``"simulated"``, ``"staffiii"``, ``"episodes"`` or ``"edb"``. Or a cohort from
        `ecglib.datasets.load_cohort`, such as a subset.
    indices
        Your own measurements, by name. ``index(prepared)`` returns a beats × leads array, which
        the trends then hold as ``<name>.<lead>``, or one value per beat, as ``<name>.all``.
    thresholds
        By a detector's name, any that you fixed beforehand. The others are set on other patients.

    Returns
    -------
    DataFrame
        Text, with a row per method and yours first. Brackets hold 95% intervals. The last column
        says where each threshold comes from, and the name of the index says which data were used.

    Raises
    ------
    InputError
        If a detector or an index looks ahead, or has no values.
    """
    indices, thresholds = indices or {}, thresholds or {}
    _check_names(detectors, indices, thresholds)
    data = load_cohort(cohort) if isinstance(cohort, str) else cohort
    if isinstance(data, Cohort) and len(data) > 1:
        board, origins, size = _on_balloons(detectors, data, indices, thresholds)
    elif isinstance(data, RecordCohort) and (data.marks["kind"] == "ST").any():
        board, origins, size = _on_episodes(detectors, data, indices, thresholds)
    else:
        raise InputError(
            f"There is too little to score in {data!r}. Give a cohort with two or more balloon "
            'patients or with marked ST episodes, such as "simulated" or "episodes".'
        )
    origins |= {name: f"{value:g}, given by you" for name, value in thresholds.items()}
    table = readable(board).assign(Threshold=pd.Series(origins))
    return table.rename_axis(f"Data · {data.label}, {size}")


def _on_balloons(
    detectors: Mapping[str, Detector],
    cohort: Cohort,
    indices: Mapping[str, Index],
    thresholds: Mapping[str, float],
) -> tuple[pd.DataFrame, dict[str, str], str]:
    """The scoreboard, where each threshold comes from, and how many patients there are."""
    measured = _measure_indices(cohort, indices)
    tables = measure_cohort(cohort)
    cases = head_to_head.gather(tables, every_index=True)
    for patient, case in cases.items():
        control, occlusion = _with_loop_delayed(case.control), _with_loop_delayed(case.occlusion)
        if measured:
            control = _joined(control, measured[patient].control)
            occlusion = _joined(occlusion, measured[patient].occlusion)
        cases[patient] = replace(case, control=control, occlusion=occlusion)
    parts = []
    for name, detector in detectors.items():
        parts.append(head_to_head.detector_scores(cases, name, detector, thresholds.get(name)))
        if fault := why_uninformative(name, [parts[-1]["score"]]):
            raise InputError(f"{fault} {describe(next(iter(cases.values())).control)}")
    course = head_to_head.held_out_scores(head_to_head.gather(tables))
    scores = pd.concat([*parts, course[course["method"].isin(METHODS)]], ignore_index=True)
    by_method = scores.groupby("method")["threshold"]
    origins = {name: f"{_range(values)}, from the other folds" for name, values in by_method}
    board = head_to_head.scoreboard(head_to_head.outcomes(cases, scores))
    return board, origins, f"{len(cases)} patients"


def _on_episodes(
    detectors: Mapping[str, Detector],
    cohort: RecordCohort,
    indices: Mapping[str, Index],
    thresholds: Mapping[str, float],
) -> tuple[pd.DataFrame, dict[str, str], str]:
    """As `_on_balloons`. No mark is read until every threshold is fixed."""
    healthy = _healthy_excerpts() if set(detectors) - set(thresholds) else cohort.subset([])
    unscored = healthy.subset(healthy.records.index.difference(cohort.records.index))
    trends = _record_trends(cohort, indices) | _record_trends(unscored, indices)
    recordings = {record: (table, table.loc[:REST_S]) for record, table in trends.items()}
    course = run_cohort(cohort, episodes.running_scores)
    allowed = {
        one.record: len(episodes.find_alarms(one.table, "Monitor"))
        for one in run_cohort(healthy, episodes.running_scores)
    }
    boards, origins = [], dict(episodes.THRESHOLD_ORIGINS)
    for name, detector in detectors.items():
        # `rest` is the record's own first minute, so a score in that minute would look ahead.
        scores = run_detector(name, detector, recordings, start_s=REST_S)
        if fault := why_uninformative(name, [scores[one.record] for one in course]):
            raise InputError(f"{fault} {describe(next(iter(trends.values())))}")
        if name in thresholds:
            limits = {one.record: thresholds[name] for one in course}
        else:
            limits = _matched_thresholds(name, scores, allowed)
            origins[name] = f"{_range(pd.Series(limits))}, from {len(allowed)} healthy excerpts"
        tables, alarms_s = [], {}
        for one in course:
            score = scores[one.record].dropna()
            score = score[score.index < cohort.records["duration_s"][one.record]]
            table = pd.DataFrame({"time_s": score.index, name: score.to_numpy()})
            tables.append(RecordTable(one.record, one.patient, table))
            alarms_s[one.record] = alarm_times(score, threshold=limits[one.record])
        boards.append(episodes.method_board(cohort, CohortRun(tables, {}), name, alarms_s))
    board = pd.concat([*boards, episodes.scoreboard(cohort, course)])
    return board, origins, f"{len(course)} records"


def _healthy_excerpts() -> RecordCohort:
    """The QT Database's excerpts of people in normal sinus rhythm, which have no marks."""
    if not is_downloaded("episodes"):
        raise MissingData(
            "Your thresholds are set on the healthy excerpts of the data set 'episodes', which is "
            f"not all here. Run {typed_command('fetch episodes')}, or give `thresholds`."
        )
    cohort = load_cohort("episodes")
    return cohort.subset(name for name in cohort.records.index if not name.startswith("sele"))


def _matched_thresholds(
    name: str, scores: Mapping[str, pd.Series], allowed: Mapping[str, int]
) -> dict[str, float]:
    """For each record, the lowest threshold that gives no more alarms than the monitor does.

    Alarms are counted in the healthy excerpts, of which `allowed` has the monitor's counts. A
    healthy excerpt is scored too, so its own threshold comes from the others.
    """

    def lowest(records: list[str]) -> float:
        candidates = np.unique(pd.concat([scores[record] for record in records]).dropna())
        if not len(candidates):
            raise InputError(
                f"{name!r} has no score in the healthy excerpts, which set its threshold. Their "
                "leads are named ECG1 and ECG2. Let it use any leads, or give `thresholds`."
            )

        def few_enough(threshold: float) -> bool:
            count = sum(len(alarm_times(scores[record], threshold=threshold)) for record in records)
            return count <= sum(allowed[record] for record in records)

        return float(candidates[bisect_left(candidates, True, key=few_enough)])

    thresholds = dict.fromkeys(scores, lowest(list(allowed)))
    for hidden in allowed:
        thresholds[hidden] = lowest([record for record in allowed if record != hidden])
    return thresholds


def _record_trends(cohort: RecordCohort, indices: Mapping[str, Index]) -> dict[str, pd.DataFrame]:
    measured = _measure_indices(cohort, indices)
    trends = {}
    for one in run_cohort(cohort, measure_all, qrs_leads=None, every_index=True):
        table = one.table.copy().set_index("time_s")
        trends[one.record] = _joined(table, measured[one.record].table) if measured else table
    return trends


def _measure_indices(
    cohort: Cohort | RecordCohort, indices: Mapping[str, Index]
) -> CohortRun | None:
    """A run of `index_trends`. The checks come first, so that a mistake shows at once."""
    if not indices or not len(cohort):
        return None
    if isinstance(cohort, Cohort):
        samples = [cohort.load(patient).occlusion for patient in cohort.patients.index[[0, -1]]]
    else:
        samples = [cohort.load(record) for record in cohort.records.index[[0, -1]]]
    for record in samples:
        check_indices(_prepared(record), indices)
    run = run_cohort(cohort, _index_table, indices=indices)
    if run.failed:
        key, message = next(iter(run.failed.items()))
        raise InputError(
            f"An index failed on patient or record {key}. {message} "
            "Return NaN where an index can't be measured."
        )
    tables = [one.occlusion if isinstance(cohort, Cohort) else one.table for one in run]
    for name in indices:
        if not any(table.filter(regex=rf"^{name}\.").count().any() for table in tables):
            raise InputError(f"The index {name!r} is NaN in every beat. Try it on one recording.")
    return run


def _index_table(record: Record, indices: Mapping[str, Index]) -> pd.DataFrame:
    return index_trends(_prepared(record), indices)


def _prepared(record: Record) -> Prepared:
    with without_hum_warning():
        return prepare(record)


def _with_loop_delayed(trends: pd.DataFrame) -> pd.DataFrame:
    """The loop's slope is normalised with later beats, so move each value to when it is known."""
    if "down_slope.VCG" not in trends:
        return trends
    known = trends["down_slope.VCG"].set_axis(trends.index + NORMALISATION_S)
    return trends.assign(**{"down_slope.VCG": known.reindex(trends.index, method="ffill")})


def _joined(trends: pd.DataFrame, own: pd.DataFrame) -> pd.DataFrame:
    """Both tables come from the same beats, so their times are equal."""
    return trends.join(own.set_index("time_s"))


def _check_names(detectors: object, indices: object, thresholds: Mapping[str, float]) -> None:
    if (
        not isinstance(detectors, Mapping)
        or not detectors
        or not all(map(callable, detectors.values()))
    ):
        raise InputError('Give detectors as names and functions: {"My detector": my_detector}.')
    if not isinstance(indices, Mapping) or not all(str(name).isidentifier() for name in indices):
        raise InputError('Give indices as one-word names and functions: {"my_index": my_index}.')
    for name in indices:
        if name in EVERY_INDEX or re.fullmatch(r"wave_\d+", name):
            raise InputError(f"The trends already have {name}. Give your index another name.")
    if taken := [name for name in detectors if name in METHODS or name in episodes.THRESHOLDS]:
        raise InputError(f"The course has a method named {taken[0]!r}. Choose another name.")
    if not isinstance(thresholds, Mapping) or not set(thresholds) <= set(detectors):
        raise InputError(
            f"thresholds is {thresholds}. Give numbers by name, for {list(detectors)}."
        )


def _range(thresholds: pd.Series) -> str:
    """The lowest and the highest, to three digits."""
    low, high = (float(f"{value:.3g}") for value in (thresholds.min(), thresholds.max()))
    return f"{low:g}" if low == high else f"{low:g} to {high:g}"
