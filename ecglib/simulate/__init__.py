"""A small heart model, and the patients and rabbit hearts made from it."""

from ecglib.simulate._cohort import EXAMPLES, cohort_plan
from ecglib.simulate._patient import Patient, simulate_patient

__all__ = ["EXAMPLES", "Patient", "cohort_plan", "simulate_patient"]
