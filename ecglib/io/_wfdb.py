"""WFDB records, PhysioNet's format."""

import re
import shutil
import tempfile
from pathlib import Path

import numpy as np

from ecglib._errors import InputError
from ecglib._wfdb_header import Header
from ecglib.io._filters import about_filters, highpass_hz
from ecglib.io._raw import Channel, Raw, check_size

_BYTES_PER_SAMPLE = {
    **{"8": 1, "80": 1, "16": 2, "61": 2, "160": 2, "24": 3, "32": 4},
    **{"212": 3 / 2, "310": 4 / 3, "311": 4 / 3},
}
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_GAIN = re.compile(rf"({_NUMBER})(?:\(-?\d+\))?(?:/(\S+))?")


def read_wfdb(header: Header) -> Raw:
    import wfdb

    with tempfile.TemporaryDirectory() as folder:
        lines = _plain_copy(header, Path(folder, "record.hea"))
        record = wfdb.rdrecord(str(Path(folder, "record")), smooth_frames=False)
    zeros = record.adc_zero or [0] * record.n_sig
    channels, filters = [], about_filters(header.remarks)
    for i, values in enumerate(record.e_p_signal):
        channel = Channel(np.asarray(values, float), record.sig_name[i], _unit(lines[i + 1]))
        channel.highpass_hz = highpass_hz([channel.name or "", *filters])
        if len(lines[0]) > 2:  # wfdb would assume 250 Hz
            channel.fs = float(record.fs * record.samps_per_frame[i])
        # wfdb gives no gain where segments differ in it, or none of them has the signal.
        if record.adc_gain and record.baseline and record.baseline[i] is not None:
            channel.gain, channel.offset = record.adc_gain[i], record.baseline[i] - (zeros[i] or 0)
        channels.append(channel)
    return Raw("WFDB", channels)


def _plain_copy(header: Header, copy: Path) -> list[list[str]]:
    """Check a record and lay it out again for wfdb. Give its first line, and one per signal.

    wfdb stumbles over the dates and names in some published headers, so the copy has no date,
    and names of its own.
    """
    header.check()
    first, lines = header.record, header.signals
    check_size(channels=int(first[1]))
    segmented = first[0].endswith(f"/{len(lines)}") and all(len(line) == 2 for line in lines)
    if not segmented and (len(lines) != int(first[1]) or not lines):
        raise InputError(
            f"{header.path.name} announces {first[1]} signals and describes {len(lines)}. "
            "Get a complete copy of a record that has signals."
        )
    frames = int(first[3]) if len(first) > 3 else 0
    check_size(values=frames * int(first[1]))
    signals: list[list[str]] = []
    for number, name in enumerate(dict.fromkeys(line[0] for line in lines if line[0] != "~")):
        path = header.file(name + ".hea" * segmented)
        if not path.is_file() or path == header.path:
            raise InputError(f"Its file {path.name} is missing. Put it beside {header.path.name}.")
        alias, own = f"{copy.stem}_{number}", [line for line in lines if line[0] == name]
        if segmented:
            described = _plain_copy(Header(path), copy.with_stem(alias))[1:]
            signals = signals or described
        else:
            _check_signal_file(path, [line[1] for line in own], frames)
            try:
                copy.with_name(alias).symlink_to(path.absolute())
            except OSError:  # Windows lets few users make links
                shutil.copyfile(path, copy.with_name(alias))
        for line in own:
            line[0] = alias
    if segmented:
        check_size(values=sum(int(line[1]) for line in lines) * int(first[1]))
    first[0] = copy.stem + f"/{len(lines)}" * segmented
    copy.write_text("\n".join(map(" ".join, [first, *lines])), "utf-8")
    return [first, *(signals or lines)]


def _unit(fields: list[str]) -> str | None:
    """A signal's unit. wfdb reads µV as V, and gives an uncalibrated signal 200 counts per mV."""
    if len(fields) < 3:
        return None
    if not (match := _GAIN.fullmatch(fields[2])):
        raise InputError(f"The header gives the gain {fields[2]!r}. Write it like 200.0(0)/mV.")
    return (match[2] or "mV") if float(match[1]) else None


def _check_signal_file(path: Path, formats: list[str], frames: int) -> None:
    """A format is written as 16x4:3+512: 4 samples a frame, a skew of 3, 512 bytes to skip."""

    def part(mark: str, format: str, default: int) -> int:
        return int(found[1]) if (found := re.search(rf"{mark}(\d+)", format)) else default

    per_frame = sum(part("x", format, 1) for format in formats)
    check_size(values=max(frames * per_frame, *(part(":", format, 0) for format in formats)))
    if not (width := _BYTES_PER_SAMPLE.get(str(part("^", formats[0], 0)))):
        return  # compressed: its size says nothing
    stored = max(path.stat().st_size - part(r"\+", formats[0], 0), 0) / width
    check_size(values=0 if frames else stored)
    if (held := int(stored / per_frame + 1e-6)) < max(frames, 1):
        raise InputError(
            f"{path.name} is truncated: it holds {held:,} of the {frames:,} samples that the "
            "header announces. Get a complete copy, or correct the length in its first line."
        )
