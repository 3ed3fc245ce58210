"""What a cached table depends on: plain values, and the source code that computed it."""

import ast
import hashlib
import sys
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

import ecglib

_ROOT = Path(ecglib.__file__).parent
_ALWAYS = ("ecglib.record", "ecglib.preprocess", "ecglib._measure")
_LIBRARIES = ("numpy", "scipy", "pandas", "pywavelets", "wfdb")


class NotCacheable(Exception):
    """A value or a table that the cache can't represent exactly."""


def digest(value: object) -> str:
    """A hash of plain values, the same in every process."""
    return hashlib.sha256(repr(_plain(value)).encode()).hexdigest()[:32]


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        if not np.ma.isMaskedArray(value):
            return ("array", str(value.dtype), value.shape, value.tobytes())
    elif value is None or type(value) in (bool, int, float, str, bytes, range):
        return value
    elif isinstance(value, list | tuple):
        return (type(value).__name__, [_plain(item) for item in value])
    elif isinstance(value, dict):
        return ("dict", [_plain(item) for item in value.items()])
    raise NotCacheable(type(value).__name__)


def describe(analysis: Callable[..., Any], params: dict[str, Any]) -> tuple[str, str]:
    """The module of an ecglib function, and a hash of the call. Other code is not cacheable."""
    if isinstance(analysis, partial) and not analysis.args:
        return describe(analysis.func, {**analysis.keywords, **params})
    # The name must lead back to this very object: functools.wraps copies names to a wrapper.
    module, name = getattr(analysis, "__module__", ""), getattr(analysis, "__qualname__", "")
    inside = str(module).startswith("ecglib.")
    if not inside or getattr(sys.modules.get(module), name, None) is not analysis:
        raise NotCacheable(name)
    return module, digest([module, name, sorted(params.items())])


def source_files(modules: Iterable[str]) -> list[str]:
    """The files of these modules, of the pipeline, and of all that they import from ecglib."""
    found: set[Path] = set()
    waiting = [file for module in (*_ALWAYS, *modules) for file in _files(module)]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += [other for module in _imports(file) for other in _files(module)]
    return sorted(file.relative_to(_ROOT).as_posix() for file in found)


def _files(module: str) -> list[Path]:
    top, *parts = module.split(".")
    path = _ROOT.joinpath(*parts)
    if top != "ecglib":
        return []
    if path.is_dir():
        return list(path.rglob("*.py"))
    return [file for file in [path.with_suffix(".py")] if file.is_file()]


def _imports(file: Path) -> Iterable[str]:
    package = ["ecglib", *file.relative_to(_ROOT).parts[:-1]]
    for node in _import_statements(file.read_bytes()):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
            continue
        parents = package[: len(package) + 1 - node.level] if node.level else []
        module = ".".join([*parents, *([node.module] if node.module else [])])
        for alias in node.names:
            if _files(f"{module}.{alias.name}"):
                yield f"{module}.{alias.name}"
            elif module == "ecglib":  # a name that the package only passes on
                yield getattr(getattr(ecglib, alias.name), "__module__", module)
            else:
                yield module


@cache
def _import_statements(source: bytes) -> list[ast.Import | ast.ImportFrom]:
    nodes = ast.walk(ast.parse(source))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def _read_sources(files: Iterable[str]) -> dict[str, str]:
    return {file: hashlib.sha256((_ROOT / file).read_bytes()).hexdigest() for file in files}


_AT_IMPORT = _read_sources(
    file.relative_to(_ROOT).as_posix() for file in _ROOT.rglob("*.py") if file.is_file()
)


@cache
def _library_versions() -> list[str]:
    return [version(library) for library in _LIBRARIES]


def code_version(files: list[str]) -> str:
    """A hash of these files as they are on disk now, and of the numeric libraries' versions."""
    return digest([_read_sources(files), _library_versions()])


def is_running(files: list[str], wanted: str) -> bool:
    """Whether this process runs that version. It doesn't if a file was edited after import."""
    imported = {file: _AT_IMPORT.get(file) for file in files}
    return digest([imported, _library_versions()]) == wanted == code_version(files)
