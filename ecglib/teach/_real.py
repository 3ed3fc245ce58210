"""Real recordings for a lesson, which must run on without them."""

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
