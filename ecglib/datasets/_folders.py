"""Where data and derived results live."""

import os
from pathlib import Path

import platformdirs

from ecglib._course import typed_command
from ecglib._errors import InputError
from ecglib._wfdb_header import Header
from ecglib.datasets._catalogue import RECORDS, VERSIONS, WHOLE, record_files

_APP = "ischemia-notebooks"


class MissingData(InputError):
    """Real data that is not on this computer. The message says how to get it."""

    #: From `find_record`: the name to give `fetch`, if a data set holds the record.
    data_set: str | None = None


def how_to_fetch(name: str) -> str:
    command = typed_command(f"fetch {name}")
    return f'To download it, run ecglib.datasets.fetch("{name}") in a cell, or {command}.'


def data_dir() -> Path:
    """The folder of real recordings, laid out as PhysioNet is. It may not exist yet.

    It is ``ECGLIB_DATA`` if that is set, else ``data/`` in a checkout, else a per-user folder.
    """
    if setting := os.environ.get("ECGLIB_DATA"):
        return Path(setting).expanduser().absolute()
    root = Path(__file__).resolve().parents[2]
    if (root / "pyproject.toml").is_file() and (root / "start.py").is_file():
        return root / "data"
    return platformdirs.user_data_path(_APP, appauthor=False)


def cache_dir() -> Path:
    """The folder of cached tables: ``ECGLIB_CACHE``, else a per-user one. Safe to delete."""
    if setting := os.environ.get("ECGLIB_CACHE"):
        return Path(setting).expanduser().absolute()
    return platformdirs.user_cache_path(_APP, appauthor=False)


def database_dir(database: str) -> Path:
    """A database's folder. One made by wget or from PhysioNet's ZIP works as it is."""
    plain = data_dir() / database
    if version := VERSIONS.get(database):
        by_hand = [plain / version, data_dir() / "physionet.org/files" / database / version]
        by_hand += sorted(plain.glob(f"*-{version}"))
        if database == "staffiii":
            by_hand += sorted(data_dir().glob(f"staff-iii-*{version}"))
        return next((folder for folder in by_hand if folder.is_dir()), plain)
    return plain


def is_downloaded(name: str) -> bool:
    """Whether all of "lessons", "starter", "resting" or "episodes" is on this computer."""
    if name not in RECORDS:
        raise InputError(f"{name!r} can't be checked. Choose one of {', '.join(RECORDS)}.")
    try:
        for record in RECORDS[name]:
            find_record(record)
    except MissingData:
        return False
    files = [file for record in RECORDS[name] for file in record_files(record)]
    marks = [file.split("/", 1) for file in files if file.endswith(".atr")]
    return all((database_dir(database) / file).is_file() for database, file in marks)


def find_record(name: str) -> Path:
    """The path of a PhysioNet record, such as ``"stdb/324"``, ready for `ecglib.read`.

    Raises
    ------
    MissingData
        If the record is not in the data folder. The message says how to get it.
    """
    database, _, record = name.partition("/")
    path = database_dir(database) / record
    header = path.with_name(path.name + ".hea")
    if header.is_file() and all(file.is_file() for file in Header(header).signal_files):
        return path
    groups = [group for group in RECORDS if name in RECORDS[group]]
    if group := next(iter(groups), database if database in WHOLE else None):
        remedy = how_to_fetch(group)
    else:
        remedy = (
            f"Download its files from https://physionet.org/content/{database}/ and put them "
            f"under {name.rpartition('/')[0]}/ in the folder that ecglib.datasets.data_dir() names."
        )
    error = MissingData(f"The record {name} is not on this computer yet. {remedy}")
    error.data_set = group
    raise error
