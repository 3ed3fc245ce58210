"""Links in the manual and the lessons lead somewhere, and their commands can be typed."""

import re
from pathlib import Path

import nbformat
import pytest
from lesson_tests import PATHS

ROOT = Path(__file__).parent.parent
PATTERNS = ("README.md", "data/README.md", "docs/*.md")
PAGES = [path for pattern in PATTERNS for path in sorted(ROOT.glob(pattern))] + PATHS


def prose(path, *, code=False):
    if path.suffix == ".md":
        text = path.read_text("utf-8")
    else:
        cells = nbformat.read(path, as_version=4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return text if code else re.sub(r"```.*?```|\$\$.*?\$\$", "", text, flags=re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_links_resolve(page):
    for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_commands_work_for_a_reader_of_the_readme(page):
    """Their environment is never activated, so its programs are not on PATH."""
    text = re.sub(r"(?ms)^## [^\n]*pip or conda$.*?(?=^## |\Z)", "", prose(page, code=True))
    bare = r"(?m)(?:^ *|`)(ecglib \w+ [^\s`]+|pip install|jupyter \w+|python (?!start\.py)\S+\.py)"
    assert [found for found in re.findall(bare, text) if not found.startswith("ecglib at")] == []
    if "start.py ecglib" in text:
        assert "pip or conda" in prose(page), "say what to type without start.py"
