import lesson_tests
import numpy as np
from scipy import stats
from scipy.signal import find_peaks


class TestLesson(lesson_tests.LessonTests):
    name = "04_laplacian_glrt"
    wrong_answers = {
        "se_sp": lambda low, high, limit: (np.mean(high >= limit), np.mean(low < limit)),
        "auc_by_pairs": lambda low, high: np.mean(high[:, None] > low),
        "smallest_step": lambda sigma, delta, d, t: d * sigma * (1 + delta) / 2**0.5 / (d - t / 2),
        "false_alarms_per_day": lambda specificity, minutes: specificity * 1440 / minutes,
    }

    def test_the_example_patient_is_detected_while_occluded(self, lesson):
        patient, statistic = lesson["patient"], lesson["fit"].statistic
        assert patient.inflation_s < lesson["peak_s"] < patient.deflation_s
        assert statistic[lesson["ends_s"] == lesson["peak_s"]] > 8 * lesson["sigma"] * 70

    def test_no_scored_window_ends_outside_the_occlusion(self, lesson):
        assert len(lesson["scores"]) == 12
        for group in lesson["groups"].values():
            assert all((since_s[69:] >= 0).all() for since_s in group.since_s)
        for p in lesson["run"]:
            assert lesson["occluded"][p.patient].time_s.max() <= p.deflation_s

    def test_tuning_flatters_and_delta_matters_more_than_the_transition(self, lesson):
        assert lesson["honest"]["fall in Se + Sp"].mean() > 0
        for score in lesson["scores"].values():
            merit = lesson["merit"](score)
            assert np.ptp(merit.max(axis=1)) < np.ptp(merit.max(axis=0))

    def test_an_early_or_slow_fall_fades(self, lesson):
        peak = lesson["peak_for_fall"]
        assert max(peak(10, 20), peak(900, 600)) < peak(35, 20) / 5

    def test_record_324_is_heavy_tailed_and_gives_four_peaks(self, lesson, real_data):
        real_data("stdb/324")
        rest = lesson["resting"]["Record 324, first 8 minutes"]
        assert stats.laplace.nnlf(stats.laplace.fit(rest), rest) < stats.norm.nnlf(
            stats.norm.fit(rest), rest
        )
        output = lesson["output_324"]
        peaks_s = output.index[find_peaks(output, height=20, distance=40)[0]]
        assert np.histogram(peaks_s, [0, 550, 800, 1400, 1600, 2000])[0].tolist() == [0, 2, 0, 2, 0]

    def test_e0103_has_four_marked_episodes_and_an_unmarked_one(self, lesson, real_data):
        real_data("edb/e0103")
        output = lesson["output_e0103"]
        elsewhere = output.drop(output.loc[180:350].index)
        for start_s, stop_s in lesson["EPISODES_S"]:
            onset = output.loc[start_s : start_s + 60].max()
            assert 0.6 < onset < output.loc[stop_s : stop_s + 70].max()
            elsewhere = elsewhere.drop(output.loc[start_s - 60 : stop_s + 90].index)
        assert output.loc[180:350].max() > 0.6 > elsewhere.max()
