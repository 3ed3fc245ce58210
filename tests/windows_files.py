"""Windows refuses to rename, replace or delete an open file. This stages that on any system."""

import errno
import math
from pathlib import Path

import psutil

from ecglib import _atomic


class WindowsFiles:
    """A file is open if `hold` says so, or if any thread of this process really has it open."""

    def __init__(self, monkeypatch):
        self._held = {}
        monkeypatch.setattr(_atomic, "_WINDOWS", True)
        monkeypatch.setattr(_atomic, "_RETRY_WAITS_S", [s / 10 for s in _atomic._RETRY_WAITS_S])
        for name in ("replace", "rename", "unlink"):
            monkeypatch.setattr(Path, name, self._guarded(getattr(Path, name)))

    def hold(self, pattern, tries=math.inf):
        """Another program has these files open, for this many attempts on them."""
        self._held[pattern] = tries

    def _guarded(self, method):
        def guarded(*paths, **options):
            if any(self._is_open(Path(path)) for path in paths):
                raise PermissionError(errno.EACCES, "[WinError 32] It is used by another process")
            return method(*paths, **options)

        return guarded

    def _is_open(self, path):
        for pattern, tries in self._held.items():
            if tries and path.match(pattern) and path.exists():
                self._held[pattern] -= 1
                return True
        return str(path.resolve()) in {file.path for file in psutil.Process().open_files()}
