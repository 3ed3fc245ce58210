"""The quick tests pass with the oldest version of every requirement."""

import json
import os
import subprocess
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

pytestmark = pytest.mark.extended

ROOT = Path(__file__).resolve().parents[2]


def test_every_requirement_is_at_its_bound(oldest_python):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    bounds = {}
    for requirement in map(Requirement, project["dependencies"]):
        (lower,) = [one.version for one in requirement.specifier if one.operator == ">="]
        bounds[requirement.name] = lower
    code = "import importlib.metadata as m, json, sys\n"
    code += "print(json.dumps({name: m.version(name) for name in sys.argv[1:]}))"
    found = json.loads(subprocess.check_output([oldest_python, "-c", code, *bounds]))
    for name, lower in bounds.items():
        assert f"{found[name]}.".startswith(f"{lower}."), name


@pytest.mark.timeout(1800)
def test_the_quick_tests_pass(oldest_python, tmp_path):
    # These versions' tables would replace those of the pins in a shared cache.
    env = os.environ | {"ECGLIB_CACHE": str(tmp_path / "cache")}
    command = [oldest_python, "-m", "pytest", "-q", "--ignore=tests/lessons"]
    command += ["--ignore=tests/simulate/test_calibration.py"]  # a pass over the whole cohort
    subprocess.run([*command, f"--basetemp={tmp_path / 'tests'}"], cwd=ROOT, env=env, check=True)
