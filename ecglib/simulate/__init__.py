"""A small heart model, and the patients and rabbit hearts made from it (every lesson)."""

from ecglib.simulate._cohort import cohort_plan
from ecglib.simulate._patient import EXAMPLES, Patient, simulate_patient
from ecglib.simulate._rabbits import Rabbit, simulate_rabbits

__all__ = ["EXAMPLES", "Patient", "Rabbit", "cohort_plan", "simulate_patient", "simulate_rabbits"]
