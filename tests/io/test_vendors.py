"""The layouts of teaching labs, watches and hobby boards."""

import json
import struct
import sys

import numpy as np
import pytest
import scipy.io
from io_helpers import assert_same

from ecglib import InputError, InputWarning, Record, read
from ecglib.io import inspect

pytestmark = pytest.mark.filterwarnings("error::ecglib.InputWarning")


def table(columns, separator="\t", end=""):
    return [separator.join(f"{v:g}" for v in row) + end for row in np.column_stack(columns)]


def biopac(record, time="sec", separator="\t", counts="{}", more=()):
    lines = ["C:\\lab\\Test-L05.acq", *more, f"{1000 / record.fs:g} msec/sample", "3 channels"]
    lines += ["Lead I (.05 - 35 Hz)", "mV", "Heart Rate", "BPM", "Lead II", "Volts"]
    columns = [record.lead("I") / 1e3, np.full(len(record.time_s), 75), record.lead("II") / 1e6]
    top = [["CH1", "CH40", "CH2"], [counts.format(len(record.time_s))] * 3]
    if time:
        columns.insert(0, record.time_s / {"sec": 1, "min": 60, "milliSec": 1e-3}[time])
        top = [[time, *top[0]], ["", *top[1]]]
    lines += [separator.join([*row, ""]) for row in top[: 2 if counts else 1]]
    return lines + table(columns, separator, separator)


@pytest.mark.parametrize(
    "layout",
    [
        {},
        *({"time": unit} for unit in ("min", "milliSec", None)),
        *({"separator": separator} for separator in ", "),
        {"separator": ",", "counts": "{} samples", "more": ["Recording on: 2025-02-21 11:05:38"]},
        {"counts": ""},
    ],
    ids=str,
)
@pytest.mark.parametrize("fs", [300, 2000])
def test_biopac_text(layout, fs, ecg, save):
    assert_same(read(save(biopac(ecg(fs), **layout), "x.txt")), ecg(fs).select(["I", "II"]))


def test_biopac_text_with_decimal_commas_and_a_slow_lead(ecg, save):
    text = "\r\n".join(biopac(ecg(2000))).replace(".", ",")
    assert_same(read(save(text)), ecg(2000).select(["I", "II"]))
    with pytest.warns(InputWarning, match="Lead II has fewer samples"):
        read(save(text.replace("8000\t\r", "4000\t\r")))


def test_biopac_text_that_was_cut_short(ecg, save):
    with pytest.warns(InputWarning, match="1,500 of the 2,000 samples"):
        read(save(biopac(ecg())[:-500]))


@pytest.mark.parametrize("n", [1, 2])
def test_biopac_matlab(n, ecg, tmp_path):
    data = np.c_[ecg().lead("II") / 1000, 0.8 + np.sin(3 * (ecg().time_s // 1)) / 20][:, :n]
    labels, units = ["ECG (.05 - 150 Hz)", "R-R Interval"][:n], ["mV", "Seconds"][:n]
    variables = {"data": data, "labels": labels, "units": units, "isi": 2, "isi_units": "ms"}
    scipy.io.savemat(tmp_path / "x.mat", variables)
    assert_same(read(tmp_path / "x.mat"), Record(ecg().lead("II"), 500, "ECG"))


@pytest.mark.extras
def test_biopac_acq(ecg, tmp_path):
    pytest.importorskip("bioread")
    counts = (2 * ecg().signal_uv[:, :2]).astype("<i2")
    content = struct.pack("<hiihhhd", 0, 38, 2000, 2, 0, 0, 2.0).ljust(2000, b"\0")
    for name in (b"Lead I (.05 - 35 Hz)", b"Lead II"):
        fields = 260, 1, name, b"mV", len(counts), 0.0005, 0.0
        content += struct.pack("<ih40s22x20sidd", *fields).ljust(260, b"\0")
    content += struct.pack("<6h", 4, 0, 2, 2, 2, 2) + counts.tobytes()
    content += bytes(8) + b"\x44\x33\x22\x11" + bytes(6)  # no markers, and an empty journal
    (tmp_path / "x.acq").write_bytes(content)
    (tmp_path / "A.Student-L05").write_bytes(content)
    for name in ("x.acq", "A.Student-L05"):
        assert_same(read(tmp_path / name), ecg().select(["I", "II"]))
        assert read(tmp_path / name).highpass_hz == 0.05
    (tmp_path / "x.acq").write_bytes(content[:5000])
    with pytest.raises(InputError):
        read(tmp_path / "x.acq")


@pytest.mark.parametrize(
    ("content", "name"),
    [(bytes(99), "x.acq"), (struct.pack(">hiihhhd", 0, 132, 13104, 3, 0, 0, 0.5), "Test-L05")],
)
def test_acq_without_bioread(content, name, save, monkeypatch):
    monkeypatch.setitem(sys.modules, "bioread", None)
    with pytest.raises(InputError, match="install bioread.*text or MATLAB"):
        read(save(content, name))


def labchart(record, time=True, converted=False):
    lines = ["Interval=\t0.002 s", "ExcelDateTime=\t4.52e+004\t01/01/2024 10:00:00.000000"]
    lines += ["TimeFormat=\tStartOfBlock", "DateFormat=\t", "ChannelTitle=\tLead II\tChannel 2"]
    lines += [f"Range=\t{'10.000 V' if converted else '2.000 mV'}\t10.000 V"]
    if converted:
        lines += ["UnitName=\tmV\t*", "TopValue=\t2.000\t*", "BottomValue=\t-2.000\t*"]
    rows = table([record.time_s, record.lead("II") / 1000, np.sin(record.time_s)][not time :])
    rows[0] += "\t#* stand up"
    return lines + rows


@pytest.mark.parametrize("time", [True, False])
@pytest.mark.parametrize("converted", [True, False])
@pytest.mark.parametrize("mark", ".,")
def test_labchart_text(time, converted, mark, ecg, save):
    text = "\r\n".join(labchart(ecg(), time, converted)).replace(".", mark)
    assert_same(read(save(text, "x.txt")), ecg().select("II"))


@pytest.mark.parametrize("time", [True, False])
def test_labchart_text_of_one_channel_in_ms(time, ecg, save):
    top = ["Interval=\t2 ms", "ChannelTitle=\tLead II", "Range=\t2000.0 µV"]
    rows = table([1000 * ecg().time_s, ecg().lead("II")][not time :])
    assert_same(read(save(top + rows)), ecg().select("II"))


@pytest.mark.parametrize("time", ["{0:g}|", "{0:.2f}|", "{0:g}|1/2/2024|", ""])
@pytest.mark.parametrize("titles", ["II|Channel 2", "Channel 1|II", "II|Channel 2|Channel 3"])
def test_labchart_text_with_empty_channels(titles, time, ecg, save):
    ranges = ["2.000 mV" if title == "II" else "*" for title in titles.split("|")]
    top = ["Interval=|0.002 s", f"ChannelTitle=|{titles}", "Range=|" + "|".join(ranges)]
    row = time + "|".join("{1:g}" * (title == "II") for title in titles.split("|"))
    rows = map(row.format, ecg().time_s, ecg().lead("II") / 1000)
    assert_same(read(save([line.replace("|", "\t") for line in (*top, *rows)])), ecg().select("II"))


def test_any_of_labcharts_blocks_can_be_chosen(ecg, save):
    path = save([line for s in (3, 4, 2) for line in labchart(ecg(duration_s=s))])
    assert [read(path, block=n).duration_s for n in (1, 2, 3)] == [3, 4, 2]
    for block, message in (4, "holds 3 block"), (0, "counting from 1"), (1.5, "counting from 1"):
        with pytest.raises(InputError, match=message):
            read(path, block=block)


def test_a_file_without_blocks_has_no_second_one(ecg, tmp_path):
    np.save(tmp_path / "x.npy", ecg().signal_uv)
    assert read(tmp_path / "x.npy", 500, units=1, block=1).duration_s == 4
    with pytest.raises(InputError, match="one block only"):
        read(tmp_path / "x.npy", 500, units=1, block=2)


def test_of_labcharts_blocks_the_longest_is_read(ecg, save):
    lines = [line for s in (0.01, 4, 1) for line in labchart(ecg(duration_s=s))]
    with pytest.warns(InputWarning, match="3 blocks.*block 2"):
        assert_same(read(save(lines)), ecg().select("II"))
    lines[100] = "0.166\toops\t0"
    with pytest.raises(InputError, match="Line 101 "):
        read(save(lines))


@pytest.mark.parametrize("as_integers", [False, True])
@pytest.mark.parametrize("n_blocks", [1, 2])
def test_labchart_matlab(n_blocks, as_integers, ecg, tmp_path):
    # Leads I and II, a channel that is off, and a slow one. An earlier block is a false start.
    parts = [ecg().lead("I"), ecg().lead("II"), np.zeros(0), np.arange(200.0)]
    parts = [part[:50] for part in parts] * (n_blocks - 1) + parts
    sizes = np.reshape([len(part) for part in parts], (n_blocks, 4))
    ends = np.cumsum(sizes).reshape(sizes.shape)
    variables = {
        "data": np.concatenate(parts) / 1e6,
        "datastart": np.where(sizes, ends - sizes + 1, -1).T,
        "dataend": np.where(sizes, ends, -1).T,
        "samplerate": np.tile([[500], [500], [0], [50]], n_blocks),
        "titles": ["Lead I", "Lead II", "Channel 3", "Belt"],
        "unittext": ["N", "V"],
        "unittextmap": np.tile([[2], [2], [-1], [1]], n_blocks),
    }
    if as_integers:
        variables["data"] = (2 * np.concatenate(parts) - 7).astype(np.int16)
        variables["scaleoffset"] = np.full((4, n_blocks), 7)
        variables["scaleunits"] = np.full((4, n_blocks), 0.5e-6)
    scipy.io.savemat(tmp_path / "x.mat", variables, format="4")
    found = inspect(tmp_path / "x.mat")
    assert_same(found.record, ecg().select(["I", "II"]))
    assert set(found.set_aside) == {"Channel 3", "Belt"} and len(found.warnings) == n_blocks - 1
    assert len(inspect(tmp_path / "x.mat", block=1).record.time_s) == [2000, 50][n_blocks - 1]


def test_labcharts_simple_matlab_format(ecg, tmp_path):
    variables = {}
    for n, record in enumerate([ecg(duration_s=1), ecg()], 1):
        block = {"data": record.signal_uv.T / 1e6, "ticktimes": record.time_s}
        block |= {"titles": record.leads, "units": ["V"] * 3}
        variables |= {f"{name}_block{n}": content for name, content in block.items()}
    scipy.io.savemat(tmp_path / "x.mat", variables)
    with pytest.warns(InputWarning, match="block 2"):
        assert_same(read(tmp_path / "x.mat"), ecg())
    assert_same(read(tmp_path / "x.mat", block=1), ecg(duration_s=1))


def opensignals(values, sensor="ECGBIT", **more):
    device = {"sampling rate": 500, "sensor": [sensor], "label": ["A2"]}
    device |= {"column": ["nSeq", "I1", "A2"], "resolution": [4, 1, 10], **more}
    top = ["# OpenSignals Text File Format", f"# {json.dumps({'00': device})}", "# EndOfHeader"]
    return top + table([np.arange(len(values)) % 16, 0 * values, values], end="\t")


@pytest.mark.parametrize(
    ("layout", "per_mv", "zero"),
    [
        ({}, 1024 / 3, 512),
        ({"sensor": "ECG", "resolution": [16]}, 65536 / 3, 32768),
        ({"convertedValues": 1}, 1, 0),
    ],
)
def test_opensignals_gives_its_unit_and_its_filter(layout, per_mv, zero, ecg, save):
    lead = ecg().lead("II")
    found = inspect(save(opensignals(lead / 1000 * per_mv + zero, **layout)))
    assert found.units == ("uV" if zero else "mV")  # so units="uV" does no harm to counts
    np.testing.assert_allclose(found.record.signal_uv[:, 0], lead, atol=0.01)
    assert found.record.highpass_hz == 0.5 and len(found.warnings) == 1


def test_opensignals_with_an_unnamed_sensor_needs_its_unit(ecg, save):
    path = save(opensignals(ecg().lead("II"), "RAW"))
    with pytest.raises(InputError, match="units="):
        read(path)
    assert_same(read(path, units=1), Record(ecg().lead("II"), 500, "A2"))


@pytest.mark.parametrize(
    ("top", "mark", "fs"),
    [
        ("Sample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV", ".", 512),
        ("Messrate,511,992\u00a0Hertz\n\n\nAbleitung,Ableitung I\nEinheit,µV", ",", 511.992),
        ('Fréquence,"512,5 hertz"\nDérivation,Dérivation I\nUnité,µV', ",", 512.5),
    ],
)
@pytest.mark.parametrize("device", ['Device,"Watch6,1"', "Device,"])
def test_apple_watch(top, mark, fs, device, ecg, save):
    lead = ecg(fs).lead("I") + 0.25
    samples = [f"{value:g}".replace(".", mark) for value in lead]
    path = save(["Name,A Person", "Version,1.90", device, top, "", *samples])
    assert_same(read(path), Record(lead, fs, "I"))


@pytest.mark.parametrize("separator", ";\t")
def test_apple_watch_saved_again_by_a_spreadsheet(separator, ecg, save):
    top = ["Device|Watch6,1", "Sample Rate|512 hertz", "", "Lead|Lead I", "Unit|µV", ""]
    lines = [line.replace("|", separator) for line in top] + table([ecg(512).lead("I")])
    assert_same(read(save(lines)), ecg(512).select("I"))


def test_apple_watch_in_another_script_with_grouped_thousands(ecg, save):
    lead = ecg(512).lead("II") + 100.25
    samples = [f"{value:,.2f}".translate(str.maketrans(",.", ".,")) for value in lead]
    top = ['デバイス,"Watch6,1"', "サンプルレート,512ヘルツ", "", "誘導,第I誘導", "単位,µV", ""]
    assert_same(read(save(top + samples)), Record(lead, 512, "I"))


@pytest.mark.parametrize("labels", [["ECG"], ["ECG", "EDA"]])
def test_biosppy(labels, ecg, save):
    top = ["# Simple Text Format", "# Sampling Rate (Hz):= 500.00", "# Resolution:= 12"]
    rows = table([ecg().lead("II"), np.ones(2000)][: len(labels)])
    path = save([*top, "# Labels:= " + "\t".join(labels), *rows])
    assert_same(read(path, units=1), Record(ecg().lead("II"), 500, "ECG"))


@pytest.mark.parametrize(
    "line",
    ["{}", "ECG:{}", "ECG: {}", ">ECG:{}", "ECG:{},BPM:75", "Min:0 ECG:{}", "10:01:02.345 -> {}"],
)
@pytest.mark.parametrize("gap", [slice(700, 800), slice(0, 2100)])
def test_arduino(line, gap, ecg, save):
    counts = ecg(duration_s=10).lead("II") + 500
    counts[gap] = np.nan
    lines = ["!" if np.isnan(count) else line.format(int(count)) for count in counts]
    assert_same(read(save(lines), fs=500, units=1), Record(counts, 500, "ECG"))
