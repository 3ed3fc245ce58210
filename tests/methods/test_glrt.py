import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import linprog

from ecglib import InputError, glrt, laplacian_sigma, to_1hz
from ecglib.evaluation import auc
from ecglib.methods.glrt import step_template
from ecglib.methods.glrt_sweep import peak_statistics

EITHER_FIT = pytest.mark.parametrize("exact", [False, True])


def noise(n, seed=0):
    """Laplacian, with an SD of 1."""
    return np.random.default_rng(seed).laplace(scale=2**-0.5, size=n)


def least_cost(window, template):
    """The exact minimum of Eq. 7, from the dual of its linear program."""
    design = np.vstack([np.ones(len(window)), template])
    return -linprog(-window, A_eq=design, b_eq=[0, 0], bounds=(-1, 1)).fun


def excess_costs(windows):
    """How far the iteration's cost lies above the least possible, as a fraction of that."""
    joined = np.pad(windows, [(0, 0), (0, 1)], constant_values=np.nan).ravel()
    flat = np.abs(windows - np.median(windows, axis=1, keepdims=True)).sum(axis=1)
    fit, best = (glrt(joined, np.sqrt(2), exact=exact) for exact in (False, True))
    fitted = fit.level[::71, None] + fit.step[::71, None] * step_template()
    cost = np.abs(windows - fitted).sum(axis=1)
    assert fit.statistic[::71] == pytest.approx(flat - cost, abs=1e-8)
    excess = cost / (flat - best.statistic[::71]) - 1
    print(
        f"\nStalled in {np.mean(excess > 1e-4):.0%} of {len(excess)} windows (cost over 0.01% too "
        f"high); {np.quantile(excess, 0.99):.2%} at the 99th percentile, worst {excess.max():.2%}"
    )
    return excess


@pytest.fixture(scope="module")
def real_st(real_data):
    """Per patient and lead, the 1 Hz ST series of the control and of the occlusion to deflation."""
    folder = real_data("staffiii-series")
    patients = []
    for pair in pd.read_csv(folder / "pairs.csv").itertuples():
        control, occlusion = (
            pd.read_csv(folder / f"{name}.csv.gz") for name in (pair.control, pair.occlusion)
        )
        tables = control, occlusion[occlusion.time_s <= pair.deflation_s]
        columns = control.filter(like="st_uv.").columns
        patients.append([[to_1hz(t.time_s, t[name])[1] for t in tables] for name in columns])
    return patients


@pytest.mark.parametrize(("d", "t"), [(70, 20), (70, 2), (70, 70), (2, 2)])
def test_the_template_is_equation_1(d, t):
    n = np.arange(d)
    ramp = 1 - 2 / t * (n - (d - t) / 2 + 1)
    expected = np.select([n < (d - t) / 2, n < (d + t) / 2], [1, ramp], -1)
    assert step_template(d, t) == pytest.approx(expected)


def test_the_fit_is_close_to_the_exact_solution():
    steps = np.linspace(0, 5, 200)[:, None] * step_template(70, 40)
    excess = excess_costs(noise((200, 70)) + steps)
    assert excess.min() > -1e-9
    assert np.median(excess) < 1e-4 and np.quantile(excess, 0.99) < 0.01


def test_the_fit_is_close_to_the_exact_solution_on_real_st(real_st):
    windows = [sliding_window_view(leads[2][1], 70)[::20] for leads in real_st]
    excess = excess_costs(np.concatenate(windows))
    assert excess.min() > -1e-9
    assert np.median(excess) < 1e-4 and np.quantile(excess, 0.99) < 0.02


def hard_windows(template):
    """Ties, steps that are tall, off centre or exactly the template, and wild scales."""
    d, rng = len(template), np.random.default_rng(0)
    yield from (np.zeros(d), template, -3 * template, np.arange(d) % 2, np.arange(d), np.eye(d)[0])
    for edge in rng.integers(d, size=3):
        fall = 170.0 * (np.arange(d) <= edge)
        yield from (fall, fall + 0.01 * noise(d, edge), -fall + noise(d, edge).round())
        yield from (rng.integers(2, size=d), rng.standard_cauchy(d), 1e8 + noise(d, edge).cumsum())


@pytest.mark.parametrize(("d", "t"), [(70, 20), (70, 2), (70, 70), (2, 2), (4, 2), (300, 58)])
def test_the_exact_fit_reaches_the_linear_programs_minimum(d, t):
    template = step_template(d, t)
    for window in hard_windows(template):
        fit, centred = glrt(window, np.sqrt(2), d, t, exact=True), window - np.median(window)
        least = least_cost(centred, template)
        cost = np.abs(window - fit.level[0] - fit.step[0] * template).sum()
        assert cost == pytest.approx(least, abs=1e-5)
        assert fit.statistic[0] == pytest.approx(np.abs(centred).sum() - least, abs=1e-5)


@pytest.mark.parametrize(("seed", "t"), [(140, 24), (2919, 20)])
def test_the_exact_fit_stops_where_the_cost_has_a_flat_minimum(seed, t):
    """In one window of each series, rounding gives the flat part a slope of each sign in turn."""
    rng, template = np.random.default_rng(seed), step_template(30, t)
    series = rng.laplace(size=90) + rng.uniform(-20, 20) * (np.arange(90) > rng.integers(90))
    fit = glrt(series, 1, 30, t, exact=True)
    for i, (level, step) in enumerate(zip(fit.level, fit.step, strict=True)):
        window = series[i : i + 30]
        cost = np.abs(window - level - step * template).sum()
        assert cost == pytest.approx(least_cost(window, template))


def test_the_iteration_falls_far_short_on_the_flank_of_a_tall_step():
    series = 80 * np.pad(step_template(70, 40), 50, "edge") + 0.1 * noise(170)
    iterated, exact = glrt(series, 1), glrt(series, 1, exact=True)
    assert (exact.statistic >= iterated.statistic - 1e-9).all()
    assert ((iterated.rounds == 20) & (exact.statistic > 2 * iterated.statistic)).any()
    assert exact.rounds.max() < 15


@EITHER_FIT
@pytest.mark.parametrize("transition_s", [2, 20, 58])
@pytest.mark.parametrize("step", [30, -30])
def test_a_known_step_is_recovered(step, transition_s, exact):
    shape = np.pad(step_template(70, transition_s), 100, "edge")
    fit = glrt(90 + step * shape + noise(270), 1, transition_s=transition_s, exact=exact)
    assert len(fit.statistic) == 201
    assert abs(fit.statistic.argmax() - 100) <= 2
    assert (fit.level[100], fit.step[100]) == pytest.approx((90, step), abs=0.5)


@EITHER_FIT
@pytest.mark.parametrize("series", [noise(900), (3 * noise(900)).round(), noise(900).cumsum()])
def test_the_statistic_is_not_negative_and_ignores_offset_sign_and_unit(series, exact):
    statistic = glrt(series, 1, exact=exact).statistic
    assert statistic.min() >= 0 and statistic.max() > 1
    for same, sigma in ((series + 1000, 1), (-series, 1), (series * 1e-3, 1e-3)):
        assert glrt(same, sigma, exact=exact).statistic == pytest.approx(statistic, abs=1e-6)


@EITHER_FIT
def test_a_constant_series_has_no_step(exact):
    fit = glrt(np.full(80, 0.1), 1, exact=exact)
    assert not fit.statistic.any() and not fit.step.any() and (fit.level == 0.1).all()


@EITHER_FIT
def test_nan_spoils_only_the_windows_that_hold_it(exact):
    series = noise(300)
    expected = glrt(series, 1, exact=exact).statistic
    series[100] = expected[31:101] = np.nan
    untouched = series.copy()
    np.testing.assert_allclose(glrt(series, 1, exact=exact).statistic, expected, atol=1e-9)
    np.testing.assert_array_equal(series, untouched)
    assert np.isnan(glrt(np.full(70, np.nan), 1, exact=exact).statistic).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sigma": laplacian_sigma(np.ones(50))}, "constant"),
        ({"sigma": laplacian_sigma([np.nan])}, "unmeasured"),
        ({"sigma": -1}, "positive"),
        ({"sigma": None}, "positive"),
        ({"series": np.zeros(69)}, "69 samples"),
        ({"series": np.zeros((100, 2))}, "1-D"),
        ({"series": np.full(100, np.inf)}, "infinite"),
        ({"series": ["a"] * 100}, "real numbers"),
        ({"window_s": 71}, "window_s is 71.*even"),
        ({"transition_s": 21}, "transition_s is 21.*even"),
        ({"transition_s": 0}, "2 or more"),
        ({"transition_s": 72}, "longer than window_s"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        glrt(**{"series": noise(100), "sigma": 1, **change})


def test_sigma_is_the_sd_of_laplacian_noise():
    assert laplacian_sigma(np.append(7 + 3 * noise(50_000), np.nan)) == pytest.approx(3, rel=0.02)


def test_resampling_is_linear_and_on_whole_seconds():
    time_s = 0.3 + 0.8 * np.arange(100)
    seconds, values = to_1hz(time_s, 2 * time_s)
    assert seconds.tolist() == list(range(1, 80))
    assert values == pytest.approx(2 * seconds)


@pytest.mark.parametrize("sd", [0, 1], ids=["zero MAD", "noisy"])
def test_outliers_go_and_a_true_step_stays(sd):
    truth = np.repeat([170.0, 10.0, 170.0], [100, 15, 100])
    values = truth + sd * noise(215)
    values[[20, 50, 51, 52, 180]] = 0
    seconds, cleaned = to_1hz(np.arange(215), values)
    assert np.abs(cleaned - truth[seconds.astype(int)]).max() <= 5 * sd


def test_a_series_of_nothing_but_outliers_is_empty():
    assert [len(part) for part in to_1hz(np.arange(4), [-0.5, 1.3, 1.2, -0.6])] == [0, 0]


def test_a_coarsely_rounded_series_keeps_its_noise():
    values = np.tile([88.0, 88, 88, 92], 50)
    assert to_1hz(np.arange(200), values)[1].tolist() == values.tolist()


def test_short_gaps_are_bridged_and_long_ones_are_not():
    values = np.ones(200)
    values[20:25] = values[100:140] = np.nan
    assert np.flatnonzero(np.isnan(to_1hz(np.arange(200), values)[1])).tolist() == [
        *range(100, 140)
    ]
    assert (to_1hz(np.arange(200), values, max_gap_s=np.inf)[1] == 1).all()


@pytest.mark.parametrize("values", [[], [np.nan, np.nan], [5.0]])
def test_too_few_beats_give_an_empty_series(values):
    assert [len(a) for a in to_1hz(np.arange(len(values)) + 0.5, values)] == [0, 0]


@pytest.mark.parametrize("time_s", [[0, 1], [0, 1, 1], [2, 1, 0], [0, np.nan, 2]])
def test_bad_times_are_refused(time_s):
    with pytest.raises(InputError, match="time"):
        to_1hz(time_s, [1, 2, 3])


def test_real_occlusions_outscore_their_controls(real_st):
    pairs = [pair for leads in real_st for pair in leads]
    sigmas = [laplacian_sigma(control) for control, _ in pairs]
    peaks = [peak_statistics(both, sigmas, [20], exact=True) for both in zip(*pairs, strict=True)]
    area = auc(*np.reshape(peaks, (2, len(real_st), -1)).mean(axis=2))
    print(f"\nAUC {area:.3f} on {len(real_st)} patients")
    assert area >= 0.94
