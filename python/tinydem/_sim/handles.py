"""Handles on the walls, sources and sinks of a simulation."""

from __future__ import annotations

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import core
from .._handles import _restore
from .._values import checks
from .._values.mesh import Mesh
from .._values.motion import Motion, require_motion

if TYPE_CHECKING:
    from .simulation import Simulation


def elements(mesh: Mesh) -> NDArray[Any]:
    """Return the engine's elements for a mesh, without the faces of zero area."""
    table = np.zeros(len(mesh.faces), core.ELEMENT)
    corner = mesh.vertices[np.where(mesh.faces < 0, mesh.faces[:, :1], mesh.faces)]
    table["corner"], table["thickness"] = corner, mesh.thickness
    table["corners"] = (mesh.faces >= 0).sum(axis=1)
    last = np.where(mesh.faces[:, 3:] < 0, corner[:, 2], corner[:, 3])
    u, v = corner[:, 1] - corner[:, 0], last - corner[:, 0]
    area = np.linalg.norm(cross := np.cross(u, v), axis=1, keepdims=True)  # of a parallelogram
    flat = area[:, 0] <= 1e-12 * (u * u + v * v).sum(axis=1)
    area[flat] = 1
    table["normal"] = normal = cross / area
    table["s"], table["t"] = np.cross(v, normal) / area, np.cross(normal, u) / area
    return np.asarray(table[~flat | (table["corners"] < 3)])


def _rotated(q: ArrayLike, points: checks.Floats) -> checks.Floats:
    scalar, axis = np.split(np.asarray(q), [1])
    return np.asarray(points + 2 * np.cross(axis, np.cross(axis, points) + scalar * points))


@dataclass(eq=False)
class WallEntry:
    """What a simulation remembers of a wall, beside the engine's elements and motion."""

    mesh: Mesh  # as it was added, which is the wall's own frame
    material: int
    merge_seams: bool

    @cached_property
    def bounds(self) -> checks.Floats | None:
        """The box around the wall as it was added, or None if it has only spheres and capsules."""
        return self.mesh.bounds if self.mesh.area else None


class _Handle:
    """Refers to one entry of a simulation. A simulation never owns its handles."""

    __slots__ = ("__weakref__", "_key", "_sim")

    def __init__(self, sim: Simulation, key: Any) -> None:
        self._sim, self._key = sim, key

    @property
    def _index(self) -> int:
        return int(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        return _restore, (self._sim, f"{type(self).__name__.lower()}s", self._index)


class Wall(_Handle):
    """A wall of a simulation, from `sim.add_wall` or `sim.walls`."""

    __slots__ = ()

    @property
    def _index(self) -> int:
        if self._key not in self._sim._walls:
            raise ValueError("this wall has been removed; sim.walls has the present ones")
        return self._sim._walls.index(self._key)

    @property
    def center(self) -> checks.Floats:
        """Where the centre of the wall's motion is now, (3,) [L]."""
        with self._sim._access as engine:
            return np.array(engine.pose(self._index)[0])

    @property
    def mesh(self) -> Mesh:
        """The wall's mesh as it is now placed."""
        mesh: Mesh = self._key.mesh
        with self._sim._access as engine:
            center, q = engine.pose(self._index)
            pivot = engine.motion(self._index)["pivot"][0]
        if q == [1, 0, 0, 0] and (pivot == center).all():
            return mesh
        return Mesh(_rotated(q, mesh.vertices - pivot) + center, mesh.faces, mesh.thickness)

    @property
    def motion(self) -> Motion:
        """How the wall moves. A new motion starts from the present pose; None stops the wall."""
        with self._sim._access as engine:
            record = engine.motion(self._index)[0]
        return Motion(**{field.name: record[field.name] for field in fields(Motion)})

    @motion.setter
    def motion(self, motion: Motion | None) -> None:
        motion = require_motion(motion)
        with self._sim._access as engine:
            center, q = engine.pose(self._index)
            record = engine.motion(self._index)
            inverse = np.multiply(q, (1, -1, -1, -1))
            record["pivot"] += _rotated(inverse, np.subtract(motion.center, center, dtype=float))
            record["start"], record["attitude"] = engine.time, q
            for name, value in vars(motion).items():
                record[name] = value
            engine.instant_walls = False
            self._set_motion(record)

    def _set_motion(self, record: NDArray[Any]) -> None:
        with self._sim._access as engine:
            engine.set_motion(self._index, record)

    def _contacts(self) -> NDArray[Any]:
        report = self._sim._report(walls_only=True)
        return np.asarray(report[report["wall"] == self._index])

    @property
    def force(self) -> checks.Floats:
        """The force of the grains on the wall at this moment, (3,) [M L/T²]."""
        return np.asarray(0 - self._contacts()["force"].sum(axis=0), float)

    @property
    def torque(self) -> checks.Floats:
        """The torque of the grains on the wall about its `center`, (3,) [M L²/T²]."""
        contacts = self._contacts()
        arms = self._sim.particles.position[contacts["i"]] - self.center
        moments = np.cross(arms, contacts["force"]) + contacts["torque"]
        return np.asarray(0 - moments.sum(axis=0), float)

    def __repr__(self) -> str:
        state = self.motion if self._key in self._sim._walls else "removed"
        return f"<Wall: {len(self._key.mesh.faces)} faces, {state}>"


class Source(_Handle):
    """A box that makes particles, from `sim.add_source` or `sim.sources`."""

    __slots__ = ()

    @property
    def spawned(self) -> int:
        """How many particles it has made."""
        with self._sim._access as engine:
            return int(engine.sources["spawned"][self._index])

    def __repr__(self) -> str:
        return f"<Source {self._index}: {self.spawned} spawned>"


class Sink(_Handle):
    """A box that removes particles, from `sim.add_sink` or `sim.sinks`."""

    __slots__ = ()

    @property
    def count(self) -> int:
        """How many particles it has removed."""
        with self._sim._access as engine:
            return int(engine.sinks["count"][self._index])

    @property
    def mass(self) -> float:
        """The mass that it has removed [M]."""
        with self._sim._access as engine:
            return float(engine.sinks["mass"][self._index])

    def __repr__(self) -> str:
        return f"<Sink {self._index}: {self.count} removed, mass {self.mass:g}>"
