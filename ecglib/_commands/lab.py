"""`ecglib lab`: hand the course's files to a student, and open them."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path

from ecglib._commands.background import precomputing
from ecglib._commands.checkout import update_own_copy
from ecglib._commands.files import course_files
from ecglib._commands.folder import CourseFolder
from ecglib._course import course_folder
from ecglib._errors import InputError

NO_PRECOMPUTE = "--no-precompute"

# An upload travels as one websocket message, and Jupyter drops one over 10 MB without a word.
_UPLOAD_LIMIT_BYTES = 2**30
# Turns off the pop-up about Jupyter's news, for which there is no command-line option.
_JUPYTER_CONFIG = Path(__file__).with_name("jupyter")


def start() -> None:
    """What start.py runs. Unlike `ecglib lab`, it passes its options on to JupyterLab."""
    sys.stdout.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        sys.exit(lab(course_folder(""), True, *sys.argv[1:]))
    except InputError as error:
        sys.exit(str(error))


def lab(directory: Path, open_lab: bool, *options: str) -> int:
    """Bring the course in `directory` up to date, and open it. `options` go to JupyterLab.

    For a checkout itself, that is done to the student's own copy inside it.
    """
    with writing_to(directory):
        if directory.resolve() == course_folder("").resolve():
            directory = update_own_copy()
        else:
            CourseFolder(directory, course_files()).update()
    return open_jupyterlab(directory, *options) if open_lab else 0


@contextmanager
def writing_to(directory: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"The course can't be copied to {directory} ({error}). "
            "Close any program that has its files open, or name a folder you can write to."
        ) from error


def open_jupyterlab(directory: Path, *options: str) -> int:
    """Serve `directory` on loopback, with Jupyter's token, starting at the first notebook."""
    command = [sys.executable, "-m", "jupyterlab", "--ip=127.0.0.1"]
    command += ["--LabApp.default_url=/lab/tree/notebooks/00_start_here.ipynb"]
    command += ["--ServerApp.contents_manager_class=ecglib._commands.contents.Contents"]
    # The course stays off the network unless asked.
    command += ["--LabApp.news_url=None", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    websocket = {"websocket_max_message_size": _UPLOAD_LIMIT_BYTES}
    command += [f"--ServerApp.tornado_settings={websocket}"]
    command += [f"--ServerApp.max_buffer_size={_UPLOAD_LIMIT_BYTES}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--allow-root")  # as in a container; Jupyter refuses otherwise
    folders = filter(None, [os.environ.get("JUPYTER_CONFIG_PATH"), str(_JUPYTER_CONFIG)])
    env = os.environ | {"JUPYTER_CONFIG_PATH": os.pathsep.join(folders)}
    command += [option for option in options if option != NO_PRECOMPUTE]
    sys.stdout.flush()
    server = subprocess.Popen(command, cwd=directory, env=env)
    with nullcontext() if NO_PRECOMPUTE in options else precomputing(server.pid):
        while True:
            try:
                return server.wait()
            except KeyboardInterrupt:
                continue  # Jupyter got the Ctrl-C too, and asks before it stops
