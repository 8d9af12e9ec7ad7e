"""How well two kinds of grains are mixed."""

import numpy as np
from numpy.typing import ArrayLike

from .._engine.post import Post
from .._values import checks
from ._grains import Grains, Sample, joint

_IN_A_CUBE = 20  # grains, by default


@joint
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
    grains = Grains(sim)
    position, radius, post = grains["position"], grains["radius"], grains.post
    kind = kind[np.unique(grains.owner, return_index=True)[1]]  # A clump is of its first member's.
    total, marked, radii = post.sum([len(kind), kind.sum(), radius.sum()])
    if marked in (0, total):
        raise ValueError(
            f"kind is the same for all {total:.0f} particles, but a mixture needs both"
        )
    points = position - [post.quantile(along - radius, 0.01) for along in position.T]
    if cell is None:
        counts, some = _default_cubes(post, points, kind, radii / total)
    else:
        counts, some = _count(post, points, kind, checks.number("cell", cell, above=0))
    if not 1 < len(counts) < total:
        problem = "all grains share one cube" if len(counts) == 1 else "no two grains share a cube"
        raise ValueError(f"with cell={cell}, {problem}; choose cubes that hold 10 to 100 grains")
    share = marked / total
    variance = (counts * (some / counts - share) ** 2).sum() / total
    apart = share * (1 - share)
    random = apart * (len(counts) - 1) / (total - 1)
    return float((apart - variance) / (apart - random))


def _sums(cubes: checks.Floats, amounts: checks.Floats) -> tuple[checks.Floats, checks.Floats]:
    """Return each cube once, with the sums of its amounts (n, 2)."""
    number, first = np.zeros(len(cubes), np.int64), np.zeros(0, np.int64)
    for along in cubes.T:
        layers, layer = np.unique(along, return_inverse=True)
        _, first, number = np.unique(number * len(layers) + layer, True, True)
    return cubes[first], np.column_stack([np.bincount(number, column) for column in amounts.T])


def _count(post: Post, points: checks.Floats, kind: ArrayLike, side: float) -> checks.Floats:
    """Return how many grains each cube holds, and how many of the kind. None is empty."""
    own = _sums(np.floor(points / side), np.column_stack([np.ones(len(points)), kind]))
    return _sums(*map(np.concatenate, zip(*post.all(own), strict=True)))[1].T


def _default_cubes(
    post: Post, points: checks.Floats, kind: ArrayLike, radius: float
) -> checks.Floats:
    side = 5 * radius
    for _ in range(30):
        counts = _count(post, points, kind, side)
        total = counts[0].sum()
        company = np.square(counts[0]).sum() / total  # that a grain has, on average
        if 0.85 < (ratio := min(_IN_A_CUBE, total / 3) / company) < 1.18:
            break
        side *= ratio ** (1 / 3)
    return counts
