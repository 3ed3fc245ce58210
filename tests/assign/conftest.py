import pandas as pd
import pytest

from ecglib import Record
from ecglib._commands.assign import recordings
from ecglib._commands.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command, in an empty folder, for a roster of these names, or else roster.csv as it is.

    The recordings are quick stand-ins of 1 s.
    """

    def simulate(event, rng, level):
        truth = {"event": event, "true_onset_s": 150, "true_artery": "LAD" * (event == "occlusion")}
        truth |= {"level": level} if level == "hard" else {}
        return Record(rng.normal(0, 100, (500, 1)), 500, ["I"]), truth

    detected = {"monitor_occlusion": "yes", "glrt_onset_s": 160, "st_artery": "RCA"}
    monkeypatch.setattr(recordings, "_simulate", simulate)
    monkeypatch.setattr(recordings, "_detect", lambda record: detected)
    monkeypatch.chdir(tmp_path)

    def run(names, *options):
        if names is not None:
            pd.DataFrame({"name": names}).to_csv("roster.csv", index=False)
        return main(["assign", "roster.csv", "--out", "work", *options])

    return run
