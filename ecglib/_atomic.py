"""Putting a file in place, so that nobody ever sees half of it."""

import errno
import os
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ecglib._errors import InputError

# Windows can't rename or delete an open file, and a virus scanner opens each new one for a moment.
_WINDOWS = os.name == "nt"
_RETRY_WAITS_S = (0.02, 0.1, 0.4, 0.5, 1, 1, 1, 1)


class FileInUse(InputError):
    """Another program keeps a file open."""


@contextmanager
def replacing(path: Path, overwrite: bool = True) -> Iterator[Path]:
    """Give a temporary path, which takes the place of `path` if the block ends without error."""
    temporary = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield temporary
        move(temporary, path, overwrite)
    finally:
        with suppress(FileInUse):  # a hidden file that stays behind does no harm
            remove(temporary)


def move(source: Path, target: Path, overwrite: bool = True) -> None:
    """Rename a file or a folder."""

    def attempt() -> None:
        if not overwrite and os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, f"{target.name} has appeared in the meantime")
        source.replace(target)

    known_to_user = target if source.suffix == ".part" else source
    _retry(attempt, known_to_user)


def remove(path: Path) -> None:
    """Delete a file, if it is there."""
    _retry(lambda: path.unlink(missing_ok=True), path)


def _retry(attempt: Callable[[], None], path: Path) -> None:
    for wait_s in (0, *_RETRY_WAITS_S):
        time.sleep(wait_s)
        try:
            return attempt()
        except PermissionError:
            if not _WINDOWS:
                raise
    raise FileInUse(
        f"{path} is open in another program, such as Excel or a virus scanner, or is read-only. "
        "Close it there, and try again."
    )


def check_target(path: str | os.PathLike[str], overwrite: bool) -> Path:
    """Refuse a place that a table shouldn't go to, so that a caller can ask before it computes."""
    target = Path(path).expanduser().resolve()
    if target.suffix.lower() in (".xlsx", ".xls"):
        raise InputError(f"{path} would hold CSV, not a workbook. End its name with .csv.")
    if not target.parent.is_dir():
        raise InputError(f"The folder of {path} doesn't exist. Create it first.")
    if target.exists() and not target.is_file():
        raise InputError(f"{path} is not an ordinary file. Give a file name, such as beats.csv.")
    if target.exists() and not overwrite:
        raise InputError(f"{path} already exists. Choose another name, or give overwrite=True.")
    return target
