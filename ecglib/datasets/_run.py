"""Running one analysis on every patient of a cohort, in parallel and through the cache."""

import inspect
import sys
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import Parallel, delayed
from tqdm import tqdm

from ecglib._errors import InputError, InputWarning
from ecglib._measure import measure
from ecglib.datasets import _cache, _keys
from ecglib.datasets._cohort import Cohort, Source
from ecglib.datasets._folders import cache_dir

Analysis = Callable[..., pd.DataFrame]


@dataclass(frozen=True, eq=False)
class PatientTables:
    """One patient's results: `control` and `occlusion` are the analysis of each recording."""

    patient: int
    artery: str
    inflation_s: float
    deflation_s: float
    control: pd.DataFrame = field(repr=False)
    occlusion: pd.DataFrame = field(repr=False)


class CohortRun:
    """What `run_cohort` returns. Loop over it for `PatientTables`, or index it by patient number.

    Attributes
    ----------
    failed
        ``{patient: message}`` for those whose analysis raised. Loops and `len` leave them out.
    """

    def __init__(self, results: list[PatientTables], failed: dict[int, str]) -> None:
        self._results = {result.patient: result for result in results}
        self.failed = failed

    def __repr__(self) -> str:
        return f"CohortRun({len(self)} patients, {len(self.failed)} failed)"

    def __len__(self) -> int:
        return len(self._results)

    def __iter__(self) -> Iterator[PatientTables]:
        return iter(self._results.values())

    def __contains__(self, patient: object) -> bool:
        return patient in self._results

    def __getitem__(self, patient: int) -> PatientTables:
        if patient not in self._results:
            why = self.failed.get(patient, "index it by a number from cohort.patients.index")
            raise KeyError(f"This run has no patient {patient}: {why}")
        return self._results[patient]


@dataclass(frozen=True)
class _Entry:
    """A patient's place in the cache. New code overwrites it, so old versions don't pile up."""

    path: Path
    files: list[str]
    version: str

    @property
    def key(self) -> str:
        return self.path.stem + self.version


def run_cohort(
    cohort: Cohort, analysis: Analysis = measure, *, n_jobs: int = -1, **params: Any
) -> CohortRun:
    """Call ``analysis(record, **params)`` on both recordings of every patient.

    A patient whose analysis raises is named in a warning and in ``.failed``, and the rest go on.
    Only when several patients all fail is that an error.

    Results are cached per patient, keyed by the data, the parameters and the source code, so an
    interrupted run resumes. **Only ecglib's own functions are cached**, and only with plain
    parameters (numbers, text, arrays, and lists or dicts of them). A function defined in a
    notebook runs afresh every time, since it may depend on any other cell.

    Parameters
    ----------
    cohort
        From `load_cohort`.
    analysis
        Takes a `Record` and returns a DataFrame.
    n_jobs
        Worker processes, as in joblib: -1 for one per core, 1 to stay in this process.
    """
    _check_call(cohort, analysis, params)
    patients = [int(patient) for patient in cohort.patients.index]
    entries = _cache_entries(cohort, analysis, params)
    cached = {patient: _cache.load(entry.path, entry.key) for patient, entry in entries.items()}
    tables = {patient: pair for patient, pair in cached.items() if pair}
    failed: dict[int, str] = {}
    unsaved = ""
    if missing := [patient for patient in patients if patient not in tables]:
        parallel = Parallel(n_jobs if len(missing) > 1 else 1, return_as="generator_unordered")
        outcomes = parallel(
            delayed(_analyse)(
                patient, cohort._sources[patient], analysis, params, entries.get(patient)
            )
            for patient in missing
        )
        for patient, outcome, current in tqdm(
            outcomes,
            desc=cohort.label,
            total=len(patients),
            initial=len(tables),
            file=sys.stdout,
            bar_format="{desc} |{bar:20}| {n}/{total} patients, {remaining} to go",
        ):
            if isinstance(outcome, str):
                failed[patient] = outcome
                continue
            tables[patient] = outcome
            if patient in entries:
                unsaved = _save(entries[patient], outcome, current) or unsaved
    if unsaved:
        warnings.warn(f"The results were not cached: {unsaved}", InputWarning, stacklevel=2)
    failed = dict(sorted(failed.items()))
    _report(failed, len(patients))
    facts = cohort.patients[["artery", "inflation_s", "deflation_s"]].itertuples()
    results = [
        PatientTables(int(patient), artery, float(start), float(stop), *tables[patient])
        for patient, artery, start, stop in facts
        if patient in tables
    ]
    return CohortRun(results, failed)


def _check_call(cohort: Cohort, analysis: Analysis, params: dict[str, Any]) -> None:
    if not isinstance(cohort, Cohort):
        raise InputError(f"cohort is a {type(cohort).__name__}. Make one with load_cohort().")
    try:
        inspect.signature(analysis).bind("record", **params)
    except TypeError as error:
        raise InputError(
            f"analysis(record, **params) can't be called: {error}. "
            "Give a function of one Record, and only parameters that it takes."
        ) from error


def _cache_entries(cohort: Cohort, analysis: Analysis, params: dict[str, Any]) -> dict[int, _Entry]:
    sources = {int(patient): cohort._sources[patient] for patient in cohort.patients.index}
    try:
        module, call = _keys.describe(analysis, params)
        names = {p: _keys.digest([source.identity(), call]) for p, source in sources.items()}
    except _keys.NotCacheable:
        return {}
    files = _keys.source_files({module}.union(*(source.code() for source in sources.values())))
    version = _keys.code_version(files)
    folder = cache_dir() / cohort.name
    return {p: _Entry(folder / f"{name}.zip", files, version) for p, name in names.items()}


def _analyse(
    patient: int, source: Source, analysis: Analysis, params: dict[str, Any], entry: _Entry | None
) -> tuple[int, list[pd.DataFrame] | str, bool]:
    """In a worker: the two tables or what went wrong, and whether its code was up to date."""
    try:
        signals = source.load()
        tables = [analysis(record, **params) for record in (signals.control, signals.occlusion)]
        if not all(isinstance(table, pd.DataFrame) for table in tables):
            raise InputError("The analysis must return a DataFrame.")
    except Exception as error:
        return patient, f"{type(error).__name__}: {error}", False
    return patient, tables, entry is not None and _keys.is_running(entry.files, entry.version)


def _save(entry: _Entry, tables: list[pd.DataFrame], current: bool) -> str:
    """Store one patient's tables, or say why not."""
    if not current:
        return "ecglib's source has changed since it was imported. Restart Python or the kernel."
    try:
        _cache.store(entry.path, entry.key, tables)
    except OSError as error:
        return f"{error.strerror}. Set ECGLIB_CACHE to a folder that you can write to."
    except _keys.NotCacheable as error:
        return f"the tables hold more than numbers and text ({error})."
    return ""


def _report(failed: dict[int, str], n_patients: int) -> None:
    lines = "\n".join(f"  patient {p}: {message}" for p, message in list(failed.items())[:5])
    if len(failed) == n_patients > 1:
        raise InputError(
            f"All {n_patients} patients failed. To see where, call the analysis on "
            f"cohort.load({min(failed)}).control.\n{lines}"
        )
    if failed:
        message = f"{len(failed)} of {n_patients} patients failed; see the run's .failed.\n{lines}"
        warnings.warn(message, InputWarning, stacklevel=3)
