"""The library behind the ischemia notebooks."""

from ecglib._errors import InputError, InputWarning
from ecglib.record import Record

__all__ = ["InputError", "InputWarning", "Record"]
