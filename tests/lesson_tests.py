"""Tests that every lesson inherits: its explorers at their extremes, and its exercises."""

import ast
import contextlib
import io
import itertools
import json
import re
import warnings
from pathlib import Path
from unittest import mock

import nbformat
import pandas as pd
import pytest

from ecglib import teach
from ecglib._commands.files import LESSON
from ecglib._commands.precompute import STEPS
from ecglib.datasets import _compute
from ecglib.teach._explorer import Explorer

NOTEBOOKS = Path(__file__).parent.parent / "notebooks"
PATHS = sorted(path for path in NOTEBOOKS.iterdir() if LESSON.fullmatch(path.name))
STORED = NOTEBOOKS.parent / "data/stored"


def tagged(notebook, tag):
    return [cell for cell in notebook.cells if tag in cell.metadata.get("tags", [])]


def stored_name(cell):
    """The name under which a cell's real results are stored, if they are."""
    return match[1] if (match := re.search(r'show_stored\("(.+)"\)', cell.source)) else None


def stored_result(name):
    return json.loads((STORED / f"{name}.json").read_text("utf-8"))


def shown(outputs):
    """What outputs say as text, apart from the explorers."""
    texts = [output.get("text") or output["data"]["text/plain"] for output in outputs]
    return [text for text in texts if "explorer" not in text.lower()]


@contextlib.contextmanager
def cache_requests():
    """The set of cache entries that this process asks for meanwhile."""
    asked, load = set(), _compute.load
    with mock.patch.object(
        _compute, "load", lambda path, code: asked.add(path) or load(path, code)
    ):
        yield asked


class Lesson:
    """A notebook run in this process, so that tests can reach its names and its explorers.

    `ran` has each code cell, what it printed, and the data label of each figure that it made.
    """

    def __init__(self, name, folder, *, notebooks=NOTEBOOKS, **settings):
        """`settings` replace the notebook's own, as in ``COHORT="staffiii"``."""
        self.notebook = nbformat.read(notebooks / f"{name}.ipynb", as_version=4)
        self.names, self.explorers, self.folder = {"__name__": "lesson"}, [], folder
        self.ran = []
        with (
            mock.patch("ecglib.teach._explorer.display", self.explorers.append),
            mock.patch("ecglib.teach.figure", wraps=teach.figure) as figure,
            mock.patch("ecglib.teach.show", lambda *objects: print(*map(repr, objects))),
            pd.option_context("display.max_columns", 20, "display.width", 80),  # as in Jupyter
            cache_requests() as self.entries,
        ):
            for cell in self.notebook.cells:
                if cell.cell_type == "code":
                    source = cell.source
                    for key, value in settings.items():
                        source = re.sub(f"(?m)^{key} = .*", f"{key} = {value!r}", source)
                    figure.reset_mock()
                    printed = self.run(source, self.names)
                    self.ran.append((cell, printed, [call.args[1] for call in figure.mock_calls]))

    def __getitem__(self, name):
        return self.names[name]

    def run(self, source, names):
        """Run code as a cell would, and return what it printed."""
        with contextlib.chdir(self.folder), contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(source, "<cell>", "exec"), names)
        return printed.getvalue()

    def exercises(self):
        """Each coding exercise as (function name, cell, its check alone, solution's code)."""
        cells = self.notebook.cells
        for cell in tagged(self.notebook, "exercise"):
            solution = cells[cells.index(cell) + 1]
            assert solution.cell_type == "markdown" and "solution" in solution.metadata.tags
            call = ast.parse(cell.source).body[-1].value
            assert call.func.id == "check", "an exercise cell ends with its check"
            code = re.search(r"```python\n(.*?)```", solution.source, re.S).group(1)
            yield call.args[0].id, cell.source, ast.unparse(call), code


def extremes(control):
    if hasattr(control, "options"):
        return list(control._options_values)
    if isinstance(control.value, tuple):
        low, high, step = control.min, control.max, control.step
        return [(low, low + step), (low, high), (high - step, high)]
    return [control.min, control.max] if hasattr(control, "min") else [False, True]


class LessonTests:
    """Subclass with the notebook's `name` and a typical wrong answer for each exercise."""

    name: str
    wrong_answers: dict

    @pytest.fixture(scope="class")
    @classmethod
    def precomputed(cls):
        with cache_requests() as entries:
            for step in {cls.name[:2], "real"} & set(STEPS):
                STEPS[step]()
        return entries

    @pytest.fixture(scope="class")
    @classmethod
    def lesson(cls, precomputed, tmp_path_factory):
        return Lesson(cls.name, tmp_path_factory.mktemp(cls.name))

    def test_its_tables_are_computed_in_the_background(self, lesson, precomputed):
        assert lesson.entries <= precomputed, "add the lesson's calls to _commands/precompute.py"

    def test_run_all_erases_no_figure_and_no_table(self, lesson):
        """Whichever recordings are here. The README's test command has none."""
        for cell, printed, _ in lesson.ran:
            texts = shown(cell.outputs)
            assert all(text in printed for text in texts if text.startswith("<Figure")), cell.source
            assert printed or not texts, cell.source
            if "Stored result" in printed:
                assert all(text in printed for text in shown(stored_result(stored_name(cell))))

    def test_real_results_are_stored_as_they_come_out_today(self, lesson, precomputed, real_data):
        real_data("qtdb/sele0104")
        for cell, printed, labels in lesson.ran:
            if name := stored_name(cell):
                expected = " ".join(shown(stored_result(name)))
                assert printed.split() == expected.split(), "store the lesson again"
            else:
                real = [text for text in (*labels, printed) if "real:" in text]
                assert not real, "without the recordings, this cell needs teach.show_stored"
        self.test_its_tables_are_computed_in_the_background(lesson, precomputed)

    def test_explorers_draw_at_their_extremes(self, lesson):
        assert lesson.explorers
        for explorer in lesson.explorers:
            default, first = explorer.values, bytes(explorer.picture.value)
            ends = {name: extremes(control) for name, control in explorer.controls.items()}
            with warnings.catch_warnings():
                warnings.simplefilter("error", RuntimeWarning)
                for name, values in ends.items():
                    moved = [
                        explorer.render(**{**default, name: value})
                        for value in (values[0], values[-1])
                        if value != default[name]
                    ]
                    assert any(png != first for png in moved), f"{name} changes nothing"
                    for value in values[1:-1]:
                        explorer.draw(**{**default, name: value})
                corners = itertools.product(*[(v[0], v[-1]) for v in ends.values()])
                for corner in corners:
                    explorer.draw(**dict(zip(ends, corner, strict=True)))

    def test_later_cells_leave_explorers_as_they_were(self, lesson):
        for explorer in lesson.explorers:
            again = Explorer(explorer.draw, explorer.controls)
            assert again.picture.value == explorer.picture.value, explorer.draw.__name__

    def test_explorers_of_real_recordings(self, lesson, real_data):
        real_data("qtdb/sele0104")
        if any(stored_name(cell) and "explore(" in cell.source for cell, *_ in lesson.ran):
            self.test_explorers_draw_at_their_extremes(lesson)
        self.test_later_cells_leave_explorers_as_they_were(lesson)

    def test_exercise_checks_tell_right_from_wrong(self, lesson):
        exercises = list(lesson.exercises())
        assert {name for name, *_ in exercises} == set(self.wrong_answers)
        for name, cell, check, solution in exercises:
            names = dict(lesson.names)
            assert "not attempted" in lesson.run(cell, names)
            lesson.run(solution, names)
            assert lesson.run(check, names).startswith("PASSED"), lesson.run(check, names)
            names[name] = self.wrong_answers[name]
            verdict = lesson.run(check, names)
            assert verdict.startswith("NOT YET"), name
            assert "raised TypeError" not in verdict, "the wrong answer should be a plausible one"
