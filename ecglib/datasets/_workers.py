"""How many worker processes this computer can bear."""

from contextlib import suppress
from pathlib import Path

import joblib
import psutil

# Measured: a worker peaks near 440 MB over the simulated cohort, which is at 1 kHz.
_WORKER_BYTES = 500e6
# Our choice. The rest is for the tables, the browser and a second notebook.
_SHARE_OF_FREE_MEMORY = 0.5


def worker_count(n_jobs: int) -> int:
    """`n_jobs` as joblib takes it, with "one per core" cut down to what fits in memory."""
    if n_jobs > 0 or on_cluster():
        return n_jobs
    fitting = int(_SHARE_OF_FREE_MEMORY * _free_bytes() / _WORKER_BYTES)
    return max(1, min(joblib.effective_n_jobs(n_jobs), fitting))


def on_cluster() -> bool:
    backend, _ = joblib.parallel.get_active_backend()
    return "Dask" in type(backend).__name__


def _free_bytes() -> int:
    free = psutil.virtual_memory().available
    # In a container, as on a JupyterHub, psutil sees the whole host.
    with suppress(OSError, ValueError):
        free = min(free, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return int(free)
