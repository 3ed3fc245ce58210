"""CSV, TSV and plain text: the encoding and the separator."""

import codecs
import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import TextIO

from ecglib._errors import InputError
from ecglib.io._cells import ONE_COLUMN, Row, is_comment, is_text, is_value, words_around
from ecglib.io._options import Options
from ecglib.io._raw import Raw
from ecglib.io._table import read_table, take_head
from ecglib.io._vendors import vendor_separator

_MAX_LINE = 1_000_000
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas", " ": "spaces"}
_ONE_NUMBER = re.compile(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?")  # with a decimal comma, if any
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: Path, options: Options) -> Raw:
    n_leads = len(options.leads) if options.leads else None
    encoding = _encoding(path)
    with path.open(encoding=encoding, errors="replace") as file:
        lines = _lines(file)
        head = take_head(lines)
        separator = vendor_separator(head) or _separator(head, n_leads)
        layout = _SEPARATORS.get(separator, "one column")
        rows = _split(chain(head, lines), separator)
        raw = read_table(rows, f"text ({layout})", options, by_spaces=separator == " ")
    if encoding == "cp1252":
        raw.notes.append("The text is not Unicode. Names were read in the Western code page.")
    return raw


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        start = file.read(1 << 16)
    encoding = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    if encoding is None and start.count(0) > 0.4 * len(start):
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    if encoding is None:
        try:
            codecs.getincrementaldecoder("utf-8")().decode(start)
            encoding = "utf-8"
        except UnicodeDecodeError:
            encoding = "cp1252"
    text = start.decode(encoding, errors="replace")
    if len(re.findall(r"[\x00-\x08\x0e-\x19]", text)) > 0.01 * len(text):
        raise InputError(
            "It is neither text nor a format that ecglib reads: WFDB (keep the .hea beside the "
            ".dat), CSV, TSV, xlsx, MATLAB or EDF. Export it as one of these."
        )
    return encoding


def _lines(file: TextIO) -> Iterator[str]:
    while line := file.readline(_MAX_LINE):
        if len(line) == _MAX_LINE:
            raise InputError("A line is too long. Put one sample on each row, a lead per column.")
        if " -> " in line:  # Arduino's monitor stamps a line when it arrives, not when it was taken
            line = re.sub(r"^[\d:.]+ -> ", "", line)
        yield line.rstrip("\n")


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """One row per line, so that a stray quote can't swallow the lines after it."""
    for line in lines:
        if not line.strip(" "):
            yield []
        elif separator == " ":
            yield line.replace(": ", ":").split()
        elif '"' in line and separator != ONE_COLUMN:
            yield next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        else:
            yield line.split(separator)


def _separator(head: list[str], n_leads: int | None) -> str:
    """The first separator that splits most lines into several cells, with numbers among them."""
    lines = [line for line in head if re.search(r"\w", line) and not is_comment([line])]
    sample = lines[-200:]
    numeric = [line for line in sample if re.match(r'\s*"?[-+−]?\d', line)]
    bulk = numeric if len(numeric) > len(sample) / 2 else sample

    def merit(separator: str) -> float:
        rows = [row for row in _split(bulk, separator) if len(row) > 1]
        return sum(any(is_value(cell) or words_around(cell) for cell in row) for row in rows)

    # Tabs and semicolons come first: with them, commas and spaces are parts of cells.
    separator = next((s for s in _SEPARATORS if merit(s) > len(bulk) / 2), ONE_COLUMN)
    if separator == " " and all(map(words_around, bulk)):  # "0.27 mV"
        return ONE_COLUMN
    if separator == "," and sum(map(_spaced_with_decimal_commas, bulk)) > len(bulk) / 2:
        return " "
    if separator == "," and all(_ONE_NUMBER.fullmatch(line.strip()) for line in bulk):
        return _comma_or_decimal(lines, n_leads)
    return separator


def _spaced_with_decimal_commas(line: str) -> bool:
    """Whether a line is like "0,004 12" or "4 0,012", and not like "4, 12"."""
    if re.search(r"\d,\d+ +[-+]?\d", line):
        return True
    cells = line.split()
    all_numbers = not any(is_text(cell) or cell != cell.strip(",") for cell in cells)
    return len(cells) > 1 and all_numbers and any(map(is_text, line.split(",")))


def _comma_or_decimal(lines: list[str], n_leads: int | None) -> str:
    """Lines like 12,5 hold two whole numbers, or one with a decimal comma."""
    first = next(i for i, line in enumerate(lines) if is_value(line))
    data = [line.strip() for line in lines[first:] if is_value(line)]
    if any(re.search(r"^[-−]0,|,0\d", line) or "," not in line for line in data[:-1]):
        return ONE_COLUMN
    if first and "," in lines[first - 1]:
        return ","
    if first and len(lines[first - 1].split()) <= 3:
        return ONE_COLUMN
    if n_leads is None:
        raise InputError(
            f"A line such as {data[0]!r} may be one number with a decimal comma, or two numbers. "
            "Give leads= one name or two, or add a header row."
        )
    whole = [int(line.split(",")[0]) for line in data if re.match(r"\d+,", line)]
    counts_up = len(whole) > 2 and whole == sorted(set(whole))
    return "," if n_leads == 2 or counts_up else ONE_COLUMN
