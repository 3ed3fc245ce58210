"""Text files and workbooks, as people save them."""

import datetime
import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from io_helpers import assert_same

from ecglib import InputError, InputWarning, read
from ecglib.io import inspect

pytestmark = pytest.mark.filterwarnings("error::ecglib.InputWarning")

HEADER = "time (s),I (mV),II (mV),V2 (mV)"


def rows(record, time="{:.3f}".format, scale=1000):
    columns = [[f"{value / scale:g}" for value in lead] for lead in record.signal_uv.T]
    stamps = [[time(t) for t in record.time_s]] if time else []
    return [",".join(cells) for cells in zip(*stamps, *columns, strict=True)]


def clock(start_s, digits=3):
    def stamp(t):
        moment = datetime.datetime(2024, 1, 1) + datetime.timedelta(seconds=start_s + t)
        return moment.strftime("%H:%M:%S.%f")[: 9 + digits].rstrip(".")

    return stamp


def each_line(change):
    return lambda text: "".join(f"{change(line)}\n" for line in text.splitlines())


def header(new):
    return lambda text: text.replace(HEADER, new)


SAVED = {
    "clean": str,
    **{name: lambda t, e=name: t.encode(e) for name in ("utf-8-sig", "utf-16", "utf-16-be")},
    "cp1252": lambda t: f"Müller, 25°C\n{t}".encode("cp1252"),
    "cp1251": lambda t: f"Пациент\n{t}".encode("cp1251"),
    **{repr(end): lambda t, e=end: t.replace("\n", e) for end in ("\r\n", "\r", "\r\r\n")},
    **{repr(s): lambda t, s=s: t.replace(",", s) for s in ("\t", ";", "|", ", ", " ", "   ")},
    **{
        f"decimal comma {s!r}": lambda t, s=s: t.replace(",", s).replace(".", ",")
        for s in (";", "\t", " ")
    },
    "quoted commas": each_line(
        lambda x: ",".join(f'"{c}"'.replace(".", ",") for c in x.split(","))
    ),
    "no final newline": str.rstrip,
    "minus sign": lambda t: t.replace("-", "−"),
    "titles": lambda t: f"sep=,\nResting ECG,,,\n,,,\nAge,52\nDate,2024-01-05 10:30:00\n\n{t}",
    "comments": lambda t: "# a, b, c, d\n" + t.replace("\n1.000", "\n# cough\n1.000"),
    "commented header": lambda t: f"# made today\n# {t}",
    "footer": lambda t: f"{t},,,\nEnd of record\n",
    "empty rows": lambda t: t.replace("\n0.000", "\n,,,\n0.000").replace(
        "\n1.000", "\n\n,,,\n1.000"
    ),
    "empty columns": each_line(lambda line: f",{line.replace(',', ',,', 1)},"),
    "a text column": each_line(lambda line: ("Patient," if "time" in line else "P7,") + line),
    "columns from pandas": lambda t: pd.read_csv(io.StringIO(t)).to_csv(),
    "columns from R": lambda t: pd.read_csv(io.StringIO(t)).to_csv(index_label=False),
    "a unit row": header("Time,I,II,V2\ns,mV,mV,mV"),
    "a bracketed unit row": header("'Elapsed time','I','II','V2'\n(sec),[mV],[mV],[mV]"),
    "a stated unit": header("Units: millivolts\nt,i,ii,v2"),
    "spelled leads": header("TIME,Lead I [mV],ECG II_mV,lead v2 in mV"),
    "units in the cells": lambda t: re.sub(
        r"(?m)^([\d.]+),(.*),(.*),(.*)", r"\1 s,\2 mV,\3mV,\4 mV", header("Time,I,II,V2")(t)
    ),
    "a heart rate above": lambda t: f"Heart rate: 75\n{t}",
    "group names": header(f",Limb,Limb,Chest\n{HEADER}"),
}


@pytest.mark.parametrize("how", SAVED)
def test_however_it_is_saved_the_signal_is_the_same(how, ecg, save):
    text = "\n".join([HEADER, *rows(ecg())]) + "\n"
    assert_same(read(save(SAVED[how](text))), ecg())


def test_spaces_with_a_decimal_comma_only_in_the_last_column(ecg, save):
    record = ecg().select("II")
    lines = rows(record, lambda t: f"{1000 * t:.0f}")
    lines = [line.replace(",", " ").replace(".", ",") for line in lines]
    assert_same(read(save(["time(ms) II(mV)", *lines])), record)


def test_one_column_with_decimal_commas_and_exponents(ecg, save):
    record = ecg().select("II")
    lines = [f"{uv / 1e6:.4E}".replace(".", ",") for uv in record.lead("II")]
    assert_same(read(save(["II (V)", *lines]), fs=500), record)


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "mac-roman"])
def test_microvolts(encoding, ecg, save):
    text = "\n".join([HEADER.replace("mV", "µV"), *rows(ecg(), scale=1)])
    assert_same(read(save(text.encode(encoding))), ecg())


STAMPS = {
    "time": "{:.6f}".format,
    "time (s)": "{:.3f}".format,
    "Time_s": "{:.2f}".format,
    "t": lambda t: f"{t + 97:g}",
    "time_ms": lambda t: f"{1000 * t:.0f}",
    "Clock": lambda t: f"{1000 * t:.2f}" if t else "0.01",
    "timestamp": lambda t: f"{1.7e9 + t:.4f}",
    "Zeit": clock(86_398),
    "when": lambda t: f"2024-01-01T{clock(3600)(t)}+01:00",
    "mm:ss": lambda t: clock(3598)(t)[3:],
    "Time": clock(100.3, digits=0),
}


@pytest.mark.parametrize("fs", [128, 250, 360, 1024, 2000])
@pytest.mark.parametrize("name", STAMPS)
def test_the_rate_comes_from_stamps_however_rounded(name, fs, ecg, save):
    record = ecg(fs, 6).select("II")
    assert_same(read(save([f"{name},II (mV)", *rows(record, STAMPS[name])])), record)


def test_a_rate_that_is_not_whole_is_kept(ecg, save):
    assert read(save([HEADER, *rows(ecg(249.89, 30))])).fs == pytest.approx(249.89, abs=0.005)


@pytest.mark.parametrize(
    "line", ["Sample Rate,500 hertz", "# fs = 500", "Sampling rate (kHz): 0.5"]
)
def test_a_rate_stated_above_the_table(line, ecg, save):
    assert_same(read(save([line, "I,II,V2", *rows(ecg(), None)]), units="mV"), ecg())


def test_a_stated_rate_that_the_stamps_contradict(ecg, save):
    path = save(["fs: 250 Hz", HEADER, *rows(ecg())])
    with pytest.raises(InputError, match="250 Hz, but 'time' shows 500 Hz.*fs="):
        read(path)
    assert_same(read(path, fs=500), ecg())


@pytest.mark.parametrize("name", ["sample", "time", ""])
def test_a_column_that_counts_rows_is_neither_a_lead_nor_a_rate(name, ecg, save):
    path = save([f"{name},I,II,V2", *rows(ecg(), lambda t: f"{500 * t:.0f}")])
    with pytest.raises(InputError, match="count rows.*fs="):
        read(path, units="mV")
    assert_same(read(path, fs=500, units="mV"), ecg())


@pytest.mark.parametrize("fs", [360, 500, 1000])
@pytest.mark.parametrize("n_lost", [1, 300])
def test_lost_rows_become_a_gap(n_lost, fs, ecg, save):
    record, lines = ecg(fs), rows(ecg(fs))
    path = save([HEADER, *lines[:700], *lines[700 + n_lost :]])
    record.signal_uv[700 : 700 + n_lost] = np.nan
    for given in (None, fs):
        with pytest.warns(InputWarning, match=f"after sample 700. {n_lost} missing"):
            assert_same(read(path, fs=given), record)


def chest_strap(record, steps_ns, lost=slice(0)):
    stamps = 1_700_000_000 * 10**9 + np.cumsum(steps_ns)
    lines = [f"{ns},{uv:g}" for ns, uv in zip(stamps, record.lead("II"), strict=True)]
    del lines[lost]
    return ["time,ecg (uV),hr,rr", *lines]


@pytest.mark.parametrize("given", [None, 130])
def test_a_dropout_at_an_odd_rate(given, ecg, save):
    record, lost = ecg(130, 60), slice(3650, 5110)
    found = inspect(save(chest_strap(record, np.full(7800, 7_682_500), lost)), given)
    assert found.record.fs == pytest.approx(given or 130.166, abs=0.001)
    assert "1,460 missing" in found.warnings[0]
    record.signal_uv[lost] = np.nan
    np.testing.assert_array_equal(found.record.lead("ecg"), record.lead("II"))


def test_a_clock_may_drift_but_not_change_its_rate(ecg, save):
    record = ecg(130, 600)
    drifting = read(save(chest_strap(record, np.repeat([7_682_500, 7_683_268], 39_000))))
    assert drifting.fs == pytest.approx(130.16, abs=0.005)
    np.testing.assert_array_equal(drifting.lead("ecg"), record.lead("II"))
    with pytest.raises(InputError, match="uneven"):
        read(save(chest_strap(record, np.repeat([7_682_500, 7_900_000], 39_000))))


@pytest.mark.parametrize("heading", ["Time (ms)", "t"])
def test_whole_milliseconds_at_750_hz_are_no_losses(heading, ecg, save):
    record = ecg(750).select("II")
    lines = [f"{round(i / 0.75)},{uv:g}" for i, uv in enumerate(record.lead("II"))]
    assert_same(read(save([f"{heading},II (uV)", *lines]), fs=750), record)


def test_stamps_of_arrival_in_bursts_are_no_losses(ecg, save):
    steps_ns = np.where(np.arange(2000) % 50, 100_000, 95_100_000)
    path = save(chest_strap(ecg(), steps_ns))
    with pytest.raises(InputError, match="uneven.*fs="):
        read(path)
    with pytest.warns(InputWarning, match="ignored"):
        assert not np.isnan(read(path, fs=500).signal_uv).any()


@pytest.mark.parametrize(("name", "period"), [("Sample Index", 100), ("nSeq", 16), ("seq", 1024)])
def test_a_counter_that_wraps_round_shows_lost_rows(name, period, ecg, save):
    record = ecg(duration_s=30).select("II")
    lines = [f"{i % period},{uv:g}" for i, uv in enumerate(record.lead("II"))]
    assert_same(read(save([f"{name},II (uV)", *lines]), fs=500), record)
    del lines[1595:1605]
    record.signal_uv[1595:1605] = np.nan
    with pytest.warns(InputWarning, match="10 missing"):
        assert_same(read(save([f"{name},II (uV)", *lines]), fs=500), record)


def test_jittering_stamps_are_refused_and_with_fs_ignored(ecg, save):
    rng = np.random.default_rng(0)
    path = save([HEADER, *rows(ecg(), lambda t: f"{t + rng.uniform(0, 0.01):.5f}")])
    with pytest.raises(InputError, match="uneven.*fs="):
        read(path)
    with pytest.warns(InputWarning, match="ignored"):
        assert_same(read(path, fs=500), ecg())


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("mark", ["", "NaN", "#N/A"])
@pytest.mark.parametrize(("row", "column"), [(0, 0), (700, 0), (700, 1), (-1, 2)])
def test_an_empty_cell_is_a_gap(row, column, mark, separator, ecg, save):
    record, cells = ecg(), [line.split(",") for line in rows(ecg(), None)]
    cells[row][column], record.signal_uv[row, column] = mark, np.nan
    path = save([separator.join(line) for line in [record.leads, *cells]])
    assert_same(read(path, fs=500, units="mV"), record)


@pytest.mark.parametrize("leads", [["II"], ["I", "II"]])
@pytest.mark.parametrize("start", [0, 700])
def test_a_gap_in_every_lead_without_a_time_column(start, leads, ecg, save):
    record = ecg().select(leads)
    record.signal_uv[start : start + 20] = np.nan
    text = pd.DataFrame(record.signal_uv, columns=leads).to_csv(index=False)
    for content in (text, text.replace('""', "")):
        assert_same(inspect(save(content), fs=500, units="uV").record, record)


def test_an_ambiguous_empty_row_is_announced(ecg, save):
    lines = rows(ecg(), None)
    with pytest.warns(InputWarning, match="skipped"):
        path = save(["I,II,V2", *lines[:9], ",,", *lines[9:]])
        assert_same(read(path, fs=500, units="mV"), ecg())
    lines = rows(ecg().select("II"), None)
    with pytest.warns(InputWarning, match="taken as gaps"):
        assert np.isnan(read(save([*lines[:9], "", *lines[9:]]), 500, units="mV").signal_uv[9])


@pytest.mark.parametrize("top", [[], ["II"], ["Patient 12", ""], ["0 = baseline"]])
@pytest.mark.parametrize(("mark", "end"), [(".", "\n"), (",", "\n"), (".", "\r\r\n")])
def test_one_column(mark, end, top, ecg, save):
    record = ecg().select("II")
    text = end.join([*top, *rows(record, None)]).replace(".", mark)
    assert_same(read(save(text), fs=500, leads=["II"], units="mV"), record)


def test_two_whole_numbers_or_one_decimal(ecg, save):
    counts = ecg().signal_uv[:, :2].astype(int) + 2000
    path = save([f"{a},{b}" for a, b in counts])
    with pytest.raises(InputError, match="decimal comma.*leads="):
        read(path, fs=500, units=1)
    np.testing.assert_array_equal(read(path, 500, ["I", "II"], 1).signal_uv, counts)
    assert read(path, 500, ["I"], 1).signal_uv[0] == float("{}.{}".format(*counts[0]))


def test_unnamed_columns(ecg, save):
    for top in ([], ["0,1,2"]):
        found = inspect(save([*top, *rows(ecg(), None)]), fs=500, units="mV")
        assert found.record.leads == ["ch1", "ch2", "ch3"] and "leads=" in found.notes[0]
        np.testing.assert_allclose(found.record.signal_uv, ecg().signal_uv)
    assert_same(read(save(rows(ecg())), leads=ecg().leads, units="mV"), ecg())


@pytest.mark.parametrize(
    ("index", "line", "message"),
    [
        (0, "0.000,oops,0,0", "Line 2 has 'oops' in I,"),
        (0, "#DIV/0!,0,0,0", "Line 2 has '#DIV/0!' in time"),
        (700, "1.400,0,inf,0", "Line 702 has 'inf' in II"),
        (700, '1.400,"0,0,0', "Line 702 has '0,0,0'"),
        (700, "lead off", "Line 702 holds the text"),
        (1100, "2.200,0,5,0,0", "Line 1102 has 5 cells"),
    ],
)
def test_a_spoilt_line_is_named(index, line, message, ecg, save):
    lines = rows(ecg())
    lines[index] = line
    with pytest.raises(InputError, match=message):
        read(save([HEADER, *lines]))


@pytest.mark.parametrize("cell", ["inf", "about 0.5"])
def test_a_spoilt_first_sample_is_no_label(cell, ecg, save):
    with pytest.raises(InputError, match=f"Line 2 has '{cell}'"):
        read(save(["I,II,V2", f"{cell},0.1,0.2", *rows(ecg(), None)]), fs=500, units="mV")


def test_tables_that_would_shift_are_refused(ecg, save):
    lines = rows(ecg(), "{:.3f}".format, scale=1)
    with pytest.raises(InputError, match="4 names, but the rows have 5"):
        read(save([HEADER, *(line.replace(".", ",") for line in lines)]))
    lines[9] = "0.018,0,0"
    with pytest.raises(InputError, match="Line 10 has too few"):
        read(save([line.replace(",", " ") for line in lines]))
    with pytest.raises(InputError, match="transpose"):
        read(save([",".join(map(str, lead)) for lead in ecg().signal_uv.T]))


@pytest.mark.parametrize("mark", ",.")
def test_thousands_separators_are_not_taken_for_decimals(mark, ecg, save):
    lines = [f"{a:,.0f};{b:,.0f}".replace(",", mark) for a, b in ecg().signal_uv[:, :2]]
    with pytest.raises(InputError, match="thousands"):
        read(save(["I;II", *lines]), fs=500, units="uV")


def test_rows_in_another_unit_are_not_taken_for_titles(ecg, save):
    lines = rows(ecg(), lambda t: f"{t:g} s" if t >= 1 else f"{1000 * t:g} ms")
    with pytest.raises(InputError, match=" ms .*one unit"):
        read(save([HEADER, *lines]))


def test_a_cut_last_row_is_announced(ecg, save):
    with pytest.warns(InputWarning, match="truncated"):
        record = read(save("\n".join([HEADER, *rows(ecg()), "4.000,0.1"])))
    assert_same(record, ecg())


def test_a_workbook(ecg, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", 1])
    sheet = book.create_sheet("Signal")
    for row in [["My ECG"], [], [None, "Time", "Lead I (µV)", "ii (µV)", "V2 (µV)", "Comment"]]:
        sheet.append(row)
    record = ecg(250)
    record.signal_uv[5, 2] = np.nan
    for t, values in zip(record.time_s, record.signal_uv, strict=True):
        stamp = datetime.datetime(2024, 1, 1, 9) + datetime.timedelta(seconds=t)
        sheet.append([None, stamp, *(None if np.isnan(v) else v for v in values)])
    sheet["F20"] = "cough"
    book.save(tmp_path / "ecg.XLSX")
    assert_same(read(tmp_path / "ecg.XLSX"), record)

    book.copy_worksheet(sheet)
    book.save(tmp_path / "two.xlsx")
    with pytest.raises(InputError, match="Signal, Signal Copy"):
        read(tmp_path / "two.xlsx")
