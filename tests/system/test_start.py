"""start.py as students meet it, on Debian.

It needs a Python from 3.8 to 3.10: the one that UNSUPPORTED_PYTHON names, or else pyenv's 3.8.
"""

import hashlib
import json
import os
import platform
import re
import runpy
import shutil
import socket
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest
from loopback import Server

pytestmark = pytest.mark.extended

ROOT = Path(__file__).resolve().parents[2]
DEBIAN_PYTHON = Path("/usr/bin/python3").resolve()


def start(python, course, **settings):
    """Run `start.py ecglib --help` on a terminal that has only ASCII."""
    env = os.environ | {"PYTHONIOENCODING": "ascii", "PYTHONPATH": ""}
    env |= {name: str(value) for name, value in settings.items()}
    command = [python, course / "start.py", "ecglib", "--help"]
    done = subprocess.run(command, env=env, cwd=course.parent, capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    return done


@pytest.fixture(scope="module")
def unsupported():
    python = os.environ.get("UNSUPPORTED_PYTHON")
    if not python and shutil.which("pyenv"):
        python = subprocess.getoutput("pyenv whence --path python3.8").partition("\n")[0]
    assert python, "Set UNSUPPORTED_PYTHON to a Python from 3.8 to 3.10."
    subprocess.run([python, "-c", "import sys; assert sys.version_info < (3, 11)"], check=True)
    return python


@pytest.fixture(scope="module")
def course(unsupported, tmp_path_factory):
    """The whole course in a folder with accents, set up by an unsupported Python."""
    folder = tmp_path_factory.mktemp("home") / "Ángel 李"
    names = subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines()
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    done = start(unsupported, folder, PATH="/usr/bin:/bin")
    assert "usage: ecglib" in done.stdout, done.stdout + done.stderr
    yield folder
    shutil.rmtree(folder)


def test_it_finds_debians_python_and_installs_on_it(course):
    assert (course / ".venv/bin/python").resolve() == DEBIAN_PYTHON


def test_the_longest_path_is_the_one_that_windows_users_are_told(course):
    (packages,) = course.glob(".venv/lib/*/site-packages")
    files = [path for path in packages.rglob("*") if path.suffix != ".pyc"]
    added = max(len(rf"\.venv\Lib\site-packages\{path.relative_to(packages)}") for path in files)
    assert runpy.run_path(str(ROOT / "start.py"))["LONGEST_WINDOWS_ROOT"] + added == 259


def test_edits_take_effect_everywhere_without_a_pth_file(course, tmp_path):
    for file in course.glob(".venv/lib/*/site-packages/*.pth"):
        assert b"ngel" not in file.read_bytes()
        file.unlink()
    with open(course / "ecglib/__init__.py", "a") as source:
        source.write("\nEDIT = 'edited'\nprint(EDIT)\n")

    def printed(program, *arguments):
        command = [course / ".venv/bin" / program, *arguments]
        env = os.environ | {"PYTHONPATH": ""}
        return subprocess.check_output(command, cwd=tmp_path, env=env, text=True)

    assert printed("ecglib", "--help").startswith("edited")
    assert printed("python", "-m", "ecglib", "--help").startswith("edited")
    in_a_worker = (
        "import joblib; work = joblib.delayed(lambda: __import__('ecglib').EDIT.upper());"
        "print(joblib.Parallel(2)([work()]))"
    )
    in_a_kernel = (
        "import sys, jupyter_client.manager as m; manager, client = m.start_new_kernel();"
        "client.execute_interactive(sys.argv[1], timeout=300); manager.shutdown_kernel(now=True)"
    )
    assert "['EDITED']" in printed("python", "-c", in_a_kernel, in_a_worker)


@pytest.fixture
def small_course(tmp_path):
    """The course's set-up around an empty library with one requirement, which installs quickly."""
    folder = tmp_path / "course"
    for name in ("tools", "ecglib"):
        (folder / name).mkdir(parents=True)
    for name in ("start.py", "constraints.txt", "README.md", "tools/build_hook.py"):
        shutil.copy(ROOT / name, folder / name)
    project = (ROOT / "pyproject.toml").read_text()
    project = re.sub(r"(?ms)^dependencies = \[.*?^\]", 'dependencies = ["six"]', project)
    project = re.sub(r'(?m)^test = \[[^]]*\]|^".*/_files/.*', "", project)
    (folder / "pyproject.toml").write_text(project)
    for name in ("__init__.py", "teach.py"):
        (folder / "ecglib" / name).touch()
    (folder / "ecglib/__main__.py").write_text("import sys; print('runs on', sys.base_prefix)")
    return folder


def publish_python(folder, url):
    """Pack Debian's Python as uv's downloads are, with a catalogue that lists only that."""
    version = subprocess.check_output([DEBIAN_PYTHON, "-V"], text=True).split()[1]
    major, minor, patch = map(int, version.split("."))
    with tarfile.open(folder / "python.tar.gz", "w:gz", compresslevel=1, dereference=True) as tar:
        tar.add(DEBIAN_PYTHON, f"python/bin/{DEBIAN_PYTHON.name}")
        tar.add(
            f"/usr/lib/{DEBIAN_PYTHON.name}",
            f"python/lib/{DEBIAN_PYTHON.name}",
            filter=lambda file: None if "/config-" in file.name else file,
        )
    entry = {
        "name": "cpython", "major": major, "minor": minor, "patch": patch, "prerelease": "",
        "os": "linux", "arch": {"family": platform.machine(), "variant": None}, "libc": "gnu",
        "variant": None, "url": f"{url}/python.tar.gz",
        "sha256": hashlib.sha256((folder / "python.tar.gz").read_bytes()).hexdigest(),
    }  # fmt: skip
    key = f"cpython-{version}-linux-{platform.machine()}-gnu"
    (folder / "catalogue.json").write_text(json.dumps({key: entry}))
    return folder / "catalogue.json"


def test_with_no_supported_python_it_gets_one_through_uv(unsupported, small_course, tmp_path):
    home, mirror = tmp_path / "home", tmp_path / "mirror"
    home.mkdir()
    mirror.mkdir()
    with Server(mirror) as server:
        bare = {"HOME": home, "PATH": home, "XDG_DATA_HOME": home / ".local/share"}
        bare |= {"UV_PYTHON_DOWNLOADS_JSON_URL": publish_python(mirror, server.url)}
        # Before uv may download anything, make sure that it knows of no other source.
        listing = [sys.executable, "-m", "uv", "python", "list", "--only-downloads", "--show-urls"]
        offered = subprocess.check_output(listing, env=os.environ | bare, text=True)
        assert re.findall(r"\w+://\S+", offered) == [f"{server.url}/python.tar.gz"]
        bare |= {"UV_PYTHON_DOWNLOADS": "manual"}
        done = start(unsupported, small_course, **bare)
    assert f"runs on {home}" in done.stdout, done.stdout + done.stderr
    assert done.stdout.index("It will download") < done.stdout.index("Collecting uv")
    assert not (home / ".local/bin").exists()

    shutil.rmtree(small_course / ".venv")
    again = start(unsupported, small_course, **bare)
    assert f"runs on {home}" in again.stdout and "It will download" not in again.stdout


def test_no_network_is_named(small_course):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        index = f"http://127.0.0.1:{closed.getsockname()[1]}"
        alone = {"PIP_CONFIG_FILE": os.devnull, "PIP_FIND_LINKS": "", "PIP_EXTRA_INDEX_URL": ""}
        done = start(sys.executable, small_course, PIP_INDEX_URL=index, PIP_RETRIES=1, **alone)
    assert done.returncode and "Check your network connection" in done.stderr


def test_a_missing_wheel_is_named(small_course):
    project = small_course / "pyproject.toml"
    project.write_text(project.read_text().replace('"six"', '"docopt"'))  # it has only a source
    done = start(sys.executable, small_course)
    assert done.returncode and re.search("no wheel .* of docopt", done.stderr), done.stderr
    assert "connection" not in done.stderr
