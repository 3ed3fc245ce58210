import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from ecglib import InputError, Record, measure, simulate_patient
from ecglib.methods.distribution_features import (
    FEATURES,
    beat_features,
    beat_loops,
    loop_area,
    loop_perimeter,
)

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TURN = np.linspace(0, 2 * np.pi, 1000, endpoint=False)
SHAPES = {
    "rectangle": ([[0, 0], [3, 0], [3, 2], [0, 2]], 6, 10),
    "L, not convex": ([[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], 3, 8),
    "circle": (2 * np.column_stack([np.cos(TURN), np.sin(TURN)]), 4 * np.pi, 4 * np.pi),
    "line": ([[0, 0], [3, 4], [6, 8]], 0, 20),
    "figure of eight": ([[0, 0], [4, 3], [4, 0], [0, 3]], 0, 16),
}


@pytest.fixture(scope="module")
def record():
    return simulate_patient("LAD", 1).control.crop(0, 30)


@pytest.mark.parametrize(("points", "area", "perimeter"), SHAPES.values(), ids=list(SHAPES))
def test_known_shapes_in_the_plane_and_in_space(points, area, perimeter):
    flat = np.array(points, dtype=float)
    tilted = Rotation.from_rotvec([0.3, -1, 2]).apply(np.pad(flat, [(0, 0), (0, 1)])) + 100
    for loop in (flat, flat[::-1] + 7, tilted):
        assert loop_area(loop) == pytest.approx(area, rel=1e-4, abs=1e-9)
        assert loop_perimeter(loop) == pytest.approx(perimeter, rel=1e-4)


def test_a_missing_loop_leaves_the_others_alone():
    loops = np.array([[[0, 0, 0], [3, 0, 0], [0, 0, 4]], np.full((3, 3), np.nan)])
    np.testing.assert_allclose(
        [loop_area(loops), loop_perimeter(loops)], [[6, np.nan], [12, np.nan]]
    )


@pytest.mark.parametrize("shape", [(5,), (2, 2), (3, 50)])
def test_other_shapes_are_refused(shape):
    with pytest.raises(InputError, match="points ×"):
        loop_area(np.zeros(shape))


def test_only_three_leads_matter(record):
    table = beat_features(record)
    assert list(table) == ["time_s", *FEATURES, "reason"]
    assert (table.reason == "").mean() > 0.8
    pd.testing.assert_frame_equal(beat_features(record.select(["III", "V1", "V4"])), table)


def test_lead_iii_is_derived_if_need_be(record):
    derived = beat_features(record.select(["V1", "V4", "I", "II"]))
    assert (derived.STE_III - beat_features(record).STE_III).abs().median() < 5


def test_st_is_that_of_measure(record):
    st = measure(record.select(["V4", "III", "V1"])).pivot(index="beat", columns="lead").st_uv
    np.testing.assert_allclose(beat_features(record)[["STE_III", "STE_V4"]], st[["III", "V4"]])


def test_features_scale_with_their_units(record):
    doubled = beat_features(Record(2 * record.signal_uv, record.fs, record.leads))
    ratio = (doubled[list(FEATURES)] / beat_features(record)[list(FEATURES)]).median()
    assert np.log2(ratio).round().tolist() == [-1, 2, 1, -1, 1, 1, 1]  # the powers of µV


def test_the_axes_are_v4_iii_and_v1(record):
    v4 = record.lead("V4")
    copies = Record(np.column_stack([v4 / 2, v4, -v4 / 4]), record.fs, ["V1", "V4", "III"])
    for loops in beat_loops(copies):
        assert np.nanmedian(loops / loops[..., :1], axis=(0, 1)) == pytest.approx([1, -0.25, 0.5])


def test_every_nan_has_a_reason(record):
    signal = record.signal_uv.copy()
    signal[round(10 * record.fs) : round(15 * record.fs), record.leads.index("V1")] = np.nan
    table = beat_features(Record(signal, record.fs, record.leads))
    gap = table[table.time_s.between(10.5, 14.5)]
    assert set(gap.reason) == {"gap"} and gap.QRS_PA_3D.isna().all() and gap.STE_V4.notna().all()
    assert (table.isna().any(axis=1) == (table.reason != "")).all()


def test_no_beats_give_an_empty_table():
    table = beat_features(Record(np.zeros((5000, 3)), 500, ["V1", "V4", "III"]))
    assert table.empty and list(table) == ["time_s", *FEATURES, "reason"]


def test_what_is_missing_is_named(record):
    with pytest.raises(InputError, match="no lead V1"):
        beat_features(record.select(["V4", "III"]))
    with pytest.raises(InputError, match="Expected a Record"):
        beat_features(record.signal_uv)
