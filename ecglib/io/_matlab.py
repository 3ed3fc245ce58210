"""MATLAB files up to version 7.2: PhysioNet's export, or a workspace with one recording."""

import math
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglib._errors import InputError
from ecglib.io._names import is_ecg, printable, split_unit
from ecglib.io._raw import Channel, Raw, check_size
from ecglib.io._time import apply_time_columns, is_time_name

_RATE = re.compile(r"fs|sr|srate|sfreq|sampl(e|ing)_?(rate|freq(uency)?)(_?hz)?", re.IGNORECASE)
_UNITS = re.compile(r"units?", re.IGNORECASE)
_NAMES = re.compile(r"(lead|channel|sig(nal)?)_?(s|names?|labels?)|labels|names", re.IGNORECASE)
_MIN_SAMPLES = 20


def read_matlab(path: Path, fs: float | None) -> Raw:
    from scipy.io import loadmat, whosmat

    with path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            raise InputError("It is a version 7.3 file. In MATLAB, save it again with -v7.")
        check_size(values=sum(math.prod(shape) for _, shape, _ in whosmat(file)))
        try:
            variables = dict(_flatten(loadmat(file, simplify_cells=True)))
        except OSError as error:  # which is how SciPy reports running out of bytes
            raise InputError("It is truncated or damaged. Get a complete copy.") from error

    def find(pattern: re.Pattern[str]) -> Any:
        return next((v for k, v in variables.items() if pattern.fullmatch(_last(k))), None)

    raw = Raw("MATLAB", [], fs_from="a variable in the file", units_from="a variable in the file")
    signals = _signals(variables, raw)
    if path.with_suffix(".info").is_file() and "val" in signals:
        return _with_info(signals["val"], path.with_suffix(".info"))
    for name, signal in signals.items():
        label, unit = split_unit(_last(name))
        single = signal.shape[1] == 1
        raw.channels += [Channel(column, label if single else None, unit) for column in signal.T]
    rate = find(_RATE)
    stated = float(rate) if isinstance(rate, int | float) and rate > 0 else None
    apply_time_columns(raw, stated, fs)

    names, units = _strings(find(_NAMES)), _strings(find(_UNITS))
    for i, channel in enumerate(raw.channels):
        if len(names) == len(raw.channels) and len(signals) <= 1 + len(raw.set_aside):
            channel.name, unit = split_unit(names[i])
            channel.unit = unit or channel.unit
        if len(units) in (1, len(raw.channels)):
            channel.unit = channel.unit or units[i % len(units)]
    return raw


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _flatten(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, content in struct.items():
        if isinstance(content, dict):
            yield from _flatten(content, f"{prefix}{name}.")
        elif not name.startswith("__"):
            yield printable(prefix + name), content


def _strings(content: Any) -> list[str]:
    items = [] if content is None else np.ravel(np.asarray(content, dtype=object)).tolist()
    return [printable(item) for item in items] if all(isinstance(i, str) for i in items) else []


def _signals(variables: dict[str, Any], raw: Raw) -> dict[str, NDArray[np.float64]]:
    """The longest arrays of real numbers, each as samples × channels."""
    arrays = {
        name: np.atleast_2d(content)
        for name, content in variables.items()
        if isinstance(content, np.ndarray) and content.dtype.kind in "iuf" and content.ndim <= 2
        if max(content.shape, default=0) >= _MIN_SAMPLES
    }
    if not arrays:
        raise InputError(
            f"It holds no signal (its variables: {', '.join(variables) or 'none'}). "
            "Save one recording as a plain matrix of samples × leads."
        )
    check_size(values=sum(a.size for a in arrays.values()))
    length = max(max(array.shape) for array in arrays.values())
    signals = {}
    for name, array in arrays.items():
        if max(array.shape) < length:
            raw.set_aside[name] = "it is shorter than the signal"
            continue
        check_size(channels=min(array.shape))
        signals[name] = (array if len(array) == length else array.T).astype(float)
    others = [name for name in signals if not is_time_name(_last(name))]
    hidden = [name for name in raw.set_aside if is_ecg(_last(name))]
    if hidden or len(others) > 1 and any(signals[name].shape[1] > 1 for name in others):
        raise InputError(
            f"The variables {', '.join(others + hidden)} could each be the ECG. "
            "Save the one you want in a file of its own."
        )
    return signals


def _with_info(counts: NDArray[np.float64], info: Path) -> Raw:
    """PhysioNet's export has raw counts in `val`, and all else in a text file beside it."""
    text = info.read_text("utf-8", errors="replace")
    rate = re.search(r"Sampling frequency: *([\d.]+) *Hz", text)
    rows = re.findall(r"^\d+\t(.*?)\t([-+\d.e]+)\t(-?\d+)\t(\S+)", text, re.MULTILINE)
    if not rate or len(rows) != counts.shape[1]:
        raise InputError(
            f"{info.name} doesn't give the rate and the gains of these {counts.shape[1]} signals. "
            "Get the matching copy, or move it away and give fs= and units=."
        )
    raw = Raw("MATLAB", [], fs_from=info.name, units_from=info.name)
    for column, (name, gain, base, unit) in zip(counts.T, rows, strict=True):
        values = np.where(column == -32768, np.nan, column - int(base)) / (float(gain) or 1)
        unit = printable(unit) if float(gain) else None
        raw.channels.append(
            Channel(values, printable(name), unit, float(rate[1]), float(gain) or 1)
        )
    return raw
