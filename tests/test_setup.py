"""start.py, and the files that say what to install."""

import importlib.util
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

from ecglib._commands.cli import main
from ecglib._course import typed_command

ROOT = Path(__file__).parent.parent
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


@pytest.fixture
def start(tmp_path):
    """start.py in an empty folder, recording what it would ask of pip."""
    for name in ("start.py", "pyproject.toml", "constraints.txt"):
        (tmp_path / name).write_bytes((ROOT / name).read_bytes())
    spec = importlib.util.spec_from_file_location("start", tmp_path / "start.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.calls, module.failure = [], None

    def step(python, *arguments):
        if "pip" in arguments:
            module.calls.append(arguments)
            if module.failure:
                raise module.failure

    def make_environment():
        module.PYTHON.parent.mkdir(parents=True, exist_ok=True)
        module.PYTHON.write_text("works")

    def answer(python, *arguments):
        if python != module.PYTHON:
            return real_answer(python, *arguments)
        return '"python"' if python.exists() and python.read_text() == "works" else ""

    real_answer, module.real_make_environment = module.answer, module.make_environment
    module.step, module.make_environment, module.answer = step, make_environment, answer
    return module


def pip_says(text):
    return subprocess.CalledProcessError(1, "pip", text)


def test_every_requirement_has_a_pin_that_satisfies_it():
    lines = (ROOT / "constraints.txt").read_text().splitlines()[1:]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+", line) for line in lines)
    pins = {canonicalize_name(line.split("==")[0]): line.split("==")[1] for line in lines}
    extras = [
        PROJECT["optional-dependencies"][name] for name in ("test", "dev", "site", "acq", "dask")
    ]
    for requirement in map(Requirement, sum(extras, PROJECT["dependencies"])):
        assert pins[canonicalize_name(requirement.name)] in requirement.specifier


def test_the_version_is_the_same_everywhere(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))["version"]
    assert capsys.readouterr().out == f"ecglib {PROJECT['version']}\n" == f"ecglib {cited}\n"


@pytest.mark.parametrize(
    ("prefix", "on_path", "typed"),
    [
        (ROOT / ".venv", {"python3": "/usr/bin", "ecglib": "/other"}, "python3 start.py ecglib"),
        ("/env", {"ecglib": "/env/bin"}, "ecglib"),
        ("/env", {"ecglib": "/other/bin"}, "/env/python -m ecglib"),
        ("/my env", {}, '"/my env/python" -m ecglib'),
    ],
)
def test_a_message_gives_the_command_of_this_installation(prefix, on_path, typed, monkeypatch):
    monkeypatch.setattr(sys, "prefix", str(prefix))
    monkeypatch.setattr(sys, "executable", f"{prefix}/python")
    monkeypatch.setattr("shutil.which", lambda name: name in on_path and f"{on_path[name]}/{name}")
    monkeypatch.setattr("ecglib._course._PYTHONS", ("python", "python3"))
    assert typed_command("fetch lessons").startswith(f"`{typed} fetch lessons` in a terminal")


def test_conda_installs_what_start_py_installs(start):
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    assert environment["channels"] == ["conda-forge", "nodefaults"]
    python, pip, packages = environment["dependencies"]
    assert (python, pip) == ("python" + PROJECT["requires-python"], "pip")
    start.set_up()
    assert start.calls == [(*start.PIP_INSTALL, *" ".join(packages["pip"]).split())]


def test_start_py_accepts_the_pythons_that_the_package_does(start):
    accepted = SpecifierSet(PROJECT["requires-python"]).filter(f"3.{n}" for n in range(8, 30))
    assert set(accepted) == set(start.VERSIONS)
    assert start.supported(sys.executable) == sys._base_executable
    assert start.supported(start.ROOT / "no-python") is None


@pytest.mark.parametrize(
    ("platform", "fits"),
    [
        ("win-amd64", True),
        ("macosx-12.0-arm64", True),
        ("win-arm64", False),
        ("mingw_x86_64_ucrt_gnu", False),
        ("msys-3.5.4-x86_64", False),
        ("cygwin-3.5.4-x86_64", False),
    ],
)
def test_only_a_python_that_takes_our_wheels_passes(platform, fits, start):
    start.PROBE = f"import sysconfig; sysconfig.get_platform = lambda: {platform!r}{start.PROBE}"
    assert bool(start.supported(sys.executable)) == fits


def test_msys2_with_no_other_python_is_told_where_to_get_one(start):
    start.UNIX_ON_WINDOWS, start.WINDOWS, start.find_python = True, True, lambda: None
    with pytest.raises(SystemExit, match="MSYS2.*python.org"):
        start.real_make_environment()


def test_an_environment_whose_python_was_removed_is_made_again(start):
    start.set_up()
    start.PYTHON.write_text("No Python at C:/Python313")
    start.set_up()
    assert len(start.calls) == 2 and start.python_starts()


def test_uv_trusts_the_systems_certificates_unless_told_otherwise(start, monkeypatch):
    settings = {}
    monkeypatch.setattr("shutil.which", lambda name: str(start.ROOT / name))
    monkeypatch.delenv("UV_SYSTEM_CERTS", raising=False)
    monkeypatch.setenv("UV_NATIVE_TLS", "false")
    start.step, start.pythons_in = lambda *_, **given: settings.update(given), lambda _: []
    with pytest.raises(SystemExit):
        start.download_python()
    assert (settings["UV_SYSTEM_CERTS"], settings["UV_NATIVE_TLS"]) == ("true", "false")


def test_the_workflow_runs_the_readmes_test_command_on_three_systems():
    workflow = yaml.safe_load((ROOT / ".github/workflows/tests.yml").read_text())
    (job,) = workflow["jobs"].values()
    assert {name.split("-")[0] for name in job["strategy"]["matrix"]["os"]} == {
        "windows",
        "macos",
        "ubuntu",
    }
    assert f"\n{job['steps'][-1]['run']} " in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.extras
def test_the_workflows_fit_githubs_schema(tmp_path):
    pytest.importorskip("check_jsonschema")
    command = [sys.executable, "-m", "check_jsonschema", "--builtin-schema=vendor.github-workflows"]
    workflows = sorted(ROOT.glob(".github/workflows/*.yml"))
    subprocess.run([*command, *workflows], check=True)
    (tmp_path / "bad.yml").write_text(workflows[0].read_text().replace("runs-on", "run-on"))
    assert subprocess.run([*command, tmp_path / "bad.yml"]).returncode


def test_it_installs_once_and_again_when_the_pins_change(start):
    start.set_up()
    start.set_up()
    assert len(start.calls) == 1
    (start.ROOT / "constraints.txt").write_text("numpy==9")
    start.set_up()
    assert len(start.calls) == 2


@pytest.mark.parametrize(
    ("failure", "repairs"),
    [
        (KeyboardInterrupt(), True),
        (pip_says("Installing collected packages: numpy"), True),
        (pip_says("Collecting numpy"), False),
    ],
)
def test_an_install_that_stopped_is_redone(start, failure, repairs):
    start.failure = failure
    with pytest.raises(SystemExit, match="run this command again"):
        start.set_up()
    start.failure = None
    start.set_up()
    assert ["--ignore-installed" in call for call in start.calls] == [False, repairs]


RETRY = "WARNING: Retrying (Retry(total={}, connect=None)) after connection broken by '{}'\n"
NOT_FOUND = "ERROR: No matching distribution found for hmmlearn==0.3.3"


# tests/system/test_start.py has the real pip fail; these are the failures that it can't stage.
@pytest.mark.parametrize(
    ("failure", "cause"),
    [
        (pip_says("OSError: [Errno 28] No space left on device"), "disk is full"),
        (pip_says("OSError: [WinError 112] Espacio en disco insuficiente"), "disk is full"),
        (OSError(122, "Disk quota exceeded"), "disk is full"),
        (pip_says("[WinError 206] The filename or extension is too long"), "too long for Windows"),
        (pip_says("[Errno 2] ... does not have Windows Long Path support"), "too long for Windows"),
        (pip_says(RETRY.format(0, "NewConnectionError") + NOT_FOUND), "network connection"),
        (pip_says(RETRY.format(4, "NewConnectionError") + NOT_FOUND), "no wheel.*hmmlearn"),
        (pip_says(RETRY.format(0, "CERTIFICATE_VERIFY_FAILED") + NOT_FOUND), "certificate"),
        (PermissionError(13, "Permission denied"), "can't be written"),
        (pip_says("Something else"), "The reason is above"),
    ],
)
def test_a_failed_install_names_its_cause(start, failure, cause):
    start.failure = failure
    with pytest.raises(SystemExit, match=cause):
        start.set_up()


def test_a_path_too_long_for_windows_is_refused_before_the_install(start):
    start.LONGEST_WINDOWS_ROOT, start.long_paths_allowed = len(str(start.ROOT)) - 1, lambda: False
    with pytest.raises(SystemExit, match="too long for Windows"):
        start.set_up()
    assert not start.calls
    start.LONGEST_WINDOWS_ROOT += 1
    start.set_up()
    assert start.calls


def test_a_mistyped_command_installs_nothing(start):
    with pytest.raises(SystemExit, match="Unknown command 'tset'"):
        start.main(["tset"])
    assert not start.calls
