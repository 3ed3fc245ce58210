"""The one pass over a cohort: each recording is prepared once, and gives every method's table."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecglib._arrays import samples
from ecglib._errors import InputError, without_hum_warning
from ecglib._measure import measure
from ecglib.datasets._cohort import Cohort, RecordCohort
from ecglib.datasets._run import CohortRun, run_tables
from ecglib.methods.comparison import optional_tables
from ecglib.preprocess import Prepared, prepare
from ecglib.record import Record

#: A lead that faces each artery's territory, from those of the GLRT paper's Table 1.
FACING_LEADS = {"LAD": "V3", "RCA": "II", "LCX": "V5"}

_CHEST_LEADS = ["V1", "V2", "V3", "V4", "V5", "V6"]
_LIMB_LEADS = ["I", "II", "III", "aVL", "-aVR", "aVR", "aVF"]
_LOST = ["gap", "flat", "saturated"]
_QRS_HALF_MS = 60


@dataclass(frozen=True, eq=False, repr=False)
class CohortTables:
    """Every method's tables for a cohort. Each is a `CohortRun`, and all have the same patients.

    A recording that lacks a method's leads has an empty table there.

    Attributes
    ----------
    cohort
        What was measured. Its ``label`` names the data.
    beats, steady
        From `ecglib.measure`, as it is and with ``steady=True``. Neither is normalised: for that,
        pass a table to `ecglib.methods.angles.normalize_amplitude`.
    loops, features, averages
        From `measure_loops`, `beat_features` and `qrs_averages` in V3, II and V5.
    overview
        One row per recording. ``qrs_ms`` is the median QRS duration. ``limb_uv`` and ``chest_uv``
        are the QRS height, peak to peak, in the tallest such lead. ``irregularity`` is the median
        change from one normal RR interval to the next, as a share of the interval. ``abnormal_s``
        is the longest time with no normal beat, and ``lost_share`` the share of beats that the
        worst lead loses to gaps, a flat line or saturation.
    """

    cohort: Any
    beats: CohortRun
    steady: CohortRun
    loops: CohortRun
    features: CohortRun
    averages: CohortRun
    overview: CohortRun | None = None

    def __repr__(self) -> str:
        return f"CohortTables({self.cohort.label}, {self.beats})"


def measure_cohort(cohort: Cohort | RecordCohort, *, n_jobs: int | None = -1) -> CohortTables:
    """Measure a cohort for every method at once, in parallel and through the cache.

    The first lesson to call it does the work for all. Failures and `n_jobs` are as in `run_cohort`.
    Mains hum stays in the signals, with no warning; `ecglib.preprocess.mains_hum` measures it.

    Examples
    --------
    ::

        tables = measure_cohort(load_cohort("simulated"))
        tables.loops[1].occlusion  # patient 1
        for one in measure_cohort(load_cohort("resting")).beats:
            print(one.record, one.patient, len(one.table))
    """
    runs = run_tables(cohort, _every_table, {}, n_tables=6, n_jobs=n_jobs)
    return CohortTables(cohort, *runs)


def _every_table(record: Record) -> list[pd.DataFrame]:
    with without_hum_warning():
        prepared = prepare(record)
    if not len(prepared.beats):
        raise InputError("No heartbeat was found in a recording. Plot it to see why.")
    optional = optional_tables(prepared, list(FACING_LEADS.values()))
    return [
        measure(prepared),
        measure(prepared, steady=True),
        *(pd.DataFrame() if table is None else table for table in optional),
        overview(prepared),
    ]


def overview(prepared: Prepared) -> pd.DataFrame:
    """A recording in one row, for the inclusion criteria. `CohortTables` lists the columns."""
    record, fs = prepared.record, prepared.record.fs
    normal = prepared.beats[prepared.normal]
    half = samples(_QRS_HALF_MS, fs)
    around = normal[:, None] + np.arange(-half, half + 1)
    complexes_uv = record.signal_uv.take(around, axis=0, mode="clip")
    height_uv = pd.DataFrame(np.ptp(complexes_uv, axis=1), columns=record.leads).median()
    widths = prepared.marks["qrs_off"] - prepared.marks["qrs_on"]
    intervals = pd.Series(prepared.beats).diff()
    # An early beat and the pause after it are not part of the underlying rhythm.
    intervals = intervals.where(prepared.normal & np.roll(prepared.normal, 1))
    row = {
        "qrs_ms": pd.Series(widths[prepared.sound]).median() * 1000 / fs,
        "limb_uv": height_uv.reindex(_LIMB_LEADS).max(),
        "chest_uv": height_uv.reindex(_CHEST_LEADS).max(),
        "irregularity": intervals.diff().abs().median() / intervals.median(),
        "abnormal_s": np.diff([0, *normal, len(record.signal_uv)]).max() / fs,
        "lost_share": np.isin(prepared.reason, _LOST).mean(axis=0).max(),
    }
    return pd.DataFrame([row])
