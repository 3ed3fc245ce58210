"""Cohorts of single real recordings, with the European ST-T Database's episode marks."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ecglib._errors import InputError
from ecglib._wfdb_header import Header
from ecglib.datasets._catalogue import EPISODES, RESTING
from ecglib.datasets._cohort import RecordCohort, file_identity
from ecglib.datasets._compute import cached
from ecglib.datasets._folders import MissingData, database_dir, find_record, how_to_fetch
from ecglib.io import read
from ecglib.record import Record

LABELS = {
    "episodes": "real: QT Database excerpts",
    "resting": "real: PTB, at rest",
    "edb": "real: European ST-T Database",
}
# Records of one person, as their headers show. The 90 records are of 79 people.
_SAME_PATIENT = (
    ("e0118", "e0119", "e0121", "e0122"),
    ("e0123", "e0124", "e0125", "e0126"),
    ("e0129", "e0133"),
    ("e0136", "e0139"),
    ("e0147", "e0148"),
    ("e0154", "e0155"),
    ("e0162", "e0163"),
)
_EDB_HZ = 250
_MARK_COLUMNS = ["record", "kind", "lead", "start_s", "peak_s", "stop_s", "peak_uv"]
# "(ST0+" opens an episode of elevation in lead 0, "AST0+200" is its peak, and "ST0+)" closes it.
_MARK = re.compile(r"(?P<role>[(Aa]?)(?P<kind>ST|T|st|t)(?P<lead>\d)(?P<sign>[+-]+)(?P<uv>\d*)")


@dataclass(frozen=True)
class _File:
    header: Path

    def load(self) -> Record:
        return read(self.header)

    def identity(self) -> object:
        return file_identity(self.header)


def record_cohort(name: str) -> RecordCohort:
    edb = [f"edb/{header.stem}" for header in sorted(database_dir("edb").glob("e*.hea"))]
    sources, rows, marks, excluded = {}, {}, [], {}
    for full_name in {"episodes": EPISODES, "resting": RESTING, "edb": edb}[name]:
        record = full_name.rpartition("/")[2]
        try:
            path = find_record(full_name)
            rows[record], its_marks = _examine(path)
        except (MissingData, FileNotFoundError):
            excluded[record] = "not downloaded"
        except Exception as error:  # wfdb has no error type of its own for a damaged file
            excluded[record] = f"a file is damaged: {error}"
        else:
            sources[record] = _File(path.with_suffix(".hea"))
            marks += [{"record": record, **mark} for mark in its_marks]
    if not rows:
        reasons = "; ".join(dict.fromkeys(excluded.values())) or "not downloaded"
        raise MissingData(
            f"No record of the cohort {name!r} can be used yet ({reasons}). {how_to_fetch(name)}"
        )
    return RecordCohort(
        name,
        LABELS[name],
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("record"),
        pd.DataFrame(marks, columns=_MARK_COLUMNS),
        pd.DataFrame(list(excluded.items()), columns=["record", "reason"]),
        sources,
    )


def _examine(path: Path) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """A record's row and its episodes, without reading its signal."""
    header = Header(path.with_suffix(".hea"))
    if len(header.record) < 4:
        raise InputError("its header gives no rate and length")
    fs = float(header.record[2].partition("/")[0])
    duration_s = int(header.record[3]) / fs
    patient, marks = path.name, []
    # The QT Database's sele0104 is an excerpt of the European ST-T Database's e0104.
    if european := re.fullmatch(r"(?P<excerpt>sel)?(?P<source>e\d{4})", path.name):
        source = european["source"]
        offset_s = _excerpt_start_s(header) if european["excerpt"] else 0.0
        patient = next((group[0] for group in _SAME_PATIENT if source in group), source)
        marks = _episodes(database_dir("edb") / source, offset_s)
    elif path.parent.name.startswith("patient"):
        patient = path.parent.name
    overlapping = [mark for mark in marks if mark["stop_s"] > 0 and mark["start_s"] < duration_s]
    return {"patient": patient, "fs": fs, "duration_s": duration_s}, overlapping


def _excerpt_start_s(header: Header) -> float:
    """Where an excerpt starts in its source. A remark gives it as a time such as 1:35:00."""
    clock = re.findall(r"beginning at ([\d:.]+)", " ".join(header.remarks))[0]
    seconds_first = reversed(clock.split(":"))
    return sum(float(part) * 60**i for i, part in enumerate(seconds_first))


def _episodes(record: Path, offset_s: float) -> list[dict[str, Any]]:
    episodes, under_way = [], {}
    for sample, note in _notes(record):
        if not (mark := _MARK.match(note)):
            continue
        time_s = sample / _EDB_HZ - offset_s
        key = mark.group("kind", "lead", "sign")
        if mark["role"] == "(":
            under_way[key] = {"kind": mark["kind"], "lead": int(mark["lead"]), "start_s": time_s}
            under_way[key] |= {"stop_s": np.inf, "peak_s": np.nan, "peak_uv": np.nan}
            episodes.append(under_way[key])
        elif key in under_way and mark["uv"]:
            under_way[key] |= {"peak_s": time_s, "peak_uv": float(mark["sign"][0] + mark["uv"])}
        elif key in under_way and ")" in note:
            under_way.pop(key)["stop_s"] = time_s
    return episodes


def _notes(record: Path) -> list[tuple[int, str]]:
    """The annotations that have text. They are cached, since wfdb is slow to read the file."""
    stat = record.with_suffix(".atr").stat()
    table = cached(_read_notes, str(record), stat.st_size, stat.st_mtime_ns)
    return list(zip(table["sample"], table["note"], strict=True))


def _read_notes(record: str, *_version: int) -> pd.DataFrame:
    """`_version` is the file's size and time. It is an argument so that it is in the cache key."""
    import wfdb

    found = wfdb.rdann(record, "atr")
    notes = [note.strip("\0") for note in found.aux_note]
    table = pd.DataFrame({"sample": found.sample, "note": notes})
    return table[table["note"] != ""].reset_index(drop=True)
