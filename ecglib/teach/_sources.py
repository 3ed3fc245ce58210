"""What a lesson reads from disk: real recordings, and the papers' published figures."""

import pandas as pd

from ecglib._course import course_folder
from ecglib._errors import InputError
from ecglib.datasets import MissingData, find_record
from ecglib.io import read
from ecglib.record import Record


def real_record(name: str) -> Record | None:
    """Read a PhysioNet record such as ``"stdb/324"``.

    If it hasn't been downloaded, say how to get it and return None, so the notebook runs on.
    """
    try:
        return read(find_record(name))
    except MissingData as error:
        print(f"This part is skipped. {error}")
        return None


def published(name: str) -> pd.DataFrame:
    """A table of a paper's results from ``data/published``, such as ``"qrs_angles"``."""
    tables = {path.stem: path for path in course_folder("data/published").glob("*.csv")}
    if name not in tables:
        raise InputError(f"No published table is named {name!r}. Choose from {sorted(tables)}.")
    return pd.read_csv(tables[name], comment="#", encoding="utf-8")
