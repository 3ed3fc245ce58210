"""Print, as JSON, all that the ecglib on the path promises: names, arguments and flags."""

import argparse
import contextlib
import dataclasses
import importlib
import inspect
import json
import pkgutil
import runpy
from unittest import mock

import ecglib


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, default(p.default)] for p in found if not p.name.startswith("_")]


def default(value):
    return None if value is inspect.Parameter.empty else getattr(value, "__name__", repr(value))


def names():
    found = {}
    modules = [m.name for m in pkgutil.walk_packages(ecglib.__path__, "ecglib.")]
    for module in ["ecglib", *(name for name in modules if "._" not in name)]:
        loaded = importlib.import_module(module)
        for name in getattr(loaded, "__all__", []):
            value, path = getattr(loaded, name), f"{module}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value):
                found |= members(value, path)
    return found


def members(cls, path):
    own = dict(inspect.getmembers(cls))
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return {
        f"{path}.{name}": parameters(own[name]) if inspect.isfunction(own.get(name)) else None
        for name in [*own, *fields]
        if not name.startswith("_") or (name.endswith("__") and inspect.isfunction(own[name]))
    }


def flags():
    """The arguments of the command and its subcommands, from `python -m ecglib`'s parser."""
    stop = mock.patch.object(
        argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit
    )
    with stop as parse, contextlib.suppress(SystemExit):
        runpy.run_module("ecglib", run_name="__main__")
    top = parse.call_args[0][0]
    commands = next(action.choices for action in top._actions if action.choices)
    return {
        command: {
            " ".join(action.option_strings) or action.dest: [action.nargs, action.required]
            for action in parser._actions
        }
        for command, parser in {"": top, **commands}.items()
    }


if __name__ == "__main__":
    print(json.dumps({"source": ecglib.__file__, "names": names(), "flags": flags()}))
