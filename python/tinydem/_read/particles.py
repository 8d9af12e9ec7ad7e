"""Reads particles from a table, as programs and spreadsheets write it."""

import re
import warnings
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import TypedDict

import numpy as np

from .._values.checks import Floats, brief, number
from .._values.columns import STATE
from .._values.twins import find_twins
from . import lammps
from .columns import by_name
from .header import Table, find_table
from .lines import Lines
from .rows import Rows
from .text import FilePath, blocks, error, place


class ParticleArrays(TypedDict):
    """Arguments of `Simulation.add_particles`."""

    position: Floats
    radius: Floats
    velocity: Floats
    angular_velocity: Floats
    orientation: Floats


def read_particles(
    path: FilePath, columns: str | Sequence[str] | None = None, radius: float | None = None
) -> ParticleArrays:
    """Read a table of particles, for `sim.add_particles(**read_particles(path))`.

    Columns are matched by name: x, y, z and R, and optionally vx, vy, vz, q0 to q3 and wx, wy,
    wz. Fourteen columns under no header, or under an unknown one, are taken in that order. The
    dump and data files of LAMMPS and LIGGGHTS are read too, and of a dump the last frame.

    Args:
        path: The file.
        columns: The names of the columns, such as "x y z r", in place of a header. "-" skips one.
        radius: One radius for all, in place of a column [L].

    Returns:
        `position` (n, 3) [L], `radius` (n,) [L], `velocity` (n, 3) [L/T], `angular_velocity`
        (n, 3) [1/T] and `orientation` (n, 4), with the scalar first.

    Raises:
        FormatError: The file is missing, damaged or ambiguous.
    """
    return read_spheres(path, columns, radius, apart=True)


def read_spheres(
    path: FilePath, columns: object, radius: float | None, *, apart: bool
) -> ParticleArrays:
    """Do the work of `read_particles`. Unless they must be `apart`, two may share a centre."""
    radius = None if radius is None else number("radius", radius, above=0)
    names, radii = _names(columns, radius is None), radius is None
    text = blocks(path)
    start = next(text, "")
    text, count = chain([start], text), None
    more: list[tuple[Table, Lines]] = []
    if names and (lammps.is_dump(start) or lammps.is_data(start)):
        raise error(path, None, "is a file of LAMMPS, whose columns are known; leave out columns")
    if lammps.is_dump(start):
        table, lines, count = lammps.last_frame(path, text, radii)
    elif lammps.is_data(start):
        ((table, lines), *more), count = lammps.data_tables(path, text, radii)
    elif re.match(r"\s*(<\?xml|<VTKFile|# vtk DataFile)", start):
        remedy = "save it from ParaView as CSV, or open a folder of tinydem's with read_frames"
        raise error(path, None, f"is a VTK or XML file, not a table; {remedy}")
    else:
        lines = Lines(text)
        table = find_table(path, lines, names, radii)

    rows, state = _read(path, table, lines, with_ids=bool(more))
    if count is not None and count != rows.count:
        raise error(path, None, f"announces {count} atoms, but has {rows.count}; is it cut short?")
    for velocities in more:
        state |= _match_velocities(path, rows, *velocities)
    size = np.full(rows.count, radius) if radius else state["radius"].ravel()
    size /= 2 if table.columns.diameters else 1
    _check_particles(path, size, state.get("orientation"), rows)
    if apart and (twins := find_twins(state["position"])):
        first, second = map(rows.line_of, twins)
        message = f"has the same centre as line {first}; move or remove one of the two"
        raise error(path, second, message)
    for note in table.columns.notes + rows.notes:
        warnings.warn(f"{place(path)}: {note}", stacklevel=3)
    if "orientation" not in state:
        state["orientation"] = np.zeros((rows.count, 4))
        state["orientation"][:, 0] = 1
    return {
        "position": state["position"],
        "radius": size,
        "velocity": state.get("velocity", np.zeros((rows.count, 3))),
        "angular_velocity": state.get("angular_velocity", np.zeros((rows.count, 3))),
        "orientation": state["orientation"],
    }


def _names(columns: object, radii: bool) -> list[str] | None:
    """Return the names that a user has given."""
    if columns is None:
        return None
    names = re.split(r"[\s,;]+", columns.strip()) if isinstance(columns, str) else columns
    if not isinstance(names, Iterable) or not all(isinstance(name, str) for name in names):
        raise TypeError(f'columns is {brief(columns)}, but it must be names, such as "x y z r"')
    try:
        by_name(list(names), radii=radii)
    except ValueError as problem:
        raise ValueError(f"columns is {brief(columns)}, so {problem}") from None
    return list(names)


def _read(
    path: FilePath, table: Table, lines: Lines, with_ids: bool
) -> tuple[Rows, dict[str, Floats]]:
    """Return the rows, and each part of the state that they have any column of."""
    where = table.columns.where
    groups = {name: [where[q] for q in parts if q in where] for name, parts in STATE.items()}
    groups = {name: group for name, group in groups.items() if group}
    rows = Rows(path, table, lines, groups | ({"id": [0]} if with_ids else {}))
    state = {name: rows[name] for name in groups}
    for name, values in state.items():
        if values.shape[1] < len(STATE[name]):
            state[name] = np.zeros((rows.count, len(STATE[name])))
            state[name][:, [q in where for q in STATE[name]]] = values
    return rows, state


def _match_velocities(path: FilePath, atoms: Rows, table: Table, lines: Lines) -> dict[str, Floats]:
    """Return the velocities of a data file in the order of its atoms."""
    rows, state = _read(path, table, lines, with_ids=True)
    wanted, ids = atoms["id"].ravel(), rows["id"].ravel()
    if not np.array_equal(np.sort(wanted), np.unique(ids)) or len(ids) != len(wanted):
        raise error(
            path, None, "the ids under Velocities are not those under Atoms; write it again"
        )
    order = np.argsort(ids)[np.searchsorted(np.sort(ids), wanted)]
    return {name: values[order] for name, values in state.items()}


def _check_particles(
    path: FilePath, radius: Floats, orientation: Floats | None, rows: Rows
) -> None:
    if (wrong := radius <= 0).any():
        row = int(wrong.argmax())
        raise error(path, rows.line_of(row), f"R is {radius[row]:g}, but a radius must be positive")
    if orientation is not None and (zero := ~orientation.any(axis=1)).any():
        message = "q0 to q3 are all 0, which is no orientation; 1, 0, 0, 0 is an unturned particle"
        raise error(path, rows.line_of(int(zero.argmax())), message)
