"""Only ECG channels become leads, and only samples become samples."""

import numpy as np
import pandas as pd
import pytest
from io_helpers import assert_same
from scipy.signal import lfilter

from ecglib import InputError, InputWarning, Record, read
from ecglib.io import inspect

pytestmark = pytest.mark.filterwarnings("error::ecglib.InputWarning")

OPTIONS = {"fs": 500, "units": "uV"}


def other_signals(time_s):
    noise = np.random.default_rng(0).standard_normal(len(time_s))
    return {
        "TTL": 5000.0 * (time_s % 0.9 < 0.01),
        "Codes": 1000 * (time_s % 1 < 0.1) * (time_s // 1 % 4 + 1),
        "Lamp": lfilter([0.3], [1, -0.7], 5000 * (time_s % 1 < 0.06)) + 20 * noise,
        "C3": lfilter([5], [1, -0.9], noise) + 40 * np.sin(63 * time_s),
        "Tib L": noise * (10 + 400 * (time_s % 1 < 0.1)),
        "Finger": 900 * np.exp(-(((time_s % 0.8 - 0.3) / 0.08) ** 2)),
        "Belt": 500 * np.sin(1.5 * time_s),
    }


@pytest.fixture
def csv(save):
    return lambda columns, **how: save(pd.DataFrame(columns).to_csv(index=False, **how))


@pytest.mark.parametrize("name", ["II", "EKG1", "MLII", "V1-V2", "Lead 2", "ML5", "II filtered"])
def test_leads_named_as_such_win_and_the_others_can_be_asked_for(name, ecg, csv):
    lead = ecg().lead("II")
    path = csv({**other_signals(ecg().time_s), name: lead, "Copy": lead, "ECG_R_Peaks": lead})
    assert_same(read(path, **OPTIONS), Record(lead, 500, name))
    assert read(path, leads=["Copy", name], **OPTIONS).leads == ["Copy", name]


@pytest.mark.parametrize("header", [True, False])
def test_with_no_such_name_the_shape_decides(header, ecg, csv):
    record = ecg(duration_s=10)
    columns = {"A": record.lead("I"), **other_signals(record.time_s), "B": record.lead("V2")}
    path = csv(columns, header=header)
    found = inspect(path, **OPTIONS)
    assert found.record.leads == (["A", "B"] if header else ["ch1", "ch9"])
    assert len(found.set_aside) == 7
    assert [w.split(":")[0] for w in found.warnings] == ["Finger" if header else "ch7"]
    assert_same(inspect(path, leads=["I", "V2"], **OPTIONS).record, record.select(["I", "V2"]))


def test_a_noisy_lead_is_known_by_beating_with_a_clear_one(ecg, csv):
    lead = ecg().lead("II")
    shaky = np.gradient(lead) * np.random.default_rng(0).standard_normal(len(lead))
    assert read(csv({"A": lead, "B": shaky}), **OPTIONS).leads == ["A", "B"]


def test_pulses_as_sharp_as_a_qrs_but_out_of_step_are_announced(ecg, csv):
    pulses = lfilter([900], [1, -0.8], np.arange(5000) % 470 == 300)
    with pytest.warns(InputWarning, match="don't all beat together.*leads="):
        read(csv({"A": ecg(duration_s=10).lead("II"), "B": pulses}), **OPTIONS)


@pytest.mark.parametrize("name", ["ECG stim", "ECG battery", "D2", "IBI (ms)", "ECG_time"])
def test_a_name_that_only_sounds_like_a_lead_or_a_clock(name, ecg, csv):
    time_s, others = ecg().time_s, other_signals(ecg().time_s)
    values = {"ECG stim": others["Lamp"], "D2": others["TTL"], "ECG_time": time_s}
    path = csv({"ECG": ecg().lead("II"), name: values.get(name, 800 + np.sin(3 * (time_s // 1)))})
    assert_same(read(path, **OPTIONS), Record(ecg().lead("II"), 500, "ECG"))


def test_a_current_named_i_is_not_lead_i(ecg, csv):
    current = other_signals(ecg().time_s)["Lamp"]
    found = inspect(csv({"I (mA)": current, "II (uV)": ecg().lead("II")}), fs=500)
    assert found.record.leads == ["II"]
    assert "not a voltage" in found.set_aside["I"]


def test_a_file_with_nothing_like_an_ecg_is_doubted(ecg, csv):
    with pytest.warns(InputWarning, match="looks like one"):
        assert "TTL" not in read(csv(other_signals(ecg().time_s)), **OPTIONS).leads


def test_an_unnamed_column_can_be_chosen(ecg, csv):
    record = read(csv(ecg().signal_uv, header=False), leads=["ch2"], **OPTIONS)
    assert_same(record, Record(ecg().lead("II"), 500, "ch2"))


@pytest.mark.parametrize(("name", "leads"), [("mitdb/101", 2), ("ludb/data/1", 12)])
def test_real_leads_are_known_by_their_shape(name, leads, real_data, tmp_path):
    record = inspect(real_data(name)).record.crop(0, 10)
    np.save(tmp_path / "x.npy", record.signal_uv)
    assert len(inspect(tmp_path / "x.npy", record.fs, units=1).record.leads) == leads


@pytest.mark.parametrize("name", ["03700181", "a103l"])
def test_real_pressure_pulse_and_breathing_are_not(name, real_data, tmp_path):
    import wfdb

    record = wfdb.rdrecord(str(real_data(f"formats/wfdb/{name}")), sampto=5000)
    np.save(tmp_path / "x.npy", record.p_signal)
    kept = inspect(tmp_path / "x.npy", record.fs, units="mV").record.leads
    assert kept == [f"ch{i}" for i, n in enumerate(record.sig_name, 1) if n in ("MCL1", "II", "V")]


@pytest.mark.parametrize("bpm", [75, 128])
def test_an_unnamed_blunt_lead_is_kept_and_a_pulse_is_announced(bpm, csv):
    phase = np.arange(5000) / 500 % (60 / bpm)
    corners = {
        "sharp": ([0.08, 0.1, 0.125, 0.14], [0, 1200, -200, 0]),
        "blunt": ([0.08, 0.12, 0.2, 0.27, 0.35, 0.45], [0, 600, 600, -900, -900, 0]),
        "pulse": ([0, 0.25, 0.37, 60 / bpm], [400, 0, 1000, 400]),
    }
    columns = {name: np.interp(phase, *points) for name, points in corners.items()}
    found = inspect(csv(columns, header=False), **OPTIONS)
    assert found.record.leads == ["ch1", "ch2"]
    assert len(found.warnings) == 1 and found.warnings[0].startswith("ch3: set aside")


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("limbs", [["I", "II"], ["II", "III"]])
def test_swapped_arm_electrodes(limbs, swapped, ecg, csv):
    one, two = ecg().lead("I"), ecg().lead("II")
    leads = {"I": -one, "II": two - one, "III": two} if swapped else {"I": one, "II": two}
    leads.setdefault("III", two - one)
    wander = 2000 * np.sin(ecg().time_s)
    columns = {name: leads[name] + wander for name in limbs} | {"V6": two - wander}
    found = inspect(csv(columns), **OPTIONS)
    assert ["arm electrodes" in warning for warning in found.warnings] == [True] * swapped


@pytest.mark.parametrize(
    ("timed", "above", "below"),
    [
        (True, [",2000,2000"], []),
        (True, [",1,1"], [",12.5,30.1"]),
        (True, ["Max,2000,2000", "Min,-2000,-2000"], ["Mean,12.5,30.1"]),
        (True, ["Range,2.000 mV,2.000 mV", "Samples=,2000,2000"], []),
        (True, ["2000,2000,2000"], []),
        (False, ["2000,2000"], []),
        (False, ["2500,2500", "-2500,-2500"], []),
        (False, ["Gain,1,1"], []),
        (False, ["500,500"], ["2000,2000"]),
        (True, ["0,2500,2500", "0,-2500,-2500"], []),
    ],
)
def test_rows_of_metadata_are_no_samples(timed, above, below, ecg, save):
    record = ecg().select(["I", "II"])
    table = pd.DataFrame(record.signal_uv, record.time_s, record.leads)
    names, *rows = table.to_csv(index=timed, index_label=timed and "time").splitlines()
    assert_same(read(save([names, *above, *rows, *below]), **OPTIONS), record)


def test_a_record_may_start_on_its_tallest_peak(ecg, csv):
    signal = ecg().signal_uv[100:, :2] * np.linspace(1.5, 1, 1900)[:, None]
    assert len(read(csv(signal), **OPTIONS).signal_uv) == 1900


def test_a_real_recording_keeps_the_jolt_at_its_end(real_data, csv):
    record = read(real_data("ludb/data/133"), units=1)
    assert_same(read(csv(record.signal_uv), leads=record.leads, **OPTIONS), record)


def test_a_column_of_events_is_no_list_of_channels(ecg, csv):
    path = csv({"II": ecg().lead("II"), "phase": np.repeat(["rest", "run"], 1000)})
    assert_same(read(path, **OPTIONS), ecg().select("II"))


def test_channels_stored_end_to_end_are_refused(ecg, csv, save):
    wide = pd.DataFrame(ecg().signal_uv, columns=ecg().leads).assign(time=ecg().time_s)
    long = wide.melt("time", var_name="which")
    for table in (
        long[["which", "value"]],
        long[["time", "value"]],
        long.sort_values("time"),
        long.assign(lead=long.which.factorize()[0])[["lead", "value"]],
        long.assign(channel=long.which.map({"I": "a", "II": "b", "V2": "c"}))[["channel", "value"]],
        long.replace({"I": "CH1", "II": "CH2", "V2": "CH3"})[["which", "value"]],
        long.replace({"I": "a", "II": "b", "V2": "c"}).sort_values(["time", "which"]),
    ):
        with pytest.raises(InputError, match="each lead a column"):
            read(csv(table), **OPTIONS)
    sections = [line for name in ("I", "II") for line in (f"# Lead {name}", *map(str, wide[name]))]
    with pytest.raises(InputError, match="Line 2002 starts another lead"):
        read(save(sections), **OPTIONS)
