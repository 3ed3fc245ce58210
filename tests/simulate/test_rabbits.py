import numpy as np
import pytest
from numpy.testing import assert_array_equal

from ecglib import InputError
from ecglib.simulate import simulate_rabbits


def mean_beat(record, beats):
    """From 20 ms before the first activation, in steps of 2 ms."""
    starts = np.round(beats.onset_s.iloc[1:-1] * record.fs).astype(int) - 10
    beat = np.mean([record.signal_uv[start : start + 120] for start in starts], axis=0)
    return beat - beat[:4].mean(axis=0)


def st_change_uv(rabbit):
    ischemic = mean_beat(rabbit.ischemic, rabbit.ischemic_beats)
    return np.abs(ischemic - mean_beat(rabbit.control, rabbit.control_beats))[40].max()


@pytest.fixture(scope="module")
def rabbits():
    return simulate_rabbits()


def test_the_set_up_is_the_papers(rabbits):
    assert [rabbit.number for rabbit in rabbits] == list(range(1, 12))
    for rabbit in rabbits:
        for record in (rabbit.control, rabbit.ischemic):
            assert (record.leads, record.fs, record.duration_s) == (["X", "Y", "Z"], 500, 60)
            assert 100 < np.abs(record.signal_uv).max() < 500


def test_rate_and_qrs_width_are_a_rabbits(rabbits):
    for rabbit in rabbits:
        assert 130 < len(rabbit.control_beats) < 200
        qrs = mean_beat(rabbit.control, rabbit.control_beats)[:35]
        size, speed = np.linalg.norm(qrs, axis=1), np.linalg.norm(np.diff(qrs, axis=0), axis=1)
        assert 22 <= 2 * np.ptp(np.flatnonzero(speed > 0.05 * speed.max())) <= 45
        assert (
            abs(size.argmax() - 10 - 500 * rabbit.control_beats.eval("time_s - onset_s").mean())
            <= 1
        )


def test_st_changes_are_small_vary_and_grow_with_severity(rabbits):
    changes = np.array([st_change_uv(rabbit) for rabbit in rabbits])
    assert 15 < np.median(changes) < 100 and changes.max() > 3 * changes.min()
    none, double = (
        np.array([st_change_uv(rabbit) for rabbit in simulate_rabbits(severity=severity)])
        for severity in (0, 2)
    )
    assert none.max() < 5 and (double > changes).all()


def test_ischemia_is_held(rabbits):
    record, beats = rabbits[1].ischemic, rabbits[1].ischemic_beats
    early, late = mean_beat(record, beats[:50]), mean_beat(record, beats[-50:])
    assert np.abs(early - late)[40].max() < 0.1 * st_change_uv(rabbits[1])


def test_options_leave_the_hearts_alone(rabbits):
    control_uv = rabbits[0].control.signal_uv
    assert_array_equal(simulate_rabbits(severity=2)[0].control.signal_uv, control_uv)
    noise_uv = control_uv - simulate_rabbits(noise_uv=0)[0].control.signal_uv
    assert noise_uv.std() == pytest.approx(5 * np.sqrt(2), rel=0.15)
    assert not np.allclose(simulate_rabbits(1)[0].control.signal_uv, control_uv, atol=50)


@pytest.mark.parametrize("options", [{"seed": None}, {"severity": 2.1}, {"noise_uv": -1}])
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        simulate_rabbits(**options)
