"""The text header of a WFDB record. wfdb's own parser refuses some of the published ones."""

import re
from pathlib import Path, PureWindowsPath

from ecglib._errors import InputError

_MAX_BYTES = 16_000_000
_RECORD_LINE = re.compile(r"\S+ \d+(?: (?:\d+\.?\d*|\.\d+)(?:/\S+)?(?: \d+)?)?")


class Header:
    """A header's lines, split into fields.

    Attributes
    ----------
    record
        The name, the number of signals, and if given the rate and the length.
    signals
        A line for each signal, which starts with its file. Or a line for each segment.
    remarks
        All other lines, whole.
    """

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES)
        try:
            text = content.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = content.decode("latin-1")
        described, self.remarks = [], []
        for line in text.splitlines():
            # A count, a format or a length comes second. A remark may lack its #.
            if re.match(r"\s*[^#\s]\S*\s+\d", line):
                described.append(line.split())
            else:
                self.remarks.append(line)
        self.path, self.signals = path, described[1:]
        self.record = described[0][:4] if described else []

    def check(self) -> None:
        if not _RECORD_LINE.fullmatch(" ".join(self.record)):
            raise InputError(
                f"{self.path.name} doesn't start as a WFDB header does, with the record's name, "
                "number of signals, rate and length. Get the original, or save it as plain ASCII."
            )

    def file(self, name: str) -> Path:
        """Where a file that the header names is: beside it, whatever folder it states."""
        return self.path.with_name(PureWindowsPath(name).name)

    @property
    def signal_files(self) -> list[Path]:
        return list(dict.fromkeys(self.file(line[0]) for line in self.signals))
