import numpy as np
import pytest

from ecglib import InputError, InputWarning, Record, delineate, detect_beats, measure
from ecglib.preprocess import normal_beats, prepare, remove_baseline, wavelet_transform

MARKS = ["qrs_on", "q", "r", "s", "qrs_off", "t_on", "t_peak", "t_off"]


@pytest.mark.parametrize("fs", [250, 360, 1000, 2000])
@pytest.mark.parametrize("bpm", [40, 70, 140, 180])
def test_waves_are_found_in_order(draw, fs, bpm):
    record, peaks = draw(fs=fs, bpm=bpm, seconds=12, seed=fs + bpm)
    beats = detect_beats(record)
    assert beats == pytest.approx(peaks, abs=0.02 * fs)
    assert normal_beats(record, beats).all()
    table = delineate(record, beats)
    assert list(table) == ["beat", "lead", *MARKS]
    for row in table[MARKS].to_numpy():
        assert (np.diff(row[~np.isnan(row)]) >= 0).all()
    v5 = table[table.lead == "V5"][MARKS].to_numpy()[:-1]
    ms = dict(zip(MARKS, ((v5 - peaks[:-1, None]) * 1000 / fs).T, strict=True))
    assert ms["r"] == pytest.approx(0, abs=4.1)
    assert ms["qrs_on"] == pytest.approx(-40, abs=12)
    assert ms["qrs_off"] == pytest.approx(48, abs=12)
    assert ms["t_peak"] == pytest.approx(270 * np.sqrt(60 / bpm), abs=12)
    assert (v5[:, -1] < peaks[1:]).all()


def test_no_wave_is_invented(draw):
    shapes = {
        "R": (80, 0, 1000, 0, 300),
        "QS": (80, 0, -1000, 0, 300),
        "no T": (80, -100, 900, -300, 0),
    }
    record, peaks = draw(shapes=shapes)
    found = delineate(record, peaks[:-1]).groupby("lead")[["q", "r", "s", "t_peak"]].count()
    assert (found > 0).to_dict("index") == {
        "R": {"q": False, "r": True, "s": False, "t_peak": True},
        "QS": {"q": True, "r": False, "s": False, "t_peak": True},
        "no T": {"q": True, "r": True, "s": True, "t_peak": False},
    }


def test_one_good_lead_is_enough(draw):
    record, peaks = draw()
    record.signal_uv[:, 0] = 0
    record.signal_uv[:, 1] = np.nan
    record.signal_uv[:, 2] = np.random.default_rng(0).normal(0, 800, len(record.signal_uv))
    assert detect_beats(record) == pytest.approx(peaks, abs=10)


def test_leads_may_take_turns(draw):
    record, peaks = draw(seconds=40)
    record.signal_uv[:10_000, :2] = record.signal_uv[10_000:, 2:] = np.nan
    assert detect_beats(record) == pytest.approx(peaks, abs=10)


def test_a_pause_holds_no_beats(draw):
    record, peaks = draw(seconds=60)
    start, stop = peaks[20] + 250, peaks[40] - 150
    record.signal_uv[start:stop] = np.random.default_rng(0).normal(0, 10, (stop - start, 4))
    assert detect_beats(record) == pytest.approx(np.delete(peaks, range(21, 40)), abs=10)


@pytest.mark.parametrize("ectopic", [[0], [7], [7, 8], list(range(1, 22, 2))])
def test_ectopic_beats_are_not_normal(draw, ectopic):
    record, peaks = draw(ectopic=ectopic)
    assert np.flatnonzero(~normal_beats(record, peaks)).tolist() == ectopic


def test_baseline_removal_takes_the_wander_and_keeps_the_st_level(draw):
    record, peaks = draw(extra=lambda _, t: 200.0 * ((t > 30) & (t < 250)))
    wander = 800 + 400 * np.sin(2 * np.pi * 0.15 * record.time_s)[:, None]
    level = remove_baseline(Record(record.signal_uv + wander, record.fs, record.leads), peaks)
    error = (level.signal_uv - record.signal_uv)[peaks[1] : peaks[-2]]
    assert np.abs(error).max() < 15


def test_the_steps_agree_with_prepare_and_leave_the_record_alone(draw):
    record, _ = draw(ectopic=[5])
    record.signal_uv[3000:3100, 0] = np.nan
    before = record.signal_uv.copy()
    prepared, beats = prepare(record), detect_beats(record)
    np.testing.assert_array_equal(prepared.beats, beats)
    np.testing.assert_array_equal(prepared.normal, normal_beats(record, beats))
    level = remove_baseline(record, beats).signal_uv
    np.testing.assert_array_equal(prepared.record.signal_uv[:, :4], level)
    np.testing.assert_array_equal(np.isnan(level), np.isnan(before))
    np.testing.assert_allclose(prepared.record.lead("III"), level[:, 1] - level[:, 0])
    table = delineate(record, beats)
    for mark in MARKS:
        np.testing.assert_array_equal(prepared.marks[mark][:, :4].ravel(), table[mark])
    np.testing.assert_array_equal(record.signal_uv, before)


@pytest.mark.parametrize("fs", [100, 250, 360, 2000])
def test_wavelet_scales_cross_zero_at_a_peak(fs):
    time_ms = np.arange(-fs, fs + 1) * 1000 / fs
    scales = wavelet_transform(1000 * np.exp(-0.5 * (time_ms / 15) ** 2), fs)
    np.testing.assert_allclose(scales, -scales[:, ::-1], atol=1e-9)
    assert (scales[:, fs - 1] > 0).all()
    assert (np.diff(scales.max(axis=1)[1:]) < 0).all()


@pytest.mark.parametrize("fs", [250, 1000])
def test_wavelet_scales_have_the_papers_frequency_response(fs):
    hz = 10
    w = 2 * np.pi * hz / 250
    scales = wavelet_transform(np.sin(2 * np.pi * hz * np.arange(4 * fs) / fs), fs)
    for k in (2, 3, 4):
        low_pass = np.prod([np.cos(2**level * w / 2) ** 3 for level in range(k - 1)])
        gain = low_pass * 2 * np.sin(2 ** (k - 1) * w / 2) / (4 * 2 ** (k - 1))
        assert scales[k - 1, fs:-fs].max() == pytest.approx(gain, rel=0.02)


@pytest.mark.parametrize("step", [detect_beats, prepare, measure])
def test_rate_rules(draw, step):
    with pytest.raises(InputError, match="100 Hz"):
        step(draw(fs=99)[0])
    with pytest.warns(InputWarning, match="240 Hz") as caught:
        step(draw(fs=100)[0])
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.raises(InputError, match="Record"):
        step(np.zeros(1000))


@pytest.mark.parametrize("step", [normal_beats, remove_baseline, delineate])
@pytest.mark.parametrize(
    "beats", [[0.5, 1.3], [-1], [10**7], [9, 5], [5, 5], [[5]], [np.nan], ["a"]]
)
def test_bad_beats_are_refused(draw, step, beats):
    with pytest.raises(InputError, match="beats"):
        step(draw(seconds=2)[0], beats)


@pytest.mark.parametrize("beats", [[], [0], [999], [0, 1, 2, 3], [100, 101, 500, 998, 999]])
def test_any_valid_beats_are_accepted(draw, beats):
    table = delineate(draw(seconds=2)[0], beats)
    assert len(table) == 4 * len(beats)
    assert not ((table[MARKS] < 0) | (table[MARKS] > 999)).any(axis=None)
