"""The particles of a simulation, as users see them."""

from __future__ import annotations

from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._engine.post import Post
from .._values import checks
from .._values.cell import Cell
from .._values.columns import LABELS, locked, particle_table
from .data import Data
from .grains import WIDTHS, Grains, column


def _field(grains: Grains, name: str) -> NDArray[Any]:
    with grains.context as engine:
        if name.startswith("applied_"):
            return engine.applied[name.removeprefix("applied_")]
        if name in WIDTHS and engine.clump_count and not grains.context.running:
            grains.update_clumps(lenient=True)
        return engine.particles[name] if name in WIDTHS else locked(engine.labels[name])


class _View:
    """An attribute that is a writable view of one field. Assignment writes in place."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, particles: Particles, owner: type | None = None) -> checks.Floats:
        return self if particles is None else _field(_grains_of(particles), self._name)

    def __set__(self, particles: Particles, value: ArrayLike) -> None:
        with _grains_of(particles).context:
            self.__get__(particles)[...] = column(self._name, value, len(particles))
            _grains_of(particles).update_clumps()


class Particles:
    """The state of all particles, a row each, in order of creation.

    The arrays are views of the engine's memory. They follow the run, and what is written to them
    counts in the next step. Once particles are added or removed, by a source or a sink too, an
    earlier view is still safe to use but may be out of date: ask for it again.

    The members of clumps are rows too. A write to them must be one rigid motion of their clump.
    """

    __slots__ = ("_grains", "_sim")

    position = _View("Centres, (n, 3) [L].")
    radius = _View("Radii, (n,) [L].")
    velocity = _View("Velocities, (n, 3) [L/T].")
    angular_velocity = _View("Angular velocities in the laboratory frame, (n, 3) [1/T].")
    orientation = _View("Unit quaternions with the scalar first, (n, 4).")
    applied_force = _View("Extra forces that act until they are changed, (n, 3) [M L/T²].")
    applied_torque = _View("Extra torques that act until they are changed, (n, 3) [M L²/T²].")

    def __init__(self, sim: object, grains: Grains) -> None:
        self._sim, self._grains = sim, grains

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._sim, "particles")

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:  # for pickles of 0.1.0
        self._sim = sim = state[1]["_sim"]
        self._grains = _grains_of(sim.particles)

    @property
    def id(self) -> NDArray[np.int64]:
        """Numbers that stay with their particles and are never used again, ascending, (n,)."""
        return _field(self._grains, "id")

    @property
    def material_index(self) -> NDArray[np.int32]:
        """Indices into `sim.materials`, (n,)."""
        return _field(self._grains, "material")

    @property
    def fixed(self) -> NDArray[np.bool_]:
        """Which particles keep their velocity whatever hits them, (n,). A copy."""
        return locked(_field(self._grains, "fixed") != 0)

    @property
    def mass(self) -> checks.Floats:
        """Masses at the present radii, (n,) [M]. A clump's is shared among its members. A copy."""
        with self._grains.context as engine:
            radius = self.radius
            mass = engine.substances["mass"][self.material_index] * radius * radius * radius
            if engine.clump_count:
                mass = np.where(engine.members["clump"], engine.members["mass"], mass)
            return locked(mass)

    @property
    def clump(self) -> NDArray[np.int64]:
        """The id of each one's clump, and -1 for a loose sphere, (n,). A copy."""
        return locked(self._grains.owners())

    @property
    def data(self) -> Data:
        """Arrays of your own, which follow their particles: `data["tag"] = values`."""
        return Data(self._grains.context, self._grains.data)

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Return copies of all columns, each with one dimension, for `pandas.DataFrame`."""
        names = [name for name in (*WIDTHS, *LABELS) if name != "clump" or has_had_clumps(self)]
        return particle_table({name: getattr(self, name) for name in names}, self.data)

    def __len__(self) -> int:
        with self._grains.context as engine:
            return len(engine)

    def __repr__(self) -> str:
        radius = self.radius
        sizes = f", radius {radius.min():g} to {radius.max():g}" if len(radius) else ""
        return f"<Particles: {len(radius)}{sizes}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            names = [known for known in dir(Particles) if not known.startswith("_")]
            raise AttributeError(f"particles have no {name!r}; {checks.suggest(name, names)}")


def applied_force_if_any(particles: Particles) -> checks.Floats | float:
    """Return the applied forces, or 0 if they are unused. Asking for the view would make them."""
    return particles.applied_force if _grains_of(particles).context.engine.has_applied else 0.0


def has_had_clumps(particles: Particles) -> bool:
    """Say whether tables of these particles have the column "clump"."""
    return _grains_of(particles).context.engine.next_clump > 0


def post_of(particles: Particles) -> Post:
    """Return the post among the ranks that share the particles' simulation."""
    return _grains_of(particles).context.post


def joint_call(particles: Particles, *call: Any) -> AbstractContextManager[Any]:
    """Return the context of a call that all ranks make, and that changes nothing."""
    return _grains_of(particles).context.joint(*call, changes=False)


def grains_of_copies(particles: Particles) -> NDArray[np.int64]:
    """Return a number for the grain of each copy of another rank's sphere."""
    with _grains_of(particles).context.showing_copies() as copies:
        engine = _grains_of(particles).context.engine
        ids = engine.labels["id"][len(engine) - copies :]
        clump = engine.members["clump"][len(engine) - copies :] if engine.next_clump else 0
        return np.where(clump, np.negative(clump), ids)


def has_comm(particles: Particles) -> bool:
    """Say whether the simulation was given a communicator, even one of a single rank."""
    return post_of(particles).given is not None


def cell_of(particles: Particles) -> Cell:
    """Return the periodic cell that the particles are in."""
    return _grains_of(particles).context.cell


def _grains_of(particles: Particles) -> Grains:
    return particles._grains  # noqa: SLF001 (this module's own class)
