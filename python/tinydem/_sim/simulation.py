"""The simulation: checks its arguments, and keeps the engine's tables in step with them."""

from __future__ import annotations

import math
import os
import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine import core
from .._engine.laws import laws, substances
from .._engine.threads import MAX_THREADS, Access, Pacer, default_threads, usable_threads
from .._values import checks
from .._values import material as _material
from .._values.material import MODELS, Material, require_material
from .._values.mesh import Mesh
from .._values.motion import Motion, require_motion
from . import arguments, checkpoint, diagnosis, scenario
from . import particles as _particles
from .contacts import Contacts, from_report
from .handles import Sink, Source, Wall, WallEntry, elements
from .particles import Particles
from .progress import Progress

Handle = TypeVar("Handle", Wall, Source, Sink)
Path = str | os.PathLike[str]


class Simulation:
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

    Attributes:
        metadata: A dictionary of your own, of plain JSON values, that is saved with the state.
    """

    # Slots make `sim.gravty = 0` an error.
    __slots__ = (
        "__weakref__",
        "_access",
        "_changed",
        "_displaced",
        "_dt",
        "_dt_so_far",
        "_handles",
        "_interactions",
        "_materials",
        "_model",
        "_pacer",
        "_periodic",
        "_spawnable",
        "_threads",
        "_threads_given",
        "_viscosity",
        "_walls",
        "_warned",
        "metadata",
        "precision",
    )

    def __init__(
        self,
        material: Material = Material(),  # noqa: B008 (it is immutable)
        *,
        gravity: ArrayLike = (0, 0, -9.81),
        viscosity: float = 0,
        dt: float | None = None,
        model: str = "paper",
        periodic: Mapping[str, Sequence[float]] | None = None,
        threads: int | None = None,
        seed: int = 5489,
        precision: str = "double",
    ) -> None:
        if not isinstance(model, str) or model not in MODELS:
            raise ValueError(f"model is {checks.brief(model)}; {checks.suggest(model, MODELS)}")
        self._model, self.precision = model, precision
        self._viscosity = checks.number("viscosity", viscosity, minimum=0)
        self._periodic = arguments.periodic(periodic)
        lo, hi = zip(*(self._periodic.get(axis, (0, 0)) for axis in "xyz"), strict=True)
        self._access = Access(core.Engine(MODELS.index(model), precision == "mixed", lo, hi))
        self._access.engine.random = arguments.generator(seed)
        self._access.engine.drag = 6 * math.pi * self._viscosity
        self._materials = [require_material("material", material)]
        self._interactions: dict[tuple[int, int], dict[str, float]] = {}
        self._walls: list[WallEntry] = []
        self._handles: weakref.WeakValueDictionary[object, Any] = weakref.WeakValueDictionary()
        self._spawnable = math.inf, 0.0  # the sources' automatic dt and largest radius
        self._pacer = Pacer()
        self._warned: set[str] = set()
        self._changed = True  # particles or walls have been added since the last run
        self._displaced = True  # the same, or particles have moved far, perhaps through a view
        self.metadata: dict[str, Any] = {}
        self.gravity, self.dt, self.threads = gravity, dt, threads
        self._update_laws()

    @classmethod
    def from_params(
        cls,
        params: Path | Mapping[str, Any] | None = None,
        mesh: Path | Mesh | None = None,
        particles: Path | Mapping[str, Any] | None = None,
        *,
        merge_seams: bool | None = None,
    ) -> Self:
        """Build what the command line builds.

        Args:
            params: A TOML file, or a mapping with its keys. Missing keys take the paper's values.
            mesh: A mesh or its file, which becomes one rigid wall.
            particles: A CSV file, or the arguments of `add_particles`.
            merge_seams: None merges them unless `mesh` is an OFF file.
        """
        return scenario.build(cls, params, mesh, particles, merge_seams)

    # ---- Settings and state ----

    @property
    def time(self) -> float:
        """The simulated time so far [T]."""
        return self._access.engine.time

    @property
    def step_count(self) -> int:
        """The number of steps so far."""
        return self._access.engine.steps

    @property
    def dt(self) -> float:
        """The time step [T].

        If set to None, it is R √(density (1 - poisson²) / young) for the grain, present or
        spawnable, that makes this smallest. It does not grow again when a sink takes that grain.
        """
        return self._dt or self._survey()[0]

    @dt.setter
    def dt(self, value: float | None) -> None:
        with self._access:
            self._dt = None if value is None else checks.number("dt", value, above=0)
            self._dt_so_far = math.inf  # the smallest automatic step that has been used

    @property
    def gravity(self) -> checks.Floats:
        """The acceleration of gravity, (3,) [L/T²]. Assign all three numbers to change it."""
        gravity = np.array(self._access.engine.gravity)
        gravity.flags.writeable = False
        return gravity

    @gravity.setter
    def gravity(self, value: ArrayLike) -> None:
        with self._access as engine:
            engine.gravity = checks.vector("gravity", value).tolist()

    @property
    def threads(self) -> int:
        """The most threads that a run uses. It takes fewer while that is faster."""
        return usable_threads(self._threads)

    @threads.setter
    def threads(self, value: int | None) -> None:
        count = default_threads() if value is None else value
        self._threads = checks.integer("threads", count, minimum=1, maximum=MAX_THREADS)
        self._threads_given = value is not None

    @property
    def model(self) -> str:
        """The contact model's name."""
        return self._model

    @property
    def periodic(self) -> dict[str, tuple[float, float]]:
        """The periodic axes and their bounds [L]."""
        return dict(self._periodic)

    @property
    def particles(self) -> Particles:
        """Views of the particles' state."""
        return Particles(self)

    @property
    def materials(self) -> tuple[Material, ...]:
        """All materials in order of first use, starting with the simulation's own."""
        return tuple(self._materials)

    @property
    def walls(self) -> tuple[Wall, ...]:
        """The walls, in the order in which they were added."""
        return tuple(self._handle(Wall, entry) for entry in self._walls)

    @property
    def sources(self) -> tuple[Source, ...]:
        """The sources, in the order in which they were added."""
        with self._access as engine:
            return tuple(self._handle(Source, index) for index in range(len(engine.sources)))

    @property
    def sinks(self) -> tuple[Sink, ...]:
        """The sinks, in the order in which they were added."""
        with self._access as engine:
            return tuple(self._handle(Sink, index) for index in range(len(engine.sinks)))

    def _handle(self, kind: type[Handle], key: object) -> Handle:
        handle: Handle = self._handles.setdefault((kind, key), kind(self, key))
        return handle

    def __repr__(self) -> str:
        return (
            f"<Simulation: {len(self._access.engine)} particles, {len(self._walls)} walls, "
            f"model {self._model!r}, t={self.time:g}, step {self.step_count}>"
        )

    # ---- Building the scene ----

    def _update_laws(self) -> None:
        engine = self._access.engine
        table = laws(self._materials, self._interactions, self._model)
        engine.set_laws(substances(self._materials), table)

    def _register(self, *materials: Material) -> list[int]:
        """Return the indices of materials. Call it last, since it adds those that are new."""
        known = list(dict.fromkeys([*self._materials, *materials]))
        checks.integer("the number of materials", len(known), maximum=arguments.MAX_MATERIALS)
        if len(known) > len(self._materials):
            self._materials = known
            self._update_laws()
        index = {material: k for k, material in enumerate(known)}
        return [index[material] for material in materials]

    def set_interaction(
        self,
        a: Material,
        b: Material,
        *,
        restitution: float | None = None,
        sliding: float | None = None,
        rolling: float | None = None,
        twisting: float | None = None,
    ) -> None:
        """Set coefficients between two materials, in place of the geometric mean of their own.

        Where neither material states its twisting friction, that follows `sliding`.
        """
        given = zip(_material.SURFACE, (restitution, sliding, rolling, twisting), strict=True)
        values = {name: _material.checked(name, x) for name, x in given if x is not None}
        with self._access:
            i, j = sorted(self._register(require_material("a", a), require_material("b", b)))
            self._interactions.setdefault((i, j), {}).update(values)
            self._update_laws()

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
        """
        columns = {"position": _particles.column("position", position, None)}
        count = len(columns["position"])
        given = {
            "radius": radius,
            "velocity": velocity,
            "angular_velocity": angular_velocity,
            "orientation": (1, 0, 0, 0) if orientation is None else orientation,
        }
        columns |= {name: _particles.column(name, value, count) for name, value in given.items()}
        flags = arguments.flags("fixed", fixed, count)
        materials = arguments.materials(self._materials[0] if material is None else material, count)
        diagnosis.check_period(self._periodic, columns["radius"].max(initial=0))
        with self._access as engine:
            first = len(engine)
            arguments.distinct_centres(self.particles.position, columns["position"], self._periodic)
            indices = self._register(*materials)
            engine.grow(count)
            rows = engine.particles[first:]
            labels = engine.labels[first:]
            labels["material"], labels["fixed"] = indices, flags
            for name, values in columns.items():
                rows[name] = values
            if count > first / 8:  # too many to leave out of spatial order for long
                engine.next_sort = engine.steps
            self._changed = True
            return np.array(labels["id"])

    def remove_particles(self, mask: ArrayLike) -> None:
        """Remove the rows where `mask`, one boolean a row, is true. The rest keep their order."""
        with self._access as engine:
            gone = arguments.flags("mask", mask, len(engine), broadcast=False)
            engine.remove(gone)
            if gone.any():
                self._dt_so_far = math.inf

    def add_wall(
        self,
        mesh: Mesh,
        *,
        material: Material | None = None,
        motion: Motion | None = None,
        merge_seams: bool = True,
    ) -> Wall:
        """Add a two-sided wall.

        Args:
            mesh: Its shape and place.
            material: None is rigid, with each particle's own friction and restitution.
            motion: None stands still.
            merge_seams: Whether a smooth patch is one contact however it is cut into faces.
                Otherwise every face that touches a particle pushes it, as in the paper.
        """
        if not isinstance(mesh, Mesh):
            raise TypeError(f"mesh is {checks.brief(mesh)}, but it must be a Mesh; see read_mesh")
        motion, table = require_motion(motion), elements(mesh)
        merge_seams = arguments.flag("merge_seams", merge_seams)
        if not len(table):
            raise ValueError("mesh has no faces, or only ones of zero area, but a wall needs one")
        with self._access as engine:
            rigid = material is None
            index = -1 if rigid else self._register(require_material("material", material))[0]
            engine.add_wall(table, index, merge_seams)
            self._walls.append(WallEntry(mesh, index, merge_seams))
            self._changed = True
            wall = self._handle(Wall, self._walls[-1])
            wall.motion = motion
            return wall

    def remove_wall(self, wall: Wall) -> None:
        """Remove a wall. All other contacts keep their springs."""
        if not isinstance(wall, Wall):
            raise TypeError(f"wall is {checks.brief(wall)}, but it must be one of sim.walls")
        if wall._sim is not self:
            raise ValueError("wall belongs to another simulation; take it from this one's walls")
        with self._access as engine:
            index = wall._index
            engine.remove_wall(index)
            del self._walls[index]

    def add_source(
        self,
        lo: ArrayLike,
        hi: ArrayLike,
        *,
        radius: float | Sequence[float],
        count: int | None = None,
        limit: int | None = None,
        rate: float | None = None,
        attempts: int = 100,
        velocity: ArrayLike = 0,
        angular_velocity: ArrayLike = 0,
        material: Material | None = None,
    ) -> Source:
        """Make particles at random free places in a box, at the start of each step.

        Args:
            lo, hi: Corners of the box for the centres [L]. A flat box gives a 2D or 1D run.
            radius: One radius, or the bounds of a uniform range [L].
            count: The most particles to make in all.
            limit: Pause while the simulation holds this many particles.
            rate: Particles per time [1/T]. A source that has been held up catches up.
            attempts: The most places to try in one step.
            velocity: Velocity of new particles [L/T].
            angular_velocity: Angular velocity of new particles [1/T].
            material: None is the simulation's own.
        """
        record = arguments.source(
            lo, hi, radius, count, limit, rate, attempts, velocity, angular_velocity
        )
        diagnosis.check_period(self._periodic, record["largest"][0])
        material = self._materials[0] if material is None else material
        with self._access as engine:
            record["material"] = self._register(require_material("material", material))
            record["start"] = engine.time
            self._set_sources(np.concatenate([engine.sources, record], dtype=core.SOURCE))
            return self.sources[-1]

    def _set_sources(self, table: NDArray[Any]) -> None:
        paces = [_material.pace(self._materials[index]) for index in table["material"]]
        automatic = np.multiply(table["smallest"], paces, dtype=float).min(initial=math.inf)
        self._spawnable = float(automatic), float(table["largest"].max(initial=0))
        self._access.engine.sources = table
        self._changed = True

    def add_sink(self, lo: ArrayLike, hi: ArrayLike) -> Sink:
        """Remove, after each step, the particles whose centre is in the box from `lo` to `hi` [L].

        The bounds may be infinite.
        """
        record = arguments.sink(lo, hi)
        with self._access as engine:
            engine.sinks = np.concatenate([engine.sinks, record], dtype=core.SINK)
            return self.sinks[-1]

    # ---- Running ----

    def _survey(self) -> tuple[float, float, float]:
        """Check what views may have changed. Return dt, its automatic value, and the largest R."""
        with self._access as engine:
            try:
                automatic, _, largest, displaced = engine.inspect()
                self._displaced |= displaced
            except core.Fault as fault:
                raise diagnosis.explain(self, fault, stepped=False) from None
        automatic, largest = min(automatic, self._spawnable[0]), max(largest, self._spawnable[1])
        diagnosis.check_period(self._periodic, largest)
        dt = self._dt or min(automatic, self._dt_so_far)
        if dt == math.inf:  # There are no grains, so take the paper's smallest.
            dt = 0.002 * _material.pace(self._materials[0])
        return dt, automatic, largest

    def _run(self, steps: int, progress: Progress, later: int = 0) -> None:
        with self._access as engine:
            dt, automatic, largest = self._survey()
            engine.dt = dt
            if self._displaced:
                diagnosis.check_centres(self)
                self._displaced = False
            if self._changed and largest:
                diagnosis.check_units(self, largest)
                self._changed = False
            if dt > 2 * automatic:
                diagnosis.warn_of_dt(self, dt, automatic)
            if steps:
                self._dt_so_far = min(self._dt_so_far, automatic)
            first, left = engine.steps, steps
            try:
                self._access.running = True
                while left:
                    self._pacer.advance(engine, self._threads, left)
                    before, left = left, first + steps - engine.steps
                    progress.update(before - left, left + later)
                    if engine.deep:
                        diagnosis.warn_of_overlap(self)
            except core.Fault as fault:
                raise diagnosis.explain(self, fault, stepped=engine.steps > first) from None
            finally:
                self._access.running = False

    def run(
        self, steps: int | None = None, *, time: float | None = None, progress: bool | None = None
    ) -> None:
        """Advance by a number of `steps`, or by as many as come nearest to `time` [T].

        The GIL is released meanwhile. Ctrl-C stops between two steps, and the run can go on from
        there. `progress=None` shows a bar on a terminal or in a notebook, after one second.

        Raises:
            SimulationError: The run has diverged.
        """
        steps, time = arguments.duration(steps, time)
        with Progress(progress) as bar:
            self._run(self._steps_for(time) if steps is None else steps, bar)

    def _steps_for(self, time: float) -> int:
        return checks.integer("time / dt", np.floor(max(time / self.dt, 0) + 0.5))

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
        count = checks.integer("count", count)
        return self._frames(count, *arguments.duration(steps, time), Progress(progress))

    def _frames(self, count: int, steps: int | None, time: float, bar: Progress) -> Iterator[int]:
        with bar:
            start = self.time
            yield 0
            for frame in range(1, count + 1):
                due = start + time * frame / count - self.time
                now = self._steps_for(due) if steps is None else steps
                self._run(now, bar, later=now * (count - frame))
                yield frame

    def _report(self, *, walls_only: bool) -> NDArray[Any]:
        with self._access as engine:
            engine.dt = self._survey()[0]
            engine.threads = self.threads
            try:
                return engine.report(walls_only)
            except core.Fault as fault:
                raise diagnosis.explain(self, fault, stepped=False) from None

    def contacts(self) -> Contacts:
        """Return the present contacts and their forces. Asking never changes the run."""
        with self._access as engine:
            return from_report(self._report(walls_only=False), engine.particles, self._periodic)

    # ---- Storing ----

    def save(self, path: Path) -> None:
        """Write the whole state to an .npz file. An earlier file stays until this one is whole."""
        checkpoint.save(self, path)

    @classmethod
    def load(cls, path: Path) -> Self:
        """Return a saved simulation, which goes on with the same bits.

        Raises:
            FormatError: The file is missing, damaged, foreign, or from a newer version.
        """
        sim = cls.__new__(cls)
        checkpoint.load(sim, path)
        return sim

    def __getstate__(self) -> tuple[dict[str, NDArray[Any]], int | None]:
        # A default number of threads is found anew, because a pickle may go to another machine.
        return checkpoint.capture(self), self._threads if self._threads_given else None

    def __setstate__(self, state: tuple[dict[str, NDArray[Any]], int | None]) -> None:
        checkpoint.check_version(state[0], "this pickle")
        checkpoint.restore(self, state[0])
        self.threads = state[1]


def set_clock(sim: Simulation, time: float) -> None:
    """Put a stand-in for pictures at another time, with its walls where their motions take them."""
    with sim._access as engine:
        engine.time = time
