import numpy as np
import pytest

from ecglib import InputError, Record
from ecglib.teach import figure, plot_12_leads, real_record, stack_leads
from ecglib.teach._figure import to_png


def test_the_page_is_25_mm_per_second_and_10_mm_per_millivolt():
    signal = np.zeros((5000, 2))
    signal[500:600] = 1000  # 1 mV for 200 ms, one second in
    (ax,) = plot_12_leads(Record(signal, 500, ["I", "II"]), "A pulse", "synthetic").axes
    pulse, lead_i, avr = (line.get_xydata() for line in ax.lines[:3])
    top = lead_i[lead_i[:, 1] == lead_i[:, 1].max(), 0] - lead_i[0, 0]
    assert ax.get_aspect() == 1
    assert np.ptp(lead_i[:, 1]) == np.ptp(pulse[:, 1]) == 10
    assert (top[0], top[-1]) == pytest.approx((25, 30), abs=0.06)
    assert avr[0, 0] - lead_i[0, 0] == 62.5
    assert "V1: not recorded" in [text.get_text() for text in ax.texts]


def test_a_figure_must_say_where_its_data_comes_from():
    with pytest.raises(InputError, match="simulated, real"):
        figure("A title", "patient 3")


def test_text_from_a_file_is_not_read_as_a_formula():
    name = r"$\nosuchcommand$"
    fig, ax = figure(name, f"real: {name}")
    stack_leads(ax, Record(np.full(100, np.nan), 100, [name]), 0, 1)
    assert to_png(fig).startswith(b"\x89PNG")


def test_an_absent_record_says_how_to_get_it(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("ECGLIB_DATA", str(tmp_path))
    assert real_record("stdb/324") is None
    assert "fetch starter" in capsys.readouterr().out
