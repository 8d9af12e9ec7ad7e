"""The simulation: a front that documents what users can do, and hands the work to its parts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.mpi import post_for
from .._engine.post import Post
from .._values import checks
from .._values.body import Body
from .._values.clump import Clump
from .._values.files import Pathlike
from .._values.material import Cohesion, Law, Liquid, Material, Model, Precision
from .._values.mesh import Mesh, require_mesh
from .._values.motion import Motion, require_motion
from .._values.sizes import Sizes
from . import archive, scenario
from .capture import State, capture
from .contacts import Contacts, from_report
from .context import Settings
from .parts import Parts
from .properties import Properties
from .restore import check_version, restore
from .shares import pieces, restore_on
from .sinks import Sink
from .sources import Quotas, Source
from .wall import Wall


class Simulation(Properties):
    """Spheres, walls, sources and sinks, in any consistent units of mass M, length L and time T.

    Args:
        material: What particles are made of unless they are given another material.
        gravity: Acceleration [L/T²].
        viscosity: Dynamic viscosity of a fluid at rest, for Stokes drag [M/(L T)].
        dt: Time step [T]. None follows the smallest, stiffest grain; see `dt`.
        model: "paper", "revised" or "corrected". The last is the one for new work.
        periodic: The periodic axes and their bounds [L], such as {"x": (0, 0.1)}. Walls are not
            repeated, so they should reach across the period.
        threads: The most threads to use. None takes OMP_NUM_THREADS, or else all usable cores.
        seed: Seed of the generator that sources draw from, 32 bits.
        precision: "mixed" works out contacts in single precision. The state stays double.
        law: "hertz", or "linear" for a spring and dashpot with the materials' `stiffness`.
        cohesion: "jkr" or "dmt": the theory for materials with an `adhesion`.
        liquid: Forms a bridge at every contact, unless `set_interaction` says otherwise.
        comm: An mpi4py communicator, whose ranks share the run. Each runs the same script.
    """

    __slots__ = ()  # Slots make `sim.gravty = 0` an error.

    def __init__(
        self,
        material: Material = Material(),  # noqa: B008 (it is immutable)
        *,
        gravity: ArrayLike = (0, 0, -9.81),
        viscosity: float = 0,
        dt: float | None = None,
        model: Model = "paper",
        periodic: Mapping[str, Sequence[float]] | None = None,
        threads: int | None = None,
        seed: int = 5489,
        precision: Precision = "double",
        law: Law = "hertz",
        cohesion: Cohesion = "jkr",
        liquid: Liquid | None = None,
        comm: Any = None,
    ) -> None:
        choices = {"model": model, "precision": precision, "law": law, "cohesion": cohesion}
        settings = Settings.checked(viscosity=viscosity, periodic=periodic, **choices)
        self._parts = Parts(settings, material, liquid, seed, post_for(comm))
        self.gravity, self.dt, self.threads = gravity, dt, threads

    @classmethod
    def from_params(
        cls,
        params: Pathlike | Mapping[str, Any] | None = None,
        mesh: Pathlike | Mesh | None = None,
        particles: Pathlike | Mapping[str, Any] | None = None,
        *,
        merge_seams: bool | None = None,
        comm: Any = None,
    ) -> Self:
        """Build what the command line builds.

        Args:
            params: A TOML file, or a mapping with its keys. Missing keys take the paper's values.
            mesh: A mesh or its file, which becomes one rigid wall.
            particles: A CSV file, or the arguments of `add_particles`.
            merge_seams: None merges them unless `mesh` is an OFF file.
            comm: As in `Simulation`.
        """
        sim: Self = scenario.build(
            cls if comm is None else partial(cls, comm=comm), params, mesh, particles, merge_seams
        )
        return sim

    def __repr__(self) -> str:
        particles, walls = self.particle_count, len(self._parts.walls.entries)
        return (
            f"<Simulation: {particles} particles, {walls} walls, "
            f"model {self.model!r}, t={self.time:g}, step {self.step_count}>"
        )

    # ---- Building the scene ----

    def set_interaction(
        self,
        a: Material | None,
        b: Material | None,
        *,
        restitution: float | None = None,
        sliding: float | None = None,
        rolling: float | None = None,
        twisting: float | None = None,
        kinetic: float | None = None,
        adhesion: float | None = None,
        liquid: Liquid | Literal[False] | None = None,
    ) -> None:
        """Set coefficients between two materials, in place of the geometric mean of their own.

        None in place of a material stands for all rigid walls. Where neither material states its
        twisting or kinetic friction, that follows `sliding`. `liquid=False` is dry.
        """
        frictions = {
            "sliding": sliding,
            "rolling": rolling,
            "twisting": twisting,
            "kinetic": kinetic,
        }
        others = {"restitution": restitution, "adhesion": adhesion, "liquid": liquid}
        with self._parts.context.joint("set_interaction"):
            self._parts.interactions.set(a, b, {**frictions, **others})

    def add_particles(
        self,
        position: ArrayLike,
        radius: ArrayLike,
        *,
        velocity: ArrayLike = 0,
        angular_velocity: ArrayLike = 0,
        orientation: ArrayLike | None = None,
        material: Material | Sequence[Material] | None = None,
        fixed: ArrayLike = False,
        data: Mapping[str, ArrayLike] | None = None,
        local: bool = False,
    ) -> NDArray[np.int64]:
        """Append particles and return their ids. Each argument is one value, or one for each.

        Args:
            position: Centres, (3,) or (n, 3) [L].
            radius: Radii [L].
            velocity: Velocities [L/T].
            angular_velocity: Angular velocities [1/T].
            orientation: Quaternions with the scalar first. None is (1, 0, 0, 0).
            material: None is the simulation's own.
            fixed: Fixed particles keep their velocity and spin whatever hits them, and feel
                neither each other nor walls.
            data: Values for columns of `particles.data`, such as {"tag": 1}.
            local: On several ranks, each gives only a share of its own choice, and gets its ids.
        """
        state = {
            "position": position,
            "radius": radius,
            "velocity": velocity,
            "angular_velocity": angular_velocity,
            "orientation": (1, 0, 0, 0) if orientation is None else orientation,
        }
        given = state | {"material": material, "fixed": fixed, "data": data}
        return self._parts.add_grains(self._parts.grains.check_particles, given, local)

    def add_clumps(
        self,
        clump: Clump,
        position: ArrayLike,
        *,
        scale: ArrayLike = 1,
        velocity: ArrayLike = 0,
        angular_velocity: ArrayLike = 0,
        orientation: ArrayLike | None = None,
        material: Material | Sequence[Material] | None = None,
        data: Mapping[str, ArrayLike] | None = None,
        local: bool = False,
    ) -> NDArray[np.int64]:
        """Append clumps of one shape, and return their ids. Their spheres join `particles`.

        `position` is of the centroid [L], and `scale` multiplies the shape's lengths. The other
        arguments are those of `add_particles`. Each is one value, or one for each clump.
        """
        state = {
            "position": position,
            "scale": scale,
            "velocity": velocity,
            "angular_velocity": angular_velocity,
            "orientation": (1, 0, 0, 0) if orientation is None else orientation,
        }
        check = partial(self._parts.grains.check_clumps, clump)
        return self._parts.add_grains(check, state | {"material": material, "data": data}, local)

    def remove_particles(self, mask: ArrayLike) -> None:
        """Remove the rows where `mask`, one boolean a row, is true. The rest keep their order."""
        with self._parts.context.joint("remove_particles"):
            if self._parts.grains.remove(mask):
                self._parts.survey.dt_so_far = math.inf

    def add_wall(
        self,
        mesh: Mesh,
        *,
        material: Material | None = None,
        motion: Motion | None = None,
        merge_seams: bool = True,
        name: str | None = None,
        track: bool = False,
        body: Body | None = None,
    ) -> Wall:
        """Add a two-sided wall.

        Args:
            mesh: Its shape and place.
            material: None is rigid, with each particle's own friction and restitution.
            motion: None stands still.
            merge_seams: Whether a smooth patch is one contact however it is cut into faces.
                Otherwise every face that touches a particle pushes it, as in the paper.
            name: Its name in frames.
            track: Whether to keep the `loads` on each of its faces.
            body: Lets grains move it. In its free directions, `motion` only gives it a start.
        """
        motion, walls = require_motion(motion), self._parts.walls
        with self._parts.context.joint("add_wall"):
            plan = self._parts.bodies.plan(body, require_mesh(mesh), None)
            self._parts.straining.check_wall(mesh, motion, body, self.deformation)
            entry = walls.add(mesh, material, merge_seams, name, track)
            walls.set_motion(entry, motion)
            if plan:
                self._parts.bodies.set(entry, plan)
            return walls.handle(self._parts.wall_handle, self, entry)

    def remove_wall(self, wall: Wall) -> None:
        """Remove a wall. All other contacts keep their springs."""
        with self._parts.context.joint("remove_wall"):
            self._parts.walls.remove(self._parts.walls.entry_of(Wall, wall))

    def add_source(
        self,
        lo: ArrayLike | None = None,
        hi: ArrayLike | None = None,
        *,
        radius: float | Sequence[float] | Sizes,
        count: int | None = None,
        limit: int | None = None,
        rate: float | None = None,
        attempts: int = 100,
        velocity: ArrayLike = 0,
        angular_velocity: ArrayLike = 0,
        material: Material | None = None,
        mass_rate: float | None = None,
        mass: float | None = None,
        within: Mesh | None = None,
        data: Mapping[str, ArrayLike] | None = None,
        clump: Clump | None = None,
    ) -> Source:
        """Make particles at random free places in a box, at the start of each step.

        Args:
            lo, hi: Corners of the box for the centres [L]. A flat box gives a 2D or 1D run.
            radius: One radius, the bounds of a uniform range, or a `Sizes` [L].
            count: The most particles to make in all.
            limit: Pause while the simulation holds this many particles.
            rate: Particles per time [1/T]. A source that is held up warns, and catches up.
            attempts: The most places to try in one step.
            velocity: Velocity of new particles [L/T].
            angular_velocity: Angular velocity of new particles [1/T].
            material: None is the simulation's own.
            mass_rate: Mass per time, in place of `rate` [M/T].
            mass: The mass to feed in all, to the nearest grain [M].
            within: A closed mesh that holds each whole grain. `lo` and `hi` may then be left out.
            data: Values for columns of `particles.data`, such as {"tag": 1}.
            clump: Make clumps of this shape, turned at random. `radius` is then that of the sphere
                of equal volume, and each clump counts as one.
        """
        self._parts.straining.check_source(self.deformation)
        sources = self._parts.sources
        quotas = Quotas(count, limit, rate, mass, mass_rate, attempts)
        entry = sources.add(
            lo, hi, within, radius, quotas, velocity, angular_velocity, material, data, clump
        )
        return sources.handle(Source, self, entry)

    def remove_source(self, source: Source) -> None:
        """Remove a source. Its handle keeps its totals."""
        self._parts.sources.remove(self._parts.sources.entry_of(Source, source))

    def add_sink(self, lo: ArrayLike, hi: ArrayLike, record: bool = False) -> Sink:
        """Remove, after each step, the particles whose centre is in the box from `lo` to `hi` [L].

        The bounds may be infinite. With `record`, the sink notes each particle in `removed`.
        """
        sinks, row = self._parts.sinks, self._parts.sinks.checked(lo, hi, record)
        self._parts.straining.check_sink(row["lo"][0], row["hi"][0], self.deformation)
        return sinks.handle(Sink, self, sinks.append(row))

    def remove_sink(self, sink: Sink) -> None:
        """Remove a sink. Its handle keeps its totals and its record."""
        self._parts.sinks.remove(self._parts.sinks.entry_of(Sink, sink))

    # ---- Running ----

    def run(
        self, steps: int | None = None, *, time: float | None = None, progress: bool | None = None
    ) -> None:
        """Advance by a number of `steps`, or by as many as come nearest to `time` [T].

        The GIL is released meanwhile. Ctrl-C stops between two steps, and the run can go on from
        there. `progress=None` shows a bar on a terminal or in a notebook, after one second.

        Raises:
            SimulationError: The run has diverged.
        """
        runner = self._parts.runner
        steps, time = runner.duration(steps, time)
        with runner.progress(progress) as bar:
            runner.run(runner.steps_for(time) if steps is None else steps, bar)

    def frames(
        self,
        count: int,
        *,
        steps: int | None = None,
        time: float | None = None,
        progress: bool | None = None,
    ) -> Iterator[int]:
        """Yield 0 at once, then run on and yield 1 to `count`.

        Give either the `steps` of one frame or the `time` [T] of all frames together.
        `progress` is as in `run`, with one bar for all frames.
        """
        count, runner = checks.integer("count", count), self._parts.runner
        return runner.frames(count, *runner.duration(steps, time), runner.progress(progress))

    def contacts(self) -> Contacts:
        """Return the present contacts and their forces. Asking never changes the run."""
        context = self._parts.context
        with context.joint("contacts", changes=False):
            report = self._parts.survey.report(walls_only=False)
            with context.showing_copies() as copies:
                return from_report(report, context.engine.particles, copies, context.cell)

    # ---- Storing ----

    def save(self, path: Pathlike) -> None:
        """Write the whole state to an .npz file. An earlier file stays until this one is whole."""
        archive.save(self._parts, path)

    @classmethod
    def load(cls, path: Pathlike, comm: Any = None) -> Self:
        """Return a saved simulation, which goes on with the same bits.

        With `comm`, its ranks share the run. On another number than before, only rounding differs.

        Raises:
            FormatError: The file is missing, damaged, foreign, or from a newer version.
        """
        sim = cls.__new__(cls)
        sim._parts = archive.load(path, post_for(comm))  # noqa: SLF001 (of this class)
        return sim

    def gather(self) -> Simulation | None:
        """Return an ordinary simulation of everything on rank 0, and None on the other ranks."""
        with self._parts.context.joint("gather", changes=False):
            state = {name: a for piece in pieces(self._parts) for name, a in piece.items()}
            if not state:
                return None
            sim = type(self).__new__(type(self))
            sim._parts = restore_on(Post(), state)  # noqa: SLF001 (of this class)
            return sim

    def __getstate__(self) -> tuple[State, int | None]:
        if self._parts.context.post.given is not None:
            raise TypeError(
                "a simulation with a comm cannot be pickled or copied; use save, or what "
                "sim.gather() returns on rank 0"
            )
        # A default number of threads is found anew, because a pickle may go to another machine.
        return capture(self._parts), self._parts.survey.chosen_threads

    def __setstate__(self, state: tuple[State, int | None]) -> None:
        check_version(state[0], "this pickle")
        self._parts = restore(state[0], Post())
        self.threads = state[1]
