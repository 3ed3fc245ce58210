"""Accuracy on public records. The scoring is that of benchmarks/accuracy.py."""

import runpy
from pathlib import Path

import numpy as np
import pytest

from ecglib import detect_beats, measure, read
from ecglib.preprocess import prepare

pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword")  # wfdb's, once per file


BENCHMARKS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture(scope="module")
def scoring():
    return runpy.run_path(str(BENCHMARKS / "accuracy.py"))


def test_scoring_pairs_marks_one_to_one(scoring):
    i, j = scoring["pair"](np.array([100, 200, 300]), np.array([92, 101, 250, 310]), 10)
    assert (i.tolist(), j.tolist()) == ([0, 2], [1, 3])


def test_beats_and_their_selection_on_mit_bih(real_data, scoring):
    real_data("mitdb/101")
    score = scoring["score_beats"](scoring["records"](real_data("mitdb")))
    assert score["F1"] >= 99.5
    assert score["normal kept"] >= 95
    assert score["ventricular rejected"] >= 95


def test_waves_on_ludb(real_data, scoring):
    real_data("ludb/data/1")
    score = scoring["score_waves"](scoring["records"](real_data("ludb")))
    score = score.loc[["qrs_on", "qrs_off", "t_off"]]
    assert (score["F1"] >= [99.7, 99.7, 98.7]).all(), score
    assert (score["sd_ms"] <= [10, 12, 24]).all(), score
    assert (score["mean_ms"].abs() <= 6).all(), score


def test_qrs_durations_against_an_electrocardiograph(real_data):
    errors = runpy.run_path(str(BENCHMARKS / "accuracy_clinical.py"))["qrs_errors"]
    table = errors(real_data("chapman"))
    assert (table.error_ms.abs() <= 30).all()
    assert table.error_ms[table.wide].std() <= 13 and table.error_ms[~table.wide].std() <= 7.5


def test_st_changes_against_the_cardiologists(real_data):
    real_data("qtdb/sele0104")
    table = runpy.run_path(str(BENCHMARKS / "accuracy_clinical.py"))["st_extremes"]().dropna()
    assert len(table) >= 25 and table.ours_uv.corr(table.theirs_uv) > 0.95


def test_tall_t_waves_on_ludb(real_data, scoring, monkeypatch):
    real_data("ludb/data/1")
    monkeypatch.syspath_prepend(BENCHMARKS)
    score = runpy.run_path(str(BENCHMARKS / "accuracy_single_lead.py"))["score_tall_t"]
    right = score(scoring["records"](real_data("ludb")), "I", [1, 1.5], {"ecglib": detect_beats})
    assert (right.loc["ecglib", [1, 1.5]] >= 90).all(), right


def test_phi_u_flips_on_one_r_wave_in_st_elevation(real_data):
    record = read(real_data("stdb/324"))
    table = measure(record).query("lead == 'ECG'").set_index("time_s")
    for start, stop in [(0, 480), (900, 1300)]:
        assert table.phi_u_deg.loc[start:stop].median() > 150
    for start, stop in [(630, 680), (1460, 1500)]:
        assert table.phi_u_deg.loc[start:stop].median() < 60
        assert (table.reason.loc[start:stop] == "").mean() > 0.8
    prepared = prepare(record)
    delay_s = (prepared.marks["r"][:, 0] - prepared.beats)[prepared.reason[:, 0] == ""] / record.fs
    assert np.abs(delay_s - np.median(delay_s)).max() < 0.02
    r = prepared.marks["r"][prepared.reason[:, 0] == "", 0].astype(int)
    around = prepared.record.lead("ECG")[r[:, None] + np.arange(-15, 16)]
    assert (around.argmax(axis=1) == 15).all()  # never a bump on the raised ST segment


@pytest.mark.parametrize(("name", "column"), [("edb/e0103", 1), ("stdb/326", 1)])
def test_a_late_tall_wave_gives_no_false_flip(real_data, name, column):
    record = read(real_data(name))
    table = measure(record)
    table = table[table.lead == record.leads[column]]
    assert table.phi_u_deg.dropna().rolling(9).median().min() > 120
    assert table.st_uv.rolling(9, min_periods=5).median().max() > 250
    assert table.st_uv.notna().mean() > 0.85


def test_phi_r_of_healthy_hearts_matches_the_paper(real_data):
    headers = sorted(real_data("ptbdb/patient233").parent.glob("patient2[1-5]?/*.hea"))
    tables = [measure(read(header).crop(0, 10)).query("lead == 'V4'") for header in headers]
    assert 1.0 <= np.median([table.phi_r_deg.median() for table in tables]) <= 2.0
