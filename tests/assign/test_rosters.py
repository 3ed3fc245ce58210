"""Class lists as people and learning platforms write them."""

from pathlib import Path

import pytest
from assign_helpers import save_workbook, sheet

from ecglib import InputError
from ecglib._commands.assign.roster import Columns, read_roster

FRENCH = """Prénom;Nom de famille;Numéro d’identification;Adresse de courriel
Marie;Dupont;21;md@example.org
Marie;Dupont;22;md2@example.org
Luc;Le Goff;;lg@example.org
"""
POLISH = "Lp.;Imię;Nazwisko;Nr albumu\n1;Ewa;Nowak;0071\n2;Ewa;Kowal;0072\n"


def roster(text):
    Path("roster.csv").write_text(text, "utf-8")
    return Path("roster.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,id\nÁngel Ruiz,007\nNA,8\n", "utf-8"),
        ("Grade;ID number;First name;Surname\r\n1,5;007;Ángel;Ruiz\r\n;;;\r\n;8;NA;\r\n", "cp1252"),
        ("Students\nStudent ID\tName\n007\t Ángel  Ruiz\n8\tNA", "utf-16"),
        ('sep=;\n"Name";"E-mail"\n"Ángel Ruiz";"007"\n"NA";"8"\n', "utf-8-sig"),
        ("name,id\rÁngel Ruiz,007\rNA,8\r", "utf-8"),
    ],
)
def test_rosters_as_people_save_them(text, encoding, tmp_path):
    (tmp_path / "roster").write_bytes(text.encode(encoding))
    assert read_roster(tmp_path / "roster") == [("Ángel Ruiz", "007"), ("NA", "8")]


def test_a_plain_list_a_workbook_and_what_is_neither(tmp_path):
    (path := tmp_path / "roster").write_text('Smith, John\n"Bo\n007\n')
    assert [student.name for student in read_roster(path)] == ["Smith, John", '"Bo', "007"]
    book = save_workbook(path, [["Name", "ID"], ["Bo", 7], ["Bo", 8, "a note"], [None, "009"]])
    book.active["B2"].number_format = "000"
    book.save(path)
    assert read_roster(path) == [("Bo", "007"), ("Bo", "8"), ("009", "009")]
    path.write_bytes(b"\xd0\xcf\x11\xe0\0\0")
    with pytest.raises(InputError, match="not text"):
        read_roster(path)


def test_canvas_own_rows_are_left_out_with_a_note(run, capsys):
    roster(
        "Student,ID,SIS User ID,SIS Login ID,Section,Quiz (12)\n,,,,,Manual Posting\n"
        '    Points Possible,,,,,10\n"Ruiz, Ana",501,s1,ruiz,A,7\n"Student, Test",999,,ab12,A,\n'
    )
    assert run(None) == 0 and [path.name for path in Path("work").iterdir()] == ["Ruiz_Ana"]
    told = capsys.readouterr().err
    assert "'Points Possible' is left out" in told and "'Student, Test' is left out" in told


def test_moodle_in_french_and_german(run, capsys):
    assert read_roster(roster(FRENCH)) == [
        ("Marie Dupont", "21"),
        ("Marie Dupont", "22"),
        ("Luc Le Goff", "lg@example.org"),
    ]
    told = capsys.readouterr().err
    assert "names are from Prénom + Nom de famille, and IDs from Numéro d’identification" in told
    german = "Vorname,Nachname,Matrikelnummer,E-Mail-Adresse\nJan,Roth,07,a@b\nJan,Roth,,c@d\n"
    assert read_roster(roster(german)) == [("Jan Roth", "07"), ("Jan Roth", "c@d")]


def test_columns_can_be_named_in_any_language(run, capsys):
    roster(POLISH)
    assert run(None, "--name-columns", "nazwisko", "Imię", "--id-column", "Nr albumu") == 0
    key = sheet("work-key/key.xlsx")
    assert set(zip(key["student"], key["id"], strict=True)) == {
        ("Nowak Ewa", "0071"),
        ("Kowal Ewa", "0072"),
    }
    assert run(None, "--name-columns", "Imię", "Surname") == 1
    assert "It has Lp., Imię, Nazwisko, Nr albumu" in capsys.readouterr().err
    assert read_roster(roster("name,id\nAna,1\n"), Columns(["name"])) == [("Ana", "")]


def test_the_folders_and_the_messages_tell_namesakes_apart(run, capsys):
    roster(FRENCH)
    run(None)
    folders = {path.name for path in Path("work").iterdir()}
    assert folders == {"Marie_Dupont_21", "Marie_Dupont_22", "Luc_Le_Goff"}
    run(None, "--answers", "work")
    told = capsys.readouterr().err
    assert "Marie Dupont (21): no answers" in told and "Marie Dupont (22): no answers" in told


def test_work_that_was_set_from_other_columns_is_not_set_again(run, capsys):
    roster("Prénom;Nom de famille\nMarie;Dupont\nLuc;Le Goff\n")
    run(None, "--name-columns", "Prénom")
    assert run(None) == 0 and "0 new folder(s), and 2 kept" in capsys.readouterr().out
    roster("Prénom;Nom de famille\nMarie;Dupont\nLuc;Le Goff\nMarie;Blanc\n")
    assert run(None) == 1 and "Marie Dupont or Marie Blanc" in capsys.readouterr().err


def test_a_longer_name_is_another_student(run):
    run(["Ana"])
    assert run(["Ana Maria"]) == 0 and Path("work/Ana_Maria").is_dir()
