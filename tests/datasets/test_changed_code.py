"""A result comes from the code that is in the caller's memory, and is filed under that code."""

import importlib
import os
import shutil
import subprocess
import sys
import textwrap
import warnings
from pathlib import Path

import joblib
import pandas as pd
import pytest

import ecglib
from ecglib import InputWarning, _levels, measure
from ecglib.datasets import cache_dir, cached_each, load_cohort, run_cohort
from ecglib.preprocess import _wavelet

SHORT = {"control_s": 5, "inflation_s": 0, "deflation_s": 4, "recovery_s": 1}


@pytest.fixture(scope="module")
def cohort():
    return load_cohort(**SHORT).subset([30, 1])


def agrees_with_a_direct_call(run, cohort):
    return all(one.control.equals(measure(cohort.load(one.patient).control)) for one in run)


def stored():
    return {file: file.stat().st_mtime_ns for file in cache_dir().rglob("*.zip")}


def double_the_signal(patch):
    init = ecglib.Record.__init__
    patch.setattr(ecglib.Record, "__init__", lambda self, uv, *rest: init(self, 2 * uv, *rest))


CHANGES = {
    "a constant": lambda patch: patch.setattr(_levels, "_ST_AFTER_J_MS", 20),
    "a function": lambda patch: patch.setattr(_wavelet, "correlate1d", slower_correlation),
    "a method": double_the_signal,
    "an item of a dict": lambda patch: patch.setitem(
        ecglib.record._LIMB_WEIGHTS, "aVF", ecglib.record._LIMB_WEIGHTS["aVL"]
    ),
    "a default": lambda patch: patch.setitem(measure.__kwdefaults__, "steady", True),
}


def slower_correlation(signal, kernel, mode):
    from scipy.ndimage import correlate1d

    return correlate1d(signal, kernel.repeat(2) / 4, mode=mode)


@pytest.mark.filterwarnings("ignore:This process differs")
@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.parametrize("change", CHANGES)
def test_a_change_in_memory_is_used_and_leaves_nothing_behind(change, n_jobs, cohort, monkeypatch):
    before = run_cohort(cohort.subset([1]))[1].control
    with monkeypatch.context() as patch:
        CHANGES[change](patch)
        changed = run_cohort(cohort, n_jobs=n_jobs)
        assert agrees_with_a_direct_call(changed, cohort)
    assert not changed[1].control.equals(before)
    assert agrees_with_a_direct_call(run_cohort(cohort, n_jobs=n_jobs), cohort)


def test_a_changed_constant_reaches_a_function_of_ones_own_with_a_warning(cohort, monkeypatch):
    monkeypatch.setattr(_levels, "_ST_AFTER_J_MS", 20)
    analysis = eval("lambda r: ecglib.measure(r)", {"__name__": "__main__", "ecglib": ecglib})
    with pytest.warns(InputWarning, match="ecglib._levels._ST_AFTER_J_MS") as caught:
        run = run_cohort(cohort, analysis, n_jobs=2)
    assert agrees_with_a_direct_call(run, cohort)
    assert [warning.filename for warning in caught] == [__file__]


def test_what_was_memoised_under_another_constant_is_not_used(cohort, monkeypatch):
    record = cohort.load(1).control
    true = measure(record)
    with monkeypatch.context() as patch:
        patch.setattr(_wavelet, "_TAP_MS", 2 * _wavelet._TAP_MS)
        _wavelet._kernel.cache_clear()
        assert not measure(record).equals(true)
    try:
        assert run_cohort(cohort, n_jobs=1)[1].control.equals(true)
    finally:
        _wavelet._kernel.cache_clear()


MINE = """
import os
import pandas as pd

VALUE = {}

def value():
    return VALUE

def analysis(record):
    return pd.DataFrame(dict(value=[value()], pid=os.getpid()))
"""


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A user's own module, which new workers can import too."""
    (tmp_path / "mine.py").write_text(MINE.format(1))
    monkeypatch.syspath_prepend(tmp_path)
    joblib.externals.loky.get_reusable_executor(reuse=True).shutdown()
    yield importlib.import_module("mine")
    del sys.modules["mine"]


def values_and_places(cohort, analysis):
    table = pd.concat(one.control for one in run_cohort(cohort, analysis, n_jobs=2))
    places = {"here" if pid == os.getpid() else "worker" for pid in table["pid"]}
    return set(table["value"]), places


def test_ones_own_module_is_never_stale_in_a_worker(mine, cohort):
    notebook = {"__name__": "__main__", "mine": mine}
    exec("from functools import partial\ndef apply(r, f): return f(r)", notebook)
    exec("def imports_it(r):\n from mine import analysis\n return analysis(r)", notebook)
    ways = "mine.analysis, lambda r: mine.analysis(r), imports_it, partial(apply, f=mine.analysis)"

    def each_way():
        return [values_and_places(cohort, analysis) for analysis in eval(ways, notebook)]

    assert each_way() == [({1}, {"worker"})] * 4
    Path(mine.__file__).write_text(MINE.format(22))
    importlib.reload(mine)
    assert each_way() == [({22}, {"worker"})] * 4
    mine.VALUE = 3
    with pytest.warns(InputWarning, match="mine.VALUE"):
        assert each_way() == [({3}, {"here"})] * 4


def test_workers_find_a_function_that_is_new_in_ones_own_module(mine):
    cached_each(mine.analysis, [(0,), (1,)])
    Path(mine.__file__).write_text(MINE.format(22).replace("analysis", "renamed"))
    importlib.reload(mine)
    assert [table["value"].item() for table in cached_each(mine.renamed, [(0,), (1,)])] == [22, 22]


@pytest.mark.parametrize("saved", [None, "def analysis(", "def renamed(record): pass"])
def test_a_function_that_workers_cannot_import_runs_here(saved, mine, cohort):
    file = Path(mine.__file__)
    file.unlink()
    if saved:
        file.write_text(saved)
    with pytest.warns(InputWarning, match="can't import"):
        assert values_and_places(cohort, mine.analysis) == ({1}, {"here"})
    file.write_text(MINE.format(1))
    assert values_and_places(cohort, mine.analysis) == ({1}, {"worker"})


def test_a_function_that_kills_its_worker_is_not_tried_here():
    notebook = {"__name__": "__main__", "os": os}
    crash = eval("lambda parent: os.getpid() != parent and os._exit(1)", notebook)
    with pytest.raises(RuntimeError, match="terminated"):
        cached_each(crash, [(os.getpid(),)] * 2)


def test_ones_own_module_may_have_the_name_of_one_of_pythons(tmp_path):
    (tmp_path / "wave.py").write_text(MINE.format(1))
    program = f"""
        import importlib, pathlib, wave
        from ecglib.datasets import cached_each
        for _ in range(2):
            print(cached_each(wave.analysis, [(0,), (1,)])[0]["value"].item())
            pathlib.Path("wave.py").write_text({MINE.format(22)!r})
            importlib.reload(wave)
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    assert subprocess.check_output(command, cwd=tmp_path, text=True).split() == ["1", "22"]


def test_large_and_unusual_values_in_a_notebook_do_not_stop_the_workers(cohort, tmp_path):
    import matplotlib.figure

    table = measure(cohort.load(1).control)
    notebook = {"__name__": "__main__", "os": os, "table": table, "cohort": cohort}
    notebook["figure"] = matplotlib.figure.Figure().add_subplot().figure
    source = "lambda r: table[:1].assign(value=len(cohort) + len(figure.axes), pid=os.getpid())"
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert values_and_places(cohort, eval(source, notebook)) == ({3}, {"worker"})


@pytest.fixture
def library(tmp_path):
    """A copy of ecglib to edit, with the papers' tables where an installed one has them."""
    package = Path(ecglib.__file__).parent
    copy = shutil.copytree(package, tmp_path / "copy/ecglib")
    tables = Path(__file__).parents[2] / "data/published"
    shutil.copytree(tables, copy / "_files/data/published", dirs_exist_ok=True)
    return copy


def session(library, *cells, hash_seed=0):
    """Run cells in a new IPython, which imports the copy."""
    opening = f"""
        import importlib, pathlib, ecglib
        from ecglib.datasets import *
        cohort = load_cohort(**{SHORT}).subset([30, 1])
        def st(n_jobs): return run_cohort(cohort, n_jobs=n_jobs)[1].control.st_uv.sum()
        def direct(): return ecglib.measure(cohort.load(1).control).st_uv.sum()
        file = pathlib.Path(ecglib._levels.__file__)
        original = file.read_text("utf-8")
        def edit(): file.write_text(original + "\\n_ST_AFTER_J_MS = 20\\n", "utf-8")
        def undo(): file.write_text(original, "utf-8")
    """
    program = f"""
        from IPython import InteractiveShell
        shell = InteractiveShell.instance()
        for cell in {[textwrap.dedent(cell) for cell in (opening, *cells)]!r}:
            shell.run_cell(cell).raise_error()
    """
    home = str(library.parent)
    env = os.environ | {"PYTHONPATH": home, "IPYTHONDIR": home, "PYTHONHASHSEED": str(hash_seed)}
    command = [sys.executable, "-c", textwrap.dedent(program)]
    done = subprocess.run(command, cwd=home, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("setting", "reload", "n_jobs"),
    [
        ("%load_ext autoreload\n%autoreload 2", "", 1),
        ("", "importlib.reload(ecglib._levels)", 2),
    ],
    ids=["autoreload, one job", "reload, workers"],
)
def test_an_edit_that_is_reloaded_is_used_and_then_forgotten(setting, reload, n_jobs, library):
    experiment = f"assert st({n_jobs}) == direct() != before"
    session(library, setting, f"before = st({n_jobs})", "edit()", reload, experiment, "undo()")
    session(library, "assert st(1) == direct()")


def test_an_edit_that_is_not_reloaded_counts_only_after_a_restart(library):
    session(library, "edit()", "assert st(2) == direct()")
    session(library, "assert st(1) == direct()")


def test_only_code_that_can_change_a_result_is_in_its_key(library):
    session(library, "measure_cohort(cohort, n_jobs=1)")
    before = stored()
    (library / "methods/mine.py").write_text("from ecglib import measure\nLIMIT = 3\n")
    for name in ("papers/__init__.py", "teach/__init__.py", "datasets/_http.py"):
        with open(library / name, "a") as file:
            file.write("\nEDITED = True\n")
    loops = library / "methods/loops.py"
    loops.write_text("# A new comment.\n" + loops.read_text("utf-8"), "utf-8")
    imports = "import ecglib.methods.mine, ecglib.papers.episodes, ecglib.teach"
    session(library, imports, "measure_cohort(cohort, n_jobs=1)", hash_seed=1)
    assert len(before) == 2 and stored() == before


def test_a_new_method_is_cached_until_what_it_imports_is_edited(library):
    (library / "methods/limits.py").write_text("LIMIT = 1\n")
    (library / "methods/mine.py").write_text(
        "import pandas as pd\n"
        "def index():\n"
        "    from . import limits\n"
        "    return pd.DataFrame({'x': [limits.LIMIT]})\n"
    )
    check = "from ecglib.methods.mine import index; assert cached(index).x[0] == {}"
    session(library, check.format(1))
    before = stored()
    session(library, check.format(1), check.format(1))
    assert len(before) == 1 and stored() == before
    (library / "methods/limits.py").write_text("LIMIT = 22\n")
    session(library, check.format(22))


def test_no_key_depends_on_the_process_or_on_what_has_run(library):
    """It fails if a module keeps state in a plain variable, or has a value that can't be read."""
    keys = """
        import pkgutil
        from ecglib._code import code_of
        for found in pkgutil.walk_packages(ecglib.__path__, "ecglib."):
            if found.name.startswith(("ecglib.methods.", "ecglib.papers.", "ecglib.datasets._one")):
                code = code_of(importlib.import_module(found.name))
                print("key", found.name, code.version, repr(code.difference()))
    """
    work = """
        from ecglib.papers import episodes, head_to_head
        tables = measure_cohort(load_cohort().subset([1]))
        head_to_head.gather(tables)
        run_cohort(cohort, n_jobs=1)
        ecglib.measure(cohort.load(1).control, steady=True)
    """
    fresh, used = (
        [line for line in printed.splitlines() if line.startswith("key")]
        for printed in (session(library, keys), session(library, work, keys, hash_seed=1))
    )
    assert len(fresh) > 20 and fresh == used
    assert all(line.endswith("''") for line in fresh)
