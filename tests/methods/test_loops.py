import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.transform import Rotation

import ecglib
from ecglib import InputError, Record
from ecglib.methods.angles import normalize_amplitude
from ecglib.methods.loops import (
    INDEPENDENT_LEADS,
    dower_loop,
    loop_slopes,
    measure_loops,
    pca_loop,
)
from ecglib.preprocess import prepare
from ecglib.record import add_limb_leads

VALUES = ["r_uv", "up_slope", "down_slope"]


def triangle_loop(fs=1000):
    """Starts at 100 ms; rises at 25 µV/ms along X and falls at 50, with a swing in Y."""
    t_ms = np.arange(round(0.4 * fs)) * 1000 / fs
    x = np.interp(t_ms, [100, 140, 160], [0, 1000, 0])
    y = np.interp(t_ms, [100, 120, 140, 152, 160], [0, 200, 0, -200, 0])
    return Record(np.c_[x, y, 0 * x], fs, ["X", "Y", "Z"])


def changed(record, signal_uv):
    return Record(signal_uv, record.fs, record.leads)


@pytest.fixture(scope="module")
def record():
    return ecglib.simulate_patient("LAD", 1).control.crop(0, 40)


@pytest.fixture(scope="module")
def prepared(record):
    return prepare(record)


@pytest.fixture(scope="module")
def table(record):
    return measure_loops(record)


@pytest.mark.parametrize("fs", [250, 500, 1000])
def test_known_slopes_are_recovered(fs):
    row = loop_slopes(triangle_loop(fs), [0.1 * fs]).iloc[0]
    assert_allclose(row[["tip", *VALUES]].astype(float), [0.14 * fs, 1000, 25, -50])


@pytest.mark.parametrize("make", [dower_loop, pca_loop])
@pytest.mark.parametrize(
    "turn",
    [Rotation.from_rotvec([0.4, -2, 1]).as_matrix(), np.diag([-1, 1, 1]), np.diag([1, -1, -1])],
    ids=["rotation", "first sign", "other signs"],
)
def test_rotating_the_loop_or_flipping_an_axis_changes_no_slope(prepared, make, turn):
    loop, onsets = make(prepared.record), prepared.beats[1:-1] - 50
    before = loop_slopes(loop, onsets)[VALUES]
    assert before.notna().all(axis=None)
    assert_allclose(loop_slopes(changed(loop, loop.signal_uv @ turn), onsets)[VALUES], before)


def test_what_cannot_be_measured_is_nan_with_a_reason():
    loop = triangle_loop()
    loop.signal_uv[20, 1] = np.nan
    found = loop_slopes(loop, [100, np.nan, 3, 300, 25, 200, 155])
    assert found.reason.tolist() == ["", "no onset", "edge", "edge", "gap", "no tip", "no tip"]
    assert found[["tip", *VALUES]].iloc[1:].isna().all(axis=None)


def test_pca_is_the_svd_of_its_training_signal(prepared):
    level = prepared.record.select(INDEPENDENT_LEADS)
    training = level.crop(3, 6)
    axes = np.linalg.svd(training.signal_uv, full_matrices=False)[2][:3]
    loop = pca_loop(level, training=training)
    assert_allclose(np.abs(loop.signal_uv), np.abs(level.signal_uv @ axes.T), atol=1e-5)


def test_the_table_has_the_beats_of_measure(record, table):
    assert list(table) == ["beat", "time_s", "lead", "normal", *VALUES, "reason"]
    assert table.lead.tolist() == ["VCG", "PCA"] * (len(table) // 2)
    standard = ecglib.measure(record).query("lead == 'V3'")
    for name in ("beat", "time_s", "normal"):
        assert_array_equal(table[name][::2], standard[name])
    assert_array_equal(table.up_slope.notna(), table.reason == "")
    assert (table.reason == "").mean() > 0.9
    assert table.up_slope.min() > 0 > table.down_slope.max()
    assert normalize_amplitude(table).up_slope.notna().equals(table.up_slope.notna())


def test_training_changes_only_the_pca_lead(record, table):
    other = measure_loops(record, training_s=(0, 2))
    assert other[::2].equals(table[::2]) and not other[1::2].equals(table[1::2])
    assert_allclose(other.r_uv, table.r_uv, rtol=0.05)


def test_other_limb_leads_stand_in_for_i_and_ii(record):
    other = add_limb_leads(record).select(["aVF", "III", *INDEPENDENT_LEADS[:6]])
    assert_allclose(dower_loop(other).signal_uv, dower_loop(record).signal_uv, atol=2)


@pytest.mark.parametrize("function", [dower_loop, pca_loop, measure_loops])
def test_a_missing_lead_is_named(record, function):
    with pytest.raises(InputError, match="no lead V4;"):
        function(record.select([name for name in record.leads if name != "V4"]))


@pytest.mark.parametrize(("value", "reason"), [(np.nan, "gap"), (0, "flat")])
def test_a_dead_lead_spoils_every_loop(record, value, reason):
    signal = record.signal_uv.copy()
    signal[:, record.leads.index("V6")] = value
    found = measure_loops(changed(record, signal))
    assert found[VALUES].isna().all(axis=None) and found.reason.mode()[0] == reason


def test_a_short_gap_spoils_only_its_beats(record, table):
    signal = record.signal_uv.copy()
    signal[20_000:22_000, 0] = np.nan
    found = measure_loops(changed(record, signal))
    assert found.time_s[found.reason == "gap"].between(19, 23).all()
    assert (found.reason == "gap").any()
    assert_allclose(found[VALUES][:20], table[VALUES][:20], rtol=0.02)


def test_no_beats_give_an_empty_table(record, table):
    found = measure_loops(changed(record, 0 * record.signal_uv))
    assert found.empty and list(found) == list(table)


def test_bad_input_is_named(record):
    with pytest.raises(InputError, match="three leads"):
        loop_slopes(record, [100])
    with pytest.raises(InputError, match="from 0 to 399"):
        loop_slopes(triangle_loop(), [400])
    with pytest.raises(InputError, match="training samples"):
        pca_loop(record, training=record.crop(0, 0.003))
    with pytest.raises(InputError, match="Expected a Record"):
        measure_loops(record.signal_uv)


def test_derived_leads_resemble_the_measured_frank_leads(real_data):
    level = prepare(ecglib.read(real_data("ptbdb/patient165/s0322lre"))).record
    pairs = zip(dower_loop(level).signal_uv.T, ("vx", "vy", "vz"), strict=True)
    correlations = [np.corrcoef(derived, level.lead(name))[0, 1] for derived, name in pairs]
    assert correlations[0] > 0.95 and min(correlations) > 0.6
