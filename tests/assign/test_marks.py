"""Marking what students hand in, and the instructor's decisions."""

from collections import Counter
from datetime import time, timedelta
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from assign_helpers import HEADINGS, save_workbook, sheet


@pytest.fixture
def answered(run):
    """The right answers of Ana and Bo, as rows. An occlusion comes first."""
    run(["Ana", "Bo"])
    key = sheet("work-key/key.xlsx").sort_values("true_artery", ascending=False)
    return {
        name: [
            [row.recording, "yes", "150", "LAD", "ST, in V2"]
            if row.event == "occlusion"
            else [row.recording, "no", "", "", "flat; calm"]
            for row in rows.itertuples()
        ]
        for name, rows in key.groupby("student")
    }


def hand_in(path, rows, **options):
    pd.DataFrame(rows, columns=HEADINGS).to_csv(path, index=False, **options)


def total(number=""):
    """Ana's mark, what it is out of, and how many answers wait for review."""
    ana = sheet(f"work-key/marks{number}.xlsx").iloc[0]
    return ana["mark"], ana["out_of"], ana["to_review"]


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        (["Yes.", "179,5 s", "lad"], 1),
        (["TRUE", "2:20", "left anterior descending artery"], 1),
        (["ja", "~144", "LAD (V2 and V3)"], 1),
        (["sí, ST rises", "about 144 s", "LAD"], 1),
        (["yes", "02:24:00", "LAD"], 1),
        (["yes", "00:02:24", "LAD"], 1),
        (["y", "181", "LAD"], 0.75),
        (["yes", "", "LAD"], 0.75),
        (["1", "139", "LCx"], 0.5),
        (["no", "150", "LAD"], 0),
        (["nein", "keine", "keine"], 0),
        (["no (turn)", "", ""], 0),
        (["", "", ""], 0),
    ],
)
def test_an_answer_that_is_understood(cells, mark, run, answered):
    answered["Ana"][0][1:] = [*cells, ""]
    hand_in("work/Ana/answers.csv", answered["Ana"])
    assert run(["Ana", "Bo"], "--answers", "work") == 0
    assert total() == (4 + mark, 5, 0)
    ana, bo = sheet("work-key/marks.xlsx").itertuples()
    assert bool(ana.problems) == (not any(cells))
    assert (bo.mark, bo.out_of, bo.problems) == (0, 5, "no answers")


@pytest.mark.parametrize(
    ("cells", "problem"),
    [
        (["maybe", "150", "LAD"], "not yes or no"),
        (["no idea", "", ""], "not yes or no"),
        (["no, yes", "", ""], "not yes or no"),
        (["", "150", "LAD"], "not yes or no"),
        (["yes", "nan", "LAD"], "from 0.75 to 1"),
        (["yes", "2.5", "LAD"], "not a number"),
        (["yes", "75000", "LAD"], "not a number"),
        (["yes", "150-200", "LAD or RCA"], "from 0.5 to 1"),
        (["yes", "150", "LAD, RCA"], "not LAD, RCA or LCX"),
    ],
)
def test_an_answer_that_is_not_understood_is_in_no_total(cells, problem, run, answered, capsys):
    answered["Ana"][0][1:] = [*cells, ""]
    hand_in("work/Ana/answers.csv", answered["Ana"])
    run(["Ana", "Bo"], "--answers", "work")
    assert total() == (4, 4, 1) and "1 answer(s) wait for your review" in capsys.readouterr().out
    (row,) = sheet("work-key/marks.xlsx", "answers").query("mark == 'review'").itertuples()
    assert row.recording == answered["Ana"][0][0] and problem in row.problem


def test_a_cell_that_cannot_change_the_mark_needs_no_review(run, answered):
    answered["Ana"][-1][1:4] = ["yes", "early", "?!x"]  # there is no occlusion
    hand_in("work/Ana/answers.csv", answered["Ana"])
    run(["Ana"], "--answers", "work")
    assert total() == (4, 5, 0)


@pytest.mark.parametrize("stored", [time(2, 24), timedelta(hours=2, minutes=24), time(0, 2, 24)])
def test_minutes_and_seconds_typed_in_excel(stored, run, answered):
    answered["Ana"][0][2] = stored
    save_workbook("ana.xlsx", [HEADINGS, *answered["Ana"]])
    run(["Ana"], "--answers", "ana.xlsx")
    assert total() == (5, 5, 0)


@pytest.mark.parametrize("fault", ["unreadable", "headings", "one heading", "a name"])
def test_a_table_that_is_not_understood_is_not_totalled_as_wrong(fault, run, answered):
    rows, headings = answered["Ana"], list(HEADINGS)
    occlusions = sum(row[1] == "yes" for row in rows)
    waiting = {"unreadable": 5, "headings": 5, "one heading": occlusions, "a name": 1}[fault]
    if fault == "headings":
        headings = ["Aufnahme", "Verschluss", "Beginn", "Arterie", "Beleg"]
    elif fault == "one heading":
        headings[2] = "start"
    elif fault == "a name":
        rows[0][0] = "first"
    save_workbook("ana.xlsx", [headings, *rows])
    if fault == "unreadable":
        Path("ana.xlsx").write_bytes(b"\xd0\xcf\x11\xe0\0\0")
    hand_in("bo.csv", answered["Bo"][1:])
    run(["Ana", "Bo"], "--answers", "ana.xlsx", "bo.csv")
    assert total() == (5 - waiting, 5 - waiting, waiting)
    assert list(sheet("work-key/marks.xlsx").loc[1, ["mark", "out_of"]]) == [4, 5]


def test_two_tables_are_compared_on_what_is_marked(run, answered):
    hand_in("a.csv", answered["Ana"])
    reworded = [[name, f"{yes}.".upper(), *rest, "new"] for name, yes, *rest, _ in answered["Ana"]]
    hand_in("b.csv", reworded)
    run(["Ana"], "--answers", "a.csv", "b.csv")
    assert total() == (5, 5, 0)
    assert sheet("work-key/marks.xlsx", "answers")["evidence"].str.endswith(" | new").all()


def decide(number, recording, decision):
    """Type in a sheet of marks, and save it."""
    book = openpyxl.load_workbook(path := f"work-key/marks{number}.xlsx")
    headings, *rows = book["answers"].rows
    place = {cell.value: i for i, cell in enumerate(headings)}
    (row,) = (row for row in rows if row[place["recording"]].value == recording)
    row[place["decision"]].value = decision
    book.save(path)


@pytest.fixture
def in_review(run, answered):
    """Ana's rows, marked once. The first waits for review."""
    answered["Ana"][0][1] = "vielleicht"
    hand_in("work/Ana/answers.csv", answered["Ana"])
    run(["Ana", "Bo"], "--answers", "work")
    return answered["Ana"]


def test_the_totals_follow_the_instructors_decisions(run, in_review):
    decide("", in_review[0][0], 0.75)
    decide("", in_review[-1][0], "Out")
    run(["Ana", "Bo"], "--answers", "work")
    assert total("-2") == (3.75, 4, 0)
    Path("work-key/marks.xlsx").unlink()
    run(["Bo"], "--answers", "work")
    run(["Ana", "Bo"], "--answers", "work")
    assert total("-4") == (3.75, 4, 0)
    decide("-4", in_review[0][0], 0)
    decide("-4", in_review[-1][0], "auto")
    run(["Ana", "Bo"], "--answers", "work")
    assert total("-5") == (4, 5, 0)


@pytest.mark.parametrize("decision", [2, "good", -1])
def test_a_decision_that_is_no_mark_is_asked_for_again(decision, run, in_review, capsys):
    decide("", in_review[1][0], decision)
    run(["Ana"], "--answers", "work")
    assert total("-2") == (3, 3, 2) and "is not 0 to 1" in capsys.readouterr().err


def test_a_decision_does_not_pass_to_a_new_answer(run, in_review, capsys):
    decide("", in_review[0][0], "0,5")
    in_review[0][1] = "no"
    hand_in("work/Ana/answers.csv", in_review)
    run(["Ana"], "--answers", "work")
    assert total("-2") == (4, 4, 1) and "has changed since" in capsys.readouterr().err


def test_decisions_that_cannot_be_read_are_not_dropped(run, in_review, capsys):
    Path("work-key/marks.xlsx").write_bytes(b"PK\3\4\0\0")
    assert run(["Ana"], "--answers", "work") == 1
    assert "may hold your decisions" in capsys.readouterr().err


def test_tables_in_any_form_under_any_name_with_the_detectors_beside_them(run, answered):
    answered["Bo"][0][4] = '=HYPERLINK("x")\x1b\uffff' + "\nÁ, b" * 9
    save_workbook("upload_123.xlsx", [["My answers"], HEADINGS, *answered["Ana"]])
    hand_in("work/Ana/final.txt", answered["Bo"], sep=";", encoding="utf-16")
    Path("work/Bo/.ipynb_checkpoints").mkdir()
    hand_in("work/Bo/.ipynb_checkpoints/answers.csv", [[answered["Bo"][0][0], "no", "", "", ""]])
    Path("work/Bo/old.xlsx").write_bytes(b"PK\3\4\0\0")
    Path("work/Bo/assignment.ipynb").write_text("not even opened")
    assert run(["Ana", "Bo", "Late"], "--answers", ".") == 0
    assert list(sheet("work-key/marks.xlsx")["mark"]) == [5, 5]
    rows = sheet("work-key/marks.xlsx", "answers").set_index("recording")
    assert rows.at[answered["Bo"][0][0], "evidence"].startswith('=HYPERLINK("x")\nÁ, b')
    assert list(rows["detectors_mark"]) == list(0.75 * (rows["event"] == "occlusion"))
    assert Counter(rows["st_artery"]) == {"RCA": 10}
    late, roster, damaged = sheet("work-key/marks.xlsx", "problems")["problem"]
    assert "Late" in late and "roster.csv" in roster and "old.xlsx" in damaged


def test_two_different_answers_are_reported_and_an_earlier_sheet_is_kept(run, answered, capsys):
    for name in ("a.csv", "copy.csv"):
        hand_in(f"work/Ana/{name}", answered["Ana"])
    run(["Ana", "Bo"], "--answers", "work")
    first = Path("work-key/marks.xlsx").read_bytes()
    hand_in("b.csv", [[answered["Ana"][0][0], "no", "", "", ""], ["ecg_0", "no", "", "", ""]])
    assert run(["Ana"], "--answers", "work", "b.csv") == 0
    assert Path("work-key/marks.xlsx").read_bytes() == first
    assert (total(), total("-2")) == ((5, 5, 0), (4, 4, 1))
    told = capsys.readouterr().err
    assert "copy.csv and b.csv" in told and "'ecg_0'" in told and "Bo is not on the roster" in told
