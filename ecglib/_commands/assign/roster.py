"""The class list, as a person types it or a learning platform exports it."""

import re
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

from ecglib._commands.assign.sheets import Student, plain, read_rows, under_heading
from ecglib._commands.messages import tell
from ecglib._errors import InputError

# Headings that are found without being named, as `plain` spells them.
_NAME = re.compile(
    r"(student|full|first|middle|last|given|family|sur|fore)?names?|students?"
    r"|nombres?|apellidos?|nom|prénom|nomdefamille|vorname|nachname|nome|cognome|sobrenome"
)
_ID = re.compile(
    r"(student|user)?id(number)?|student(number|no)|username|login|e?mail(add?ress?e?)?"
    r"|numérodidentification|adressedecourriel|matrikelnummer|idnummer|númerodeid"
)
_NOT_STUDENTS = ("pointspossible", "studenttest", "teststudent")  # rows that Canvas adds
_NAME_THEM = "To choose the columns, give --name-columns and --id-column."


class Columns(NamedTuple):
    """The headings that the instructor named. If there are any, no others are used."""

    names: Sequence[str] = ()
    id: str | None = None


def read_roster(
    path: Path, columns: Columns | None = None, in_key: Collection[Student] = ()
) -> list[Student]:
    """A student for each row. One who is already `in_key` keeps the name and ID found there."""
    students, rows = [], []
    for student, row in _entries(path, columns or Columns()):
        if plain(student.name) in _NOT_STUDENTS:
            tell(f"{path}: {student.name!r} is left out, since Canvas adds that row itself.")
        elif student.name:
            students.append(student)
            rows.append(row)
    if not students:
        raise InputError(f"{path} lists no student. Put one on each row, under the heading name.")
    if twice := [str(student) for student, count in Counter(students).items() if count > 1]:
        raise InputError(
            f"{path} lists {', '.join(twice)} more than once. Remove the repeated row, or give "
            f"students of the same name different IDs. {_NAME_THEM}"
        )
    return _as_in_key(students, rows, in_key)


def _entries(path: Path, columns: Columns) -> list[tuple[Student, list[str]]]:
    """Each row's student, and its cells."""
    rows = read_rows(path)
    headed = [_places(row, columns) for row in rows]
    counts = [len(names) + len(ids) for names, ids in headed]
    wanted = len(columns.names) + bool(columns.id)
    if not rows:
        return []
    if max(counts) < wanted:
        named = ", ".join(filter(None, [*columns.names, columns.id]))
        raise InputError(f"{path} lacks a heading among {named}. It has {', '.join(rows[0])}.")
    if not any(counts):
        tell(f"{path} has no heading that is known, so {', '.join(rows[0])!r} is a student too.")
        tell(_NAME_THEM)
        return [(_student(", ".join(filter(None, row)), ""), row) for row in rows]

    number = counts.index(max(counts))
    names, ids = headed[number]
    if number:
        tell(f"{path}: {number} row(s) above the headings are passed over.")
    name_from = " + ".join(rows[number][i] for i in names) or "the ID"
    id_from = ", or else ".join(rows[number][i] for i in ids) or "no column"
    tell(f"{path}: names are from {name_from}, and IDs from {id_from}. {_NAME_THEM}")
    entries = []
    for row in under_heading(rows, number):
        name = " ".join(row[i] for i in names)
        its_id = next((row[i] for i in ids if row[i]), "")
        entries.append((_student(name, its_id), row))
    return entries


def _student(name: str, its_id: str) -> Student:
    return Student(" ".join(name.split()) or its_id, its_id)


def _places(row: list[str], columns: Columns) -> tuple[list[int], list[int]]:
    """The columns that this row would head as names, and as IDs."""
    headings = [plain(cell) for cell in row]
    if columns.names or columns.id:
        names = [plain(name) for name in columns.names]
        ids = [plain(columns.id)] if columns.id else []
        return (
            [headings.index(name) for name in names if name in headings],
            [headings.index(name) for name in ids if name in headings],
        )
    return (
        [i for i, heading in enumerate(headings) if _NAME.fullmatch(heading)],
        [i for i, heading in enumerate(headings) if _ID.fullmatch(heading)],
    )


def _as_in_key(
    students: list[Student], rows: list[list[str]], in_key: Collection[Student]
) -> list[Student]:
    """Find the rows of students whose work was set from other columns of the same roster."""
    students = list(students)
    for known in [one for one in in_key if one not in students]:
        new = [i for i, student in enumerate(students) if student not in in_key]
        matches = [i for i in new if _is_in_row(known, rows[i])]
        if len(matches) > 1:
            raise InputError(
                f"The key's {known} could be {' or '.join(str(students[i]) for i in matches)}. "
                "Write that student's full name and ID in their rows of key.xlsx."
            )
        if matches:
            tell(f"{students[matches[0]]} is in the key as {known}, and stays so.")
            students[matches[0]] = known
    return students


def _is_in_row(student: Student, row: list[str]) -> bool:
    """Whether the ID is a cell of the row, and the name is made of whole cells."""
    name = _words(student.name)
    parts = [words for words in map(_words, row) if words <= name]
    return set().union(*parts) == name and (not student.id or student.id in row)


def _words(text: str) -> set[str]:
    return set(text.replace(",", " ").split())
