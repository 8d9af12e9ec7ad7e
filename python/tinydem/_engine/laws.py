"""The rules that turn materials, and pairs of them, into the engine's coefficients.

A table of pairs has a row for each material. Its first column is a rigid wall, and the materials
follow.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._values import maths
from .._values.checks import Floats
from .._values.material import SURFACE, Liquid, Material
from . import core

Overrides = Mapping[tuple[int, int], Mapping[str, Any]]  # by pair; -1 is a rigid wall, and second


def substances(materials: Sequence[Material]) -> NDArray[Any]:
    """Return the engine's table of what each material brings on its own."""
    return np.array([(4 / 3 * math.pi * m.density,) for m in materials], core.SUBSTANCE)


def laws(
    materials: Sequence[Material], overrides: Overrides, model: str, law: str, liquid: Liquid | None
) -> NDArray[Any]:
    """Return the engine's table of pairs."""
    surface = _surfaces(materials, overrides, model)
    with np.errstate(divide="ignore"):
        beta = 1 / np.sqrt(1 + np.square(math.pi / maths.log(surface["restitution"])))
    table = np.zeros(beta.shape, core.LAW)
    if law == "linear":
        _linear(table, materials, beta)
    else:
        _hertz(table, materials, beta, model)
    table["mus"], table["mur"], table["mut"], table["muk"], table["w"] = (
        surface[name] for name in SURFACE[1:]
    )
    _wet(table, liquid, ...)
    for (a, b), given in overrides.items():
        if "liquid" in given:
            _wet(table, given["liquid"], _both_ways(a, b))
    return table


def _column(materials: Sequence[Material], name: str) -> Floats:
    return np.array([getattr(m, name) for m in materials], float)[:, None]  # None becomes NaN


def _both_ways(a: int, b: int) -> tuple[list[int], list[int]]:
    return ([a], [0]) if b < 0 else ([a, b], [b + 1, a + 1])


def _surfaces(materials: Sequence[Material], overrides: Overrides, model: str) -> dict[str, Floats]:
    """Return tables of the geometric means of the materials' own values, or of what was set."""
    own = {name: _column(materials, name) for name in SURFACE}
    shares = {"twisting": 2 / 3 if model == "paper" else 3 * math.pi / 16, "kinetic": 1}
    follows = {name: np.isnan(own[name]) for name in shares}  # the sliding friction
    for name, share in shares.items():
        own[name] = np.where(follows[name], share * own["sliding"], own[name])
    surface = {
        name: np.hstack([x, np.where(x == x.T, x, np.sqrt(x * x.T))]) for name, x in own.items()
    }
    for (a, b), given in overrides.items():
        for name, share in shares.items():
            if "sliding" in given and follows[name][a, 0] and (b < 0 or follows[name][b, 0]):
                surface[name][_both_ways(a, b)] = share * given["sliding"]
        for name in given.keys() & surface.keys():
            surface[name][_both_ways(a, b)] = given[name]
    return surface


def _hertz(table: NDArray[Any], materials: Sequence[Material], beta: Floats, model: str) -> None:
    def stiffness(compliance: Floats) -> Floats:
        return np.asarray(1 / np.hstack([compliance, compliance + compliance.T]))

    young, poisson = _column(materials, "young"), _column(materials, "poisson")
    shear = young / (2 * (1 + poisson))
    table["kn"] = 4 / 3 * stiffness((1 - poisson * poisson) / young)
    table["ks"] = 8 * stiffness((2 - poisson) / shear)
    table["kt"] = table["ks"] if model == "paper" else 16 / 3 * stiffness(1 / shear)
    table["cn"] = beta * np.sqrt(5 * table["kn"])
    table["cs"] = beta * np.sqrt(table["ks"] / 6)


def _linear(table: NDArray[Any], materials: Sequence[Material], beta: Floats) -> None:
    own = _column(materials, "stiffness")
    table["kn"] = np.hstack([own, np.where(own == own.T, own, 2 / (1 / own + 1 / own.T))])
    table["ks"] = table["kt"] = 2 / 7 * table["kn"]
    table["cn"] = 2 * beta * np.sqrt(table["kn"])
    table["cs"] = table["cn"] / 2


def _wet(table: NDArray[Any], liquid: Liquid | None, pairs: Any) -> None:
    values = 0.0, 0.0, 0.0
    if liquid and liquid.surface_tension:
        values = (
            2 * math.pi * liquid.surface_tension * max(float(maths.cos(liquid.contact_angle)), 0),
            1 / liquid.volume,
            (1 + liquid.contact_angle / 2) * float(maths.cbrt(liquid.volume)),
        )
    for name, value in zip(("capillary", "per_volume", "rupture"), values, strict=True):
        table[name][pairs] = value
