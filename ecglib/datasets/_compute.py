"""Computing the tables that the cache lacks: in parallel, and once among all processes."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from filelock import FileLock
from joblib import Parallel, delayed

from ecglib._errors import InputWarning
from ecglib.datasets._cache import NotCacheable, code_version, entry_path, load, store
from ecglib.datasets._workers import ignoring_interrupts, on_cluster, worker_count

#: Gives an entry's tables, or a message that says why there are none.
Task = Callable[[], list[pd.DataFrame] | str]

# Several times the slowest entry of a lesson. A process that takes longer may be suspended.
_LONGEST_WAIT_S = 300


class Interrupted(KeyboardInterrupt):
    """An interrupt that a notebook shows as one line."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


def cached(function: Callable[..., pd.DataFrame], *args: Any, **params: Any) -> pd.DataFrame:
    """``function(*args, **params)``, a table, from the cache if it is there.

    Only a function of ecglib with plain arguments is cached: numbers, text, arrays, and lists,
    tuples or dicts of them. Any other call is made afresh.
    """
    return cached_each(function, [args], **params)[0]


def cached_each(
    function: Callable[..., pd.DataFrame], calls: Sequence[tuple[Any, ...]], /, **params: Any
) -> list[pd.DataFrame]:
    """`cached` for each tuple of arguments in `calls`. Those not in the cache run in parallel."""
    tasks, paths = {}, {}
    for i, args in enumerate(calls):
        tasks[i] = partial(_one_table, function, args, params)
        with suppress(NotCacheable):
            paths[i] = entry_path("results", args, function, params)
    outcomes = run_tasks(function, tasks, paths)
    return [outcomes[i][0] for i in tasks]


def _one_table(function: Callable[..., Any], args: tuple, params: dict) -> list[pd.DataFrame]:
    return [function(*args, **params)]


def run_tasks(
    function: Callable[..., Any],
    tasks: Mapping[Any, Task],
    paths: Mapping[Any, Path],
    n_jobs: int | None = -1,
    progress: Callable[..., Iterable[Any]] | None = None,
) -> dict[Any, Any]:
    """Each task's outcome, by its key. `paths` are the entries of those that can be cached.

    The tasks call `function`, whose code is part of an entry's key. `progress` works as tqdm does.
    """
    code, unsaved = code_version(function), ""
    try:
        outcomes = {key: found for key, path in paths.items() if (found := load(path, code))}
        missing = [key for key in tasks if key not in outcomes]
        if not missing:
            return outcomes
        reachable = {} if on_cluster() else paths  # a cluster's workers have disks of their own
        jobs = (delayed(_work)(key, tasks[key], reachable.get(key), function) for key in missing)
        workers = worker_count(n_jobs) if len(missing) > 1 else 1
        with ignoring_interrupts():  # only while the workers start: the results come later
            finished = Parallel(workers, return_as="generator_unordered")(jobs)
        if progress:
            finished = progress(finished, total=len(tasks), initial=len(outcomes))
        for key, outcome, its_code, saved in finished:
            outcomes[key] = outcome
            if key in paths and not saved and not isinstance(outcome, str):
                unsaved = store(paths[key], its_code, outcome) or unsaved
    except KeyboardInterrupt:
        kept = " The work so far is kept: run it again to go on from here." if paths else ""
        raise Interrupted(f"Interrupted.{kept}") from None
    if unsaved:
        warnings.warn(f"The results were not cached: {unsaved}", InputWarning, stacklevel=4)
    return outcomes


def _work(
    key: Any, task: Task, path: Path | None, function: Callable[..., Any]
) -> tuple[Any, list[pd.DataFrame] | str, str, bool]:
    """In a worker: the key, the outcome, the version of the code, and whether it is stored."""
    code = code_version(function)  # a worker that started after an edit runs the newer code
    if path is None:
        return key, task(), code, False
    with _only_writer(path):
        if found := load(path, code):  # another process has made it meanwhile
            return key, found, code, True
        outcome = task()
        saved = not isinstance(outcome, str) and not store(path, code, outcome)
    return key, outcome, code, saved


@contextmanager
def _only_writer(path: Path) -> Iterator[None]:
    """Wait while another process computes this entry. The system frees a dead process's lock.

    The lock only saves work, so where it can't be had, go on without it.
    """
    lock = path.with_suffix(".lock")
    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(lock, timeout=_LONGEST_WAIT_S))
        yield
    with suppress(OSError):
        lock.unlink()
