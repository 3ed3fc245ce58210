"""Where the course's files are, and how this installation's user runs its command."""

import os
import shutil
import sys
from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# On Windows, `python` may be no more than a link to the Microsoft Store.
_PYTHONS = ("py", "python") if os.name == "nt" else ("python", "python3")


def course_folder(name: str) -> Path:
    """A folder of the course: inside the package when installed, beside it in a checkout."""
    packaged = _PACKAGE / "_files"
    return (packaged if packaged.is_dir() else _PACKAGE.parent) / name


def typed_command(arguments: str) -> str:
    """For a message: what to type to run `ecglib` with these arguments, and where."""
    environment = Path(sys.prefix).resolve()
    if environment == course_folder(".venv").resolve():  # start.py's, which nobody activates
        python = next(filter(shutil.which, _PYTHONS), "python")
        return f"`{python} start.py ecglib {arguments}` in a terminal, in the folder of start.py"
    program = shutil.which("ecglib")
    if program and Path(program).resolve().is_relative_to(environment):
        return f"`ecglib {arguments}` in a terminal"
    if " " not in sys.executable:
        return f"`{sys.executable} -m ecglib {arguments}` in a terminal"
    powershell = " (in PowerShell, put & before it)" if os.name == "nt" else ""
    return f'`"{sys.executable}" -m ecglib {arguments}` in a terminal{powershell}'
