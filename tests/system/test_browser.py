"""Every lesson in JupyterLab and as HTML, in Chromium. Set CHROMIUM if it is not on PATH."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from urllib.parse import urlparse
from urllib.request import ProxyHandler, Request, build_opener

import nbformat
import pandas as pd
import pytest
from lesson_tests import NOTEBOOKS
from nbconvert import HTMLExporter
from playwright.sync_api import expect, sync_playwright

from ecglib import simulate_patient

PATHS = sorted(NOTEBOOKS.glob("0*.ipynb"))
each_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
FORMULA = re.compile(r"\$\$.+?\$\$|\$[^$\n]+\$", re.S)


def stored(path):
    """How many pictures, explorers and formulas a notebook holds."""
    cells = nbformat.read(path, as_version=4).cells
    data = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    prose = [cell.source for cell in cells if cell.cell_type == "markdown"]
    return (
        sum("image/png" in item for item in data),
        sum(item.get("text/plain", "").startswith("<Explorer") for item in data),
        sum(len(FORMULA.findall(re.sub(r"```.*?```", "", text, flags=re.S))) for text in prose),
    )


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """`python start.py`, serving a copy so that autosave can't touch the lessons."""
    home = tmp_path_factory.mktemp("lab")
    shutil.copytree(NOTEBOOKS, home / "course/notebooks")
    for plugin, settings in {
        "notebook-extension/tracker": {"windowingMode": "none"},  # keep every cell in the page
        "apputils-extension/notification": {"fetchNews": "false"},  # its pop-up covers controls
    }.items():
        file = home / f"settings/@jupyterlab/{plugin}.jupyterlab-settings"
        file.parent.mkdir(parents=True)
        file.write_text(json.dumps(settings))
    env = os.environ | {
        "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
        "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
        "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
    }
    command = [sys.executable, NOTEBOOKS.parent / "start.py", "--no-browser"]
    command += [f"--ServerApp.root_dir={home / 'course'}", "--LabApp.expose_app_in_browser=True"]
    with subprocess.Popen(command, env=env) as server:
        while not (found := list(home.glob("runtime/jpserver-*-open.html"))):
            assert server.poll() is None, "JupyterLab stopped"
            time.sleep(0.2)
        info = json.loads(next(found[0].parent.glob("jpserver-*.json")).read_text())
        yield info
        stop = Request(f"{info['url']}api/shutdown?token={info['token']}", method="POST")
        build_opener(ProxyHandler({})).open(stop, timeout=60)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"),
            args=["--disable-quic"],
        )
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        expect.set_options(timeout=60_000)
        yield page
        browser.close()


def test_the_server_is_private_and_opens_the_first_notebook(lab, page):
    assert urlparse(lab["url"]).hostname == "127.0.0.1"
    assert page.request.get(f"{lab['url']}api/contents").status == 403
    page.goto(f"{lab['url']}?token={lab['token']}")
    expect(page.locator(".jp-Notebook h1").first).to_contain_text("Start here")


@each_notebook
def test_it_reads_before_it_runs_and_then_every_explorer_moves(lab, page, path):
    pictures, explorers, formulas = stored(path)
    notebook = open_notebook(lab, page, path.name)
    expect(notebook.locator(".jp-RenderedImage img")).to_have_count(pictures)
    expect(notebook.locator(".jp-MarkdownOutput mjx-container")).to_have_count(formulas)
    expect(notebook.locator("mjx-merror")).to_have_count(0)

    run(page, "notebook:run-all-cells")
    expect(notebook.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)
    boxes = notebook.locator(".widget-vbox:has(> .widget-image)")
    expect(boxes).to_have_count(explorers)
    assert explorers
    for box in boxes.all():
        picture = box.locator(".widget-image")
        before, source = picture.screenshot(), picture.get_attribute("src")
        move_a_control(box)
        expect(picture).not_to_have_attribute("src", source)
        expect(picture).to_be_visible()
        assert picture.screenshot() != before
    page.evaluate("async () => { await jupyterapp.shell.currentWidget.sessionContext.shutdown() }")


def test_an_uploaded_file_is_read(lab, page, tmp_path):
    record = simulate_patient("RCA", 1, control_s=20).control
    table = pd.DataFrame({"time (s)": record.time_s, "<i>odd</i> (uV)": record.lead("II")})
    table.assign(**{"V5 (uV)": record.lead("V5")}).to_csv(tmp_path / "mine.csv", index=False)
    notebook = open_notebook(lab, page, "08_your_own_recording.ipynb")
    run(page, "notebook:run-all-cells")
    with page.expect_file_chooser() as chooser:
        notebook.get_by_role("button", name="Upload (0)").click()
    chooser.value.set_files(tmp_path / "mine.csv")
    expect(notebook.get_by_role("button", name="Upload (1)")).to_be_visible()
    notebook.locator(".jp-MarkdownCell", has_text="See what was understood").click()
    run(page, "notebook:run-all-below")
    expect(notebook.locator(".jp-OutputArea", has_text="mine.csv")).to_contain_text(
        "<i>odd</i>, V5"
    )
    expect(notebook.locator("[data-mime-type='application/vnd.jupyter.stderr']")).to_have_count(0)


def open_notebook(lab, page, name):
    page.goto(f"{lab['url']}lab/tree/notebooks/{name}?reset&token={lab['token']}")
    notebook = page.locator(".jp-NotebookPanel:not(.lm-mod-hidden)")
    expect(notebook).to_be_visible()
    return notebook


def run(page, command):
    page.evaluate("async () => { await jupyterapp.shell.currentWidget.sessionContext.ready }")
    page.evaluate("async command => { await jupyterapp.commands.execute(command) }", command)


def move_a_control(box):
    if box.locator(".noUi-base").count():
        track = box.locator(".noUi-base").first
        width = track.bounding_box()["width"]
        handle = box.locator(".noUi-handle").first
        low, now, high = (
            float(handle.get_attribute(f"aria-value{k}")) for k in ("min", "now", "max")
        )
        track.click(position={"x": width * (0.9 if now < (low + high) / 2 else 0.1), "y": 1})
    else:
        menu = box.locator("select").first
        menu.select_option(index=int(menu.evaluate("menu => menu.selectedIndex") == 0))


@each_notebook
def test_the_html_export_holds_every_figure_and_formula(page, path):
    pictures, _, formulas = stored(path)
    page.set_content(HTMLExporter().from_filename(str(path))[0])
    widths = page.locator(".jp-OutputArea img").evaluate_all("all => all.map(i => i.naturalWidth)")
    assert len(widths) == pictures and all(widths)
    # The export typesets with MathJax from the web, so here only the intact source can be seen.
    prose = page.locator(".jp-MarkdownOutput").all_text_contents()
    assert sum(len(FORMULA.findall(text)) for text in prose) == formulas
