"""Finding the returned tables, and understanding their cells. Nothing of a student's is run."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ecglib._commands.assign.recordings import LENGTH_S
from ecglib._commands.assign.sheets import plain, read_rows, under_heading
from ecglib._commands.workbook import Row
from ecglib._errors import InputError

MARKED_COLUMNS = ["occlusion", "onset_s", "artery"]
ANSWER_COLUMNS = ["recording", *MARKED_COLUMNS, "evidence"]

_YES = "yes y true 1 ja wahr oui vrai sí si sim verdadero tak да 是"
_NO = "no n false 0 nein nee falsch non faux não falso nie нет 否"
_YES_NO = dict.fromkeys(_YES.split(), "yes") | dict.fromkeys(_NO.split(), "no")
_ARTERIES = {
    **dict.fromkeys(["lad", "leftanteriordescending"], "LAD"),
    **dict.fromkeys(["rca", "rightcoronary"], "RCA"),
    **dict.fromkeys(["lcx", "cx", "circumflex", "leftcircumflex"], "LCX"),
}
_BEFORE_A_REMARK = re.compile(r"[(,;:]| [-–]")
_SECONDS = re.compile(
    r"(?:[~≈]|about|around|approx\.?|ca\.?)? *"
    r"(?P<time>(?:\d{1,2}:){0,2}\d{1,4}(?:[.,]\d+)?)"
    r" *(?:s|secs?|seconds|am)?",
    re.IGNORECASE,
)
# The last four can't be read. They are opened so as to be reported, not overlooked.
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".numbers", ".zip")


@dataclass
class Returned:
    """What was handed in.

    Attributes
    ----------
    answers
        Each recording's rows. A recording's name tells whose they are, whatever the file's name.
    unread
        Each file that was not understood in full, and the recordings that it names.
    """

    answers: dict[str, list[Row]] = field(default_factory=dict)
    unread: dict[Path, set[str]] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)


def collect(places: list[Path], keys: Path, recordings: set[str]) -> Returned:
    """The answers for these recordings, in the tables at or under `places`."""
    returned = Returned()
    for path in _tables(places, keys):
        try:
            rows = read_rows(path)
        except InputError as error:
            returned.problems.append(str(error))
            returned.unread[path] = set()
            continue
        text = str(rows).lower()
        named = {name for name in recordings if name in text}
        answers = _answers(rows)
        if answers is None:
            headings = ", ".join(ANSWER_COLUMNS)
            returned.problems.append(f"{path} is passed over: it lacks the headings {headings}")
            if named:
                returned.unread[path] = named
        for answer in answers or []:
            name = answer.pop("recording").lower().removesuffix(".edf")
            if name in recordings:
                returned.answers.setdefault(name, []).append(answer | {"file": str(path)})
            else:
                returned.problems.append(f"{path} answers for {name[:40]!r}, which was not set")
                returned.unread[path] = named
    return returned


def yes_or_no(cell: str) -> str | None:
    """``"yes"`` or ``"no"``, or None if the cell is not understood."""
    return _choice(cell, _YES_NO)


def artery(cell: str) -> str | None:
    return _choice(re.sub(r"(?i)artery", "", cell), _ARTERIES)


def seconds(cell: str) -> float | None:
    """A time in the recording, from seconds or from minutes:seconds."""
    if not (match := _SECONDS.fullmatch(cell)):
        return None
    parts = [float(part) for part in match["time"].replace(",", ".").split(":")]
    if any(part >= 60 for part in parts[1:]):
        return None
    hours, minutes, time_s = [0, 0, *parts][-3:]
    onset_s = 3600 * hours + 60 * minutes + time_s
    if len(parts) == 3 and not time_s and onset_s > LENGTH_S:
        onset_s /= 60  # Excel stores 2:11 as 02:11:00
    # A smaller number may be in minutes, and a larger one in samples.
    return onset_s if LENGTH_S / 60 < onset_s <= LENGTH_S else None


def _choice(cell: str, meanings: Mapping[str, str]) -> str | None:
    """The meaning of the first words, as in "no (a turn)", unless the rest names another choice."""
    first, *remarks = _BEFORE_A_REMARK.split(cell)
    meaning = meanings.get(plain(first))
    words = re.findall(r"[^\W\d]{2,}", " ".join(remarks).casefold())
    others = {meanings[word] for word in words if word in meanings} - {meaning}
    return None if others else meaning


def _tables(places: list[Path], keys: Path) -> Iterator[Path]:
    for place in places:
        if not place.exists():
            raise InputError(f"There is no {place}. Give --answers the returned files or folders.")
        if not place.is_dir():
            yield place
        for path in sorted(place.rglob("*")):
            # Jupyter, macOS and Excel keep hidden copies.
            hidden = any(part.startswith((".", "~$")) for part in path.relative_to(place).parts)
            in_keys = path.parent.resolve() == keys
            ours = in_keys and path.name.startswith(("key", "marks", "secret"))
            if path.suffix.lower() in _TABLES and path.is_file() and not (hidden or ours):
                yield path


def _answers(rows: list[list[str]]) -> list[Row] | None:
    """The rows that are filled in, under the headings. None if there are no headings."""
    for number, row in enumerate(rows):
        places = {}
        for name in ANSWER_COLUMNS:
            if found := [i for i, cell in enumerate(row) if plain(cell).startswith(name[:5])]:
                places[name] = found[0]
        if "recording" in places and "occlusion" in places:
            absent = dict.fromkeys(ANSWER_COLUMNS, "(no such heading)")
            body = under_heading(rows, number)
            answers = [{name: cells[i] for name, i in places.items()} for cells in body]
            filled = [one for one in answers if any(map(one.get, ANSWER_COLUMNS[1:]))]
            return [absent | one for one in filled]
    return None
