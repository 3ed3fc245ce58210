"""The files that a student gets, and how to tell whether one has been edited."""

import hashlib
import json
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat

from ecglib._course import course_folder

#: A lesson's file name. A copy, such as 02_qrs_angles-Copy1.ipynb, doesn't match.
LESSON = re.compile(r"\d\d_[a-z_]+\.ipynb")
#: The `digest` and `fingerprint` of every file of each release, from tools/record_release.py.
RELEASES = Path(__file__).with_name("releases.json")


def course_files() -> dict[Path, bytes]:
    """The lessons and the manual, by their paths within the course."""
    root = course_folder("")
    paths = [path for path in root.glob("notebooks/*") if LESSON.fullmatch(path.name)]
    for pattern in ("docs/**/*.md", "docs/**/*.png", "data/README.md"):
        paths += root.glob(pattern)
    return {path.relative_to(root): path.read_bytes() for path in sorted(paths)}


def for_handout(files: dict[Path, bytes]) -> dict[Path, bytes]:
    """The same files, with no solutions and no outputs in the notebooks."""
    files = dict(files)
    for name in [name for name in files if name.suffix == ".ipynb"]:
        notebook = nbformat.reads(files[name].decode(), as_version=4)
        notebook.cells = [cell for cell in notebook.cells if "solution" not in _tags(cell)]
        for cell in notebook.cells:
            if cell.cell_type == "code":
                cell.outputs, cell.execution_count = [], None
        files[name] = nbformat.writes(notebook).encode()
    return files


def looks_like_handout(folder: Path) -> bool:
    """Whether most of the lessons in a folder, under whatever names, have no solutions."""
    solved = []
    for path in filter(Path.is_file, folder.glob("notebooks/*.ipynb")):
        tags = {tag for cell in _cells(path.read_bytes()) for tag in _tags(cell)}
        if "exercise" in tags:
            solved.append("solution" in tags)
    return solved.count(False) > solved.count(True)


def digest(content: bytes) -> str:
    """A hash that ignores line endings, which git changes on Windows."""
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]


def fingerprint(content: bytes) -> str:
    """A hash that changes when a file is edited, but not when a notebook is run."""
    # Running the last cell adds an empty one.
    cells = [cell for cell in _cells(content) if "".join(cell["source"]).strip()]
    written = [(c["cell_type"], "".join(c["source"]), c.get("attachments") or {}) for c in cells]
    return digest(json.dumps(written).encode() if written else content)


def _cells(content: bytes) -> list[dict[str, Any]]:
    """A notebook's cells. Any other file, and a damaged notebook, has none."""
    with suppress(ValueError, TypeError, KeyError):
        cells = json.loads(content)["cells"]
        if all({"cell_type", "metadata", "source"} <= set(cell) for cell in cells):
            return cells
    return []


def _tags(cell: dict[str, Any]) -> list[str]:
    return cell["metadata"].get("tags", [])
