"""No dead widget is saved, and none is shown from a file that has them."""

import asyncio

import nbformat
from nbformat.v4 import new_code_cell, new_notebook, new_output

from ecglib._commands.contents import Contents

VIEW = {"application/vnd.jupyter.widget-view+json": {"model_id": "gone"}, "text/plain": "widget"}


def ran(**metadata):
    bundles = [VIEW | {"image/png": "picture"}, VIEW, {"text/plain": "a table"}]
    outputs = [new_output("display_data", bundle) for bundle in bundles]
    return new_notebook(cells=[new_code_cell("explore()", outputs=outputs)], metadata=metadata)


def test_a_widget_is_saved_and_opened_as_its_picture_with_a_note(tmp_path):
    contents = Contents(root_dir=str(tmp_path))
    asyncio.run(contents.save({"type": "notebook", "content": ran()}, "saved.ipynb"))
    nbformat.write(ran(), tmp_path / "older.ipynb")
    opened = asyncio.run(contents.get("older.ipynb"))["content"]
    for notebook in (nbformat.read(tmp_path / "saved.ipynb", as_version=4), opened):
        nbformat.validate(notebook)
        picture, note, button, table = (output.data for output in notebook.cells[0].outputs)
        assert set(picture) == {"image/png", "text/plain"} and table == {"text/plain": "a table"}
        assert "Run All" in note["text/plain"] and "Run All" in button["text/plain"]
        assert "widget-view" not in nbformat.writes(notebook)


def test_widgets_stay_where_their_state_is_saved(tmp_path):
    model = {"type": "notebook", "content": ran(widgets={"state": {}})}
    asyncio.run(Contents(root_dir=str(tmp_path)).save(model, "saved.ipynb"))
    assert (tmp_path / "saved.ipynb").read_text().count("widget-view") == 2
