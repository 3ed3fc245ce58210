"""MATLAB files up to version 7.2, and NumPy's .npy: named arrays, one of which is the ECG."""

import contextlib
import math
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecglib._errors import InputError
from ecglib.io._filters import highpass_hz
from ecglib.io._names import is_ecg, printable, split_unit
from ecglib.io._options import Options
from ecglib.io._raw import Channel, Raw, check_size, choose_block
from ecglib.io._time import apply_time_columns, is_time_name, rate_of_interval

_RATE = r"fs|sr|srate|sfreq|sampl(e|ing)_?(rate|freq(uency)?)(_?hz)?"
_NAMES = r"(lead|channel|sig(nal)?)_?(s|names?|labels?)|labels|names|titles"
_MIN_SAMPLES = 20


def read_matlab(path: Path, options: Options) -> Raw:
    from scipy.io import loadmat, whosmat

    # SciPy can neither list nor name MATLAB's objects, such as strings, but it reads on past them.
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            with contextlib.suppress(TypeError):
                check_size(values=sum(math.prod(shape) for _, shape, _ in whosmat(file)))
            variables = dict(_flatten(loadmat(file, simplify_cells=True)))
        except OSError as error:  # which is how SciPy reports running out of bytes
            raise InputError("It is truncated. Get a complete copy.") from error

    raw = Raw("MATLAB", [], fs_from="a variable in the file", units_from="a variable in the file")
    if path.with_suffix(".info").is_file() and "val" in variables:
        return _physionet(_signals(variables, raw)["val"], path.with_suffix(".info"))
    if {"data", "datastart", "dataend"} <= set(bare := {_last(k): v for k, v in variables.items()}):
        return _labchart(bare, raw, options.block)
    if "isi" in variables and (unit := _strings(variables.get("isi_units"))):
        raw.format = "BIOPAC (MATLAB)"
        variables["fs"] = rate_of_interval(f"{variables['isi']:.7g}", unit[0])
    if blocks := [name[4:] for name in variables if re.fullmatch(r"data_block\d+", name)]:
        raw.format = "LabChart (MATLAB)"  # its "simple format" has a set of variables per block
        blocks.sort(key=lambda end: int(end.removeprefix("_block")))
        sizes = [np.size(variables[f"data{end}"]) for end in blocks]
        end = blocks[choose_block(raw, sizes, options.block)]
        names = [
            name for name in ("data", "ticktimes", "titles", "units") if name + end in variables
        ]
        variables = {name: variables[name + end] for name in names}
    return _from_variables(variables, raw, options.fs)


def read_npy(path: Path, options: Options) -> Raw:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, OSError) as error:  # for a cut file, Windows says that it lacks memory
        raise InputError("It is truncated or damaged. Save it again.") from error
    variables = {name: array[name] for name in array.dtype.names or ()} or {"": array.squeeze()}
    return _from_variables(variables, Raw("NumPy", []), options.fs)


def _from_variables(variables: dict[str, Any], raw: Raw, fs: float | None) -> Raw:
    signals = _signals(variables, raw)
    home = next(iter(signals)).rpartition(".")[0]

    def find(pattern: str) -> Any:
        """Each struct may have a rate and a unit of its own, so look beside the signal first."""
        found = [name for name in variables if re.fullmatch(pattern, _last(name), re.I)]
        beside = [name for name in found if name.rpartition(".")[0] == home]
        return variables[(beside or found)[0]] if found else None

    names, units, rate = _strings(find(_NAMES)), _strings(find("units?")), find(_RATE)
    for variable, signal in signals.items():
        label, unit = split_unit(_last(variable))
        single = signal.shape[1] == 1
        raw.channels += [Channel(column, label if single else None, unit) for column in signal.T]
    if len(raw.channels) == 1 < sum(map(is_ecg, names)) and len(signal) % len(names) == 0:
        raise InputError(
            f"It names {len(names)} channels but holds one vector, so they may lie end to end. "
            "Save a matrix of samples × leads, or one lead without the names."
        )

    def describe(channels: list[Channel]) -> None:
        if len(names) == len(channels) and sum(not is_time_name(_last(v)) for v in signals) == 1:
            for channel, label in zip(channels, names, strict=True):
                channel.name, unit = split_unit(label)
                channel.unit = unit or channel.unit
                channel.highpass_hz = highpass_hz([label])
        if len(units) == len(channels):
            for channel, unit in zip(channels, units, strict=True):
                channel.unit = unit or channel.unit

    # The lists of names and units may or may not count a column of time.
    describe([channel for channel in raw.channels if not is_time_name(channel.name)])
    apply_time_columns(raw, float(rate) if isinstance(rate, int | float) and rate > 0 else None, fs)
    describe(raw.channels)
    for channel in raw.channels:
        channel.unit = channel.unit or (units[0] if len(units) == 1 else None)
    return raw


def _labchart(variables: dict[str, Any], raw: Raw, wanted: int | None) -> Raw:
    """One vector holds all channels and blocks, end to end. Tables of channel × block say where."""
    titles = _strings(variables.get("titles")) or [""] * len(np.atleast_1d(variables["datastart"]))
    units = _strings(variables.get("unittext"))
    if np.max(variables.get("unittextmap", 0)) > len(units):  # SciPy joins V and N into "VN"
        units = list("".join(units))
    shape = np.reshape(variables["datastart"], (len(titles), -1)).shape

    def table(name: str, default: float) -> NDArray[np.float64]:
        return np.reshape(variables.get(name, np.full(shape, default)), shape).astype(float)

    starts, ends = table("datastart", -1).astype(int), table("dataend", -1).astype(int)
    if ends.max() > np.size(variables["data"]):
        raise InputError("It is truncated: `data` is shorter than `dataend` says. Export it again.")
    raw.format, lengths = "LabChart (MATLAB)", (ends - starts).max(axis=0).tolist()
    block = choose_block(raw, lengths, wanted)
    for i, title in enumerate(titles):
        at = i, block
        if starts[at] < 1:
            raw.set_aside[title] = "it is empty"
            continue
        stored = variables["data"][starts[at] - 1 : ends[at]].astype(float)
        values = (stored + table("scaleoffset", 0)[at]) * table("scaleunits", 1)[at]  # if 16-bit
        unit = dict(enumerate(units, 1)).get(int(table("unittextmap", -1)[at]))
        channel = Channel(values, split_unit(title)[0], unit, table("samplerate", 0)[at])
        channel.highpass_hz = highpass_hz([title])
        raw.channels.append(channel)
    return raw


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _flatten(struct: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, content in struct.items():
        if isinstance(content, dict):
            yield from _flatten(content, f"{prefix}{name}.")
        elif not name.startswith("__") and name != "None":  # "None" is an object of MATLAB's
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
            f"It holds no signal (its variables: {', '.join(variables) or 'none'}). Save one "
            "recording as a plain matrix of samples × leads. For a MATLAB table, use table2array."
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
    matrix = any(signals[name].shape[1] > 1 for name in others)
    if matrix and len(named := [name for name in others if is_ecg(_last(name))]) == 1:
        for name in (name for name in others if name not in named):
            raw.set_aside[name] = f"{named[0]} is named as the ECG, and it is not"
            del signals[name]
        others = named
    if hidden or len(others) > 1 and matrix:
        raise InputError(
            f"The variables {', '.join(others + hidden)} could each be the ECG. "
            "Save the one you want in a file of its own."
        )
    return signals


def _physionet(counts: NDArray[np.float64], info: Path) -> Raw:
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
