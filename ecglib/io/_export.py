"""Tables out."""

import os
import re
from typing import TextIO

import pandas as pd

from ecglib._atomic import check_target, replacing
from ecglib._errors import InputError

# A spreadsheet set to another list separator starts a new cell after a semicolon or a tab.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[-=+@＝＋－＠])(?!-aVR(_\d+)?\Z)")


def write_table(
    table: pd.DataFrame, path: str | os.PathLike[str] | TextIO, *, overwrite: bool = False
) -> None:
    """Write a table as CSV in UTF-8, safe to open in a spreadsheet (lesson 08).

    Text that a spreadsheet would run as a formula gets an apostrophe in front. Numbers and the
    lead name ``-aVR`` stay as they are. The index is written only if it has a name.

    Parameters
    ----------
    table
        Any DataFrame, such as `measure` gives.
    path
        A file, which appears only once it is complete, or an open text stream.
    overwrite
        Whether an existing file may be replaced.

    Examples
    --------
    >>> import sys
    >>> write_table(pd.DataFrame({"lead": ["-aVR", "=1+1"], "st_uv": [-20, 5]}), sys.stdout)
    lead,st_uv
    -aVR,-20
    '=1+1,5
    """
    safe = table.reset_index() if any(table.index.names) else table.copy()
    for i, dtype in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            safe.isetitem(i, safe.iloc[:, i].astype(object).map(_defuse))
    safe = safe.rename(columns=_defuse)
    if not isinstance(path, str | os.PathLike):
        safe.to_csv(path, index=False, lineterminator="\n")
        return
    target = check_target(path, overwrite)
    try:
        with replacing(target, overwrite) as temporary:
            safe.to_csv(temporary, index=False, lineterminator="\n", encoding="utf-8")
    except OSError as error:
        raise InputError(f"Can't write {path}: {error.strerror}. Choose another place.") from error


def _defuse(cell: object) -> object:
    return _FORMULA.sub(r"\1'", cell) if isinstance(cell, str) else cell
