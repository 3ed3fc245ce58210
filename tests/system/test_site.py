"""The site builds with no network, fails on a broken link, and reads well in Chromium."""

import functools
import http.server
import importlib
import importlib.util
import os
import pkgutil
import re
import shutil
import subprocess
import sys
import threading
from pathlib import Path
from urllib.parse import unquote, urlsplit

import nbformat
import pytest
from bs4 import BeautifulSoup
from lesson_tests import PATHS, tagged
from playwright.sync_api import expect, sync_playwright
from sphinx.util.inventory import InventoryFile

import ecglib

ROOT = Path(__file__).resolve().parents[2]
FORMULA = re.compile(r"\$\$.+?\$\$|\$[^$]+\$", re.S)
CODE = re.compile(r"```.*?```|`[^`]*`", re.S)
PHONE = {"width": 375, "height": 800}
PATIENCE_MS = 120_000  # for a busy machine
# As sitecustomize.py, this ends a Python that looks up a host or connects to one.
NO_NETWORK = """
import os, sys

def refuse(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo", "socket.gethostbyname"):
        print("The build used the network:", arguments, file=sys.stderr, flush=True)
        os._exit(1)

sys.addaudithook(refuse)
"""


def course_in(folder):
    """start.py, in a copy of what the site is made from. It takes this Python for its own."""
    for name in ("site", "docs", "notebooks"):
        shutil.copytree(ROOT / name, folder / name)
    (folder / "data").mkdir()
    files = ["README.md", "data/README.md", "LICENSE", "CITATION.cff"]
    for name in [*files, "start.py", "pyproject.toml", "constraints.txt"]:
        shutil.copy(ROOT / name, folder / name)
    spec = importlib.util.spec_from_file_location("start", folder / "start.py")
    start = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(start)
    start.VENV.mkdir()
    start.PYTHON, start.installs = Path(sys.executable), []
    start.set_up = lambda: None
    start.step = lambda *command: start.installs.append(command)
    return start


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    start = course_in(tmp_path_factory.mktemp("course"))
    # A student's copy of a lesson, and pages left by an earlier build.
    shutil.copy(PATHS[0], start.ROOT / "notebooks" / f"{PATHS[0].stem}-Copy1.ipynb")
    for name in ("build/site/removed.html", "site/reference/ecglib.removed.rst"):
        (start.ROOT / name).parent.mkdir(parents=True, exist_ok=True)
        (start.ROOT / name).write_text("Removed")
    (start.VENV / "sitecustomize.py").write_text(NO_NETWORK)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYTHONPATH", os.pathsep.join([str(start.VENV), str(ROOT)]))
        assert start.main(["site"]) == 0
    return start.ROOT / "build/site"


@pytest.fixture(scope="module")
def url(site):
    class Quiet(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *_):
            pass

    # GitHub Pages too serves a site from a folder below the host's root.
    handler = functools.partial(Quiet, directory=site.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/site/"
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"),
            args=["--disable-quic", "--disable-background-networking"],
        )


@pytest.fixture
def phone(browser, url):
    """A phone's window. A request to another host, a missing file or a script's error fails."""
    page, faults = browser.new_page(viewport=PHONE, base_url=url), []

    def block(route):
        faults.append(f"outside: {route.request.url}")
        route.abort()

    page.route(lambda address: not address.startswith(url), block)
    page.on("response", lambda got: got.status < 400 or faults.append(f"missing: {got.url}"))
    page.on("pageerror", lambda error: faults.append(f"error: {error}"))
    page.set_default_timeout(PATIENCE_MS)
    expect.set_options(timeout=PATIENCE_MS)
    yield page
    page.close()
    assert faults == []


def width(page):
    return page.evaluate("document.documentElement.scrollWidth")


def test_it_holds_the_lessons_and_the_manual_and_nothing_left_over(site):
    sources = [*PATHS, *ROOT.glob("docs/**/*.md"), ROOT / "data/README.md"]
    built = [path for name in ("notebooks", "docs", "data") for path in site.glob(f"{name}/**/*.*")]
    assert {path.relative_to(site) for path in built} == {
        path.relative_to(ROOT).with_suffix(".html") for path in sources
    }
    assert not list(site.rglob("*removed*"))


def test_the_reference_has_every_public_name(site):
    inventory = InventoryFile.loads((site / "objects.inv").read_bytes(), uri="").data
    listed = {name for kind in inventory if kind.startswith("py:") for name in inventory[kind]}
    found = [module.name for module in pkgutil.walk_packages(ecglib.__path__, "ecglib.")]
    public = {
        f"{module}.{name}"
        for module in ["ecglib", *(name for name in found if "._" not in name)]
        for name in getattr(importlib.import_module(module), "__all__", [])
    }
    assert len(public) > 100
    assert public - listed == set()


def test_no_part_of_a_sentence_is_shown_as_a_type(site):
    """Napoleon would split a property's "The recording at rest: V1 to V6" at its colon."""
    pages = list(site.glob("site/reference/*.html"))
    assert pages
    assert [path.name for path in pages if '">Type<' in path.read_text("utf-8")] == []


def test_every_link_in_the_built_pages_leads_to_a_file_and_an_anchor(site):
    """Sphinx checks Markdown's links, but not those written in HTML or made by the theme."""
    paths = [path for path in site.rglob("*.html") if "_modules" not in path.parts]
    pages = {path: BeautifulSoup(path.read_bytes(), "html.parser") for path in paths}
    anchors = {path: {tag["id"] for tag in page.find_all(id=True)} for path, page in pages.items()}
    broken = []
    for path, page in pages.items():
        for address in {tag["href"] for tag in page.find_all("a", href=True)}:
            link = urlsplit(unquote(address))
            if link.scheme:
                continue
            target = (path.parent / link.path).resolve() if link.path else path
            no_anchor = link.fragment and target in anchors and link.fragment not in anchors[target]
            if no_anchor or not target.is_file():
                broken.append(f"{path.name}: {address}")
    assert broken == []


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_a_lesson_reads_well_on_a_phone(phone, path):
    notebook = nbformat.read(path, as_version=4)
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    prose = [CODE.sub("", cell.source) for cell in notebook.cells if cell.cell_type == "markdown"]
    phone.goto(f"notebooks/{path.stem}.html")
    phone.evaluate("async () => { await window.MathJax?.startup.promise }")

    pictures = phone.locator(".cell_output img:visible")
    widths = pictures.evaluate_all("all => all.map(picture => picture.naturalWidth)")
    assert len(widths) == sum("image/png" in output.get("data", {}) for output in outputs)
    assert all(widths)
    assert phone.locator("mjx-container").count() == sum(len(FORMULA.findall(t)) for t in prose)
    # MathJax shows a command that it doesn't know in red.
    assert phone.locator("mjx-merror, mjx-mtext[style*='red']").count() == 0
    shown = " ".join(phone.locator(".cell_output").all_inner_texts())
    assert not re.search(r"model not found|Run All Cells|<Explorer|<Figure|\d+%\|", shown)

    drawings = phone.locator("details:not([open]) > .cell_input")
    solutions = phone.locator("article section > details:not([open])")
    assert drawings.count() == len(tagged(notebook, "drawing"))
    assert solutions.count() == len(tagged(notebook, "solution"))
    code = phone.locator("details > .cell_input").first
    expect(code).to_be_hidden()
    phone.locator("details:has(> .cell_input) > summary").first.click()
    expect(code).to_be_visible()

    phone.locator("details").evaluate_all("all => all.forEach(fold => fold.open = true)")
    assert width(phone) == PHONE["width"]


def test_no_other_page_is_wider_than_a_phone(site, phone):
    widths = {}
    for pattern in ("*.html", "docs/*.html", "data/*.html", "site/**/*.html"):
        for path in site.glob(pattern):
            name = path.relative_to(site).as_posix()
            phone.goto(name)
            widths[name] = width(phone)
    assert len(widths) > 40
    assert {name: px for name, px in widths.items() if px > PHONE["width"]} == {}


def test_search_from_the_front_page_finds_a_lesson_a_page_and_a_name(phone):
    phone.goto("./")
    expect(phone.locator("article h1")).to_contain_text("Ischemia notebooks")
    phone.locator(".mobile-header .nav-overlay-icon").click()
    phone.get_by_placeholder("Search").fill("laplacian")
    phone.keyboard.press("Enter")
    for target in ("04_laplacian_glrt.html", "glossary.html", "#ecglib.laplacian_sigma"):
        expect(phone.locator(f"#search-results a[href*='{target}']").first).to_be_visible()
    assert width(phone) == PHONE["width"]


def test_each_broken_link_and_a_page_outside_the_contents_fail_the_build(tmp_path, capfd):
    start = course_in(tmp_path)
    for path in [*tmp_path.glob("notebooks/*.ipynb"), *tmp_path.glob("docs/*.md")]:
        path.unlink()  # a small course builds sooner
    (tmp_path / "site/reference.rst").unlink()
    (tmp_path / "data/README.md").unlink()
    (tmp_path / "site/contents.md").write_text("```{toctree}\ndocs/page\nnotebooks/00_a\n```\n")

    def write(front, lesson):
        (tmp_path / "README.md").write_text(f"# Front\n\n{front}\n")
        cell = nbformat.v4.new_markdown_cell(f"# Lesson\n\n## Step 1. Look\n\n{lesson}")
        nbformat.write(nbformat.v4.new_notebook(cells=[cell]), tmp_path / "notebooks/00_a.ipynb")

    (tmp_path / "docs/page.md").write_text("# Page\n\n## A heading\n")
    write("[a](docs/page.md#a-heading)", "[b](#Step-1.-Look) [c](../docs/page.md)")
    assert start.main(["site"]) == 0

    (tmp_path / "docs/unlisted.md").write_text("# Unlisted\n")
    write(
        "[a](docs/no-page.md) [b](docs/page.md#no-heading) ![c](docs/no-picture.png)",
        "[d](#No-step) [e](01_no_lesson.ipynb)",
    )
    with pytest.raises(SystemExit, match="not ready"):
        start.main(["site"])
    reported = capfd.readouterr().err
    for fault in ("no-page", "no-heading", "no-picture", "no-step", "01_no_lesson", "unlisted"):
        assert fault in reported
    assert [command[-1] for command in start.installs] == [".[site]"], "installed once"


def test_a_failed_install_of_the_tools_names_its_cause_and_is_tried_again(tmp_path):
    def no_network(*command):
        raise subprocess.CalledProcessError(1, "pip", "Max retries exceeded")

    start = course_in(tmp_path)
    start.step = no_network
    for _ in range(2):
        with pytest.raises(SystemExit, match="tools were not installed.*network connection"):
            start.main(["site"])
