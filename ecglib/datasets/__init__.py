"""Real and simulated cohorts: downloading them, loading them and running an analysis on them."""

from typing import Any

from ecglib._errors import InputError
from ecglib.datasets._cohort import Cohort
from ecglib.datasets._fetch import fetch
from ecglib.datasets._folders import MissingData, cache_dir, data_dir, find_record
from ecglib.datasets._run import CohortRun, PatientTables, run_cohort
from ecglib.datasets._simulated import simulated_cohort as _simulated_cohort
from ecglib.datasets._staffiii import staffiii_cohort as _staffiii_cohort

__all__ = [
    "Cohort",
    "CohortRun",
    "MissingData",
    "PatientTables",
    "cache_dir",
    "data_dir",
    "fetch",
    "find_record",
    "load_cohort",
    "run_cohort",
]


def load_cohort(name: str = "simulated", *, seed: int = 0, **options: Any) -> Cohort:
    """The patients that a lesson's cohort results come from (lessons 02 to 07).

    Parameters
    ----------
    name
        ``"simulated"``: 79 patients from the heart model. ``"staffiii"``: the real patients who
        have been downloaded with `fetch`. The others are listed in ``.excluded``.
    seed
        Draws another simulated cohort. STAFF III ignores it.
    **options
        Options of `simulate_patient` for every simulated patient, such as ``noise_uv=200``.

    Raises
    ------
    MissingData
        If no patient of STAFF III has been downloaded.

    Examples
    --------
    >>> load_cohort("simulated")
    Cohort(simulated cohort, 79 patients: 25 LAD, 16 LCX, 38 RCA)
    """
    if name == "simulated":
        return _simulated_cohort(seed, options)
    if name != "staffiii":
        raise InputError(f'There is no cohort {name!r}. Choose "simulated" or "staffiii".')
    if options:
        raise InputError(
            f"{', '.join(options)} can't be set for real patients. "
            'Leave it out, or use the "simulated" cohort.'
        )
    return _staffiii_cohort()
