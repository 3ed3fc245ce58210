"""Worker processes: how many fit in memory, when to replace them, and how to interrupt them."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import joblib
import psutil
from joblib.externals.loky import get_reusable_executor

from ecglib._code import is_editable

# Measured: a worker peaks near 440 MB over the simulated cohort, which is at 1 kHz.
_WORKER_BYTES = 500e6
# Our choice. The rest is for the tables, the browser and a second notebook.
_SHARE_OF_FREE_MEMORY = 0.5

# When each editable module's file had last been modified, as of the latest use of workers.
_modified_ns: dict[str, int] = {}


def worker_count(n_jobs: int | None) -> int:
    """`n_jobs` as joblib takes it, with "one per core" cut down to what fits in memory."""
    asked = joblib.Parallel(n_jobs).n_jobs  # None becomes 1, or what parallel_config has set
    if asked > 0 or on_cluster():
        return asked
    fitting = int(_SHARE_OF_FREE_MEMORY * _free_bytes() / _WORKER_BYTES)
    return max(1, min(joblib.effective_n_jobs(asked), fitting))


def stop_if_outdated() -> None:
    """joblib reuses its workers, with the modules that they imported. After an edit, end them."""
    before = dict(_modified_ns)
    for name, module in list(sys.modules.items()):
        with suppress(AttributeError, OSError):  # a module may have no file
            if is_editable(name):
                _modified_ns[name] = os.stat(str(module.__file__)).st_mtime_ns
    if any(_modified_ns[name] != modified_ns for name, modified_ns in before.items()):
        get_reusable_executor(reuse=True).shutdown()


def on_cluster() -> bool:
    backend, _ = joblib.parallel.get_active_backend()
    return "Dask" in type(backend).__name__


@contextmanager
def ignoring_interrupts() -> Iterator[None]:
    """Workers that start in this block ignore Ctrl-C, and so print no traceback.

    An interrupt still stops them, since joblib ends its workers when this process is interrupted.
    """
    if threading.current_thread() is not threading.main_thread():
        yield  # only the main thread may set a handler
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _free_bytes() -> int:
    free = psutil.virtual_memory().available
    # In a container, as on a JupyterHub, psutil sees the whole host.
    with suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(free)
