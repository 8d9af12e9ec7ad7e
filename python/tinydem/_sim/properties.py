"""The settings and the state of a simulation, as users read and assign them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._engine.threads import usable_threads
from .._values import checks
from .._values.cell import Deformation
from .._values.columns import locked
from .._values.material import Cohesion, Law, Liquid, Material, Model, Precision
from .clumps import Clumps
from .particles import Particles
from .parts import Parts
from .sinks import Sink
from .sources import Source
from .wall import Wall


class Properties:
    """The properties of `Simulation`, which adds the methods."""

    __slots__ = ("__weakref__", "_parts")
    _parts: Parts

    @property
    def time(self) -> float:
        """The simulated time so far [T]."""
        return self._parts.context.engine.time

    @property
    def step_count(self) -> int:
        """The number of steps so far."""
        return self._parts.context.engine.steps

    @property
    def dt(self) -> float:
        """The time step [T].

        If set to None, it is R √(density (1 - poisson²) / young) for the grain, present or
        spawnable, that makes this smallest. It does not grow again when a sink takes that grain.
        With cohesion it is at most a 50th of a stuck pair's period, and with the linear law it is
        a 30th of an impact. A `Body` that is lighter than a grain shortens it too.
        """
        return self._parts.survey.chosen_dt or self._parts.survey.take()

    @dt.setter
    def dt(self, value: float | None) -> None:
        self._parts.survey.choose_dt(value)

    @property
    def safe_dt(self) -> float:
        """The largest step that the present contacts, speeds and drag allow [T].

        Results are then good to a few per cent. It is inf if nothing limits the step, and 0 if no
        step would do. Asking never changes the run.
        """
        return self._parts.runner.safe_dt()

    @property
    def gravity(self) -> checks.Floats:
        """The acceleration of gravity, (3,) [L/T²]. Assign all three numbers to change it."""
        return locked(np.array(self._parts.context.engine.gravity))

    @gravity.setter
    def gravity(self, value: ArrayLike) -> None:
        with self._parts.context as engine:
            engine.gravity = checks.vector("gravity", value).tolist()

    @property
    def damping(self) -> float:
        """Cundall's local damping, from 0 to below 1. It only serves to bring a sample to rest."""
        return self._parts.context.engine.damping

    @damping.setter
    def damping(self, value: float) -> None:
        if checks.number("damping", value, minimum=0) >= 1:
            raise ValueError(f"damping is {checks.brief(value)}, but it must be below 1; try 0.3")
        with self._parts.context as engine:
            engine.damping = float(value)

    @property
    def threads(self) -> int:
        """The most threads that a run uses. It takes fewer while that is faster."""
        return usable_threads(self._parts.survey.threads)

    @threads.setter
    def threads(self, value: int | None) -> None:
        self._parts.survey.choose_threads(value)

    @property
    def metadata(self) -> dict[str, Any]:
        """A dictionary of your own, of plain JSON values, that is saved with the state."""
        return self._parts.metadata

    @metadata.setter
    def metadata(self, value: dict[str, Any]) -> None:
        self._parts.metadata = value

    @property
    def model(self) -> Model:
        """The contact model's name."""
        return self._parts.context.settings.model

    @property
    def precision(self) -> Precision:
        """The precision of the contacts: "double" or "mixed"."""
        return self._parts.context.settings.precision

    @property
    def law(self) -> Law:
        """The normal law: "hertz" or "linear"."""
        return self._parts.context.settings.law

    @property
    def cohesion(self) -> Cohesion:
        """The theory of adhesion: "jkr" or "dmt"."""
        return self._parts.context.settings.cohesion

    @property
    def liquid(self) -> Liquid | None:
        """The liquid of all pairs that `set_interaction` has given no other."""
        return self._parts.interactions.liquid

    @property
    def periodic(self) -> dict[str, tuple[float, float]]:
        """The periodic axes and their present bounds [L]."""
        return self._parts.context.cell.periodic

    @property
    def deformation(self) -> Deformation | None:
        """How the periodic cell deforms. A change adds that of the mean flow to every velocity."""
        return self._parts.straining.deformation

    @deformation.setter
    def deformation(self, value: Deformation | None) -> None:
        self._parts.straining.set(value)

    @property
    def strain(self) -> dict[str, float]:
        """The logarithms of the cell's stretches by "x", "y" and "z", and its shear by "xz"."""
        return self._parts.straining.strain()

    @property
    def shear_offset(self) -> float:
        """How far shear has shifted the periodic image above the cell along x [L]."""
        return self._parts.context.cell.offset

    @property
    def particles(self) -> Particles:
        """Views of the particles' state. On several ranks, each has its own."""
        return Particles(self, self._parts.grains)

    @property
    def particle_count(self) -> int:
        """The number of particles on all ranks together."""
        team = self._parts.team
        return team.division.spheres if team else len(self.particles)

    @property
    def clumps(self) -> Clumps:
        """Views of the clumps' state."""
        return Clumps(self, self._parts.grains)

    @property
    def materials(self) -> tuple[Material, ...]:
        """All materials in order of first use, starting with the simulation's own."""
        return tuple(self._parts.interactions.materials)

    @property
    def walls(self) -> tuple[Wall, ...]:
        """The walls, in the order in which they were added."""
        return self._parts.walls.handles(self._parts.wall_handle, self)

    @property
    def sources(self) -> tuple[Source, ...]:
        """The sources, in the order in which they were added."""
        return self._parts.sources.handles(Source, self)

    @property
    def sinks(self) -> tuple[Sink, ...]:
        """The sinks, in the order in which they were added."""
        return self._parts.sinks.handles(Sink, self)
