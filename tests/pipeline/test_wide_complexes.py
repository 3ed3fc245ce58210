"""Bundle branch block, pacing, and the ST shifts that must not be taken for them."""

import numpy as np
import pytest
from diseased_replica import LEADS, whole_beats
from scipy.ndimage import gaussian_filter1d

from ecglib import Record, measure, read
from ecglib.preprocess import prepare

RSR = {"V1": (40, 0, 300, -500, 0), "V6": (70, -100, 1200, -100, 0)}
SLOPES = ["r_uv", "up_slope", "down_slope"]


def outline(time_ms, corners_ms, levels_uv):
    """Straight lines through the corners, a little rounded."""
    return gaussian_filter1d(np.interp(time_ms, corners_ms, levels_uv), 4 / np.diff(time_ms)[0])


def inner(table):
    return table[table.reason != "edge"]


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize("end_ms", [110, 130, 150])
@pytest.mark.parametrize("level_uv", [700, -500])
def test_a_broad_last_wave_is_no_st_shift(level_uv, end_ms, fs, draw):
    def last_wave(_, t):
        return outline(t, [25, 45, end_ms - 25, end_ms], [0, level_uv, 0.85 * level_uv, 0])

    table = inner(measure(draw(fs=fs, shapes=RSR, extra=last_wave)[0]))
    assert table.qrs_ms.between(end_ms + 15, end_ms + 65).all()
    assert (table.st_uv.abs() < 20).all()


@pytest.mark.parametrize("bpm", [60, 110, 150])
@pytest.mark.parametrize("level_uv", [900, 250, -250])
def test_a_shifted_st_segment_is_no_last_wave(level_uv, bpm, draw):
    def shift(_, t):
        t_end_ms = 340 * np.sqrt(60 / bpm)
        return outline(t, [10, 40, t_end_ms - 80, t_end_ms], [0, level_uv, level_uv, 0])

    table = inner(measure(draw(bpm=bpm, shapes=RSR, extra=shift)[0]))
    assert (table.qrs_ms < 115).all()
    np.testing.assert_allclose(table.st_uv, level_uv, rtol=0.15)


def test_a_last_wave_of_borderline_size_does_not_come_and_go(draw):
    def breathing(beat_s, t):
        level_uv = -100 - 20 * np.sin(beat_s / 8)
        return outline(t, [25, 45, 80, 105], [0, level_uv, 0.85 * level_uv, 0])

    table = inner(measure(draw(seconds=120, shapes=RSR, extra=breathing)[0]))
    assert np.ptp(table.query("lead == 'V6'").qrs_ms) < 20


def test_between_the_two_there_is_a_reason_and_no_number(draw):
    found = []
    for left_uv in (0, 310, 600):

        def step_down(_, t, left_uv=left_uv):
            return outline(t, [25, 45, 110, 135, 300, 400], [0, 700, 700, left_uv, left_uv, 0])

        table = inner(measure(draw(shapes=RSR, extra=step_down)[0]))
        found.append((table.reason.mode()[0], table.qrs_ms.median()))
    (_, wide_ms), (reason, unknown_ms), (_, narrow_ms) = found
    assert wide_ms > 150 and narrow_ms < 110
    assert reason == "unclear QRS end" and np.isnan(unknown_ms)


@pytest.mark.parametrize("fs", [250, 500, 1000])
@pytest.mark.parametrize("before_ms", [60, 85, 200])  # the QRS begins about 40 ms before R
@pytest.mark.parametrize("height_uv", [3000, -3000, 600])
@pytest.mark.parametrize("leads", [["V2"], ["I", "II", "V2", "V5"]])
def test_a_sharp_pacing_spike_changes_nothing(leads, height_uv, before_ms, fs, draw):
    record, peaks = draw(fs=fs)
    record = record.select(leads)
    clean = inner(measure(record))
    for start in peaks - before_ms * fs // 1000:
        record.signal_uv[start : start + fs // 250] += height_uv
    paced = inner(measure(record))
    np.testing.assert_allclose(paced[SLOPES], clean[SLOPES], rtol=0.01, atol=3)
    np.testing.assert_allclose(paced.st_uv, clean.st_uv, atol=12)


def test_a_fast_paced_heart_is_no_rabbits(draw):
    record, peaks = draw(bpm=140)
    for start in peaks - 30:
        record.signal_uv[start : start + 2] += 3000
    assert prepare(record).time_scale == 1


def test_a_blurred_spike_is_not_the_r_wave(draw):
    def paced(_, t):
        spike = 1200 * np.exp(-0.5 * (t / 4.5) ** 2)
        return spike + outline(t, [10, 60, 110, 170], [0, 600, -900, 0])

    table = inner(measure(draw(fs=360, shapes={"V5": (0, 0, 0, 0, 200)}, extra=paced)[0]))
    assert table.r_uv.between(500, 620).all() and table.qrs_ms.between(160, 200).all()


@pytest.mark.parametrize("bpm", [74, 128])
def test_a_blunt_lead_that_only_rises_is_neither_noise_nor_qs(bpm, draw):
    def plateau(_, t):
        return outline(t, [-25, 25, 120, 190, 280, 380], [0, 600, 600, -900, -900, 0])

    record, _ = draw(bpm=bpm)
    blunt, _ = draw(bpm=bpm, shapes={"V1": (0,) * 5}, extra=plateau)
    both = Record(np.hstack([record.signal_uv, blunt.signal_uv]), 500, [*record.leads, "V1"])
    table = inner(measure(both)).query("lead == 'V1'")
    assert table.reason.mode()[0] == "no triangle" and "QS complex" not in set(table.reason)
    assert table.st_uv.between(500, 650).all()


@pytest.mark.parametrize("name", ["45", "95", "111"])
def test_real_paced_beats_in_twelve_leads(name, real_data):
    ready = prepare(read(real_data(f"ludb/data/{name}"), units=1))
    assert ready.time_scale == 1 and 150 < measure(ready).qrs_ms.median() < 200
    after_onset_ms = 2 * (ready.marks["r"] - ready.marks["qrs_on"])
    assert not (measure(ready).r_uv[after_onset_ms.ravel() < 25] > 400).any()


def test_a_real_heart_paced_in_two_chambers_is_no_rabbits(real_data):
    looped = np.resize(whole_beats(real_data("ludb/data/45")), (100_000, 9))
    assert prepare(Record(looped, 1000, LEADS)).time_scale == 1


def test_a_real_block_shows_no_st_elevation(real_data):
    table = inner(measure(read(real_data("chapman/JS00384"))))
    assert table.query("lead == 'V1'").st_uv.between(-200, 0).all()


@pytest.mark.parametrize(
    ("name", "start_s", "qrs_ms"), [("118", 0, 150), ("102", 300, 195), ("104", 300, 195)]
)
def test_j_stays_in_place_in_real_blocks_and_paced_beats(name, start_s, qrs_ms, real_data):
    ready = prepare(read(real_data(f"mitdb/{name}")).crop(start_s, start_s + 600))
    table = measure(ready).query("normal")
    by_beat = table.groupby("beat").qrs_ms.max()
    assert ((by_beat - qrs_ms).abs() < 30).mean() > 0.95
    if name != "118":
        assert table.query("lead == 'V2'").st_uv.quantile(0.25) > 0
        after_onset_ms = (ready.marks["r"] - ready.marks["qrs_on"])[ready.normal] / 0.36
        assert (after_onset_ms < 15).mean() < 0.01
