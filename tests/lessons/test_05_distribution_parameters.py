import lesson_tests
import numpy as np
import pytest

from ecglib import distribution_parameters
from ecglib.evaluation import auc
from ecglib.methods.distribution_features import beat_features


def alarm_that_looks_ahead(record):
    sd = distribution_parameters(beat_features(record).set_index("time_s").STE_V4)["std"]
    return sd.index[sd > 4 * sd.quantile(0.1)][0]


class TestLesson(lesson_tests.LessonTests):
    name = "05_distribution_parameters"
    wrong_answers = {
        "climb_uv_per_s": lambda st_uv: distribution_parameters(st_uv)["std"].max() / 80**0.5,
        "first_alarm_s": alarm_that_looks_ahead,
        "specificity_needed": lambda ppv, se, prevalence: 1 - se * (1 - ppv) / ppv,
    }

    def test_the_steps_by_hand_agree_with_the_library(self, lesson):
        assert lesson["mean_sd"] == pytest.approx(lesson["in_table"], rel=0.01)
        by_hand = auc(lesson["score"][::2], lesson["score"][1::2])
        assert by_hand == pytest.approx(auc(*lesson["scores"]["both"].T), abs=0.03)

    def test_the_loops_have_equal_axes(self, lesson):
        assert {ax.get_aspect() for ax in lesson["draw_loops"](lesson["late_beat"]).axes} == {1}

    def test_the_ratio_bursts_where_the_loop_reverses_and_survives_the_median(self, lesson):
        smooth = lesson["running_median"](lesson["occlusion"].T_PA_SP)
        recovery = smooth.loc[lesson["patient"].deflation_s :]
        assert recovery.max() > 3 * smooth.median()
        around = lesson["turning"].loc[recovery.idxmax() - 25 : recovery.idxmax() + 10]
        assert around.head(5).median() * around.tail(5).median() < 0

    def test_the_sham_exposes_the_leak_and_clears_the_default(self, lesson):
        sham, areas = lesson["sham"], lesson["areas"]
        assert abs(sham["others"].mean() - 0.5) < 0.08 and sham["own"].mean() > 0.7
        assert areas["own"].mean() > areas["others"].mean() + 0.05 > 0.75
        for scope in ("joint", "separate"):
            assert abs(sham[scope].mean() - 0.5) < 3 * 0.4 / 79**0.5  # three SDs of chance
        assert sham["joint, added leakage"].mean() > 0.9
        assert areas["separate"].mean() > areas["others"].mean() + 0.05

    def test_the_sd_rises_and_the_kurtosis_falls(self, lesson):
        significant, rises = lesson["ours"] < 0.05, lesson["rises"]
        assert (significant & rises)[["std", "symmetry"]].sum().min() >= 5
        assert significant["kurtosis"].sum() >= 3 and not rises["kurtosis"].any()
        assert significant["skewness"].sum() <= 1

    def test_only_the_joint_z_score_knows_the_future(self, lesson):
        def correlation(scope):
            resting = lesson["means"][scope].xs(0, level=1)["STE_III", "std"]
            return lesson["coming_uv"].corr(resting, method="spearman")

        assert correlation("joint") < -0.6 and abs(correlation("others")) < 0.35

    def test_counting_the_recovery_raises_the_auc(self, lesson):
        variants = lesson["variants"]
        assert variants["boosting, whole recording"].mean() > variants["gradient boosting"].mean()

    def test_a_drift_raises_the_sd_and_is_then_forgotten(self, lesson):
        rest, drifting = (
            distribution_parameters(lesson["levels"][name])["std"]
            for name in ("Rest", "Rest plus a drift")
        )
        assert drifting.loc[130:170].mean() > 2 * rest.loc[130:170].mean()
        np.testing.assert_allclose(drifting.loc[230:], rest.loc[230:], atol=1e-9)

    def test_in_e0103_the_sd_peaks_as_each_episode_ends(self, lesson, real_data):
        real_data("edb/e0103")
        sd = lesson["real"]["std"]
        quiet = sd.loc[1150:1450].median()
        for start_s, stop_s in lesson["EPISODES_S"]:
            climb = sd.loc[start_s - 40 : start_s + 60].max()
            assert 3 * quiet < climb < sd.loc[stop_s - 20 : stop_s + 50].max()
