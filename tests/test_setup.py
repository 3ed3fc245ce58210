"""start.py, and the files that say what to install."""

import importlib.util
import re
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.fixture
def start(tmp_path):
    """start.py in an empty folder, recording the commands it would run."""
    for name in ("start.py", "pyproject.toml", "constraints.txt"):
        (tmp_path / name).write_bytes((ROOT / name).read_bytes())
    spec = importlib.util.spec_from_file_location("start", tmp_path / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls, module.status = [], 0

    def run(*arguments, cwd=None):
        module.calls.append(arguments)
        return module.status

    def make_environment():
        module.PYTHON.parent.mkdir(parents=True)
        module.PYTHON.touch()

    module.run, module.make_environment = run, make_environment
    module.python_works = module.PYTHON.exists
    return module


def test_every_requirement_has_a_pin_that_satisfies_it():
    lines = (ROOT / "constraints.txt").read_text().splitlines()[1:]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(line.split("==")[0]): line.split("==")[1] for line in lines}
    extras = PROJECT["optional-dependencies"]
    for requirement in map(Requirement, PROJECT["dependencies"] + extras["test"] + extras["dev"]):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_conda_installs_what_start_py_installs(start):
    python, pip, packages = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert (python, pip) == ("python" + PROJECT["requires-python"], "pip")
    start.set_up()
    assert start.calls == [("-m", "pip", "install", *" ".join(packages["pip"]).split())]


def test_it_installs_once_and_again_when_the_pins_change(start):
    start.set_up()
    start.set_up()
    assert len(start.calls) == 1
    (start.ROOT / "constraints.txt").write_text("numpy==9")
    start.set_up()
    assert len(start.calls) == 2


def test_an_interrupted_install_is_redone(start):
    start.status = 1
    with pytest.raises(SystemExit, match="run this command again"):
        start.main(["test"])
    start.status = 0
    assert start.main(["test"]) == 0
    first, second, tests = start.calls
    assert "--ignore-installed" in second and "--ignore-installed" not in first
    assert "--nbval-lax" in tests


def test_a_mistyped_command_installs_nothing(start):
    with pytest.raises(SystemExit, match="Unknown command 'tset'"):
        start.main(["tset"])
    assert not start.calls
