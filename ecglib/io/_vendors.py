"""Text layouts that describe their columns in a way of their own, a function for each maker."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from ecglib.io._cells import ONE_COLUMN, Row, clean, is_text, is_value, value
from ecglib.io._filters import highpass_hz
from ecglib.io._heading import Heading, stated_number
from ecglib.io._names import is_ecg, printable, split_unit, standard_name, uv_per
from ecglib.io._time import rate_of_interval

_TOP_ROWS = 30

# From the data sheets of PLUX's ECG sensors, for BITalino and biosignalsplux.
_PLUX_RANGE_UV, _PLUX_HIGHPASS_HZ = 3000, 0.5


def vendor_heading(rows: list[Row]) -> Heading | None:
    cells = [[clean(cell) for cell in row] for row in rows]
    layouts = (_biopac, _labchart, _apple_watch, _opensignals)
    return next(filter(None, (layout(cells) for layout in layouts)), None)


def vendor_separator(lines: list[str]) -> str | None:
    """Rows of one number don't show the separator, and a decimal comma would pass for one."""
    top = "\n".join(lines[:_TOP_ROWS])
    if re.search(r"(?m)^ChannelTitle=\t", top):
        return "\t"
    if watch := re.search(r'([,;\t])"?Watch\d', top):
        return ONE_COLUMN if re.search(r"\n\n[-−]?[\d.]+,\d+\n", top) else watch[1]
    return None


def blocks(rows: Iterable[Row]) -> Iterator[tuple[int, Iterator[Row]]]:
    """LabChart repeats its heading after every pause. Give each block's first line and rows."""
    starts: list[int] = []

    def first_line(numbered: tuple[int, Row]) -> int:
        if numbered[1] and numbered[1][0] == "Interval=":
            starts.append(numbered[0])
        return starts[-1] if len(starts) > 1 else 1

    for line, block in groupby(enumerate(rows, 1), first_line):
        yield line, (row for _, row in block)


def _biopac(rows: list[Row]) -> Heading | None:
    """Lines of "2 msec/sample", "3 channels", each name, each unit, "CH1", and sample counts."""
    lines = [" ".join(filter(None, row)) for row in rows]
    top = "\n".join(lines[:_TOP_ROWS])
    if not (found := re.search(r"(?m)^(\d[\d., e+-]*?) ?(\w+)/sample.*(\n+)(\d+) channels?$", top)):
        return None
    step, n = len(found[3]), int(found[4])  # the step is 2 if every other line is blank
    first = top[: found.end()].count("\n") + step
    start = first + 2 * n * step
    names, units = lines[first : start : 2 * step], lines[first + step : start : 2 * step]
    filled = [i for i in range(start, len(lines)) if lines[i]]
    time_unit, counts = None, []
    if filled and (columns := re.match(r"(?i)(?:(\S+) )??CH ?\d", lines[filled[0]])):
        time_unit, start = columns[1], filled[0] + 1
        if len(filled) > 1 and re.fullmatch(rf"(\d+( samples)? ?){{{n}}}", lines[filled[1]]):
            counts, start = [int(k) for k in re.findall(r"\d+", lines[filled[1]])], filled[1] + 1
    fs = rate_of_interval(re.sub("[, ]", ".", found[1]), found[2])
    heading = _after_time_columns("BIOPAC", rows, start, names, units, time_unit, fs)
    heading.n_samples = max(counts, default=0)
    for name, count in zip(names, counts, strict=False):
        if count < 0.9 * max(counts) and (is_ecg(name) or not any(map(is_ecg, names))):
            heading.warnings.append(
                f"{printable(name)} has fewer samples than others. If it was sampled more slowly, "
                "its rate here may be wrong: read the .acq file instead."
            )
    return heading


def _labchart(rows: list[Row]) -> Heading | None:
    """Rows such as "Interval=" and "ChannelTitle=". "Range=" has the unit, unless converted."""
    keyed = {row[0]: i for i, row in enumerate(rows[:_TOP_ROWS]) if row and row[0].endswith("=")}
    if "ChannelTitle=" not in keyed:
        return None
    fields = {key: rows[i][1:] for key, i in keyed.items()}
    names = fields["ChannelTitle="][: _width(fields["ChannelTitle="])]
    units = [""] * len(names)
    for key in ("Range=", "UnitName="):
        for i, cell in enumerate(fields.get(key, [])[: len(names)]):
            units[i] = re.sub(r"^[-+±\d.,* ]+", "", cell) or units[i]
    number, _, unit = " ".join(fields.get("Interval=", [])).strip().partition(" ")
    fs = rate_of_interval(number.replace(",", "."), unit or "s")
    return _after_time_columns("LabChart", rows, max(keyed.values()) + 1, names, units, None, fs)


def _apple_watch(rows: list[Row]) -> Heading | None:
    """Lines of "key,value" in the phone's language, so it is the values that are recognised."""
    start = next((i for i, row in enumerate(rows) if row and is_value(row[0])), 0)
    values = [clean(",".join(filter(None, row)).partition(",")[2]) for row in rows[:start]]
    watch = any(re.match(r"Watch\d", text) for text in values)
    hertz = r"(\d{3}(?:[.,]\d+)?) ?[^\W\d]+" if watch else r"([\d.,]+) ?hertz"
    rates = [found[1] for text in values if (found := re.fullmatch(hertz, text.lower()))]
    units = [text for text in values if uv_per(text)]
    lead = next(filter(None, map(standard_name, values)), "I" if watch else None)
    if not ((watch or rates and units and lead) and _width(rows[start]) == 1):
        return None
    fs = stated_number(rates[0]) if rates else None
    return Heading(start, [lead], [units[0] if units else None], fs, format="Apple Watch")


def _opensignals(rows: list[Row]) -> Heading | None:
    """OpenSignals (BITalino) describes its columns in a line of JSON."""
    lines = [" ".join(row) for row in rows[:_TOP_ROWS] if any(row)]
    if len(lines) < 2 or "OpenSignals" not in lines[0]:
        return None
    devices = list(json.loads(lines[1].lstrip("# ")).values())
    heading = Heading(0, [], [], float(devices[0]["sampling rate"]), format="OpenSignals")
    heading.start = next((i for i, row in enumerate(rows) if row and is_value(row[0])), 0)
    for device in devices:
        labels = device["label"]
        sensors = dict(zip(labels, device.get("sensor", []), strict=False))
        # The analog channels come last. Some devices list the bits of those only.
        bits = dict(zip(labels[::-1], np.ravel(device.get("resolution", []))[::-1], strict=False))
        for i, column in enumerate(device["column"], len(heading.names)):
            sensor = sensors.get(column, "RAW")
            name = "digital input" if column == "DI" else column  # not the French for lead I
            unit = "counts" if column in labels else "digital"
            if sensor.startswith("ECG"):
                heading.highpass_hz[i] = _PLUX_HIGHPASS_HZ
                if device.get("convertedValues"):
                    unit = "mV"
                elif column in bits:
                    n_counts = 2.0 ** int(bits[column])
                    unit, heading.scales[i] = "uV", (n_counts / _PLUX_RANGE_UV, n_counts / 2)
            heading.names.append(printable(name if sensor == "RAW" else sensor))
            heading.units.append(unit)
    return heading


def _width(row: Row) -> int:
    """The number of cells, without empty ones and comments at the end."""
    return max((i for i, cell in enumerate(row, 1) if cell and cell[0] != "#"), default=0)


def _count_time_columns(body: list[Row]) -> int:
    """How many columns at the left hold a date, or numbers that only rise."""
    count = 0
    for cells in zip(*body[:-1], strict=False):  # the last row may be cut off
        steps = np.diff(np.array([value(cell) for cell in cells], dtype=float))
        rising = np.count_nonzero(steps) > _TOP_ROWS and (steps >= 0).all()  # rounding repeats some
        if not (rising or all(map(is_text, cells))):
            break
        count += 1
    return count


def _after_time_columns(
    maker: str,
    rows: list[Row],
    start: int,
    names: list[str],
    units: list[str],
    time_unit: str | None,
    fs: float | None,
) -> Heading:
    """Both makers describe the channels only. Any further columns come first, and give the time."""
    body = [row for row in rows[start:] if any(row)]
    widths = sorted(map(_width, body))
    spare = widths[len(widths) * 9 // 10] - len(names) if widths else 0
    extra = max(spare, bool(time_unit), _count_time_columns(body))  # a channel may be empty
    heading = Heading(start, ["time"] * extra, [time_unit] * extra, fs, format=maker)
    for label, unit in zip(names, units, strict=False):
        heading.highpass_hz[len(heading.names)] = highpass_hz([label])
        heading.names.append(printable(split_unit(label)[0]) or None)
        heading.units.append(printable(unit) or None)
    return heading
