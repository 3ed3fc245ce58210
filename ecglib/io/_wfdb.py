"""WFDB records, PhysioNet's format."""

import re
from pathlib import Path

import numpy as np

from ecglib._errors import InputError
from ecglib.io._raw import Channel, Raw, check_size

_BYTES_PER_SAMPLE = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 3 / 2, "310": 4 / 3, "311": 4 / 3},
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_RECORD_LINE = re.compile(r"\S+ \d+(?: (?:\d+\.?\d*|\.\d+)(?:/\S+)?(?: \d+(?: .*)?)?)?")
_GAIN = re.compile(rf"({_NUMBER})(?:\(-?\d+\))?(?:/(\S+))?")


def read_wfdb(header: Path, *, max_samples: int | None = None) -> Raw:
    """Read the record whose header is `header`, or only its first `max_samples`."""
    import wfdb

    name = str(header.absolute().with_suffix(""))
    lines = _lines(header)
    head = wfdb.rdheader(name)
    check_size(values=(head.sig_len or 0) * head.n_sig, channels=head.n_sig)
    parts = [header]
    if isinstance(head, wfdb.MultiRecord):
        check_size(values=sum(head.seg_len) * head.n_sig)
        parts = [header.with_name(f"{part}.hea") for part in head.seg_name if part != "~"]
    check_size(values=sum(_check_signal_files(part, max_samples) for part in parts))

    record = wfdb.rdrecord(name, smooth_frames=False, sampto=max_samples)
    described = _lines(parts[0])[1:]
    zeros = record.adc_zero or [0] * record.n_sig
    channels = []
    for i, values in enumerate(record.e_p_signal):
        channel = Channel(np.asarray(values, float), record.sig_name[i], _unit(described[i]))
        if len(lines[0]) > 2:  # wfdb would assume 250 Hz
            channel.fs = float(record.fs * record.samps_per_frame[i])
        # wfdb gives no gain where segments differ in it, or none of them has the signal.
        if record.adc_gain and record.baseline and record.baseline[i] is not None:
            channel.gain, channel.offset = record.adc_gain[i], record.baseline[i] - (zeros[i] or 0)
        channels.append(channel)
    return Raw("WFDB", channels)


def _lines(header: Path) -> list[list[str]]:
    """The header's fields. wfdb skips what it can't parse, so their form is checked here."""
    with header.open("rb") as file:
        content = file.read(16_000_000)
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("latin-1")
    lines = [line.split() for line in text.splitlines() if line.strip()[:1] not in ("", "#")]
    if not lines or not _RECORD_LINE.fullmatch(" ".join(lines[0])):
        raise InputError(
            f"{header.name} doesn't start as a WFDB header does, with the record's name, number "
            "of signals, rate and length. Get an undamaged copy, saved as plain ASCII text."
        )
    check_size(channels=int(lines[0][1]))
    expected = int(lines[0][0].partition("/")[2] or lines[0][1])
    if expected == 0 or len(lines) - 1 != expected:
        raise InputError(
            f"{header.name} announces {expected} signals or segments and describes "
            f"{len(lines) - 1}. It is empty or truncated: get a complete copy."
        )
    return lines


def _unit(fields: list[str]) -> str | None:
    """A signal's unit. wfdb reads µV as V, and gives an uncalibrated signal 200 counts per mV."""
    if len(fields) < 3:
        return None
    if not (match := _GAIN.fullmatch(fields[2])):
        raise InputError(f"The header gives the gain {fields[2]!r}. Write it like 200.0(0)/mV.")
    return (match[2] or "mV") if float(match[1]) else None


def _check_signal_files(header: Path, max_samples: int | None) -> int:
    """Make sure that the signal files hold what the header claims; return that many values."""
    import wfdb

    _lines(header)
    head = wfdb.rdheader(str(header.absolute().with_suffix("")))
    frames = max_samples or head.sig_len or 0
    values = frames * sum(head.samps_per_frame)
    check_size(values=max(values, *(skew or 0 for skew in head.skew)))
    for name in dict.fromkeys(head.file_name):
        if name == "~":
            continue
        path = header.with_name(name)
        if not path.is_file():
            raise InputError(f"Its signal file {name} is missing. Put it beside {header.name}.")
        first = head.file_name.index(name)
        if not (width := _BYTES_PER_SAMPLE.get(head.fmt[first])):
            continue  # compressed: its size says nothing
        stored = max(path.stat().st_size - (head.byte_offset[first] or 0), 0) / width
        per_frame = sum(
            n for n, file in zip(head.samps_per_frame, head.file_name, strict=True) if file == name
        )
        if not head.sig_len:
            check_size(values=stored)
        if (held := int(stored / per_frame + 1e-6)) < max(frames, 1):
            raise InputError(
                f"{name} is truncated: it holds {held:,} of the {frames:,} samples that the header "
                "announces. Get a complete copy, or correct the length in the header's first line."
            )
    return values
