"""A wall, as users see it."""

import numpy as np
from numpy.typing import ArrayLike

from .._values.body import Body
from .._values.checks import Floats
from .._values.columns import Columns, locked
from .._values.mesh import Mesh, mesh_of_elements
from .._values.motion import Motion
from .bodies import Bodies
from .handles import Handle
from .survey import Survey
from .walls import WallEntry, Walls


class Wall(Handle):
    """A wall of a simulation, from `sim.add_wall` or `sim.walls`."""

    __slots__ = ("_bodies", "_survey")
    _part: Walls
    _entry: WallEntry

    def __init__(
        self, survey: Survey, bodies: Bodies, sim: object, part: Walls, entry: WallEntry
    ) -> None:
        super().__init__(sim, part, entry)
        self._survey, self._bodies = survey, bodies

    @property
    def name(self) -> str:
        """Its name in frames. By default "wall 0", "wall 1" and so on, in order of adding."""
        return self._entry.name

    @property
    def track(self) -> bool:
        """Whether it keeps `loads`."""
        return self._entry.track

    @property
    def center(self) -> Floats:
        """Where the pivot of its `body` is now, or else the centre of its `motion`, (3,) [L]."""
        return self._part.center(self._entry)

    @property
    def mesh(self) -> Mesh:
        """The wall's mesh as it is now placed."""
        mesh = self._entry.mesh
        vertices = self._part.placed(self._entry, mesh.vertices)
        return (
            mesh
            if vertices is mesh.vertices
            else mesh_of_elements(vertices, mesh.faces, mesh.thickness)
        )

    @property
    def motion(self) -> Motion:
        """How the wall moves. A new motion starts from the present pose; None stops the wall."""
        return self._part.motion(self._entry)

    @motion.setter
    def motion(self, motion: Motion | None) -> None:
        with self._part.context.joint("wall.motion"):
            self._part.set_motion(self._entry, motion)

    @property
    def body(self) -> Body | None:
        """What lets grains move it, or None. A new one starts with the wall's present velocity."""
        return self._entry.body

    @body.setter
    def body(self, body: Body | None) -> None:
        with self._part.context.joint("wall.body"):
            self._bodies.set(self._entry, self._bodies.plan(body, self._entry.mesh, self._entry))

    @property
    def velocity(self) -> Floats:
        """The velocity of its `center`, (3,) [L/T]. It can be set in a body's free directions."""
        return locked(self._bodies.velocity(self._entry, self.center)[0])

    @velocity.setter
    def velocity(self, value: ArrayLike) -> None:
        self._bodies.launch(self._entry, "velocity", value)

    @property
    def angular_velocity(self) -> Floats:
        """Its angular velocity, (3,) [1/T]. It can be set in a body's free directions."""
        return locked(self._bodies.velocity(self._entry, self.center)[1])

    @angular_velocity.setter
    def angular_velocity(self, value: ArrayLike) -> None:
        self._bodies.launch(self._entry, "angular_velocity", value)

    @property
    def orientation(self) -> Floats:
        """How it has turned since it was added: a unit quaternion with the scalar first, (4,)."""
        with self._part.context as engine:
            return locked(np.array(engine.pose(self._part.index(self._entry))[1]))

    def _load(self) -> Floats:
        with self._part.context:
            self._part.index(self._entry)
            if self._entry.whole_load is not None:
                return self._entry.whole_load.copy()
            return self._part.load(self._entry, self._survey.report(walls_only=True))

    @property
    def force(self) -> Floats:
        """The force of the grains on the wall at this moment, (3,) [M L/T²]."""
        return np.asarray(self._load()[0])

    @property
    def torque(self) -> Floats:
        """The torque of the grains on the wall about its `center`, (3,) [M L²/T²]."""
        return np.asarray(self._load()[1])

    @property
    def loads(self) -> Columns:
        """Arrays with a row for each of `mesh.faces`, since the wall was added or `reset_loads`.

        They are the mean `force` (m, 3) [M L/T²], the mean normal and friction force per area as
        `pressure` and `shear` [M/(L T²)], the sum of normal force × slip per area as `wear`
        [M/T²], and the `area` [L²]. The wall must have been added with `track=True`.
        """
        return self._part.loads(self._entry)

    def reset_loads(self) -> None:
        """Start the means and the wear of `loads` anew."""
        self._part.reset_loads(self._entry)

    def __repr__(self) -> str:
        state = self.motion if self._entry in self._part.entries else "removed"
        return f"<Wall: {len(self._entry.mesh.faces)} faces, {state}>"
