import lesson_tests
import numpy as np
import pytest

from ecglib.methods.monitor import alarm_times
from ecglib.papers import episodes

NAME = "09_beyond_the_balloon"


def ever_far(st_uv):
    return bool(((st_uv - st_uv.loc[:30].median()).abs() >= 100).any())


class TestLesson(lesson_tests.LessonTests):
    name = NAME
    wrong_answers = {
        "has_episode": ever_far,
        "slowest_seen": lambda st_uv, rises_s: min(rises_s),
        "lucky_sensitivity": lambda rate, lengths_s: 1 - np.exp(-rate * np.mean(lengths_s) / 3600),
    }

    @pytest.fixture
    def board(self, lesson, real_data):
        real_data("qtdb/sele0104")
        return lesson["board"].set_index(["measure", "method"]).sort_index()

    def test_the_scoreboard_reads_as_the_text_says(self, lesson, board):
        assert (len(lesson["scored"]), len(lesson["run"])) == (14, 43)
        found, false = (board.loc[m, "value"] for m in ("Sensitivity (%)", "False alarms per hour"))
        angles, qrs = ["Angle φD", "Angle φU"], ["Up slope", "Down slope", "R height", "HMM"]
        assert sorted(false.nlargest(2).index) == angles
        assert (found[angles] < 35).all() and (board.loc["AUC", "low"][angles] < 0.6).all()
        assert found["Plain ST"] == found["Monitor"] == 100
        assert false["Monitor"] < false["Plain ST"]
        area = board.loc["AUC", "value"]
        assert area["Angle φU"] < area["Steady φU"] < area["ST level"]
        assert (area[qrs] > 0.8).all() and found[qrs].mean() < 50

    def test_much_of_the_monitors_gain_is_its_alarm_rule(self, lesson, board):
        def false(method, rule):
            count = 0
            for name, table in lesson["tables"].items():
                marks = lesson["marks"][lesson["marks"].record == name]
                count += len(episodes.judge(rule(table, method), marks, 900)[1])
            return count

        def monitors_rule(table, method):
            score = table.set_index("time_s")[method]
            return alarm_times(score, threshold=episodes.THRESHOLDS[method])

        plain, monitor = (false(method, episodes.find_alarms) for method in ("Plain ST", "Monitor"))
        assert plain - false("Plain ST", monitors_rule) > (plain - monitor) / 3

    def test_the_angles_lose_for_the_reasons_given(self, lesson, board):
        leads = lesson["leads"]
        assert leads.crossed.mean() < 0.1 < 0.3 < np.mean(leads.move_uv > 100)
        assert np.mean(leads.flipped > 0.05) > 0.25 > np.mean(leads.steady_flipped > 0.05)
        one, next_one, _ = (beat.phi_u for _, beat in lesson["panels"].values())
        assert abs(one - next_one) > 150

    def test_luck_does_about_as_well_as_the_angle(self, lesson, board):
        angle = board.xs("Angle φU", level="method")
        hours = np.array([stop_s - start_s + 60 for _, start_s, stop_s in lesson["scored"]]) / 3600
        luck = 100 * np.mean(1 - np.exp(-angle.value["False alarms per hour"] * hours))
        assert angle.low["Sensitivity (%)"] < luck < angle.high["Sensitivity (%)"]

    def test_a_low_rate_blunts_the_slope(self, lesson, real_data):
        real_data("ptbdb/patient165/s0322lre")
        fast, slow = lesson["by_rate"]["1000 Hz"], lesson["by_rate"]["250 Hz"]
        assert fast["Down slope (µV/ms)"] < slow["Down slope (µV/ms)"] < 0
        assert slow["R height (µV)"] == pytest.approx(fast["R height (µV)"], rel=0.05)


def test_with_no_data_the_results_are_real_and_only_the_code_runs_on_stand_ins(
    tmp_path, monkeypatch
):
    monkeypatch.setenv("ECGLIB_DATA", str(tmp_path))
    lesson = lesson_tests.Lesson(NAME, tmp_path)
    assert lesson["DATA"].startswith("simulated") and lesson["delays_s"][0] > 0
    drawn = [cell for cell, _, labels in lesson.ran if labels]
    assert [lesson_tests.stored_name(cell) for cell in drawn] == ["09-beats-explorer"]
    assert any("14 scored episodes" in printed for _, printed, _ in lesson.ran)
