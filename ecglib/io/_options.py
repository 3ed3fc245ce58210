"""What the caller says about a file."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral

from ecglib._errors import InputError
from ecglib.io._names import lead_name, uv_per


@dataclass(frozen=True)
class Options:
    """The options of `read`, checked. `units` is a voltage's name, or µV per count."""

    fs: float | None
    leads: list[str] | None
    units: str | float | None
    block: int | None


def checked_options(
    fs: float | None, leads: Iterable[str] | None, units: str | float | None, block: int | None
) -> Options:
    if fs is not None and not _positive(fs):
        raise InputError(f"fs is {fs!r}. Give the sampling rate in Hz, above zero.")
    named_unit = isinstance(units, str) and uv_per(units)
    if units is not None and not named_unit and not _positive(units):
        raise InputError(
            f'units is {units!r}. Give "V", "mV" or "uV", or the number of µV per count.'
        )
    if block is not None and not (isinstance(block, Integral) and _positive(block)):
        raise InputError(f"block is {block!r}. Give the number of a block, counting from 1.")
    names = None if leads is None else _lead_names(leads)
    return Options(_positive(fs), names, units if named_unit else _positive(units), block)


def _lead_names(leads: Iterable[str]) -> list[str]:
    names = leads.split(",") if isinstance(leads, str) else leads
    names = list(names) if isinstance(names, Iterable) else []
    if not names or not all(isinstance(name, str) and name.strip() for name in names):
        raise InputError(f"leads is {leads!r}. Give a list of names, such as ['I', 'II'].")
    return [lead_name(name) for name in names]


def _positive(given: str | float | None) -> float | None:
    try:
        number = float(given or 0)
    except (TypeError, ValueError):
        return None
    return number if 0 < number < math.inf and given is not True else None
