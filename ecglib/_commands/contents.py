"""Notebook files with no dead widgets in them.

A saved widget only points to an object in the kernel. Once the kernel has stopped, JupyterLab shows
"model not found" in its place, even if the output also holds a picture.
"""

from typing import Any

import nbformat
from jupyter_server.services.contents.largefilemanager import AsyncLargeFileManager

_VIEW = "application/vnd.jupyter.widget-view+json"
_REMEDY = "choose Run ▸ Run All Cells."
UNDER_A_PICTURE = f"This is a picture of the explorer. To get its controls, {_REMEDY}"
_IN_PLACE_OF_A_BUTTON = f"A button or another control belongs here. To get it, {_REMEDY}"


def remove_widgets(notebook: dict[str, Any]) -> None:
    """Leave each widget's picture, if it has one, and say how to get the widget back."""
    if "widgets" in notebook.get("metadata", {}):
        return  # the user has chosen to save the widgets' state
    for cell in notebook.get("cells", []):
        outputs = []
        for output in cell.get("outputs", []):
            if output.get("data", {}).pop(_VIEW, None) is None:
                outputs.append(output)
            elif "image/png" in output["data"]:
                outputs += [output, _note(UNDER_A_PICTURE)]
            else:
                outputs.append(_note(_IN_PLACE_OF_A_BUTTON))
        if outputs:
            cell["outputs"] = outputs


def _note(text: str) -> nbformat.NotebookNode:
    return nbformat.v4.new_output("display_data", {"text/plain": text})


class Contents(AsyncLargeFileManager):
    """JupyterLab's own file manager, which removes widgets as it saves and as it opens."""

    async def get(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        return _without_widgets(await super().get(*args, **kwargs))

    async def save(self, model: dict[str, Any], path: str = "") -> dict[str, Any]:
        return await super().save(_without_widgets(model), path)


def _without_widgets(model: dict[str, Any]) -> dict[str, Any]:
    if model.get("type") == "notebook" and isinstance(model.get("content"), dict):
        remove_widgets(model["content"])
    return model
