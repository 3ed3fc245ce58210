"""What Windows does differently, staged on any system. Downloads and `assign` have their own."""

import errno
import io
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from student import contents

from ecglib import InputError, read, simulate_patient
from ecglib._commands.cli import main
from ecglib._commands.folder import CourseFolder
from ecglib.io import write_table

TABLE = pd.DataFrame({"st_uv": [5]})


def test_a_new_file_that_a_scanner_holds_for_a_moment(windows, tmp_path):
    windows.hold("*.part", tries=5)
    write_table(TABLE, tmp_path / "beats.csv")
    assert contents(tmp_path) == {Path("beats.csv"): b"st_uv\n5\n"}


def test_a_table_that_is_open_in_excel_is_kept(windows, tmp_path):
    (path := tmp_path / "beats.csv").write_text("mine")
    with open(path), pytest.raises(InputError, match="beats.csv is open in another.*Close it"):
        write_table(TABLE, path, overwrite=True)
    assert contents(tmp_path) == {Path("beats.csv"): b"mine"}


def test_a_write_that_fails_leaves_no_empty_file_in_the_way(windows, tmp_path):
    windows.hold("*.part")
    with pytest.raises(InputError, match="Close it"):
        write_table(TABLE, tmp_path / "beats.csv")
    assert not (tmp_path / "beats.csv").exists()


def test_an_open_file_of_the_course_is_updated_next_time(windows, tmp_path, capsys):
    old, new = ({Path(f"{name}.md"): f"{name} {n}".encode() for name in "ab"} for n in (1, 2))
    CourseFolder(tmp_path, old).update()
    with open(tmp_path / "a.md"):
        CourseFolder(tmp_path, new).update()
    assert "a.md is open" in capsys.readouterr().out
    assert [(tmp_path / name).read_bytes() for name in new] == [b"a 1", b"b 2"]
    CourseFolder(tmp_path, new).update()
    assert (tmp_path / "a.md").read_bytes() == b"a 2"


def test_a_cut_npy_file_is_not_blamed_on_memory(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError(errno.ENOMEM, "Not enough memory resources are available")

    np.save(path := tmp_path / "cut.npy", np.ones((5000, 2)))
    os.truncate(path, 1000)
    monkeypatch.setattr("mmap.mmap", refuse)
    with pytest.raises(InputError, match="truncated") as raised:
        read(path, fs=500, units="uV")
    assert "memory" not in str(raised.value).partition(".npy")[2]


@pytest.mark.parametrize(
    ("code", "status"), [(errno.EINVAL, 0), (errno.EPIPE, 0), (errno.ENOSPC, 1)]
)
def test_a_closed_pipe_is_no_error_but_a_full_disk_is(code, status, tmp_path, monkeypatch, capsys):
    class Refusing(io.TextIOWrapper):
        def write(self, text):
            raise OSError(code, os.strerror(code))

    np.save(tmp_path / "ecg.npy", simulate_patient("LAD", 1, control_s=10).control.lead("II"))
    with Refusing(open(tmp_path / "pipe", "wb")) as pipe, monkeypatch.context() as patch:
        patch.setattr("sys.stdout", pipe)
        assert main(["analyze", str(tmp_path / "ecg.npy"), "--fs=1000", "--units=uV"]) == status
    assert ("error" in capsys.readouterr().err) == bool(status)
