import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfiltfilt

from ecglib import InputWarning, Record, _measure, measure, simulate_patient
from ecglib.methods.angles import fit_triangles, normalize_amplitude
from ecglib.preprocess import prepare

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SLOPES = ["up_slope", "down_slope"]
ANGLES = ["phi_r_deg", "phi_u_deg", "phi_d_deg"]
LEVELS = ["st_uv", "t_uv", "qrs_ms"]
VALUES = ["r_uv", *LEVELS, *SLOPES, "terminal_slope", *ANGLES]
FROM_I = ["I", "III", "aVL", "-aVR", "aVF"]


def assert_nan_has_a_reason(table):
    needed = table[VALUES].drop(columns="terminal_slope")
    assert (needed.isna().any(axis=1) == (table.reason != "")).all()


def assert_intact(table, clean, rows):
    rows = rows & (clean.reason == "")
    assert rows.any()
    assert (table.reason[rows] == "").all()
    np.testing.assert_allclose(table[SLOPES][rows], clean[SLOPES][rows], atol=0.5)
    np.testing.assert_allclose(
        table[["r_uv", "st_uv"]][rows], clean[["r_uv", "st_uv"]][rows], atol=10
    )


def test_the_table_follows_the_contract(draw):
    record, peaks = draw()
    table = measure(record)
    assert list(table) == ["beat", "time_s", "lead", "normal", *VALUES, "reason"]
    assert table.lead.tolist() == [*record.leads, *FROM_I[1:]] * len(peaks)
    assert table.beat.is_monotonic_increasing
    assert set(table.dropna(subset="terminal_slope").lead) == {"V2"}
    assert_nan_has_a_reason(table)
    pd.testing.assert_frame_equal(measure(record, normalize=True), normalize_amplitude(table))


@pytest.mark.parametrize("normalize", [False, True])
@pytest.mark.parametrize("place", [0, -2, len(VALUES)])
def test_a_new_column_changes_no_other(place, normalize, draw, monkeypatch):
    prepared = prepare(draw()[0])
    before, measure_lead = measure(prepared, normalize), _measure._measure_lead

    def with_a_new_column(*arguments):
        columns = list(measure_lead(*arguments).items())
        columns.insert(place, ("q_uv", np.full(len(prepared.beats), -50.0)))
        return dict(columns)

    monkeypatch.setattr(_measure, "_measure_lead", with_a_new_column)
    after = measure(prepared, normalize)
    pd.testing.assert_frame_equal(after.drop(columns="q_uv"), before)
    assert (after.q_uv[after.reason == ""] == -50).all()


def test_each_angle_is_in_the_column_of_its_name(draw):
    # The S wave is deep, so the chord falls steeply: φU is near 180°, and φD near 0°.
    table = measure(draw()[0]).query("lead == 'V2' and reason == ''")
    apex_deg = 180 - np.degrees(np.arctan(table.up_slope) - np.arctan(table.down_slope))
    np.testing.assert_allclose(table.phi_r_deg, apex_deg)
    assert table.phi_u_deg.min() > 160 and table.phi_d_deg.max() < 10


@pytest.mark.parametrize("fs", [250, 360, 500, 1000, 2000])
def test_values_match_the_drawn_waves(draw, fs):
    record, _ = draw(fs=fs, shapes={"V1": (80, 0, 1000, -800, 300)}, noise_uv=1)
    found = measure(record)[VALUES].median()
    t = np.arange(-60, 80, 0.01)
    wave = 1000 * np.exp(-0.5 * (t / 9) ** 2) - 800 * np.exp(-0.5 * ((t - 26) / 8) ** 2)
    slope = np.gradient(wave, t)
    assert found.r_uv == pytest.approx(wave.max(), rel=0.02)
    assert found.t_uv == pytest.approx(300, rel=0.03)
    assert found.st_uv == pytest.approx(0, abs=5)
    assert found[[*SLOPES, "terminal_slope"]].tolist() == pytest.approx(
        [slope[t < 0].max(), slope.min(), slope[t > 26].max()], rel=0.1
    )


def test_prepare_gives_the_marks_that_measure_uses(draw):
    record, _ = draw()
    prepared, table = prepare(record), measure(record).query("lead == 'V2' and reason == ''")
    marks = [prepared.marks[name][table.beat, 2] for name in ("r_start", "r", "r_stop")]
    sides = fit_triangles(prepared.record.lead("V2"), record.fs, *marks)
    np.testing.assert_array_equal(sides[SLOPES], table[SLOPES])


@pytest.mark.parametrize("seed", range(4))
def test_offset_and_lead_order_change_nothing(draw, seed):
    rng = np.random.default_rng(seed)
    record, _ = draw(seed=seed, bpm=rng.uniform(40, 180), noise_uv=10, ectopic=[4])
    record = Record(np.round(record.signal_uv / 5) * 5, record.fs, record.leads)
    shifted = Record(record.signal_uv + rng.uniform(-1e4, 1e4, 4), record.fs, record.leads)
    expected, *others = (
        measure(r).sort_values(["beat", "lead"], ignore_index=True)
        for r in (record, shifted, record.select(rng.permutation(record.leads)))
    )
    for table in others:
        pd.testing.assert_frame_equal(table, expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_noise_in_a_small_lead_does_not_change_its_r_wave(seed, draw):
    record, _ = draw(seconds=120, fs=1000, shapes={"II": (40, -35, 450, -60, 120)})
    band = butter(4, [15, 50], "bandpass", fs=1000, output="sos")
    noise = sosfiltfilt(band, np.random.default_rng(seed).standard_normal(len(record.time_s)))
    record.signal_uv[:, 0] += 35 * noise / noise.std()
    reasons = measure(record).reason
    assert "R wave changed" not in set(reasons) and (reasons == "").mean() > 0.9


def test_a_qs_complex_keeps_its_st_level(draw):
    table = measure(draw(shapes={"V1": (50, 0, -900, 0, 200), "V5": (70, 0, 1500, 0, 300)})[0])
    v1 = table[(table.lead == "V1") & (table.reason != "edge")]
    assert set(v1.reason) == {"QS complex"}
    assert v1[LEVELS].notna().all(axis=None)
    assert v1[VALUES].drop(columns=LEVELS).isna().all(axis=None)


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("flat", lambda x: np.full_like(x, 120)),
        ("gap", lambda x: x * np.nan),
        ("saturated", lambda x: x.clip(max=500)),
        ("saturated", lambda x: np.minimum(x, 400 - 12 * (np.arange(len(x)) % 3 == 0))),  # wobbles
        ("noise", lambda x: np.random.default_rng(0).normal(0, 60, len(x))),
    ],
)
def test_a_bad_lead_spoils_only_itself_and_leads_derived_from_it(draw, reason, spoil):
    record, _ = draw()
    clean = measure(record)
    record.signal_uv[:, 0] = spoil(record.signal_uv[:, 0])
    table = measure(record)
    bad = table.lead.isin(FROM_I)
    assert set(table.reason[bad]) == {reason}
    assert table[VALUES][bad].isna().all(axis=None)
    assert_intact(table, clean, ~bad)


@pytest.mark.parametrize(
    ("reason", "spoil"),
    [
        ("gap", lambda x: x * np.nan),
        ("flat", lambda x: x * 0),
        ("saturated", lambda x: x.clip(max=900)),
    ],
)
def test_a_bad_stretch_spoils_only_its_beats(draw, reason, spoil):
    record, peaks = draw()
    clean = measure(record)
    stretch = slice(peaks[8] - 40, peaks[12] + 40)
    record.signal_uv[stretch, 3] = spoil(record.signal_uv[stretch, 3])
    table = measure(record)
    bad = (table.lead == "V5") & table.beat.between(8, 12)
    assert set(table.reason[bad]) == {reason}
    assert_intact(table, clean, ~bad)


def test_a_burst_of_noise_spoils_only_its_beats(draw):
    record, peaks = draw()
    clean = measure(record)
    burst = record.signal_uv[peaks[8] - 200 : peaks[10] + 200, 3]
    burst += np.random.default_rng(0).normal(0, 500, len(burst))
    table = measure(record)
    bad = (table.lead == "V5") & table.beat.between(8, 10)
    assert set(table.reason[bad]) == {"noise"}
    assert_intact(table, clean, ~bad)


def test_a_gap_in_every_lead(draw):
    record, peaks = draw()
    record.signal_uv[peaks[8] + 50 : peaks[12] - 100] = np.nan
    table = measure(record).query("lead == 'II'")
    assert table.time_s.to_numpy() == pytest.approx(np.delete(peaks, [9, 10, 11]) / 500, abs=0.02)
    assert table.reason.tolist()[7:11] == ["", "gap", "", ""]


def test_a_derived_lead_can_be_flat(draw):
    lead = draw()[0].lead("II")
    table = measure(Record(np.column_stack([lead, lead]), 500, ["I", "II"]))
    assert set(table.reason[table.lead == "III"]) == {"flat"}


def test_an_ectopic_beat_spoils_only_itself(draw):
    clean, table = (measure(draw(ectopic=ectopic)[0]) for ectopic in ([], [9]))
    ectopic = table.beat == 9
    assert (table.normal == ~ectopic).all()
    assert set(table.reason[ectopic]) == {"ectopic"}
    assert table[VALUES][ectopic].isna().all(axis=None)
    assert_intact(table, clean, ~ectopic & (table.lead == "V5"))


@pytest.mark.parametrize("seed", range(6))
def test_scattered_gaps_always_leave_a_reason(draw, seed):
    rng = np.random.default_rng(seed)
    record, _ = draw(seed=seed, bpm=rng.uniform(35, 120), noise_uv=40)
    record.signal_uv[rng.random(record.signal_uv.shape) < 0.002] = np.nan
    assert_nan_has_a_reason(measure(record))


@pytest.mark.parametrize("n_leads", [1, 12])
@pytest.mark.parametrize("kind", ["flat", "missing", "noise", "mains", "one sample"])
def test_a_record_without_beats_gives_an_empty_table(kind, n_leads):
    ones = np.ones((10_000, n_leads))
    signal_uv = {
        "flat": 300 * ones,
        "missing": np.nan * ones,
        "noise": np.random.default_rng(1).normal(0, 100, ones.shape),
        "mains": 200 * np.sin(2 * np.pi * 50 * np.arange(len(ones)) / 500)[:, None] * ones,
        "one sample": ones[:1],
    }[kind]
    with pytest.warns(InputWarning, match="No heartbeat"):
        table = measure(Record(signal_uv, 500, ["ECG"] * n_leads), normalize=True)
    assert table.empty
    assert list(table) == ["beat", "time_s", "lead", "normal", *VALUES, "reason"]


@pytest.mark.parametrize(("seconds", "reasons"), [(0.65, ["edge"]), (1.1, [""]), (2, ["", ""])])
def test_very_short_records(draw, seconds, reasons):
    table = measure(draw()[0].crop(0, seconds).select("V5"))
    assert table.reason.tolist() == reasons
    assert_nan_has_a_reason(table)


def test_many_leads(draw):
    table = measure(
        draw(shapes={f"E{i}": (50, -80, 500 + 20 * i, -200, 200) for i in range(64)})[0]
    )
    assert table.groupby("lead", sort=False).r_uv.median().is_monotonic_increasing


def test_st_elevation_that_swallows_the_s_wave(draw):
    def injury(beat_s, t):
        plateau = 1 / (1 + np.exp(-(t - 10) / 5)) / (1 + np.exp((t - 270) / 25))
        return 900 * np.clip((beat_s - 10) / 20, 0, 1) * plateau

    record, _ = draw(seconds=45, shapes={"V3": (50, 0, 1300, -400, 200)}, extra=injury)
    table = measure(record)[:-1]
    assert set(table.reason) == {""}
    assert table.st_uv.to_numpy() == pytest.approx(
        900 * ((table.time_s - 10) / 20).clip(0, 1), abs=30
    )
    assert np.ptp(table.qrs_ms) < 25
    assert table.phi_u_deg.iloc[0] > 150
    assert table.phi_u_deg.iloc[-1] < 60


@pytest.mark.parametrize("r_fades", [False, True])
def test_a_late_tall_wave_never_passes_for_r(draw, r_fades):
    def late_wave(beat_s, t):
        grown = np.clip((beat_s - 10) / 20, 0, 1)
        r = 200 * (1 - grown * r_fades) * np.exp(-0.5 * (t / 9) ** 2)
        return r + 700 * grown * np.exp(-0.5 * ((t - 52) / 9) ** 2)

    table = measure(draw(seconds=45, shapes={"III": (50, 0, 0, -900, 200)}, extra=late_wave)[0])
    assert table.r_uv.max() < 220
    assert set(table.reason[table.time_s.between(32, 44)]) == {"R wave changed" if r_fades else ""}
    assert table.st_uv[:-1].notna().all()


@pytest.mark.parametrize("artery", ["LAD", "RCA", "LCX"])
def test_a_simulated_occlusion_keeps_its_normal_beats(artery):
    patient = simulate_patient(artery, 3, inflation_s=10, deflation_s=90, recovery_s=30)
    table, truth = measure(patient.occlusion), patient.occlusion_beats
    beats = table[table.lead == "V5"]
    assert beats.time_s.to_numpy() == pytest.approx(truth.time_s.to_numpy(), abs=0.05)
    assert beats.normal.tolist() == (~truth.ectopic).tolist()
    assert table.st_uv.notna().mean() > 0.95
    assert_nan_has_a_reason(table)


def test_a_clean_stretch_is_measured_in_a_recording_that_is_mostly_noise(draw):
    record, _ = draw(seconds=480)
    signal_uv, start = record.signal_uv.copy(), 400 * 500
    noise = np.random.default_rng(0).normal(0, 1500, signal_uv[:start].shape)
    signal_uv[:start] = noise
    table = measure(Record(signal_uv, 500, record.leads))
    assert table.st_uv[table.time_s < 399].isna().all()
    assert table.beat[(table.time_s > 405) & table.st_uv.notna()].nunique() > 80
