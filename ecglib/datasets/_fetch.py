"""Which files each data set needs, and getting those that are missing."""

import re
import sys
import time
from collections.abc import Iterable

import requests
from tqdm import tqdm

from ecglib._errors import InputError
from ecglib._wfdb_header import Header
from ecglib.datasets._catalogue import DOWNLOAD_MB, RECORDS, WHOLE, record_files
from ecglib.datasets._certificates import Adapter
from ecglib.datasets._download import SUMS, Database
from ecglib.datasets._folders import MissingData
from ecglib.datasets._http import Client, DownloadError
from ecglib.datasets._staffiii_sheet import SHEET, Pair, read_sheet

_BAR_FORMAT = "{percentage:3.0f}%|{bar}| {rate_fmt}, {remaining} left, {desc}"


def fetch(name: str, *, patients: Iterable[int] | None = None) -> None:
    """Download a data set from PhysioNet into `data_dir`. Nothing else in ecglib uses the network.

    It says how much it will download, and checks each file against the published SHA-256 sums.
    It is safe to interrupt: run again, it goes on where it stopped. ``ECGLIB_MIRROR`` names a
    server to use instead of PhysioNet's. docs/downloads.md has the details.

    Parameters
    ----------
    name
        ``"lessons"``: all that the lessons use, which is the next three sets.
        ``"starter"``: five single records. ``"resting"``, ``"episodes"``, ``"edb"``,
        ``"staffiii"``: what `load_cohort` needs for that cohort.
        ``"staffiii-baselines"``: the second resting recordings, for `Cohort.baselines`.
        ``"mitdb"``, ``"ludb"``, ``"nstdb"``: the validation sets. `DOWNLOAD_MB` has their sizes.
    patients
        With either STAFF III set, get only these patients.

    Raises
    ------
    MissingData
        If a file can't be had. The message says what to download by hand and where to put it.
    """
    if name not in DOWNLOAD_MB:
        raise InputError(f"There is no data set {name!r}. Choose one of {', '.join(DOWNLOAD_MB)}.")
    if patients is not None and not name.startswith("staffiii"):
        raise InputError(f"Only staffiii can be fetched by patient. Leave that out for {name}.")
    try:
        with requests.Session() as session:
            session.mount("https://", Adapter())
            client = Client(session)
            _get(name, _wanted(name, patients, client), client)
    except OSError as error:
        raise InputError(
            f"Can't save {error.filename or name}: {error.strerror}. "
            "Set ECGLIB_DATA to a folder that you can write to and that has room."
        ) from error
    print(f"{name} is ready.")


def _wanted(name: str, patients: Iterable[int] | None, client: Client) -> dict[Database, list[str]]:
    if name in RECORDS:
        files: dict[str, list[str]] = {}
        for path in (path for record in RECORDS[name] for path in record_files(record)):
            folder, _, file = path.partition("/")
            files.setdefault(folder, []).append(file)
        return {Database(folder, client): files[folder] for folder in files}
    if name.startswith("staffiii"):
        database = Database("staffiii", client)
        pairs = _staffiii_pairs(database, patients)
        lists = [pair.files if name == "staffiii" else pair.baseline_files for pair in pairs]
        if not any(lists):
            raise InputError(f"None of these patients has a recording in {name}. Choose others.")
        return {database: [file for listed in lists for file in listed]}
    database = Database(name, client)
    _need_sums({database: ["the whole database"]})
    return {database: [file for file in database.sums if re.fullmatch(WHOLE[name], file)]}


def _staffiii_pairs(database: Database, patients: Iterable[int] | None) -> list[Pair]:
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
    return [pairs[patient] for patient in chosen if patient in pairs]


def _need_sums(missing: dict[Database, list[str]]) -> None:
    for database in missing:
        try:
            if not database.sums:
                database.download_sums()
        except DownloadError as error:
            raise _failure({f"{database.name}/{SUMS}": str(error)}, missing) from error


def _lacks(database: Database, file: str) -> bool:
    if file.endswith(".xyz") and file not in database.sums:
        # A copy of PTB may keep the Frank leads in the same signal file as the others.
        header = (database.folder / file).with_suffix(".hea")
        if database.sums or (header.is_file() and len(Header(header).signal_files) == 1):
            return False
    return not database.has(file)


def _missing(wanted: dict[Database, list[str]]) -> dict[Database, list[str]]:
    missing = {db: [file for file in files if _lacks(db, file)] for db, files in wanted.items()}
    return {database: files for database, files in missing.items() if files}


def _get(name: str, wanted: dict[Database, list[str]], client: Client) -> None:
    if not (missing := _missing(wanted)):
        return
    if not all(database.sums for database in missing):
        _need_sums(missing)
        missing = _missing(wanted)  # files that were here can now be checked
    queue = [(database, file) for database, files in missing.items() for file in files]
    # Headers and annotations hardly count, and asking for each one's size takes time.
    large = [(db, file) for db, file in queue if file.endswith((".dat", ".xyz"))] or queue[:20]
    total = sum(client.each(Database.size, large)) or None

    def saved() -> int:
        return sum(database.arrived(file) for database, file in large)

    size = f"about {max(total - saved(), 0) / 1e6:,.1f} MB" if total else "size unknown"
    print(f"Downloading {len(queue)} file(s) of {name}, {size}.", flush=True)
    problems = {}

    def download(database: Database, file: str) -> None:
        try:
            database.download(file)
            missing[database].remove(file)
        except DownloadError as error:
            problems[f"{database.name}/{file}"] = str(error)

    def show_progress() -> None:
        pause_s = max(server.busy_until_s for server in client.servers) - time.monotonic()
        left = f"{sum(map(len, missing.values()))} file(s) to go"
        bar.set_description_str(f"asked to wait {pause_s:.0f} s" if pause_s > 1 else left, False)
        bar.update(min(saved(), total or sys.maxsize) - bar.n)

    looks = {"unit": "B", "unit_scale": True, "ncols": 79, "miniters": 0}
    looks["bar_format"] = _BAR_FORMAT if total else None
    # With no smoothing, the time left comes from the whole run's mean rate.
    with tqdm(total=total, initial=saved(), smoothing=0, file=sys.stdout, **looks) as bar:
        client.each(download, queue, show_progress)
    if problems:
        raise _failure(problems, missing)


def _failure(problems: dict[str, str], missing: dict[Database, list[str]]) -> MissingData:
    lines = [f"Could not download {file}: {why}." for file, why in list(problems.items())[:5]]
    lines.append("Run the same command again later: it gets only what is missing. Or, by hand:")
    for database, files in missing.items():
        if files:
            more = f" and {len(files) - 10} more" if len(files) > 10 else ""
            lines.append(f"  download {', '.join(files[:10])}{more}")
            lines.append(f"    from {database.client.servers[-1].url}/{database.path}/")
            lines.append(f"    into {database.folder} (keep any subfolders)")
    return MissingData("\n".join(lines))
