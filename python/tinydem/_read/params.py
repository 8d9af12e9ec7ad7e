"""The parameters of the command line: their table, and reading and writing them as TOML."""

import math
import os
import re
import tomllib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._values.checks import array, brief, choice, integer, number, suggest, vector
from .._values.errors import FormatError
from .._values.material import COHESIONS, LAWS, MODELS, PRECISIONS
from .text import FilePath, error, place, read_text


def _vector(name: str, value: object) -> list[float]:
    return [float(x) for x in vector(name, value)]


def _corner(name: str, value: object) -> list[float]:
    """Return a vector whose entries may be infinite."""
    if not isinstance(value, list | tuple | np.ndarray):
        return _vector(name, value)
    infinite = [isinstance(x, float) and math.isinf(x) for x in value]
    finite = _vector(name, [0 if odd else x for x, odd in zip(value, infinite, strict=True)])
    return [float(x) if odd else y for x, y, odd in zip(value, finite, infinite, strict=True)]


def _thicknesses(name: str, value: object) -> list[float]:
    values = array(name, value)
    if values.ndim > 1 or not values.size:
        raise ValueError(f"{name} is {brief(value)}, but it must be a list of one or more numbers")
    entries = value if isinstance(value, list | tuple) else values.flat
    return [number(f"{name}[{k}]", entry, minimum=0) for k, entry in enumerate(entries)]


_positive = partial(number, above=0)
_not_negative = partial(number, minimum=0)


class _Key(NamedTuple):
    default: object  # None if the key is optional
    check: Callable[[str, Any], object]
    meaning: str


_KEYS = {
    "model": _Key("paper", partial(choice, choices=MODELS), '"paper", "revised" or "corrected"'),
    "Rmin": _Key(0.002, _positive, "smallest spawned radius [length]"),
    "Rmax": _Key(0.01, _positive, "largest spawned radius [length]"),
    "Rmesh": _Key((0.002, 0.02, 0.01), _thicknesses, "half-thicknesses that OFF faces index"),
    "smin": _Key((-0.1, -0.1, 0.3), _vector, "low corner of the source box, for centres"),
    "smax": _Key((0.1, 0.1, 0.4), _vector, "high corner of the source box"),
    "sinkmin": _Key(None, _corner, "low corner of the sink box; by default there is no sink"),
    "sinkmax": _Key(None, _corner, "high corner of the sink box"),
    "rho": _Key(1e3, _positive, "density [mass/length^3]"),
    "E": _Key(1e6, _positive, "Young's modulus [pressure]"),
    "nu": _Key(0.3, partial(number, above=-1, maximum=0.5), "Poisson's ratio"),
    "en": _Key(0.5, partial(number, minimum=0, maximum=1), "normal restitution"),
    "mus": _Key(0.3, _not_negative, "sliding friction"),
    "mur": _Key(0.3, _not_negative, "rolling friction"),
    "mut": _Key(None, _not_negative, "twisting friction; by default the model's share of mus"),
    "eta": _Key(0, _not_negative, "viscosity for Stokes drag [pressure time]"),
    "v0": _Key((0, 0, -1), _vector, "velocity of spawned particles [length/time]"),
    "w0": _Key((0, 0, 0), _vector, "spin of spawned particles [1/time]"),
    "g": _Key((0, 0, -9.81), _vector, "gravity [length/time^2]"),
    "dt": _Key(None, _positive, "time step; by default Rmin sqrt(rho (1 - nu^2) / E)"),
    "Nmax": _Key(1000, integer, "spawning pauses while this many particles exist"),
    "Nspawn": _Key(100, integer, "spawn attempts per step"),
    "Nframes": _Key(100, integer, "frames after frame 0"),
    "Nsteps": _Key(500, partial(integer, minimum=1), "steps per frame"),
    "seed": _Key(5489, partial(integer, maximum=2**32 - 1), "seed of the random generator"),
    "precision": _Key("double", partial(choice, choices=PRECISIONS), 'of contacts, or "mixed"'),
    "law": _Key("hertz", partial(choice, choices=LAWS), 'or "linear", which needs a stiffness'),
    "stiffness": _Key(None, _positive, "of the linear law [force/length]"),
    "kinetic": _Key(None, _not_negative, "sliding friction while slipping; by default mus"),
    "adhesion": _Key(0, _not_negative, "work of adhesion [energy/length^2]"),
    "cohesion": _Key("jkr", partial(choice, choices=COHESIONS), 'theory of adhesion, or "dmt"'),
    "surface_tension": _Key(0, _not_negative, "of liquid bridges [force/length]"),
    "bridge_volume": _Key(None, _positive, "of one liquid bridge [length^3]"),
    "contact_angle": _Key(
        0, partial(number, minimum=0, maximum=math.pi / 2), "of the liquid [radians]"
    ),
}


class _Setting(NamedTuple):
    value: object
    origin: str = ""  # such as "run.toml, line 3"
    kind: type[ValueError] | None = None  # what to raise if the value is wrong

    def error(self, problem: Exception) -> Exception:
        return self.kind(f"{self.origin}: {problem}") if self.kind else problem


def load_params(
    source: FilePath | Mapping[str, Any] | None = None, overrides: Sequence[str] = ()
) -> dict[str, Any]:
    """Return every parameter, checked, from a TOML file or a mapping, or else its default.

    `overrides` are "KEY=VALUE" strings, which win over the source. `dt`, `mut`, `sinkmin` and
    `sinkmax` are None unless given. Vectors and `Rmesh` are lists of floats.
    """
    if source is None or isinstance(source, Mapping):
        given = {key: _Setting(value) for key, value in (source or {}).items()}
    elif isinstance(source, str | os.PathLike):
        given = _read_file(source)
    else:
        raise TypeError(f"params is {brief(source)}, but it must be a file name or a mapping")
    for override in overrides:
        key, setting = _parse_override(override)
        given.pop(key, None)  # The latest setting comes last, and is blamed for a conflict.
        given[key] = setting

    params = {key: _checked(key, entry.default) for key, entry in _KEYS.items()}
    for key, setting in given.items():
        try:
            params[key] = _checked(key, setting.value)
        except (TypeError, ValueError) as problem:
            raise setting.error(problem) from None
    for keys, conflict in _conflicts(params):
        latest = [key for key in given if key in keys][-1]
        raise given[latest].error(ValueError(conflict))
    return params


def format_params(params: Mapping[str, Any]) -> str:
    """Return the parameters as commented TOML, which `load_params` reads back exactly."""
    lines = []
    for key, value in load_params(params).items():
        setting = f"# {key} =" if value is None else f"{key} = {value!r}".replace("'", '"')
        lines.append(f"{setting:<30}  # {_KEYS[key].meaning}\n")
    return "".join(lines)


def _checked(key: str, value: object) -> Any:
    if key not in _KEYS:
        if isinstance(value, Mapping):
            raise ValueError(f"parameters have no sections; remove the heading {brief(key)}")
        raise ValueError(f"unknown parameter {brief(key)}; {suggest(key, _KEYS)}")
    if value is None and _KEYS[key].default is None:
        return None
    if isinstance(value, str) and isinstance(_KEYS[key].default, str):
        value = value.lower()
    return _KEYS[key].check(key, value)


def _conflicts(p: Mapping[str, Any]) -> Iterator[tuple[tuple[str, str], str]]:
    """Yield the pairs of keys whose values do not go together, and why."""
    for low, high in ("Rmin", "Rmax"), ("smin", "smax"), ("sinkmin", "sinkmax"), ("kinetic", "mus"):
        lo, hi = p[low], p[high]
        if low == "sinkmin" and (lo is None) != (hi is None):
            missing = high if hi is None else low
            yield (low, high), f"{missing} is missing; give both {low} and {high}, or neither"
        elif lo is not None and np.greater(lo, hi).any():
            yield (low, high), f"{low} is {lo} and {high} is {hi}, but {low} must not exceed {high}"
    if p["law"] == "linear" and p["stiffness"] is None:
        yield ("law", "stiffness"), 'law is "linear", but there is no stiffness; give one'
    if p["law"] == "linear" and p["adhesion"]:
        yield ("law", "adhesion"), f'adhesion is {p["adhesion"]}, but it needs law = "hertz"'
    if bool(p["surface_tension"]) != bool(p["bridge_volume"]):
        keys = "surface_tension", "bridge_volume"
        yield keys, "liquid bridges need both surface_tension and bridge_volume; give both"


def _read_file(path: FilePath) -> dict[str, _Setting]:
    text = read_text(path)
    lines = text.split("\n")
    try:
        values = tomllib.loads(text)
    except (ValueError, RecursionError) as problem:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(problem))
        line = int(found[2]) if found else text.rstrip().count("\n") + 1
        if str(problem).startswith("Cannot overwrite"):
            remedy = "sets a key for the second time; keep one of the two"
        else:
            remedy = 'is not TOML; write it like en = 0.5, g = [0, 0, -9.81] or model = "paper"'
        raise error(path, line, f"{brief(lines[line - 1].strip())} {remedy}") from None

    first_lines: dict[str, int] = {}
    for line, content in enumerate(lines, 1):
        if start := re.match(r"""[\s\["']*([\w-]+)""", content):
            first_lines.setdefault(start[1], line)
    return {
        key: _Setting(value, place(path, first_lines.get(key)), FormatError)
        for key, value in values.items()
    }


def _parse_override(text: str) -> tuple[str, _Setting]:
    origin = f"--set {' '.join(text.split())}"
    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise ValueError(f"{origin}: write KEY=VALUE, such as en=0.9 or g=0,0,-9.81")
    if re.search(r",0\d", value):
        raise ValueError(f"{origin}: write decimals with a point; commas separate numbers")
    words = re.split(r"\s*,\s*|\s+", value.strip("\"'[]() ").removesuffix(","))
    values = [_parse_word(word) for word in words]
    return key, _Setting(values if len(values) > 1 else values[0], origin, ValueError)


def _parse_word(word: str) -> object:
    for kind in int, float:
        try:
            return kind(word)
        except ValueError:
            continue
    return None if word.lower() == "none" else word
