"""The particles of a simulation: views of their state, and checks of new ones."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._values import checks

if TYPE_CHECKING:
    from .simulation import Simulation

WIDTHS = {"position": 3, "radius": 0, "velocity": 3, "angular_velocity": 3, "orientation": 4}


def column(name: str, value: object, count: int | None) -> checks.Floats:
    """Check one value for all particles, or one for each. `count=None` allows any number."""
    values = checks.array(name, value)
    width = WIDTHS.get(name, 3)
    one = (width,) if width else ()
    if values.ndim == 0 and values == 0 and width == 3:
        values = np.zeros(3)
    many = values.ndim == len(one) + 1 and values.shape[1:] == one
    if values.shape != one and not (many and (count is None or len(values) in (1, count))):
        each = str(("n" if count is None else count, *one)).replace("'", "")
        raise ValueError(
            f"{name} has the shape {values.shape}, but it must be {one or 'a number'} for all "
            f"particles or {each} for each"
        )
    values = values.reshape(-1, *one)
    if name == "radius" and values.size and values.min() <= 0:
        row = int(values.argmin())
        where = f"[{row}]" if len(values) > 1 else ""
        raise ValueError(f"radius{where} is {values[row]:g}, but a radius must be positive")
    if name == "orientation":
        length = np.linalg.norm(values, axis=1, keepdims=True)
        if (length == 0).any():
            raise ValueError(f"orientation[{length.argmin()}] is zero; (1, 0, 0, 0) is no rotation")
        # What a run has written is a unit quaternion already, and keeps its bits.
        values = np.where(abs(length - 1) > 1e-3, values / length, values)
    return values


class _View:
    """An attribute that is a writable view of one field. Assignment writes in place."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, particles: Particles, owner: type | None = None) -> checks.Floats:
        if particles is None:
            return self
        with particles._sim._access as engine:
            if self._name in WIDTHS:
                return engine.particles[self._name]
            return engine.applied[self._name.removeprefix("applied_")]

    def __set__(self, particles: Particles, value: ArrayLike) -> None:
        with particles._sim._access:
            self.__get__(particles)[...] = column(self._name, value, len(particles))


class Particles:
    """The state of all particles, a row each, in order of creation.

    The arrays are views of the engine's memory. They follow the run, and what is written to them
    counts in the next step. Once particles are added or removed, by a source or a sink too, an
    earlier view is still safe to use but may be out of date: ask for it again.
    """

    __slots__ = ("_sim",)

    position = _View("Centres, (n, 3) [L].")
    radius = _View("Radii, (n,) [L].")
    velocity = _View("Velocities, (n, 3) [L/T].")
    angular_velocity = _View("Angular velocities in the laboratory frame, (n, 3) [1/T].")
    orientation = _View("Unit quaternions with the scalar first, (n, 4).")
    applied_force = _View("Extra forces that act until they are changed, (n, 3) [M L/T²].")
    applied_torque = _View("Extra torques that act until they are changed, (n, 3) [M L²/T²].")

    def __init__(self, sim: Simulation) -> None:
        self._sim = sim

    def _read(self, name: str) -> NDArray[Any]:
        with self._sim._access as engine:
            return _locked(engine.labels[name])

    @property
    def id(self) -> NDArray[np.int64]:
        """Numbers that stay with their particles and are never used again, ascending, (n,)."""
        return self._read("id")

    @property
    def material_index(self) -> NDArray[np.int32]:
        """Indices into `sim.materials`, (n,)."""
        return self._read("material")

    @property
    def fixed(self) -> NDArray[np.bool_]:
        """Which particles keep their velocity whatever hits them, (n,). A copy."""
        return _locked(self._read("fixed") != 0)

    @property
    def mass(self) -> checks.Floats:
        """Masses at the present radii, (n,) [M]. A copy."""
        with self._sim._access as engine:
            return _locked(engine.substances["mass"][self.material_index] * self.radius**3)

    def __len__(self) -> int:
        with self._sim._access as engine:
            return len(engine)

    def __repr__(self) -> str:
        radius = self.radius
        sizes = f", radius {radius.min():g} to {radius.max():g}" if len(radius) else ""
        return f"<Particles: {len(radius)}{sizes}>"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            names = [known for known in dir(Particles) if not known.startswith("_")]
            raise AttributeError(f"particles have no {name!r}; {checks.suggest(name, names)}")


def _locked(values: NDArray[Any]) -> NDArray[Any]:
    values.flags.writeable = False
    return values
