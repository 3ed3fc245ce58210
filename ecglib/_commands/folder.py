"""A student's course folder: bringing it up to date, without losing any of their work."""

import json
import os
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, count
from pathlib import Path

from ecglib import __version__
from ecglib._atomic import FileInUse, replacing
from ecglib._commands.files import RELEASES, digest, fingerprint, for_handout, looks_like_handout

_RECORD, _BACKUPS = ".course.json", "backups"


class CourseFolder:
    """The folder at `path`, which is to hold `files`. docs/updating.md gives the rules.

    Attributes
    ----------
    given
        The fingerprints of all the versions that this folder has been given.
    carried
        What has been carried over from a checkout's notebooks/, so that it is carried once.
    handout
        Empty, or the version of the course that made this folder as a handout.
    """

    def __init__(self, path: Path, files: dict[Path, bytes]) -> None:
        self.path, self.files = path, files
        releases = [set(hashes) for hashes in json.loads(RELEASES.read_bytes()).values()]
        self._released: set[str] = set().union(*releases)
        try:
            record = json.loads((path / _RECORD).read_bytes())
            self.given, self.carried = set(record["given"]), set(record["carried"])
            self.handout = str(record["handout"])
        except (OSError, ValueError, TypeError, KeyError):
            # With no record, as from version 0.1.0, the files tell what was given.
            present = {fingerprint(content) for name in files if (content := self._read(name))}
            likeliest = max(releases, key=lambda release: len(release & present))
            self.given = likeliest if likeliest & present else set()
            self.carried = set()
            self.handout = "unknown" if looks_like_handout(path) else ""
        if self.handout:
            self.files = for_handout(files)
        self._current = {fingerprint(content) for content in self.files.values()}

    def update(self) -> None:
        """Add what is missing, refresh what the student has not edited, and say what was done."""
        done: dict[str, list[str]] = {"added": [], "refreshed": [], "same": [], "kept": []}
        delivered = set()
        for name, content in self.files.items():
            try:
                done[self._deliver(name, content)].append(name.as_posix())
                delivered.add(fingerprint(content))
            except FileInUse as error:
                print(f"Not updated: {error}")
        self.given |= delivered
        self.save_record()
        what = "handout" if self.handout else "course"
        added, refreshed, kept = len(done["added"]), len(done["refreshed"]), done["kept"]
        print(f"The {what} is in {self.path}: {added} new files, {refreshed} updated.")
        if kept:
            print(f"Kept your version of {', '.join(kept)}.")
        if kept and not self.handout:
            print("To get a fresh copy of a file, rename yours and start the course again.")

    def _deliver(self, name: Path, content: bytes) -> str:
        if not os.path.lexists(self.path / name):
            write(self.path / name, content)
            return "added"
        if self._is_free(name):
            return "refreshed" if self._replace(name, content) else "same"
        # A handout of this version differs only where the instructor meant it to.
        if fingerprint(content) not in self.given and self.handout != __version__:
            beside = next(filter(self._is_free, _numbered(name, "new")))
            self._replace(beside, content)
            print(f"The new version of {name.name} is {beside.as_posix()}.")
        return "kept"

    def take_in(self, name: Path, content: bytes) -> None:
        """Give a file of the student's a place, under its own name if no work of theirs has it."""
        key = f"{name.as_posix()} {fingerprint(content)}"
        if key in self.carried or content == self._read(name):
            return
        in_conflict = name in self.files and b"\n<<<<<<< " in content
        if self._is_ours(content) or in_conflict:
            self._back_up(name, content)
            return
        place = next(filter(self._is_free, chain([name], _numbered(name, "carried"))))
        self._replace(place, content)
        if place == name and name in self.files:  # so `update` puts the course's version beside it
            self.given.discard(fingerprint(self.files[name]))
        self.carried.add(key)
        print(f"Copied your {name.as_posix()} to {self.path / place}.")

    def save_record(self) -> None:
        record = {"given": sorted(self.given), "carried": sorted(self.carried)}
        with suppress(OSError, FileInUse):  # a folder that is up to date may be read-only
            write(self.path / _RECORD, json.dumps(record | {"handout": self.handout}).encode())

    def _read(self, name: Path) -> bytes | None:
        path = self.path / name
        return path.read_bytes() if path.is_file() and not path.is_symlink() else None

    def _is_ours(self, content: bytes) -> bool:
        return fingerprint(content) in self.given | self._released | self._current

    def _is_free(self, name: Path) -> bool:
        """Whether this name holds nothing, or a file of the course that nobody has edited."""
        content = self._read(name)
        return not os.path.lexists(self.path / name) if content is None else self._is_ours(content)

    def _replace(self, name: Path, content: bytes) -> bool:
        """Write to a free name. A notebook with the same cells stays, if it may have been run."""
        if (old := self._read(name)) is not None:
            same_cells = fingerprint(old) == fingerprint(content)
            if digest(old) == digest(content) or (same_cells and not self._is_unrun(name, old)):
                return False
            self._back_up(name, old)
        write(self.path / name, content)
        return True

    def _is_unrun(self, name: Path, content: bytes) -> bool:
        as_given = digest(content) in self._released or content == self.files.get(name)
        return as_given or name.suffix != ".ipynb"

    def _back_up(self, name: Path, content: bytes) -> None:
        if self._is_unrun(name, content):
            return
        for place in chain([_BACKUPS / name], _numbered(_BACKUPS / name, "later")):
            if self._read(place) == content:
                return
            if not os.path.lexists(self.path / place):
                write(self.path / place, content)
                print(f"Saved a backup of {name.name} as {self.path / place}.")
                return


def _numbered(name: Path, word: str) -> Iterator[Path]:
    """NAME.word.ipynb, NAME.word-2.ipynb, and so on."""
    for number in count(1):
        yield name.with_stem(f"{name.stem}.{word}" + (f"-{number}" if number > 1 else ""))


def write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:  # a copy cut short would pass for a student's work
        temporary.write_bytes(content)
