"""What a lesson shows in place of real data that isn't there."""

import shutil

import numpy as np
import pytest
import wfdb
from staffiii_replica import write_sums

from ecglib import InputError, teach
from ecglib.datasets import fetch, is_downloaded, load_cohort
from ecglib.datasets._catalogue import EPISODES, RECORDS
from ecglib.teach import _download, _real

VIEW = "application/vnd.jupyter.widget-view+json"


@pytest.fixture
def offers(monkeypatch):
    """Each `Download` that a notebook would show."""
    made, shown, download = {}, [], _real.Download

    def make(*arguments):
        offer = download(*arguments)
        made[offer.box.model_id] = offer
        return offer

    def display(bundle, **_):
        if VIEW in bundle:
            shown.append(made[bundle[VIEW]["model_id"]])
        else:
            print(bundle["text/plain"])

    monkeypatch.setattr(_real, "Download", make)
    monkeypatch.setattr(_real, "get_ipython", lambda: True)
    monkeypatch.setattr(_real, "display", display)
    monkeypatch.setattr(_real, "_button_above", False)
    return shown


@pytest.fixture
def records(server, tmp_path):
    server.root = tmp_path / "mirror"
    for name in [*RECORDS["lessons"], *(name.replace("qtdb/sel", "edb/") for name in EPISODES)]:
        path = server.root / name.replace("/", "/1.0.0/", 1)
        path.parent.mkdir(parents=True, exist_ok=True)
        signal = np.sin(np.arange(400) / 20)[:, None]
        wfdb.wrsamp(path.name, 250, ["mV"], ["ii"], signal, fmt=["16"], write_dir=str(path.parent))
        path.with_suffix(".atr").write_bytes(b"\0\0")
    for folder in server.root.glob("*/*"):
        write_sums(folder)


def test_a_click_downloads_and_nothing_does_before(offers, records, server, capsys):
    assert teach.real_record("stdb/324") is None
    printed = capsys.readouterr().out
    assert "skipped" in printed and "ecglib fetch starter`" in printed and "14 MB" in printed
    (button,) = offers[0].buttons
    assert button.description == "Download starter (about 14 MB)" and not server.requested
    seen = []
    offers[0].status.observe(lambda change: seen.append((change.new, button.disabled)), "value")
    button.click()
    assert any("  0%" in text and disabled for text, disabled in seen)
    assert offers[0].status.value.count("%|") == 1 and "Run All" in offers[0].status.value
    assert teach.real_record("stdb/324").fs == 250 and len(offers) == 1


def test_one_click_gets_all_that_the_lessons_use(offers, records, server, data):
    assert not teach.offer_recordings() and not server.requested
    (button,) = offers[0].buttons
    button.click()
    assert teach.offer_recordings() and len(offers) == 1
    assert all(map(is_downloaded, ["starter", "resting", "episodes"]))
    (data / "edb/e0104.atr").unlink()
    assert [name for name in RECORDS if not is_downloaded(name)] == ["episodes", "lessons"]
    with pytest.raises(InputError, match="Choose one of"):
        is_downloaded("staffiii")


def test_a_stored_result_has_its_label_and_one_button_near_it(offers, server, capsys):
    teach.real_record("stdb/324")
    capsys.readouterr()
    teach.show_stored("02-record-324")
    label, figure = capsys.readouterr().out.splitlines()
    assert label.startswith("Stored result.") and figure.startswith("<Figure") and len(offers) == 1
    teach.show_stored("02-record-324")
    assert "all the lessons' recordings" in offers[1].buttons[0].description
    assert not server.requested
    with pytest.raises(InputError, match="no stored result 'mine'.*fetch lessons"):
        teach.show_stored("mine")


def test_a_failure_is_shown_and_a_second_click_mends_it(offers, records, server):
    server.faults["s0015lre.dat"] = [404]
    assert teach.real_cohort("resting") is None
    offers[0].buttons[0].click()
    assert "s0015lre.dat: the server answered with error 404" in offers[0].status.value
    assert "Run All" not in offers[0].status.value and not offers[0].buttons[0].disabled
    offers[0].buttons[0].click()
    assert "404" not in offers[0].status.value and len(teach.real_cohort("resting")) == 8


def test_an_interrupt_is_shown(offers, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(_download, "fetch", interrupt)
    teach.real_cohort("episodes")
    offers[0].buttons[0].click()
    assert "Stopped" in offers[0].status.value and not offers[0].buttons[0].disabled


def test_the_starter_sets_one_resting_record_is_no_cohort(offers, records, capsys):
    fetch("starter")
    assert teach.real_cohort("resting") is None
    assert "1 of 8" in capsys.readouterr().out
    assert offers[0].buttons[0].description == "Download the rest of resting (up to 28 MB)"


def test_without_staffiii_a_lesson_says_that_it_is_simulated(offers, mirror, data, capsys):
    assert teach.lesson_cohort("simulated").simulated and not offers
    assert teach.lesson_cohort("staffiii").simulated
    assert "SIMULATED" in capsys.readouterr().out
    few, everyone = offers[0].buttons
    assert "12 patients" in few.description and "1,430 MB" in everyone.description
    shutil.copytree(mirror / "staffiii/1.0.0", data / "staffiii")
    (data / "staffiii/data/009c.dat").unlink()
    assert list(teach.lesson_cohort("staffiii").patients.index) == [7, 8]
    offers[1].buttons[0].click()
    assert len(teach.lesson_cohort("staffiii")) == 3 and len(offers) == 2
    with pytest.raises(InputError, match="'resting'"):
        teach.lesson_cohort("resting")


def test_a_lesson_can_draw_other_simulated_patients():
    assert teach.lesson_cohort("simulated", seed=3).patients.equals(load_cohort(seed=3).patients)
    assert not teach.lesson_cohort("simulated").patients.equals(load_cohort(seed=3).patients)


def test_no_button_where_it_could_not_help(offers, monkeypatch, capsys):
    assert teach.real_record("stdb/300") is None
    monkeypatch.setattr(_real, "get_ipython", lambda: None)
    assert teach.real_cohort("edb") is None
    assert not offers and capsys.readouterr().out.count("skipped") == 2
