"""What stands above a table's numbers: titles, comments, names and units."""

import json
import re
from dataclasses import dataclass

from ecglib._errors import InputError
from ecglib.io._cells import clean, is_comment, is_text, is_value
from ecglib.io._names import is_count, is_ecg, printable, split_unit, uv_per
from ecglib.io._raw import MAX_CHANNELS
from ecglib.io._time import is_time_name, seconds_per

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bs?rate|abtast\w+)[\s:=,;\"]*(?:[(\[](k?hz)[)\]])?"
    r"[\s:=,;\"]*(\d+(?:[.,]\d+)?)[\s,;]*(k?hz|hertz|sps|samples|$)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\b(?:units?|einheit)[\s:=,;]+(\w+)\s*(?:$|[,;])", re.IGNORECASE)


@dataclass
class Heading:
    """`start` is the index of the first row of numbers. `names` and `units` are per column."""

    start: int
    names: list[str | None]
    units: list[str | None]
    fs: float | None = None
    unit: str | None = None
    format: str | None = None


def read_heading(rows: list[list[str]], by_spaces: bool) -> Heading:
    """Make sense of a table's first rows."""
    filled = [i for i, row in enumerate(rows) if any(map(clean, row)) and not is_comment(row)]
    bulk = [rows[i] for i in filled[len(filled) // 2 :] if any(map(is_value, rows[i]))][:200]
    if not bulk:
        raise InputError("It holds no rows of numbers. Export the samples, one on each row.")
    widths = sorted(map(len, bulk))
    width = widths[len(widths) // 2] if by_spaces else widths[-1]
    if width > MAX_CHANNELS:
        raise InputError(
            f"It has {width:,} columns, and the limit is {MAX_CHANNELS}. "
            "If each row is a lead, transpose it: a table needs one sample on each row."
        )
    padded = [row + [""] * (width - len(row)) for row in bulk]
    numeric = [c for c in range(width) if _mostly_numbers([row[c] for row in padded])]
    start = _first_data_row(rows, filled, numeric)
    above = [row for row in rows[:start] if any(map(clean, row))]

    if heading := _opensignals(above, start):
        return heading
    lines = [" ".join(filter(None, map(clean, row))) for row in above]
    labels = [
        (_labels(row, width, by_spaces), is_comment(row))
        for row, line in zip(above, lines, strict=True)
        if not _RATE.search(line) and not _UNIT.match(line.lstrip("#% ")) or len(row) > 2
    ]
    names, units = _names_and_units(labels, numeric)
    padding: list[str | None] = [None] * max(width, len(names), len(units))
    names, units = names + padding[len(names) :], units + padding[len(units) :]
    stated = [match[1] for line in lines if (match := _UNIT.search(line)) and uv_per(match[1])]
    return Heading(start, names, units, _stated_rate(lines), stated[0] if stated else None)


def _mostly_numbers(cells: list[str]) -> bool:
    return sum(map(is_value, cells)) > sum(map(is_text, cells))


def _cells(row: list[str], columns: list[int]) -> list[str]:
    return [row[c] if c < len(row) else "" for c in columns]


def _first_data_row(rows: list[list[str]], filled: list[int], numeric: list[int]) -> int:
    def wordy(i: int) -> bool:
        cells = _cells(rows[i], numeric)
        return any(map(is_text, cells)) and not any(map(is_value, cells))

    for position, i in enumerate(filled):
        cells = _cells(rows[i], numeric)
        if not any(map(is_value, cells)) or is_text(cells[0]) or _is_numbering(cells, position):
            continue
        # "Age,52" has a number too, but it is sparse or labelled, and the names come after it.
        full = sum(map(is_value, cells)) > len(cells) / 2 and not is_text(rows[i][0])
        if full or not any(map(wordy, filled[position + 1 : position + 20])):
            before = _cells(rows[filled[position - 1]], numeric) if position else []
            # A first row with a typing error is still data, and the error must be reported.
            spoilt = sum(map(is_value, before)) > max(len(before) / 2, 1)
            return filled[position - 1] if spoilt and not _is_numbering(before, 0) else i
    raise InputError("It holds no rows of numbers. Export the samples, one on each row.")


def _is_numbering(cells: list[str], position: int) -> bool:
    """Whether a top row is 0, 1, 2..., which is how unnamed columns are often saved."""
    numbers = [clean(cell) for cell in cells if is_value(cell)]
    counts = [[str(first + i) for i in range(len(numbers))] for first in (0, 1)]
    return position == 0 and len(numbers) > 1 and numbers in counts


def _labels(row: list[str], width: int, by_spaces: bool) -> list[str]:
    cells = [re.sub(r"^(#|%|//)+\s*(?=\S)", "", clean(row[0])), *map(clean, row[1:])]
    if not by_spaces:
        return cells
    # Spaces also stand inside labels, as in "Lead II (mV)".
    line = " ".join(cells).lstrip("#%/ ")
    glued = r"(?:(?:lead|elapsed|sample) (?=i|v|av|time))?"
    labels = re.findall(rf"\([^)]*\)|{glued}\S+(?: [(\[][^)\]]*[)\]])?", line, re.IGNORECASE)
    return labels if len(labels) == width else []


def _bare(cell: str) -> str:
    return cell.strip("()[] ")


def _is_unit(cell: str) -> bool:
    unit = _bare(cell)
    return unit != cell or bool(uv_per(unit) or is_count(unit) or seconds_per(unit))


def _names_and_units(
    labels: list[tuple[list[str], bool]], numeric: list[int]
) -> tuple[list[str | None], list[str | None]]:
    """Choose the row of names and the row of units, working upwards from the numbers."""
    unit_row: list[str] = []
    candidates = []
    for row, comment in reversed(labels):
        cells = [cell for cell in _cells(row, numeric) if cell]
        known = [c for c in cells if (is_ecg(split_unit(c)[0]) or is_time_name(c)) and len(c) < 30]
        in_units = [cell for cell in cells if _is_unit(cell)]
        leads = [cell for cell in cells if is_ecg(split_unit(cell)[0]) and not _is_unit(cell)]
        voltage = any(uv_per(_bare(cell)) or is_count(_bare(cell)) for cell in in_units)
        lone_v = "V" in cells and len(labels) == 1  # the chest lead of a bedside monitor
        if not (unit_row or leads or lone_v) and (voltage or 0 < len(in_units) == len(cells)):
            unit_row = row
        # An index column may have no name. A title fills the first cell only.
        elif (known or not comment) and (
            len(known) > 1 or all(_cells(row, numeric[1:] or numeric))
        ):
            candidates.append((len(known), not comment, row))
    name_row = max(candidates, key=lambda found: found[:2])[2] if candidates else []
    split = [split_unit(cell) for cell in name_row]
    names = [None if is_value(name) else printable(name) or None for name, _ in split]
    units = [unit for _, unit in split] + [None] * (len(unit_row) - len(split))
    for column, cell in enumerate(unit_row):
        if is_text(cell):
            units[column] = _bare(cell)
    return names, [printable(unit) if unit else None for unit in units]


def _stated_rate(lines: list[str]) -> float | None:
    for match in filter(None, map(_RATE.search, lines)):
        kilo = "khz" in f"{match[1]}{match[3]}".lower()
        # 1,000 Hz or 1.000 Hz: no ECG is sampled at 1 Hz, so the mark groups thousands.
        digits = match[2] if kilo else re.sub(r"^(\d)[.,](\d{3})$", r"\1\2", match[2])
        if rate := float(digits.replace(",", ".")):
            return rate * (1000 if kilo else 1)
    return None


def _opensignals(above: list[list[str]], start: int) -> Heading | None:
    """OpenSignals (BITalino) describes its columns in a line of JSON."""
    lines = [" ".join(row) for row in above]
    if len(lines) < 2 or "OpenSignals" not in lines[0]:
        return None
    devices = list(json.loads(lines[1].lstrip("# ")).values())
    names: list[str | None] = []
    units: list[str | None] = []
    for device in devices:
        sensors = dict(zip(device["label"], device.get("sensor", []), strict=False))
        for column in device["column"]:
            analog = column in device["label"]
            sensor = sensors.get(column, "RAW")
            names.append(printable(sensor if analog and sensor != "RAW" else column))
            units.append("counts" if analog else "digital")
    return Heading(start, names, units, float(devices[0]["sampling rate"]), format="OpenSignals")
