"""Setting marked work. One class gets real recordings; the others get quick stand-ins of 1 s."""

import shutil
import warnings
from pathlib import Path

import nbformat
import numpy as np
import openpyxl
import pandas as pd
import pytest
from assign_helpers import HEADINGS, sheet
from lesson_tests import Lesson

from ecglib import InputWarning, Record, measure, read, simulate_patient
from ecglib._commands.assign import hard, recordings
from ecglib._commands.assign.sheets import Student
from ecglib._commands.cli import main

SECRET = "0123456789abcdef" * 2


def contents(folder):
    files = filter(Path.is_file, Path(folder).rglob("*"))
    return {path.relative_to(folder): path.read_bytes() for path in files}


def keep_secret(folder):
    Path(folder).mkdir()
    Path(folder, "secret.txt").write_text(SECRET)


@pytest.fixture(scope="module")
def real(tmp_path_factory):
    """Ana's folder and her rows of the key."""
    root = tmp_path_factory.mktemp("assign")
    keep_secret(root / "work-key")
    (root / "roster.csv").write_text("name\nAna\n")
    assert main(["assign", str(root / "roster.csv"), "--out", str(root / "work")]) == 0
    return root / "work/Ana", sheet(root / "work-key/key.xlsx")


def test_files_differ_only_in_their_samples(real):
    folder, key = real
    files = [(folder / f"{name}.edf").read_bytes() for name in key["recording"]]
    assert len(files) == 5 and key["event"].nunique() > 1
    assert len({(len(file), file[: 256 * 10]) for file in files}) == 1
    assert len(contents(folder)) == 7 and key["recording"].is_monotonic_increasing
    blank = "".join(f"{name},,,,\n" for name in key["recording"])
    assert (folder / "answers.csv").read_text() == ",".join(HEADINGS) + "\n" + blank


def test_the_key_is_true_of_the_files_and_the_notebook_runs_beside_them(real):
    folder, key = real
    nbformat.validate(nbformat.read(folder / "assignment.ipynb", as_version=4))
    before = contents(folder)
    tables = Lesson("assignment", folder, notebooks=folder)["tables"]
    assert contents(folder) == before and list(tables) == list(key["recording"])
    assert read(folder / f"{key['recording'][0]}.edf").duration_s == 360
    clearest = key.loc[key["st_change_uv"].abs().idxmax()]
    st_uv = tables[clearest["recording"]].pivot(index="time_s", columns="lead", values="st_uv")
    onset_s = clearest["true_onset_s"]
    early, late = (
        (st_uv.loc[start_s : start_s + 20].median() - st_uv.loc[:60].median()).abs().max()
        for start_s in (onset_s - 20, onset_s + 30)
    )
    assert clearest["event"] == "occlusion" and late > 4 * early
    assert clearest["monitor_occlusion"] == "yes" and clearest["monitor_alarm_s"] > onset_s


def test_neither_the_count_of_occlusions_nor_their_place_is_fixed(run):
    rows = [recordings.make_recordings(b"secret", Student(str(n), ""))[1] for n in range(200)]
    events = np.array([[row["event"] for row in five] for five in rows])
    assert set((events == "occlusion").sum(axis=1)) == {1, 2, 3, 4}
    assert np.abs((events == "occlusion").mean(axis=0) - 0.5).max() < 0.12
    assert len(set(events.flat)) == 4
    assert len({row["recording"] for five in rows for row in five}) == 1000


def test_the_secret_alone_decides_the_recordings(run):
    run(["Ana", "Bo"])
    run(["Ana", "Bo"], "--out", "other")
    assert not {*Path("work").rglob("*.edf")} & {
        "work" / path.relative_to("other") for path in Path("other").rglob("*.edf")
    }
    Path("again-key").mkdir()
    shutil.copy("work-key/secret.txt", "again-key")
    run(["Bo", "Ana"], "--out", "again")
    assert contents("again") == contents("work")
    assert not any(Path("work-key/secret.txt").read_bytes() in c for c in contents("work").values())


def test_names_stay_text_and_folders_are_safe_and_distinct(run):
    names = ["007", "7", "NA", "Ana", "ana", "Ángel", "../up", "a/b", "a\\b", "CON", "=1+1", "..."]
    names += ["#N/A", "李明", "राम", "Smith, John", "x" * 300]
    assert run(names) == 0 and run(names, "--answers", "work") == 0
    folders = [path.name for path in Path("work").iterdir()]
    assert len({name.casefold() for name in folders}) == len(names)
    assert {"007", "NA", "ana-2", "Ángel", "up", "a_b-2", "CON_", "राम"} <= set(folders)
    assert sorted(path.name for path in Path().iterdir()) == ["roster.csv", "work", "work-key"]
    cells = openpyxl.load_workbook("work-key/marks.xlsx")["marks"]["A"][1:]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in names]


def test_a_late_student_is_added_and_nothing_else_changes(run):
    run(["ana", "Bo"])
    Path("work/Bo/answers.csv").write_text("my work")
    before, key = contents("work"), sheet("work-key/key.xlsx")
    assert run(["Ana", "ana"]) == 0
    assert contents("work").items() > before.items() and Path("work/Ana-2").is_dir()
    pd.testing.assert_frame_equal(sheet("work-key/key.xlsx")[:10], key)


def test_a_lost_folder_or_key_is_made_again_from_the_secret(run):
    run(["Ana"])
    before, key = contents("work"), sheet("work-key/key.xlsx")
    shutil.rmtree("work/Ana")
    assert run(["Ana"]) == 0
    Path("work-key/key.xlsx").unlink()
    assert run(["Ana"]) == 0 and contents("work") == before
    pd.testing.assert_frame_equal(sheet("work-key/key.xlsx"), key)


def test_another_simulator_never_changes_the_key(run, monkeypatch, capsys):
    run(["Ana"])
    before, edf = contents("work-key"), recordings._edf
    monkeypatch.setattr(recordings, "_edf", lambda record: edf(record) + b" ")
    shutil.rmtree("work/Ana")
    assert run(["Ana"]) == 1 and "Ana is skipped" in capsys.readouterr().err
    assert contents("work-key") == before and not Path("work/Ana").exists()
    monkeypatch.setattr(recordings, "_simulate", None)
    assert run(["Ana"], "--answers", "work") == 0


def test_a_folder_in_the_way_is_kept_and_the_rest_go_on(run):
    Path("work/Ana").mkdir(parents=True)
    assert run(["Ana", "Bo"]) == 1 and not contents("work/Ana")
    assert set(sheet("work-key/key.xlsx")["student"]) == {"Bo"}


@pytest.mark.parametrize(
    ("names", "options", "message"),
    [
        (["Bo"], ["--key", "work/key"], "outside --out"),
        (["Bo"], ["--key", "elsewhere"], "secret.txt is missing"),
        (["Bo", "Bo "], [], "Bo more than once"),
        (["\u00c1", "A\u0301"], [], "more than once"),
        ([], [], "no student"),
        (["Ana"], ["--answers", "absent"], "There is no absent"),
        (["Ana"], ["--answers", "work", "--out", "other"], "no key"),
    ],
)
def test_refusals_write_nothing(names, options, message, run, capsys):
    run(["Ana"])
    before = contents("work"), contents("work-key")
    assert run(names, *options) == 1 and message in capsys.readouterr().err
    assert (contents("work"), contents("work-key")) == before and len(list(Path().iterdir())) == 3


def test_a_short_secret_is_refused(run, capsys):
    Path("work-key").mkdir()
    Path("work-key/secret.txt").write_text("autumn")
    assert run(["Ana"]) == 1 and "guess" in capsys.readouterr().err


def test_the_level_is_kept_for_late_students_and_changes_the_recordings(run, capsys):
    keep_secret("work-key"), keep_secret("easy-key")
    assert run(["Ana"], "--level", "hard") == 0 and run(["Ana", "Bo"]) == 0
    assert set(sheet("work-key/key.xlsx")["level"]) == {"hard"}
    assert "ischemia is mild" in Path("work/Bo/assignment.ipynb").read_text("utf-8")
    assert run(["Ana", "Cy"], "--level", "standard") == 1
    assert "at the hard level" in capsys.readouterr().err
    run(["Ana"], "--out", "easy")
    assert "only turns in bed" in Path("easy/Ana/assignment.ipynb").read_text("utf-8")
    assert not {*sheet("easy-key/key.xlsx")["recording"]} & {
        *sheet("work-key/key.xlsx")["recording"]
    }


def test_a_hard_occlusion_is_mild_and_nothing_before_it_gives_it_away():
    ill, truth = hard.simulate(True, 360, np.random.default_rng(3))
    well, other = hard.simulate(False, 360, np.random.default_rng(3))
    assert truth["disturbance"] == other["event"] != "nothing"
    before = slice(1000 * (truth["true_onset_s"] - 2))
    np.testing.assert_allclose(ill.signal_uv[before], well.signal_uv[before], atol=0.1)

    def st_uv(record, start_s):
        beats = measure(record).query("@start_s < time_s < @start_s + 20")
        return beats.groupby("lead")["st_uv"].median()

    later_s = truth["true_onset_s"] + 110
    change_uv = st_uv(ill, later_s) - st_uv(well, later_s)
    assert 60 < change_uv.abs().max() < 170
    assert hard.likeliest_artery(change_uv) == truth["true_artery"]


def test_mains_hum_in_a_recording_is_no_warning_for_the_instructor():
    record = simulate_patient("LAD", 3, control_s=360).control
    hum_uv = 60 * np.sin(2 * np.pi * 50 * np.arange(len(record.signal_uv)) / record.fs)
    humming = Record(record.signal_uv + hum_uv[:, None], record.fs, record.leads)
    with pytest.warns(InputWarning, match="hum"):
        measure(humming)
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert recordings._detect(humming)["monitor_occlusion"] == "no"


def test_a_key_that_is_open_in_excel_loses_nothing(run, windows, capsys):
    run(["Ana"])
    before = contents("work"), contents("work-key")
    windows.hold("key.xlsx")
    assert run(["Ana", "Bo"]) == 1
    assert "key.xlsx is open in another program" in capsys.readouterr().err
    assert (contents("work"), contents("work-key")) == before
    windows.hold("key.xlsx", tries=0)
    assert run(["Ana", "Bo"]) == 0 and Path("work/Bo").is_dir()


def test_a_folder_that_a_scanner_holds_fails_alone(run, windows):
    windows.hold(".Ana.part")
    assert run(["Ana", "Bo"]) == 1 and Path("work/Bo").is_dir()
    windows.hold(".Ana.part", tries=2)
    assert run(["Ana", "Bo"]) == 0 and len(contents("work/Ana")) == 7
