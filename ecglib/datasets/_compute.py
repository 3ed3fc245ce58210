"""Computing the tables that the cache lacks: in parallel, and once among all processes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import pandas as pd
from filelock import FileLock
from joblib import Parallel, delayed
from joblib.externals.loky.process_executor import BrokenProcessPool, TerminatedWorkerError
from tqdm import tqdm

from ecglib._code import Code, code_of, forget_memoised
from ecglib._errors import warn
from ecglib.datasets import _workers
from ecglib.datasets._cache import NotCacheable, entry_path, load, store

#: An entry's tables, or a message that says why there are none.
Outcome = list[pd.DataFrame] | str

# How long to wait for another process's entry: several times what a lesson's slowest one takes.
_LONGEST_WAIT_S = 300
# These define the format of an entry, so they are part of its code.
_FORMAT = (store, load)
_NO_BAR = partial(tqdm, disable=True)


class Task(Protocol):
    """The data of one entry of the cache."""

    def identity(self) -> object:
        """Plain values that differ whenever the data would."""

    def run(self, function: Callable[..., Any]) -> Outcome:
        """Apply the function to the data."""


@dataclass(frozen=True)
class _Arguments:
    args: tuple[Any, ...]

    def identity(self) -> object:
        return self.args

    def run(self, function: Callable[..., Any]) -> Outcome:
        return [function(*self.args)]


class _Job(NamedTuple):
    key: Any
    call: Callable[..., Any]
    task: Task
    path: Path | None
    code: Code


class _Result(NamedTuple):
    key: Any
    outcome: Outcome
    stored: bool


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
    tasks = {i: _Arguments(args) for i, args in enumerate(calls)}
    outcomes = run_tasks(function, params, tasks, "results")
    return [outcomes[i][0] for i in tasks]


def run_tasks(
    function: Callable[..., Any],
    params: dict[str, Any],
    tasks: Mapping[Any, Task],
    folder: str,
    n_jobs: int | None = -1,
    progress: Callable[..., tqdm] = _NO_BAR,
) -> dict[Any, Any]:
    """Each task's outcome, by its key. `folder` is the part of the cache that keeps them."""
    paths = {}
    for key, task in tasks.items():
        # A missing or damaged file has no identity. Its task will report the fault.
        with suppress(NotCacheable, OSError, ValueError):
            paths[key] = entry_path(folder, task.identity(), function, params)
    call = partial(function, **params)
    workers = _workers.worker_count(n_jobs) if len(tasks) > 1 else 1
    outcomes: dict[Any, Outcome] = {}
    unsaved = ""
    try:
        # With no entries and no workers there is nothing to compare, and a notebook can be large.
        used = [call, *tasks.values(), *_FORMAT] if paths or workers != 1 else []
        code = code_of(*used)
        jobs = {}
        for key, task in tasks.items():
            if key in paths and (tables := load(paths[key], code.version)):
                outcomes[key] = tables
            else:
                jobs[key] = _Job(key, call, task, paths.get(key), code)
        if not jobs:
            return outcomes
        answers = _start_workers(list(jobs.values()), workers)
        with progress(total=len(tasks), initial=len(outcomes)) as bar:
            for key, outcome, stored in _results(jobs, answers):
                outcomes[key] = outcome
                if key in paths and not stored and not isinstance(outcome, str):
                    unsaved = store(paths[key], code.version, outcome) or unsaved
                bar.update()
    except KeyboardInterrupt:
        kept = " The work so far is kept: run it again to go on from here." if paths else ""
        raise Interrupted(f"Interrupted.{kept}") from None
    if unsaved:
        warn(f"The results were not cached: {unsaved}")
    return outcomes


def _start_workers(jobs: list[_Job], workers: int) -> Iterable[_Result | str]:
    """The workers' answers as they come. There are none if one process is to do it all."""
    if workers == 1 or len(jobs) == 1:
        return []
    if _workers.on_cluster():  # its workers have their own disks, so this process stores
        jobs = [job._replace(path=None) for job in jobs]
    _workers.stop_if_outdated()
    answers = _answers(jobs, workers)
    with _workers.ignoring_interrupts():
        first = next(answers)  # this starts the workers
    return chain([first], answers)


def _answers(jobs: list[_Job], workers: int) -> Iterator[_Result | str]:
    """Results, or text that says how the workers' code differs. The first comes without a wait."""
    try:
        parallel = Parallel(workers, return_as="generator_unordered")
        answers = parallel(delayed(_work_if_same_code)(job) for job in jobs)
        yield ""
        yield from answers
    except TerminatedWorkerError:  # what crashed a worker could crash the kernel too
        raise
    except BrokenProcessPool:
        yield "a function that they can't import"


def _results(jobs: dict[Any, _Job], answers: Iterable[_Result | str]) -> Iterator[_Result]:
    """The workers' results, and then those of the jobs that are left, done in this process."""
    left, difference = dict(jobs), ""
    for answer in answers:
        if isinstance(answer, str):
            difference = answer
        else:
            del left[answer.key]
            yield answer
    if difference:
        warn(
            f"This process differs from its workers in {difference}, so it works alone, which is "
            "slower. To use the workers, make your change in the file, and restart the kernel."
        )
    yield from map(_work, left.values())


def _work_if_same_code(job: _Job) -> _Result | str:
    """In a worker: the result, or else a name in which its code differs from the caller's."""
    return job.code.difference() or _work(job)


def _work(job: _Job) -> _Result:
    key, call, task, path, code = job
    forget_memoised()
    if path is None:
        return _Result(key, task.run(call), stored=False)
    with _only_writer(path):
        if tables := load(path, code.version):  # another process has made it meanwhile
            return _Result(key, tables, stored=True)
        outcome = task.run(call)
        stored = not isinstance(outcome, str) and not store(path, code.version, outcome)
    return _Result(key, outcome, stored)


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
