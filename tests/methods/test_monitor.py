import numpy as np
import pandas as pd
import pytest

import ecglib
from ecglib import InputError, InputWarning
from ecglib.evaluation import score_alarms
from ecglib.methods.monitor import alarm_times, monitor, monitor_score, to_trends

ONSET_S = 200


def make_trends(changes, *, seed=0, noise=15.0, level=0.0, interval_s=0.85):
    """400 s of uneven beats. Each column ramps by its change over the 30 s after ONSET_S."""
    rng = np.random.default_rng(seed)
    time_s = np.cumsum(rng.uniform(0.8, 1.2, int(400 / interval_s)) * interval_s)
    ramp = np.clip((time_s - ONSET_S) / 30, 0, 1)
    columns = {
        name: level + change * ramp + rng.laplace(0, noise, len(time_s))
        for name, change in changes.items()
    }
    return pd.DataFrame({"time_s": time_s, **columns})


def alarms_soon_after_onset(trends):
    alarms = monitor(trends)
    return len(alarms) > 0 and ONSET_S < alarms[0] < ONSET_S + 60


def rough_trends(seed):
    """Drifts that alarm often, in known and unknown indices, with gaps and a late lead."""
    rng = np.random.default_rng(seed)
    names = ["st_uv.V2", "st_uv.III", "t_uv.V2", "qrs_ms.I", "phi_u_deg.V3"]
    trends = make_trends(dict.fromkeys(names, 100), seed=seed)
    trends[names] += rng.normal(0, 12, trends[names].shape).cumsum(axis=0)
    trends[names] = trends[names].mask(rng.random(trends[names].shape) < 0.1)
    trends.loc[:250, "st_uv.III"] = np.nan
    return trends.drop(index=range(120, 160))


@pytest.mark.parametrize("seed", range(4))
def test_later_samples_never_change_an_earlier_alarm(seed):
    trends, rng = rough_trends(seed), np.random.default_rng(seed)
    alarms, score = monitor(trends), monitor_score(trends)
    assert len(alarms)
    at_alarms = np.searchsorted(trends["time_s"], alarms)
    for rows in [0, 1, 9, *at_alarms, *(at_alarms + 1), *rng.integers(len(trends), size=8)]:
        past, future = trends.iloc[:rows], trends.iloc[rows:]
        end_s = past["time_s"].max() if rows else -1
        wild = rng.normal(0, 1e4, future.shape)
        for values in (None, wild, np.nan, np.inf):
            altered = future.copy()
            altered.iloc[:, :] = np.nan if values is None else values
            altered["time_s"] = future["time_s"] + rng.uniform(0, 100)
            changed = past if values is None else pd.concat([past, altered])
            found = monitor(changed)
            np.testing.assert_array_equal(found[found <= end_s], alarms[alarms <= end_s])
            np.testing.assert_array_equal(monitor_score(changed).iloc[:rows], score.iloc[:rows])


def test_score_of_a_known_shift():
    time_s = np.arange(150.0)
    step = time_s >= 100
    trends = pd.DataFrame({"time_s": time_s, "st_uv.V2": 80.0 * step, "st_uv.III": -20.0 * step})
    assert monitor_score(trends)[130] == pytest.approx((2 + 1) / np.sqrt(2))
    assert monitor_score(trends)[99] == 0
    assert monitor_score(trends).first_valid_index() == 32  # 8 beats, then the 25 s window


def test_other_indices_count_half_only_while_st_is_measured():
    time_s = np.arange(150.0)
    trends = pd.DataFrame({"time_s": time_s, "t_uv.V2": 3600.0 * (time_s >= 100)})
    assert monitor_score(trends)[130] == pytest.approx(3)
    assert monitor_score(trends.assign(**{"st_uv.V2": 0.0}))[130] == pytest.approx(1.5)
    assert monitor_score(trends.assign(**{"st_uv.V2": np.nan}))[130] == pytest.approx(3)


@pytest.mark.parametrize(
    ("column", "level", "noise", "change"),
    [
        ("st_uv.MLIII", 50, 15, -150),
        ("t_uv.V2", 300, 25, 700),
        ("qrs_ms.-aVR", 90, 3, 80),
        ("down_slope.V2", -120, 1.5, 30),
        ("phi_u_deg.V3", 175, 0.2, -100),
        ("mine.lead.1", 0, 1e-6, 2e-5),
    ],
)
def test_one_column_of_any_index(column, level, noise, change):
    assert alarms_soon_after_onset(make_trends({column: change}, level=level, noise=noise))
    assert not len(monitor(make_trends({column: 0}, level=level, noise=noise)))


@pytest.mark.parametrize("interval_s", [0.25, 2.0])
def test_windows_are_in_seconds_at_any_heart_rate(interval_s):
    assert alarms_soon_after_onset(make_trends({"st_uv.V2": 200}, interval_s=interval_s))


@pytest.mark.filterwarnings("error")
def test_too_few_beats_to_judge_get_a_warning():
    trends = make_trends({"st_uv.V2": 0})
    unmeasured = trends.assign(**{"st_uv.V2": np.nan})
    for table in (trends[:0], trends.query("time_s < 10"), trends[::10], unmeasured):
        with pytest.warns(InputWarning, match="never had enough beats"):
            assert not len(monitor(table))
    assert not len(monitor(trends.query("time_s < 45")))


def test_noise_bursts_and_short_jumps_do_not_alarm():
    trends = make_trends({"st_uv.V2": 0, "st_uv.V3": 0})
    trends.iloc[100:160, 1:] *= 30
    trends.iloc[300:315, 1:] += 2000
    assert not len(monitor(trends))


def test_gaps_dead_leads_and_other_columns_are_passed_over():
    trends = make_trends({"st_uv.V2": 200})
    untidy = trends.assign(**{"st_uv.V3": np.nan, "st_uv.V4": np.inf, "note": "text"})
    np.testing.assert_array_equal(monitor_score(untidy.convert_dtypes()), monitor_score(trends))
    trends.loc[::3, "st_uv.V2"] = np.nan
    assert alarms_soon_after_onset(trends.drop(index=range(100, 180)))


def test_nothing_to_judge_gives_no_alarm():
    trends = make_trends({"st_uv.V2": 200})
    for table in (
        trends[:0],
        trends[:5],
        trends[["time_s"]][:0],
        trends.assign(**{"st_uv.V2": np.nan}),
    ):
        assert monitor(table).shape == (0,)
        assert monitor_score(table).isna().all()


def test_input_is_left_alone_and_the_clock_may_start_anywhere():
    trends = rough_trends(0)
    kept = trends.copy()
    alarms = monitor(trends)
    pd.testing.assert_frame_equal(trends, kept)
    later = monitor(trends.assign(time_s=trends["time_s"] + 86400))
    np.testing.assert_allclose(later - 86400, alarms)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.to_numpy(), "DataFrame"),
        (lambda t: t.drop(columns="time_s"), "no time_s"),
        (lambda t: t[::-1], "sorted by time"),
        (lambda t: t.assign(time_s=t["time_s"].shift()), "missing"),
        (lambda t: t.assign(time_s=pd.to_timedelta(t["time_s"], unit="s")), "clock times"),
        (lambda t: t.rename(columns={"st_uv.V2": "st_uv"}), "to_trends"),
        (lambda t: t.assign(**{"st_uv.V2": "high"}), "st_uv.V2 is not numeric"),
        (lambda t: t[["time_s", "st_uv.V2", "st_uv.V2"]], "repeats"),
    ],
)
def test_bad_trends_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        monitor(spoil(make_trends({"st_uv.V2": 0})))


def test_bad_options_are_refused():
    trends = make_trends({"st_uv.V2": 0})
    for name, value in [("window_s", 0), ("window_s", np.nan), ("tail", 0.6)]:
        with pytest.raises(InputError, match=name):
            monitor_score(trends, **{name: value})
    with pytest.raises(InputError, match="Series"):
        alarm_times([1.0, 2.0])
    with pytest.raises(InputError, match="threshold"):
        alarm_times(monitor_score(trends), threshold=np.nan)


def test_alarms_repeat_only_at_new_highs():
    time_s = np.arange(200.0)
    assert alarm_times(pd.Series(2 + time_s, time_s)).tolist() == [0, 60, 120, 180]
    assert alarm_times(pd.Series(900 - time_s, time_s)).tolist() == [0]
    assert alarm_times(pd.Series([9, 2, 2], [0, 299, 600])).tolist() == [0, 600]
    assert alarm_times(pd.Series([np.nan, 1, np.inf, 5], [0, 1, 2, 99])).tolist() == [2]


def test_to_trends_keeps_normal_beats_in_time_order():
    table = pd.DataFrame(
        {
            "time_s": [3.0, 1.0, 1.0, 2.0, 2.0],
            "lead": ["V2", "V2", "I", "V2", "I"],
            "normal": [True, True, True, False, False],
            "st_uv": [5.0, 1.0, 2.0, 3.0, 4.0],
        }
    )
    expected = pd.DataFrame({"time_s": [1.0, 3.0], "st_uv.V2": [1.0, 5.0], "st_uv.I": [2, np.nan]})
    pd.testing.assert_frame_equal(to_trends(table, indices=["st_uv"]), expected)
    assert not len(monitor(to_trends(table[:0], indices=["st_uv"])))
    with pytest.raises(InputError, match="t_uv"):
        to_trends(table)
    with pytest.raises(InputError, match="one recording"):
        to_trends(pd.concat([table, table]), indices=["st_uv"])


def test_from_a_simulated_recording_to_an_alarm():
    patient = ecglib.simulate_patient("LAD", 0)
    control, occlusion = (
        ecglib.monitor(to_trends(ecglib.measure(record)))
        for record in (patient.control, patient.occlusion)
    )
    found = score_alarms(control, occlusion, patient.inflation_s, patient.deflation_s)
    assert (found["hit"], found["false_alarms"], found["early_alarms"]) == (1, 0, 0)


def test_real_occlusions(real_data):
    folder = real_data("staffiii-series")
    rows = []
    for pair in pd.read_csv(folder / "pairs.csv").itertuples():
        control = pd.read_csv(folder / f"{pair.control}.csv.gz")
        occlusion = pd.read_csv(folder / f"{pair.occlusion}.csv.gz")
        found = score_alarms(
            monitor(control), monitor(occlusion), pair.inflation_s, pair.deflation_s
        )
        rows.append({**found, "hours": control["time_s"].max() / 3600})
    scores = pd.DataFrame(rows)
    assert scores["hit"].mean() >= 0.9
    assert scores["false_alarms"].sum() / scores["hours"].sum() <= 1.5
    assert scores["delay_s"].median() <= 45
    assert scores["early_alarms"].mean() <= 15 / 55
