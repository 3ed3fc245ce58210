"""What the angle and loop papers share: each patient's Δ and σ."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ecglib._errors import InputError
from ecglib.datasets import Cohort, CohortTables, RecordCohort
from ecglib.methods.angles import normalize_amplitude
from ecglib.methods.change import absolute_change
from ecglib.papers._inclusion import excluded_patients

LOOPS = ("VCG", "PCA")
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


@dataclass(frozen=True)
class Tracker:
    """Follows some indices in some leads, which may include the `LOOPS`, through a cohort."""

    indices: Sequence[str]
    leads: Sequence[str]
    normalize: bool
    steady: bool = False

    def changes(self, tables: CohortTables, method: str, everyone: bool) -> Changes:
        check_tables(tables, Cohort, '"simulated" or "staffiii"')
        if not len(tables.beats):
            raise InputError("No patient was measured. See tables.beats.failed for the reasons.")
        rest, delta = {}, {}
        for one in tables.beats:
            rest[one.patient] = self._per_beat(tables, one.patient, "control")
            during = self._per_beat(tables, one.patient, "occlusion")
            span_s = one.inflation_s, one.deflation_s
            delta[one.patient] = absolute_change(during, self.indices, *span_s, method=method)
        excluded = excluded_patients(tables, everyone)
        kept = [patient for patient in rest if patient not in excluded]
        patients = tables.cohort.patients.loc[kept, ["artery", "inflation_s", "deflation_s"]]
        mean, sigma = self._mean_and_sd(rest)
        deltas = pd.concat(delta, names=["patient"]).loc[kept].reindex(columns=sigma.columns)
        return Changes(tables.cohort.label, patients, mean.loc[kept], sigma.loc[kept], deltas)

    def at_rest(self, tables: CohortTables) -> tuple[pd.DataFrame, pd.DataFrame]:
        """`Changes.rest_mean` and `Changes.sigma` for resting records, which have no occlusion."""
        check_tables(tables, RecordCohort, '"resting"')
        rest = {one.record: self._per_beat(tables, one.record, "table") for one in tables.beats}
        return self._mean_and_sd(rest)

    def _per_beat(self, tables: CohortTables, key: Any, recording: str) -> pd.DataFrame:
        """A patient's "control" or "occlusion", or a record's "table", in these leads."""
        runs = [tables.steady if self.steady else tables.beats]
        if set(LOOPS) & set(self.leads):
            runs.append(tables.loops)
        table = pd.concat([getattr(run[key], recording) for run in runs], ignore_index=True)
        table = table.reindex(columns=sorted({"time_s", "lead", "r_uv", *self.indices}))
        table = table[table["lead"].isin(self.leads)]
        return normalize_amplitude(table) if self.normalize else table

    def _mean_and_sd(self, rest: dict[Any, pd.DataFrame]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Each resting table's means and SDs, as a row with (index, lead) columns."""
        groups = pd.concat(rest, names=["patient"]).groupby(["patient", "lead"])[self.indices]
        enough = groups.count() >= _FEWEST_BEATS
        mean = groups.mean().where(enough).unstack()
        sd = groups.std().where(enough).unstack()
        rows = pd.Index(list(rest), name="patient")
        columns = pd.MultiIndex.from_product([self.indices, self.leads], names=["index", "lead"])
        return mean.reindex(rows, columns=columns), sd[sd > 0].reindex(rows, columns=columns)


def check_tables(tables: CohortTables, kind: type, names: str) -> None:
    if not isinstance(tables, CohortTables) or not isinstance(tables.cohort, kind):
        raise InputError(
            f"These are not the right tables: {type(tables).__name__} of "
            f"{getattr(tables, 'cohort', 'no cohort')}. "
            f"Give measure_cohort(load_cohort(name)), where name is {names}."
        )
