"""The scales of a scene: how long its contacts last, and whether single precision can hold it."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._values import maths
from .._values.body import Body
from .._values.material import Material, pace
from .interactions import Interactions, describe


class Kind(NamedTuple):
    """The grains of one material, present or to be spawned."""

    material: int
    smallest: float  # radius
    largest: float


def _mass(material: Material, radius: Any) -> Any:
    return 4 / 3 * math.pi * material.density * radius * radius * radius


def impact_step(material: Material, radius: float, law: str) -> float:
    """Return the automatic step of the law without cohesion.

    For the linear law that is a 30th of an impact. No unlike pair's is shorter than both like ones.
    """
    if law == "linear" and material.stiffness:
        return math.pi * math.sqrt(_mass(material, radius) / 2 / material.stiffness) / 30
    return radius * pace(material)


def body_step(material: Material, radius: float, law: str, body: Body) -> float:
    """Return the automatic step for a grain against a wall that may be lighter than itself."""
    mass = body.mass / 4 if "r" in body.free else body.mass  # as at the end of a rod
    return impact_step(material, radius, law) * math.sqrt(mass / _mass(material, radius))


def cohesive_period(interactions: Interactions, kinds: Sequence[Kind], walls: set[int]) -> float:
    """Return the shortest period of a pair that rests on its own attraction, under Hertz's law.

    JKR's is 3.6886 √m (w R² E²)^(-1/6). DMT's is nearly the same, and a bridge pulls like DMT with
    w = 2 σ cos θ.
    """
    rows = interactions.table[[kind.material for kind in kinds]]
    if not (rows["w"].any() or rows["capillary"].any()):
        return math.inf
    materials = interactions.materials
    sides = [(k.material, r, _mass(materials[k.material], r)) for k in kinds for r in k[1:]]
    index, radius, mass = np.array(sides + [(k, math.inf, math.inf) for k in walls]).T
    law: NDArray[Any] = rows[:, index.astype(int) + 1]
    own = slice(0, 2 * len(kinds), 2)  # the smallest of each kind
    m, r = 1 / (1 / mass[own, None] + 1 / mass), 1 / (1 / radius[own, None] + 1 / radius)
    w = law["w"] + law["capillary"] / math.pi
    stiffness = maths.cbrt(w * np.square(r * 0.75 * law["kn"]))
    return 3.6886 / math.sqrt((stiffness / m).max())


def check_single_precision(materials: Sequence[Material], kinds: Sequence[Kind], law: str) -> None:
    """Refuse grains whose contacts would overflow or vanish in single precision."""
    for index, *radii in kinds:
        material = materials[index]
        for radius in radii:
            mass = _mass(material, radius)
            spring = material.stiffness if law == "linear" else None
            force = (spring or material.young * radius) * radius  # It gets squared.
            scales = {
                "a radius": (radius, 1e-10, 1e12),
                "forces": (force, 1e-11, 3e19),
                "a mass": (mass, 1e-28, 1e25),
                "an inertia": (mass * radius * radius, 1e-35, 1e30),
            }
            for name, (value, least, most) in scales.items():
                if not least <= value <= most:
                    raise ValueError(
                        f"grains of radius {radius:g} and {describe(materials, index)} have {name} "
                        f'of about {value:.0e}, but precision="mixed" holds {least:.0e} to '
                        f'{most:.0e}; use precision="double", or other units'
                    )
