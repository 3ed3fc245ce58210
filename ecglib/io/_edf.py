"""EDF, EDF+ and BDF, through edfio."""

import warnings
from pathlib import Path

import numpy as np

from ecglib._errors import InputError
from ecglib.io._filters import highpass_hz
from ecglib.io._names import printable, split_unit
from ecglib.io._raw import Channel, Raw, check_size


def read_edf(path: Path) -> Raw:
    import edfio

    bdf = _check_header(path)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        edf = (edfio.read_bdf if bdf else edfio.read_edf)(
            path.read_bytes(), header_encoding="latin-1"
        )
        if edf.reserved.endswith("+D") and not edf.is_continuous:
            raise InputError(
                "It is a discontinuous recording (EDF+D), so time would jump. "
                "Export one continuous part, with EDFbrowser for example."
            )
        raw = Raw("BDF" if bdf else "EDF", [])
        for signal in edf.signals:
            name, unit = split_unit(_text(signal.label))
            channel = Channel(
                np.asarray(signal.data, float), name or None, fs=signal.sampling_frequency
            )
            channel.highpass_hz = highpass_hz([signal.label, signal.prefiltering])
            physical = signal.physical_max - signal.physical_min
            digital = signal.digital_max - signal.digital_min
            if physical and digital:  # otherwise edfio hands back the counts
                channel.unit = _text(signal.physical_dimension) or unit
                channel.gain = digital / physical
                channel.offset = signal.digital_min - signal.physical_min * channel.gain
            raw.channels.append(channel)
    raw.warnings += dict.fromkeys(printable(str(warning.message)) for warning in caught)
    return raw


def _text(field: str) -> str:
    """The standard asks for ASCII, but µV is met in both Latin-1 and UTF-8."""
    try:
        return printable(field.encode("latin-1").decode("utf-8"))
    except UnicodeError:
        return printable(field)


def _check_header(path: Path) -> bool:
    """Compare the size that the header claims with the limits and the file. True for BDF."""
    with path.open("rb") as file:
        header = file.read(256)
        try:
            n_records, n_signals = int(header[236:244]), int(header[252:256])
            file.seek(256 + 216 * n_signals)
            per_record = sum(int(file.read(8)) for _ in range(n_signals))
        except (ValueError, OSError) as error:
            edf = header.startswith((b"0 ", b"\xffBIOSEMI"))
            fault = "has a truncated or damaged header" if edf else "is not European Data Format"
            raise InputError(f"It {fault}. Export the recording again as EDF or CSV.") from error
    check_size(values=max(n_records, 1) * per_record, channels=n_signals)
    bdf = header[:1] == b"\xff"
    stored = (path.stat().st_size - 256 * (n_signals + 1)) // (3 if bdf else 2)
    check_size(values=stored)
    if stored < max(n_records * per_record, 1):
        raise InputError(
            f"It is truncated or empty: it holds {max(stored, 0):,} of the "
            f"{max(n_records, 0) * per_record:,} values that its header announces. "
            "Get a complete copy."
        )
    return bdf
