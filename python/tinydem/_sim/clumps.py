"""The clumps of a simulation, as users see them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._values import tensors
from .._values.checks import Floats
from .._values.columns import clump_table, locked
from .grains import Grains, column


class _View:
    """An attribute that is a writable view of one field. Assignment writes in place."""

    def __init__(self, doc: str) -> None:
        self.__doc__ = doc

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, clumps: Clumps, owner: type | None = None) -> Floats:
        return self if clumps is None else clumps._table()[self._name]  # noqa: SLF001 (its own)

    def __set__(self, clumps: Clumps, value: ArrayLike) -> None:
        self.__get__(clumps)[...] = column(self._name, value, len(clumps))
        self.__get__(clumps)  # The members follow at once.


class Clumps:
    """The state of all clumps, a row each, in order of creation.

    The arrays that can be written are views, like those of `Particles`. A write moves the members.
    """

    __slots__ = ("_grains", "_sim")

    position = _View("Centroids, (n, 3) [L].")
    velocity = _View("Velocities of the centroids, (n, 3) [L/T].")
    angular_velocity = _View("In the laboratory frame, (n, 3) [1/T].")
    orientation = _View("Unit quaternions that turn the shape, (n, 4).")

    def __init__(self, sim: object, grains: Grains) -> None:
        self._sim, self._grains = sim, grains

    def _table(self) -> NDArray[Any]:
        with self._grains.context as engine:
            self._grains.update_clumps()
            return engine.clumps

    @property
    def id(self) -> NDArray[np.int64]:
        """Numbers from 0 that stay with their clumps and are never used again, ascending, (n,)."""
        return locked(self._table()["id"])

    @property
    def mass(self) -> Floats:
        """Masses, (n,) [M]."""
        return locked(self._table()["mass"])

    @property
    def radius(self) -> Floats:
        """The radii of the spheres of equal volume, (n,) [L]."""
        return locked(self._table()["radius"])

    @property
    def inertia(self) -> Floats:
        """Tensors of inertia about the centroids as they are now turned, (n, 3, 3) [M L²]."""
        table = self._table()
        own = tensors.inverse(tensors.unpacked(table["per_inertia"]))
        return locked(tensors.turned(table["orientation"], own))

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Return copies of all columns, each with one dimension, for `pandas.DataFrame`."""
        return clump_table(self)

    def __len__(self) -> int:
        with self._grains.context as engine:
            return engine.clump_count

    def __reduce__(self) -> tuple[Any, ...]:
        return getattr, (self._sim, "clumps")

    def __repr__(self) -> str:
        return f"<Clumps: {len(self)}>"
