"""Rows of cells, from text or a workbook, into columns of numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, pairwise, zip_longest
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ecglib._errors import InputError
from ecglib.io._cells import Row, clean, is_comment, is_text, is_value, value, words_around
from ecglib.io._heading import Heading, has_label, read_heading
from ecglib.io._metadata import METADATA_ROWS, count_metadata_rows
from ecglib.io._names import is_count, is_ecg, standard_name, uv_per, why_not_ecg
from ecglib.io._options import Options
from ecglib.io._raw import Channel, Raw, check_size, choose_block
from ecglib.io._time import CLOCK, apply_time_columns, is_time_name, seconds_per
from ecglib.io._vendors import blocks, vendor_heading

_HEAD_ROWS = 2000
_CHUNK_CELLS = 200_000
_WHICH_CHANNEL = re.compile(r"(lead|chan(nel)?|variable)[ _]?(id|name|no|nr|number)?", re.I)
_ONE_COLUMN_EACH = "Give each lead a column of its own, with one moment on each row."
_Line = TypeVar("_Line", str, Row)


@dataclass
class _Column:
    parts: list[NDArray[np.float64]] = field(default_factory=list)
    n_text: int = 0
    first_text: tuple[int, str] | None = None
    clock: bool = False
    words: list[str] = field(default_factory=list)  # a sample of its text, in order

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
            self.words += [clean(cell) for cell in cells[::97] if is_text(cell)]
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


def take_head(lines: Iterator[_Line]) -> list[_Line]:
    """Enough to judge a table by, also if it opens with a long gap."""
    head = list(islice(lines, _HEAD_ROWS))
    while len(head) < 100 * _HEAD_ROWS and not re.search(r"\d", str(head[-200:-100] or 0)):
        if not (more := list(islice(lines, _HEAD_ROWS))):
            break
        head += more
    return head


def read_table(
    rows: Iterable[Row], format: str, options: Options, *, by_spaces: bool = False
) -> Raw:
    found = [_read_block(block, line, by_spaces) for line, block in blocks(rows)]
    found = found or [_read_block(iter([]), 1, by_spaces)]
    raw = Raw(format, [])
    heading, body = found[choose_block(raw, [body.n_rows for _, body in found], options.block)]
    raw.format = heading.format or format
    raw.warnings += heading.warnings
    if body.n_rows < heading.n_samples:
        raw.warnings.append(
            f"It holds {body.n_rows:,} of the {heading.n_samples:,} samples that its heading "
            "announces. Unless you cut it yourself, export it again."
        )
    if body.footer:
        raw.notes.append(f"The text from line {body.footer[0]} on was skipped.")

    named = any(map(is_ecg, heading.names))

    def matters(channel: Channel) -> bool:
        """A fault in a channel that will be set aside is no reason to refuse the file."""
        lead = is_ecg(channel.name) if named else not why_not_ecg(channel.name, channel.unit)
        return lead or is_time_name(channel.name)

    needed = 0
    for i, column in enumerate(body.columns):
        channel = Channel(np.concatenate(column.parts), heading.names[i], heading.units[i])
        column.parts.clear()
        channel.highpass_hz = heading.highpass_hz.get(i)
        if i in heading.scales:
            channel.gain, channel.offset = heading.scales[i]
            channel.values = (channel.values - channel.offset) / channel.gain
        label = channel.name or f"column {i + 1}"
        if reason := _why_unusable(channel, column, label, matters(channel)):
            if channel.name or column.n_text:
                raw.set_aside[label] = reason
            continue
        channel.unit = CLOCK if column.clock else channel.unit
        raw.channels.append(channel)
        if not why_not_ecg(channel.name, channel.unit):
            needed = i + 1
    _check_short_rows(raw, body, needed, by_spaces)
    _drop_metadata_rows(raw, body, list(filter(matters, raw.channels)))
    for channel in filter(matters, raw.channels):
        _check_thousands(channel.values, channel.name or "a column")
    if not apply_time_columns(raw, heading.fs, options.fs):
        _place_empty_rows(raw, body)
    for channel in raw.channels:
        channel.unit = channel.unit or heading.unit
    return raw


def _read_block(rows: Iterator[Row], first_line: int, by_spaces: bool) -> tuple[Heading, _Body]:
    head = take_head(rows)
    if not (heading := vendor_heading(head)):
        words = _repeated_words(head)
        if words:
            head, rows = list(_without(words, head)), _without(words, rows)
        heading = read_heading(head, by_spaces)
        for i, (before, after) in words.items():
            heading.names[i] = before.strip(">:= ") or heading.names[i]
            heading.units[i] = after.strip() or heading.units[i]
    rows = chain(head[heading.start :], rows)
    return heading, _read_body(rows, first_line + heading.start, len(heading.names))


def _repeated_words(head: list[Row]) -> dict[int, tuple[str, str]]:
    """A name or unit in every cell of a column, as in "ECG:303" or "0.004 s", is its heading."""
    rows = [row for row in head[len(head) // 2 :] if re.search(r"\d", "".join(row))][-200:]
    seen = Counter((i, words_around(cell)) for row in rows for i, cell in enumerate(row))
    return {
        i: words
        for (i, words), count in seen.items()
        if words and any(words) and count > 0.9 * len(rows) > 5
        if not words[1] or uv_per(words[1]) or seconds_per(words[1]) or is_count(words[1])
    }


def _without(words: dict[int, tuple[str, str]], rows: Iterable[Row]) -> Iterator[Row]:
    for row in rows:
        for i, (before, after) in words.items():
            if i < len(row) and (bare := clean(row[i]).removeprefix(before).removesuffix(after)):
                row[i] = row[i] if is_text(bare) else bare
        yield row


def _read_body(rows: Iterable[Row], first_line: int, width: int) -> _Body:
    body = _Body([_Column() for _ in range(width)])
    chunk: list[Row] = []
    lines: list[int] = []
    numbers_first = False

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
                if body.n_rows and standard_name(re.sub(r"^\W+|\W+$", "", " ".join(row))):
                    raise InputError(f"Line {line} starts another lead. {_ONE_COLUMN_EACH}")
                continue
            if not any(map(clean, row)) and (width > 1 or not any(row)):
                if row or width == 1:  # a missing row of several cells would keep its separators
                    body.empty.append(body.n_rows)
                continue
            summary = numbers_first and has_label(row)  # such as "Mean,0.1,0.2"
            if summary or is_text(next(filter(clean, row), "")) and not any(map(is_value, row)):
                body.footer = body.footer or (line, clean(" ".join(row))[:40])
                continue
        if body.footer:
            raise InputError(
                f"Line {body.footer[0]} holds the text {body.footer[1]!r} among the samples. "
                "Delete the line, or put NaN in its place if it stands for a missing sample."
            )
        if not body.n_rows:
            numbers_first = is_value(row[0])
        if len(row) < width and row != ["!"]:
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


def _why_unusable(channel: Channel, column: _Column, label: str, matters: bool) -> str | None:
    numbers = channel.values[~np.isnan(channel.values)]
    if _names_each_rows_channel(label, column, numbers):
        raise InputError(
            f"Its rows belong to several channels, as {label} says. {_ONE_COLUMN_EACH}"
        )
    if not is_ecg(channel.name):
        if column.n_text > len(numbers):
            return "it holds text"
        if len(numbers) < max(0.01 * len(channel.values), 2):
            return "it is empty, or nearly"
    if column.first_text and not matters:
        return f"it has text on line {column.first_text[0]}"
    if column.first_text:
        line, text = column.first_text
        raise InputError(
            f"Line {line} has {text!r} in {label}, where a number belongs. "
            "Correct it, or empty the cell to mark a gap."
        )
    return None


def _names_each_rows_channel(label: str, column: _Column, numbers: NDArray[np.float64]) -> bool:
    """The long form of a table has such a column. One of events keeps its word for a while."""
    words = column.words if column.n_text > 9 * len(numbers) else []
    if _WHICH_CHANNEL.fullmatch(label):
        return 1 < len(set(words) or np.unique(numbers)) <= 16
    leads = any(is_ecg(word) and word != "V" or re.match(r"(?i)ch\w* ?\d", word) for word in words)
    take_turns = len(words) > 2 * len(set(words)) and all(a != b for a, b in pairwise(words[:20]))
    return 1 < len(set(words)) <= 16 and (leads or take_turns)


def _check_thousands(values: NDArray[np.float64], label: str) -> None:
    """In 987, 1.024, 996 the point groups thousands: no sample with a fraction is below 1."""
    fractional, whole = np.abs(values[values % 1 > 0]), np.abs(values[values % 1 == 0])
    if len(fractional) and 1 < fractional.min() <= fractional.max() < 100 < whole.max(initial=0):
        raise InputError(
            f"In {label}, {fractional[0]:.3f} stands among whole numbers up to {whole.max():g}, so "
            "its mark may group thousands. Export the file again without thousands separators."
        )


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


def _drop_metadata_rows(raw: Raw, body: _Body, judges: list[Channel]) -> None:
    """Rows of counts, limits or averages may stand unlabelled at either end."""
    n_rows = len(raw.channels[0].values) if raw.channels else 0
    if n_rows < 10 * METADATA_ROWS:
        return
    top, bottom = (count_metadata_rows(judges, way) for way in (1, -1))
    if top or bottom:
        for channel in raw.channels:
            channel.values = channel.values[top : n_rows - bottom]
        body.empty = [max(row - top, 0) for row in body.empty]
        raw.notes.append(
            f"{top} row(s) of numbers above the samples and {bottom} below were skipped: "
            "they have no time stamp, or are far from every sample."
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
