"""Sphinx's settings for `python start.py site`. The sources are the repository's own files."""

import re
import shutil
import sys
import textwrap
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import nbformat
from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer

import ecglib
from ecglib._commands import contents

HERE = Path(__file__).parent
JUPYTER_ANCHOR = re.compile(r"(?P<page>\]\((?:\w+\.ipynb)?#)(?P<anchor>[^)]+)")
# The stored notes name a menu of JupyterLab, which the site does not have.
WIDGET_NOTES = {
    contents.UNDER_A_PICTURE: "This is a picture of the explorer. In JupyterLab it has controls.",
    contents._IN_PLACE_OF_A_BUTTON: "In JupyterLab, a button or another control appears here.",
}

project = html_title = "Ischemia notebooks"
release = ecglib.__version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx-mathjax-offline",  # copies MathJax into the site, which then needs no network
]

# The pages. One that contents.md leaves out gives a warning, and every warning fails the build.
root_doc = "README"
include_patterns = ["README.md", "data/README.md", "docs/**.md", "notebooks/[0-9][0-9]_*.ipynb"]
include_patterns += ["site/reference/*.rst", "site/reference.rst"]
exclude_patterns = [".*", "build", "my-course", "notebooks/*-*"]  # as in 02_qrs_angles-Copy1

# Markdown and notebooks, read as GitHub and JupyterLab read them.
myst_enable_extensions = ["dollarmath", "strikethrough"]
myst_dmath_double_inline = True
myst_heading_anchors = 6
nb_execution_mode = "off"
nb_render_image_options = {"alt": "A figure drawn by the code above"}
smartquotes_action = "D"  # dashes only: the prime of R' is no quotation mark

# The reference: a page for each public module, with the names in its `__all__`.
templates_path = [str(HERE / "templates")]
autodoc_default_options = {"members": True, "undoc-members": True}
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "none"  # Sphinx would write out NumPy's ArrayLike, which takes several lines
napoleon_custom_sections = [("Attributes", "params_style"), ("Returns", "params_style")]
napoleon_google_docstring = False
napoleon_attr_annotations = False
default_role = "py:obj"
add_module_names = False
maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_static_path = ["static"]
html_css_files = ["course.css"]
html_copy_source = False
html_show_copyright = False


def adapt_page(app: Sphinx, page: str, source: list[str]) -> None:
    """Add to a page, as it is read, what only the site needs. The file stays as it is."""
    if page == root_doc:
        source[0] += "\n\n" + (HERE / "contents.md").read_text("utf-8")
    elif page.startswith("notebooks/"):
        notebook = nbformat.reads(source[0], as_version=4)
        for cell in notebook.cells:
            adapt_cell(cell)
        source[0] = nbformat.writes(notebook)


def adapt_cell(cell: nbformat.NotebookNode) -> None:
    if cell.cell_type == "markdown":
        cell.source = JUPYTER_ANCHOR.sub(github_anchor, cell.source)
    if "drawing" in cell.metadata.get("tags", []):
        comment = cell.source.splitlines()[0].lstrip("# ")
        cell.metadata.tags.append("hide-input")
        cell.metadata.mystnb = {
            "code_prompt_show": f"Code: {comment}",
            "code_prompt_hide": "Hide the code",
            "image": {"alt": comment},
        }
    for output in cell.get("outputs", []):
        text = output.get("data", {}).get("text/plain", "")
        if text in WIDGET_NOTES:
            output.data["text/html"] = f"<p class='widget-note'>{WIDGET_NOTES[text]}</p>"


def github_anchor(link: re.Match[str]) -> str:
    """JupyterLab keeps a heading's capitals and punctuation in its anchor, and MyST does not."""
    return link["page"] + re.sub(r"[^\w-]", "", link["anchor"]).lower()


def adapt_docstring(
    app: Sphinx, kind: str, name: str, value: Any, options: Any, lines: list[str]
) -> None:
    if kind == "function" and not value.__module__.startswith("ecglib"):
        # The rest of another library's docstring links to pages of that library's manual.
        lines[1:] = ["", f"This is ``{value.__module__}.{value.__name__}``.", ""]
    elif kind in ("attribute", "data", "property") and lines:
        # An empty comment. Napoleon takes the words before a colon in the first line for a type.
        lines[:0] = ["..", ""]
    elif kind == "module":
        lines += skipped_constants(value)


def skipped_constants(module: ModuleType) -> Iterator[str]:
    """Sphinx leaves out a constant that has no `#:` comment in the very module that exports it."""
    parts = [name for name in sys.modules if name.startswith(f"{module.__name__}._")]
    for name in filter(str.isupper, getattr(module, "__all__", [])):
        if not comment_on(name, module.__name__):
            shown = textwrap.shorten(repr(getattr(module, name)), 200)
            yield from ["", f".. py:data:: {name}", f"   :value: {shown}", ""]
            yield from (f"   {line}" for part in parts for line in comment_on(name, part))


def comment_on(constant: str, module: str) -> list[str]:
    return ModuleAnalyzer.for_module(module).find_attr_docs().get(("", constant), [])


def add_index(app: Sphinx, error: Exception | None) -> None:
    """A web server opens index.html."""
    if not error:
        shutil.copy(app.outdir / "README.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_page)
    app.connect("autodoc-process-docstring", adapt_docstring, priority=400)  # before Napoleon
    app.connect("build-finished", add_index)
