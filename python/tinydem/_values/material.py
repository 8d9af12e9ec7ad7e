"""What grains and walls are made of, and what wets them."""

import math
from dataclasses import dataclass, fields
from typing import Literal, get_args

from . import checks

# Each is in the engine's order.
Model = Literal["paper", "revised", "corrected"]
Precision = Literal["double", "mixed"]
Law = Literal["hertz", "linear"]
Cohesion = Literal["jkr", "dmt"]
MODELS: tuple[Model, ...] = get_args(Model)
PRECISIONS: tuple[Precision, ...] = get_args(Precision)
LAWS: tuple[Law, ...] = get_args(Law)
COHESIONS: tuple[Cohesion, ...] = get_args(Cohesion)

SURFACE = ("restitution", "sliding", "rolling", "twisting", "kinetic", "adhesion")
_RANGES: dict[str, dict[str, float]] = {
    "density": {"above": 0},
    "young": {"above": 0},
    "poisson": {"above": -1, "maximum": 0.5},
    "restitution": {"minimum": 0, "maximum": 1},
    "sliding": {"minimum": 0},
    "rolling": {"minimum": 0},
    "twisting": {"minimum": 0},
    "kinetic": {"minimum": 0},
    "adhesion": {"minimum": 0},
    "stiffness": {"above": 0},
}


def checked(name: str, value: object) -> float:
    """Return one property of a material, if it is in its range."""
    return checks.number(name, value, **_RANGES[name])


@dataclass(frozen=True)
class Material:
    """What grains or a wall are made of. Materials with equal values are the same material.

    Args:
        density: Mass per volume [M/L³].
        young: Young's modulus [M/(L T²)].
        poisson: Poisson's ratio, above -1 and at most 0.5.
        restitution: Coefficient of normal restitution, from 0 to 1.
        sliding: Coefficient of sliding friction. With `kinetic`, it is the static one.
        rolling: Coefficient of rolling friction.
        twisting: Coefficient of twisting friction. None is 2/3 of `sliding` in the model
            "paper", and 3π/16 of it in the others.
        name: Shown in frames and legends. Two names make two materials.
        kinetic: Coefficient of friction while a contact slips, at most `sliding`. None is that.
        adhesion: The work of adhesion w, which is twice the surface energy γ [M/T²].
        stiffness: The normal spring of `Simulation(law="linear")` [M/T²].
    """

    density: float = 1e3
    young: float = 1e6
    poisson: float = 0.3
    restitution: float = 0.5
    sliding: float = 0.3
    rolling: float = 0.3
    twisting: float | None = None
    name: str | None = None
    kinetic: float | None = None
    adhesion: float = 0.0
    stiffness: float | None = None

    def __post_init__(self) -> None:
        for field in fields(Material):
            value = getattr(self, field.name)
            if value is not None or field.default is not None:
                check = checks.label if field.name == "name" else checked
                object.__setattr__(self, field.name, check(field.name, value))
        if self.kinetic is not None and self.kinetic > self.sliding:
            raise ValueError(
                f"kinetic is {self.kinetic:g}, but it must be at most the static friction, "
                f"sliding={self.sliding:g}"
            )


@dataclass(frozen=True)
class Liquid:
    """A liquid that forms a bridge at each contact.

    Args:
        surface_tension: 0.072 N/m for water [M/T²].
        volume: Of one bridge [L³].
        contact_angle: In radians, from 0 to π/2.
    """

    surface_tension: float
    volume: float
    contact_angle: float = 0

    def __post_init__(self) -> None:
        tension = checks.number("surface_tension", self.surface_tension, minimum=0)
        object.__setattr__(self, "surface_tension", tension)
        object.__setattr__(self, "volume", checks.number("volume", self.volume, above=0))
        angle = checks.number("contact_angle", self.contact_angle, minimum=0)
        if angle > math.pi / 2:
            raise ValueError(f"contact_angle is {angle:g}, but it must be at most π/2, in radians")
        object.__setattr__(self, "contact_angle", angle)


def require_material(name: str, value: object) -> Material:
    """Return the value if it is a Material."""
    if not isinstance(value, Material):
        raise TypeError(f"{name} is {checks.brief(value)}, but it must be a tinydem.Material")
    return value


def require_liquid(value: object) -> Liquid | None:
    """Return the value if it is a Liquid. None and False are dry."""
    if value is None or value is False:
        return None
    if not isinstance(value, Liquid):
        raise TypeError(f"liquid is {checks.brief(value)}, but it must be a tinydem.Liquid")
    return value


def pace(material: Material) -> float:
    """Return the paper's time step for a grain of unit radius [T/L]."""
    return math.sqrt(material.density * (1 - material.poisson * material.poisson) / material.young)
