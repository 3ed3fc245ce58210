"""start.py's JupyterLab, and the computing that goes on beside it."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import pytest

ROOT = Path(__file__).resolve().parents[2]


@contextmanager
def started(home, *options):
    """`python start.py` with an empty cache, and JupyterLab's own report of itself."""
    env = os.environ | {"ECGLIB_CACHE": f"{home}/cache", "JUPYTER_RUNTIME_DIR": f"{home}/runtime"}
    command = [sys.executable, ROOT / "start.py", "--no-browser", *options]
    start = psutil.Popen(command, env=env, stdin=subprocess.DEVNULL)
    family = [start]
    try:
        wait_for(lambda: list(home.glob("runtime/jpserver-*-open.html")))
        family += start.children(recursive=True)
        yield start, json.loads(next(home.glob("runtime/jpserver-*.json")).read_text())
    finally:
        for process in family:
            with suppress(psutil.Error):
                process.kill()


def wait_for(condition, patience_s=600):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def background_of(start):
    found = (p for p in start.children(recursive=True) if "background" in " ".join(p.cmdline()))
    return next(found, None)


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


@pytest.mark.parametrize(
    "launcher", ["waits", pytest.param("is killed", marks=pytest.mark.extended)]
)
def test_it_works_at_low_priority_and_ends_with_jupyterlab(launcher, tmp_path):
    with started(tmp_path) as (start, server):
        wait_for(lambda: list(tmp_path.glob("cache/simulated/*.zip")))
        background = background_of(start)
        workers = [background, *background.children(recursive=True)]
        assert {process.nice() for process in workers} == {10}
        if launcher == "is killed":
            background.parent().kill()
        os.kill(server["pid"], signal.SIGTERM)
        wait_for(lambda: all(map(has_ended, workers)))
        assert len(list(tmp_path.glob("cache/simulated/*.zip"))) < 79


def test_it_opens_the_own_copy_and_a_flag_turns_the_background_off(tmp_path):
    with started(tmp_path, "--no-precompute") as (start, server):
        assert server["root_dir"] == str(ROOT / "my-course")
        assert background_of(start) is None
