"""Tables on disk, under a key made of the data, the call and the code."""

import hashlib
import json
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecglib._atomic import FileInUse, replacing
from ecglib._code import is_importable
from ecglib.datasets._folders import cache_dir


class NotCacheable(Exception):
    """A call or a table that the cache can't represent exactly."""


def entry_path(
    folder: str, data: object, function: Callable[..., Any], params: dict[str, Any]
) -> Path:
    """Where a call's tables go. New code overwrites them, so old versions don't pile up."""
    if isinstance(function, partial) and not function.args:
        return entry_path(folder, data, function.func, {**function.keywords, **params})
    if not is_importable(function) or not function.__module__.startswith("ecglib."):
        raise NotCacheable("a function from outside ecglib")
    call = [data, function.__module__, function.__qualname__, sorted(params.items())]
    return cache_dir() / folder / f"{digest(call)}.zip"


def digest(value: object) -> str:
    """A hash of plain values, the same in every process."""
    return hashlib.sha256(repr(_plain(value)).encode()).hexdigest()[:32]


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        if not np.ma.isMaskedArray(value):
            return (str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest())
    elif value is None or type(value) in (bool, int, float, str, bytes, range):
        return value
    elif isinstance(value, list | tuple):
        return (type(value).__name__, [_plain(item) for item in value])
    elif isinstance(value, dict):
        return ("dict", [_plain(item) for item in value.items()])
    raise NotCacheable(type(value).__name__)


def load(path: Path, code: str) -> list[pd.DataFrame] | None:
    """The tables in an entry, or None if it is absent, damaged or from other code."""
    try:
        with zipfile.ZipFile(path) as archive:
            contents = json.loads(archive.read("layout.json"))
            if contents["key"] != [path.stem, code]:
                return None
            layouts = contents["tables"]
            return [_unpack(layout, archive.read(str(i))) for i, layout in enumerate(layouts)]
    except Exception:  # damage can take any form, and the remedy is always to recompute
        return None


def store(path: Path, code: str, tables: list[pd.DataFrame]) -> str:
    """Replace an entry in one step. Returns "", or the reason why it could not be stored.

    An entry is a ZIP file, whose checksums reveal damage.
    """
    try:
        layouts, contents = zip(*map(_pack, tables), strict=True)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
            layout = {"key": [path.stem, code], "tables": layouts}
            archive.writestr("layout.json", json.dumps(layout))
            for i, content in enumerate(contents):
                archive.writestr(str(i), content)
    except OSError as error:
        return f"{error.strerror}. Set ECGLIB_CACHE to a folder that you can write to."
    except FileInUse as error:
        return str(error)
    except NotCacheable as error:
        return f"only plain tables of numbers and text are kept, and this one has {error}."
    return ""


def _pack(table: pd.DataFrame) -> tuple[list[Any], bytes]:
    """The table's layout, and the bytes of its columns, one column after another.

    A column of text is stored as a list of its distinct words, and a word's number for each row.
    """
    if not table.index.identical(pd.RangeIndex(len(table))) or table.attrs:
        raise NotCacheable("an index or attrs")
    if table.columns.has_duplicates or not all(isinstance(name, str) for name in table):
        raise NotCacheable("column names that aren't distinct text")
    columns, content = [], []
    for name, column in table.items():
        values, words = column.to_numpy(), None
        if not isinstance(column.dtype, np.dtype) or values.dtype.hasobject:
            kind = pd.api.types.infer_dtype(values, skipna=False)
            if column.dtype == "category" or kind not in ("string", "empty"):
                raise NotCacheable(f"the column {name}")
            numbers, distinct = pd.factorize(values)
            values, words = numbers.astype(np.int32), distinct.tolist()
        columns.append([name, values.dtype.str, words, str(column.dtype)])
        content.append(values.tobytes())
    return [len(table), columns], b"".join(content)


def _unpack(layout: list[Any], content: bytes) -> pd.DataFrame:
    n_rows, columns = layout
    table, offset = {}, 0
    for name, stored_type, words, own_type in columns:
        values = np.frombuffer(content, stored_type, n_rows, offset)
        offset += values.nbytes
        if words is None:
            table[name] = values
        else:
            table[name] = pd.Series(pd.array(words, own_type).take(values), dtype=own_type)
    return pd.DataFrame(table, pd.RangeIndex(n_rows))
