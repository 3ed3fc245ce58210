"""A causal ischemia monitor that compares each lead with its own recent past (lesson 07).

It is this course's design, not a paper's. docs/monitor.md gives its validation and its limits.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ecglib._errors import InputError, warn
from ecglib.evaluation import distinct_alarms
from ecglib.methods._series import by_lead

__all__ = ["alarm_times", "monitor", "monitor_score", "to_trends"]

# Fitted on per-beat series of 55 STAFF III patients, as were the defaults of `monitor_score`.
_PAST_S = 300  # the length of the window for the past level, and for the score's recent maximum
# The shift that gives a score of 1 in a single lead. At rest, T and QRS vary far more than ST.
_STEPS = {"st_uv": 20.0, "t_uv": 400.0, "qrs_ms": 50.0}

# Our choices.
_MIN_BEATS = 8  # the fewest beats that give a band or a past level
_OTHER_SPREADS = 4  # interquartile ranges of its past, in the step of an index not in _STEPS
_OTHER_SHARE = 0.05  # the share of its past level that is added to that step
_WEIGHT_BESIDE_ST = 0.5  # the weight of the other indices while ST is measured

_CLOCK_LIMIT_S = 4e9  # the longest time that is safe in pandas' nanosecond clock


def monitor(trends: pd.DataFrame) -> NDArray[np.float64]:
    """Alarm times in seconds, each decided from the rows up to that time (lesson 07).

    This is ``alarm_times(monitor_score(trends))``. It is not a medical device.

    Parameters
    ----------
    trends
        A row per beat, in time order: ``time_s`` and any ``<index>.<lead>`` columns, as from
        `to_trends`. NaN is a gap.

    Warns
    -----
    InputWarning
        If there were never enough beats to judge, as in a recording under about 35 s.

    Examples
    --------
    >>> time_s = np.arange(200.0)
    >>> monitor(pd.DataFrame({"time_s": time_s, "st_uv.V2": 100.0 * (time_s >= 150)})).tolist()
    [170.0]
    """
    score = monitor_score(trends)
    if score.isna().all():
        warn(
            "The monitor never had enough beats to judge, so no alarm does not mean no ischemia. "
            f"It needs {_MIN_BEATS} recent beats that were measured, and {_MIN_BEATS} earlier ones "
            "to compare them with. Give it a recording of several minutes."
        )
    return alarm_times(score)


def monitor_score(trends: pd.DataFrame, *, window_s: float = 25, tail: float = 0.15) -> pd.Series:
    """The monitor's evidence at each row of `trends`, indexed by ``time_s`` (lesson 07).

    A column's shift is the distance from its past median to the band that holds its recent
    beats, and 0 if the median is inside the band. An index scores the sum of √(shift / step)
    over its n measured leads, divided by √n. The highest index gives the score. While ST is
    measured the other indices count half, since they are less specific.

    Parameters
    ----------
    trends
        As for `monitor`.
    window_s
        Beats this young are recent. The past is the 300 s before them.
    tail
        The share of the recent beats left outside the band, on each side.

    Returns
    -------
    Series
        NaN where no column has 8 recent beats and 8 past ones.

    Notes
    -----
    The step is 20 µV for ``st_uv``, 400 µV for ``t_uv`` and 50 ms for ``qrs_ms``. For any other
    index, slopes and angles included, it is 4 interquartile ranges of the column's past plus 5%
    of its past level. That rule has not been validated on real slopes or angles.
    """
    if not 0 < window_s <= _PAST_S:
        raise InputError(f"window_s is {window_s}. Give more than 0 and at most {_PAST_S} s.")
    if not 0 <= tail <= 0.5:
        raise InputError(f"tail is {tail}. Give a share from 0 to 0.5.")
    time_s, indices = _split(trends)
    st_score = other_score = np.full(len(time_s), np.nan)
    for index, values in indices.items():
        score = _index_score(index, values, time_s, window_s, tail)
        if index == "st_uv":
            st_score = score
        else:
            other_score = np.fmax(other_score, score)
    weight = np.where(np.isnan(st_score), 1, _WEIGHT_BESIDE_ST)
    score = np.fmax(st_score, weight * other_score)
    return pd.Series(score, pd.Index(time_s, name="time_s"), name="score")


def alarm_times(score: pd.Series, *, threshold: float = 1.0) -> NDArray[np.float64]:
    """The times at which a running score is above `threshold` and at a 300 s high (lesson 07).

    `score` is indexed by time in seconds, and NaN never alarms. Alarms are at least 60 s apart.
    So a disturbance that fades alarms once, and one that keeps growing alarms every minute.

    Examples
    --------
    >>> alarm_times(pd.Series([0.5, 3.0, 2.0, 4.0], index=[0, 100, 200, 300])).tolist()
    [100.0, 300.0]
    """
    if not isinstance(score, pd.Series):
        raise InputError("The score has no times. Give a pandas Series indexed by seconds.")
    if np.isnan(threshold):
        raise InputError("threshold is NaN. Give a number.")
    time_s, values = _times(score.index), _numbers(score, "The score")
    # Ranks, because pandas would skip an infinite score in a window.
    ranks = pd.Series(values, _clock(time_s)).rank(method="dense")
    at_high = (ranks >= ranks.rolling(f"{_PAST_S}s").max()).to_numpy()
    return distinct_alarms(time_s[at_high & (values > threshold)])


def to_trends(
    table: pd.DataFrame, *, indices: tuple[str, ...] | list[str] = tuple(_STEPS)
) -> pd.DataFrame:
    """Turn `measure`'s table into ``time_s`` and a column per index and lead (lesson 07).

    Beats that are not normal are left out. The default `indices` are the three on which the
    monitor was validated. `measure` itself looks ahead, so alarms from its table are causal in
    the trends, not in the raw signal.

    Examples
    --------
    >>> table = pd.DataFrame({"time_s": 0.8, "lead": ["V2", "III"], "st_uv": [90.0, -20.0]})
    >>> to_trends(table, indices=["st_uv"])
       time_s  st_uv.V2  st_uv.III
    0     0.8      90.0      -20.0
    """
    names = [indices] if isinstance(indices, str) else list(dict.fromkeys(indices))
    leads, time_s, values = by_lead(table, names)
    labels = [f"{name}.{lead}" for name in names for lead in leads]
    trends = pd.DataFrame(values.swapaxes(0, 1).reshape(len(time_s), len(labels)), columns=labels)
    trends.insert(0, "time_s", time_s)
    if "normal" in table:
        trends = trends[np.isin(time_s, table["time_s"][table["normal"].to_numpy(bool)])]
    return trends.reset_index(drop=True)


def _index_score(
    index: str, values: pd.DataFrame, time_s: np.ndarray, window_s: float, tail: float
) -> np.ndarray:
    """Lesson 07's Eq. 1 and 2, on one index's beats × leads table."""
    newest_past_row = np.searchsorted(time_s, time_s - window_s, side="right") - 1

    def past(share: float) -> np.ndarray:
        """This quantile of each lead, as it stood before the recent beats."""
        running = values.rolling(f"{_PAST_S}s", min_periods=_MIN_BEATS).quantile(share).to_numpy()
        return np.where(newest_past_row[:, None] >= 0, running[newest_past_row], np.nan)

    recent = values.rolling(pd.Timedelta(seconds=window_s), min_periods=_MIN_BEATS)
    low, high = recent.quantile(tail).to_numpy(), recent.quantile(1 - tail).to_numpy()
    level = past(0.5)
    shift = np.maximum(low - level, level - high).clip(min=0)
    if index in _STEPS:
        votes = np.sqrt(shift / _STEPS[index])
    else:
        step = _OTHER_SPREADS * (past(0.75) - past(0.25)) + _OTHER_SHARE * abs(level)
        votes = np.sqrt(shift / np.where(step > 0, step, np.nan))
    measured_leads = np.isfinite(votes).sum(axis=1)
    return np.nansum(votes, axis=1) / np.sqrt(np.where(measured_leads > 0, measured_leads, np.nan))


def _split(trends: pd.DataFrame) -> tuple[np.ndarray, dict[str, pd.DataFrame]]:
    """The times, and each index's beats × leads table, with a time index for rolling windows."""
    if not isinstance(trends, pd.DataFrame) or "time_s" not in trends:
        raise InputError("trends has no time_s column. Give a DataFrame, as to_trends makes.")
    if not trends.columns.is_unique:
        raise InputError("trends repeats a column name. Give each index and lead once.")
    time_s = _times(trends["time_s"])
    found: dict[str, list[np.ndarray]] = {}
    for name in trends.columns:
        index, _, lead = str(name).partition(".")
        if index and lead:
            found.setdefault(index, []).append(_numbers(trends[name], f"Column {name}"))
    if not found and len(trends):
        raise InputError(
            "trends has no column named <index>.<lead>, such as st_uv.V2. Rename the columns, "
            "or pass measure's table through ecglib.methods.monitor.to_trends."
        )
    clock = _clock(time_s)
    return time_s, {index: pd.DataFrame(np.column_stack(c), clock) for index, c in found.items()}


def _times(values: pd.Series | pd.Index) -> np.ndarray:
    time_s = _numbers(values, "time_s")
    if not (abs(time_s) < _CLOCK_LIMIT_S).all():
        raise InputError("time_s has a missing or enormous value. Give every row its seconds.")
    if (back := np.flatnonzero(np.diff(time_s) < 0)).size:
        raise InputError(
            f"time_s goes back after {time_s[back[0]]:g} s. Give one recording, sorted by time."
        )
    return time_s


def _numbers(values: pd.Series | pd.Index, what: str) -> np.ndarray:
    if len(values) and values.dtype.kind in "mM":
        raise InputError(f"{what} holds clock times. Give seconds, as plain numbers.")
    try:
        return values.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(f"{what} is not numeric. Give numbers, with NaN for a gap.") from None


def _clock(time_s: np.ndarray) -> pd.TimedeltaIndex:
    return pd.TimedeltaIndex(np.round(time_s * 1e9).astype("timedelta64[ns]"))
