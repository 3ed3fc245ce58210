"""Worker processes: how many this computer can bear, and keeping them quiet at an interrupt."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import joblib
import psutil

# Measured: a worker peaks near 440 MB over the simulated cohort, which is at 1 kHz.
_WORKER_BYTES = 500e6
# Our choice. The rest is for the tables, the browser and a second notebook.
_SHARE_OF_FREE_MEMORY = 0.5


def worker_count(n_jobs: int | None) -> int:
    """`n_jobs` as joblib takes it, with "one per core" cut down to what fits in memory."""
    asked = joblib.Parallel(n_jobs).n_jobs  # None becomes 1, or what parallel_config has set
    if asked > 0 or on_cluster():
        return asked
    fitting = int(_SHARE_OF_FREE_MEMORY * _free_bytes() / _WORKER_BYTES)
    return max(1, min(joblib.effective_n_jobs(asked), fitting))


def on_cluster() -> bool:
    backend, _ = joblib.parallel.get_active_backend()
    return "Dask" in type(backend).__name__


@contextmanager
def ignoring_interrupts() -> Iterator[None]:
    """Workers that start in this block inherit its setting, and so print no traceback.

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
