"""Rosters, answers and the key, as people's spreadsheets save them. Every cell is read as text."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import openpyxl

from ecglib._commands.messages import tell
from ecglib._commands.workbook import UNWRITABLE, Row
from ecglib._errors import InputError

_MAX_BYTES, _MAX_ROWS, _MAX_COLUMNS = 20_000_000, 20_000, 100  # far more than any class needs
_KEY_COLUMNS = {"student", "id", "folder", "recording", "event", "true_onset_s", "true_artery"}
_KEY_COLUMNS |= {"monitor_occlusion", "glrt_onset_s", "st_artery"}


class Student(NamedTuple):
    name: str
    id: str

    def __str__(self) -> str:
        return self.name if self.id in ("", self.name) else f"{self.name} ({self.id})"


def read_key(path: Path) -> dict[Student, list[Row]]:
    key: dict[Student, list[Row]] = {}
    for row in read_table(path) if path.exists() else []:
        if not set(row) >= _KEY_COLUMNS:
            raise InputError(f"{path} has lost its headings. Restore it from your backup.")
        numbers = [name for name in row if name.endswith(("_s", "_uv"))]
        row |= {name: int(row[name]) for name in numbers if re.fullmatch(r"-?\d+", row[name])}
        key.setdefault(Student(row["student"], row["id"]), []).append(row)
    return key


def read_table(path: Path, sheet: str | None = None) -> list[Row]:
    """The rows of a table that we wrote, by its headings."""
    rows = read_rows(path, sheet)
    return [dict(zip(rows[0], cells, strict=True)) for cells in rows and under_heading(rows, 0)]


def plain(text: str) -> str:
    """Without the case, spaces and punctuation in which people differ."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFC", text)).casefold()


def under_heading(rows: list[list[str]], number: int) -> list[list[str]]:
    """The rows below row `number`, at its width. Unquoted commas make more cells: they rejoin."""
    last = len(rows[number]) - 1
    padded = [row + [""] * last for row in rows[number + 1 :]]
    return [[*row[:last], ", ".join(filter(None, row[last:]))] for row in padded]


def read_rows(path: Path, sheet: str | None = None) -> list[list[str]]:
    """The rows that aren't blank, from CSV or the like, or a workbook's (first) sheet."""
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise InputError("it is too large")
        rows = _workbook_rows(path, sheet) if zipfile.is_zipfile(path) else _text_rows(path)
    except PermissionError as error:
        raise InputError(f"Can't read {path}: permission denied. Close it in Excel.") from error
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        why = error.strerror or error if isinstance(error, OSError) else error
        raise InputError(f"Can't read {path}: {why}. Give a .csv or .xlsx file.") from error
    cleaned = ([_clean(cell) for cell in row] for row in rows)
    return [row for row in cleaned if any(row)]


def _clean(cell: str) -> str:
    return unicodedata.normalize("NFC", UNWRITABLE.sub("", cell)).strip()


def _workbook_rows(path: Path, sheet: str | None) -> list[list[str]]:
    with zipfile.ZipFile(path) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError("it is an archive, or another program's workbook")
        if sum(member.file_size for member in archive.infolist()) > _MAX_BYTES:
            raise InputError("it is too large")
    with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl skips
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        chosen = book[sheet] if sheet else book.worksheets[0]
        rows = chosen.iter_rows(max_row=_MAX_ROWS, max_col=_MAX_COLUMNS)
        texts = [[_shown(cell) for cell in row] for row in rows]
    width = max((i + 1 for row in texts for i, text in enumerate(row) if text), default=0)
    return [row[:width] for row in texts]


def _shown(cell: Any) -> str:
    """The number 7 in the format 000 is shown as 007."""
    text = "" if cell.value is None else str(cell.value)
    padded = text.isdigit() and set(cell.number_format) == {"0"}
    return text.zfill(len(cell.number_format)) if padded else text


def _text_rows(path: Path) -> list[list[str]]:
    content = path.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
        if "\0" not in text:
            tell(f"{path} is not Unicode. If accents look wrong, save it as CSV UTF-8 or .xlsx.")
    if "\0" in text:
        raise InputError("it is not text")
    text = re.sub(r"\Asep=.\s*", "", text)
    # A quote that is never closed would swallow the rows after it.
    quoting: Any = csv.QUOTE_NONE if text.count('"') % 2 else csv.QUOTE_MINIMAL
    ways = [
        list(csv.reader(io.StringIO(text, newline=None), delimiter=separator, quoting=quoting))
        for separator in "\t;,"
    ]
    # The right separator leaves the fewest rows unsplit.
    return min(ways, key=lambda rows: sum(len(row) == 1 for row in rows))
