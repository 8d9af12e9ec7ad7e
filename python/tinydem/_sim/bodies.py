"""The bodies of walls that grains move."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._values import checks, tensors
from .._values.body import DIRECTIONS, Body, as_tensor, free_bits, require_body, uniform
from .._values.checks import Floats
from .._values.mesh import Mesh
from .context import Context
from .survey import Survey
from .walls import WallEntry, Walls


class Plan(NamedTuple):
    """A body that has been checked, in the wall's own frame."""

    body: Body
    record: NDArray[Any]
    pivot: Floats


class Bodies:
    """Gives walls their bodies, and tells their velocities."""

    def __init__(self, context: Context, walls: Walls, survey: Survey) -> None:
        self._context, self._walls, self._survey = context, walls, survey

    def plan(self, body: object, mesh: Mesh, entry: WallEntry | None) -> Plan | None:
        """Check a body for a wall, or for a mesh that is to become one. Change nothing.

        What a wall's last body had too, such as the same `center`, stays the same part of the wall.
        """
        body = require_body(body)
        if body is None:
            return None
        engine, last = self._context.engine, entry.body if entry else None
        record, back, origin = np.zeros(1, core.BODY), np.array([1.0, 0, 0, 0]), np.zeros(3)
        if entry:
            index = self._walls.index(entry)
            back, origin = (
                tensors.conjugate(engine.pose(index)[1]),
                self._walls.placed(entry, origin),
            )
            record = engine.body(index) if last else record

        if last and last.center == body.center:
            center = record["center"][0].astype(float)
        elif body.center is None:
            center = uniform(mesh)[0]
        else:
            center = tensors.rotated(back, np.subtract(body.center, origin))
        if body.pivot is None:
            pivot = center
        elif entry and last and last.pivot == body.pivot and entry.pivot is not None:
            pivot = entry.pivot
        else:
            pivot = tensors.rotated(back, np.subtract(body.pivot, origin))
        if not (
            last and (last.inertia, last.mass, last.free) == (body.inertia, body.mass, body.free)
        ):
            record["inertia"] = tensors.packed(_inertia(body, mesh, back))

        record["mass"], record["free"], record["center"] = body.mass, free_bits(body), center
        record["force"], record["torque"] = body.force, body.torque
        record["pivot"] = center if free_bits(body) & 7 == 7 else pivot  # Then nothing holds it.
        _check_inertia(body, record[0], tensors.conjugate(back))
        return Plan(body, record, pivot)

    def set(self, entry: WallEntry, plan: Plan | None) -> None:
        """Give a wall a body, which starts with the wall's present velocity, or take it away."""
        with self._context as engine:
            index = self._walls.index(entry)
            if plan is None:
                engine.set_body(index, np.zeros(0, core.BODY), False)
            else:
                old, new = engine.body(index) if entry.body else None, plan.record
                parts = ["mass", "pivot", "center", "inertia", "free"]
                if old is not None and (old[parts] == new[parts]).all():  # Only the load changes.
                    engine.set_body(index, new, False)
                    entry.body, entry.pivot = plan.body, plan.pivot
                    return
                new["position"] = point = self._walls.placed(entry, new["pivot"][0])
                new["orientation"] = engine.pose(index)[1]
                velocity, spin = self.velocity(entry, point)
                engine.set_body(index, new, False)
                engine.launch(index, velocity.tolist(), spin.tolist())
            entry.body, entry.pivot = (plan.body, plan.pivot) if plan else (None, None)
            self._context.edits += 1

    def velocity(self, entry: WallEntry, point: Floats) -> tuple[Floats, Floats]:
        """Return the velocity of a wall at a point, and its angular velocity."""
        with self._context as engine:
            self._survey.prepare()
            index = self._walls.index(entry)
            if entry.body:
                known, (v, w) = engine.body(index)["position"][0], engine.body_velocity(index)
            else:
                known, (v, w) = engine.pose(index)[0], engine.wall_velocity(index)
        return v + np.cross(w, point - known), np.array(w)

    def launch(self, entry: WallEntry, name: str, value: object) -> None:
        """Set the "velocity" of a wall's centre, or its "angular_velocity"."""
        if entry.body is None:
            raise ValueError(
                f"{entry.name!r} has no body, so its {name} is prescribed; set wall.motion instead"
            )
        engine = self._context.engine
        with self._context.joint(f"wall.{name}", checks.brief(value)):
            center, index = self._walls.center(entry), self._walls.index(entry)
            now = np.concatenate(self.velocity(entry, center))
            new = now.copy()
            new.reshape(2, 3)[int(name != "velocity")] = checks.vector(name, value)
            for direction, a, b in zip(DIRECTIONS, now, new, strict=True):
                if direction not in entry.body.free.split() and abs(a - b) > 1e-9 * abs(new).max():
                    raise ValueError(
                        f"{name} is {checks.brief(value)}, but {entry.name!r} is not free in "
                        f"{direction}, where it must stay {a:g}; set wall.motion for that"
                    )
            arm = engine.body(index)["position"][0] - center
            engine.launch(index, (new[:3] + np.cross(new[3:], arm)).tolist(), new[3:].tolist())
            self._context.motions += 1


def _inertia(body: Body, mesh: Mesh, back: Floats) -> Floats:
    if body.inertia is not None:
        return tensors.turned(back, as_tensor(body.inertia))
    if "r" not in body.free:
        return np.zeros((3, 3))
    if (per_mass := uniform(mesh)[1]) is None:
        raise ValueError(
            f"free is {body.free!r} and inertia is None, but the mesh is not closed, so it has no "
            "inertia to go by; give the Body one"
        )
    return body.mass * per_mass


def _check_inertia(body: Body, record: Any, orientation: Floats) -> None:
    """Refuse a body that could turn in a free direction without moving any mass."""
    free = np.array([name in body.free.split() for name in DIRECTIONS])
    lever = np.cross(np.eye(3), tensors.rotated(orientation, record["center"] - record["pivot"]))
    lever = lever[:, ~free[:3]]  # A free shift of the pivot lets the centre of mass stay behind.
    inertia = tensors.turned(orientation, tensors.unpacked(record["inertia"]))
    inertia = inertia + body.mass * lever @ lever.T
    moments = np.linalg.eigvalsh(inertia[np.ix_(free[3:], free[3:])])
    if len(moments) and not moments[0] > 1e-12 * np.trace(inertia):
        raise ValueError(
            f"free is {body.free!r}, but inertia={checks.brief(body.inertia)} leaves a free "
            "rotation without any; give it a positive moment about each free axis"
        )
