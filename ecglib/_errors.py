"""What ecglib raises and warns with."""

import inspect
import warnings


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
