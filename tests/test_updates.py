"""A course folder through the next versions of the course. tests/release has the past ones."""

import json
from pathlib import Path

import nbformat
import pytest
from student import contents, edit, run_all

from ecglib._commands.cli import main
from ecglib._commands.files import course_files
from ecglib._commands.folder import CourseFolder

FIRST, SECOND, THIRD = (Path(f"notebooks/0{n}_lesson.ipynb") for n in range(3))
PAGE = Path("docs/page.md")


def version(number):
    solution = nbformat.v4.new_markdown_cell("The answer", metadata={"tags": ["solution"]})
    files = {PAGE: f"Version {number}\n".encode()}
    for name in (FIRST, SECOND, THIRD):
        cells = [nbformat.v4.new_code_cell(f"# {name.stem}, version {number}"), solution]
        files[name] = nbformat.writes(nbformat.v4.new_notebook(cells=cells)).encode()
    return files


def update(folder, number):
    CourseFolder(folder, version(number)).update()


def test_unedited_files_are_refreshed_and_a_run_is_backed_up(tmp_path):
    update(tmp_path, 1)
    ran = run_all(tmp_path / FIRST)
    update(tmp_path, 1)
    assert (tmp_path / FIRST).read_bytes() == ran and not (tmp_path / "backups").exists()
    (tmp_path / PAGE).write_bytes(b"Version 1\r\n")
    update(tmp_path, 2)
    assert all("ersion 2" in (tmp_path / name).read_text() for name in version(2))
    assert (tmp_path / "backups" / FIRST).read_bytes() == ran
    again = run_all(tmp_path / FIRST)
    update(tmp_path, 3)
    assert {ran, again} <= set(contents(tmp_path / "backups").values())


def test_the_new_version_comes_beside_an_edited_file_once(tmp_path, capsys):
    update(tmp_path, 1)
    mine, beside = edit(tmp_path / FIRST), tmp_path / "notebooks/00_lesson.new.ipynb"
    update(tmp_path, 1)
    assert not beside.exists()
    update(tmp_path, 2)
    assert "version 2" in beside.read_text() and beside.name in capsys.readouterr().out
    update(tmp_path, 3)
    assert "version 3" in beside.read_text()
    also_mine = edit(beside)
    update(tmp_path, 4)
    assert ((tmp_path / FIRST).read_bytes(), beside.read_bytes()) == (mine, also_mine)
    (tmp_path / "notebooks/00_lesson.new-2.ipynb").unlink()
    before = contents(tmp_path)
    update(tmp_path, 4)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("damage", [b"", b"[]", b'{"cells": 3}', b'{"cells": [[]]}', b"\xff\xfe"])
def test_a_damaged_notebook_or_record_loses_nothing(damage, tmp_path):
    update(tmp_path, 1)
    mine = edit(tmp_path / FIRST)
    for name in (SECOND, ".course.json"):
        (tmp_path / name).write_bytes(damage)
    update(tmp_path, 2)
    assert [(tmp_path / name).read_bytes() for name in (FIRST, SECOND)] == [mine, damage]
    assert "version 2" in (tmp_path / "notebooks/01_lesson.new.ipynb").read_text()


def test_carried_work_never_replaces_other_work(tmp_path):
    course, old = tmp_path / "course", tmp_path / "old"
    update(course, 2)
    update(old, 1)
    mine, ran = edit(course / FIRST), run_all(course / SECOND)
    earlier = {name: edit(old / name) for name in (FIRST, SECOND)}
    for _ in range(2):
        folder = CourseFolder(course, version(2))
        for name, content in earlier.items():
            folder.take_in(name, content)
        folder.update()
    found = contents(course)
    assert (found[FIRST], found[FIRST.with_stem("00_lesson.carried")]) == (mine, earlier[FIRST])
    assert (found[SECOND], found["backups" / SECOND]) == (earlier[SECOND], ran)
    assert b"version 2" in found[SECOND.with_stem("01_lesson.new")] and len(found) == 7


@pytest.mark.parametrize("record", ["kept", "lost"])
def test_a_handout_never_gains_a_solution(record, tmp_path, capsys):
    assert main(["handout", str(tmp_path)]) == 0
    edited, deleted = sorted(tmp_path.glob("notebooks/*"))[:2]
    mine = edit(edited)
    deleted.unlink()
    if record == "lost":
        (tmp_path / ".course.json").unlink()
    assert main(["lab", str(tmp_path), "--no-open"]) == 0
    assert "fresh copy" not in capsys.readouterr().out
    assert deleted.exists() and edited.read_bytes() == mine
    assert not any(b"<summary>Solution" in content for content in contents(tmp_path).values())


def test_an_instructors_own_version_stays_alone(tmp_path, monkeypatch):
    files = course_files()
    name = next(name for name in files if name.suffix == ".ipynb")
    lesson = json.loads(files[name])
    lesson["cells"][0]["source"] = "For our class"
    files[name] = json.dumps(lesson).encode()
    monkeypatch.setattr("ecglib._commands.handout.course_files", lambda: files)
    main(["handout", str(tmp_path)])
    before = contents(tmp_path)
    main(["lab", str(tmp_path), "--no-open"])
    assert contents(tmp_path) == before and b"For our class" in before[name]
