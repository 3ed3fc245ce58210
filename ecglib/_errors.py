"""What ecglib raises and warns with."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


class InputError(ValueError):
    """Input that can't be used. The message gives the cause and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but whose results deserve a second look."""


def warn(message: str) -> None:
    """Give an InputWarning that points to the caller's own line, however deep in ecglib we are."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("ecglib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


@contextmanager
def without_hum_warning() -> Iterator[None]:
    """For work on a cohort: the papers leave hum in, and the caller can't remove it there."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Mains hum", InputWarning)
        yield
