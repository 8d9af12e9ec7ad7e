"""The periodic cell at one moment, and how it is to deform."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import checks
from .checks import Floats

Periods = dict[str, tuple[float, float]]
RATES = "x", "y", "z", "xz"  # in the engine's order


@dataclass(frozen=True)
class Deformation:
    """How a periodic cell deforms, about its middle. Axes that are not named keep their length.

    Args:
        rate: Strain rates by "x", "y" and "z", positive in extension, and by "xz" the shear rate
            dvx/dz [1/T].
        stress: The stress to hold, by "x", "y" and "z", positive in compression [M/(L T²)].
        max_rate: The most by which an axis strains to hold its stress [1/T]. None gives an inertial
            number of 1e-3, or twice the largest `rate` if that is more.
    """

    rate: Mapping[str, float] = field(default_factory=dict)
    stress: Mapping[str, float] = field(default_factory=dict)
    max_rate: float | None = None

    def __post_init__(self) -> None:
        rate, stress = (
            _by_axis("rate", self.rate, RATES),
            _by_axis("stress", self.stress, RATES[:3]),
        )
        for axis in sorted(rate.keys() & stress.keys()):
            raise ValueError(
                f"{axis} has both a rate, {rate[axis]:g}, and a stress, {stress[axis]:g}, but the "
                "one follows from the other; give only one"
            )
        most = None if self.max_rate is None else checks.number("max_rate", self.max_rate, above=0)
        vars(self).update(rate=_Frozen(rate), stress=_Frozen(stress), max_rate=most)

    def __reduce__(self) -> tuple[Any, ...]:
        return Deformation, (dict(self.rate), dict(self.stress), self.max_rate)


class _Frozen(dict[str, float]):
    """A change to this would not reach the engine."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(tuple(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)

    def _refuse(self, *_: object, **__: object) -> None:
        raise TypeError("a Deformation is immutable; assign a new one to sim.deformation")

    __setitem__ = __delitem__ = update = pop = popitem = clear = setdefault = _refuse  # type: ignore[assignment]


def _by_axis(name: str, given: object, keys: tuple[str, ...]) -> dict[str, float]:
    if not isinstance(given, Mapping | None):
        raise TypeError(f"{name} is {checks.brief(given)}, but it must be like {{'z': 1}}")
    for key in given or {}:
        if key not in keys:
            hint = "a shear can only have a rate" if key == "xz" else checks.suggest(key, keys)
            raise ValueError(f"{name} has the key {checks.brief(key)}; {hint}")
    return {k: checks.number(f"{name}[{k!r}]", given[k]) for k in keys if given and k in given}


@dataclass(frozen=True)
class Cell:
    """Where the periodic faces are, and how the space between them flows."""

    periodic: Periods = field(default_factory=dict)
    offset: float = 0.0  # of the image above, along x
    flow: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0)  # the rates of the last step, as in RATES

    @property
    def bounds(self) -> Floats:
        """Lo and hi of each axis, (3, 2). Both are 0 if it is not periodic."""
        return np.array([self.periodic.get(axis, (0, 0)) for axis in "xyz"], float)

    def _folded(self, points: Floats, lo: Floats) -> Floats:
        points = np.array(points, float)
        for k, length in reversed(list(enumerate(np.ptp(self.bounds, axis=1)))):
            if length:
                periods = np.floor((points[:, k] - lo[k]) / length)
                points[:, k] -= length * periods
                points[:, 0] -= self.offset * periods if k == 2 else 0
        return points

    def wrapped(self, points: Floats) -> Floats:
        """Return the images of points (n, 3) that lie inside."""
        return self._folded(points, self.bounds[:, 0])

    def shortest(self, vectors: Floats) -> Floats:
        """Return the shortest images of vectors (n, 3)."""
        return self._folded(vectors, -np.ptp(self.bounds, axis=1) / 2)

    def velocity(self, points: Floats) -> Floats:
        """Return the mean flow at points (…, 3)."""
        away = points - self.bounds.mean(axis=1)
        return np.asarray(away * self.flow[:3] + away[..., 2:] * (self.flow[3], 0, 0))
