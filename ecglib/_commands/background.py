"""Running `precompute` beside JupyterLab: at low priority, and for no longer than it runs."""

import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import psutil

# Not the lowest: a lesson may be waiting for a table that this process has begun.
_NICENESS = 10


@contextmanager
def precomputing(server_pid: int) -> Iterator[None]:
    """Compute in another process, which is ended when the block is."""
    print("Computing the lessons' tables in the background. --no-precompute turns this off.")
    command = [sys.executable, "-m", __name__, str(server_pid)]
    # It stays silent: a lesson would meet any error again, and show it where it belongs.
    quiet = subprocess.DEVNULL
    # Its own process group keeps it from the Ctrl-C at which Jupyter only asks whether to stop.
    if sys.platform == "win32":
        flags = subprocess.BELOW_NORMAL_PRIORITY_CLASS | subprocess.CREATE_NEW_PROCESS_GROUP
        child = psutil.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, creationflags=flags)
    else:
        child = psutil.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, process_group=0)
        with suppress(psutil.Error):
            child.nice(_NICENESS)
    try:
        yield
    finally:
        _end(child)
        child.wait()


def _end(process: psutil.Process) -> None:
    """End a process and its workers. The cache keeps each table that is finished."""
    with suppress(psutil.Error):
        for member in [*process.children(recursive=True), process]:
            with suppress(psutil.Error):
                member.terminate()


def _end_with(server: psutil.Process) -> None:
    """For when the process that started this one is killed, and can't end it."""
    with suppress(psutil.Error):
        while server.is_running() and server.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    _end(psutil.Process())


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[psutil.Process(int(sys.argv[1]))], daemon=True).start()
    from ecglib._commands.precompute import precompute

    precompute()
