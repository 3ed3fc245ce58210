"""What the angle and loop papers share: each patient's Δ and σ."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecglib._errors import InputError
from ecglib.datasets import Cohort, CohortTables, RecordCohort
from ecglib.methods.angles import normalize_amplitude
from ecglib.methods.change import absolute_change
from ecglib.papers._inclusion import left_out

# Our choice. In a lead with no R wave, the few measured beats can give a tiny σ and a huge ratio.
_FEWEST_BEATS = 10


@dataclass(frozen=True, eq=False, repr=False)
class Changes:
    """How each index changed in each patient. The tables' columns are (index, lead) pairs.

    Attributes
    ----------
    data
        The cohort's label.
    patients
        ``artery``, ``inflation_s`` and ``deflation_s``.
    rest_mean, sigma
        The mean and SD in the control recording, a row per patient. Both are NaN if fewer than
        10 beats were measured. An SD of 0 is NaN too.
    delta
        The signed change Δ, a row per patient and time since inflation.
    """

    data: str
    patients: pd.DataFrame
    rest_mean: pd.DataFrame
    sigma: pd.DataFrame
    delta: pd.DataFrame

    def __repr__(self) -> str:
        return f"Changes({self.data}, {len(self.patients)} patients)"

    @property
    def final(self) -> pd.DataFrame:
        """Δ at the last step of each patient's occlusion."""
        return self.delta.groupby("patient", sort=False).tail(1).droplevel("time_s")

    def curves(
        self, index: str, lead: str, *, artery: str = "all", relative: bool = True
    ) -> pd.DataFrame:
        """``|Δ| / σ`` if `relative`, or else ``|Δ|``, as patients × times. NaN after deflation."""
        sizes = self.delta[index, lead].abs().unstack()
        if relative:
            sizes = sizes.div(self.sigma[index, lead], axis="index")
        chosen = (self.patients["artery"] == artery) | (artery == "all")
        return sizes.reindex(self.patients.index[chosen])


def track_changes(
    tables: CohortTables,
    sources: Sequence[str],
    columns: pd.MultiIndex,
    *,
    normalize: bool,
    method: str,
    everyone: bool,
) -> Changes:
    """The `Changes` of these (index, lead) columns. `sources` names attributes of `tables`."""
    check_tables(tables, Cohort, '"simulated" or "staffiii"')
    runs = [getattr(tables, source) for source in sources]
    if not len(runs[0]):
        raise InputError("No patient was measured. See tables.beats.failed for the reasons.")
    indices = list(columns.unique("index"))
    rest, delta = {}, {}
    for per_source in zip(*runs, strict=True):
        one = per_source[0]
        rest[one.patient] = _joined([part.control for part in per_source], columns, normalize)
        during = _joined([part.occlusion for part in per_source], columns, normalize)
        change = absolute_change(during, indices, one.inflation_s, one.deflation_s, method=method)
        delta[one.patient] = change.reindex(columns=columns)
    excluded = left_out(tables, everyone)
    kept = [patient for patient in rest if patient not in excluded]
    patients = tables.cohort.patients.loc[kept, ["artery", "inflation_s", "deflation_s"]]
    rest_mean, sigma = _mean_and_sd(rest, columns)
    deltas = pd.concat(delta, names=["patient"]).loc[kept]
    return Changes(tables.cohort.label, patients, rest_mean.loc[kept], sigma.loc[kept], deltas)


def resting_mean_and_sd(
    tables: CohortTables, sources: Sequence[str], columns: pd.MultiIndex, *, normalize: bool
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """`Changes.rest_mean` and `Changes.sigma` for resting records, which have no occlusion."""
    check_tables(tables, RecordCohort, '"resting"')
    runs = [getattr(tables, source) for source in sources]
    rest = {
        per_source[0].record: _joined([part.table for part in per_source], columns, normalize)
        for per_source in zip(*runs, strict=True)
    }
    return _mean_and_sd(rest, columns)


def check_tables(tables: CohortTables, kind: type, names: str) -> None:
    if not isinstance(tables, CohortTables) or not isinstance(tables.cohort, kind):
        raise InputError(
            f"These are not the right tables: {type(tables).__name__} of "
            f"{getattr(tables, 'cohort', 'no cohort')}. "
            f"Give measure_cohort(load_cohort(name)), where name is {names}."
        )


def index_lead_columns(indices: Iterable[str], leads: Iterable[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_product([list(indices), list(leads)], names=["index", "lead"])


def _mean_and_sd(
    rest: dict[Any, pd.DataFrame], columns: pd.MultiIndex
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Each resting table's means and SDs, as a row with these (index, lead) columns."""
    beats = pd.concat(rest, names=["patient"])
    groups = beats.groupby(["patient", "lead"])[columns.unique("index")]
    enough = groups.count() >= _FEWEST_BEATS
    mean = groups.mean().where(enough).unstack()
    sd = groups.std().where(enough).unstack()
    patients = pd.Index(list(rest), name="patient")
    return mean.reindex(patients, columns=columns), sd[sd > 0].reindex(patients, columns=columns)


def _joined(parts: list[pd.DataFrame], columns: pd.MultiIndex, normalize: bool) -> pd.DataFrame:
    """One recording's per-beat tables as one table, with only what `columns` needs."""
    names = dict.fromkeys(["time_s", "lead", "r_uv", *columns.unique("index")])
    table = pd.concat(parts, ignore_index=True).reindex(columns=list(names))
    table = table[table["lead"].isin(columns.unique("lead"))]
    return normalize_amplitude(table) if normalize else table
