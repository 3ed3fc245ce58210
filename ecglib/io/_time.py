"""Time columns: finding them, and the sampling rate that they show."""

import re
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from ecglib._errors import InputError
from ecglib.io._names import is_ecg, split_unit
from ecglib.io._raw import Channel, Raw, check_size
from ecglib.io._stamps import WRAPS, even_rate, lost_rows, unwrap_clock, unwrap_counter

CLOCK = "clock time"

_SECONDS_PER = {
    r"s|secs?|seconds?|sek(unden)?": 1.0,
    r"ms|msecs?|millis(ec(ond)?s?)?": 1e-3,
    r"[uµμ]s|[uµμ]secs?|micros(ec(ond)?s?)?": 1e-6,
    r"ns|nanoseconds?": 1e-9,
    r"mins?|minutes?": 60.0,
    r"hours?": 3600.0,
}
_TIME = re.compile(r"time|clock|elapsed|zeit|tiempo|temps|tempo|^date|^t($|[ _/])", re.IGNORECASE)
_COUNTER = re.compile(
    r"(samples?|index|idx|n|nr|no|row|frame)([ _]?(#|no|nr|num(ber)?|index))?\.?|#|unnamed: 0",
    re.IGNORECASE,
)
_SEQUENCE = re.compile(r"n?seq(uence)?([ _]?(no|nr|number))?", re.IGNORECASE)  # it wraps round
# Narrower than a factor of 1000, so that only one of s, ms and µs can fit.
ECG_RATES_HZ = (40, 20_000)


def seconds_per(unit: str | None) -> float | None:
    text = (unit or "").strip().lower()
    return next((s for names, s in _SECONDS_PER.items() if re.fullmatch(names, text)), None)


def is_time_name(label: str | None) -> bool:
    name = split_unit(label or "")[0]
    return not is_ecg(name) and bool(_TIME.search(name) or seconds_per(name))


def apply_time_columns(raw: Raw, stated_fs: float | None, given_fs: float | None) -> bool:
    """Take time and counter columns out of `raw` and set its rate. Say if there was one."""
    clocks = [channel for channel in raw.channels if len(raw.channels) > 1 and tells_time(channel)]
    raw.channels = [c for c in raw.channels if not any(c is clock for clock in clocks)]
    for clock in clocks:
        raw.set_aside[clock.name or "the first column"] = "it gives the time or counts the samples"
        # PhysioNet's text export counts samples, and heads the column "(0.0027777 sec)".
        if interval := re.fullmatch(r"(\d*\.\d+) ?sec", clock.unit or ""):
            stated_fs, clock.name, clock.unit = rate_of_interval(interval[1]), "sample", None
    fs = stated_fs
    if clocks:
        fs = _rate_from(max(clocks, key=_merit), raw, stated_fs, given_fs)
    for channel in raw.channels:
        channel.fs = fs
    return bool(clocks)


def tells_time(channel: Channel) -> bool:
    if channel.unit == CLOCK or is_time_name(channel.name):
        return True
    steps = np.diff(channel.values)
    counter = _is_sequence(channel) or _is_counter(channel)
    if counter and np.count_nonzero(steps == 1) > 0.8 * len(steps):
        return True
    rising = np.count_nonzero(steps > 0)
    only_rises = np.count_nonzero(steps < 0) <= rising / 100
    if seconds_per(channel.unit) or _TIME.search(channel.name or ""):  # "RR (ms)", "ECG_time"
        return bool(rising and only_rises)
    if is_ecg(channel.name) or re.fullmatch(r"\D+", channel.unit or ""):  # such as mV or °C
        return len(steps) > 5 and bool(np.all(steps == 1))  # "i" may count the rows
    # No ECG only ever rises. "Sample" may also name a signal, so the values decide.
    return bool(rising > max(len(steps) / 20, 5) and only_rises)


def _merit(clock: Channel) -> tuple[bool, int]:
    """Of several time columns, prefer one that doesn't just count rows, then the finest."""
    first = clock.values[:5000]
    counts = _is_counter(clock) or (not _scale(clock) and bool(np.all(np.diff(first) == 1)))
    return not counts, len(np.unique(first))


def _is_counter(clock: Channel) -> bool:
    return bool(_COUNTER.fullmatch(clock.name or "")) and not _scale(clock)


def _is_sequence(clock: Channel) -> bool:
    return bool(_SEQUENCE.fullmatch(clock.name or ""))


def _scale(clock: Channel) -> float | None:
    if clock.unit == CLOCK:
        return 1.0
    return seconds_per(clock.unit) or seconds_per(re.split(r"[\s_/,]", clock.name or "")[-1])


def rate_of_interval(number: str, unit: str = "s") -> float | None:
    """The rate of samples this far apart: a whole one, if the interval's rounding allows it."""
    if not (scale := seconds_per(unit)) or not re.fullmatch(r"[\d.]+(e[-+]?\d+)?", number, re.I):
        return None
    interval = float(number) * scale
    whole = round(1 / interval) if interval else 0
    last_digit = scale * 10.0 ** int(Decimal(number).as_tuple().exponent)
    close = whole and abs(1 / whole - interval) < min(last_digit, 0.001 * interval)
    return float(whole) if close else 1 / interval if interval else None


def _rate_from(
    clock: Channel, raw: Raw, stated_fs: float | None, given_fs: float | None
) -> float | None:
    """The rate that this column and the header agree on. If there is none, `raw` says why."""
    label = repr(clock.name) if clock.name else "the first column"
    rows = np.flatnonzero(~np.isnan(clock.values))
    stamps = unwrap_clock(clock.values[rows]) if clock.unit == CLOCK else clock.values[rows]
    if np.count_nonzero(np.diff(stamps)) < 2:
        raw.no_fs_because = f"The time stamps in {label} are too few or too coarse to give a rate."
        return stated_fs
    sequence = _is_sequence(clock)
    stamps = unwrap_counter(stamps, sure=sequence)
    stamps = stamps - np.floor(stamps[0])
    steps = np.diff(stamps)
    scale = _scale(clock)
    counts = not scale and (_is_counter(clock) or (np.median(steps) == 1 and steps.min() >= 1))
    if counts:
        raw.no_fs_because = f"The file doesn't give its sampling rate, and {label} may count rows."
    elif not scale:
        typical = np.median(steps) if steps.min() != 0 else abs(steps.mean())
        fitting = [s for s in (1, 1e-3, 1e-6, 1e-9) if _is_ecg_interval(typical * s)]
        if not fitting:
            raw.no_fs_because = f"The time stamps in {label} have no unit that gives an ECG's rate."
            return stated_fs
        scale = fitting[0]
        unit = {1: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}[scale]
        if not stated_fs:
            raw.notes.append(f"Time was read in {unit}, the only unit that gives an ECG's rate.")

    lost = lost_rows(rows, stamps, exact=sequence or _is_counter(clock))
    fs = even_rate(rows + np.append(0, lost.cumsum()), stamps, scale or 1.0)
    if fs is None:
        _report_uneven(raw, label, rows, stamps, given_fs)
        return stated_fs
    if lost.any():
        _insert_gaps(raw, label, np.repeat(rows[1:], lost))
    if counts:
        return stated_fs
    if stated_fs and abs(fs / stated_fs - 1) > 0.002:
        raw.no_fs_because = f"The header says {stated_fs:g} Hz, but {label} shows {fs:g} Hz."
        return None
    raw.fs_from = raw.fs_from if stated_fs else f"the time stamps in {label}"
    return stated_fs or fs


def _report_uneven(
    raw: Raw, label: str, rows: NDArray[np.intp], stamps: NDArray[np.float64], fs: float | None
) -> None:
    steps = np.diff(stamps)
    again = np.count_nonzero((steps < 0) & (stamps[1:] == stamps[0]))
    if 0 < again < WRAPS:
        raise InputError(
            f"The stamps in {label} start again {again} time(s), so it holds several channels "
            "or blocks, end to end. Give each lead a column, and each block a file."
        )
    worst = int(np.argmax(np.abs(steps / np.diff(rows) - np.median(steps))))
    problem = (
        f"The time stamps in {label} are uneven: after sample {rows[worst] + 1:,} they step by "
        f"{steps[worst]:g}, and usually by {np.median(steps):g}."
    )
    if fs is None:
        raise InputError(f"{problem} If the rows are evenly spaced, give their rate with fs=.")
    raw.warnings.append(f"{problem} They were ignored, and the rows taken as evenly spaced at fs=.")


def _is_ecg_interval(seconds: float) -> bool:
    return 1 / ECG_RATES_HZ[1] <= seconds <= 1 / ECG_RATES_HZ[0]


def _insert_gaps(raw: Raw, label: str, before_rows: NDArray[np.intp]) -> None:
    check_size(values=sum(len(channel.values) + len(before_rows) for channel in raw.channels))
    for channel in raw.channels:
        channel.values = np.insert(channel.values, before_rows, np.nan)
    raw.warnings.append(
        f"Samples were lost: the stamps in {label} jump {len(np.unique(before_rows)):,} time(s), "
        f"first after sample {before_rows[0]:,}. {len(before_rows):,} missing row(s) became gaps, "
        "and a beat with a gap is not measured."
    )
