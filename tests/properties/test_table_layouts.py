"""A table reads back the same in any combination of the layouts in docs/file-formats.md."""

import datetime
from dataclasses import dataclass

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from io_helpers import assert_same

from ecglib import Record, read

pytestmark = pytest.mark.filterwarnings("error::ecglib.InputWarning")

# Heights in µV of R, S and T.
WAVES = {"I": (700, -100, 200), "II": (1200, -250, 300), "V2": (400, -1500, 500)}
UV_PER = {"µV": 1, "uV": 1, "mV": 1e3, "V": 1e6}
LEAD_NAMES = ["{}", "Lead {}", "ECG {}"]
UNIT_HEADINGS = ["{} ({})", "{} [{}]", "{}_{}"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
TITLES = ["Resting ECG", "Müller, 25°C", "# exported today", "% exported today", "// 3 leads"]


def clock(time_s):
    """A clock time that passes midnight after one second."""
    moment = datetime.datetime(2024, 1, 1, 23, 59, 59) + datetime.timedelta(seconds=time_s)
    return moment.strftime("%H:%M:%S.%f")


# A time column's unit, and its cell for a time in seconds.
TIME_COLUMNS = {
    "s": ("s", lambda time_s: round(time_s, 6)),
    "coarse s": ("s", lambda time_s: round(time_s + 97, 3)),
    "ms": ("ms", lambda time_s: round(1e3 * time_s, 3)),
    "µs": ("µs", lambda time_s: round(1e6 * time_s)),
    "no unit": ("", lambda time_s: round(time_s, 6)),
    "clock": ("", clock),
}


@st.composite
def records(draw):
    """Three seconds at 75 bpm in whole µV, perhaps with a gap in one lead."""
    fs = draw(st.sampled_from([128, 250, 360]))
    leads = draw(st.lists(st.sampled_from(list(WAVES)), min_size=1, unique=True))
    phase_s = np.arange(3 * fs)[:, None] / fs % 0.8
    waves = np.exp(-(((phase_s - [0.2, 0.23, 0.48]) / [0.012, 0.012, 0.06]) ** 2))
    signal_uv = waves @ np.transpose([WAVES[lead] for lead in leads])
    noise = np.random.default_rng(draw(st.integers(0, 99)))
    signal_uv += noise.normal(draw(st.integers(-300, 300)), 5, signal_uv.shape)
    if len(leads) > 1:
        start = draw(st.integers(1, 2 * fs))
        signal_uv[start : start + draw(st.integers(0, 20)), -1] = np.nan
    # Adding 0 turns -0 into 0. A line such as "-0,125" is taken as one number, by design.
    return Record(signal_uv.round() + 0, fs, leads)


@dataclass
class Table:
    record: Record
    above: list  # lines of text
    rows: list  # the headings and the samples, as lists of cells
    below: list
    options: dict  # what the file doesn't say, for `read`

    def _repr_pretty_(self, printer, cycle):
        """Hypothesis shows this for a failing example, in place of every row."""
        printer.text(repr((self.record, self.above, self.rows[:4], self.below, self.options)))


@st.composite
def tables(draw, plain_names=False):
    """A record as cells. With `plain_names`, no heading holds a space."""
    record = draw(records())
    above, options = draw(st.lists(st.sampled_from(TITLES), max_size=2)), {}
    spelling = "{}" if plain_names else draw(st.sampled_from(LEAD_NAMES))
    case = draw(st.sampled_from([str, str.lower]))
    names = [case(spelling.format(lead)) for lead in record.leads]
    unit = draw(st.sampled_from(list(UV_PER)))
    unit_place = draw(st.sampled_from(["heading", "row", "above", "option"]))
    units = [unit if unit_place in ("heading", "row") else ""] * len(names)
    columns = (record.signal_uv.T / UV_PER[unit]).tolist()
    if unit_place == "above":
        above.append(f"Units: {unit}")
    if unit_place == "option":
        options["units"] = unit

    timing = draw(st.sampled_from([*TIME_COLUMNS, "above", "option"]))
    if timing == "above":
        above.append(f"Sampling rate: {record.fs:g} Hz")
    elif timing == "option":
        options["fs"] = record.fs
    else:
        time_unit, stamp = TIME_COLUMNS[timing]
        place = draw(st.sampled_from([0, len(names)]))
        names.insert(place, "Time")
        units.insert(place, time_unit)
        columns.insert(place, [stamp(time_s) for time_s in record.time_s.tolist()])

    if unit_place == "row" and (all(units) or not plain_names):
        headings = [names, units]
    else:
        form = "{}[{}]" if plain_names else draw(st.sampled_from(UNIT_HEADINGS))
        headings = [[form.format(n, u) if u else n for n, u in zip(names, units, strict=True)]]
    samples = [list(row) for row in zip(*columns, strict=True)]
    below = draw(st.sampled_from([[], ["End of record"]]))
    return Table(record, above, headings + samples, below, options)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("layouts")


@settings(max_examples=200)
@given(data=st.data(), separator=st.sampled_from([",", ", ", ";", "\t", "|", " ", "   "]))
def test_text_reads_back_the_same(folder, data, separator):
    by_spaces = not separator.strip(" ")
    table = data.draw(tables(plain_names=by_spaces))
    quote = "" if by_spaces else data.draw(st.sampled_from(["", '"']), "quote")
    points = "." if "," in separator and not quote else ".,"
    point = data.draw(st.sampled_from(points), "decimal mark")
    number = data.draw(st.sampled_from(["{!r}", "{:.10g}", "{:.6f}", "{:.8E}"]), "number format")
    gap = data.draw(st.sampled_from(["NaN", "n/a"] if by_spaces else ["NaN", "n/a", ""]), "gap")
    line_end = data.draw(st.sampled_from(["\n", "\r\n", "\r"]), "line end")
    ending = data.draw(st.sampled_from([line_end, ""]), "end of file")
    encoding = data.draw(st.sampled_from(ENCODINGS), "encoding")

    def written(cell):
        if isinstance(cell, float):
            cell = gap if np.isnan(cell) else number.format(cell).replace(".", point)
        return f"{quote}{cell}{quote}"

    rows = [separator.join(map(written, row)) for row in table.rows]
    text = line_end.join([*table.above, *rows, *table.below]) + ending
    (folder / "ecg.csv").write_bytes(text.encode(encoding))
    assert_same(read(folder / "ecg.csv", **table.options), table.record)


@settings(max_examples=15)
@given(table=tables(), empty_columns=st.integers(0, 2), has_notes=st.booleans())
def test_a_workbook_reads_back_the_same(folder, table, empty_columns, has_notes):
    book = openpyxl.Workbook(write_only=True)
    if has_notes:
        book.create_sheet("Notes").append(["Recorded at rest"])
    sheet = book.create_sheet("Signal")
    for line in table.above:
        sheet.append([line])
    for row in table.rows:
        cells = [None if isinstance(cell, float) and np.isnan(cell) else cell for cell in row]
        sheet.append([None] * empty_columns + cells)
    for line in table.below:
        sheet.append([line])
    book.save(folder / "ecg.xlsx")
    assert_same(read(folder / "ecg.xlsx", **table.options), table.record)
