"""BIOPAC's own .acq files, through bioread."""

import struct
from importlib import import_module
from pathlib import Path

import numpy as np

from ecglib._errors import InputError
from ecglib.io._filters import highpass_hz
from ecglib.io._names import printable, split_unit
from ecglib.io._raw import MAX_CHANNELS, Channel, Raw, check_size


def is_acq(start: bytes) -> bool:
    """Judge by the first fields, in either byte order. Student Lab saves with no extension."""
    for byte_order in "<>":
        version, size, n_channels, step_ms = struct.unpack_from(
            f"{byte_order}2xiih4xd", start.ljust(24)
        )
        plausible = 30 <= version < 300 and 24 < size < 1e6 and 0 < n_channels <= MAX_CHANNELS
        if plausible and 1e-4 < step_ms < 1e6:
            return True
    return False


def read_acq(path: Path) -> Raw:
    try:
        bioread = import_module("bioread")
    except ImportError as error:
        raise InputError(
            "A BIOPAC .acq file needs the package bioread: run `%pip install bioread` in a "
            "notebook. Or, in BIOPAC's program, save it as text or MATLAB."
        ) from error
    if (header := bioread.read_headers(str(path))) is None:
        raise InputError("bioread doesn't know its header. Save it again as text or MATLAB.")
    check_size(values=sum(channel.point_count for channel in header.channels))
    raw = Raw("BIOPAC", [])
    for c in bioread.read(str(path)).channels:
        name, unit = split_unit(c.name)[0], printable(c.units)
        channel = Channel(np.asarray(c.data, float), name, unit, c.samples_per_second)
        channel.highpass_hz = highpass_hz([c.name])
        raw.channels.append(channel)
    return raw
