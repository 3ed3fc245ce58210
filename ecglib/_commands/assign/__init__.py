"""`ecglib assign`: recordings of their own for each student, and a sheet of marks."""

import argparse
import itertools
import re
import secrets
import unicodedata
from collections import Counter
from pathlib import Path

import nbformat

from ecglib._atomic import FileInUse, move, replacing
from ecglib._commands.assign.answers import ANSWER_COLUMNS
from ecglib._commands.assign.marks import mark
from ecglib._commands.assign.recordings import make_recordings
from ecglib._commands.assign.roster import Columns, read_roster
from ecglib._commands.assign.sheets import Student, read_key
from ecglib._commands.messages import tell
from ecglib._commands.workbook import Row, write_workbook
from ecglib._errors import InputError

NOTEBOOK = "assignment.ipynb"
_SECRET_BYTES = 32
_RESERVED_ON_WINDOWS = re.compile(r"con|prn|aux|nul|(com|lpt)\d", re.I)
_EVENTS = {
    "standard": "In the others the patient only turns in bed, or the heart rate changes, or "
    "nothing happens.",
    "hard": "The ischemia is mild. With or without it, most patients also turn in bed, or their "
    "heart rate rises, or both. That can come before or after the artery is blocked, and it "
    "changes the ST level too. Look at how fast each change is, and at what changes with it.",
}


def assign(arguments: argparse.Namespace) -> int:
    """Fill --out for the students who have no folder yet or, given --answers, mark them."""
    out = arguments.out.resolve()
    keys = arguments.key.resolve() if arguments.key else out.parent / f"{out.name}-key"
    if keys.is_relative_to(out):
        raise InputError(f"Students would get the key in {keys}. Put --key outside --out.")
    key = read_key(keys / "key.xlsx")
    columns = Columns(arguments.name_columns or (), arguments.id_column)
    students = read_roster(arguments.roster, columns, key)
    if arguments.answers is not None:
        return mark(students, key, arguments.answers, keys)
    level = _level(arguments.level, key)
    secret = _secret(keys, in_use=bool(key) or any(out.glob(f"*/{NOTEBOOK}")))
    folders = _folder_names(students, key)
    outcomes = [_provide(one, secret, level, key, out / folders[one], keys) for one in students]
    print(f"{out} has {outcomes.count('new')} new folder(s), and {outcomes.count('kept')} kept.")
    print(f"The key and its secret are in {keys}. Back it up, and keep it from the students.")
    return int("failed" in outcomes)


def _level(asked: str | None, key: dict[Student, list[Row]]) -> str:
    """A late student gets the level that the class got."""
    if not key:
        return asked or "standard"
    first_row = next(iter(key.values()))[0]
    level: str = first_row.get("level", "standard")
    if asked not in (None, level):
        raise InputError(f"This work is at the {level} level. For another, give a new --out.")
    return level


def _secret(keys: Path, in_use: bool) -> bytes:
    path = keys / "secret.txt"
    if not path.exists():
        if in_use:
            raise InputError(
                f"Work has been set here, but {path} is missing. Name the folder that has it "
                "with --key, or set new work with another --out and --key."
            )
        keys.mkdir(mode=0o700, parents=True, exist_ok=True)
        with replacing(path) as temporary:
            temporary.write_text(secrets.token_hex(_SECRET_BYTES))
    if len(secret := path.read_bytes().strip()) < _SECRET_BYTES:
        raise InputError(f"{path} is short enough to guess. Remove it to have a secret made.")
    return secret


def _provide(
    student: Student,
    secret: bytes,
    level: str,
    key: dict[Student, list[Row]],
    folder: Path,
    keys: Path,
) -> str:
    """Write one student's rows of the key and then their folder, whichever is missing."""
    known = key.get(student)
    if known and folder.exists():
        return "kept"
    files, rows = make_recordings(secret, student, level)
    # A recording is named after its content, so another version's signals can't pass for these.
    given = [f"{row['recording']}.edf" for row in known or []]
    if folder.exists():
        given = [name for name in files if (folder / name).exists()]
    if (known or folder.exists()) and set(given) != set(files):
        tell(
            f"error: {student} is skipped: the recordings that this secret, level and version "
            f"of ecglib make are not those in {'the key' if known else folder}. To set new ones, "
            + ("delete this student's rows from the key." if known else "move that folder away.")
        )
        return "failed"
    if not known:
        whose = {"student": student.name, "id": student.id, "folder": folder.name}
        key[student] = [whose | row for row in rows]
        write_workbook(keys / "key.xlsx", {"key": list(itertools.chain(*key.values()))})
    if folder.exists():
        return "kept"
    blank = [ANSWER_COLUMNS, *([row["recording"], "", "", "", ""] for row in rows)]
    files["answers.csv"] = "".join(",".join(cells) + "\n" for cells in blank).encode()
    files[NOTEBOOK] = _notebook(level)
    draft = folder.with_name(f".{folder.name}.part")
    draft.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (draft / name).write_bytes(content)
    try:
        move(draft, folder)
    except FileInUse as error:
        tell(f"error: {student} is skipped: {error}")
        return "failed"
    tell(f"made {folder.name} for {student}")
    return "new"


def _folder_names(students: list[Student], key: dict[Student, list[Row]]) -> dict[Student, str]:
    """Names that differ by more than case. Students of the same name get their IDs added."""
    folders = {student: rows[0]["folder"] for student, rows in key.items()}
    counts = Counter(_safe(student.name).casefold() for student in {*students, *key})
    for student in [one for one in students if one not in key]:
        stem = _safe(student.name)
        if counts[stem.casefold()] > 1 and student.id:
            stem += f"_{_safe(student.id)}"
        taken = {folder.casefold() for folder in folders.values()}
        names = (f"{stem}-{n}" if n > 1 else stem for n in itertools.count(1))
        folders[student] = next(name for name in names if name.casefold() not in taken)
    return folders


def _safe(text: str) -> str:
    """A name that any file system takes."""
    letters = (c if unicodedata.category(c)[0] in "LMN" else " " for c in text[:40])
    stem = "_".join("".join(letters).split()) or "student"
    return f"{stem}_" if _RESERVED_ON_WINDOWS.fullmatch(stem) else stem


def _notebook(level: str) -> bytes:
    """assignment.md, with each fenced block as a cell of code."""
    text = Path(__file__).with_name("assignment.md").read_text("utf-8")
    parts = re.split(r"```(?:python)?", text.replace("{events}", _EVENTS[level]))
    kinds = itertools.cycle([nbformat.v4.new_markdown_cell, nbformat.v4.new_code_cell])
    cells = [new(part.strip()) for new, part in zip(kinds, parts, strict=False)]
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    notebook = nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel})
    return nbformat.writes(notebook).encode()
