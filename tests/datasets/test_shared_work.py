"""Two processes that need the same tables, and an interrupt in a notebook."""

import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest
from jupyter_client.manager import start_new_kernel

from ecglib import measure
from ecglib.datasets import _cache, _compute, cache_dir


class Task:
    """Notes each of its runs in a file."""

    def __init__(self, key, log):
        self.key, self.log = key, log

    def identity(self):
        return self.key

    def run(self, function):
        with self.log.open("a") as log:
            print(self.key, file=log)
        time.sleep(0.05)
        return [pd.DataFrame({"key": [self.key]})]


def run(keys, log):
    tasks = {key: Task(key, log) for key in keys}
    outcomes = _compute.run_tasks(measure, {}, tasks, "new", n_jobs=1)
    return [outcomes[key][0]["key"].item() for key in keys]


def test_runs_at_the_same_time_compute_each_table_once(tmp_path):
    keys, log = list(range(6)), tmp_path / "log"
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(run, [keys] * 3, [log] * 3))
    assert results == [keys] * 3 and sorted(map(int, log.read_text().split())) == keys
    assert [file.suffix for file in cache_dir().glob("new/*")] == [".zip"] * 6


@pytest.mark.parametrize("fate", ["killed", "stuck"])
def test_another_process_cannot_block_a_table_for_good(fate, tmp_path, monkeypatch):
    hold = "import filelock, sys\nwith filelock.FileLock(sys.argv[1]):\n    input('held\\n')"
    lock = _cache.entry_path("new", 0, measure, {}).with_suffix(".lock")
    lock.parent.mkdir(parents=True)
    command = [sys.executable, "-c", hold, lock]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline().startswith(b"held")
        if fate == "killed":
            holder.kill()
        monkeypatch.setattr(_compute, "_LONGEST_WAIT_S", 0.2 if fate == "stuck" else -1)
        assert run([0], tmp_path / "log") == [0]
        holder.kill()


@pytest.mark.parametrize("when", ["as the workers start", "after a patient"])
def test_an_interrupt_in_a_notebook_is_one_line(when, monkeypatch):
    monkeypatch.delenv("PYTEST_CURRENT_TEST")  # or the kernel would not show what its workers print
    manager, client = start_new_kernel()
    shown, interrupted = [], []

    def watch(message):
        content = message["content"]
        if content.get("name") == "stderr" or "traceback" in content:
            shown.extend(content.get("traceback") or content["text"].splitlines())
        due = when == "as the workers start" or list(cache_dir().rglob("*.zip"))
        if "to go" in content.get("text", "") and due and not interrupted:
            interrupted.append(manager.interrupt_kernel())

    try:
        code = "from ecglib.datasets import *; measure_cohort(load_cohort(), n_jobs=2)"
        client.execute_interactive(code, output_hook=watch, timeout=300)
        client.execute_interactive("import time; time.sleep(1)", output_hook=watch, timeout=300)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    assert shown == ["Interrupted. The work so far is kept: run it again to go on from here."]
