"""Checks on the simulator's options."""

from numbers import Integral, Real

from ecglib._errors import InputError


def check_seed(seed: int) -> None:
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed is {seed!r}. Give a whole number, 0 or more.")


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not isinstance(value, Real) or not low <= value <= high:
        raise InputError(f"{name} is {value!r}. Give a number from {low:g} to {high:g}.")
