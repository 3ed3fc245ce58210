"""Set up the course and open it. Needs only Python 3.8 or later, and the network once.

python start.py [JupyterLab options]   open your own copy of the course, in my-course
python start.py --no-precompute        the same, with no computing in the background
python start.py test [pytest options]  run the tests, and the notebooks under nbval
python start.py site                   build the course as a web site, in build/site
python start.py ecglib ARGUMENTS       run the ecglib command, as with `fetch lessons`
python start.py run ARGUMENTS          run the course's Python, as with `my_script.py`
"""

from __future__ import annotations

import glob
import hashlib
import io
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
WINDOWS = os.name == "nt"
PROGRAMS = "Scripts" if WINDOWS else "bin"
PYTHON = VENV / PROGRAMS / ("python.exe" if WINDOWS else "python")
# Written last, so that an install cut short is never taken for a whole one.
STAMP = VENV / "course-installed"

VERSIONS = ("3.13", "3.12", "3.11")  # hmmlearn has no wheel for a later one
# On Windows the wheels are all for x86-64, which ARM computers run too.
UV_REQUEST = "cpython-3.13-windows-x86_64-none" if WINDOWS else "cpython>=3.11,<3.14"
# Whether this is the Python of MSYS2 or Cygwin, which takes no ordinary wheel.
UNIX_ON_WINDOWS = sysconfig.get_platform().startswith(("mingw", "msys", "cygwin"))
# A Python prints its own path if the wheels fit it.
PROBE = f"""
import json, sys, sysconfig
assert "%d.%d" % sys.version_info[:2] in {VERSIONS} and sys.implementation.name == "cpython"
assert sys.maxsize > 2**32 and sysconfig.get_platform().startswith(("win-amd64", "linux", "macosx"))
assert not sysconfig.get_config_var("Py_GIL_DISABLED")
print(json.dumps(sys._base_executable))
"""
# Only wheels, since a student has no compiler. Compiling modules nobody imports doubles the wait.
PIP_INSTALL = ("-m", "pip", "install", "--only-binary=:all:", "--no-compile")
OPEN_LAB = "from ecglib._commands.lab import start; start()"
# tests/conftest.py groups and orders the tests for the two workers.
PYTEST = "-m pytest --nbval-lax --nbval-current-env -n 2 --dist loadgroup --no-loadscope-reorder"

# Windows allows 259 characters, and our longest file adds a backslash and 161 to this folder's.
LONGEST_WINDOWS_ROOT = 259 - 1 - 161
NEARLY_FULL_BYTES = 20e6
DISK_FULL = r"No space left|Errno 28|WinError 112|not enough space|quota exceeded"
PATH_TOO_LONG = r"WinError 206|enable-long-paths|Long Path support"
# hatchling is pip's first download and fits every system, so only the index can be at fault.
NO_NETWORK = (
    r"Retry\(total=0|Max retries exceeded|IncompleteRead|incomplete-download|ReadTimeoutError:"
    r"|ProtocolError:|HTTP error \d|No matching distribution found for (hatchling|editables)"
    r"|error sending request|Failed to download"
)
NO_WHEEL = r"(?:No matching distribution found for|The user requested \(constraint\)) (\S+)"


def run(*arguments: str, cwd: Path = ROOT) -> int:
    """Run the environment's Python. Ctrl-C is the child's to handle."""
    child = subprocess.Popen([str(PYTHON), *arguments], cwd=cwd)
    while True:
        try:
            return child.wait()
        except KeyboardInterrupt:
            continue


def step(*command: str | Path, **settings: str) -> None:
    """Run a step of the install in sight. If it fails, raise with what it printed."""
    env = {**os.environ, "PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1", **settings}
    lines = []
    with subprocess.Popen(
        [str(part) for part in command], cwd=ROOT, env=env, encoding="utf-8", errors="replace",
        stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
    ) as child:  # fmt: skip
        for line in child.stdout or ():
            print(line, end="", flush=True)
            lines.append(line)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, command, "".join(lines))


def answer(*command: str | Path) -> str:
    """What a command prints, or nothing if it fails."""
    # Asking Windows' `py` for a version must not install it.
    env = {**os.environ, "PYTHON_MANAGER_AUTOMATIC_INSTALL": "false"}
    try:
        printed = subprocess.check_output(
            [str(part) for part in command], env=env, timeout=60,
            stdin=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
        )  # fmt: skip
    except (OSError, subprocess.SubprocessError):
        return ""
    return printed.decode("utf-8", "replace").strip()


def supported(*python: str | Path) -> str | None:
    """The path of this Python, if the course runs on it."""
    printed = answer(*python, "-E", "-c", PROBE)
    return json.loads(printed.splitlines()[-1]) if printed.endswith('"') else None


def pythons_in(pattern: Path) -> list[Path]:
    """The Pythons in the folders that match `pattern`."""
    names = ["python.exe"] if WINDOWS else [f"python{version}" for version in VERSIONS]
    pattern = pattern if WINDOWS else pattern / "bin"
    return [Path(path) for name in names for path in sorted(glob.glob(str(pattern / name)))]


def candidates() -> Iterator[tuple[str | Path, ...]]:
    """Commands that may start a supported Python: this one, PATH's, then the installers' own."""
    yield (sys.executable,)
    if WINDOWS:
        yield from (("py", f"-{version}") for version in VERSIONS)
    for name in [*(f"python{version}" for version in VERSIONS), "python"]:
        for folder in filter(None, os.get_exec_path()):
            path = os.path.join(folder, name + ".exe" * WINDOWS)
            if os.path.isfile(path):
                yield (path,)
    home = Path(glob.escape(os.path.expanduser("~")))
    places = [".pyenv/versions/*", "*conda3", "miniforge3", ".local/share/uv/python/*"]
    places += ["AppData/Local/Programs/Python/*", "AppData/Roaming/uv/python/*"]
    if sys.platform == "darwin":
        places += ["/Library/Frameworks/Python.framework/Versions/*", "/opt/homebrew", "/usr/local"]
    yield from ((path,) for place in places for path in pythons_in(home / place))


def can_make_environments(python: str | Path) -> bool:
    """Debian and Ubuntu leave this part of Python to another package."""
    return bool(answer(python, "-c", "import ensurepip, venv; print('yes')"))


def find_python() -> str | None:
    found = (supported(*command) for command in candidates())
    return next((python for python in found if python and can_make_environments(python)), None)


def download_python() -> str:
    uv: str | Path | None = shutil.which("uv")
    if not uv and not can_make_environments(sys.executable):
        sys.exit(
            "This Python can't make a virtual environment. On Debian and Ubuntu, run "
            "`sudo apt install python3-venv`, then this command again."
        )
    print(
        "The course needs a 64-bit Python 3.11, 3.12 or 3.13, and found none that it can use.\n"
        f"It will download {'' if uv else 'the installer uv (about 25 MB) with pip, then '}"
        "such a Python (about 35 MB) with uv, into uv's folder in your home.\n"
        "Your own Python stays as it is. Press Ctrl-C to stop, and install one yourself instead.",
        flush=True,
    )
    with tempfile.TemporaryDirectory() as scratch:
        if not uv:
            programs = Path(scratch, PROGRAMS)
            step(sys.executable, "-m", "venv", scratch)
            step(programs / "python", *PIP_INSTALL, "-c", "constraints.txt", "uv")
            uv = programs / "uv"
        unlisted = {"UV_PYTHON_INSTALL_BIN": "0", "UV_PYTHON_INSTALL_REGISTRY": "0"}
        # A proxy's certificate is in the system's store. An older uv knows only the second name.
        trust = {
            name: os.environ.get(name, "true") for name in ("UV_SYSTEM_CERTS", "UV_NATIVE_TLS")
        }
        step(uv, "python", "install", UV_REQUEST, **unlisted, **trust)
        folder = Path(glob.escape(answer(uv, "--color=never", "python", "dir")))
    for path in pythons_in(folder / "*"):
        if python := supported(path):
            return python
    sys.exit("The Python that uv gave does not run here. Install Python 3.13 yourself.")


def make_environment() -> None:
    python = find_python()
    if UNIX_ON_WINDOWS and not (python and WINDOWS):
        sys.exit(
            "The Python of MSYS2 or Cygwin can't install the course's packages. Install Python "
            "3.13 from python.org. Then run `py start.py` in PowerShell."
        )
    python = python or download_python()
    print(f"Using {python}", flush=True)
    step(python, "-m", "venv", "--clear", VENV)


def python_starts() -> bool:
    """On Windows, python.exe stays in .venv after the Python behind it has been removed."""
    return bool(supported(PYTHON))


def python_works() -> bool:
    return python_starts() and bool(answer(PYTHON, "-m", "pip", "-V"))


def long_paths_allowed() -> bool:
    key = r"HKLM\SYSTEM\CurrentControlSet\Control\FileSystem"
    return not WINDOWS or answer("reg", "query", key, "/v", "LongPathsEnabled").endswith("0x1")


def path_advice() -> str:
    return (
        f"The path is too long for Windows. This folder's has {len(str(ROOT))} characters, and "
        f"{LONGEST_WINDOWS_ROOT} is the most that works. Move the course "
        r"to a folder such as C:\course, and delete .venv in it."
    )


def cause(printed: str) -> str:
    """Why the install failed and what to do, from what the failed step printed."""
    scratch = os.environ.get("TMPDIR") or os.environ.get("TEMP") or "/tmp"
    free = {at: shutil.disk_usage(at).free for at in (ROOT, scratch) if os.path.isdir(at)}
    if re.search(DISK_FULL, printed, re.I) or min(free.values()) < NEARLY_FULL_BYTES:
        spaces = " and ".join(f"{size / 1e9:.1f} GB free for {at}" for at, size in free.items())
        return f"The disk is full: {spaces}. Make room for about 1 GB."
    if re.search(PATH_TOO_LONG, printed):
        return path_advice()
    if re.search(NO_NETWORK, printed):
        if re.search("certificate", printed, re.I):
            return (
                "The network's certificate was refused. Sign in to the network, or use another. "
                "Behind a proxy, set PIP_CERT and SSL_CERT_FILE to its certificate."
            )
        return "The download server can't be reached. Check your network connection and proxy."
    if package := re.search(NO_WHEEL, printed):
        return (
            f"There is no wheel (ready-made build) of {package[1]} for this system, "
            f"{platform.platform()}. docs/installing.md lists the systems that have them all."
        )
    if re.search(r"Permission denied|Access is denied|Read-only file system", printed):
        return f"A file can't be written. Close JupyterLab, and check that you may write to {ROOT}."
    return "The reason is above. If it happens again, delete the .venv folder first."


def fingerprint() -> str:
    """Changes when the requirements do, or when the folder has been moved."""
    requirements = [(ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt")]
    return hashlib.sha256(b"".join([os.fsencode(ROOT), *requirements])).hexdigest()


def install() -> None:
    if not python_works():
        make_environment()
    # pip killed half-way can leave a package that looks installed and isn't.
    repair = ["--ignore-installed"] if STAMP.exists() and STAMP.read_text() == "installing" else []
    STAMP.write_text("installing")
    try:
        step(PYTHON, *PIP_INSTALL, *repair, "-c", "constraints.txt", "-e", ".[test]")
    except subprocess.CalledProcessError as error:
        if not repair and "Installing collected packages" not in error.output:
            STAMP.unlink()  # pip changed nothing
        raise
    step(PYTHON, "-c", "import ecglib.teach")  # a check, which also spares lesson 00 a slow start
    STAMP.write_text(fingerprint())


def set_up() -> None:
    if STAMP.exists() and STAMP.read_text() == fingerprint() and python_starts():
        return
    if len(str(ROOT)) > LONGEST_WINDOWS_ROOT and not long_paths_allowed():
        sys.exit(path_advice())
    print("Installing the course into .venv. This takes a few minutes, once.", flush=True)
    try:
        install()
        return
    except subprocess.CalledProcessError as error:
        reason = cause(error.output)
    except OSError as error:
        print(error)
        reason = cause(str(error))
    except KeyboardInterrupt:
        reason = "It was interrupted."
    sys.exit(f"\nThe install did not finish. {reason}\nThen run this command again.")


def build_site(options: list[str]) -> int:
    """Build the site afresh. Its tools are installed on first use, since few students need them."""
    stamp = VENV / "site-installed"
    if not stamp.exists() or stamp.read_text() != fingerprint():
        try:
            step(PYTHON, *PIP_INSTALL, "-c", "constraints.txt", "-e", ".[site]")
        except subprocess.CalledProcessError as error:
            sys.exit(f"\nThe site's tools were not installed. {cause(error.output)}")
        stamp.write_text(fingerprint())
    # Sphinx would keep the pages of files and modules that no longer exist.
    for made in ("build/site", "build/sphinx", "site/reference"):
        shutil.rmtree(ROOT / made, ignore_errors=True)
    print("Building the site.", flush=True)
    sphinx = "-m sphinx --quiet --fail-on-warning --conf-dir site --doctree-dir build/sphinx"
    if run(*sphinx.split(), *options, ".", "build/site"):
        sys.exit("The site is not ready. Correct what is reported above, and run this again.")
    print(f"Open {ROOT / 'build' / 'site' / 'index.html'}")
    return 0


def main(arguments: list[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a path may not fit the terminal's code page
        sys.stdout.reconfigure(errors="backslashreplace")
    command = arguments[0] if arguments else ""
    if command in ("-h", "--help"):
        print(__doc__)
        return 0
    if command not in ("", "test", "site", "ecglib", "run") and not command.startswith("-"):
        sys.exit(f"Unknown command {command!r}.\n\n{__doc__}")
    # pip compiles nothing, so with this set, as in many containers, every start would be slow.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    set_up()
    if command == "test":
        for library in ("OMP", "OPENBLAS"):  # the two workers already fill two cores
            os.environ.setdefault(f"{library}_NUM_THREADS", "1")
        return run(*PYTEST.split(), *arguments[1:])
    if command == "site":
        return build_site(arguments[1:])
    if command == "ecglib":
        return run("-m", "ecglib", *arguments[1:], cwd=Path.cwd())
    if command == "run":
        return run(*arguments[1:], cwd=Path.cwd())
    if command == "--version":
        return run("-m", "ecglib", "--version")
    return run("-c", OPEN_LAB, *arguments)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
