"""Each method keeps the invariances that its equations imply."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from ecglib import Record, distribution_parameters, glrt, laplacian_sigma, to_1hz
from ecglib.evaluation import auc, delong_test
from ecglib.methods.angles import fit_triangles, normalize_amplitude, qrs_angles
from ecglib.methods.change import relative_change
from ecglib.methods.distribution_features import loop_area, loop_perimeter
from ecglib.methods.glrt import step_template
from ecglib.methods.glrt_sweep import peak_statistics
from ecglib.methods.loops import INDEPENDENT_LEADS, loop_slopes, pca_loop
from ecglib.methods.wavelet_hmm import cwt, fit_hmm_pair, phase_shift
from ecglib.preprocess import wavelet_transform

# Noise from a seed has no exact ties, at which rounding could decide between two right answers.
generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
gains = st.floats(0.01, 100)
signs = st.sampled_from([1, -1])
offsets = st.floats(-1000, 1000)
slopes = st.floats(-300, 300)
rates = st.sampled_from([250, 360, 500, 1000])
rotations = st.tuples(*[st.floats(-np.pi, np.pi)] * 3).map(
    lambda angles: Rotation.from_euler("xyz", angles).as_matrix()
)
scores = st.lists(st.integers(-10, 10), min_size=2, max_size=20).map(np.array)  # with many ties
# Entry i is where a strictly rising function takes the score i - 10.
rising_maps = st.lists(st.floats(0.01, 1e3), min_size=21, max_size=21).map(np.cumsum)


def close(actual, expected):
    assert np.isfinite(np.asarray(expected)).any()
    assert_allclose(actual, expected, rtol=1e-6, atol=1e-6)


def qrs(rng, fs, leads=1):
    """0.3 s of noisy leads, with Q, R and S at 120, 150 and 180 ms."""
    time_ms = np.arange(round(0.3 * fs))[:, None] * 1000 / fs
    waves = np.exp(-0.5 * ((time_ms - [120, 150, 180]) / 9) ** 2)
    heights_uv = rng.uniform([-200, 700, -600], [-50, 1500, -100], (leads, 3))
    return waves @ heights_uv.T + rng.normal(0, 5, (len(time_ms), leads))


def noisy_step(rng):
    return rng.laplace(size=90) + rng.uniform(-20, 20) * (np.arange(90) > rng.integers(90))


# Slopes and angles


@given(slopes, slopes, slopes, gains)
def test_the_angles_sum_to_180_and_the_apex_ignores_the_chord(up, down, chord, scale):
    phi_r, phi_u, phi_d = qrs_angles(up, down, chord, scale=scale)
    close(phi_r + phi_u + phi_d, 180)
    close(phi_r, qrs_angles(scale * up, scale * down, 0)[0])


@given(slopes, slopes, slopes)
def test_reversing_time_swaps_the_two_base_angles(up, down, chord):
    phi_r, phi_u, phi_d = qrs_angles(up, down, chord)
    close(qrs_angles(-down, -up, -chord), (phi_r, phi_d, phi_u))


@pytest.mark.parametrize("steady", [False, True])
@given(rng=generators, fs=rates, gain=gains, offset=offsets, delay=st.integers(0, 50))
def test_slopes_follow_the_gain_and_ignore_offset_and_delay(steady, rng, fs, gain, offset, delay):
    wave, marks = qrs(rng, fs)[:, 0], np.round(np.array([[0.12], [0.15], [0.18]]) * fs)
    sides = fit_triangles(wave, fs, *marks, steady=steady)
    changed = gain * np.pad(wave, (delay, 0)) + offset
    moved = fit_triangles(changed, fs, *(marks + delay), steady=steady)
    close(moved.filter(like="_slope"), gain * sides.filter(like="_slope"))
    close(moved[["n_u", "n_d"]], sides[["n_u", "n_d"]] + delay)


@given(generators)
def test_normalisation_undoes_any_gain_that_changes_from_beat_to_beat(rng):
    def normalised(gain):
        up, down, chord = 60 * gain, -90 * gain, -0.5 * gain
        phi_r, phi_u, phi_d = qrs_angles(up, down, chord)
        table = pd.DataFrame({"time_s": np.arange(9.0), "lead": "V3", "r_uv": 1000 * gain})
        table = table.assign(up_slope=up, down_slope=down)
        table = table.assign(phi_r_deg=phi_r, phi_u_deg=phi_u, phi_d_deg=phi_d)
        return normalize_amplitude(table, window_s=20).drop(columns=["lead", "r_uv"])

    gain = rng.uniform(0.5, 2, 9)
    close(normalised(gain), normalised(np.full(9, np.median(gain))))


@pytest.mark.parametrize("method", ["reference", "fit"])
@given(rng=generators, gain=gains, offset=offsets, start_s=st.integers(0, 1000))
def test_relative_change_ignores_unit_offset_and_start_time(method, rng, gain, offset, start_s):
    time_s, (during, rest) = np.arange(0.25, 40, 0.5), rng.normal(size=(2, 80))

    def change(during, rest, start_s):
        table = pd.DataFrame({"time_s": start_s + time_s, "lead": "V3", "x": during})
        control = table.assign(x=rest)
        return relative_change(table, control, "x", start_s, start_s + 40, method=method)

    close(change(gain * during + offset, gain * rest - offset, start_s), change(during, rest, 0))


# The GLRT


@pytest.mark.parametrize("exact", [False, True])
@given(rng=generators, gain=gains, sign=signs, offset=offsets, half=st.integers(1, 15))
def test_the_glrt_ignores_offset_sign_and_a_common_scale(exact, rng, gain, sign, offset, half):
    series, control = noisy_step(rng), rng.laplace(size=50)
    fit = glrt(series, laplacian_sigma(control), 30, 2 * half, exact=exact)
    series, control = sign * gain * series + offset, sign * gain * control + offset
    close(
        glrt(series, laplacian_sigma(control), 30, 2 * half, exact=exact).statistic, fit.statistic
    )


@given(generators, st.integers(1, 15), offsets)
def test_no_step_fits_better_than_the_exact_one(rng, half, step):
    series, template = noisy_step(rng), step_template(30, 2 * half)
    exact = glrt(series, np.sqrt(2), 30, 2 * half, exact=True).statistic
    assert (exact >= glrt(series, np.sqrt(2), 30, 2 * half).statistic - 1e-9).all()
    # Adding a step to a window changes the cost under H0, and not the least cost under H1.
    window, stepped = series[:30], series[:30] + step * template
    added = np.abs(stepped - np.median(stepped)).sum() - np.abs(window - np.median(window)).sum()
    close(glrt(stepped, np.sqrt(2), 30, 2 * half, exact=True).statistic, exact[0] + added)


@given(generators, st.lists(st.integers(1, 15), min_size=1, max_size=3))
def test_the_sweep_gives_each_peak_whatever_is_swept_with_it(rng, halves):
    series, transitions_s = [noisy_step(rng), noisy_step(rng)], [2 * half for half in halves]
    peaks = [
        [
            glrt(one, 1, 30, transition_s, exact=True).statistic.max()
            for transition_s in transitions_s
        ]
        for one in series
    ]
    close(peak_statistics(series, [1, 1], transitions_s, window_s=30, exact=True), peaks)


@given(generators, gains, signs, offsets)
def test_the_outlier_rule_drops_the_same_beats_in_any_unit(rng, gain, sign, offset):
    time_s, values = rng.uniform(0.5, 1.2, 60).cumsum(), rng.standard_t(2, 60)
    _, series = to_1hz(time_s, values)
    close(to_1hz(time_s, sign * gain * values + offset)[1], sign * gain * series + offset)


# Distribution parameters


@given(generators, gains, signs, offsets, st.sampled_from([1, 3, 5]))
def test_shape_ignores_scale_and_offset_and_spread_follows_scale(rng, gain, sign, offset, median):
    series = rng.exponential(size=50)
    before = distribution_parameters(series, median, 15)
    after = distribution_parameters(sign * gain * series + offset, median, 15)
    close(after["std"], gain * before["std"])
    close(after["symmetry"], sign * gain * before["symmetry"])
    close(after["skewness"], sign * before["skewness"])
    close(after["kurtosis"], before["kurtosis"])


@given(generators, st.integers(20, 49))
def test_distribution_parameters_use_no_later_beat(rng, beats):
    series = rng.normal(size=50)
    whole = distribution_parameters(series, 5, 9)
    close(distribution_parameters(series[:beats], 5, 9), whole[:beats])


# Loops


@given(generators, rotations, gains, offsets, st.integers(0, 19), signs)
def test_a_loops_size_ignores_its_place_and_direction(rng, rotation, gain, offset, start, way):
    loop = rng.normal(size=(20, 3)) * [300, 100, 20]
    moved = gain * np.roll(loop, start, axis=0)[::way] @ rotation + offset
    close(loop_perimeter(moved), gain * loop_perimeter(loop))
    close(loop_area(moved), gain**2 * loop_area(loop))


@given(generators, rates, rotations, gains)
def test_loop_slopes_ignore_rotation_and_follow_the_gain(rng, fs, rotation, gain):
    def measured(signal_uv):
        table = loop_slopes(Record(signal_uv, fs, ["X", "Y", "Z"]), [0.1 * fs])
        return table[["r_uv", "up_slope", "down_slope"]]

    loop = qrs(rng, fs, leads=3)
    close(measured(gain * loop @ rotation), gain * measured(loop))


@given(generators)
def test_principal_components_ignore_a_rotation_of_the_leads_but_for_their_sign(rng):
    signal_uv, (rotation, _) = qrs(rng, 500, leads=8), np.linalg.qr(rng.normal(size=(8, 8)))
    before = pca_loop(Record(signal_uv, 500, INDEPENDENT_LEADS)).signal_uv
    after = pca_loop(Record(signal_uv @ rotation, 500, INDEPENDENT_LEADS)).signal_uv
    close(after * np.sign((after * before).sum(axis=0)), before)


# Wavelets


@given(generators, rates, offsets, st.floats(-10, 10))
def test_a_ramp_adds_its_slope_to_every_wavelet_scale(rng, fs, offset, slope):
    lead = rng.normal(0, 100, fs)
    ramp = offset + slope * np.arange(fs) * 1000 / fs
    added = wavelet_transform(lead + ramp, fs) - wavelet_transform(lead, fs)
    close(added[:, fs // 4 : -fs // 4], slope)


@given(generators, rates, gains, st.integers(0, 40))
def test_the_phase_ignores_gain_and_delay_and_inversion_swaps_its_lines(rng, fs, gain, delay):
    beat = qrs(rng, fs)[:, 0]
    lines = phase_shift(beat, fs, 150)
    moved = phase_shift(gain * np.pad(beat, (delay, 0)), fs, 150 + delay * 1000 / fs)
    assert moved == pytest.approx(lines)
    inverted = phase_shift(-beat, fs, 150)
    close([inverted["pi_ms"], inverted["zero_ms"]], [lines["zero_ms"], lines["pi_ms"]])


def spectra(rng):
    return np.abs(cwt(qrs(rng, 250, leads=6).T, 250, [10, 20, 40]))


@pytest.fixture(scope="module")
def models():
    rng = np.random.default_rng(0)
    return fit_hmm_pair(spectra(rng), spectra(rng), symbols=6)


@given(rng=generators, each_gain=st.lists(gains, min_size=6, max_size=6))
def test_the_hmm_score_ignores_each_beats_gain(models, rng, each_gain):
    beats = spectra(rng)
    close(models.score(np.reshape(each_gain, (6, 1, 1)) * beats), models.score(beats))


# Scores


@given(scores, scores, rising_maps)
def test_auc_ignores_a_rising_map_and_swapping_the_classes_reflects_it(negative, positive, rising):
    area = auc(negative, positive)
    close(auc(rising[negative + 10], rising[positive + 10]), area)
    close(auc(positive, negative), 1 - area)


@given(generators, rising_maps)
def test_delong_ignores_a_rising_map_and_the_order_of_scores_or_classes(rng, rising):
    labels, (first, second) = np.arange(25) < 10, rng.integers(21, size=(2, 25))
    p_value = delong_test(labels, first, second)
    close(delong_test(labels, rising[first], second), p_value)
    close(delong_test(labels, second, first), p_value)
    close(delong_test(~labels, first, second), p_value)
