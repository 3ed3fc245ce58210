import numpy as np
import pytest

from ecglib import InputError, InputWarning, glrt
from ecglib.methods import glrt_sweep
from ecglib.methods.glrt_sweep import peak_statistics

SERIES = [np.random.default_rng(n).normal(size=n).cumsum() for n in (70, 150, 90)]


def test_the_sweep_equals_one_call_at_a_time():
    expected = [
        [glrt(one, sigma, 40, t).statistic.max() for t in (2, 30)]
        for one, sigma in zip(SERIES, (1, 2, 3), strict=True)
    ]
    np.testing.assert_allclose(peak_statistics(SERIES, [1, 2, 3], [2, 30], window_s=40), expected)


@pytest.mark.parametrize(("d", "transitions_s"), [(70, range(2, 71, 4)), (10, [10, 2]), (2, [2])])
def test_skipping_windows_never_loses_the_exact_peak(d, transitions_s):
    noise = np.random.default_rng(0).laplace(size=(4, 200))
    fall = np.interp(np.arange(200), [20, 45], [170, 10])
    gap = np.where(np.arange(200) == 100, np.nan, noise[3])
    series = [*SERIES, noise[0], noise[1].round(), fall, 1e6 - fall + noise[2], gap, np.ones(80)]
    expected = [
        [np.nanmax(glrt(one, 1, d, t, exact=True).statistic) for t in transitions_s]
        for one in series
    ]
    peaks = peak_statistics(series, np.ones(len(series)), transitions_s, window_s=d, exact=True)
    np.testing.assert_allclose(peaks, expected, atol=1e-6)


@pytest.mark.parametrize("exact", [False, True])
def test_what_cannot_be_tested_is_nan(exact):
    series = [[], SERIES[0][:69], SERIES[1], SERIES[1], SERIES[0], []]
    peaks = peak_statistics(series, [1, 1, 0, np.nan, 1, 1], [20], exact=exact)
    assert np.isfinite(peaks[:, 0]).tolist() == [False, False, False, False, True, False]
    assert peak_statistics([], [], [20], exact=exact).shape == (0, 1)
    assert np.isnan(peak_statistics([[1.0]], [1], [20], exact=exact)).all()


def test_the_cache_is_reused_only_for_the_same_samples_settings_and_code(tmp_path, monkeypatch):
    calls = []
    monkeypatch.setattr(glrt_sweep, "glrt", lambda *args: calls.append(1) or glrt(*args))

    def computes(series=SERIES, transitions_s=(20,), **options):
        calls.clear()
        peaks = peak_statistics(series, [1, 2, 3], transitions_s, cache=tmp_path, **options)
        computed = bool(calls)
        assert (peaks == peak_statistics(series, [1, 2, 3], transitions_s, **options)).all()
        return computed

    assert computes() and not computes()
    assert computes([*SERIES[:2], SERIES[2] * 1.001])
    assert computes(transitions_s=[22]) and computes(window_s=60)
    monkeypatch.setattr("ecglib.methods._step_fit._MAX_ROUNDS", 1)
    assert computes()


def test_an_unusable_cache_only_warns(tmp_path):
    (tmp_path / "file").touch()
    with pytest.warns(InputWarning, match="not cached"):
        peaks = peak_statistics(SERIES, [1, 1, 1], [20], cache=tmp_path / "file")
    assert np.isfinite(peaks).all()


@pytest.mark.parametrize(("sigmas", "t"), [([1], 20), ([1, 1, -1], 20), ([1, 1, 1], 21)])
def test_bad_input_is_refused(sigmas, t):
    with pytest.raises(InputError):
        peak_statistics(SERIES, sigmas, [t])
