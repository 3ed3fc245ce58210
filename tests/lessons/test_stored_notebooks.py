"""The stored notebooks read well with no kernel."""

import json
import re

import nbformat
import pytest
from lesson_tests import PATHS, STORED, stored_name, stored_result, tagged

from ecglib._commands.contents import UNDER_A_PICTURE

each_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)


@each_notebook
def test_stored_with_pictures_and_nothing_stale(path):
    notebook = nbformat.read(path, as_version=4)
    nbformat.validate(notebook)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    outputs = [output for cell in code for output in cell.outputs]
    remedy = "store it with tools/store_notebook.py"
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1)), remedy
    assert "vnd.jupyter.widget" not in json.dumps(notebook), remedy
    assert any("image/png" in output.get("data", {}) for output in outputs)
    assert not [o for o in outputs if o.output_type == "error" or o.get("name") == "stderr"]
    text = "".join(output.get("text", "") for output in outputs)
    assert "is skipped" not in text, "fetch the lessons' recordings, then " + remedy
    assert " to go" not in text, "a progress bar is stored"
    assert not re.search(r"(^|\s)(/\w+/\w+|[A-Z]:\\)", text), "a local path is stored"
    assert path.stat().st_size < 1.5e6


@each_notebook
def test_the_stored_results_are_the_notebooks_own_outputs(path):
    cells = {stored_name(cell): cell for cell in nbformat.read(path, as_version=4).cells}
    del cells[None]
    assert sorted(cells) == sorted(file.stem for file in STORED.glob(f"{path.name[:2]}-*"))
    for name, cell in cells.items():
        bundles = [o.get("data") or {"text/plain": o.text.rstrip("\n")} for o in cell.outputs]
        bundles = [bundle for bundle in bundles if bundle["text/plain"] != UNDER_A_PICTURE]
        assert [output["data"] for output in stored_result(name)] == bundles
        assert set().union(*bundles) <= {"image/png", "text/html", "text/plain"}


@each_notebook
def test_solutions_are_folded_text_and_the_cohort_is_simulated(path):
    notebook = nbformat.read(path, as_version=4)
    folded = [cell for cell in notebook.cells if "<summary>Solution" in cell.source]
    assert folded == tagged(notebook, "solution")
    assert all(cell.cell_type == "markdown" for cell in folded)
    sources = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    assert set(re.findall(r'^COHORT = "(\w+)"', sources, re.M)) <= {"simulated"}
    if not path.name.startswith("00"):
        assert len(folded) >= 4
        assert tagged(notebook, "nbval-check-output"), "no stored number is kept true"


@each_notebook
def test_the_code_in_sight_is_short_and_the_drawing_is_folded(path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    folded = [cell for cell in code if cell.metadata.get("jupyter", {}).get("source_hidden")]
    assert folded == tagged(notebook, "drawing")
    assert folded and all(cell.source.startswith("# ") for cell in folded)
    hidden_or_set = folded + tagged(notebook, "exercise")
    lengths = [len(cell.source.splitlines()) for cell in code if cell not in hidden_or_set]
    assert sum(lengths) <= 180
    assert max(lengths) <= 25
