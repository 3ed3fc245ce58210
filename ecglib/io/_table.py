"""Rows of cells, from text or a workbook, into columns of numbers."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

import numpy as np
from numpy.typing import NDArray

from ecglib._errors import InputError
from ecglib.io._cells import clean, is_comment, is_text, is_value, value
from ecglib.io._heading import read_heading
from ecglib.io._names import is_ecg, why_not_ecg
from ecglib.io._raw import Channel, Raw, check_size
from ecglib.io._time import CLOCK, apply_time_columns, is_time_name

HEAD_ROWS = 2000
_CHUNK_CELLS = 200_000


@dataclass
class _Column:
    parts: list[NDArray[np.float64]] = field(default_factory=list)
    n_text: int = 0
    first_text: tuple[int, str] | None = None
    clock: bool = False

    def extend(self, cells: tuple[str, ...], lines: list[int]) -> None:
        try:
            numbers = np.array(cells, dtype=float)
            if np.isinf(numbers).any() or "_" in "".join(cells):
                raise ValueError
        except ValueError:
            values = list(map(value, cells))
            numbers = np.array(values, dtype=float)
            self.clock |= any(":" in cell and is_value(cell) for cell in cells[:50])
            self.n_text += values.count(None)
            if self.n_text and not self.first_text:
                self.first_text = lines[values.index(None)], clean(cells[values.index(None)])[:40]
        self.parts.append(numbers)


@dataclass
class _Body:
    """The rows below the heading. Those without a number are left out, and remembered."""

    columns: list[_Column]
    n_rows: int = 0
    empty: list[int] = field(default_factory=list)  # how many rows stand before each empty one
    short: list[tuple[int, int, int]] = field(default_factory=list)  # row, line, cells
    footer: tuple[int, str] | None = None


def read_table(
    rows: Iterable[list[str]], format: str, fs: float | None, *, by_spaces: bool = False
) -> Raw:
    """`fs` is the caller's, which is needed to place rows whose time stamps are uneven."""
    rows = iter(rows)
    head = list(islice(rows, HEAD_ROWS))
    heading = read_heading(head, by_spaces)
    body = _read_body(chain(head[heading.start :], rows), heading.start + 1, len(heading.names))
    raw = Raw(heading.format or format, [])
    if body.footer:
        raw.notes.append(f"The text from line {body.footer[0]} on was skipped.")

    needed = 0
    for i, column in enumerate(body.columns):
        channel = Channel(np.concatenate(column.parts), heading.names[i], heading.units[i])
        column.parts.clear()
        label = channel.name or f"column {i + 1}"
        if reason := _why_unusable(channel, column, label):
            if channel.name or column.n_text:
                raw.set_aside[label] = reason
            continue
        channel.unit = CLOCK if column.clock else channel.unit
        raw.channels.append(channel)
        if not why_not_ecg(channel.name, channel.unit):
            needed = i + 1
    _check_short_rows(raw, body, needed, by_spaces)
    timed = apply_time_columns(raw, heading.fs, fs)
    if not timed:
        _place_empty_rows(raw, body)
    for channel in raw.channels:
        channel.unit = channel.unit or heading.unit
    return raw


def _read_body(rows: Iterable[list[str]], first_line: int, width: int) -> _Body:
    body = _Body([_Column() for _ in range(width)])
    chunk: list[list[str]] = []
    lines: list[int] = []

    def flush() -> None:
        check_size(values=body.n_rows * width)
        columns = list(zip_longest(*chunk, fillvalue=""))
        for i, column in enumerate(body.columns):
            column.extend(columns[i] if i < len(columns) else ("",) * len(chunk), lines)
        chunk.clear()
        lines.clear()

    for line, row in enumerate(rows, first_line):
        # Most rows start with a number, which is cheap to see.
        if not (row and row[0][-1:].isdigit() and row[0][0] in "-0123456789"):
            if is_comment(row):
                continue
            if not any(map(clean, row)) and (width > 1 or not any(row)):
                if row or width == 1:  # a missing row of several cells would keep its separators
                    body.empty.append(body.n_rows)
                continue
            if is_text(next(filter(clean, row), "")) and not any(map(is_value, row)):
                body.footer = body.footer or (line, clean(" ".join(row))[:40])
                continue
        if body.footer:
            raise InputError(
                f"Line {body.footer[0]} holds the text {body.footer[1]!r} among the samples. "
                "Delete the line, or put NaN in its place if it stands for a missing sample."
            )
        if len(row) < width:
            body.short.append((body.n_rows, line, len(row)))
        elif len(row) > width and any(map(is_value, row[width:])):
            raise InputError(
                f"Line {line} has {len(row)} cells, and the table has {width} columns. "
                "Mend that line, or export the file again."
            )
        chunk.append(row)
        lines.append(line)
        body.n_rows += 1
        if len(chunk) * width > _CHUNK_CELLS:
            flush()
    flush()
    return body


def _why_unusable(channel: Channel, column: _Column, label: str) -> str | None:
    numbers = channel.values[~np.isnan(channel.values)]
    if not is_ecg(channel.name):
        if column.n_text > len(numbers):
            return "it holds text"
        if len(numbers) < max(0.01 * len(channel.values), 2):
            return "it is empty, or nearly"
    if not is_time_name(channel.name) and (reason := why_not_ecg(channel.name, channel.unit)):
        return reason if column.first_text else None  # otherwise leads= may still ask for it
    if column.first_text:
        line, text = column.first_text
        raise InputError(
            f"Line {line} has {text!r} in {label}, where a number belongs. "
            "Correct it, or empty the cell to mark a gap."
        )
    # In 987, 1.024, 996 the point groups thousands: no sample with a fraction is below 1.
    fractional = np.abs(numbers[numbers % 1 != 0])
    whole = np.abs(numbers[numbers % 1 == 0])
    if len(fractional) and 1 < fractional.min() <= fractional.max() < 100 < whole.max(initial=0):
        raise InputError(
            f"In {label}, {fractional[0]:.3f} stands among whole numbers up to {whole.max():g}, so "
            "its mark may group thousands. Export the file again without thousands separators."
        )
    return None


def _check_short_rows(raw: Raw, body: _Body, needed: int, by_spaces: bool) -> None:
    short = [(row, line) for row, line, n_cells in body.short if n_cells < needed]
    if short and short[-1][0] == body.n_rows - 1 and len(short) == 1:
        raw.warnings.append(
            f"The last row, line {short.pop()[1]}, is incomplete and was left out. "
            "The file may be truncated: compare its length with the original's."
        )
        for channel in raw.channels:
            channel.values = channel.values[:-1]
    if short and by_spaces:
        raise InputError(
            f"Line {short[0][1]} has too few numbers, and spaces don't show which is missing. "
            "Write NaN in its place."
        )
    if short:
        raw.warnings.append(
            f"{len(short)} row(s), the first on line {short[0][1]}, have too few cells. Their last "
            "columns were taken as gaps. If another cell is the missing one, mend those rows."
        )


def _place_empty_rows(raw: Raw, body: _Body) -> None:
    """With no time column, an empty row may be layout or a missing sample."""
    n_rows = len(raw.channels[0].values) if raw.channels else 0
    places, counts = np.unique([row for row in body.empty if row < n_rows], return_counts=True)
    if len(places) == 0:
        return
    spacing = counts.min() if len(places) >= n_rows - 1 else 0  # a blank after every line
    counts = (counts - spacing) // (spacing + 1)
    # In a single column, an empty row is the only way to write an empty cell.
    gap = counts >= (1 if len(raw.channels) == 1 else 3)
    for channel in raw.channels:
        channel.values = np.insert(channel.values, np.repeat(places[gap], counts[gap]), np.nan)
    if counts[gap].any():
        raw.warnings.append(
            f"{counts[gap].sum()} empty row(s) among the samples were taken as gaps. "
            "If no sample is missing there, delete them."
        )
    if skipped := counts[~gap & (places > 0)].sum():
        raw.warnings.append(
            f"{skipped} empty row(s) among the samples were skipped. "
            "If they stand for missing samples, write NaN in them."
        )
