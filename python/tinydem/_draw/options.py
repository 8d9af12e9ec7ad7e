"""The arguments that `plot` and `Movie` share, and a copy of what they ask to draw."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._sim.particles import has_comm
from .._sim.simulation import Simulation
from .._sim.wall import Wall
from .._values.checks import Floats, brief, choice, suggest
from .._values.columns import LABELS, STATE, Columns, as_table, flattened
from .._values.frame import Frame, FrameWall
from .._values.mesh import Mesh
from .scene import Meaning, Scene, Walls

WALL_COLORS = ("pressure", "shear", "wear", "force")
_PARTS = {part: (name, k) for name, parts in STATE.items() for k, part in enumerate(parts)}
_UNITS = {  # as dimensions, and in SI
    **dict.fromkeys(("position", "radius"), ("L", "m")),
    **dict.fromkeys(("pressure", "shear"), ("M/(L T²)", "Pa")),
    "velocity": ("L/T", "m/s"),
    "angular_velocity": ("1/T", "rad/s"),
    "mass": ("M", "kg"),
    "wear": ("M/T²", "J/m²"),
    "force": ("M L/T²", "N"),
}


@dataclass(frozen=True)
class Options:
    """See `plot`."""

    color: Any = "speed"
    cmap: Any = None
    clim: Any = None
    label: str | None = None
    colorbar: bool = True
    title: str | None = None
    view: Any = None
    bounds: Any = None
    mask: Any = None
    marks: bool = False
    wall_color: str | None = None
    wall_clim: Any = None
    units: str | None = None

    def __post_init__(self) -> None:
        for name, text in ("label", self.label), ("title", self.title):
            if not isinstance(text, str | None):
                raise TypeError(f"{name} is {brief(text)}, but it must be a str")
        if self.wall_color is not None:
            choice("wall_color", self.wall_color, WALL_COLORS)
        if self.units is not None:
            choice("units", self.units, ("SI",))

    def unit(self, quantity: str) -> str:
        """Return the unit of a built-in quantity, or ""."""
        return _UNITS[quantity][bool(self.units)] if quantity in _UNITS else ""


def capture(sim: Simulation | Frame, options: Options) -> Scene:
    """Return a copy of what is to be drawn."""
    if not hasattr(sim, "particles"):
        raise TypeError(f"sim is {brief(sim)}, but it must be a Simulation or one of read_frames")
    if isinstance(sim, Simulation) and has_comm(sim.particles):
        raise TypeError(
            "a simulation with a comm cannot be drawn; draw what sim.gather() returns on rank 0, "
            "or the frames of read_frames"
        )
    p, mask = sim.particles, options.mask(sim) if callable(options.mask) else options.mask
    values, meaning = _values(sim, options)
    drawn = np.isfinite(p.position).all(axis=1) & np.isfinite(p.radius)
    if mask is not None:
        drawn &= _per_particle("mask", mask, len(p), "b", "one bool")
    position, radius, values = (a[drawn].astype(float) for a in (p.position, p.radius, values))
    orientation = p.orientation[drawn].astype(float) if options.marks else None
    walls, gravity = _walls(sim, options.wall_color), np.array(sim.gravity, float)
    return Scene(position, radius, values, orientation, walls, gravity, meaning)


def _size(values: NDArray[Any]) -> NDArray[Any]:
    """Return numbers as they are, and of vectors their lengths."""
    return values if values.ndim == 1 else np.hypot.reduce(abs(as_table(values) * 1.0), axis=1)


def _walls(sim: Simulation | Frame, load: str | None) -> Walls:
    walls: Sequence[Wall | FrameWall] = sim.walls
    if load and not any(wall.track for wall in walls):
        raise ValueError(f"wall_color is {load!r}, but no wall has loads; add one with track=True")
    if len(sim.periodic) == 3 or any(sim.strain.values()):
        walls = [*walls, FrameWall("cell", _outline(sim), Columns())]
    meshes = [wall.mesh for wall in walls]
    starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
    faces = [np.where(m.faces < 0, -1, m.faces + at) for m, at in zip(meshes, starts, strict=False)]
    values: list[Floats] = [
        _size(wall.loads[load]) if load and wall.track else np.full(len(own), np.nan)
        for wall, own in zip(walls, faces, strict=True)
    ]
    return Walls(
        np.vstack([np.empty((0, 3))] + [mesh.vertices for mesh in meshes]),
        np.vstack([np.empty((0, 4), np.int64), *faces]),
        np.concatenate([np.empty(0)] + [mesh.thickness for mesh in meshes]),
        np.concatenate([np.empty(0), *values]),
    )


def _outline(sim: Simulation | Frame) -> Mesh:
    """Return the edges of the periodic cell. Along an open axis it has no extent."""
    middle = sim.particles.position.mean(axis=0) if len(sim.particles) else np.zeros(3)
    sides = [sim.periodic.get(axis, (x, x)) for axis, x in zip("xyz", middle, strict=True)]
    edges = [[a, a | b] for a in range(8) for b in (1, 2, 4) if not a & b]
    return Mesh(list(itertools.product(*sides)), edges)


def _values(sim: Simulation | Frame, options: Options) -> tuple[NDArray[Any], Meaning]:
    """Return a value for each particle, and what they mean."""
    p, color = sim.particles, options.color(sim) if callable(options.color) else options.color
    if color is None:
        return np.zeros(len(p)), Meaning("real")
    if not isinstance(color, str):
        values, quantity = _per_particle("color", color, len(p), "biuf", "one number"), ""
    elif color == "speed":
        return _size(p.velocity), Meaning("speed", color, options.unit("velocity"))
    elif color in ("material", "material_index"):
        given = sim.material_names if isinstance(sim, Frame) else [m.name for m in sim.materials]
        names = tuple(name or str(k) for k, name in enumerate(given)) if any(given) else ()
        return p.material_index, Meaning("category", "material", "", names)
    elif color in _PARTS:
        name, k = _PARTS[color]
        values, quantity = as_table(getattr(p, name))[:, k], name
    elif color in STATE or color in LABELS:
        values, quantity = _size(getattr(p, color)), color
    elif color in (own := flattened(p.data, {}) | dict(p.data)):
        values, quantity = _size(own[color]), ""
    else:
        known = dict.fromkeys(["speed", "material", *STATE, *_PARTS, *LABELS, *own])
        raise ValueError(f"color is {brief(color)}; {suggest(color, known)}")
    kind = {"b": "category", "f": "real"}.get(values.dtype.kind, "whole")
    return values, Meaning(kind, color if isinstance(color, str) else "", options.unit(quantity))


def _per_particle(name: str, value: object, count: int, kinds: str, entry: str) -> NDArray[Any]:
    rule = f"but it must have {entry} for each of the {count} particles"
    try:
        values = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is {brief(value)}, {rule}") from None
    if values.size and values.dtype.kind not in kinds:
        raise TypeError(f"{name} is {brief(value)}, {rule}")
    if values.shape != (count,):
        raise ValueError(f"{name} has shape {values.shape}, {rule}")
    return values if count else values.astype(bool)
