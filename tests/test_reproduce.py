import re

import pandas as pd
import pytest

from ecglib._commands import reproduce
from ecglib._commands.cli import main
from ecglib.datasets import load_cohort
from ecglib.papers import published


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Three patients, one per artery, which is too few for some rows."""
    out, few = tmp_path_factory.mktemp("run") / "new folder", load_cohort().subset([1, 30, 70])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reproduce, "load_cohort", {"simulated": few}.get)
        assert main(["reproduce", "--out", str(out)]) == 0
    return out


def test_every_published_figure_has_a_row_and_none_is_reproduced_by_simulation(run):
    results = pd.read_csv(run / "results.csv")
    assert " ".join(results) == "paper quantity published ours low high verdict data"
    assert results["paper"].unique().tolist() == list(reproduce.PAPERS)
    assert not results.duplicated(["paper", "quantity"]).any()
    assert set(results["verdict"]) == {"not testable: simulated"}
    for paper in ("qrs_angles", "loop_slopes", "wavelet_hmm"):
        ours = results.loc[results["paper"] == paper, "published"]
        assert set(published(paper)["value"]) <= set(ours)


def test_the_report_stands_alone(run):
    report = (run / "report.html").read_text("utf-8")
    sources = re.findall(r'src="([^"]{,22})', report)
    assert len(sources) >= 5 and set(sources) == {"data:image/png;base64,"}
    links, places = (set(re.findall(rf'{name}="#?([^"]*)', report)) for name in ("href", "id"))
    assert links == places >= set(reproduce.PAPERS)
    for text in ("Patients included: 3", "Patients excluded: 0", "numpy", "reproduces none"):
        assert text in report
    assert sorted(path.name for path in run.iterdir()) == [
        "report.html",
        "results.csv",
        "results.xlsx",
    ]


def test_the_workbook_has_the_same_results_for_excel(run):
    assert (run / "results.csv").read_bytes().startswith(b"paper,")  # with no byte-order mark
    results = pd.read_csv(run / "results.csv")
    pd.testing.assert_frame_equal(pd.read_excel(run / "results.xlsx"), results)
    assert results["quantity"].str.contains("φ").any()


def test_the_report_opens_with_findings_and_explains_its_symbols(run):
    opening, *parts = (run / "report.html").read_text("utf-8").split("<h2")
    assert "ischemia" in opening and opening.count('<b class="unclear">') >= 4  # three patients
    for part in parts[:5]:
        assert part.index("The paper's claim") < part.index("<img") < part.index("<details>")
    (terms,) = (part for part in parts if 'id="terms"' in part)
    quantities = " ".join(pd.read_csv(run / "results.csv")["quantity"])
    symbols = set(re.findall(r"φ\w|[Δσδ]|\b[A-Z][A-Z_3-4]{2,}\b", quantities))
    assert len(symbols) > 15 and [symbol for symbol in symbols if symbol not in terms] == []


def test_the_report_has_the_real_results_if_they_are_here(real_data, run):
    real_data("qtdb/sele0104")
    report = (run / "report.html").read_text("utf-8")
    for text in ("Other real data", "False alarms per hour", "resting SD of steady φU"):
        assert text in report


@pytest.mark.parametrize("name", ["results.csv", "report.html"])
def test_an_earlier_result_is_never_overwritten(name, tmp_path, capsys):
    (tmp_path / name).write_text("mine")
    assert main(["reproduce", "--out", str(tmp_path)]) == 1
    assert "already exists" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_interrupted_run_leaves_nothing_in_the_way(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(reproduce, "measure_cohort", interrupt)
    assert main(["reproduce", "--out", str(tmp_path)]) == 130
    assert list(tmp_path.iterdir()) == []


def test_a_missing_cohort_or_a_bad_folder_says_what_to_do(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ECGLIB_DATA", str(tmp_path))
    assert main(["reproduce", "--cohort", "staffiii", "--out", str(tmp_path / "out")]) == 1
    assert "ecglib fetch staffiii" in capsys.readouterr().err
    (tmp_path / "file").touch()
    assert main(["reproduce", "--out", str(tmp_path / "file")]) == 1
    assert "a folder that you can write to" in capsys.readouterr().err
