"""What grains and walls are made of."""

import math
from dataclasses import dataclass

from . import checks

MODELS = ("paper", "revised", "corrected")  # in the engine's order
SURFACE = ("restitution", "sliding", "rolling", "twisting")
_RANGES: dict[str, dict[str, float]] = {
    "density": {"above": 0},
    "young": {"above": 0},
    "poisson": {"above": -1, "maximum": 0.5},
    "restitution": {"minimum": 0, "maximum": 1},
    "sliding": {"minimum": 0},
    "rolling": {"minimum": 0},
    "twisting": {"minimum": 0},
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
        sliding: Coefficient of sliding friction.
        rolling: Coefficient of rolling friction.
        twisting: Coefficient of twisting friction. None is 2/3 of `sliding` in the model
            "paper", and 3π/16 of it in the others.
    """

    density: float = 1e3
    young: float = 1e6
    poisson: float = 0.3
    restitution: float = 0.5
    sliding: float = 0.3
    rolling: float = 0.3
    twisting: float | None = None

    def __post_init__(self) -> None:
        for name in _RANGES:
            if name != "twisting" or self.twisting is not None:
                object.__setattr__(self, name, checked(name, getattr(self, name)))


def require_material(name: str, value: object) -> Material:
    """Return the value if it is a Material."""
    if not isinstance(value, Material):
        raise TypeError(f"{name} is {checks.brief(value)}, but it must be a tinydem.Material")
    return value


def pace(material: Material) -> float:
    """Return the paper's time step for a grain of unit radius [T/L]."""
    return math.sqrt(material.density * (1 - material.poisson**2) / material.young)
