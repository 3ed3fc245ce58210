"""From what the file says and what the caller says to a Record, or to a question."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ecglib._errors import InputError
from ecglib.io import _checks
from ecglib.io._channels import choose_channels
from ecglib.io._names import uv_per
from ecglib.io._options import Options
from ecglib.io._raw import Channel, Raw
from ecglib.record import Record, filter_warning

_SAME_SCALE = 0.03  # a smaller difference is rounding, as in units=3 for 2.93 µV per count


@dataclass(frozen=True)
class Inspection:
    """A recording and how it was understood. All its text may come from the file: show it as text.

    Printing it gives a report.

    Attributes
    ----------
    record
        What `read` returns.
    format
        Such as ``"WFDB"`` or ``"text (semicolons)"``.
    fs_from, units_from
        Where the rate and the unit came from, such as ``"the header"`` or ``"fs="``.
    units
        The unit of the file's numbers, such as ``"mV"`` or ``"3 µV per count"``.
    set_aside
        ``{channel: reason}`` for what is not in the record.
    notes
        Choices made on the way, each a sentence.
    warnings
        Reasons to doubt the reading. `read` issues these as `InputWarning`.
    """

    record: Record
    format: str
    fs_from: str
    units: str
    units_from: str
    set_aside: dict[str, str]
    notes: list[str]
    warnings: list[str]

    def __str__(self) -> str:
        lines = [
            f"{self.format}, in {self.units}: {self.record}",
            f"the rate is from {self.fs_from}, and the unit from {self.units_from}",
            *(f"set aside {name}: {reason}" for name, reason in self.set_aside.items()),
            *self.notes,
            *(f"warning: {warning}" for warning in self.warnings),
        ]
        return "\n".join(lines)


def settle(raw: Raw, options: Options) -> Inspection:
    if options.block not in (None, raw.block):
        raise InputError("It holds one block only. Leave out block=.")
    channels = choose_channels(raw, options.leads, options.fs)
    names = [str(channel.name) for channel in channels]
    if all(np.isnan(channel.values).all() for channel in channels):
        raise InputError("It is empty: its leads hold no samples. Export it again.")
    fs = options.fs or channels[0].fs
    questions = [] if fs else [f"{raw.no_fs_because} Give the rate in Hz with fs=."]
    if options.units is None and not all(uv_per(channel.unit) for channel in channels):
        questions.append(_ask_for_units(channels, fs))
    if questions or not fs:
        raise InputError(" ".join(questions))

    stated = channels[0].fs
    if stated and abs(fs / stated - 1) > 0.001:
        raw.warnings.append(f"fs={fs:g} was used, but {stated:g} Hz follows from {raw.fs_from}.")
    part = _checks.excerpt(len(channels[0].values))
    cutoffs = [c.highpass_hz for c in channels if c.highpass_hz is not None]
    record = Record(_signal_uv(channels, options.units), fs, names, max(cutoffs, default=None))
    sample = Record(record.signal_uv[part], fs, names)
    if options.units is not None:
        _compare_units(raw, channels, sample, part)
    raw.warnings += _checks.scale_problems(sample)
    raw.warnings += filter(None, [_checks.swapped_arms(sample), filter_warning(record)])
    _checks.check_rate(sample, raw, stated=bool(stated) and fs == stated)

    if isinstance(options.units, float):
        units = f"{options.units:g} µV per count"
    else:
        units = options.units or ", ".join(dict.fromkeys(str(c.unit) for c in channels))
    fs_from = "fs=" if options.fs else raw.fs_from
    units_from = "units=" if options.units else raw.units_from
    return Inspection(
        record, raw.format, fs_from, units, units_from, raw.set_aside, raw.notes, raw.warnings
    )


def _signal_uv(
    channels: list[Channel], units: str | float | None, part: slice = slice(None)
) -> NDArray[np.float64]:
    signal_uv = np.empty((len(channels[0].values[part]), len(channels)))
    for i, channel in enumerate(channels):
        if isinstance(units, float):
            signal_uv[:, i] = (channel.values[part] * channel.gain + channel.offset) * units
        else:
            signal_uv[:, i] = channel.values[part] * (uv_per(units or channel.unit) or np.nan)
    return signal_uv


def _ask_for_units(channels: list[Channel], fs: float | None) -> str:
    unknown = [channel for channel in channels if not uv_per(channel.unit)]
    written = ", ".join(dict.fromkeys(repr(c.unit) for c in unknown if c.unit))
    part = _checks.excerpt(len(unknown[0].values))
    size = _checks.amplitude(np.column_stack([c.values[part] for c in unknown]), fs or 500)
    span = np.format_float_positional(size, precision=3, fractional=False, trim="-")
    return (
        f"The file gives no unit of voltage for {', '.join(str(c.name) for c in unknown)}"
        f"{f' (it says {written})' if written else ''}. The signal spans about {span} peak to "
        'peak, and an ECG about 1 mV. Give units= as "mV", "uV", "V" or the number of µV per count.'
    )


def _compare_units(raw: Raw, channels: list[Channel], sample: Record, part: slice) -> None:
    """Warn if units= overrules the file, unless the file's own scale is visibly wrong."""
    own = _signal_uv(channels, None, part)
    change = np.diff(own, axis=0) - np.diff(sample.signal_uv, axis=0)
    if not (np.abs(change) > _SAME_SCALE * np.abs(np.diff(own, axis=0)) + 1e-9).any():
        return
    stated = ", ".join(dict.fromkeys(c.unit for c in channels if c.unit))
    wrong = _checks.scale_problems(Record(own, sample.fs, sample.leads))
    message = f"units= was used in place of the file's own scale ({stated}, from {raw.units_from})."
    (raw.notes if wrong else raw.warnings).append(message)
