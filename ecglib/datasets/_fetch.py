"""Which files each data set needs, and getting those that are missing."""

import re
import sys
from collections.abc import Iterable

import requests
from tqdm import tqdm

from ecglib._errors import InputError
from ecglib.datasets._download import SUMS, Database, DownloadError, Unreachable
from ecglib.datasets._folders import STARTER, MissingData, signal_files
from ecglib.datasets._staffiii_sheet import SHEET, read_sheet

# The records and annotations of the sets that are fetched whole.
_WHOLE = {"mitdb": r"\w+\.(hea|dat|atr)", "nstdb": r"\w+\.(hea|dat|atr)", "ludb": r"data/\d+\.\w+"}
NAMES = ("starter", "staffiii", *_WHOLE)


def fetch(name: str, *, patients: Iterable[int] | None = None) -> None:
    """Download a data set from PhysioNet into `data_dir`. Nothing else in ecglib uses the network.

    It says how much it will download, checks each file against the published SHA-256 sums, and
    skips what is already here, so it is safe to interrupt and to run again. ``ECGLIB_MIRROR``
    names a server to use instead of PhysioNet.

    Parameters
    ----------
    name
        ``"starter"``: the five records that the lessons use. ``"staffiii"``: the two records per
        patient that the cohort needs. ``"mitdb"``, ``"ludb"``, ``"nstdb"``: the validation sets.
    patients
        With ``"staffiii"``, get only these patients.

    Raises
    ------
    MissingData
        If a file can't be had. The message says what to download by hand and where to put it.
    """
    if name not in NAMES:
        raise InputError(f"There is no data set {name!r}. Choose one of {', '.join(NAMES)}.")
    if patients is not None and name != "staffiii":
        raise InputError(f"Only staffiii can be fetched by patient. Leave that out for {name}.")
    try:
        with requests.Session() as session:
            _get(name, _wanted(name, patients, session))
    except OSError as error:
        raise InputError(
            f"Can't save {error.filename or name}: {error.strerror}. "
            "Set ECGLIB_DATA to a folder that you can write to and that has room."
        ) from error
    print(f"{name} is ready.")


def _wanted(
    name: str, patients: Iterable[int] | None, session: requests.Session
) -> dict[Database, list[str]]:
    if name == "starter":
        return _starter_files(session)
    database = Database(name, session)
    if name == "staffiii":
        return {database: _staffiii_files(database, patients)}
    _need_sums({database: ["the whole database"]})
    return {database: [file for file in database.sums if re.fullmatch(_WHOLE[name], file)]}


def _starter_files(session: requests.Session) -> dict[Database, list[str]]:
    databases = {name: Database(name, session) for name in {r.split("/")[0] for r in STARTER}}
    wanted: dict[Database, list[str]] = {}
    for name, record in (entry.split("/", 1) for entry in STARTER):
        database = databases[name]
        # PTB keeps the Frank leads in a second signal file, and edb marks episodes in .atr.
        endings = [".hea", ".dat", *{"ptbdb": [".xyz"], "edb": [".atr"]}.get(name, [])]
        header = database.folder / f"{record}.hea"
        if not database.sums and header.is_file() and len(signal_files(header)) == 1:
            endings = [ending for ending in endings if ending != ".xyz"]
        wanted.setdefault(database, []).extend(record + ending for ending in endings)
    return wanted


def _staffiii_files(database: Database, patients: Iterable[int] | None) -> list[str]:
    if not database.has(SHEET):
        by_hand = [SHEET, "the folder data/"]
        _need_sums({database: by_hand})
        try:
            database.download(SHEET)
        except DownloadError as error:
            raise _failure({SHEET: str(error)}, {database: by_hand}) from error
    pairs, excluded = read_sheet(database.folder)
    if isinstance(patients, str) or not isinstance(patients, Iterable | None):
        raise InputError(f"patients is {patients!r}. Give a list of numbers, such as [7, 13].")
    chosen = list(pairs if patients is None else dict.fromkeys(patients))
    if unknown := [repr(patient) for patient in chosen if patient not in {*pairs, *excluded}]:
        raise InputError(
            f"STAFF III has no patient {', '.join(unknown)}. Its numbers run from 1 to 108, "
            "without 28, 67, 78 and 103."
        )
    for patient in chosen:
        if patient in excluded:
            print(f"Patient {patient} is left out: {excluded[patient]}.")
    files = [file for patient in chosen if patient in pairs for file in pairs[patient].files]
    if not files:
        raise InputError("None of these patients is in the cohort. Choose others.")
    return files


def _need_sums(missing: dict[Database, list[str]]) -> None:
    for database in missing:
        try:
            if not database.sums:
                database.download_sums()
        except DownloadError as error:
            raise _failure({f"{database.name}/{SUMS}": str(error)}, missing) from error


def _missing(wanted: dict[Database, list[str]]) -> dict[Database, list[str]]:
    missing = {db: [file for file in files if not db.has(file)] for db, files in wanted.items()}
    return {database: files for database, files in missing.items() if files}


def _get(name: str, wanted: dict[Database, list[str]]) -> None:
    if not (missing := _missing(wanted)):
        return
    if not all(database.sums for database in missing):
        _need_sums(missing)
        missing = _missing(wanted)  # files that were here can now be checked
    queue = [(database, file) for database, files in missing.items() for file in files]
    sizes = [database.size(files) for database, files in missing.items()]
    total = None if None in sizes else sum(filter(None, sizes))
    size = "size unknown" if total is None else f"about {total / 1e6:,.1f} MB"
    print(f"Downloading {len(queue)} file(s) of {name}, {size}.", flush=True)

    problems = {}
    with tqdm(total=total, unit="B", unit_scale=True, file=sys.stdout, ncols=79) as bar:
        for database, file in queue:

            def progress(n_bytes: int, before: int = bar.n) -> None:
                bar.update(min(before + n_bytes, total or sys.maxsize) - bar.n)

            try:
                database.download(file, progress)
                missing[database].remove(file)
            except DownloadError as error:
                problems[f"{database.name}/{file}"] = str(error)
                if isinstance(error, Unreachable):
                    break
    if problems:
        raise _failure(problems, missing)


def _failure(problems: dict[str, str], missing: dict[Database, list[str]]) -> MissingData:
    lines = [f"Could not download {file}: {why}." for file, why in list(problems.items())[:5]]
    lines.append("Run the same command again later: it gets only what is missing. Or, by hand:")
    for database, files in missing.items():
        if files:
            more = f" and {len(files) - 10} more" if len(files) > 10 else ""
            lines.append(f"  download {', '.join(files[:10])}{more}")
            lines.append(f"    from {database.url}/")
            lines.append(f"    into {database.folder} (keep any subfolders)")
    return MissingData("\n".join(lines))
