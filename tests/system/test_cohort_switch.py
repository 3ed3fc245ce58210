"""With COHORT = "staffiii", each lesson runs on a replica, whose inflations are often at 0 s."""

import lesson_tests
import pytest
from staffiii_replica import build_small

PATHS = sorted(lesson_tests.NOTEBOOKS.glob("0*.ipynb"))
NAMES = [path.stem for path in PATHS if '"COHORT = ' in path.read_text("utf-8")]


@pytest.fixture(scope="module")
def replica(tmp_path_factory):
    data = tmp_path_factory.mktemp("replica")
    (data / "staffiii").mkdir()
    build_small(data / "staffiii", 12)
    return data


def test_five_lessons_have_the_switch():
    assert [name[:2] for name in NAMES] == ["02", "03", "04", "05", "07"]


@pytest.mark.parametrize("name", NAMES)
def test_one_setting_switches_the_lesson(name, replica, tmp_path, monkeypatch):
    monkeypatch.setenv("ECGLIB_DATA", str(replica))
    lesson = lesson_tests.Lesson(name, tmp_path, COHORT="staffiii")
    assert (lesson["cohort"].label, len(lesson["cohort"])) == ("real: STAFF III", 12)
    figure = lesson.explorers[-1].draw(**lesson.explorers[-1].values)
    assert not any("simulated cohort" in text.get_text() for text in figure.texts)
