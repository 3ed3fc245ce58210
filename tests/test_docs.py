"""Links in the manual and the lessons lead somewhere, and the manual's map is true."""

import importlib
import re
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parent.parent
PATTERNS = ("README.md", "data/README.md", "docs/*.md", "notebooks/0*.ipynb")
PAGES = [path for pattern in PATTERNS for path in sorted(ROOT.glob(pattern))]


def prose(path):
    if path.suffix == ".md":
        text = path.read_text("utf-8")
    else:
        cells = nbformat.read(path, as_version=4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    return re.sub(r"```.*?```|\$\$.*?\$\$", "", text, flags=re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.relative_to(ROOT).as_posix())
def test_links_resolve(page):
    for file, anchor in re.findall(r"\]\((?!http)([\w./-]*)(?:#([\w-]+))?\)", prose(page)):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", prose(target), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_every_name_on_the_map_is_public():
    text = (ROOT / "docs/ecglib.md").read_text("utf-8").split("## The map")[1].split("\n## ")[0]
    rows = [line.split("|")[1:3] for line in text.splitlines() if re.match(r"\| \[?`", line)]
    assert len(rows) > 10
    for modules, names in rows:
        public = []
        for name in re.findall(r"`([\w.]+)`", modules):
            path = "ecglib.methods" + name if name.startswith(".") else f"ecglib.{name}"
            public += importlib.import_module("ecglib" if name == "ecglib" else path).__all__
        assert set(re.findall(r"`(\w+)`", names)) <= set(public)
