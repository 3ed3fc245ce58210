"""Every lesson in JupyterLab and as HTML, in Chromium. Set CHROMIUM if it is not on PATH."""

import contextlib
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
import numpy as np
import pandas as pd
import pytest
import wfdb
from lesson_tests import PATHS, tagged
from loopback import Server
from nbconvert import HTMLExporter
from playwright.sync_api import expect, sync_playwright
from staffiii_replica import write_sums

from ecglib import simulate_patient
from ecglib.datasets._catalogue import STARTER

each_notebook = pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
FORMULA = re.compile(r"\$\$.+?\$\$|\$[^$\n]+\$", re.S)
PATIENCE_MS = 180_000  # for a busy machine
ERRORS = "[data-mime-type='application/vnd.jupyter.stderr']"
EXPLORERS = ".widget-vbox:has(> .widget-image)"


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


@contextlib.contextmanager
def serving(home, python=sys.executable, **variables):
    """JupyterLab as start.py opens it, on a course in `home`. `variables` join its environment."""
    settings = home / "settings/@jupyterlab/notebook-extension/tracker.jupyterlab-settings"
    settings.parent.mkdir(parents=True, exist_ok=True)
    settings.write_text(json.dumps({"windowingMode": "none"}))  # keep every cell in the page
    env = (
        os.environ
        | variables
        | {
            "JUPYTERLAB_SETTINGS_DIR": str(home / "settings"),
            "JUPYTERLAB_WORKSPACES_DIR": str(home / "workspaces"),
            "JUPYTER_RUNTIME_DIR": str(home / "runtime"),
        }
    )
    code = "import pathlib, sys; from ecglib._commands.lab import lab\n"
    code += "lab(pathlib.Path(sys.argv[1]), True, *sys.argv[2:])"
    options = ["--no-precompute", "--no-browser", "--LabApp.expose_app_in_browser=True"]
    with subprocess.Popen([python, "-c", code, home / "course", *options], env=env) as server:
        while not (found := list(home.glob("runtime/jpserver-*-open.html"))):
            assert server.poll() is None, "JupyterLab stopped"
            time.sleep(0.2)
        info = json.loads(next(found[0].parent.glob("jpserver-*.json")).read_text())
        try:
            yield info
        finally:
            stop = Request(f"{info['url']}api/shutdown?token={info['token']}", method="POST")
            build_opener(ProxyHandler({})).open(stop, timeout=60)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("lab")) as info:
        yield info


@pytest.fixture(scope="module")
def colab_versions(oldest_python, tmp_path_factory):
    """Our lower bounds, where the kernel and its widgets are those of Google Colab."""
    code = "import ipykernel as k, IPython as i, ipywidgets as w\n"
    code += "print(k.__version__, i.__version__, w.__version__)"
    versions = subprocess.check_output([oldest_python, "-c", code], text=True)
    assert re.fullmatch(r"6\.17\.\d 7\.34\.0 7\.7\.1\s+", versions)
    with serving(tmp_path_factory.mktemp("colab"), oldest_python) as info:
        yield info


@pytest.fixture(params=["lab", pytest.param("colab_versions", marks=pytest.mark.extended)])
def either_lab(request):
    return request.getfixturevalue(request.param)


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=os.environ.get("CHROMIUM") or shutil.which("chromium"),
            args=["--disable-quic"],
        )
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        page.route(re.compile(r"^https?://(?!127\.0\.0\.1:)"), lambda route: route.abort())
        expect.set_options(timeout=PATIENCE_MS)
        page.set_default_timeout(PATIENCE_MS)
        yield page
        page.evaluate("() => window.jupyterapp?.serviceManager.sessions.shutdownAll()")
        browser.close()


def test_the_server_is_private_and_opens_the_first_notebook(lab, page):
    assert urlparse(lab["url"]).hostname == "127.0.0.1"
    assert page.request.get(f"{lab['url']}api/contents").status == 403
    page.goto(f"{lab['url']}?token={lab['token']}")
    expect(page.locator(".jp-Notebook h1").first).to_contain_text("Start here")


@pytest.mark.parametrize(
    "python", [None, pytest.param("oldest_python", marks=pytest.mark.extended)]
)
def test_the_next_day_with_no_recordings_every_picture_is_there(python, page, tmp_path, request):
    python = request.getfixturevalue(python) if python else sys.executable
    pictures, explorers, _ = stored(PATHS[0])
    no_data = {"ECGLIB_DATA": str(tmp_path / "no-data")}
    with serving(tmp_path, python, **no_data) as lab:
        notebook = open_notebook(lab, page, PATHS[0].name)
        run(page, "notebook:run-all-cells")
        expect(notebook.locator(EXPLORERS)).to_have_count(explorers)
        expect(notebook.get_by_role("button", name="Download")).to_have_count(1)
        page.evaluate("() => jupyterapp.shell.currentWidget.context.save()")
        expect_it_to_redraw(notebook.locator(EXPLORERS).first)  # saving leaves them live
        page.goto("about:blank")

    with serving(tmp_path, python, **no_data) as lab:
        notebook = open_notebook(lab, page, PATHS[0].name)
        run(page, "notebook:deselect-all")  # waits for the kernel, which knows no old widget
        expect(notebook.locator(".jp-RenderedImage img")).to_have_count(pictures)
        expect(notebook.get_by_text("To get its controls")).to_have_count(explorers)
        expect(notebook.locator(".jp-OutputArea", has_text="Stored result")).to_have_count(1)
        expect(notebook.locator(".jupyter-widgets")).to_have_count(0)
        expect(notebook.get_by_text("Error displaying widget")).to_have_count(0)
        run(page, "notebook:run-all-cells")
        expect_it_to_redraw(notebook.locator(EXPLORERS).first)
        expect(notebook.get_by_text("To get its controls")).to_have_count(0)
        page.goto("about:blank")


@pytest.mark.extended
@each_notebook
def test_it_reads_unrun_then_runs_with_moving_explorers_and_folded_cells_that_open(lab, page, path):
    pictures, explorers, formulas = stored(path)
    notebook = open_notebook(lab, page, path.name)
    expect(notebook.locator(".jp-RenderedImage img")).to_have_count(pictures)
    expect(notebook.locator(".jp-MarkdownOutput mjx-container")).to_have_count(formulas)
    expect(notebook.locator("mjx-merror")).to_have_count(0)

    run(page, "notebook:clear-all-cell-outputs")
    assert not any(cells_that_ran(page))
    run(page, "notebook:run-all-cells")
    expect(notebook.locator(ERRORS)).to_have_count(0)
    assert all(cells_that_ran(page))
    expect(notebook.locator(EXPLORERS)).to_have_count(explorers)
    assert explorers
    for box in notebook.locator(EXPLORERS).all():
        expect_it_to_redraw(box)
    expect(page.get_by_text("Jupyter news")).to_have_count(0)

    drawing = [cell.source for cell in tagged(nbformat.read(path, as_version=4), "drawing")]
    folded = notebook.locator(".jp-CodeCell .jp-InputPlaceholder .jp-Placeholder-content")
    expect(folded).to_contain_text([source.splitlines()[0] for source in drawing])
    expect(folded).to_have_count(len(drawing))
    folded.first.click()
    expect(folded).to_have_count(len(drawing) - 1)
    opened = notebook.locator(".jp-CodeCell .cm-content", has_text=drawing[0].splitlines()[0])
    expect(opened.first).to_be_visible()
    expect(opened.first).to_contain_text(next(filter(None, drawing[0].splitlines()[1:])))


@pytest.mark.extended
def test_an_upload_over_10_mb_arrives_and_is_explored(either_lab, page, tmp_path):
    record = simulate_patient("RCA", 1, control_s=60).control
    table = pd.DataFrame({"time (s)": record.time_s, "<i>odd</i> (uV)": record.lead("II")})
    table["V5 (uV)"] = record.lead("V5")
    table.to_csv(tmp_path / "mine.csv", index=False, float_format="%.70f")  # large, but short
    size_mb = (tmp_path / "mine.csv").stat().st_size / 1e6
    assert size_mb > 12
    notebook = open_notebook(either_lab, page, "08_your_own_recording.ipynb")
    next_step = notebook.locator(".jp-MarkdownCell", has_text="See what was understood")
    next_step.click()
    run(page, "notebook:run-all-above")
    with page.expect_file_chooser() as chooser:
        notebook.get_by_role("button", name="Upload (0)").click()
    chooser.value.set_files(tmp_path / "mine.csv")
    expect(notebook.get_by_text(f"Arrived: mine.csv ({size_mb:.1f} MB)")).to_be_visible()
    next_step.click()
    run(page, "notebook:run-all-below")
    report = notebook.locator(".jp-OutputArea", has_text="Your file mine.csv").first
    expect(report).to_contain_text("V5")
    expect(report).to_contain_text("<i>odd</i>")
    expect(notebook.locator(ERRORS, has_text="Traceback")).to_have_count(0)
    assert all(cells_that_ran(page))
    expect_it_to_redraw(notebook.locator(EXPLORERS).first)


def test_the_download_button_fetches_on_a_click(either_lab, page, tmp_path):
    for name in STARTER:
        path = tmp_path / "mirror" / name.replace("/", "/1.0.0/", 1)
        path.parent.mkdir(parents=True, exist_ok=True)
        signal = np.sin(np.arange(400) / 20)[:, None]
        wfdb.wrsamp(path.name, 250, ["mV"], ["ii"], signal, fmt=["16"], write_dir=str(path.parent))
        path.with_suffix(".atr").write_bytes(b"\0\0")
    for folder in tmp_path.glob("mirror/*/*"):
        write_sums(folder)
    with Server(tmp_path / "mirror") as server:
        env = {"ECGLIB_MIRROR": server.url, "ECGLIB_DATA": str(tmp_path / "data"), "no_proxy": "*"}
        cell = nbformat.v4.new_code_cell(
            f"import os\nos.environ.update({env})\nfrom ecglib import teach\n"
            "if record := teach.real_record('stdb/324'):\n    print('Read', record.fs)"
        )
        lesson = nbformat.read(PATHS[0], as_version=4)
        lesson.cells = [cell]
        nbformat.write(lesson, f"{either_lab['root_dir']}/notebooks/download.ipynb")
        notebook = open_notebook(either_lab, page, "download.ipynb")
        run(page, "notebook:run-all-cells")
        button = notebook.get_by_role("button", name=re.compile(r"Download starter .*\d+ MB"))
        expect(button).to_be_visible()
        assert not server.requested
        button.click()
        expect(notebook.get_by_text("Now run the notebook again")).to_contain_text("100%")
        assert "324.dat" in server.requested
    run(page, "notebook:run-all-cells")
    expect(notebook.locator(".jp-OutputArea")).to_contain_text("Read 250")
    expect(button).to_have_count(0)


def open_notebook(lab, page, name):
    page.goto(f"{lab['url']}lab/tree/notebooks/{name}?reset&token={lab['token']}")
    notebook = page.locator(".jp-NotebookPanel:not(.lm-mod-hidden)")
    expect(notebook).to_be_visible()
    return notebook


def run(page, command):
    page.evaluate("async () => { await jupyterapp.shell.currentWidget.sessionContext.ready }")
    page.evaluate("async command => { await jupyterapp.commands.execute(command) }", command)


def cells_that_ran(page):
    cells = page.evaluate("jupyterapp.shell.currentWidget.model.toJSON().cells")
    return [bool(cell["execution_count"]) for cell in cells if cell["cell_type"] == "code"]


def expect_it_to_redraw(explorer):
    picture = explorer.locator(".widget-image")
    before, source = picture.screenshot(), picture.get_attribute("src")
    move_a_control(explorer)
    expect(picture).not_to_have_attribute("src", source)
    expect(picture).to_be_visible()
    assert picture.screenshot() != before


def move_a_control(explorer):
    track = explorer.locator(".noUi-base, .ui-slider").first  # of ipywidgets 8, and of 7
    if track.count():
        whole = track.bounding_box()
        handle = explorer.locator(".noUi-handle, .ui-slider-handle").first.bounding_box()
        on_the_left = handle["x"] < whole["x"] + whole["width"] / 2
        track.click(position={"x": whole["width"] * (0.9 if on_the_left else 0.1), "y": 1})
    else:
        menu = explorer.locator("select").first
        menu.select_option(index=int(menu.evaluate("menu => menu.selectedIndex") == 0))


@pytest.mark.extended
@each_notebook
def test_the_html_export_holds_every_figure_and_formula(page, path):
    pictures, _, formulas = stored(path)
    page.set_content(HTMLExporter().from_filename(str(path))[0])
    widths = page.locator(".jp-OutputArea img").evaluate_all("all => all.map(i => i.naturalWidth)")
    assert len(widths) == pictures and all(widths)
    # The export typesets with MathJax from the web, so here only the intact source can be seen.
    prose = page.locator(".jp-MarkdownOutput").all_text_contents()
    assert sum(len(FORMULA.findall(text)) for text in prose) == formulas
