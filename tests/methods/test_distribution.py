import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.ensemble import GradientBoostingClassifier

from ecglib import InputError, distribution_parameters
from ecglib.evaluation import auc, patient_folds

pytestmark = pytest.mark.filterwarnings("error")

SERIES = np.random.default_rng(0).exponential(size=200)


@pytest.mark.parametrize(("median_beats", "window_beats"), [(21, 31), (1, 10), (4, 25)])
def test_the_parameters_match_scipy(median_beats, window_beats):
    table = distribution_parameters(SERIES, median_beats, window_beats)
    smooth = [np.median(SERIES[i - median_beats : i]) for i in range(median_beats, 201)]
    windows = np.array([smooth[i - window_beats : i] for i in range(window_beats, len(smooth) + 1)])
    expected = {
        "std": windows.std(axis=1),
        "skewness": stats.skew(windows, axis=1),
        "kurtosis": stats.kurtosis(windows, axis=1),
        "symmetry": windows.mean(axis=1) - np.median(windows, axis=1),
    }
    rows = range(median_beats + window_beats - 2, 200)
    pd.testing.assert_frame_equal(table, pd.DataFrame(expected, rows).reindex(range(200)))


@pytest.mark.parametrize("value", [0, 0.1, -1e9 / 3])
def test_a_constant_window_has_no_spread_and_no_shape(value):
    series = np.full(80, float(value))
    series[::7] += 5  # the median filter removes these
    table = distribution_parameters(series).iloc[50:]
    assert (table[["std", "symmetry"]] == 0).all(axis=None)
    assert table[["skewness", "kurtosis"]].isna().all(axis=None)


def test_no_row_uses_a_later_beat():
    whole = distribution_parameters(SERIES)
    pd.testing.assert_frame_equal(distribution_parameters(SERIES[:120]), whole.head(120))


def test_unmeasured_beats_are_skipped_and_the_index_is_kept():
    series = pd.Series(SERIES, index=np.arange(200) * 0.8).mask(np.arange(200) % 9 == 0)
    expected = distribution_parameters(series.dropna()).reindex(series.index)
    assert expected["std"].count() == series.count() - 50
    pd.testing.assert_frame_equal(distribution_parameters(series), expected)


@pytest.mark.parametrize("series", [[], SERIES[:50], [np.nan] * 60])
def test_too_few_beats_give_nan(series):
    table = distribution_parameters(series)
    assert table.shape == (len(series), 4) and table.isna().all(axis=None)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ((SERIES, 0), "median_beats is 0"),
        ((SERIES, 2.5), "whole number"),
        ((SERIES, 21, 1), "window_beats is 1"),
        ((np.zeros((60, 2)),), "1-D"),
        (([1, np.inf],), "infinite"),
    ],
)
def test_bad_input_is_named(args, message):
    with pytest.raises(InputError, match=message):
        distribution_parameters(*args)


def test_two_st_features_tell_real_occlusions_from_controls(real_data):
    folder = real_data("staffiii-series")
    pairs, rows = pd.read_csv(folder / "pairs.csv"), []
    for pair in pairs.itertuples():
        control, occlusion = (
            pd.read_csv(folder / f"{name}.csv.gz", index_col="time_s")[["st_uv.III", "st_uv.V4"]]
            for name in (pair.control, pair.occlusion)
        )
        for table, span_s in (
            (control, (0, None)),
            (occlusion, (pair.inflation_s, pair.deflation_s)),
        ):
            z = (table - control.mean()) / control.std()
            both = pd.concat([distribution_parameters(z[name]) for name in z], axis=1)
            rows.append(both[["std", "symmetry"]].loc[slice(*span_s)].abs().mean())
    x, y = np.array(rows), np.tile([0, 1], len(pairs))
    folds, scores = patient_folds(pairs.artery).repeat(2), np.empty(len(y))
    for fold in range(5):
        model = GradientBoostingClassifier(random_state=0).fit(x[folds != fold], y[folds != fold])
        scores[folds == fold] = model.decision_function(x[folds == fold])
    area = auc(scores[y == 0], scores[y == 1])
    print(f"\nAUC {area:.3f} on {len(pairs)} patients")
    assert area >= 0.75
