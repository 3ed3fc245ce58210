import lesson_tests
import numpy as np
import pytest
from scipy.stats import binom

from ecglib.methods.wavelet_hmm import cwt
from ecglib.simulate import simulate_rabbits


def every_path(transition, emission, string):
    alpha = np.eye(len(transition))[0] * emission[:, string[0]]
    for symbol in string[1:]:
        alpha = alpha @ transition * emission[:, symbol]
    return alpha.sum()


def solution(lesson, name):
    names = dict(lesson.names)
    lesson.run(next(code for found, *_, code in lesson.exercises() if found == name), names)
    return names[name]


class TestLesson(lesson_tests.LessonTests):
    name = "06_wavelet_hmm"
    wrong_answers = {
        "scale_in_samples": lambda hz, fs: 3 / (2 * np.pi * hz),
        "phase_delay_ms": lambda before, after, hz: (
            (np.angle(after) - np.angle(before)) / (2 * np.pi) * 1000 / hz
        ),
        "best_path_probability": every_path,
        "luck": lambda right, records, leads: leads * binom.sf(right - 1, records, 0.5),
    }

    def test_the_window_moves_the_delay_at_5_hz_but_not_at_40(self, lesson):
        def swing_ms(hz):
            beats, delay_ms = lesson["means"][:, 0, 0], lesson["delay_ms"]
            return [np.ptp([delay_ms(beat, end, hz) for end in (30, 70, 160)]) for beat in beats]

        assert np.median(swing_ms(5)) > 33 and np.median(swing_ms(40)) < 1

    def test_the_spacing_is_about_half_a_period(self, lesson):
        assert all(85 < spacing.mean() < 110 for spacing in lesson["spacings"])

    def test_shuffled_labels_score_near_chance_only_on_left_out_hearts(self, lesson):
        assert lesson["chance"][lesson["left_out"]] == pytest.approx(0.5, abs=0.08)
        assert lesson["chance"][lesson["on_training"]] > 0.6

    def test_leaving_a_heart_out_lowers_the_scores(self, lesson):
        results = lesson["results"]
        assert results["left-out hearts"].run.mean() < results["training hearts"].run.mean()

    def test_the_models_learn_within_a_heart_and_from_severer_ischemia(self, lesson):
        assert lesson["is_right"](lesson["own_scores"]).mean() > 0.75
        left_out = lesson["results"]["left-out hearts"]
        assert (left_out.low < 50).mean() > 0.5
        severe = [lesson["mean_beat"](h.ischemic) for h in simulate_rabbits(0, severity=2)]
        spectra = lesson["spectra"].copy()
        spectra[:, 1] = np.abs(cwt(severe, 500, lesson["BAND_HZ"]))[..., lesson["QRS"]]
        right = np.mean([lesson["left_out"](spectra[:, :, lead]) for lead in range(3)])
        assert 100 * right > left_out.run.mean() + 5

    def test_the_phase_exercise_has_the_sign_of_the_transform(self, lesson):
        before, after = (cwt(np.roll(np.pad(lesson["x"], 50), n), 500, 20)[0, 100] for n in (0, 1))
        assert solution(lesson, "phase_delay_ms")(before, after, 20) > 0

    def test_the_odds_quoted_in_the_text(self, lesson):
        luck = solution(lesson, "luck")
        assert luck(14, 22, 3) > 1 / 3 and round(1 / luck(19, 22, 3), -2) == 800
        assert round(lesson["percent"](10)["low"]) == 59

    def test_e0103_is_as_the_text_says(self, lesson, real_data):
        real_data("edb/e0103")
        time_s, ratio, test = lesson["time_s"], lesson["ratio"], lesson["test"]
        for span_s in lesson["EPISODES_S"][2:]:
            assert (ratio[lesson["within"](time_s, [span_s])] > 0).mean() > 0.75
        assert (ratio[test & lesson["quiet"]] < 0).all()
        errors_s = time_s[test & ((ratio > 0) != lesson["episode"])]
        from_edge_s = np.abs(errors_s[:, None] - lesson["EPISODES_S"].ravel()).min(axis=1)
        assert (from_edge_s < 40).mean() > 0.5
        assert ratio[test & lesson["quiet"]].mean() + 5 < np.median(ratio[time_s > 3300]) < 0
