"""Materials, and the rules that turn a pair of them into the engine's coefficients."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _checks, _core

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
    return _checks.number(name, value, **_RANGES[name])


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
        raise TypeError(f"{name} is {_checks.brief(value)}, but it must be a tinydem.Material")
    return value


def pace(material: Material) -> float:
    """Return the paper's time step for a grain of unit radius [T/L]."""
    return math.sqrt(material.density * (1 - material.poisson**2) / material.young)


def substances(materials: list[Material]) -> NDArray[Any]:
    """Return the engine's table of what each material brings on its own."""
    rows = [(4 / 3 * math.pi * m.density, pace(m)) for m in materials]
    return np.array(rows, _core.SUBSTANCE)


def laws(
    materials: list[Material], interactions: dict[tuple[int, int], dict[str, float]], model: str
) -> NDArray[Any]:
    """Return the engine's table of pairs: a row a material, whose first entry is a rigid wall."""

    def column(name: str) -> _checks.Floats:
        return np.array([getattr(m, name) for m in materials], float)[:, None]  # None becomes NaN

    def stiffness(compliance: _checks.Floats) -> _checks.Floats:
        return np.asarray(1 / np.hstack([compliance, compliance + compliance.T]))

    def mean(own: _checks.Floats) -> _checks.Floats:
        return np.hstack([own, np.where(own == own.T, own, np.sqrt(own * own.T))])

    young, poisson = column("young"), column("poisson")
    shear = young / (2 * (1 + poisson))
    share = 2 / 3 if model == "paper" else 3 * math.pi / 16
    automatic = np.isnan(column("twisting"))
    own = {name: column(name) for name in SURFACE}
    own["twisting"] = np.where(automatic, share * own["sliding"], own["twisting"])
    surface = {name: mean(values) for name, values in own.items()}
    for (a, b), given in interactions.items():
        if "sliding" in given and automatic[a, 0] and automatic[b, 0]:
            given = {"twisting": share * given["sliding"], **given}
        for name, value in given.items():
            surface[name][a, b + 1] = surface[name][b, a + 1] = value

    with np.errstate(divide="ignore"):
        beta = 1 / np.sqrt(1 + (math.pi / np.log(surface["restitution"])) ** 2)
    table = np.zeros(beta.shape, _core.LAW)
    table["kn"] = 4 / 3 * stiffness((1 - poisson**2) / young)
    table["ks"] = 8 * stiffness((2 - poisson) / shear)
    table["kt"] = table["ks"] if model == "paper" else 16 / 3 * stiffness(1 / shear)
    table["cn"] = beta * np.sqrt(5 * table["kn"])
    table["cs"] = beta * np.sqrt(table["ks"] / 6)
    table["mus"], table["mur"], table["mut"] = (surface[name] for name in SURFACE[1:])
    return table
