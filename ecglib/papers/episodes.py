"""Every two-lead method on real ischemic episodes: the course's independent test (lesson 09).

No setting here was chosen on the marked episodes, and none may be: docs/episodes.md gives the
origin of each. To score a detector of your own, use `ecglib.papers.compare_detectors`.

Examples
--------
::

    cohort = load_cohort("episodes")
    run = run_cohort(cohort, running_scores)
    readable(scoreboard(cohort, run))
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecglib._arrays import Array
from ecglib._errors import InputError, warn
from ecglib.datasets import CohortRun, RecordCohort
from ecglib.evaluation import auc, distinct_alarms
from ecglib.methods import detectors
from ecglib.methods.comparison import measure_all
from ecglib.methods.monitor import alarm_times, monitor_score
from ecglib.papers._board import board_rows, readable, widen_if_certain
from ecglib.papers._held_out import PREPROCESSING_S, REST_S
from ecglib.papers._user_code import why_uninformative
from ecglib.papers._verdicts import published, result_table
from ecglib.preprocess import Prepared, prepare
from ecglib.record import Record

__all__ = [
    "THRESHOLDS",
    "find_alarms",
    "judge",
    "peaks",
    "readable",
    "results",
    "running_scores",
    "scoreboard",
    "scored_episodes",
]

#: Those of plain ST and the monitor are the ones in docs/monitor.md. Each other is the lowest at
#: which its method gives no more alarms than the monitor on the MIT-BIH Arrhythmia Database: see
#: benchmarks/episode_thresholds.py.
THRESHOLDS = {
    "Angle φU": 39.0,
    "Angle φD": 40.0,
    "Steady φU": 51.0,
    "Up slope": 45.0,
    "Down slope": 49.0,
    "R height": 70.0,
    "ST level": 30.0,
    "Distribution": 0.46,
    "HMM": 19.0,
    "Plain ST": detectors.PLAIN_ST_UV,
    "Monitor": 1.0,
}
THRESHOLD_ORIGINS = {
    name: f"{value:g}, from MIT-BIH Arrhythmia" for name, value in THRESHOLDS.items()
}
THRESHOLD_ORIGINS["Plain ST"] = f"{THRESHOLDS['Plain ST']:g}, fixed beforehand"
THRESHOLD_ORIGINS["Monitor"] = f"{THRESHOLDS['Monitor']:g}, from STAFF III"
_UNDER_GLRT = {
    "Angle φU": "phi_u_deg",
    "Angle φD": "phi_d_deg",
    "Steady φU": "steady_phi_u_deg",
    "Up slope": "up_slope",
    "Down slope": "down_slope",
    "R height": "r_uv",
    "ST level": "st_uv",
}

# Our choices.
_TRAINING_S = 120  # the HMM learns from this much of a record, about a dozen averaged beats
_EARLY_S = 60  # an alarm this long before an episode's mark still counts as a hit
_CLEAR_S = 120  # an alarm is false if it is further than this from every episode
_STRETCH_S = 150  # the AUC compares peaks over stretches of this length
_SPARSE_SHARE = 0.05  # a score in fewer rows than this gets a warning; the HMM's is in 1 of 10


def running_scores(record: Record | Prepared) -> pd.DataFrame:
    """Every method's score on one recording, from the raw signal.

    Returns
    -------
    DataFrame
        A row per normal beat: ``time_s``, the ``<index>.<lead>`` trends under the GLRT, and a
        column per method of `THRESHOLDS` with its newest score. That is NaN while a method is
        still learning the patient, and where it has nothing to measure.
    """
    prepared = prepare(record)
    trends = measure_all(prepared, qrs_leads=None, every_index=True).set_index("time_s")
    trends = trends.drop(columns="down_slope.VCG", errors="ignore")  # only real leads are scored
    rest = trends.loc[:REST_S]
    scores = {name: detectors.glrt_score(trends, rest, i) for name, i in _UNDER_GLRT.items()}
    # Of the distribution paper's five features, these are the ones that need no loop.
    features = trends.filter(regex=r"^st_uv\.").join(_qrs_mean_uv(prepared))
    scaled = detectors.in_resting_sds(features, features.loc[:REST_S], features.columns)
    scores["Distribution"] = detectors.feature_spreads(scaled).mean(axis=1).loc[REST_S:]
    scores["HMM"] = detectors.hmm_novelty(trends, trends.loc[:_TRAINING_S]).loc[_TRAINING_S:]
    scores["Plain ST"] = detectors.st_drift(trends)
    monitored = trends.filter(regex=r"^(st_uv|t_uv|qrs_ms)\.")
    scores["Monitor"] = monitor_score(monitored.reset_index())

    table = trends.filter(regex=rf"^({'|'.join(_UNDER_GLRT.values())})\.")
    for name, score in scores.items():
        # The GLRT scores once a second, so a beat takes its latest value. The others score beats.
        age_s = 1 if name in _UNDER_GLRT else 0
        table[name] = score.reindex(table.index, method="ffill", tolerance=age_s)
    return table.reset_index()


def find_alarms(table: pd.DataFrame, method: str, threshold: float | None = None) -> Array:
    """One method's alarm times in a table from `running_scores`, by default at its `THRESHOLDS`.

    Plain ST gives an alarm every minute while it is over its threshold. Every other method uses
    the monitor's rule, `ecglib.methods.monitor.alarm_times`.
    """
    if method not in table or (threshold is None and method not in THRESHOLDS):
        raise InputError(
            f"There is no method {method!r}. Choose from {list(THRESHOLDS)}, or score your own "
            "with ecglib.papers.compare_detectors."
        )
    threshold = THRESHOLDS[method] if threshold is None else threshold
    score = pd.Series(table[method].to_numpy(), table["time_s"].to_numpy())
    if method == "Plain ST":
        return distinct_alarms(score.index[score > threshold])
    return alarm_times(score, threshold=threshold)


def scored_episodes(marks: pd.DataFrame) -> Array:
    """One record's scored episodes, as rows of start and stop in seconds.

    `marks` has ``kind``, ``start_s`` and ``stop_s``. ST episodes that overlap are one, and it is
    scored if it starts 60 s or more into the record.

    Examples
    --------
    >>> marks = {"kind": "ST", "start_s": [20, 300, 350], "stop_s": [90, 400, 500]}
    >>> scored_episodes(pd.DataFrame(marks)).tolist()
    [[300.0, 500.0]]
    """
    st = marks["kind"].to_numpy() == "ST"
    merged: list[list[float]] = []
    for start_s, stop_s in sorted(_spans(marks)[st].tolist()):
        if merged and start_s <= merged[-1][1]:
            merged[-1][1] = max(merged[-1][1], stop_s)
        else:
            merged.append([start_s, stop_s])
    return np.reshape([span for span in merged if span[0] >= _EARLY_S], (-1, 2))


def judge(alarms_s: ArrayLike, marks: pd.DataFrame, duration_s: float) -> tuple[Array, Array]:
    """Score one record's alarms against its marks.

    An alarm from 60 s before a scored episode to its end is a hit. One that is over 120 s from
    every mark (an ST episode, a T episode or an axis shift) is false. Others are neither.

    Returns
    -------
    delays_s, false_s
        For each of `scored_episodes`, the time from its start to its first hit, or NaN. And the
        times of the false alarms.

    Examples
    --------
    >>> marks = pd.DataFrame({"kind": ["ST"], "start_s": [300], "stop_s": [400]})
    >>> judge([100, 290, 500], marks, duration_s=900)
    (array([-10.]), array([100.]))
    """
    alarms = distinct_alarms(alarms_s)
    if ((alarms < 0) | (alarms >= duration_s)).any():
        raise InputError(f"An alarm lies outside the record. Give times from 0 to {duration_s} s.")
    delays_s = []
    for start_s, stop_s in scored_episodes(marks):
        hits = alarms[(alarms >= start_s - _EARLY_S) & (alarms <= stop_s)]
        delays_s.append(hits[0] - start_s if len(hits) else np.nan)
    false = _quiet(marks, duration_s)[alarms.astype(int)]
    return np.array(delays_s), alarms[false]


def peaks(
    cohort: RecordCohort, run: CohortRun, methods: tuple[str, ...] = tuple(THRESHOLDS)
) -> pd.DataFrame:
    """Each method's highest score in stretches of 150 s, which is what the AUC ranks.

    There is a row for the first 150 s of each scored episode, and one for each wholly quiet 150 s
    but a record's first: ``record patient start_s episode``, and a column per method. A method
    with no score in a stretch gets minus infinity, since it could not have given an alarm.
    """
    for method in methods:
        _warn_if_misleading(run, method)
    rows = []
    for one in run:
        starts_s, in_episode = _stretches(*_facts(cohort, one.record))
        highest = _highest(one.table, list(methods), starts_s)
        for start_s, episode, values in zip(starts_s, in_episode, highest, strict=True):
            rows.append([one.record, one.patient, start_s, episode, *values])
    table = pd.DataFrame(rows, columns=["record", "patient", "start_s", "episode", *methods])
    return table.astype({"episode": bool})


def scoreboard(
    cohort: RecordCohort, run: CohortRun, *, thresholds: Mapping[str, float] = THRESHOLDS
) -> pd.DataFrame:
    """``method measure value low high``, with 95% bootstrap intervals over patients.

    `run` is ``run_cohort(cohort, running_scores)``, and `thresholds` names the methods to score.
    The positive predictivity is hits / (hits + false alarms), where an episode is hit only once.
    Where every episode was hit, or none, a bootstrap interval has no width, so the sensitivity
    gets the exact binomial interval for the number of patients who had an episode.

    A column of your own gets a warning if it is nearly empty, constant, or missing at the end of
    every record. Other look-ahead can't be seen in a column: `ecglib.papers.compare_detectors`
    tests the detector itself.
    """
    if not len(run):
        raise InputError("No record was measured, so there is nothing to score. See run.failed.")
    boards = []
    for method, threshold in thresholds.items():
        alarms_s = {one.record: find_alarms(one.table, method, threshold) for one in run}
        _warn_if_misleading(run, method)
        boards.append(method_board(cohort, run, method, alarms_s))
    return pd.concat(boards, ignore_index=True)


def method_board(
    cohort: RecordCohort, run: CohortRun, method: str, alarms_s: Mapping[str, Array]
) -> pd.DataFrame:
    """One method's rows of `scoreboard`, from its column in `run` and its alarms by record."""
    rows, ill_patients = [], set()
    for one in run:
        marks, duration_s = _facts(cohort, one.record)
        delays_s, false_s = judge(alarms_s[one.record], marks, duration_s)
        quiet_h = _quiet(marks, duration_s).sum() / 3600
        starts_s, in_episode = _stretches(marks, duration_s)
        highest = _highest(one.table, [method], starts_s)[:, 0]
        rows.append(
            (delays_s, [len(false_s)], [quiet_h], highest[~in_episode], highest[in_episode])
        )
        if in_episode.any():
            ill_patients.add(one.patient)
    owners = [one.patient for one in run]
    per_patient = [_by_patient(column, owners) for column in zip(*rows, strict=True)]
    board = board_rows(method, _measures, per_patient)
    return widen_if_certain(board, ["Sensitivity (%)"], len(ill_patients))


def results(cohort: RecordCohort, board: pd.DataFrame) -> pd.DataFrame:
    """The two ST detectors of a `scoreboard`, beside the figures published for all 90 records.

    Those are for another detector, scored by another protocol, so at best ours agree with them.
    """
    rows = board[board["method"].isin(["Plain ST", "Monitor"])].merge(published("episodes"))
    rows = rows.assign(quantity=rows["method"] + ": " + rows["measure"], ours=rows["value"])
    rows = rows.assign(kind="share", detector=rows["method"])
    return result_table("episodes", rows, cohort.label, other_patients=True)


def _qrs_mean_uv(prepared: Prepared) -> pd.DataFrame:
    """By time and lead, the signal's mean size over the QRS: the paper's QRS_AVG_X in any lead."""
    on, off = prepared.marks["qrs_on"], prepared.marks["qrs_off"]
    known = prepared.sound & (off > on)
    on, off = np.where(known, on, 0).astype(int), np.where(known, off, 1).astype(int)
    running = np.nancumsum(np.abs(prepared.record.signal_uv), axis=0, dtype=float)
    total = np.take_along_axis(running, off, axis=0) - np.take_along_axis(running, on, axis=0)
    mean_uv = np.where(known, total / (off - on), np.nan)
    names = [f"qrs_mean_uv.{lead}" for lead in prepared.record.leads]
    return pd.DataFrame(mean_uv, prepared.beats / prepared.record.fs, names)


def _warn_if_misleading(run: CohortRun, method: str) -> None:
    """The faults that can be seen in a finished column of scores."""
    scores = [one.table.set_index("time_s")[method] for one in run]
    kept, rows = sum(score.count() for score in scores), sum(map(len, scores))
    remedy = "ecglib.papers.compare_detectors scores a detector with no joining, and tests it."
    if 0 < kept < _SPARSE_SHARE * rows:
        warn(
            f"{method!r} has a score in only {kept:,} of {rows:,} rows. The tables are indexed by "
            f"row, so a Series indexed by seconds loses most values when it is joined. {remedy}"
        )
    elif fault := scores and why_uninformative(method, scores):
        warn(fault)
    elif kept and all(_ends_early(score) for score in scores if score.count()):
        warn(f"{method!r} stops before the end of every record, so it may look ahead. {remedy}")


def _ends_early(score: pd.Series) -> bool:
    """Whether the last value is further from the end than the score's own spacing explains."""
    known_s = score.dropna().index.to_series()
    return bool(score.index[-1] - known_s.iloc[-1] > known_s.diff().median() + PREPROCESSING_S)


def _stretches(marks: pd.DataFrame, duration_s: float) -> tuple[Array, Array]:
    """The start of each stretch that `peaks` describes, and whether it is an episode's."""
    quiet = _quiet(marks, duration_s)
    later_s = range(_STRETCH_S, len(quiet) - _STRETCH_S + 1, _STRETCH_S)
    quiet_s = [start_s for start_s in later_s if quiet[start_s : start_s + _STRETCH_S].all()]
    episodes_s = scored_episodes(marks)[:, 0]
    in_episode = np.repeat([True, False], [len(episodes_s), len(quiet_s)])
    return np.concatenate([episodes_s, quiet_s]), in_episode


def _highest(table: pd.DataFrame, methods: list[str], starts_s: Array) -> Array:
    """Stretches × methods: the highest score in each."""
    time_s, scores = table["time_s"].to_numpy(), table[methods].to_numpy(float)
    highest = np.empty((len(starts_s), len(methods)))
    for row, start_s in enumerate(starts_s):
        inside = (time_s >= start_s) & (time_s < start_s + _STRETCH_S)
        highest[row] = np.fmax.reduce(scores[inside], initial=-np.inf)
    return highest


def _facts(cohort: RecordCohort, record: str) -> tuple[pd.DataFrame, float]:
    return cohort.marks[cohort.marks["record"] == record], cohort.records["duration_s"][record]


def _spans(marks: pd.DataFrame) -> Array:
    return np.column_stack([marks["start_s"], marks["stop_s"]]).astype(float)


def _quiet(marks: pd.DataFrame, duration_s: float) -> Array:
    """For each second, whether an alarm in it would be false."""
    seconds = np.arange(np.ceil(duration_s))[:, None]
    start_s, stop_s = _spans(marks).T
    return ((seconds < start_s - _CLEAR_S) | (seconds > stop_s + _CLEAR_S)).all(axis=1)


def _by_patient(parts: tuple, owners: list[str]) -> Array:
    """A row per patient with all their values, padded with NaN. The bootstrap draws whole rows."""
    rows: dict[str, list[float]] = {}
    for owner, part in zip(owners, parts, strict=True):
        rows.setdefault(owner, []).extend(part)
    width = max(map(len, rows.values()))
    return np.array([row + [np.nan] * (width - len(row)) for row in rows.values()], dtype=float)


def _measures(
    delays_s: Array, false: Array, quiet_h: Array, quiet: Array, episode: Array
) -> dict[str, float]:
    delays_s, quiet, episode = (x[~np.isnan(x)] for x in (delays_s, quiet, episode))
    hits, false_alarms = np.float64(len(delays_s)), np.nansum(false)
    return {
        "Sensitivity (%)": 100 * hits / len(episode),
        "Positive predictivity (%)": 100 * hits / (hits + false_alarms),
        "False alarms per hour": false_alarms / np.nansum(quiet_h),
        "Delay (s)": float(np.median(delays_s)),
        "AUC": auc(quiet, episode) if len(quiet) and len(episode) else np.nan,
    }
