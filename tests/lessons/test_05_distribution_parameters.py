from types import SimpleNamespace
from unittest import mock

import lesson_tests
import numpy as np

from ecglib import Record


class TestLesson(lesson_tests.LessonTests):
    name = "05_distribution_parameters"
    wrong_answers = {
        "window_symmetry": lambda values: abs(np.mean(values) - np.median(values)),
        "ramp_sd": lambda slope, beats: np.std(slope * np.arange(beats), ddof=1),
        "causal_z": lambda values, warm_up: (values - values.mean()) / values.std(),
        "predictive_value": lambda se, sp, prevalence: se / (se + 1 - sp),
    }

    def test_an_example_with_a_dead_lead_is_passed_over(self, lesson):
        cohort, sound = lesson["cohort"], lesson["patient"]
        signal_uv = sound.control.signal_uv.copy()
        signal_uv[:, sound.control.leads.index("V4")] = np.nan
        dead = SimpleNamespace(
            control=Record(signal_uv, sound.control.fs, sound.control.leads),
            occlusion=sound.occlusion,
            deflation_s=sound.deflation_s,
        )
        cell = next(c.source for c in lesson.notebook.cells if "for PATIENT in" in c.source)
        names = {"COHORT": "simulated"}
        with mock.patch.object(type(cohort), "load", side_effect=[dead, sound]):
            lesson.run(cell, names)
        assert names["patient"] is sound and names["PATIENT"] != lesson["PATIENT"]

    def test_no_patient_is_on_both_sides_of_the_split(self, lesson):
        train, test = (set(lesson[side].index.get_level_values(0)) for side in ("train", "test"))
        assert not train & test and train | test == set(lesson["patients"])
        assert len(test) == np.ceil(0.3 * len(lesson["patients"]))

    def test_the_test_patients_have_no_say_in_the_features(self, lesson):
        table = lesson["means"][lesson["SCOPE"]].copy()
        table.loc[lesson["test"].index] = 1e6 * np.tile([[1], [0]], (len(lesson["test"]) // 2, 1))
        assert lesson["split"](table, seed=0)[2] == lesson["chosen"]

    def test_only_the_joint_z_score_knows_the_future(self, lesson):
        def correlation(scope):
            resting = lesson["means"][scope].xs(0, level=1)["STE_III", "std"]
            return lesson["coming_uv"].corr(resting, method="spearman")

        assert correlation("joint") < -0.6 and abs(correlation("baseline")) < 0.35

    def test_a_drift_raises_the_sd_and_is_then_forgotten(self, lesson):
        rest, drifting = (
            lesson["distribution_parameters"](lesson["cases"][name])["std"]
            for name in ("Rest", "Rest plus a drift")
        )
        assert drifting.loc[130:170].mean() > 2 * rest.loc[130:170].mean()
        np.testing.assert_allclose(drifting.loc[230:], rest.loc[230:], atol=1e-9)

    def test_in_e0103_the_sd_peaks_as_each_episode_ends(self, lesson, real_data):
        real_data("edb/e0103")
        sd = lesson["real"]["III", "std"]
        quiet = sd.loc[1150:1450].median()
        for start_s, stop_s in lesson["EPISODES_S"]:
            climb = sd.loc[start_s - 40 : start_s + 60].max()
            assert 3 * quiet < climb < sd.loc[stop_s - 20 : stop_s + 50].max()
        assert sd.loc[180:330].max() > 3 * quiet
