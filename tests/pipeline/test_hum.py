import numpy as np
import pytest

from ecglib import InputWarning, Record, measure
from ecglib.datasets._one_pass import _every_table
from ecglib.preprocess import mains_hum, remove_hum

pytestmark = pytest.mark.filterwarnings("error::ecglib.InputWarning")
SLOPES = ["up_slope", "down_slope"]


def with_hum(record, hz, uv):
    hum = np.outer(np.sin(2 * np.pi * hz * record.time_s + 1), uv)
    return Record(record.signal_uv + hum, record.fs, record.leads)


@pytest.mark.parametrize(("fs", "hz"), [(250, 60), (360, 50), (512, 49.7), (1000, 60.5)])
def test_hum_is_reported_by_lead_and_the_remedy_restores_the_slopes(draw, fs, hz):
    clean, _ = draw(fs=fs, seconds=10)
    humming = with_hum(clean, hz, [100, 40, 0, 0])
    found = mains_hum(humming)
    assert found.hum_uv.tolist() == pytest.approx([100, 40, 0, 0], rel=0.05)
    np.testing.assert_array_equal(found.hz, [round(hz, -1)] * 2 + [np.nan] * 2)
    with pytest.warns(InputWarning, match=r"Mains hum .* in I, II\. .*remove_hum"):
        spoiled = measure(humming).query("lead == 'I'")[SLOPES].median()
    right, mended = (
        measure(r).query("lead == 'I'")[SLOPES].median() for r in (clean, remove_hum(humming))
    )
    assert spoiled.up_slope > 1.1 * right.up_slope
    assert mended.tolist() == pytest.approx(right.tolist(), rel=0.02)


@pytest.mark.parametrize(("bpm", "noise_uv"), [(60, 3), (200, 3), (70, 200)])
def test_neither_beats_nor_noise_pass_for_hum(draw, bpm, noise_uv):
    record, _ = draw(bpm=bpm, noise_uv=noise_uv)
    assert not mains_hum(record).hum_uv.any()
    np.testing.assert_array_equal(remove_hum(record).signal_uv, record.signal_uv)


def test_hum_in_half_of_a_recording_is_found(draw):
    clean, _ = draw(seconds=60)
    record = with_hum(clean, 50, [100] * 4)
    record.signal_uv[:15_000] = clean.signal_uv[:15_000]
    assert mains_hum(record).hum_uv.tolist() == pytest.approx([100] * 4, rel=0.05)


def test_harmonics_go_too_and_gaps_stay(draw):
    clean, _ = draw(fs=1000, seconds=10)
    record = with_hum(with_hum(clean, 50, [100] * 4), 150, [40] * 4)
    record.signal_uv[4000:4200, 0] = np.nan
    mended = remove_hum(record).signal_uv
    np.testing.assert_array_equal(np.isnan(mended), np.isnan(record.signal_uv))
    assert np.nanmax(np.abs(mended - clean.signal_uv)) < 15


def test_a_cohorts_recording_keeps_its_hum_with_no_warning(draw):
    humming = with_hum(draw(fs=500, seconds=10)[0], 50, [100, 40, 0, 0])
    with pytest.warns(InputWarning, match="Mains hum"):
        alone = measure(humming)
    assert _every_table(humming)[0].equals(alone)
