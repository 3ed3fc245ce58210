"""Fixtures that every test may use."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("ECGLIB_DATA") or ROOT / "data").resolve()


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
