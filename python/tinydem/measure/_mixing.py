"""How well two kinds of grains are mixed."""

import numpy as np
from numpy.typing import ArrayLike

from .._values import checks
from ._grains import Grains, Sample

_IN_A_CUBE = 20  # grains, by default


def mixing_index(sim: Sample, kind: ArrayLike, cell: float | None = None) -> float:
    """Return Lacey's index: 0 if two kinds lie apart, and about 1 if they are mixed at random.

    The grains are counted in cubes. The variance of one kind's share, with each cube weighted by
    its grains, is put on a scale from that of pure cubes to that of a random mixture.

    Args:
        sim: A simulation or a frame.
        kind: One boolean for each particle, such as `sim.particles.material_index == 1`.
        cell: The side of a cube [L]. None gives cubes of about 20 grains.
    """
    p, kind = sim.particles, np.asarray(kind)
    if kind.dtype != bool:
        example = "sim.particles.material_index == 1"
        raise TypeError(f"kind is {checks.brief(kind)}, but it must be booleans, like {example}")
    if kind.shape != (len(p),):
        raise ValueError(f"kind has the shape {kind.shape}, but it must be ({len(p)},)")
    if kind.all() or not kind.any():
        raise ValueError(f"kind is the same for all {len(p)} particles, but a mixture needs both")
    grains = Grains(sim)
    position, radius = grains["position"], grains["radius"]
    kind = kind[np.unique(grains.owner, return_index=True)[1]]  # A clump is of its first member's.
    points = position - np.quantile(position - radius[:, None], 0.01, axis=0)
    if cell is None:
        cube = _default_cubes(points, float(radius.mean()))
    else:
        cube = _cubes(points, checks.number("cell", cell, above=0))
    counts, share = np.bincount(cube), kind.mean()
    if not 1 < len(counts) < len(kind):
        problem = "all grains share one cube" if len(counts) == 1 else "no two grains share a cube"
        raise ValueError(f"with cell={cell}, {problem}; choose cubes that hold 10 to 100 grains")
    variance = (counts * (np.bincount(cube, kind) / counts - share) ** 2).sum() / len(kind)
    apart = share * (1 - share)
    random = apart * (len(counts) - 1) / (len(kind) - 1)
    return float((apart - variance) / (apart - random))


def _cubes(points: checks.Floats, side: float) -> checks.Integers:
    """Return the number of each point's cube. Only those that hold any are numbered."""
    cube = np.zeros(len(points), np.int64)
    for along in np.floor(points / side).T:
        layers, layer = np.unique(along, return_inverse=True)
        cube = np.unique(cube * len(layers) + layer, return_inverse=True)[1]
    return cube


def _default_cubes(points: checks.Floats, radius: float) -> checks.Integers:
    side = 5 * radius
    for _ in range(30):
        cube = _cubes(points, side)
        company = np.square(np.bincount(cube)).sum() / len(points)  # that a grain has, on average
        if 0.85 < (ratio := min(_IN_A_CUBE, len(points) / 3) / company) < 1.18:
            break
        side *= ratio ** (1 / 3)
    return cube
