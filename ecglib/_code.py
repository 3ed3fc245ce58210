"""Which code a call would run: every function, class and constant that it can reach.

They are read from memory, not from files. The two differ after a notebook cell sets a constant,
and after a file is edited but not reloaded.
"""

import copyreg
import dis
import hashlib
import os
import sys
import uuid
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from importlib.metadata import version
from importlib.util import find_spec
from inspect import getattr_static, isclass, iscode, isfunction, ismodule
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

_LIBRARIES = ("numpy", "scipy", "pandas", "pywavelets", "wfdb", "scikit-learn", "hmmlearn")
_LIBRARY_FOLDERS = ("site-packages", "dist-packages", os.path.dirname(os.__file__) + os.sep)
# A cached function may itself use the cache. The state of these modules has no effect on a result.
_NOT_READ = ("ecglib.datasets._compute", __name__)


@dataclass(frozen=True)
class Code:
    """`version` is a hash of it all. `parts` has one for each module and name that it uses."""

    version: str
    parts: dict[tuple[str, str], str]
    libraries: list[str]

    def difference(self) -> str:
        """The first name that means something else in this process, or "" if there is none."""
        if self.libraries != _library_versions():
            return "numeric libraries"
        hasher = _Hasher([])
        for (module, name), expected in self.parts.items():
            try:
                value = getattr(import_module(module), name)
            except Exception:  # importing a module that was edited can raise anything
                return f"{module}.{name}"
            if hasher.hash(value) != expected:
                return f"{module}.{name}"
        return ""


def code_of(*objects: object) -> Code:
    """The code that these functions and objects can reach, as it is in this process now."""
    definitions: list[Any] = []
    # A worker imports a module for itself, but is sent a copy of `objects` and a notebook's names.
    imported, sent = _Hasher(definitions), _Hasher(definitions)
    sent.hash(objects)
    found = {sent.hash(definition) for definition in definitions}
    parts = {}
    for definition in definitions:  # the list grows, as hashing finds more
        for namespace, name in _names_used(definition):
            if name not in namespace:  # a built-in name, such as len
                continue
            module = namespace.get("__name__", "")
            if module != "__main__" and module in sys.modules:
                hashed = parts[module, name] = imported.hash(namespace[name])
            else:
                hashed = sent.hash(namespace[name])
            found.add(f"{module}.{name}: {hashed}")
    libraries = _library_versions()
    return Code(_sha([sorted(found), libraries]), parts, libraries)


def is_importable(value: object) -> bool:
    """Whether its name leads to this very object. A wrapper or a replaced function's does not."""
    module = sys.modules.get(getattr(value, "__module__", ""))
    return getattr(module, getattr(value, "__qualname__", ""), None) is value


@cache
def is_editable(module: str | None) -> bool:
    """Whether a module is ecglib's or the user's, rather than Python's or a library's."""
    package = str(module).partition(".")[0]
    if package in ("ecglib", "__main__"):
        return module not in _NOT_READ
    # The file decides, not the name: the user's wave.py has the name of one of Python's modules.
    file = getattr_static(sys.modules.get(str(module)), "__file__", None)
    place = str(file or _place_of(package))
    if any(folder in place for folder in _LIBRARY_FOLDERS):
        return False
    return place.endswith(".py") or package not in sys.stdlib_module_names


def _place_of(package: str) -> object:
    """The file or the folders that it would be imported from, if any."""
    with suppress(ImportError, ValueError):
        if spec := find_spec(package):
            return spec.origin or spec.submodule_search_locations
    return None


def forget_memoised() -> None:
    """Empty ecglib's `functools.cache`s, which may have been filled under other constants."""
    for name, module in list(sys.modules.items()):
        if name.startswith("ecglib.") and name != __name__:
            for value in list(vars(module).values()):
                if hasattr(type(value), "cache_clear"):
                    value.cache_clear()


class _Hasher:
    """Hashes any value alike in every process. Editable code in it is added to `definitions`."""

    def __init__(self, definitions: list[Any]) -> None:
        self.definitions = definitions
        self._seen: dict[int, tuple[object, str]] = {}  # holds each object, so no id is reused

    def hash(self, value: object) -> str:
        if value is None or type(value) in (bool, int, float, str, bytes):
            return repr(value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, "a reference to itself"
            try:
                hashed = _sha([type(value).__name__, *map(self.hash, self._contents(value))])
            except Exception:  # what can't be read, such as an open file, never counts as the same
                hashed = uuid.uuid4().hex
            self._seen[id(value)] = value, hashed
        return self._seen[id(value)][1]

    def _contents(self, value: Any) -> list[Any]:
        if type(value) in (list, tuple):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return [*value.keys(), *value.values()]
        if isinstance(value, set | frozenset):
            return sorted(map(self.hash, value))
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if iscode(value):
            return [_hash_bytecode(value)]
        if ismodule(value):
            if is_editable(value.__name__):
                self.definitions.append(value)
            return [value.__name__]
        named = isclass(value) or (callable(value) and is_importable(value))
        if named and not is_editable(value.__module__):
            return [value.__module__, value.__qualname__]
        if isclass(value):
            self.definitions.append(value)
            return [value.__qualname__, value.__bases__, _members(value)]
        if isfunction(value):
            if is_editable(value.__globals__.get("__name__")):
                self.definitions.append(value)
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, closure, vars(value)]
        return _state(value)


def _state(value: Any) -> list[Any]:
    """The function inside a decorator, or else what pickle would save of an object."""
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    if isinstance(value, staticmethod | classmethod) or hasattr(type(value), "cache_clear"):
        return [value.__wrapped__]
    reducer = copyreg.dispatch_table.get(type(value))
    saved = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(saved, str):  # pickle would save only its name, as with a built-in function
        return [saved, getattr(value, "__wrapped__", None)]
    return [list(part) if isinstance(part, Iterator) else part for part in saved]


def _members(owner: type | ModuleType) -> dict[str, Any]:
    """Its attributes, less Python's own records, some of which change as a program runs."""
    return {
        name: value
        for name, value in vars(owner).items()
        if callable(value) or not name.startswith(("__", "_abc_"))
    }


def _names_used(definition: Any) -> Iterator[tuple[dict[str, Any], str]]:
    """The module-level names that a definition depends on, each with the namespace it is in."""
    if ismodule(definition):
        for name, value in _members(definition).items():
            # A package gains a submodule whenever anything imports it.
            if not (ismodule(value) and value.__name__ == f"{definition.__name__}.{name}"):
                yield vars(definition), name
        return
    home, name = sys.modules.get(definition.__module__), definition.__qualname__
    if home and "<locals>" not in name:  # a worker looks it up by this name
        yield vars(home), name.partition(".")[0]
    if isfunction(definition):
        for operation, name in _references(definition.__code__):
            if operation in ("LOAD_GLOBAL", "LOAD_NAME"):
                yield definition.__globals__, name
        for module in _modules_used(definition):
            yield from _names_used(module)


def _modules_used(function: FunctionType) -> list[ModuleType]:
    """The editable modules that a function imports in its body, or reaches as in ``a.b.c()``."""
    references, namespace = _references(function.__code__), function.__globals__
    values = []
    for operation, target in references:
        if operation == "LOAD_GLOBAL":
            values.append(namespace.get(target))
        elif operation == "IMPORT_NAME":
            level, names, module = target
            if level or is_editable(module):
                with suppress(Exception):  # the function will raise it again when it runs
                    values.append(__import__(module, namespace, None, names, level))
    modules = [value for value in values if ismodule(value) and is_editable(value.__name__)]
    for package in modules:  # the list grows, so that submodules are searched too
        inside = dict.fromkeys(f"{package.__name__}.{name}" for _, name in references)
        modules += [sys.modules[name] for name in inside if name in sys.modules]
    return modules


@cache
def _references(code: CodeType) -> list[tuple[str, Any]]:
    """Each step of the bytecode that uses a name, with those of the functions defined inside."""
    found: list[tuple[str, Any]] = []
    constants = []
    for step in dis.get_instructions(code):
        if step.opname == "LOAD_CONST":
            constants.append(step.argval)
        elif step.opname == "IMPORT_NAME":  # its level and its names have just been loaded
            found.append((step.opname, (*constants[-2:], step.argval)))
        elif step.opcode in dis.hasname:
            found.append((step.opname, step.argval))
    for inner in filter(iscode, code.co_consts):
        found += _references(inner)
    return list(dict.fromkeys(found))


@cache
def _hash_bytecode(code: CodeType) -> str:
    """It leaves out the file and the line numbers, so that a new comment changes nothing."""
    arguments = code.co_argcount, code.co_kwonlyargcount, code.co_varnames
    body = code.co_code, code.co_exceptiontable, code.co_consts, code.co_names, code.co_freevars
    return _Hasher([]).hash([arguments, body])


@cache
def _library_versions() -> list[str]:
    return [version(library) for library in _LIBRARIES]


def _sha(texts: list[Any]) -> str:
    return hashlib.sha256(repr(texts).encode()).hexdigest()[:32]
