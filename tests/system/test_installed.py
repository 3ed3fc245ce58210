"""The course from a wheel and from a git URL, in a clean environment outside the checkout."""

import os
import re
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from lesson_tests import PATHS

pytestmark = pytest.mark.extended

ROOT = Path(__file__).resolve().parents[2]


@pytest.mark.timeout(1800)
def test_ecglib_lab_delivers_notebooks_that_run(tmp_path):
    # As a new user has it: no recording downloaded.
    env = os.environ | {"ECGLIB_DATA": str(tmp_path / "no-data"), "PYTHONPATH": ""}
    scripts = tmp_path / "env" / ("Scripts" if os.name == "nt" else "bin")

    def run(*command):
        subprocess.run(command, cwd=tmp_path, env=env, check=True)

    def install(*packages):
        """Return the names of the library's files."""
        options = ["-q", "--no-compile", "-c", ROOT / "constraints.txt"]
        run(scripts / "pip", "install", *options, *packages)
        (library,) = tmp_path.glob("env/**/site-packages/ecglib")
        return {path.relative_to(library) for path in library.rglob("*.*")}

    venv.create(tmp_path / "env", with_pip=True)
    from_git = install("--no-deps", f"git+{ROOT.as_uri()}")
    run(scripts / "pip", "uninstall", "-q", "-y", "ischemia-notebooks")
    run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT)
    assert install(*tmp_path.glob("*.whl"), "nbval") == from_git

    run(scripts / "ecglib", "lab", "course", "--no-open")
    delivered = sorted((tmp_path / "course/notebooks").iterdir())
    assert [p.name for p in delivered] == [p.name for p in PATHS]
    run(scripts / "pytest", "-q", "--nbval-lax", "--nbval-current-env", "course/notebooks")

    offer = "from ecglib import teach; teach.offer_recordings()"
    offered = subprocess.check_output([scripts / "python", "-c", offer], cwd=tmp_path, env=env)
    typed = re.search("`(.*) fetch lessons`", offered.decode())[1]
    subprocess.run(f"{typed} --version", shell=True, cwd=tmp_path, env=env, check=True)

    delivered[0].write_text("a student's work")
    run(scripts / "ecglib", "lab", "course", "--no-open")
    assert delivered[0].read_text() == "a student's work"
