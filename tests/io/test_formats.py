"""WFDB, EDF and MATLAB, and real files of every format."""

import pickle
import struct
from unittest import mock

import edfio
import numpy as np
import pytest
import scipy.io
import wfdb
from io_helpers import assert_same

from ecglib import InputError, InputWarning, read
from ecglib.io import _raw, inspect

pytestmark = pytest.mark.filterwarnings("error::ecglib.InputWarning")

TWELVE = "I II III aVR aVL aVF V1 V2 V3 V4 V5 V6"


@pytest.fixture
def header(ecg, tmp_path):
    counts = (2 * ecg().signal_uv).astype(int)
    options = {"fmt": ["16"] * 3, "adc_gain": [2000] * 3, "baseline": [0] * 3}
    names = ["i", "ii", "v2"]
    wfdb.wrsamp("r", 500, ["mV"] * 3, names, d_signal=counts, write_dir=str(tmp_path), **options)
    return tmp_path / "r.hea"


@pytest.fixture
def edf(ecg, tmp_path):
    def signal(values, fs, label, unit):
        ranges = {"physical_range": (-3276.8, 3276.7), "digital_range": (-32768, 32767)}
        return edfio.EdfSignal(values, fs, label=label, physical_dimension=unit, **ranges)

    leads = [signal(ecg().lead(name), 500, f"ECG {name}", "uV") for name in ecg().leads]
    others = [("EEG Fpz-Cz", 500, "uV"), ("C3-A2", 500, "uV"), ("SpO2", 1, "%"), ("x", 50, "uV")]
    signals = [signal(np.ones(4 * fs), fs, label, unit) for label, fs, unit in others] + leads
    edfio.Edf(signals, annotations=[edfio.EdfAnnotation(1, None, "hi")]).write(tmp_path / "r.edf")
    return tmp_path / "r.edf"


def edit(path, old, new, count=-1):
    assert old in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(old, new, count))


@pytest.mark.parametrize("name", ["r", "r.hea", "r.dat"])
def test_wfdb_by_any_of_its_names(name, header, ecg):
    assert_same(read(str(header.with_name(name))), ecg())


@pytest.mark.parametrize("folder", ["copy [2] é", "v1.0.0"])
def test_wfdb_in_an_odd_folder(folder, header, ecg):
    (header.parent / folder).mkdir()
    for file in list(header.parent.glob("r.*")):
        file.rename(header.parent / folder / file.name)
    assert_same(read(header.parent / folder / "r"), ecg())


@pytest.mark.parametrize("gain", [b"2000", b"2/uV", "2/µV".encode(), "2/µV".encode("latin-1")])
def test_wfdb_units(gain, header, ecg):
    edit(header, b"2000(0)/mV", gain)
    assert_same(read(header), ecg())


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"500 2000", b"500 2000 10:00:00 2006"),
        (b"500 2000", b"500 2000 05-May-2020 09:49:17"),
        (b"r 3", b"r.mat 3"),
        (b"r 3", b"records/00/r 3"),
        (b"r 3", b"p1/3 3"),
        (b"r.dat", b"records/r.dat"),
        (b"500 2000", b"500 2000\nRecorder type: a remark with no hash"),
    ],
)
def test_wfdb_headers_as_databases_publish_them(old, new, header, ecg):
    edit(header, old, new)
    assert_same(read(header.with_suffix(".dat")), ecg())


def test_wfdb_where_links_are_not_allowed(header, ecg, monkeypatch):
    monkeypatch.setattr("pathlib.Path.symlink_to", mock.Mock(side_effect=OSError))
    assert_same(read(header), ecg())


def test_wfdb_defaults_are_not_taken_for_facts(header, ecg):
    edit(header, b"2000(0)/mV", b"0")
    edit(header, b"r 3 500 2000", b"r 3")
    with pytest.raises(InputError, match="fs=.*units="):
        read(header)
    assert_same(read(header, fs=500, units=0.5), ecg())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (b"500 2000", b"500 2001", "truncated: it holds 2,000 of the 2,001"),
        (b"500 2000", b"500 9999999999", "too large"),
        (b"r 3 ", b"r 99999999 ", "too large"),
        (b"r.dat 16 ", b"r.dat 16x99999999 ", "too large"),
        (b"r 3 ", b"r 4 ", "announces 4"),
        (b"500 2000", b"-500 2000", "doesn't start as"),
        (b"2000(0)", b"2000,5(0)", "gain"),
        (b"r.dat", b"other.dat", "other.dat is missing"),
    ],
)
def test_wfdb_damage(old, new, message, header):
    edit(header, old, new)
    with pytest.raises(InputError, match=message):
        read(header)


def test_wfdb_segments_with_a_gap_between(header, ecg):
    signals = "~ 0 1/mmHg 16 0 0 0 0 ABP\n~ 0 2000/mV 16 0 0 0 0 ii\n"
    header.with_name("layout.hea").write_text(f"layout 2 500 0\n{signals}")
    header.with_name("long.hea").write_text("long/4 2 500 4100\nlayout 0\nr 2000\n~ 100\nr 2000\n")
    lead = ecg().lead("II")
    record = read(header.with_name("long"))
    assert record.leads == ["II"]
    np.testing.assert_allclose(record.lead("II"), np.r_[lead, np.full(100, np.nan), lead])


def test_edf(edf, ecg):
    found = inspect(edf)
    assert_same(found.record, ecg())
    assert list(found.set_aside) == ["EEG Fpz-Cz", "C3-A2", "SpO2", "x"]
    edit(edf, b"uV      ", b"\xb5V      ")
    assert_same(read(edf.rename(edf.with_suffix(".rec"))), ecg())


def test_edf_damage(edf):
    content = edf.read_bytes()
    for damaged, message in [
        (content[:-500], "truncated"),
        (content[:300], "truncated"),
        (content[:236] + b"99999999" + content[244:], "too large"),
        (content.replace(b"EDF+C", b"EDF+D").replace(b"+3\x14", b"+9\x14"), "discontinuous"),
    ]:
        edf.write_bytes(damaged)
        with pytest.raises(InputError, match=message):
            read(edf)


def test_matlab(ecg, tmp_path):
    record, path = ecg(), tmp_path / "r.mat"
    mv, names = record.signal_uv / 1000, np.array(record.leads, dtype=object)
    in_mv = {"units": "mV"}
    for variables, options in [
        ({"data": mv.T, "Fs": 500, "leads": names, "units": "mV", "peaks": np.arange(30)}, {}),
        ({"s": {"ecg": mv, "fs": 500.0, "labels": record.leads}}, {"units": "mV"}),
        ({"t": record.time_s, **dict(zip(record.leads, mv.T, strict=True))}, {"units": "mV"}),
        ({"belt": {"fs": 25, "x": mv[::20, 0]}, "s": {"fs": 500, "x": mv, "leads": names}}, in_mv),
        ({"acc": mv[::-1], "ecg": mv, "fs": 500, "leads": names}, in_mv),
        ({"x": np.c_[record.time_s, mv]}, {"units": "mV", "leads": record.leads}),
        ({"val": np.int16(record.signal_uv.T)}, {"fs": 500, "units": 1, "leads": record.leads}),
    ]:
        scipy.io.savemat(path, variables)
        assert_same(read(path, **options), record)
    path.write_bytes(path.read_bytes()[:-900])
    with pytest.raises(InputError, match="truncated"):
        read(path)
    for variables, message in [
        ({"a": mv, "b": mv}, "a, b could each"),
        ({"a": 1}, "no signal"),
        ({"data": mv.T.ravel(), "labels": names}, "end to end"),
    ]:
        scipy.io.savemat(path, variables)
        with pytest.raises(InputError, match=message):
            read(path)


def matlab_object(name, kind):
    """A variable as MATLAB saves a string, a datetime or a table: a reference to an object."""

    def element(code, data):
        return struct.pack("<II", code, len(data)) + data + bytes(-len(data) % 8)

    def flags(code):
        return element(6, struct.pack("<II", code, 0))

    numbers = element(6, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1))
    reference = flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"") + numbers
    texts = b"".join(element(1, text.encode()) for text in (name, "MCOS", kind))
    return element(14, flags(17) + texts + element(14, reference))


def test_matlabs_objects_are_passed_over(ecg, save, tmp_path):
    scipy.io.savemat(tmp_path / "x.mat", {"II": ecg().lead("II"), "fs": 500})
    plain = (tmp_path / "x.mat").read_bytes()
    objects = b"".join(matlab_object("x", kind) for kind in ("string", "datetime", "table"))
    path = save(plain[:128] + objects + plain[128:], "x.mat")
    assert_same(read(path, units="uV"), ecg().select("II"))
    with pytest.raises(InputError, match="no signal.*table2array"):
        read(save(plain[:128] + objects, "x.mat"))


def test_npy(ecg, tmp_path):
    record, path = ecg(), tmp_path / "x.npy"
    fields = np.rec.fromarrays(record.signal_uv.T, names=record.leads)
    for array in (record.signal_uv, np.int16(record.signal_uv.T), record.signal_uv[None], fields):
        np.save(path, array)
        assert_same(read(path, 500, record.leads, "uV"), record)
    path.write_bytes(path.read_bytes()[:-99])
    with pytest.raises(InputError, match="truncated"):
        read(path)
    np.save(path, np.array([{}, 1]))
    with pytest.raises(InputError, match="Python objects"):
        read(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        *((f"x.{ending}", b"", "empty") for ending in ("csv", "xlsx", "mat", "edf")),
        ("x.hea", b"", "WFDB header"),
        ("x.csv", b"time,II\n\n", "no rows"),
        ("x.csv", b"II\nNaN\nNaN\n", "no rows"),
        ("x.xlsx", b"PK\x03\x04 and no more", "damaged"),
        ("x.mat", b"MATLAB 7.3 MAT-file", "-v7"),
        ("x.dat", bytes(range(256)) * 9, "neither text"),
        ("x.txt", b'{"data": [{"ecg": {"Samples": [1, 2]}}]}', "JSON.*CSV"),
        ("x.xml", b"<RestingECG>", "XML.*CSV"),
        ("x.csv", b'date,signal\n2024-01-01,"[12,9,10]"', "Withings.*column"),
        ("x.adicht", b"x", "LabChart.*text or MATLAB"),
        ("x.mat", b"# Created by Octave 9", "Octave.*-v7"),
        ("x.edf", b"SR_RESEARCH" * 99, "not European Data Format"),
        ("x.pdf", b"%PDF", "picture"),
    ],
)
def test_files_with_no_signal(name, content, message, tmp_path):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"Can't read {name}.*{message}"):
        read(tmp_path / name)


def test_paths_that_are_not_files(tmp_path):
    for path, message in [(tmp_path, "folder"), (tmp_path / "x", "no such file"), (3, "name of")]:
        with pytest.raises(InputError, match=message):
            read(path)


@pytest.mark.parametrize("name", ["x.pkl", "x.npy", "x.mat", "x.csv"])
def test_a_pickle_is_never_loaded(name, tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "sprung"), "w")

    (tmp_path / name).write_bytes(pickle.dumps(Trap()))
    with pytest.raises(InputError):
        read(tmp_path / name, fs=500, units="mV")
    assert not (tmp_path / "sprung").exists()


def test_size_limits(tmp_path, monkeypatch):
    _raw.check_size(values=24 * 3600 * 1000 * 12)  # a day of 12 leads at 1 kHz passes
    (tmp_path / "x.csv").write_text("1.5\n" * 1000)
    for limit in ("MAX_VALUES", "MAX_BYTES"):
        with monkeypatch.context() as patch, pytest.raises(InputError, match="limit is 999"):
            patch.setattr(_raw, limit, 999)
            read(tmp_path / "x.csv", fs=500, units="mV")


@pytest.mark.parametrize(
    ("name", "options", "fs", "leads", "n_samples", "first_uv"),
    [
        ("wfdb/E07500.mat", {}, 500, TWELVE, 5000, -68),
        ("wfdb/00001_hr", {}, 500, TWELVE, 5000, -115),
        ("wfdb/v102s", {}, 250, "II V", 75000, -26 / 2.281),
        ("wfdb/a103l", {}, 250, "II V", 82500, -171 / 7.247),
        ("wfdb/03700181", {}, 500, "MCL1", 300000, 67 / 2.96377),
        ("wfdb/mixedsignals_e.dat", {}, 249.89, "II III V", 57600, np.nan),
        ("wfdb/041s/041s", {}, 500, "III I V", 8000, 84),
        ("wfdb/test01_00s_skew", {}, 500, "ECG_1 ECG_2 ECG_3 ECG_4", 4000, 100),
        ("matlab/100m.mat", {}, 360, "V5", 3600, -65),
        ("matlab/s0010_rem.info", {}, 1000, "V5", 10000, 196.5),
        (
            "matlab/A1980.mat",
            dict(fs=500, units="mV", leads=TWELVE.split()),
            500,
            TWELVE,
            5000,
            201.87,
        ),
        ("text/300.txt", {}, 360, "ECG", 21600, 135),
        ("text/e0103.csv", {"fs": 250, "units": "mV"}, 250, "ECG", 30000, 455),
        (
            "excel/patient233_s0457_re.xlsx",
            {"units": "mV"},
            1000,
            TWELVE.replace("aVR aVL", "aVL aVR"),
            10000,
            276,
        ),
    ],
)
def test_real_files(name, options, fs, leads, n_samples, first_uv, real_data):
    record = read(real_data(f"formats/{name}"), **options)
    assert (record.fs, record.leads, len(record.signal_uv)) == (fs, leads.split(), n_samples)
    assert record.signal_uv[0, 0] == pytest.approx(first_uv, abs=0.01, nan_ok=True)


@pytest.mark.parametrize(("units", "first_uv"), [(None, -46.875), (3, 1488)])
def test_a_real_bitalino_file(units, first_uv, real_data):
    found = inspect(real_data("formats/text/SampleECG.txt"), units=units)
    assert (found.record.fs, found.record.signal_uv.shape) == (1000, (22350, 1))
    assert found.record.lead("ECG")[0] == pytest.approx(first_uv)
    assert len(found.warnings) == 1 and "distorts the ST" in found.warnings[0]


def test_no_lead_of_a_real_unnamed_matrix_is_lost(real_data):
    assert len(read(real_data("formats/matlab/A1980.mat"), 500, units="mV").leads) == 12


def test_skew_is_undone(real_data):
    plain, skewed = (read(real_data(f"formats/wfdb/test01_00s{end}")) for end in ("", "_skew"))
    np.testing.assert_array_equal(skewed.signal_uv[:-3, 1], plain.signal_uv[3:, 1])


def test_ludb_breaks_einthovens_law_until_read_as_counts(real_data):
    path = real_data("ludb/data/1")
    with pytest.warns(InputWarning, match="Einthoven.*units="):
        read(path)
    counts = wfdb.rdrecord(str(path), physical=False).d_signal
    np.testing.assert_allclose(read(path, units=1).signal_uv, counts, atol=1e-9)
