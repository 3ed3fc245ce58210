"""Writing tables for a spreadsheet. From CSV it would garble φ, make 007 a number and run =1+1."""

import math
import re
from pathlib import Path
from typing import Any

import openpyxl

from ecglib._atomic import replacing

Row = dict[str, Any]

#: The characters that a workbook can't hold.
UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_WIDEST_COLUMN = 40


def write_workbook(path: Path, sheets: dict[str, list[Row]]) -> None:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        columns = list(dict.fromkeys(name for row in rows for name in row))
        sheet.append(columns)
        for row in rows:
            sheet.append([_cell(row.get(name)) for name in columns])
        for column in sheet.columns:
            width = max(len(str(cell.value or "")) for cell in column)
            sheet.column_dimensions[column[0].column_letter].width = min(width + 2, _WIDEST_COLUMN)
            for cell in column:
                if isinstance(cell.value, str):
                    cell.data_type, cell.quotePrefix = "s", True  # text, even after an edit
        sheet.freeze_panes = "B2"
    with replacing(path) as temporary:
        book.save(temporary)


def workbooks(folder: Path, stem: str) -> dict[int, Path]:
    """The folder's STEM.xlsx, STEM-2.xlsx and so on, by their numbers, in order."""
    found = {}
    for path in folder.iterdir():
        if match := re.fullmatch(rf"{stem}(?:-(\d+))?\.xlsx", path.name, re.IGNORECASE):
            found[int(match[1] or 1)] = path
    return dict(sorted(found.items()))


def next_workbook(folder: Path, stem: str) -> Path:
    """A new name after those of `workbooks`, since a user may have typed in any of them."""
    number = max(workbooks(folder, stem), default=0) + 1
    return folder / (f"{stem}-{number}.xlsx" if number > 1 else f"{stem}.xlsx")


def _cell(value: object) -> object:
    if isinstance(value, str):
        return UNWRITABLE.sub("", value) or None
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
