import re
from copy import copy

import lesson_tests
import numpy as np
import pandas as pd
import pytest

from ecglib.methods.wavelet_hmm import cwt, fit_hmm_pair


class TestLesson(lesson_tests.LessonTests):
    name = "07_head_to_head"
    wrong_answers = {
        "alarms_per_hour": lambda rings_s, duration_s: (
            np.sum(np.diff(rings_s, prepend=-99) >= 60) * 3600 / duration_s
        ),
        "predictive_value": lambda se, false, episodes: se * episodes / (se * episodes + false),
        "highest_rate": lambda hours: -np.log(0.95) / hours,
        "is_causal": lambda smooth, x: np.allclose(smooth(x[:-1]), smooth(x)[:-1]),
    }

    @pytest.mark.parametrize("method", ["Distribution", "Wavelet + HMM", "ST rule"])
    def test_a_hidden_fold_sets_neither_its_threshold_nor_its_model(self, lesson, method):
        views, hidden = [copy(view) for view in lesson["views"][method]], lesson["folds"] == 0
        witness, *others = np.flatnonzero(hidden)
        for i in others:
            views[i].control = views[i].occlusion
        before = lesson["results"][method]
        after = lesson["cross_validate"](views, lesson["METHODS"][method][1])
        assert after.threshold[hidden].tolist() == before.threshold[hidden].tolist()
        pd.testing.assert_series_equal(after.trace.iloc[witness], before.trace.iloc[witness])
        assert after.threshold[~hidden].tolist() != before.threshold[~hidden].tolist()

    def test_the_stored_scoreboard_is_what_the_code_gives(self, lesson):
        """Too fine for nbval: another CPU may tip a patient or two over a threshold."""
        cell = next(c for c in lesson.notebook.cells if "show(scoreboard(overall))" in c.source)
        stored = re.findall(r"<td>([\d.]+) \(", cell.outputs[-1].data["text/html"])
        now = np.array([numbers[0] for numbers in lesson["overall"].values()])
        gap = np.abs(np.array(stored, float).reshape(now.shape) - now)
        assert (gap <= [4.5, 4.5, 0.02, 5, 0.8]).all(), gap

    def test_no_score_is_stamped_before_its_beats(self, lesson):
        for name, (describe, _) in lesson["METHODS"].items():
            assert not lesson["looks_ahead"](describe), name

    def test_the_project_refuses_a_detector_that_looks_ahead(self, lesson):
        def centred(trends, rest):
            return trends["st_uv.III"].rolling(21, center=True, min_periods=1).mean()

        assert lesson.run("enter(centred)", lesson.names | {"centred": centred}).startswith("Not")

    def test_the_projects_solution_beats_the_starter(self, lesson):
        text = lesson_tests.tagged(lesson.notebook, "solution")[-1].source
        names = dict(lesson.names)
        lesson.run(text.split("```python\n")[1].split("```")[0], names)
        hits = []
        for detector in (lesson["my_detector"], names["my_detector"]):
            assert not lesson["looks_ahead"](detector)
            views = [lesson["described"](detector, p) for p in lesson["cases"].values()]
            hits.append(lesson["cross_validate"](views).hit.mean())
        assert hits[1] > hits[0]

    def test_the_short_cuts_agree_with_lesson_06(self, lesson):
        waves = np.random.default_rng(0).normal(size=(12, 61))
        spectra = np.abs(cwt(waves, 250, [15, 25, 40, 60]))[..., 15:46]
        np.testing.assert_allclose(np.abs(waves @ lesson["WAVELETS"]), spectra.reshape(12, -1))
        pair = fit_hmm_pair(spectra[:6], spectra[6:])
        ill, well = (
            lesson["log_likelihood"](hmm, pair.encode(spectra))
            for hmm in (pair.ischemic, pair.control)
        )
        np.testing.assert_allclose(ill - well, pair.score(spectra))

    def test_the_monitor_breaks_as_the_text_says(self, lesson):
        def title(*settings):
            return lesson["draw_monitor"](*settings).get_suptitle()

        assert "0 before the rise, 1 after" in title(1, 25, 0.15)
        assert "0 before" not in title(1, 10, 0.5)
        assert "0 before the rise, 0 after" in title(30, 25, 0.15)

    def test_the_stresses_act_as_the_text_says(self, lesson):
        def false(label, method):
            name, threshold = lesson["thresholds"][method]
            return np.sum(lesson["stressed"][label][name][:, 0] > threshold)

        def total(method, *labels):
            return sum(false(label, method) for label in labels)

        mild = ["5° turn", "100 µV burst", "+10 bpm", "250 Hz"]
        assert max(lesson["METHODS"], key=lambda name: total(name, *mild)) == "Angles + GLRT"
        assert false("20° turn", "Monitor") >= 5
        assert false("100 µV burst", "ST rule") > false("500 µV burst", "ST rule")
        assert false("100 µV burst", "ST rule") > false("100 µV burst", "Monitor")
        assert false("+40 bpm", "Monitor") > false("no stress", "Monitor")
        assert false("125 Hz", "Angles + GLRT") > false("no stress", "Angles + GLRT") + 1
        assert total("ST rule at 100 µV", *lesson["stressed"]) < total(
            "ST rule", *lesson["stressed"]
        )
        for name in ("Loop slopes", "ST rule"):
            assert not np.isfinite(lesson["stressed"]["II alone"][name]).any()

    def test_e0103_rings_as_the_text_says(self, lesson, real_data):
        real_data("edb/e0103")
        alarms_s, real = lesson["real_alarms_s"], lesson["real"].set_index("time_s")
        starts_s, stops_s = np.transpose(lesson["EPISODES_S"])
        assert all(np.abs(alarms_s - start_s).min() < 40 for start_s in starts_s)
        assert alarms_s[0] < starts_s[0] - 300
        assert starts_s[-1] - 10 < alarms_s[-1] < starts_s[-1]
        level_uv = real["st_uv.MLIII"]
        rise_uv = (
            level_uv.loc[alarms_s[0] : alarms_s[0] + 50].median() - level_uv.loc[:150].median()
        )
        assert 30 < rise_uv < 100
        assert any(0 < start_s - t < 40 for t in alarms_s for start_s in starts_s)
        assert any(0 < t - stop_s < 120 for t in alarms_s for stop_s in stops_s)
