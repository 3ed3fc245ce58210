"""Running an analysis on every recording of a cohort, in parallel and through the cache."""

import inspect
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd
from tqdm import tqdm

from ecglib._errors import InputError, warn
from ecglib._measure import measure
from ecglib.datasets._cohort import Cohort, RecordCohort, Source
from ecglib.datasets._compute import Outcome, run_tasks
from ecglib.record import Record


@dataclass(frozen=True, eq=False)
class PatientTables:
    """One patient's results: `control` and `occlusion` are the analysis of each recording."""

    patient: int
    artery: str
    inflation_s: float
    deflation_s: float
    control: pd.DataFrame = field(repr=False)
    occlusion: pd.DataFrame = field(repr=False)


@dataclass(frozen=True, eq=False)
class RecordTable:
    """The result for one record of a `RecordCohort`."""

    record: str
    patient: str
    table: pd.DataFrame = field(repr=False)


class CohortRun:
    """What `run_cohort` returns. Loop over it, or index it by patient number or record name.

    It holds a `PatientTables` per patient of a `Cohort`, or a `RecordTable` per record of a
    `RecordCohort`.

    Attributes
    ----------
    failed
        ``{patient: message}`` for those whose analysis raised. Loops and `len` leave them out.
    """

    def __init__(self, results: list[Any], failed: dict[Any, str]) -> None:
        self._results = {getattr(result, "record", result.patient): result for result in results}
        self.failed = failed

    def __repr__(self) -> str:
        return f"CohortRun({len(self)} done, {len(self.failed)} failed)"

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[Any]:
        return iter(self._results.values())

    def __contains__(self, patient: object) -> bool:
        return patient in self._results

    def __getitem__(self, patient: int | str) -> Any:
        if patient not in self._results:
            why = self.failed.get(patient, f"choose one of {list(self._results)}")
            raise KeyError(f"This run has no {patient!r}: {why}")
        return self._results[patient]


def run_cohort(
    cohort: Cohort | RecordCohort,
    analysis: Callable[..., pd.DataFrame] = measure,
    *,
    n_jobs: int | None = -1,
    **params: Any,
) -> CohortRun:
    """Call ``analysis(record, **params)`` on every recording of a cohort.

    A patient whose analysis raises is named in a warning and in ``.failed``, and the rest go on.
    Only when several patients all fail is that an error.

    Results are cached per patient, keyed by the data, the parameters and the code, so an
    interrupted run resumes. **Only ecglib's own functions are cached**, and only with plain
    parameters (numbers, text, arrays, and lists or dicts of them). A function defined in a
    notebook runs afresh every time, since it may depend on any other cell.

    The results come from the code as it is in this process. If a cell has changed a constant that
    the analysis uses, workers don't have that change, so this process does the work, and warns.

    Parameters
    ----------
    cohort
        From `load_cohort`.
    analysis
        Takes a `Record` and returns a DataFrame.
    n_jobs
        Worker processes, as in joblib: -1 for one per core as far as memory allows, 1
        to stay in this process. None is 1, unless `joblib.parallel_config` sets another number.
    """
    try:
        inspect.signature(analysis).bind("record", **params)
    except TypeError as error:
        raise InputError(
            f"analysis(record, **params) can't be called: {error}. "
            "Give a function of one Record, and only parameters that it takes."
        ) from error
    return run_tables(cohort, analysis, params, 1, n_jobs)[0]


def run_tables(
    cohort: Cohort | RecordCohort,
    analysis: Callable[..., Any],
    params: dict[str, Any],
    n_tables: int,
    n_jobs: int | None,
) -> list[CohortRun]:
    """`run_cohort` for an analysis that gives `n_tables` tables: a run for each."""
    if not isinstance(cohort, Cohort | RecordCohort):
        raise InputError(f"cohort is a {type(cohort).__name__}. Make one with load_cohort().")
    kind: Callable[..., Any]
    if isinstance(cohort, Cohort):
        unit, kind = "patient", PatientTables
        facts = cohort.patients[["artery", "inflation_s", "deflation_s"]]
        facts = facts.astype({"inflation_s": float, "deflation_s": float})
    else:
        unit, kind, facts = "record", RecordTable, cohort.records[["patient"]]
    tasks = {key: _Recordings(cohort._sources[key], n_tables) for key in facts.index.tolist()}
    bar_format = "{desc} |{bar:20}| {n}/{total} " + unit + "s, {remaining} to go"
    bar = partial(tqdm, desc=cohort.label, file=sys.stdout, bar_format=bar_format)
    outcomes = run_tasks(analysis, params, tasks, cohort.name, n_jobs, bar)
    failed = {key: outcomes[key] for key in sorted(outcomes) if isinstance(outcomes[key], str)}
    _report(failed, len(tasks), unit)
    runs = []
    for i in range(n_tables):
        results = []
        for key, *its_facts in facts.drop(list(failed)).itertuples():
            tables = outcomes[key][i::n_tables]  # table i of each of its recordings
            results.append(kind(key, *its_facts, *tables))
        runs.append(CohortRun(results, failed))
    return runs


@dataclass(frozen=True)
class _Recordings:
    """The task of analysing one record, or both recordings of a patient."""

    source: Source
    n_tables: int

    def identity(self) -> object:
        return self.source.identity()

    def run(self, analysis: Callable[..., Any]) -> Outcome:
        tables: list[pd.DataFrame] = []
        try:
            loaded = self.source.load()
            records = [loaded] if isinstance(loaded, Record) else [loaded.control, loaded.occlusion]
            for record in records:
                found = analysis(record)
                tables += found if self.n_tables > 1 else [found]
            if not all(isinstance(table, pd.DataFrame) for table in tables):
                raise InputError("The analysis must return a DataFrame.")
        except Exception as error:
            return f"{type(error).__name__}: {error}"
        return tables


def _report(failed: dict[Any, str], total: int, unit: str) -> None:
    lines = "\n".join(f"  {unit} {key}: {failed[key]}" for key in list(failed)[:5])
    if len(failed) == total > 1:
        raise InputError(
            f"All {total} {unit}s failed. To see where, call the analysis on a recording from "
            f"cohort.load({min(failed)!r}).\n{lines}"
        )
    if failed:
        warn(f"{len(failed)} of {total} {unit}s failed; see the run's .failed.\n{lines}")
