"""Handing the course to students."""

import nbformat
import pytest
from lesson_tests import NOTEBOOKS, PATHS, tagged

from ecglib import InputError
from ecglib._commands.cli import main
from ecglib._commands.lab import lab

LESSON = "02_qrs_angles.ipynb"


def test_a_second_copy_keeps_edits_and_restores_what_is_missing(tmp_path, capsys):
    lab(tmp_path, open_lab=False)
    edited, deleted = tmp_path / "notebooks/00_start_here.ipynb", tmp_path / "notebooks" / LESSON
    edited.write_text("mine")
    deleted.unlink()
    lab(tmp_path, open_lab=False)
    assert edited.read_text() == "mine"
    assert deleted.read_bytes() == (NOTEBOOKS / LESSON).read_bytes()
    assert "Kept your version of notebooks/00_start_here.ipynb." in capsys.readouterr().out


def test_a_file_in_the_way_is_reported_and_kept(tmp_path):
    (tmp_path / "course").write_text("mine")
    with pytest.raises(InputError, match="folder you can write to"):
        lab(tmp_path / "course", open_lab=False)
    assert (tmp_path / "course").read_text() == "mine"


def test_handouts_keep_the_exercises_and_drop_solutions_and_outputs(tmp_path):
    assert main(["handout", str(tmp_path)]) == 0
    for path in PATHS:
        original = nbformat.read(path, as_version=4)
        copy = nbformat.read(tmp_path / "notebooks" / path.name, as_version=4)
        nbformat.validate(copy)
        assert len(copy.cells) == len(original.cells) - len(tagged(original, "solution"))
        assert not any(c.get("outputs") or "<summary>Solution" in c.source for c in copy.cells)
