"""The rules that turn materials, and pairs of them, into the engine's coefficients."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._values import checks
from .._values.material import SURFACE, Material, pace
from . import core


def substances(materials: list[Material]) -> NDArray[Any]:
    """Return the engine's table of what each material brings on its own."""
    rows = [(4 / 3 * math.pi * m.density, pace(m)) for m in materials]
    return np.array(rows, core.SUBSTANCE)


def laws(
    materials: list[Material], interactions: dict[tuple[int, int], dict[str, float]], model: str
) -> NDArray[Any]:
    """Return the engine's table of pairs: a row a material, whose first entry is a rigid wall."""

    def column(name: str) -> checks.Floats:
        return np.array([getattr(m, name) for m in materials], float)[:, None]  # None becomes NaN

    def stiffness(compliance: checks.Floats) -> checks.Floats:
        return np.asarray(1 / np.hstack([compliance, compliance + compliance.T]))

    def mean(own: checks.Floats) -> checks.Floats:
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
    table = np.zeros(beta.shape, core.LAW)
    table["kn"] = 4 / 3 * stiffness((1 - poisson**2) / young)
    table["ks"] = 8 * stiffness((2 - poisson) / shear)
    table["kt"] = table["ks"] if model == "paper" else 16 / 3 * stiffness(1 / shear)
    table["cn"] = beta * np.sqrt(5 * table["kn"])
    table["cs"] = beta * np.sqrt(table["ks"] / 6)
    table["mus"], table["mur"], table["mut"] = (surface[name] for name in SURFACE[1:])
    return table
