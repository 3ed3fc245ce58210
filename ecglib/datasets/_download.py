"""One PhysioNet database's files: resumed, checked, and never half-written."""

import contextlib
import hashlib
import os
import re
from pathlib import Path

import requests

from ecglib._atomic import FileInUse, move, remove
from ecglib.datasets._folders import VERSIONS, database_dir
from ecglib.datasets._http import Advanced, Client, DownloadError, Server

SUMS = "SHA256SUMS.txt"

# No part of a name may start with a dot, so that none can lead out of the data folder.
_SUM_LINE = re.compile(r"^([0-9a-f]{64}) [ *]?(?:\./)?((?:\w[\w.-]*/)*\w[\w.-]*)\r?$", re.M)


class Database:
    """A database's path on the servers, its folder here, and its published checksums."""

    def __init__(self, name: str, client: Client) -> None:
        self.name, self.client = name, client
        self.path = f"{name}/{VERSIONS[name]}"
        self.folder = database_dir(name)
        self.sums = _read_sums(self.folder / SUMS)
        self._finished: dict[str, int] = {}

    def download_sums(self) -> None:
        self.download(SUMS)
        self.sums = _read_sums(self.folder / SUMS)

    def has(self, file: str) -> bool:
        """Whether the file is here, and is the published one as far as can be told."""
        return self._is_sound(file, self.folder / file)

    def size(self, file: str) -> int:
        """The file's bytes, or 0 if no server says."""

        def attempt(server: Server) -> int:
            reply = self.client.ask(server, "HEAD", f"{self.path}/{file}")
            return int(reply.headers["Content-Length"])

        try:
            return self.client.persist(attempt)
        except (DownloadError, KeyError, ValueError):
            return 0

    def arrived(self, file: str) -> int:
        """The bytes of a file that was missing which are here now, some from an earlier run."""
        return self._finished.get(file) or _length(self._part(file))

    def download(self, file: str) -> None:
        if file != SUMS and file not in self.sums:
            raise DownloadError(f"{SUMS} doesn't list it")
        try:
            self.client.persist(lambda server: self._attempt(server, file))
        except FileInUse as error:
            if not self.has(file):  # another run may have finished it, and be reading it
                raise DownloadError(str(error).rstrip(".")) from error
        self._finished[file] = _length(self.folder / file)

    def _part(self, file: str) -> Path:
        path = self.folder / file
        return path.with_name(f".{path.name}.part")

    def _attempt(self, server: Server, file: str) -> None:
        path, part = self.folder / file, self._part(file)
        start = 0 if file == SUMS else _length(part)  # nothing could check a spliced SUMS
        with self.client.ask(server, "GET", f"{self.path}/{file}", start) as reply:
            try:
                if reply.status_code != 416:
                    self._save(server, reply, part, start if reply.status_code == 206 else 0)
            except requests.RequestException as error:
                advanced = file != SUMS and _length(part) > start
                raise (Advanced if advanced else DownloadError)("the connection was cut") from error
        # Another notebook or terminal may finish the same file at any moment, and take the part.
        with contextlib.suppress(FileNotFoundError):
            if self._is_sound(file, part):
                if path.exists() and not self.has(file):
                    _keep_aside(path)
                move(part, path)
                return
        remove(part)
        if not self.has(file):
            raise DownloadError("what arrived doesn't match the published checksums")

    def _save(self, server: Server, reply: requests.Response, part: Path, start: int) -> None:
        part.parent.mkdir(parents=True, exist_ok=True)
        # Each byte goes to its own place, so two runs that share this file can't spoil it.
        with open(part, "wb", opener=_without_emptying) as out:
            out.seek(start)
            out.writelines(self.client.chunks(server, reply))
            out.truncate()

    def _is_sound(self, file: str, path: Path) -> bool:
        if file == SUMS:  # a network's log-in page, say, lists no checksums
            return bool(_read_sums(path))
        if file not in self.sums or not path.is_file():
            return path.is_file()
        with path.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest() == self.sums[file]


def _without_emptying(path: str, flags: int) -> int:
    return os.open(path, flags & ~os.O_TRUNC, 0o666)


def _length(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def _read_sums(path: Path) -> dict[str, str]:
    text = path.read_text("latin-1") if path.is_file() else ""
    return {name: checksum for checksum, name in _SUM_LINE.findall(text)}


def _keep_aside(path: Path) -> None:
    """A file that differs from the published one may be damaged, but may be someone's edit."""
    kept = path.with_name(f"{path.name}.old")
    while kept.exists():
        kept = kept.with_name(f"{kept.name}.old")
    move(path, kept)
    print(f"\n{path.name} was not the published file. It is kept as {kept.name}.")
