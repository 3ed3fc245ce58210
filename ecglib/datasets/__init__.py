"""Real and simulated cohorts: downloading, loading and analysing them (lessons 02 to 09)."""

from typing import Any

from ecglib._errors import InputError
from ecglib.datasets._catalogue import DOWNLOAD_MB
from ecglib.datasets._cohort import Cohort, RecordCohort
from ecglib.datasets._compute import cached, cached_each
from ecglib.datasets._fetch import fetch
from ecglib.datasets._folders import MissingData, cache_dir, data_dir, find_record, is_downloaded
from ecglib.datasets._one_pass import CohortTables, measure_cohort
from ecglib.datasets._records import LABELS as _RECORD_COHORTS
from ecglib.datasets._records import record_cohort as _record_cohort
from ecglib.datasets._run import CohortRun, PatientTables, RecordTable, run_cohort
from ecglib.datasets._simulated import simulated_cohort as _simulated_cohort
from ecglib.datasets._staffiii import staffiii_cohort as _staffiii_cohort

__all__ = [
    "DOWNLOAD_MB",
    "Cohort",
    "CohortRun",
    "CohortTables",
    "MissingData",
    "PatientTables",
    "RecordCohort",
    "RecordTable",
    "cache_dir",
    "cached",
    "cached_each",
    "data_dir",
    "fetch",
    "find_record",
    "is_downloaded",
    "load_cohort",
    "measure_cohort",
    "run_cohort",
]


def load_cohort(name: str = "simulated", *, seed: int = 0, **options: Any) -> Any:
    """The patients that a lesson's cohort results come from (lessons 02 to 09).

    Parameters
    ----------
    name
        A `Cohort` of occlusions: ``"simulated"``, 79 patients from the heart model, or
        ``"staffiii"``. Or a `RecordCohort`: ``"episodes"``, 43 excerpts with ischemic episodes
        marked; ``"edb"``, the 90 long records that most come from; or ``"resting"``, eight people
        at rest. A real cohort holds what `fetch` has downloaded, and the rest is in ``.excluded``.
    seed
        Draws another simulated cohort. A real one ignores it.
    **options
        Options of `simulate_patient` for every simulated patient, such as ``noise_uv=200``.

    Raises
    ------
    MissingData
        If nothing of a real cohort has been downloaded.

    Examples
    --------
    >>> load_cohort("simulated")
    Cohort(simulated cohort, 79 patients: 25 LAD, 16 LCX, 38 RCA)
    """
    if name == "simulated":
        return _simulated_cohort(seed, options)
    if name != "staffiii" and name not in _RECORD_COHORTS:
        names = ", ".join(["simulated", "staffiii", *_RECORD_COHORTS])
        raise InputError(f"There is no cohort {name!r}. Choose one of {names}.")
    if options:
        raise InputError(
            f"{', '.join(options)} can't be set for real patients. "
            'Leave it out, or use the "simulated" cohort.'
        )
    return _staffiii_cohort() if name == "staffiii" else _record_cohort(name)
