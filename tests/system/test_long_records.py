"""Lesson 09 on the European ST-T Database: its real headers and marks, with stand-in signals."""

import shutil

import lesson_tests
import numpy as np
import pandas as pd
import pytest

from ecglib.datasets import CohortRun, load_cohort
from ecglib.datasets._run import RecordTable
from ecglib.papers import episodes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def install(real_data, tmp_path, monkeypatch):
    """Lay out these records. One with no signal here gets an excerpt, looped to two hours."""
    source, edb = real_data("edb/e0104.atr").parent, tmp_path / "edb"
    stand_in = tmp_path / "stand-in.dat"
    stand_in.write_bytes(real_data("qtdb/sele0104.dat").read_bytes()[: 900 * 250 * 3] * 8)
    edb.mkdir()
    monkeypatch.setenv("ECGLIB_DATA", str(tmp_path))
    monkeypatch.setenv("ECGLIB_CACHE", str(tmp_path / "cache"))

    def lay_out(*patterns):
        for header in (file for pattern in patterns for file in source.glob(f"{pattern}.hea")):
            for file in source.glob(f"{header.stem}.*"):
                shutil.copyfile(file, edb / file.name)
            if not (signal := edb / f"{header.stem}.dat").exists():
                signal.hardlink_to(stand_in)

    return lay_out


@pytest.mark.extended
def test_one_setting_runs_the_lesson_on_long_records(install, tmp_path):
    install("e0103", "e0604", "e0614")  # enough episodes for a second page
    lesson = lesson_tests.Lesson("09_beyond_the_balloon", tmp_path, RECORDS="edb")
    assert (lesson["DATA"], len(lesson["run"])) == ("real: European ST-T Database", 3)
    results = episodes.results(lesson["cohort"], lesson["board"])
    assert results["published"].tolist() == [85, 86, 85, 86] and results["ours"].notna().all()

    marks = lesson["marks"].query("record == 'e0103'")
    delays_s, _ = episodes.judge(lesson["alarms_of"]("e0103", "Monitor"), marks, 3600)
    assert (np.abs(delays_s[:4]) < 60).all()

    gallery, beats = lesson.explorers
    assert gallery.controls["page"].max > 1
    gallery.draw(page=gallery.controls["page"].max)
    beats.draw(**beats.values | {"episode": len(lesson["scored"]) - 1})


def test_a_detector_that_reads_the_marks_is_perfect_on_every_record(install, tmp_path):
    install("e*")
    cohort = load_cohort("edb")
    assert len(cohort) == len(list(tmp_path.glob("edb/*.hea"))) > 80
    assert cohort.load("e0204").leads == ["V5", "MLI"]  # a remark in its header has no #
    tables = []
    for record, patient, duration_s in cohort.records[["patient", "duration_s"]].itertuples():
        time_s = np.arange(duration_s)
        table = pd.DataFrame({"time_s": time_s, "Marks": 0.0})
        for mark in cohort.marks.query(f"record == {record!r} and kind == 'ST'").itertuples():
            table.loc[(time_s >= mark.start_s) & (time_s <= mark.stop_s), "Marks"] = 1
        tables.append(RecordTable(record, patient, table))
    run = CohortRun(tables, {})
    board = episodes.scoreboard(cohort, run, thresholds={"Marks": 0.5}).set_index("measure")
    assert board["value"].drop("Delay (s)").tolist() == [100, 100, 0, 1]
    assert episodes.peaks(cohort, run, ("Marks",))["episode"].sum() > 200
