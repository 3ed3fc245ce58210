"""Checks for coding exercises. They print a verdict and never stop the notebook."""

import copy
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecglib._errors import InputError

# Common mistakes that multiply the whole answer by a factor, and the message for each.
_SLIPS = {
    -1.0: "Only the sign is wrong.",
    np.pi / 180: "That looks like radians; the course uses degrees.",
    1000.0: "That is 1000 times too large: check the units.",
    0.001: "That is 1000 times too small: check the units.",
}


@dataclass(frozen=True)
class Case:
    args: tuple[Any, ...]
    gives: Any
    hint: str
    tolerance: float


def case(*args: Any, gives: Any, hint: str, tolerance: float = 1e-6) -> Case:
    """One trial for `check`: the arguments, the right answer, and the hint for a wrong answer.

    The answer is a number, an array, a string, or a tuple of them. `tolerance` is absolute.
    """
    return Case(args, gives, hint, tolerance)


def check(function: Callable[..., Any], *cases: Case) -> None:
    """Try a learner's function on each case, and say what went wrong in the first it fails.

    A function that raises ``NotImplementedError`` is reported as not attempted.

    Examples
    --------
    >>> check(abs, case(-2, gives=2, hint="Drop the sign."))
    PASSED abs: 1 of 1 cases right.
    """
    if not cases:
        raise InputError("check was given no cases. Pass at least one case(...).")
    name = function.__name__
    for number, trial in enumerate(cases, start=1):
        try:
            fault = _fault(function(*copy.deepcopy(trial.args)), trial.gives, trial.tolerance)
        except NotImplementedError:
            print(f"{name}: not attempted. Replace the `raise` line and run this cell again.")
            return
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            where = f" at `{frames[1].line}`" if len(frames) > 1 and frames[1].line else ""
            fault = f"raised {type(error).__name__}{where}: {error}"
        if fault:
            call = f"{name}({', '.join(_brief(argument) for argument in trial.args)})"
            print(f"NOT YET, case {number} of {len(cases)}: {call} {fault}\nHint: {trial.hint}")
            return
    print(f"PASSED {name}: {len(cases)} of {len(cases)} cases right.")


def _fault(got: Any, expected: Any, tolerance: float) -> str:
    """What is wrong with an answer, or "" if nothing is."""
    if got is None:
        return "returned nothing. Is `return` missing?"
    mismatch = f"returned {_brief(got)}, but should give {_brief(expected)}."
    if isinstance(expected, tuple):
        if isinstance(got, np.ndarray):
            got = got.tolist()
        if not isinstance(got, tuple | list) or len(got) != len(expected):
            return f"returned {_brief(got)}, but should give {len(expected)} values."
        faults = [_fault(*pair, tolerance) for pair in zip(got, expected, strict=True)]
        return mismatch if any(faults) else ""
    if isinstance(expected, str):
        return "" if isinstance(got, str) and got == expected else mismatch
    try:
        answer, truth = np.asarray(got, dtype=float), np.asarray(expected, dtype=float)
    except (TypeError, ValueError):
        return mismatch
    if answer.shape != truth.shape:
        return f"returned shape {answer.shape}, but should give shape {truth.shape}."
    if np.allclose(answer, truth, rtol=0, atol=tolerance, equal_nan=True):
        return ""
    for factor, remark in _SLIPS.items():
        if np.allclose(answer / factor, truth, rtol=0, atol=tolerance, equal_nan=True):
            return f"{mismatch} {remark}"
    return mismatch


def _brief(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(_brief(item) for item in value)})"
    if isinstance(value, float | np.number):
        return f"{value:.6g}"
    if isinstance(value, np.ndarray):
        text = np.array2string(value, precision=4, threshold=10, edgeitems=2, separator=", ")
        return " ".join(text.split())
    text = repr(value)
    return text if len(text) <= 70 and "\n" not in text else f"<{type(value).__name__}>"
