"""The package's public interface as plain data, and what a change to it would break.

At a release, run this file with that release installed, and keep its output as VERSION.json.
"""

import argparse
import inspect
import json
from unittest import mock

import tinydem as td
from tinydem._cli import main

PROTOCOLS = ("__add__", "__enter__", "__exit__", "__getitem__", "__iter__", "__len__")
MADE_BY_THE_PACKAGE = ("Contacts", "Particles", "Sink", "Source", "Wall")
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")
BY_KEYWORD = ("POSITIONAL_OR_KEYWORD", "KEYWORD_ONLY")


def parameters(function):
    """Return "name KIND default" for each parameter. A required one has no default."""

    def default(value):
        if isinstance(value, td.Material):  # Its later fields are judged with its own signature.
            return "Material()" if value == td.Material() else repr(value)
        return "" if value is inspect.Parameter.empty else repr(value)

    found = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name} {default(p.default)}".strip() for p in found]


def _describe(value):
    if inspect.isroutine(value):
        return parameters(value)
    writable = value.fset if isinstance(value, property) else hasattr(value, "__set__")
    return "writable" if writable else "readable"


def names():
    """Return each public name with its parameters, its base class, or what it allows."""
    found = {"__version__": "readable"}
    for name in td.__all__:
        value = getattr(td, name)
        if inspect.ismodule(value):
            for key, member in inspect.getmembers(value, inspect.isfunction):
                if not key.startswith("_") and member.__module__.startswith(value.__name__):
                    found[f"{name}.{key}"] = parameters(member)
        elif not inspect.isclass(value):
            found[name] = parameters(value)
        elif issubclass(value, Exception):
            builtin = next(base for base in value.__mro__ if base.__module__ == "builtins")
            found[name] = builtin.__name__
        else:
            found[name] = "readable" if name in MADE_BY_THE_PACKAGE else parameters(value)
            for key in dir(value):
                if not key.startswith("_") or key in PROTOCOLS:
                    found[f"{name}.{key}"] = _describe(getattr(value, key))
            for key in getattr(value, "__dataclass_fields__", ()):
                found[f"{name}.{key}"] = "readable"
    return found


def flags():
    """Return how the command takes each flag and each argument."""
    stop = {"autospec": True, "side_effect": GeneratorExit}
    with mock.patch.object(argparse.ArgumentParser, "parse_known_intermixed_args", **stop) as parse:
        try:
            main([])
        except GeneratorExit:
            actions = parse.call_args.args[0]._actions
    arguments = [action for action in actions if not action.option_strings]
    return {
        name: f"{type(a).__name__} {a.nargs} {getattr(a.type, '__name__', 'str')}"
        + (" required" if a.required else "")
        for a in actions
        for name in a.option_strings or [f"argument {arguments.index(a) + 1}"]
    }


def breaks(old, new):
    """Return why a call or a use that was valid for the `old` description is no longer."""
    if isinstance(old, str) or not isinstance(new, list):
        return [] if new == old or (old, new) == ("readable", "writable") else [f"is now {new}"]
    old, new = ([(*text.split(" ", 2), "")[:3] for text in texts] for texts in (old, new))
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(new)}
    problems = []
    for place, (name, kind, default) in enumerate(old):
        if name not in now:
            problems.append(f"lacks {name}")
            continue
        new_place, new_kind, new_default = now.pop(name)
        if kind in BY_POSITION and (new_place != place or new_kind not in BY_POSITION):
            problems.append(f"takes {name} in another place")
        if kind in BY_KEYWORD and new_kind not in BY_KEYWORD:
            problems.append(f"takes {name} by no keyword")
        if default and new_default != default:
            problems.append(f"has another default for {name}")
    required = [
        name for name, (_, kind, default) in now.items() if not default and "VAR" not in kind
    ]
    return problems + [f"needs {name}" for name in required]


if __name__ == "__main__":
    print(json.dumps({"names": names(), "flags": flags()}, indent=1))
