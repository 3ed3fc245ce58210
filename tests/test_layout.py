"""The library's floors: imports run downward, and never into another package's private parts."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent / "ecglib"
FLOORS = [
    {"_errors", "_arrays", "_levels", "_atomic", "_code", "_course", "_wfdb_header", "record"},
    {"preprocess", "io", "simulate"},
    {"_measure", "_triangles", "_steady"},
    {"methods", "evaluation"},
    {"datasets"},
    {"papers"},
    {"teach"},
    {"_commands", "_cli", "__main__", "__init__"},
]
FLOOR = {name: number for number, names in enumerate(FLOORS) for name in names}
DRAWING = {"matplotlib", "ipywidgets", "IPython"}


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, "imports are absolute"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


def faults(own, source):
    for top, *path in imports(source):
        if top in DRAWING and FLOOR[own] < FLOOR["teach"]:
            yield f"{top} in a numeric module"
        if top != "ecglib" or path[:1] == [own]:
            continue
        other, *inside = path or ["__init__"]
        sideways = FLOOR.get(other) == FLOOR[own] == FLOOR["io"]
        if FLOOR.get(other, FLOOR["__init__"]) > FLOOR[own] or sideways:
            yield f"{other} is not below"
        if any(name.startswith("_") for name in inside):
            yield f"{'.'.join(path)} is private"


@pytest.mark.parametrize(
    ("source", "fault"),
    [
        ("from ecglib.datasets import fetch", "datasets is not below"),
        ("from ecglib import measure", "measure is not below"),
        ("from ecglib.preprocess._beats import find", "preprocess._beats.find is private"),
        ("def f():\n    import matplotlib.pyplot", "matplotlib in a numeric module"),
    ],
)
def test_each_kind_of_fault_is_noticed(source, fault):
    assert list(faults("methods", source)) == [fault]


def test_the_library_keeps_to_its_floors():
    found = [
        f"{file.relative_to(ROOT)}: {fault}"
        for file in ROOT.rglob("*.py")
        for fault in faults(file.relative_to(ROOT).parts[0].removesuffix(".py"), file.read_bytes())
    ]
    assert found == []
