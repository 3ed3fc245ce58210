"""Cohorts: a table of patients or of records, and a way to load each one's signals."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Protocol

import pandas as pd

from ecglib._errors import InputError
from ecglib._wfdb_header import Header
from ecglib.record import Record


class Source(Protocol):
    """Where one patient's signals come from. It is small, so it can be sent to a worker."""

    def load(self) -> Any:
        """A patient with both recordings, or one Record."""

    def identity(self) -> object:
        """Plain values that differ whenever the signals would, for the cache's key."""


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Patients who each have a control and an occlusion recording. Made by `load_cohort`.

    It holds no signals: `load` makes or reads one patient's when asked.

    Attributes
    ----------
    name
        ``"simulated"`` or ``"staffiii"``.
    patients
        Indexed by patient, with ``artery``, ``inflation_s`` and ``deflation_s``. STAFF III also
        has the names of the two records and a ``note`` on anything unusual.
    excluded
        A row for each patient left out: ``patient`` and ``reason``.
    """

    name: str
    patients: pd.DataFrame
    excluded: pd.DataFrame
    _sources: Mapping[int, Source]
    _examples: Mapping[str, int] = field(default_factory=dict)
    _responses: Callable[["Cohort"], pd.Series] | None = None
    _baselines: Mapping[int, Source] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.patients)

    def __repr__(self) -> str:
        counts = self.patients["artery"].value_counts().sort_index()
        arteries = ", ".join(f"{count} {artery}" for artery, count in counts.items())
        return f"Cohort({self.label}, {len(self)} patients: {arteries})"

    @property
    def simulated(self) -> bool:
        return self.name == "simulated"

    @property
    def label(self) -> str:
        """What a figure should say about where its data come from."""
        return "simulated cohort" if self.simulated else "real: STAFF III"

    def load(self, patient: int) -> Any:
        """One patient: ``.control .occlusion`` (Records), ``.inflation_s .deflation_s .artery``."""
        _check_members([patient], self.patients, self.excluded)
        return self._sources[patient].load()

    def example(self, artery: str) -> int:
        """A patient with this artery occluded who suits a lesson's first figure.

        An example is chosen, not typical. The default simulated cohort has one per artery that
        responds clearly. STAFF III is measured first, to prefer a patient whose angle φU flips.
        Then come those with no note, those with 30 s of recording before the inflation, the
        cleanest flip, and the longest inflation.
        """
        table = self.patients[self.patients["artery"] == artery]
        if table.empty:
            raise InputError(
                f"No patient of this cohort has artery {artery!r}. "
                f"Choose one of {', '.join(sorted(set(self.patients['artery'])))}."
            )
        if self._examples.get(artery) in table.index:
            return self._examples[artery]
        response = self._responses(self.subset(table.index)) if self._responses else 0
        merit = pd.DataFrame(
            {
                "flips": response > 0,
                "plain": table["note"] == "" if "note" in table else True,
                "lead_in": table["inflation_s"] >= 30,
                "response": response,
                "length_s": table["deflation_s"] - table["inflation_s"],
            }
        )
        return int(merit.sort_values(list(merit), ascending=False).index[0])

    def baselines(self) -> "RecordCohort":
        """Each patient's other resting recording, for those who have one, named by patient number.

        It may give a patient's scale of noise. It must never serve as a negative: most of
        STAFF III's were recorded in another room, which a classifier can recognise.
        """
        numbers = [number for number in self.patients.index if number in self._baselines]
        records = pd.DataFrame({"patient": numbers}, pd.Index(numbers, name="record"))
        marks = pd.DataFrame(columns=["record"])
        excluded = exclusion_table({})
        return RecordCohort(self.name, self.label, records, marks, excluded, self._baselines)

    def subset(self, patients: Iterable[int]) -> "Cohort":
        """A cohort of only these patients, in this order. It shares this one's cached tables."""
        chosen = list(dict.fromkeys(patients))
        _check_members(chosen, self.patients, self.excluded)
        return replace(self, patients=self.patients.loc[chosen])


@dataclass(frozen=True, eq=False, repr=False)
class RecordCohort:
    """Recordings with no balloon and no control. Made by `load_cohort` or `Cohort.baselines`.

    Attributes
    ----------
    name, label
        The name it was loaded by, and what a figure should say about its data.
    records
        Indexed by record, with ``patient``, ``fs`` and ``duration_s``. Records may share a patient.
    marks
        The cardiologists' episodes that overlap a record, a row per episode and lead:

        ``record kind lead``
            ``kind`` is ``"ST"`` or ``"T"``, or in lower case a shift of the heart's axis, which is
            not ischemia. ``lead`` is the column of the signal.
        ``start_s peak_s stop_s peak_uv``
            In the record's time, so they may lie outside it. An episode that never ends stops
            at infinity. The peak is the signed extreme, or NaN where none is marked.
    excluded
        A row for each record left out: ``record`` and ``reason``.
    """

    name: str
    label: str
    records: pd.DataFrame
    marks: pd.DataFrame
    excluded: pd.DataFrame
    _sources: Mapping[Any, Source]

    def __len__(self) -> int:
        return len(self.records)

    def __repr__(self) -> str:
        patients = self.records["patient"].nunique()
        return f"RecordCohort({self.label}, {len(self)} records of {patients} patients)"

    @property
    def simulated(self) -> bool:
        return self.name == "simulated"

    def load(self, record: str) -> Record:
        """One record's signals."""
        _check_members([record], self.records, self.excluded)
        return self._sources[record].load()

    def subset(self, records: Iterable[str]) -> "RecordCohort":
        """A cohort of only these records, in this order. It shares this one's cached tables."""
        chosen = list(dict.fromkeys(records))
        _check_members(chosen, self.records, self.excluded)
        marks = self.marks[self.marks["record"].isin(chosen)]
        return replace(self, records=self.records.loc[chosen], marks=marks)


def _check_members(wanted: list[Any], table: pd.DataFrame, excluded: pd.DataFrame) -> None:
    unit = table.index.name  # "patient" or "record"
    reasons = dict(excluded.to_numpy().tolist())
    for key in wanted:
        if key not in table.index:
            why = f" ({reasons[key]})" if key in reasons else ""
            raise InputError(
                f"{unit.capitalize()} {key} is not in this cohort{why}. "
                f"Choose one from cohort.{unit}s.index."
            )


def file_identity(header: Path) -> object:
    """Values that change when a WFDB record does. Reading all its samples would be too slow."""
    stats = [file.stat() for file in Header(header).signal_files]
    return [header.read_bytes(), [(stat.st_size, stat.st_mtime_ns) for stat in stats]]


def exclusion_table(reasons: Mapping[int, str]) -> pd.DataFrame:
    table = pd.DataFrame(sorted(reasons.items()), columns=["patient", "reason"])
    return table.astype({"patient": "int64", "reason": str})
