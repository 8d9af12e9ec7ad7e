"""Named arrays with a row for each grain or face, and their flat form for tables."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .checks import suggest

# The state of a grain, in the order of the original's CSV files.
STATE = {
    "position": ("x", "y", "z"),
    "radius": ("R",),
    "velocity": ("vx", "vy", "vz"),
    "orientation": ("q0", "q1", "q2", "q3"),
    "angular_velocity": ("wx", "wy", "wz"),
}
QUANTITIES = tuple(name for names in STATE.values() for name in names)
LABELS = ("id", "mass", "material_index", "fixed", "clump")

# What the user's own columns cannot be called, since frames, tables or plots have one of that name.
BUILT_IN = frozenset(
    {*STATE, *QUANTITIES, *LABELS, "applied_force", "applied_torque", "time"}
    | {"material", "speed", "points", "v", "omega", "type"}
)


class Columns(dict[str, NDArray[Any]]):
    """A dictionary of arrays, which are its attributes too."""

    def __missing__(self, name: str) -> NDArray[Any]:
        raise KeyError(f"there is no column {name!r}; {suggest(name, self)}")

    def __getattr__(self, name: str) -> NDArray[Any]:
        try:
            return self[name]
        except KeyError as error:
            raise AttributeError(*error.args) from None


def as_table(values: NDArray[Any]) -> NDArray[Any]:
    """Return an array with two dimensions: its rows, and all else."""
    return values.reshape(len(values), math.prod(values.shape[1:]))


def flattened(
    arrays: Mapping[str, NDArray[Any]], parts: Mapping[str, tuple[str, ...]]
) -> dict[str, NDArray[Any]]:
    """Return copies with one dimension. A wide array's columns are its `parts`, or "name:0", …"""
    flat = {}
    for name, values in arrays.items():
        if values.ndim == 1:
            flat[name] = np.array(values)
            continue
        for k, column in enumerate(as_table(values).T):
            flat[parts[name][k] if name in parts else f"{name}:{k}"] = np.array(column)
    return flat


def particle_table(
    built_in: Mapping[str, NDArray[Any]], data: Mapping[str, NDArray[Any]]
) -> dict[str, NDArray[Any]]:
    """Return the flat columns of particles: the id, the state, the other labels, and the data."""
    names = [name for name in ("id", *STATE, *LABELS) if name in built_in]
    return flattened({name: built_in[name] for name in names} | dict(data), STATE)


CLUMP_COLUMNS = "id", *STATE, "mass", "inertia"  # of sim.clumps, and in frames


def clump_table(clumps: Any) -> dict[str, NDArray[Any]]:
    """Return the flat columns of clumps."""
    return flattened({name: getattr(clumps, name) for name in CLUMP_COLUMNS[:-1]}, STATE)


def as_cell(name: str) -> str:
    """Return a name as a CSV cell that stays text, also in a spreadsheet."""
    cell = "'" + name if name.lstrip()[0] in "=+-@'" else name
    return cell if cell.replace(":", "").isidentifier() else '"' + cell.replace('"', '""') + '"'


def from_cell(cell: str) -> str:
    """Return the name in a cell, whose quotes a CSV reader has removed."""
    return cell.removeprefix("'")


def locked(values: NDArray[Any]) -> NDArray[Any]:
    """Return the array, now read-only."""
    values.flags.writeable = False
    return values
