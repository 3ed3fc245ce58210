import lesson_tests
import numpy as np
import pytest

from ecglib.methods.loops import loop_slopes, pca_loop


def flatness_without_squares(loop):
    values = np.linalg.svd(loop, compute_uv=False)
    return values[:2].sum() / values.sum()


def tip_by_projection(loop, reference, max_deg):
    along = loop @ reference / np.linalg.norm(reference)
    inside = along >= np.cos(np.radians(max_deg)) * np.linalg.norm(loop, axis=1)
    return np.argmax(np.where(inside, along, 0))


class TestLesson(lesson_tests.LessonTests):
    name = "03_loop_slopes"
    wrong_answers = {
        "lead_along": lambda loop, direction: loop @ direction,
        "flatness": flatness_without_squares,
        "fitted_change": lambda time_s, values, now_s: now_s * np.polyfit(time_s, values, 1)[0],
        "tip_near": tip_by_projection,
    }

    def test_one_beat_trains_pca_and_the_gap_between_beats_does_not(self, lesson):
        def error(start_s, length_s):
            eight, start_s = lesson["eight"], lesson["origin_s"] + start_s
            loop = pca_loop(eight, training=eight.crop(start_s, start_s + length_s))
            slopes = loop_slopes(loop, lesson["onsets"]).down_slope
            return (slopes / lesson["whole"] - 1).abs().median()

        assert error(-0.3, 1) < 0.05 and error(-0.3, 0.1) > 0.15

    def test_normalisation_lowers_sigma_and_leaves_delta(self, lesson):
        deltas, sigmas = [], []
        for tables in (lesson["raw"], lesson["normalised"]):
            deltas.append(np.ptp(lesson["fitted_line"](tables["occlusion"], "VCG", "down_slope")))
            sigmas.append(tables["control"].query("lead == 'VCG'").down_slope.std())
        assert deltas[1] == pytest.approx(deltas[0], rel=0.03) and sigmas[1] < 0.9 * sigmas[0]

    def test_normalisation_adds_noise_where_r_is_small(self, lesson):
        raw, normalised = (
            lesson[name]["control"].groupby("lead").down_slope.std()[["V1", "III"]]
            for name in ("raw", "normalised")
        )
        assert (normalised > raw).all()

    def test_equal_lobes_inflate_sigma(self, lesson):
        sigmas = lesson["jumpy"].std(axis=1)
        assert sigmas[lesson["heights_uv"] == 1000] > 5 * max(sigmas[0], sigmas[-1])

    def test_rescaling_moves_the_factors_but_not_the_gain(self, lesson):
        plain, scaled = (lesson["log_factors"]("up_slope", "PCA", on) for on in (False, True))
        assert np.allclose(plain[:, 2], scaled[:, 2])
        assert abs(plain[:, 0].mean() - scaled[:, 0].mean()) > np.log(1.5)

    def test_each_ptb_patient_has_another_poor_axis(self, lesson, real_data):
        real_data("ptbdb/patient165/s0322lre")
        real_data("ptbdb/patient001/s0010_re")
        first, second = lesson["frank_r"].values()
        assert min(first[0], second[0]) > 0.9 > max(first.min(), second.min())
        assert first.argmin() != second.argmin()

    def test_record_324_is_as_the_text_says(self, lesson, real_data):
        real_data("stdb/324")
        plain, projected = lesson["real_ratio"].values()
        assert plain.down_slope > projected.down_slope > projected.up_slope
        assert plain.down_slope > plain.up_slope
        slopes = [lesson[name].set_index("time_s").down_slope for name in ("real", "real_loop")]
        assert slopes[1].loc[0:450].std() > slopes[0].loc[0:450].std()
        for slope in slopes:
            spells = [slope.loc[630:690].mean(), slope.loc[1460:1510].mean()]
            assert min(spells) > 0.85 * slope.loc[0:450].mean()
