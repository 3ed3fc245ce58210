"""Running a user's detector or index, with the checks that keep its score from misleading."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ecglib._errors import InputError, warn
from ecglib.papers._held_out import PREPROCESSING_S, Detector
from ecglib.preprocess import Prepared

Index = Callable[[Prepared], ArrayLike]
#: The trends and the rest of each recording, under a name such as "record sele0104".
Recordings = Mapping[str, tuple[pd.DataFrame, pd.DataFrame]]

# Our choices.
_CUT_RECORDINGS = 7  # how many recordings are cut short to test a detector for look-ahead
_INDEX_TOLERANCE = 0.01  # a share of the index's SD, which allows for the tail of a filter


def run_detector(
    name: str, detector: Detector, recordings: Recordings, start_s: float = -np.inf
) -> dict[str, pd.Series]:
    """Each recording's score from `start_s` on. A detector that looks ahead is refused."""

    def score(recording: str, stop_s: float = np.inf) -> pd.Series:
        trends, rest = recordings[recording]
        return _call(name, detector, trends.loc[:stop_s], rest, recording).loc[start_s:]

    scores = {recording: score(recording) for recording in recordings}
    _check_causal(name, score, scores)
    empty = [recording for recording, values in scores.items() if not values.count()]
    if 0 < len(empty) < len(scores):
        warn(
            f"{name!r} has no score in {len(empty)} of {len(scores)} recordings, such as "
            f"{empty[0]}. They count as having no alarm. Check that they have the leads it reads."
        )
    return scores


def why_uninformative(name: str, scores: Iterable[ArrayLike]) -> str:
    """A message if a method's scores, over all recordings, are missing or constant. Else ""."""
    values = pd.Series(np.concatenate([np.asarray(score, float) for score in scores])).dropna()
    if values.nunique() > 1:
        return ""
    fault = f"the score {values.iloc[0]:g} at all times" if len(values) else "no score at any time"
    return (
        f"{name!r} has {fault}, so its results say nothing about it. Its input is probably "
        "missing: compare the names that it reads with the columns of the trends."
    )


def describe(trends: pd.DataFrame) -> str:
    """For a message: the columns that a detector can read."""
    indices = dict.fromkeys(c.partition(".")[0] for c in trends if not c.startswith("wave_"))
    leads = dict.fromkeys(c.partition(".")[2] for c in trends if c.startswith("st_uv."))
    return (
        f"Most columns are named <index>.<lead>. The indices are {', '.join(indices)}, and the "
        f"leads are {', '.join(leads)}. To get one index in any leads, use "
        'trends.filter(regex="^st_uv"). Give an index of your own to compare_detectors, as '
        'indices={"name": function}.'
    )


def index_trends(prepared: Prepared, indices: Mapping[str, Index]) -> pd.DataFrame:
    """``time_s`` and the ``<index>.<lead>`` columns of a user's indices, a row per beat."""
    time_s = prepared.beats / prepared.record.fs
    columns = {"time_s": time_s}
    for name, index in indices.items():
        try:
            values = np.asarray(index(prepared), dtype=float)
        except KeyError as error:
            marks = ", ".join(prepared.marks)
            raise InputError(
                f"The index {name!r} asked for {error}. The marks are {marks}."
            ) from error
        if values.shape == prepared.sound.shape:
            values = np.where(prepared.sound, values, np.nan)
            for lead, column in zip(prepared.record.leads, values.T, strict=True):
                columns[f"{name}.{lead}"] = column
        elif values.shape == time_s.shape:
            columns[f"{name}.all"] = np.where(prepared.sound.any(axis=1), values, np.nan)
        else:
            raise InputError(
                f"The index {name!r} returned an array of shape {values.shape}. Give every beat "
                f"a row, normal or not. Return beats × leads, here {prepared.sound.shape}, or one "
                f"value per beat, here {time_s.shape}."
            )
    return pd.DataFrame(columns).replace([np.inf, -np.inf], np.nan)


def check_indices(prepared: Prepared, indices: Mapping[str, Index]) -> None:
    """Refuse an index whose earlier values change when the recording is cut short."""
    whole = index_trends(prepared, indices).set_index("time_s")
    for cut_s in prepared.record.duration_s * np.array([0.3, 0.5, 0.7]):
        short = index_trends(_cut(prepared, cut_s), indices).set_index("time_s")
        after = short.loc[: cut_s - PREPROCESSING_S]
        for column, before in whole.loc[after.index].items():
            tolerance = _INDEX_TOLERANCE * np.nan_to_num(whole[column].std())
            if not np.allclose(before, after[column], atol=tolerance, equal_nan=True):
                raise InputError(
                    f"The index {column!r} looks ahead: cutting a recording at {cut_s:.0f} s "
                    f"changed a value more than {PREPROCESSING_S} s earlier. Compute each value "
                    "from its own beat and earlier beats, and leave scaling to the detector."
                )


def _cut(prepared: Prepared, stop_s: float) -> Prepared:
    """The start of a prepared recording. Its last second has no beats, so every mark is inside."""
    kept = prepared.beats < (stop_s - 1) * prepared.record.fs
    return replace(
        prepared,
        record=prepared.record.crop(0, stop_s),
        beats=prepared.beats[kept],
        normal=prepared.normal[kept],
        marks={name: mark[kept] for name, mark in prepared.marks.items()},
        reason=prepared.reason[kept],
    )


def _call(
    name: str, detector: Detector, trends: pd.DataFrame, rest: pd.DataFrame, recording: str
) -> pd.Series:
    try:
        score = detector(trends.copy(), rest.copy())  # copies, since a detector may change them
    except KeyError as error:
        raise InputError(
            f"{name!r} asked for {error}, which {recording} doesn't have. {describe(trends)}"
        ) from error
    if fault := _why_not_a_score(score, trends):
        raise InputError(f"{name!r} returned {fault}")
    return score.astype(float).set_axis(score.index.astype(float))


def _why_not_a_score(score: object, trends: pd.DataFrame) -> str:
    """What a detector returned and the remedy, unless that is a Series indexed by seconds."""
    remedy = "Return one score per time, as in pd.Series(values, trends.index)."
    if isinstance(score, pd.DataFrame):
        return "a DataFrame, not a Series. Combine its columns into one, as with .max(axis=1)."
    if not isinstance(score, pd.Series):
        return f"{type(score).__name__}, not a Series. {remedy}"
    if score.empty:
        return ""
    if score.index.inferred_type == "string":
        return "a score per column, not per time. Combine columns with axis=1, as in .max(axis=1)."
    if score.index.inferred_type in ("timedelta64", "datetime64"):
        return "scores indexed by time stamps, not by seconds. End with .set_axis(trends.index)."
    if not score.index.is_monotonic_increasing:
        return "a Series that is not in order of time. End with .sort_index()."
    numbered = isinstance(score.index, pd.RangeIndex) and len(score) == len(trends)
    if numbered and not np.array_equal(score.index, trends.index):
        return f"scores by beat number, not by seconds. {remedy}"
    return ""


def _check_causal(
    name: str, score: Callable[[str, float], pd.Series], scores: Mapping[str, pd.Series]
) -> None:
    """Cut some recordings short, and see whether a score before the cut changes.

    Look-ahead by design shows in most recordings, and is refused. An outlier rule beside a gap,
    as in `glrt_score`, shows in a few, and gets a warning.
    """
    scored = [recording for recording, whole in scores.items() if whole.count()]
    varying = [recording for recording in scored if scores[recording].nunique() > 1]
    candidates = varying or scored  # one value per recording may be a summary of all of it
    step = max(len(candidates) // _CUT_RECORDINGS, 1)
    tested = candidates[::step][:_CUT_RECORDINGS]
    failures = []
    for recording in tested:
        for place, cut_s in _revealing_cuts(partial(score, recording), scores[recording].dropna()):
            failures.append((place, recording, cut_s))
    if not failures:
        return
    places = [place for place, _, _ in failures]
    _, recording, cut_s = failures[0]
    evidence = f"cutting {recording} at {cut_s:.0f} s changed an earlier score"
    if max(map(places.count, places)) > len(tested) / 2:
        raise InputError(
            f"{name!r} looks ahead: {evidence}. Use only past beats (no center=True), and take "
            "means and SDs from `rest`. Or add the look-ahead to the score's times."
        )
    warn(
        f"{name!r} sometimes looks ahead: {evidence}, though most cuts changed nothing. Filling "
        "gaps or removing outliers can do this, as in glrt_score. Its delay may be too short."
    )


def _revealing_cuts(
    score_until: Callable[[float], pd.Series], whole: pd.Series
) -> Iterator[tuple[str, float]]:
    """The places and times at which cutting one recording changes an earlier score."""
    # A score that is often 0 shows its look-ahead only where it rises or peaks.
    cuts_s = {
        "first score": whole.index[0],
        "middle": whole.index[len(whole) // 2],
        "largest rise": whole.diff().fillna(-np.inf).idxmax(),
        "peak": whole.idxmax(),
    }
    for place, cut_s in cuts_s.items():
        # After an early cut a detector may have too few beats, so failing there proves nothing.
        early = cut_s < cuts_s["middle"]
        after = whole.iloc[:0]
        with suppress(Exception) if early else nullcontext():
            after = score_until(cut_s).loc[:cut_s].dropna()
        if early and after.empty:
            continue
        before = whole.loc[:cut_s]
        if len(before) != len(after) or not np.allclose(before, after):
            yield place, cut_s
