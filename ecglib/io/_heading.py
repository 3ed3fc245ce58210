"""What stands above a table's numbers: titles, comments, names and units."""

import re
from dataclasses import dataclass, field

from ecglib._errors import InputError
from ecglib.io._cells import NO_SAMPLE, Row, clean, is_comment, is_text, is_value, value
from ecglib.io._filters import about_filters, highpass_hz
from ecglib.io._names import is_count, is_ecg, printable, split_unit, uv_per, without_band
from ecglib.io._raw import MAX_CHANNELS
from ecglib.io._time import is_time_name, seconds_per

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs|\bsrate|(?<!\w )\brate|abtast\w+|messrate)"
    r"[\s:=,;\"]*(?:[(\[](k?hz)[)\]])?"
    r"[\s:=,;\"]*(\d+(?:[.,]\d+)?)[\s,;]*(k?hz|hertz|sps|samples|$)",
    re.IGNORECASE,
)
_UNIT = re.compile(r"\b(?:units?|einheit)[\s:=,;]+(\w+)\s*(?:$|[,;])", re.IGNORECASE)
_TITLE_ROWS = 20  # more rows than this that start with a number are samples, not titles
_LEAD_IN = re.compile(r"^((#|%|//)+\s*(?=\S))?((label|lead|channel|column)s? ?[:=]+ ?)?", re.I)


@dataclass
class Heading:
    """`start` is the index of the first row of numbers. `names` and `units` are per column."""

    start: int
    names: list[str | None]
    units: list[str | None]
    fs: float | None = None
    unit: str | None = None
    format: str | None = None
    n_samples: int = 0  # if it announces them
    # By column, where known. A scale is the counts per unit, and the count at zero.
    highpass_hz: dict[int, float | None] = field(default_factory=dict)
    scales: dict[int, tuple[float, float]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def read_heading(rows: list[Row], by_spaces: bool) -> Heading:
    """Make sense of a table's first rows."""
    filled = [i for i, row in enumerate(rows) if any(map(clean, row)) and not is_comment(row)]
    bulk = [rows[i] for i in filled[len(filled) // 2 :] if any(map(is_value, rows[i]))][:200]
    width = sorted(map(len, bulk))[len(bulk) // 2] if bulk else 0
    if width > MAX_CHANNELS:
        raise InputError(
            f"It has {width:,} columns, and the limit is {MAX_CHANNELS}. "
            "If each row is a lead, transpose it: a table needs one sample on each row."
        )
    numeric = [c for c in range(width) if _mostly_numbers([_cells(row, [c])[0] for row in bulk])]
    start = _first_data_row(rows, filled, numeric)
    above = [row for row in rows[:start] if any(map(clean, row))]
    if len(odd := [row for row in above if re.match(r"[-+]?\d", clean(row[0]))]) > _TITLE_ROWS:
        raise InputError(
            f"Its first rows, such as {printable(' '.join(odd[-1]))[:60]!r}, are written unlike "
            "the rest. Write plain numbers, in one unit for each column."
        )
    lines = [" ".join(filter(None, map(clean, row))) for row in above]
    labelled = [
        row
        for row, line in zip(above, lines, strict=True)
        if len(row) > 2 or not (_RATE.search(line) or _UNIT.match(line.lstrip("#% ")))
    ]
    labels = [(_labels(row, width, by_spaces), is_comment(row)) for row in labelled]
    name_row, unit_row = _name_and_unit_rows(labels, numeric)
    if width == 1 and not any(map(is_ecg, name_row)) and not any(map(clean, rows[start - 1])):
        name_row = name_row if name_row and split_unit(name_row[0])[1] else []  # a mere title
    if name_row and len(name_row) <= numeric[-1]:
        name_row = ["", *_checked_for_row_names(name_row, bulk)]
    names, units = _names_and_units(name_row, unit_row, width)
    if any(map(is_ecg, names)):  # empty rows right below the names may be samples
        start = max(i for i in range(start) if any(map(clean, rows[i]))) + 1
    stated = [match[1] for line in lines if (match := _UNIT.search(line)) and uv_per(match[1])]
    heading = Heading(start, names, units, _stated_rate(lines), stated[0] if stated else None)
    filters = about_filters(lines)
    for i in range(len(names)):
        own = lines if by_spaces else [_cells(row, [i])[0] for row in above]
        heading.highpass_hz[i] = highpass_hz([*own, *filters])
    return heading


def has_label(row: Row) -> bool:
    """Whether it starts with a word, such as "Max", and not with a spoilt number."""
    return is_text(row[0]) and bool(
        re.match(r"(?i)(?!inf(inity)?$|.*\d[.,]\d)[^\W\d_]", clean(row[0]))
    )


def _mostly_numbers(cells: list[str]) -> bool:
    return sum(map(is_value, cells)) > sum(map(is_text, cells))


def _cells(row: Row, columns: list[int]) -> list[str]:
    return [row[c] if c < len(row) else "" for c in columns]


def _first_data_row(rows: list[Row], filled: list[int], numeric: list[int]) -> int:
    def wordy(i: int) -> bool:
        cells = _cells(rows[i], numeric)
        return any(map(is_text, cells)) and not any(map(is_value, cells))

    for position, i in enumerate(filled if numeric else []):
        cells = _cells(rows[i], numeric)
        if all(clean(cell).lower() in NO_SAMPLE for cell in cells) or rows[i] == ["!"]:
            return i
        if not any(map(is_value, cells)) or is_text(cells[0]):
            continue
        if position == 0 and _is_numbering(cells, rows[filled[-1]]):
            continue
        if has_label(rows[i]) and not clean(rows[filled[-1]][0]):
            continue
        # "Age,52" has a number too, but it is sparse or labelled, and the names come after it.
        full = sum(map(is_value, cells)) > len(cells) / 2 and not is_text(rows[i][0])
        if full or not any(map(wordy, filled[position + 1 : position + 20])):
            before = _cells(rows[filled[position - 1]], numeric) if position else []
            # A first row with a typing error is still data. One with a label, as "Max,2,10", isn't.
            spoilt = sum(map(is_value, before)) > max(len(before) / 2, 1) and not has_label(before)
            numbering = _is_numbering(before, rows[i])
            return filled[position - 1] if spoilt and not numbering else i
    last = printable(" ".join(rows[filled[-1]]))[:60] if filled else ""
    raise InputError(
        f"It holds no rows of plain numbers{f', only ones like {last!r}' if last else ''}. "
        "Export the samples as numbers like -0.125, one sample on each row."
    )


def _is_numbering(cells: list[str], data: list[str]) -> bool:
    """Whether a top row is 0, 1, 2..., as unnamed columns are often saved, and unlike `data`."""
    numbers = [clean(cell) for cell in cells if is_value(cell)]
    counts = [[str(first + i) for i in range(len(numbers))] for first in (0, 1)]
    return numbers in counts and len(numbers) > (1 if "." in "".join(data) else 2)


def _labels(row: Row, width: int, by_spaces: bool) -> list[str]:
    cells = [_LEAD_IN.sub("", clean(row[0])), *map(clean, row[1:])]
    cells = [without_band(cell) for cell in cells]
    if not by_spaces:
        return cells
    # Spaces also stand inside labels, as in "Lead II (mV)".
    line = " ".join(cells).lstrip("#%/ ")
    glued = r"(?:(?:lead|elapsed|sample) (?=i|v|av|time))?"
    labels = re.findall(rf"\([^)]*\)|{glued}\S+(?: [(\[][^)\]]*[)\]])?", line, re.IGNORECASE)
    return labels if len(labels) == width else []


def _bare(cell: str) -> str:
    return match[1].strip() if (match := re.fullmatch(r"[(\[](.*)[)\]]", cell)) else cell


def _is_unit(cell: str) -> bool:
    return _bare(cell) != cell or bool(uv_per(cell) or is_count(cell) or seconds_per(cell))


def _name_and_unit_rows(
    labels: list[tuple[list[str], bool]], numeric: list[int]
) -> tuple[list[str], list[str]]:
    """Work upwards from the numbers. Of rows that may be the names, take the most familiar."""
    unit_row: Row = []
    candidates: list[tuple[int, bool, bool, Row]] = [(0, False, False, [])]
    for row, comment in reversed(labels):
        cells = [cell for cell in _cells(row, numeric) if cell]
        names = [cell for cell in cells if len(cell) < 30 and not _is_unit(cell)]
        leads = [name for name in names if is_ecg(split_unit(name)[0])]
        n_known = len(leads) + (len(numeric) > 1) * sum(map(is_time_name, names))
        voltage = any(uv_per(_bare(cell)) or is_count(_bare(cell)) for cell in cells)
        lone_v = "V" in cells and len(labels) == 1  # the chest lead of a bedside monitor
        if not (unit_row or leads or lone_v) and (voltage or cells and all(map(_is_unit, cells))):
            unit_row = row
            continue
        # An index column may have no name, but a title fills the first cell only.
        complete = all(_cells(row, numeric[1:] or numeric))
        plain = not comment and all(cell[0].isalpha() and "=" not in cell for cell in cells)
        if n_known > 1 or complete and (n_known or plain or len(cells) > 1 and not comment):
            candidates.append((n_known, not comment, all(map(is_text, cells)), row))
    return max(candidates, key=lambda found: found[:3])[3], unit_row


def _checked_for_row_names(name_row: Row, bulk: list[Row]) -> list[str]:
    """R writes no name above its row numbers. Any other shortage of names would shift them."""
    first, second = (value(row[0]) or 0 for row in (bulk[0], bulk[-1]))
    if len(name_row) != len(bulk[0]) - 1 or second - first != len(bulk) - 1:
        raise InputError(
            f"The header has {len(name_row)} names, but the rows have {len(bulk[0])} cells. Name "
            "every column. With decimal commas, separate the columns with semicolons."
        )
    return name_row


def _names_and_units(
    name_row: Row, unit_row: Row, width: int
) -> tuple[list[str | None], list[str | None]]:
    columns = list(range(max(width, len(name_row))))
    names: list[str | None] = []
    units: list[str | None] = []
    for label, below in zip(_cells(name_row, columns), _cells(unit_row, columns), strict=True):
        name, unit = split_unit(label)
        names.append(printable(name) if is_text(name) else None)
        units.append(printable(_bare(below) if is_text(below) else unit or "") or None)
    return names, units


def _stated_rate(lines: list[str]) -> float | None:
    for match in filter(None, map(_RATE.search, lines)):
        kilo = "khz" in f"{match[1]}{match[3]}".lower()
        if rate := 1000 * float(match[2].replace(",", ".")) if kilo else stated_number(match[2]):
            return rate
    return None


def stated_number(hz: str) -> float:
    """In 1,000 Hz or 1.000 Hz the mark groups thousands, since no ECG is sampled at 1 Hz."""
    return float(re.sub(r"^(\d)[.,](\d{3})$", r"\1\2", hz).replace(",", "."))
