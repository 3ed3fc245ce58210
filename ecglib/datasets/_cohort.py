"""A cohort: a table of patients, and a way to load each one's two recordings."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import pandas as pd

from ecglib._errors import InputError


class Source(Protocol):
    """Where one patient's signals come from. It is small, so it can be sent to a worker."""

    def load(self) -> Any:
        """The patient, with both recordings."""

    def identity(self) -> object:
        """Plain values that differ whenever the signals would, for the cache's key."""

    def code(self) -> list[str]:
        """The ecglib modules that make or read the signals."""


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
        self._check([patient])
        return self._sources[patient].load()

    def example(self, artery: str) -> int:
        """A patient with this artery occluded who suits a lesson's first figure.

        The default simulated cohort has a chosen one per artery. Otherwise the rule ignores the
        signals: prefer patients with no note, then those with 30 s of recording before the
        inflation, and take the longest inflation.
        """
        table = self.patients[self.patients["artery"] == artery]
        if table.empty:
            raise InputError(
                f"No patient of this cohort has artery {artery!r}. "
                f"Choose one of {', '.join(sorted(set(self.patients['artery'])))}."
            )
        if self._examples.get(artery) in table.index:
            return self._examples[artery]
        merit = pd.DataFrame(
            {
                "plain": table["note"] == "" if "note" in table else True,
                "lead_in": table["inflation_s"] >= 30,
                "length_s": table["deflation_s"] - table["inflation_s"],
            }
        )
        return int(merit.sort_values(list(merit), ascending=False).index[0])

    def subset(self, patients: Iterable[int]) -> "Cohort":
        """A cohort of only these patients, in this order. It shares this one's cached tables."""
        chosen = list(dict.fromkeys(patients))
        self._check(chosen)
        return replace(self, patients=self.patients.loc[chosen])

    def _check(self, patients: list[int]) -> None:
        reasons = dict(zip(self.excluded["patient"], self.excluded["reason"], strict=True))
        for patient in patients:
            if patient not in self.patients.index:
                why = f" ({reasons[patient]})" if patient in reasons else ""
                raise InputError(
                    f"Patient {patient} is not in this cohort{why}. "
                    "Choose a number from cohort.patients.index."
                )


def exclusion_table(reasons: Mapping[int, str]) -> pd.DataFrame:
    table = pd.DataFrame(sorted(reasons.items()), columns=["patient", "reason"])
    return table.astype({"patient": "int64", "reason": str})
