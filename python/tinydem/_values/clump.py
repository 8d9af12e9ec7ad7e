"""The shape of a grain that is a rigid union of spheres."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks, maths
from .checks import Floats
from .columns import locked
from .union import balanced_shares, union_of

MAX_SPHERES = 2000


class Clump:
    """A shape, for `Simulation.add_clumps` and `add_source`. It is immutable.

    Its volume, centroid and inertia are those of the union, to about 1e-4.

    Args:
        position: The centres of up to 2000 spheres, (n, 3) [L]. They may overlap, or lie apart.
        radius: One for all, or one for each [L].
    """

    __slots__ = ("_position", "_radius", "_solid", "_weights")

    def __init__(self, position: ArrayLike, radius: ArrayLike) -> None:
        centres, radii = checks.array("position", position), checks.array("radius", radius)
        if not centres.size:
            raise ValueError("position is empty, but a clump needs at least one sphere")
        if centres.shape[-1:] != (3,) or centres.ndim > 2:
            raise ValueError(f"position has the shape {centres.shape}, but it must be (n, 3)")
        centres = centres.reshape(-1, 3)
        checks.integer("the number of spheres in a clump", len(centres), maximum=MAX_SPHERES)
        if radii.shape not in ((), (1,), (len(centres),)):
            rule = f"a number, or ({len(centres)},) with one for each sphere"
            raise ValueError(f"radius has the shape {radii.shape}, but it must be {rule}")
        for k in np.flatnonzero((radii < 1e-50) | (radii > 1e50))[:1]:
            name = f"radius[{k}]" if radii.ndim else "radius"
            rule = "positive" if radii.flat[k] <= 0 else "from 1e-50 to 1e50"
            raise ValueError(f"{name} is {radii.flat[k]:g}, but a radius must be {rule}")
        if not np.ptp(centres, axis=0).max() < 1e6 * radii.max():
            raise ValueError(
                f"the spheres are {np.ptp(centres, axis=0).max():g} apart, which is over a million "
                "radii; give position and radius in the same unit"
            )
        self._position, self._radius = locked(centres), locked(radii * np.ones(len(centres)))
        self._solid, volumes = union_of(self._position, self._radius)
        self._weights = np.maximum(volumes, 1e-3 * volumes.mean())

    @property
    def position(self) -> Floats:
        """The centres of its spheres, as they were given, (n, 3) [L]."""
        return self._position

    @property
    def radius(self) -> Floats:
        """Their radii, (n,) [L]."""
        return self._radius

    @property
    def volume(self) -> float:
        """The volume of the union [L³]."""
        return self._solid.volume

    @property
    def center(self) -> Floats:
        """The centroid of the union, (3,) [L]."""
        return locked(self._solid.centroid)

    @property
    def inertia(self) -> Floats:
        """The tensor of inertia about the centroid at unit density, (3, 3) [L⁵]."""
        return locked(self._solid.inertia)

    def __len__(self) -> int:
        return len(self._radius)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Clump):
            return NotImplemented
        return all(map(np.array_equal, self.__reduce__()[1], other.__reduce__()[1]))

    def __hash__(self) -> int:
        return hash(self._radius.tobytes())

    def __reduce__(self) -> tuple[Any, ...]:
        return Clump, (self._position, self._radius)

    def __repr__(self) -> str:
        return f"<Clump: {len(self)} spheres, volume {self.volume:.5g}>"


def require_clump(value: object) -> Clump:
    """Return the value if it is a Clump."""
    if not isinstance(value, Clump):
        raise TypeError(f"clump is {checks.brief(value)}, but it must be a Clump; see read_clump")
    return value


def equal_radius(clump: Clump) -> float:
    """Return the radius of the sphere of equal volume."""
    if len(clump) == 1:
        return float(clump.radius[0])
    return float(maths.cbrt(clump.volume / (4 / 3 * math.pi)))


def outer_radius(clump: Clump) -> float:
    """Return the radius of the sphere about the centroid that holds it."""
    return float((maths.norm(clump.position - clump.center) + clump.radius).max())


def mass_shares(clump: Clump) -> Floats:
    """Return each sphere's share of the mass."""
    return balanced_shares(clump.position - clump.center, clump._weights)  # noqa: SLF001 (own class)
