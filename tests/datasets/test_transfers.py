"""Slow, cut, busy and missing servers. The speed itself is in benchmarks/download_speed.py."""

import email.utils
import random
import re
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from loopback import CHUNK, Server
from staffiii_replica import write_sums

from ecglib.datasets import MissingData, _http, fetch
from ecglib.datasets._download import Database

NAMES = [f"{number}.dat" for number in range(100, 108)]
SIZE = 20 * CHUNK
PART = "mitdb/.100.dat.part"


def content(name):
    return random.Random(name).randbytes(SIZE)


def publish(root):
    (folder := root / "mitdb/1.0.0").mkdir(parents=True)
    for name in NAMES:
        (folder / name).write_bytes(content(name))
    write_sums(folder)
    return root


@pytest.fixture(autouse=True)
def database(server, tmp_path):
    server.root = publish(tmp_path / "physionet")


@pytest.fixture
def open_data(tmp_path, monkeypatch):
    """The first of the two public servers. `server` is then the second."""
    with Server(publish(tmp_path / "open-data")) as first:
        monkeypatch.setattr(_http, "OPEN_DATA", first.url)
        monkeypatch.delenv("ECGLIB_MIRROR")
        yield first


def fetch_and_check(data):
    fetch("mitdb")
    assert sorted(file.name for file in (data / "mitdb").iterdir()) == [*NAMES, "SHA256SUMS.txt"]
    assert all((data / "mitdb" / name).read_bytes() == content(name) for name in NAMES)


def test_physionet_is_asked_only_for_what_the_open_data_mirror_fails_to_give(
    open_data, server, data
):
    (open_data.root / "mitdb/1.0.0/101.dat").unlink()
    (open_data.root / "mitdb/1.0.0/102.dat").write_bytes(b"another version")
    open_data.faults = {"103.dat": [403], "104.dat": [500] * 3, "105.dat": ["cut"]}
    fetch_and_check(data)
    assert sorted(server.requested) == ["101.dat", "102.dat", "103.dat", "104.dat"]


def test_a_database_that_the_mirror_lacks(open_data, server, data, tmp_path, capsys):
    open_data.root = tmp_path / "empty"
    fetch_and_check(data)
    assert "about 1.3 MB" in capsys.readouterr().out


def test_a_blocked_mirror_is_asked_once(open_data, data, monkeypatch):
    monkeypatch.setattr(_http, "TIMEOUT_S", 1.0)
    open_data.faults["SHA256SUMS.txt"] = ["stall"] * 3
    fetch_and_check(data)
    assert open_data.requested == ["SHA256SUMS.txt"]


def test_a_file_begun_at_the_mirror_is_finished_at_physionet(open_data, server, data):
    open_data.faults["100.dat"] = ["cut", 404]
    fetch_and_check(data)
    assert server.starts == {"100.dat": [3 * CHUNK]}


def test_ecglib_mirror_is_the_only_server(open_data, server, monkeypatch, tmp_path):
    with Server(publish(tmp_path / "ours")) as ours:
        monkeypatch.setenv("ECGLIB_MIRROR", ours.url + "/")
        ours.faults["100.dat"] = [404]
        with pytest.raises(MissingData, match=f"100.dat\n +from {ours.url}/mitdb/1.0.0/"):
            fetch("mitdb")
    assert not open_data.requested and not server.requested


def test_four_files_are_asked_for_at_once_and_no_more(server, data):
    together, waiting, counts = threading.Barrier(4, timeout=20), set(), []

    def hold(name):
        if name in NAMES:
            waiting.add(name)
            time.sleep(0.05)  # time for a fifth to come
            counts.append(len(waiting))
            together.wait()
            waiting.discard(name)
            together.wait()

    server.on_request = hold
    fetch_and_check(data)
    assert max(counts) == 4 and not together.broken


def test_a_file_that_is_cut_again_and_again_goes_on_each_time(server, data):
    server.faults["100.dat"] = ["cut"] * 99
    fetch_and_check(data)
    assert server.starts["100.dat"] == list(range(0, SIZE, 3 * CHUNK))


def test_a_second_run_goes_on_where_the_first_was_cut(server, data):
    server.faults["100.dat"] = ["cut", 500, 500, 500]
    with pytest.raises(MissingData, match="100.dat: .*500"):
        fetch("mitdb")
    server.starts.clear()
    fetch_and_check(data)
    assert server.starts == {"100.dat": [3 * CHUNK]}


def test_an_interrupt_keeps_what_has_arrived(server, data, monkeypatch):
    def interrupt(*_):
        if (data / PART).exists() and (data / PART).stat().st_size:
            raise KeyboardInterrupt

    server.bytes_per_s = 4 * CHUNK
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("tqdm.tqdm.update", interrupt)
        fetch("mitdb")
    assert not list(data.rglob("*.dat"))
    server.bytes_per_s = None
    fetch_and_check(data)
    assert server.starts["100.dat"][-1] > 0


def test_a_server_that_ignores_range(server, data):
    server.ranges, server.faults["100.dat"] = False, ["cut"]
    fetch_and_check(data)
    assert len(server.starts["100.dat"]) == 2


def test_a_server_that_ignores_range_and_always_cuts_is_given_up(server):
    server.ranges, server.faults["100.dat"] = False, ["cut"] * 99
    with pytest.raises(MissingData, match="100.dat: .*cut"):
        fetch("mitdb")
    assert len(server.starts["100.dat"]) == 4


@pytest.mark.parametrize(
    ("left", "starts"),
    [(b"junk", [4, 0]), (content("100.dat"), [SIZE]), (bytes(SIZE + 1), [SIZE + 1, 0])],
    ids=["damaged", "complete", "too long"],
)
def test_the_checksum_judges_what_an_earlier_run_left(left, starts, server, data):
    (data / "mitdb").mkdir(parents=True)
    (data / PART).write_bytes(left)
    fetch_and_check(data)
    assert server.starts["100.dat"] == starts


def test_a_file_that_a_virus_scanner_holds_for_a_moment(windows, server, data):
    windows.hold(".100.dat.part", tries=4)
    fetch_and_check(data)
    assert server.requested.count("100.dat") == 1


def test_a_file_that_stays_open_fails_alone_and_is_not_downloaded_again(windows, server, data):
    windows.hold(".100.dat.part")
    with pytest.raises(MissingData, match="100.dat is open in another program.*Close it"):
        fetch("mitdb")
    assert sorted(path.name for path in data.glob("mitdb/*.dat")) == NAMES[1:]
    windows.hold(".100.dat.part", tries=0)
    fetch_and_check(data)
    assert server.starts["100.dat"] == [0, SIZE]


def test_two_runs_at_once_leave_sound_files(windows, server, data, monkeypatch):
    monkeypatch.setattr("ecglib._atomic._RETRY_WAITS_S", [0.1] * 100)  # however busy the computer
    server.bytes_per_s = 5 * SIZE
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(fetch, ["mitdb"] * 2))
    server.requested.clear()
    fetch("mitdb")
    assert not server.requested and not list(data.rglob("*.old"))


def test_another_run_takes_the_part_just_as_it_is_checked(data, monkeypatch):
    is_sound = Database._is_sound

    def overtaken(self, file, path):
        if (sound := is_sound(self, file, path)) and path.suffix == ".part":
            path.replace(self.folder / file)
        return sound

    monkeypatch.setattr(Database, "_is_sound", overtaken)
    fetch_and_check(data)


@pytest.mark.parametrize("as_date", [False, True])
def test_retry_after_holds_back_every_connection(as_date, server, data):
    asked_s, until_s = {}, int(time.time()) + 2

    def note(name):
        asked_s[name] = time.time()
        time.sleep(0.4 * (name in NAMES[1:4]))  # so that these three end after the refusal

    server.on_request = note
    fault = (503, email.utils.formatdate(until_s, usegmt=True)) if as_date else (429, 2)
    server.faults["100.dat"] = [fault]
    fetch_and_check(data)
    assert min(asked_s[name] for name in ["100.dat", *NAMES[4:]]) > until_s - 0.05


def test_a_long_retry_after_is_reported_and_not_sat_out(server):
    server.faults["100.dat"] = [(429, 3600)]
    with pytest.raises(MissingData, match="pause of 60 minutes"):
        fetch("mitdb")
    assert server.requested.count("100.dat") == 1


def test_a_server_that_has_gone_is_not_asked_for_every_file(server, data, monkeypatch):
    fetch("mitdb")
    for name in NAMES:
        (data / "mitdb" / name).unlink()
    attempts = []

    def refuse(*address):
        attempts.append(address)
        raise socket.gaierror

    monkeypatch.setattr("socket.getaddrinfo", refuse)
    with pytest.raises(MissingData, match="offline"):
        fetch("mitdb")
    assert 3 <= len(attempts) <= 3 * _http.CONNECTIONS


def test_the_time_left_is_shown(server, data, capsys):
    server.bytes_per_s = 3 * SIZE
    fetch_and_check(data)
    assert re.search(r" \d\d%.*B/s, \d\d:\d\d left, [1-8] file", capsys.readouterr().out)
