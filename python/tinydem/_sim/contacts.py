"""The contacts of a simulation, as users see them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._values.cell import Cell
from .._values.checks import Floats
from .._values.columns import flattened


@dataclass(frozen=True, eq=False, repr=False)
class Contacts:
    """The contacts at one moment, a row each. A pair of particles appears once, with i < j.

    Attributes:
        i, j: Rows of `sim.particles`. `j` is -1 at a wall, and below that on another rank.
        wall: Index into `sim.walls`, or -1 between particles.
        point: The middle of the overlap, (n, 3) [L].
        normal: Unit vectors that point to `i`, (n, 3).
        overlap: Depth of the overlap, (n,) [L]. It is negative where cohesion spans a gap.
        force: Normal plus sliding force on `i`, (n, 3) [M L/T²].
    """

    i: NDArray[np.int32]
    j: NDArray[np.int32]
    wall: NDArray[np.int32]
    point: Floats
    normal: Floats
    overlap: Floats
    force: Floats

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Return copies of all columns, each with one dimension, for `pandas.DataFrame`."""
        parts = {"point": "", "normal": "n", "force": "f"}
        return flattened(
            vars(self), {name: (f"{s}x", f"{s}y", f"{s}z") for name, s in parts.items()}
        )

    def __len__(self) -> int:
        return len(self.i)

    def __repr__(self) -> str:
        return f"<Contacts: {(self.j >= 0).sum()} between particles, {(self.j < 0).sum()} at walls>"


def from_report(report: NDArray[Any], particles: NDArray[Any], copies: int, cell: Cell) -> Contacts:
    """Return the engine's report in the order of the rows, with all points inside the period.

    The last rows of the particles may be `copies`, which are numbered -2, -3 and so on.
    """
    i, j = report["i"], report["j"]
    arm = particles["radius"][i] - report["overlap"] / 2
    point = cell.wrapped(particles["position"][i] - arm[:, None] * report["normal"])
    owned = len(particles) - copies
    turn = (j >= 0) & (j < i)
    i[turn], j[turn] = j[turn], i[turn]
    report["normal"][turn] *= -1
    report["force"][turn] *= -1
    j[j >= owned] = owned - 2 - j[j >= owned]
    order = np.lexsort((j, i))
    names = [field.name for field in fields(Contacts) if field.name != "point"]
    return Contacts(point=point[order], **{name: report[name][order] for name in names})
