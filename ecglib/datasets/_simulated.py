"""The simulator's patients as a cohort."""

import inspect
from dataclasses import dataclass
from typing import Any

from ecglib._errors import InputError
from ecglib.datasets._cohort import Cohort, exclusion_table
from ecglib.simulate import EXAMPLES, cohort_plan, simulate_patient


@dataclass(frozen=True)
class _Recipe:
    artery: str
    seed: int
    options: dict[str, Any]

    def load(self) -> Any:
        return simulate_patient(self.artery, self.seed, **self.options)

    def identity(self) -> object:
        return [self.artery, self.seed, self.options]


@dataclass(frozen=True)
class _Baseline:
    recipe: _Recipe

    def load(self) -> Any:
        return self.recipe.load().baseline

    def identity(self) -> object:
        return ["baseline", self.recipe.identity()]


def simulated_cohort(seed: int, options: dict[str, Any]) -> Cohort:
    parameters = inspect.signature(simulate_patient).parameters.values()
    defaults = {p.name: p.default for p in parameters if p.kind is p.KEYWORD_ONLY}
    if unknown := [name for name in options if name not in defaults]:
        raise InputError(
            f"The simulator has no option {', '.join(unknown)}. It has {', '.join(defaults)}."
        )
    # An option that is given its default value must share the default's cached tables.
    options = {name: value for name, value in options.items() if value != defaults[name]}
    plan = cohort_plan(seed=seed).set_index("patient")
    recipes = {
        int(patient): _Recipe(str(artery), int(patient_seed), options)
        for patient, artery, patient_seed in plan[["artery", "seed"]].itertuples()
    }
    patients = plan[["artery", "inflation_s", "deflation_s"]].copy()
    if options:
        # Options may change the times, or be invalid. Loading shows both, and makes no signal.
        made = [recipe.load() for recipe in recipes.values()]
        patients["inflation_s"] = [patient.inflation_s for patient in made]
        patients["deflation_s"] = [patient.deflation_s for patient in made]
    examples = EXAMPLES if seed == 0 else {}
    baselines = {patient: _Baseline(recipe) for patient, recipe in recipes.items()}
    return Cohort("simulated", patients, exclusion_table({}), recipes, examples, None, baselines)
