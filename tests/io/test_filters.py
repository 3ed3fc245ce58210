"""A recorder's high-pass filter, from the file to the warning beside ST."""

import edfio
import pytest
import scipy.io
import wfdb
from io_helpers import assert_same

from ecglib import InputError, InputWarning, Record, detect_beats, measure, read
from ecglib._commands.cli import main
from ecglib.io import inspect
from ecglib.preprocess import prepare, remove_baseline, remove_hum

pytestmark = pytest.mark.filterwarnings("error::ecglib.InputWarning")


def assert_cutoff(found, hz):
    assert found.record.highpass_hz == pytest.approx(hz, abs=0.005)
    expected = [True] if hz and hz > 0.05 else []
    assert ["distorts the ST segment" in warning for warning in found.warnings] == expected


@pytest.mark.parametrize(
    ("heading", "hz"),
    [
        ("II (.5 - 35 Hz) (uV)", 0.5),
        ("II (uV) [0.05-150Hz]", 0.05),
        ("II (0.5-40 Hz; uV)", 0.5),
        ("II (50 Hz notch)\nuV", None),
        ("# Filter: 0,67 Hz to 40 Hz\nII (uV)", 0.67),
        ("# High-pass filter: 1 Hz\nII (uV)", 1),
        ("# Notch filter: 48-52 Hz\nII (uV)", None),
        ("# Low-pass filter: 35 Hz\nII (uV)", None),
    ],
)
def test_a_band_in_a_heading_is_neither_name_nor_unit(heading, hz, ecg, save):
    found = inspect(save([heading, *map(str, ecg().lead("II"))]), fs=500)
    assert_same(found.record, ecg().select("II"))
    assert_cutoff(found, hz)


@pytest.mark.parametrize("maker", ["table", "BIOPAC", "MATLAB"])
def test_only_the_bands_of_the_leads_that_are_read_count(maker, ecg, save, tmp_path):
    labels = ["I (.05 - 150 Hz)", "II (.5 - 35 Hz)", "EMG (30 - 500 Hz)"]
    rows = ["\t".join(map(str, row)) for row in ecg().signal_uv]
    tops = {
        "table": ["\t".join(labels)],
        "BIOPAC": ["2 msec/sample", "3 channels", *(f"{label}\nuV" for label in labels)],
    }
    path = save([*tops.get(maker, []), *rows])
    if maker == "MATLAB":
        scipy.io.savemat(path := tmp_path / "x.mat", {"data": ecg().signal_uv, "labels": labels})
    assert_cutoff(inspect(path, 500, units="uV"), 0.5)
    assert_cutoff(inspect(path, 500, ["I"], "uV"), 0.05)


@pytest.mark.parametrize(
    ("prefiltering", "hz"),
    [
        ("HP:0.5Hz LP:40Hz N:50Hz", 0.5),
        ("HP: 0.05 Hz; LP: 150 Hz", 0.05),
        ("HP:0.3s LP:70Hz", 0.53),
        ("HP:DC LP:100Hz", None),
        ("", None),
    ],
)
def test_the_prefilter_field_of_edf(prefiltering, hz, ecg, tmp_path):
    fields = {"label": "ECG", "physical_dimension": "uV", "prefiltering": prefiltering}
    edfio.Edf([edfio.EdfSignal(ecg().lead("II"), 500, **fields)]).write(tmp_path / "x.edf")
    assert_cutoff(inspect(tmp_path / "x.edf"), hz)


def test_a_remark_in_a_wfdb_header(ecg, tmp_path):
    signal = {"p_signal": ecg().signal_uv[:, :1], "fmt": ["16"], "write_dir": str(tmp_path)}
    wfdb.wrsamp("x", 500, ["uV"], ["I"], comments=["Bandwidth 0.5-40 Hz"], **signal)
    assert_cutoff(inspect(tmp_path / "x"), 0.5)


def test_the_warning_follows_the_record_to_its_st_level(ecg):
    record = Record(ecg().signal_uv, 500, ecg().leads, highpass_hz=0.5)
    record = remove_hum(record.select(["I", "II"]).crop(0, 3.5).rename({"II": "III"}))
    record = remove_baseline(record, detect_beats(record))
    with pytest.warns(InputWarning, match="0.5 Hz distorts the ST segment"):
        measure(prepare(record).select(["aVF"]))
    with pytest.raises(InputError, match="highpass_hz is '0.5'"):
        Record(ecg().signal_uv, 500, ecg().leads, "0.5")


def test_the_command_warns_once(ecg, save, capsys):
    path = save(["II (.5 - 35 Hz) (uV)", *map(str, ecg().lead("II"))])
    with pytest.warns(InputWarning, match="distorts"):
        read(path, fs=500)
    assert main(["analyze", str(path), "--fs", "500"]) == 0
    assert capsys.readouterr().err.count("distorts the ST segment") == 1
