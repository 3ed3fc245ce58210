import lesson_tests
import numpy as np

from ecglib.papers import compare_detectors


def first_far_from_the_median(st_uv):
    far = (st_uv.rolling(11).median() - st_uv.median()).abs() > 50
    return min(st_uv.index[far], default=np.inf)


class TestLesson(lesson_tests.LessonTests):
    name = "07_head_to_head"
    wrong_answers = {
        "first_alarm": first_far_from_the_median,
        "is_causal": lambda f, x: np.allclose(f(x.iloc[:-1]), f(x).iloc[:-1], equal_nan=True),
        "predictive_value": lambda se, false, episodes: se * episodes / (se * episodes + false),
        "highest_rate": lambda hours: -np.log(0.95) / hours,
    }

    def test_the_monitor_by_hand_agrees_with_the_library(self, lesson):
        assert lesson["my_alarms_s"] == lesson["alarms_s"].tolist() != []

    def test_the_scoreboard_reads_as_the_text_says(self, lesson):
        board = lesson["board"].pivot(index="method", columns="measure", values="value")
        assert board["Specificity (%)"].between(80, 97).all()
        assert board["AUC"]["Wavelet + HMM"] > board["AUC"]["HMM, no reference"] + 0.04
        delay_s = board["Delay (s)"][lesson["METHODS"]]
        assert (delay_s.idxmin(), delay_s.idxmax()) == ("ST rule", "Angles + GLRT")

    def test_the_projects_solution_beats_the_starter(self, lesson):
        text = lesson_tests.tagged(lesson.notebook, "solution")[-1].source
        names = dict(lesson.names)
        lesson.run(text.split("```python\n")[1].split("```")[0], names)
        better = compare_detectors({"My detector": names["my_detector"]}, lesson["cohort"])
        cells = (table.loc["My detector", "Sensitivity (%)"] for table in (better, lesson["mine"]))
        solution, starter = (int(cell.split()[0]) for cell in cells)
        assert solution > starter

    def test_the_project_shows_the_course_methods_as_step_4_does(self, lesson):
        step_4 = lesson["head_to_head"].readable(lesson["board"]).loc[lesson["METHODS"]]
        assert lesson["mine"].loc[step_4.index, step_4.columns].equals(step_4)

    def test_the_monitor_breaks_as_the_text_says(self, lesson):
        def title(*settings):
            return lesson["draw_monitor"](*settings).get_suptitle()

        assert "0 before the rise, 1 after" in title(1, 25, 0.15)
        assert "0 before" not in title(1, 10, 0.5)
        assert "0 before the rise, 0 after" in title(30, 25, 0.15)

    def test_the_stresses_act_as_the_text_says(self, lesson):
        alarms = lesson["stressed"].pivot_table("alarm", "method", "stress", aggfunc="sum")
        more = alarms.sub(alarms["no stress"], axis=0)
        assert more["10° turn"]["Angles + GLRT"] >= 3
        assert more["100 µV burst"]["ST rule"] > more["100 µV burst"]["Monitor"]
        assert more["+40 bpm"]["Monitor"] >= 2
        assert more["125 Hz"]["Angles + GLRT"] > more["125 Hz"]["Monitor"]
        assert lesson["threshold_uv"] < 100

    def test_e0103_alarms_are_as_the_text_says(self, lesson, real_data):
        real_data("edb/e0103")
        alarms_s, real = lesson["real_alarms_s"], lesson["real"].set_index("time_s")
        starts_s, stops_s = np.transpose(lesson["EPISODES_S"])
        assert all(np.abs(alarms_s - start_s).min() < 40 for start_s in starts_s)
        assert alarms_s[0] < starts_s[0] - 300
        level_uv = real["st_uv.MLIII"]
        rise_uv = (
            level_uv.loc[alarms_s[0] : alarms_s[0] + 50].median() - level_uv.loc[:150].median()
        )
        assert 30 < rise_uv < 100
        assert any(0 < start_s - t < 40 for t in alarms_s for start_s in starts_s)
        assert any(0 < t - stop_s < 120 for t in alarms_s for stop_s in stops_s)
