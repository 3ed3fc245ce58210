"""What start.py installs is pinned, and has a wheel on every system that we support."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.extended

ROOT = Path(__file__).resolve().parents[2]
SYSTEMS = (
    "x86_64-manylinux_2_28",
    "aarch64-manylinux_2_28",
    "x86_64-pc-windows-msvc",
    "x86_64-apple-darwin",
    "aarch64-apple-darwin",
)
OLDEST_MACOS = "12.0"


def resolve(system, python, constraints=ROOT / "constraints.txt"):
    command = [sys.executable, "-m", "uv", "pip", "compile", "pyproject.toml", "--extra=test", "-"]
    command += [f"--python-platform={system}", f"--python-version={python}", "-c", constraints]
    command += ["--only-binary=:all:", "--no-python-downloads", "--no-header", "--no-annotate"]
    env = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    return subprocess.run(command, input="uv", cwd=ROOT, env=env, capture_output=True, text=True)


@pytest.mark.parametrize("python", ["3.11.0", "3.12.0", "3.13.0"])
@pytest.mark.parametrize("system", SYSTEMS)
def test_the_pins_resolve_to_wheels(system, python):
    resolved = resolve(system, python)
    assert resolved.returncode == 0, resolved.stderr
    needed = set(resolved.stdout.split())
    assert len(needed) > 100
    assert needed <= set((ROOT / "constraints.txt").read_text().splitlines())


@pytest.mark.parametrize(
    ("system", "pin"),
    [("x86_64-manylinux_2_28", "soupsieve==4.1.5"), ("x86_64-apple-darwin", "nbconvert==7.18.0")],
)
def test_a_pin_that_does_not_fit_is_noticed(system, pin, tmp_path):
    pins = (ROOT / "constraints.txt").read_text()
    (tmp_path / "pins.txt").write_text(re.sub(f"(?m)^{pin.split('==')[0]}==.*", pin, pins))
    resolved = resolve(system, "3.11.0", tmp_path / "pins.txt")
    assert "No solution found" in resolved.stderr
