"""Excel workbooks, as rows of cells."""

import warnings
import zipfile
from itertools import islice
from pathlib import Path
from typing import Any

from ecglib._errors import InputError
from ecglib.io._names import printable
from ecglib.io._options import Options
from ecglib.io._raw import Raw, check_size
from ecglib.io._table import read_table

_MAX_ROWS = 1_048_576


def _worksheets(path: Path) -> dict[str, list[tuple[Any, ...]]]:
    """Each sheet's rows by the sheet's name. A formula gives its stored value, and is never run."""
    import openpyxl

    if not zipfile.is_zipfile(path):
        raise InputError("It is a truncated or damaged workbook. Get a complete copy.")
    with zipfile.ZipFile(path) as archive:
        check_size(n_bytes=sum(member.file_size for member in archive.infolist()))
    sheets = {}
    # An open file, because openpyxl refuses a path whose extension it doesn't know.
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles that it skips
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state a wrong size, which would cut the rows
            sheets[sheet.title] = list(islice(map(_trimmed, sheet.values), _MAX_ROWS + 1))
            if len(sheets[sheet.title]) > _MAX_ROWS:
                raise InputError("It is too large: it has more rows than Excel allows. Use CSV.")
        book.close()
    return sheets


def _trimmed(row: tuple[Any, ...]) -> tuple[Any, ...]:
    """Formatting alone can stretch a row to the sheet's last column."""
    width = max((i + 1 for i, cell in enumerate(row) if cell is not None), default=0)
    check_size(channels=width)
    return tuple(row[:width])


def read_excel(path: Path, options: Options) -> Raw:
    """Read the one sheet that holds a signal. Others, of notes say, are far shorter."""
    sheets = _worksheets(path)
    lengths = {name: sum(map(bool, rows)) for name, rows in sheets.items()}
    name = max(lengths, key=lengths.__getitem__)
    rivals = [printable(n) for n in lengths if lengths[n] > max(lengths[name] / 10, 200)]
    if len(rivals) > 1:
        raise InputError(
            f"The sheets {', '.join(rivals)} all look like recordings. "
            "Save the one you want as a workbook or CSV file of its own."
        )
    width = max(map(len, sheets[name]), default=0)
    rows = (
        ["" if cell is None else str(cell) for cell in row] + [""] * (width - len(row))
        for row in sheets[name]
    )
    raw = read_table(rows, "Excel", options)
    if len(sheets) > 1:
        raw.notes.append(f"The sheet {printable(name)!r} was read, being the longest.")
    return raw
