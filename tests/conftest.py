"""Fixtures that every test may use, and how start.py's two workers share the tests."""

import os
import re
from pathlib import Path

import pytest
from windows_files import WindowsFiles

from ecglib._commands.files import LESSON as LESSON_FILE

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("ECGLIB_DATA") or ROOT / "data").resolve()
LESSON = re.compile(r"(?:notebooks/|tests/lessons/test_)(\d\d)_")


def lesson_of(test_id):
    """The lesson's number, for a notebook's cell or a test of that notebook."""
    return match[1] if (match := LESSON.match(test_id)) else None


def pytest_ignore_collect(collection_path):
    """A student's own files in notebooks/ are not tests."""
    if collection_path.parent == ROOT / "notebooks" and not LESSON_FILE.fullmatch(
        collection_path.name
    ):
        return True


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker takes a whole file, or a lesson and its tests, so nothing is computed twice.

    The lessons go first, and the short files then even out the workers' loads.
    """
    items.sort(key=lambda item: lesson_of(item.nodeid) or "last")
    for item in items:
        item.add_marker(pytest.mark.xdist_group(lesson_of(item.nodeid) or item.path.stem))
        if "real_data" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.real)
        if item.path.parent.name in ("system", "release"):
            item.add_marker(pytest.mark.system)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_node_collection_finished(node, ids):
    """Fill the cache before any test starts, or both workers would measure the same cohort."""
    paths = [path for n in set(map(lesson_of, ids)) for path in ROOT.glob(f"notebooks/{n}_*.ipynb")]
    if node.gateway.id == "gw0" and sum(b"measure_cohort(" in p.read_bytes() for p in paths) > 1:
        from ecglib.datasets import load_cohort, measure_cohort

        measure_cohort(load_cohort("simulated"))


@pytest.fixture(scope="session")
def real_data():
    """Give the path of a real file or record, or skip the test by its name."""

    def find(name):
        path = DATA / name
        if path.exists() or path.with_name(path.name + ".hea").exists():
            return path
        message = f"real data absent: {name}"
        if os.environ.get("ECGLIB_REQUIRE_DATA"):
            pytest.fail(message)
        pytest.skip(message)

    return find


@pytest.fixture
def windows(monkeypatch):
    """Windows' rule for open files. ``windows.hold(name)`` opens the files of that name."""
    return WindowsFiles(monkeypatch)
