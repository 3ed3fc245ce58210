import numpy as np
import pandas as pd
import pytest

from ecglib import InputError
from ecglib.methods.angles import fit_triangles, normalize_amplitude, qrs_angles


def acute(a, b):
    return np.degrees(np.arctan(np.abs((a - b) / (1 + a * b))))


@pytest.mark.parametrize("seed", range(3))
def test_angles_agree_with_equations_4_to_6(seed):
    rng = np.random.default_rng(seed)
    up, down = rng.uniform(1.1, 200, 500), -rng.uniform(1.1, 200, 500)
    chord = rng.uniform(down, up) * rng.choice([1, 0.01], 500)
    phi_r = acute(up, down)
    phi_u = np.where(chord > 0, acute(up, chord), 180 - phi_r - acute(down, chord))
    np.testing.assert_allclose(qrs_angles(up, down, chord), [phi_r, phi_u, 180 - phi_r - phi_u])


def test_scale_multiplies_the_slopes():
    assert qrs_angles(50, -80, 5, scale=0.4) == pytest.approx(qrs_angles(20, -32, 2))


@pytest.mark.parametrize(("fs", "half"), [(100, 1), (250, 1), (1000, 4), (2000, 8)])
def test_slopes_are_least_squares_lines(fs, half):
    signal = np.random.default_rng(fs).normal(0, 50, 100).cumsum()
    found = fit_triangles(signal, fs, [20], [50], [80]).iloc[0]
    lag = np.arange(-half, half + 1)
    slopes = {n: np.polyfit(lag * 1000 / fs, signal[n + lag], 1)[0] for n in range(20, 81)}
    n_u, n_d = max(range(20, 51), key=slopes.get), min(range(50, 81), key=slopes.get)
    chord = (signal[n_d] - signal[n_u]) / (n_d - n_u) * fs / 1000
    assert found.tolist() == pytest.approx([n_u, n_d, slopes[n_u], slopes[n_d], chord])


def test_nan_in_gives_nan_out():
    signal = np.tile(np.interp(np.arange(100), [20, 40, 60], [0, 1000, 0]), 3)
    signal[230] = np.nan
    found = fit_triangles(signal, 1000, [20, np.nan, 220], [40, 140, 240], [60, 160, 260])
    assert found.isna().sum(axis=1).tolist() == [0, 5, 3]


@pytest.mark.parametrize(
    ("marks", "message"),
    [(([40], [20], [60]), "order"), (([20], [40], [600]), "order"), (([1, 2], [4], [6]), "shapes")],
)
def test_bad_marks_are_refused(marks, message):
    with pytest.raises(InputError, match=message):
        fit_triangles(np.zeros(100), 1000, *marks)


def breathing_table():
    time_s = np.arange(60.0)
    gain = 1 + 0.1 * np.sin(2 * np.pi * time_s / 5)
    table = pd.DataFrame({"time_s": time_s, "lead": "V2", "r_uv": 900 * gain, "st_uv": 50 * gain})
    angles = dict(zip("rud", qrs_angles(40 * gain, -90 * gain, -3 * gain), strict=True))
    return table.assign(
        up_slope=40 * gain, down_slope=-90 * gain, **{f"phi_{k}_deg": v for k, v in angles.items()}
    )


def test_normalising_takes_out_a_common_gain():
    table = breathing_table()
    result = normalize_amplitude(table)
    expected = [40, -90, *qrs_angles(40, -90, -3)]
    np.testing.assert_allclose(result.iloc[8:-8, 4:], np.tile(expected, (44, 1)))
    pd.testing.assert_frame_equal(result.iloc[:, :4], table.iloc[:, :4])
    pd.testing.assert_frame_equal(table, breathing_table())


def test_normalising_keeps_leads_apart_in_any_row_order():
    one = breathing_table()
    both = pd.concat([one, one.assign(lead="V3", r_uv=100.0)]).sample(frac=1, random_state=0)
    result = normalize_amplitude(both).sort_index()
    pd.testing.assert_frame_equal(result[result.lead == "V2"], normalize_amplitude(one))
    np.testing.assert_allclose(result.up_slope[result.lead == "V3"], one.up_slope)


def test_normalising_names_what_is_wrong():
    with pytest.raises(InputError, match="r_uv"):
        normalize_amplitude(breathing_table().drop(columns="r_uv"))
    with pytest.raises(InputError, match="window_s"):
        normalize_amplitude(breathing_table(), window_s=0)
