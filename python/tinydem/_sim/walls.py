"""The walls of a simulation: their meshes, motions and loads."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._engine.elements import elements
from .._values import checks
from .._values.arrays import checksum
from .._values.body import Body
from .._values.checks import Floats
from .._values.columns import Columns
from .._values.maths import norm
from .._values.mesh import Mesh, face_areas
from .._values.motion import STEADY_PARTS, Motion, Trajectory, lacks_center, require_motion, spins
from .._values.tensors import conjugate, rotated
from .context import Context
from .handles import Roster
from .interactions import RIGID, Interactions


@dataclass(eq=False)
class WallEntry:
    """What a simulation remembers of a wall, beside the engine's elements and motion."""

    mesh: Mesh  # as it was added, which is the wall's own frame
    faces: checks.Integers  # of the engine's elements
    material: int
    merge_seams: bool
    name: str
    track: bool
    trajectory: Trajectory | None = None
    axis: Floats | None = None  # the point of its own frame that it last turned about
    body: Body | None = None
    pivot: Floats | None = None  # of the body, in its own frame
    whole_load: Floats | None = None  # the force and the torque of all ranks' grains, (2, 3)
    whole_faces: NDArray[Any] | None = None  # likewise the sums for `loads`

    @cached_property
    def checksum(self) -> int:
        """A number that tells it from other walls."""
        mesh, flags = self.mesh, (self.material, self.merge_seams, self.track)
        return checksum(mesh.vertices, mesh.faces, mesh.thickness, flags)

    @cached_property
    def bounds(self) -> Floats:
        """The box around the wall as it was added."""
        return self.mesh.bounds

    @cached_property
    def has_plates(self) -> bool:
        """Whether it is more than spheres and capsules."""
        return self.mesh.area > 0


class Walls(Roster[WallEntry]):
    """Owns the engine's walls."""

    NOUN = "wall"

    def __init__(self, context: Context, interactions: Interactions) -> None:
        super().__init__()
        self.context, self._interactions = context, interactions
        self.added = 0  # numbers those without a name

    def add(
        self, mesh: Mesh, material: object, merge_seams: object, name: object, track: object
    ) -> WallEntry:
        """Add a wall that stands still."""
        merge_seams, track = checks.flag("merge_seams", merge_seams), checks.flag("track", track)
        name = f"wall {self.added}" if name is None else checks.label("name", name)
        table, faces = elements(mesh)
        if not len(table):
            raise ValueError("mesh has no faces, or only ones of zero area, but a wall needs one")
        with self.context as engine:
            index = RIGID
            if material is not None:
                index = self._interactions.register(self._interactions.own_unless(material))[0]
            engine.add_wall(table, index, merge_seams, track)
            self.entries.append(WallEntry(mesh, faces, index, merge_seams, name, track))
            self.added += 1
            self.context.edits += 1
            return self.entries[-1]

    def remove(self, entry: WallEntry) -> None:
        """Remove a wall."""
        with self.context as engine:
            engine.remove_wall(self.index(entry))
            self.entries.remove(entry)
            self.context.edits += 1

    def center(self, entry: WallEntry) -> Floats:
        """Return where the pivot of a wall's body is now, or else the centre of its motion."""
        if entry.pivot is not None:
            return np.array(self.placed(entry, entry.pivot))
        with self.context as engine:
            return np.array(engine.pose(self.index(entry))[0])

    def placed(self, entry: WallEntry, points: Floats) -> Floats:
        """Return where points of a wall's own frame are now: the same array, if it never moved."""
        with self.context as engine:
            center, q = engine.pose(self.index(entry))
            pivot = engine.motion(self.index(entry))["pivot"][0]
        if q == [1, 0, 0, 0] and (pivot == center).all():
            return points
        return np.asarray(rotated(q, points - pivot) + center)

    def motion(self, entry: WallEntry) -> Motion:
        """Return a wall's motion."""
        with self.context as engine:
            record = engine.motion(self.index(entry))[0]
        return entry.trajectory or Motion(**{name: record[name] for name in STEADY_PARTS})

    def set_motion(self, entry: WallEntry, motion: Motion | None) -> None:
        """Start a motion from the present pose."""
        motion = require_motion(motion)
        with self.context as engine:
            index = self.index(entry)
            (center, q), record = engine.pose(index), engine.motion(index)
            if entry.axis is not None and lacks_center(motion):
                self._warn_of_new_axis(entry, self.placed(entry, entry.axis), motion)
            record["pivot"] += rotated(
                conjugate(q), np.subtract(motion.center, center, dtype=float)
            )
            record["start"], record["attitude"] = engine.time, q
            for name in STEADY_PARTS:
                record[name] = getattr(motion, name)
            engine.instant_walls = False
            self.install(entry, record, motion if isinstance(motion, Trajectory) else None)

    def install(self, entry: WallEntry, record: NDArray[Any], table: Trajectory | None) -> None:
        """Hand the engine a motion's record."""
        rows = list(zip(table.times, table.position, table.rotation, strict=True)) if table else []
        if rows and rows[0][0] > 0:
            rows.insert(0, (0, (0, 0, 0), (0, 0, 0)))
        self.context.engine.set_motion(self.index(entry), record, np.array(rows, core.WAYPOINT))
        entry.trajectory = table
        if (
            record["angular_velocity"].any()
            or record["center"].any()
            or (table and len(spins(table)))
        ):
            entry.axis = np.array(record["pivot"][0], float)
        self.context.motions += 1

    def _warn_of_new_axis(self, entry: WallEntry, before: Floats, motion: Motion) -> None:
        axes = spins(motion)
        if (
            norm(np.cross(axes, before)) > 1e-6 * norm(axes) * np.ptp(entry.bounds, axis=0).max()
        ).any():
            point = ", ".join(f"{x:.6g}" for x in before)
            self.context.warn_once(
                f"axis of {entry.name}",
                f"the new motion of {entry.name!r} has no center, so it turns about the origin, "
                f"and no longer about ({point}); give center=wall.center to keep the axis, or "
                "center=(0, 0, 0) if you mean the origin",
            )

    def load(self, entry: WallEntry, report: NDArray[Any]) -> Floats:
        """Return the force and the torque of this rank's grains, from a report of contacts."""
        contacts = report[report["wall"] == self.index(entry)]
        arms = self.context.engine.particles["position"][contacts["i"]] - self.center(entry)
        moments = np.cross(arms, contacts["force"]) + contacts["torque"]
        return np.array([0 - contacts["force"].sum(axis=0), 0 - moments.sum(axis=0)], float)

    def add_up(self, report: NDArray[Any]) -> None:
        """Bring together the loads of all ranks."""
        engine, post = self.context.engine, self.context.post
        loads = post.sum([self.load(entry, report) for entry in self.entries])
        for index, entry in enumerate(self.entries):
            entry.whole_load = loads[index]
            if entry.track:
                entry.whole_faces = post.sum(engine.loads(index)[0].view(float)).view(
                    core.FACE_LOAD
                )

    def _tracked(self, entry: WallEntry) -> int:
        if not entry.track:
            raise ValueError(
                f"the wall {entry.name!r} keeps no loads; add it with add_wall(…, track=True)"
            )
        return self.index(entry)

    def loads(self, entry: WallEntry) -> Columns:
        """Return the loads on each face."""
        with self.context as engine:
            sums, duration = engine.loads(self._tracked(entry))
        area = face_areas(entry.mesh)
        by_face = np.zeros(len(area), sums.dtype)
        by_face[entry.faces] = sums if entry.whole_faces is None else entry.whole_faces
        per_area = np.divide(1, area, out=np.zeros(len(area)), where=area > 0)
        per_time = 1 / duration if duration else 0
        return Columns(
            force=by_face["force"] * per_time,
            pressure=by_face["normal"] * per_time * per_area,
            shear=norm(by_face["friction"]) * per_time * per_area,
            wear=by_face["wear"] * per_area,
            area=area,
        )

    def reset_loads(self, entry: WallEntry) -> None:
        """Start the loads anew."""
        with self.context as engine:
            engine.set_loads(self._tracked(entry), np.zeros(len(entry.faces), core.FACE_LOAD), 0)
            entry.whole_faces = None
