"""Work that an instructor set with a release, under today's course."""

import shutil

import pandas as pd
import pytest
from releases import run_python
from student import contents

from ecglib._commands.cli import main


@pytest.mark.parametrize("release", ["485760a"], indirect=True)
def test_it_is_still_marked_and_takes_late_students(release, tmp_path):
    roster, work, keys = tmp_path / "roster.csv", tmp_path / "work", tmp_path / "work-key"
    command = ["assign", str(roster), "--out", str(work)]
    # That release took only the first name from these headings.
    roster.write_text("Prénom;Nom de famille;Numéro d’identification\nAna;Ruiz;007\n", "utf-8")
    run_python(release, "-m", "ecglib", *command)
    run_python(release, "-m", "ecglib", *command, "--answers", work)
    handed_out = contents(work / "Ana")

    shutil.rmtree(work / "Ana")  # a lost folder is made again, from the secret
    roster.write_text(roster.read_text("utf-8") + "Ben;Roy;008\n", "utf-8")
    assert main(command) == 0
    signals = {name: content for name, content in handed_out.items() if name.suffix == ".edf"}
    assert len(signals) == 5 and signals.items() <= contents(work / "Ana").items()

    key = pd.read_excel(keys / "key.xlsx")
    answers = key.rename(columns={"true_onset_s": "onset_s", "true_artery": "artery"})
    answers["occlusion"] = key["event"].eq("occlusion").map({True: "yes", False: "no"})
    answers[["recording", "occlusion", "onset_s", "artery"]].to_csv(tmp_path / "answers.csv")
    assert main([*command, "--answers", str(tmp_path / "answers.csv")]) == 0
    marks = pd.read_excel(keys / "marks-2.xlsx").set_index("student")["mark"]
    assert marks.to_dict() == {"Ana": 5, "Ben Roy": 5}
