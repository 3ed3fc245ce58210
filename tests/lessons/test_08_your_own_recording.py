import copy
import io
import runpy
from types import SimpleNamespace

import lesson_tests
import nbformat
import numpy as np
import pandas as pd
import pytest
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError

import ecglib
from ecglib._commands.cli import main


class TestLesson(lesson_tests.LessonTests):
    name = "08_your_own_recording"
    wrong_answers = {
        "sampling_rate": lambda time_s: len(time_s) / (time_s[-1] - time_s[0]),
        "rate_from_pulse": lambda signal, bpm: (
            np.diff(ecglib.detect_beats(ecglib.Record(signal, 500, "II"))).mean() * bpm / 60
        ),
        "gain_correction": lambda r: np.polyfit(r.lead("III"), r.lead("II") - r.lead("I"), 1)[0],
        "changed_lead": lambda r, s: ecglib.measure(r).groupby("lead").st_uv.last().abs().idxmax(),
    }

    def test_every_method_runs_on_the_example(self, lesson):
        assert list(lesson["results"]) == list(lesson["METHODS"])

    def test_the_example_says_what_it_is_in_figures_and_file_names(self, lesson):
        for explorer in lesson.explorers[0], *lesson.explorers[2:4]:  # the signal, shape and marks
            assert explorer.draw(**explorer.values).get_suptitle().startswith("SIMULATED EXAMPLE")
        assert "No file has arrived" in lesson["arrival"].value
        lesson.run("export()", lesson.names)
        written = list((lesson.folder / "exports").rglob("*"))
        assert len(written) == 9 and all(p.name.startswith("SIMULATED-EXAMPLE") for p in written)

    def test_overlapping_ranges_are_refused(self, lesson):
        with pytest.raises(ecglib.InputError, match="overlap"):
            lesson["run_methods"](
                lesson["ready"], lesson["table"], "V3", (0, 99), (50, 150), "real"
            )

    def test_the_median_beats_agree_with_the_table(self, lesson):
        table = lesson["medians"](lesson["rest"])
        for lead in ("II", "V3"):
            time_ms, beat, marks = lesson["median_beat"](lesson["rest"], lead)
            st_uv = np.interp(time_ms[int(marks.qrs_off)] + 60, time_ms, beat)
            assert st_uv == pytest.approx(table.st_uv[lead], abs=12)
            assert 4 * (marks.qrs_off - marks.qrs_on) == pytest.approx(table.qrs_ms[lead], abs=4)

    def test_what_the_text_says_of_record_s0010(self, lesson, real_data):
        real_data("ptbdb/patient001/s0010_re")
        hers, healthy = lesson["medians"](lesson["real_rest"]), lesson["healthy"]
        assert hers.qrs_ms.min() > healthy.high.xs("qrs_ms", level=1).max()
        assert all(hers.st_uv[lead] < healthy.low[lead, "st_uv"] for lead in ("V1", "V2", "V3"))
        _, beat, marks = lesson["median_beat"](lesson["real_rest"], "II")
        assert beat[int(marks.r)] < 60 and marks.qrs_off - marks.r < 20

    def test_the_healthy_ranges_are_what_the_code_gives_today(self, lesson, real_data):
        real_data("ptbdb/patient251/s0486_re")
        tool = runpy.run_path(str(lesson_tests.NOTEBOOKS.parent / "tools/resting_ranges.py"))
        today = tool["ranges"]().set_index(["lead", "quantity"])
        pd.testing.assert_frame_equal(lesson["healthy"], today, atol=0.11)

    def test_record_324_loses_the_loop_and_shows_its_second_spell(self, lesson, real_data):
        real_data("stdb/324")
        ran = {lesson["METHODS"][name].__name__: s for name, s in lesson["real_results"].items()}
        assert {m.__name__ for m in lesson["METHODS"].values()} - set(ran) == {"loop_slope"}
        for name in ("st_level", "step_test", "moving_sd", "wavelet_hmm", "monitor"):
            assert ran[name].loc[1440:1520].max() > ran[name].loc[900:1300].max(), name


def printed(lesson):
    return "".join(text for _, text, _ in lesson.ran)


def cell(lesson, text):
    """The source of the first code cell that holds this text."""
    return next(cell.source for cell, *_ in lesson.ran if text in cell.source)


def test_ten_seconds_of_twelve_leads_are_described_and_not_compared(tmp_path):
    record = ecglib.simulate_patient("RCA", 1, control_s=10).control
    record.signal_uv[:, 5] = 0  # V6 has come off
    pd.DataFrame(record.signal_uv, columns=record.leads).to_csv(tmp_path / "mine.csv", index=False)
    settings = {"PATH": "mine.csv", "FS": 1000, "UNITS": "uV", "EXPORT": True}
    lesson = lesson_tests.Lesson(TestLesson.name, tmp_path, **settings)
    text = printed(lesson).partition("Record s0010_re")[0]
    assert text.count("need minutes") == 2 and "baseline (" not in text and not lesson["results"]
    assert "standard page" in text and "The loop is left out" in text
    for lead in lesson.explorers[2].controls["lead"].options:
        lesson.explorers[2].draw(lead)
    saved = {path.name for path in (tmp_path / "exports/run-1").iterdir()}
    assert saved == {"about.csv", "beats.csv", "medians.csv", "median-beats.png", "page.png"}
    medians = pd.read_csv(tmp_path / "exports/run-1/medians.csv", index_col="lead")
    assert len(medians) == 12 and medians.st_uv.isna().tolist() == [False] * 11 + [True]


@pytest.mark.filterwarnings("ignore::ecglib.InputWarning")
def test_a_recorders_filter_is_named_wherever_st_is_shown(tmp_path):
    lead = ecglib.simulate_patient("RCA", 1, control_s=150).control.lead("V5")[::4]
    pd.DataFrame({"V5 (.5 - 35 Hz)": lead}).to_csv(tmp_path / "mine.csv", index=False)
    settings = {"PATH": "mine.csv", "FS": 250, "UNITS": "uV", "EXPORT": True}
    lesson = lesson_tests.Lesson(TestLesson.name, tmp_path, **settings)
    titles = [line for line in printed(lesson).splitlines() if "Your file" in line]
    titles.append(lesson.explorers[3].draw(**lesson.explorers[3].values).get_suptitle())
    assert len(titles) >= 8 and all("ST IS DISTORTED" in title for title in titles)
    assert "ST (distorted)" in printed(lesson)
    assert "distorts the ST" in pd.read_csv(tmp_path / "exports/run-1/about.csv").warnings[0]


def test_a_missing_rate_and_unit_stop_the_run_with_a_question_and_no_traceback(own, tmp_path):
    np.savetxt(tmp_path / "bare.csv", own["record"].signal_uv)
    notebook = nbformat.from_dict(copy.deepcopy(own.notebook))
    notebook.cells[1].source = notebook.cells[1].source.replace("PATH = None", "PATH = 'bare.csv'")
    with pytest.raises(CellExecutionError):
        NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    (output,) = next(cell for cell in notebook.cells if "inspect(path" in cell.source).outputs
    assert output.output_type == "display_data"
    question = output.data["text/plain"]
    assert "rate in Hz with FS" in question and "Give UNITS as" in question and "=" not in question


def test_a_short_file_with_an_oddly_named_lead(tmp_path):
    signal = ecglib.simulate_patient("RCA", 1, control_s=10).control.signal_uv[:, [1, 4]]
    name = r"=<b>$\x$"
    pd.DataFrame(signal, columns=[name, "b"]).to_csv(tmp_path / "mine.csv", index=False)
    settings = {"PATH": "mine.csv", "FS": 1000, "UNITS": "uV"}
    lesson = lesson_tests.Lesson(TestLesson.name, tmp_path, EXPORT=True, **settings)
    assert "There is no range for =<b>" in printed(lesson)
    assert set(pd.read_csv(tmp_path / "exports/run-1/beats.csv").lead) == {"'" + name, "b"}


def test_the_second_patient_has_st_elevation_but_no_flip(real_data, tmp_path):
    real_data("stdb/326")
    path = str(ecglib.datasets.find_record("stdb/326"))
    lesson = lesson_tests.Lesson(TestLesson.name, tmp_path, PATH=path)
    marked = "ECG_2", (0, 300), (500, 600), "real"
    results = lesson["run_methods"](lesson["ready"], lesson["table"], *marked)
    st_uv, angle = (results[name].loc[500:600].median() for name in list(results)[:2])
    assert st_uv > 400 and angle > 150


def test_a_real_rabbit_needs_no_option(real_data, tmp_path):
    path = str(real_data("formats/animal/rabbit"))
    lesson = lesson_tests.Lesson(TestLesson.name, tmp_path, PATH=path)
    assert "RABBIT" in lesson["heart"] and lesson["table"].st_uv.notna().mean() > 0.9
    ran = {lesson["METHODS"][name].__name__ for name in lesson["results"]}
    assert ran >= {"st_level", "qrs_angle", "moving_sd", "wavelet_phase", "wavelet_hmm"}


@pytest.fixture(scope="module")
def own(tmp_path_factory):
    """The lesson, run on a short file given by PATH."""
    folder = tmp_path_factory.mktemp("own")
    record = ecglib.simulate_patient("RCA", 1, control_s=10).control
    table = pd.DataFrame({"time (s)": record.time_s, "V5 (uV)": record.lead("V5")})
    table.to_csv(folder / "mine.csv", index=False)
    return lesson_tests.Lesson(TestLesson.name, folder, PATH="mine.csv")


def test_exports_match_the_command_and_never_overwrite(own, capsys):
    own.run("export(); export()", own.names)
    first, second = sorted((own.folder / "exports").iterdir())
    assert {"beats.csv", "median-beats.png"} <= {path.name for path in second.iterdir()}
    assert main(["analyze", str(own.folder / "mine.csv")]) == 0
    from_shell = pd.read_csv(io.StringIO(capsys.readouterr().out))
    pd.testing.assert_frame_equal(pd.read_csv(first / "beats.csv"), from_shell)


def test_hum_is_reported_and_the_setting_removes_it(own):
    table = pd.read_csv(own.folder / "mine.csv")
    table["V5 (uV)"] += 100 * np.sin(2 * np.pi * 60 * table["time (s)"])
    table.to_csv(own.folder / "hum.csv", index=False)
    source = "\n".join(cell(own, text) for text in ("def ask", "inspect(path", "ready = prepare"))
    names = {**own.names, "PATH": "hum.csv"}
    with pytest.warns(ecglib.InputWarning, match="Mains hum"):
        assert "Set REMOVE_HUM = True" in own.run(source, names)
    names["REMOVE_HUM"] = True
    assert "REMOVE_HUM" not in own.run(source, names)
    slope = own["table"].up_slope.median()
    assert names["table"].up_slope.median() == pytest.approx(slope, rel=0.03)


@pytest.mark.parametrize("version", [7, 8])
def test_an_upload_survives_run_all_and_replaces_the_earlier_file(version, own, monkeypatch):
    file = {"name": "<b>.csv", "content": (own.folder / "mine.csv").read_bytes()}
    value = {file["name"]: file} if version == 7 else (file,)
    names = {**own.names, "upload": SimpleNamespace(value=value), "PATH": None}
    monkeypatch.setattr("ipywidgets.HBox", list)
    names["show"] = id
    source = "\n".join(cell(own, text) for text in ("def uploaded", "def ask", "inspect(path"))
    report = own.run(source, names)
    assert report.startswith("Your file <b>.csv") and names["record"].leads == ["V5"]
    assert "Arrived: &lt;b&gt;.csv" in names["arrival"].value
    assert "table" not in names and "results" not in names
