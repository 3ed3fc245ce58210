"""The library behind the ischemia notebooks. docs/ecglib.md describes its parts.

Signals are samples × leads in µV, slopes are in µV/ms and angles are in degrees. What can't be
measured is NaN, with a reason.
"""

from ecglib import datasets
from ecglib._errors import InputError, InputWarning
from ecglib._measure import measure
from ecglib.io import read
from ecglib.methods.distribution import distribution_parameters
from ecglib.methods.glrt import glrt, laplacian_sigma, to_1hz
from ecglib.methods.monitor import monitor
from ecglib.preprocess import delineate, detect_beats
from ecglib.record import Record
from ecglib.simulate import simulate_patient

__version__ = "0.5.0"

__all__ = [
    "InputError",
    "InputWarning",
    "Record",
    "datasets",
    "delineate",
    "detect_beats",
    "distribution_parameters",
    "glrt",
    "laplacian_sigma",
    "measure",
    "monitor",
    "read",
    "simulate_patient",
    "to_1hz",
]
