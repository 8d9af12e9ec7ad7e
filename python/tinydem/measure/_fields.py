"""Coarse-grained fields, after Goldhirsch (2010) and Weinhart et al. (2012).

Each quantity is shared among the nearest nodes of a grid that is finer than the kernel, and that
grid is then smoothed and summed along one axis after another. So the time does not grow with the
kernel's width.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._values import checks
from .._values.arrays import ranges
from .._values.checks import Floats, Integers
from .._values.columns import Columns
from .._values.frame import Frame
from ._bulk import checked_box
from ._grains import Grains, Sample, joint

MAX_CELLS = 2**24
_MAX_ALONG = 4096  # cells or nodes on one axis
_NODES = 2**21  # The fine grid grows no further than this.


class _WithoutStress(Columns):
    def __missing__(self, name: str) -> NDArray[Any]:
        if name == "stress":
            raise KeyError("a frame has no contacts, and so no stress; measure it during the run")
        return super().__missing__(name)


@joint
def fields(
    sim: Sample, lo: ArrayLike, hi: ArrayLike, shape: Sequence[int], width: float | None = None
) -> Columns:
    """Return smooth fields of density, velocity and stress, as means over the cells of a grid.

    Grains and contacts whose centre is in the box count in full: what their kernel has beyond a
    face is mirrored back, or wraps if the box spans a period. So mass and momentum sum to theirs.

    Args:
        sim: A simulation, or a VTK frame, which gives no stress.
        lo, hi: The corners of the box [L].
        shape: The number of cells along x, y and z. (1, 1, 20) is a profile along z.
        width: The standard deviation of the Gaussian kernel [L]. None is the mean diameter.

    Returns:
        `density` (shape) [M/L³], `velocity` (shape, 3) [L/T], which is 0 where there is no mass,
        and `stress` (shape, 3, 3) [M/(L T²)] of contacts and agitation, positive in compression.
        `x`, `y` and `z` are the cells' centres along each axis [L].
    """
    p, grains = sim.particles, Grains(sim)
    mass, velocity = grains["mass"], grains.agitation()
    radii, count, whole = grains.post.sum([grains["radius"].sum(), len(mass), mass.sum()])
    if width is None:
        width = 2 * float(radii / count) if count else 1.0
    grid = _Grid(
        *checked_box(lo, hi), _shape(shape), checks.number("width", width, above=0), grains
    )
    drift = grains.post.sum(mass @ velocity) / (whole or 1)  # would only add rounding
    v = (velocity - drift).T
    pairs = list(itertools.combinations_with_replacement(range(3), 2))
    moments = itertools.chain([mass], mass * v, (mass * v[a] * v[b] for a, b in pairs))
    density, *sums = grid.spread(grains["position"], moments)
    flow = np.stack(sums[:3], axis=-1) / np.where(density > 0, density, np.inf)[..., None]
    total = flow + drift
    if any(grains.cell.flow):
        imposed = grid.spread(grains["position"], mass * (grains["velocity"] - velocity).T)
        total += np.stack(imposed, axis=-1) / np.where(density > 0, density, np.inf)[..., None]
    result = {"density": density, "velocity": np.where(density[..., None] > 0, total, 0)}
    if isinstance(sim, Frame):
        return _WithoutStress(result | grid.centres())

    c = sim.contacts()
    to_i = (p.radius[c.i] - c.overlap / 2)[:, None] * c.normal - grains.arms(c.i)
    j = np.maximum(c.j, 0)
    from_j = (p.radius[j] - c.overlap / 2)[:, None] * c.normal + grains.arms(j)
    branch = to_i + (c.j >= 0)[:, None] * from_j
    parts = np.ceil(np.linalg.norm(branch, axis=1) / (2 * grid.blur))  # of points along it
    parts = np.clip(parts, 1, 64).astype(np.int64)
    own, k = ranges(np.zeros_like(parts), parts)
    piece = (branch / parts[:, None])[own]
    points = (c.point + to_i)[own] - (k + 0.5)[:, None] * piece
    virials = (force * part for force in c.force[own].T for part in piece.T)
    stress = np.stack(grid.spread(points, virials), axis=-1).reshape(*density.shape, 3, 3)
    for (a, b), moment in zip(pairs, sums[3:], strict=True):
        for row, column in {(a, b), (b, a)}:
            stress[..., row, column] += moment - density * flow[..., a] * flow[..., b]
    return Columns(result | {"stress": stress} | grid.centres())


def _shape(shape: object) -> list[int]:
    if checks.array("shape", shape).shape != (3,) or not isinstance(shape, Iterable):
        raise ValueError(f"shape is {checks.brief(shape)}, but it must be like (10, 1, 20)")
    counts = [checks.integer("shape", n, minimum=1, maximum=_MAX_ALONG) for n in shape]
    checks.integer("the number of cells", math.prod(counts), maximum=MAX_CELLS)
    return counts


class _Grid:
    """The cells of the result, each of which has some nodes along each axis."""

    def __init__(
        self, lo: Floats, hi: Floats, shape: list[int], width: float, grains: Grains
    ) -> None:
        self._lo, self._size, self._shape, self._width = lo, hi - lo, np.array(shape), width
        self._cell, self._periods, self._post = grains.cell, grains.cell.bounds, grains.post
        self._wraps = np.isclose(np.ptp(self._periods, axis=1), self._size, rtol=1e-9, atol=0)
        fine = np.clip(np.ceil(2 * self._size / self._shape / width), 1, _MAX_ALONG // self._shape)
        fine[self._shape == 1] = 1
        while (fine * self._shape).prod() > _NODES and fine.max() > 1:
            fine[fine.argmax()] = math.floor(0.8 * fine.max())
        self._nodes = (fine * self._shape).astype(np.int64)
        spacing = (self._size / self._nodes)[self._nodes > 1]
        self.blur = max(width, spacing.min(initial=math.inf))  # Nothing finer can show.
        self._smoothers = [self._smoother(axis) for axis in range(3)]

    def centres(self) -> dict[str, Floats]:
        """Return the centres of the cells along each axis."""
        axes = zip("xyz", self._lo, self._size, self._shape, strict=True)
        return {name: lo + (np.arange(n) + 0.5) * size / n for name, lo, size, n in axes}

    def _fold(self, axis: int, node: Integers) -> Integers:
        count = int(self._nodes[axis])
        if self._wraps[axis]:
            return node % count
        return np.asarray(np.minimum(node % (2 * count), (-1 - node) % (2 * count)))

    def _smoother(self, axis: int) -> Floats:
        """Return the share that each cell gets of each node."""
        count, cells = int(self._nodes[axis]), int(self._shape[axis])
        width = min(self._width * count / self._size[axis], 2 * count)  # in nodes
        variance = max(width**2 - 1 / 4, 1e-3)  # Sharing among nodes has blurred that much.
        offsets = np.arange(-math.ceil(4 * width), math.ceil(4 * width) + 1)
        weights = np.exp(-(offsets**2) / (2 * variance))
        matrix, nodes = np.zeros((cells, count)), np.arange(count)
        for offset, weight in zip(offsets, weights / weights.sum(), strict=True):
            matrix[self._fold(axis, nodes + offset) // (count // cells), nodes] += weight
        return matrix

    def spread(self, points: Floats, amounts: Iterable[Floats]) -> list[Floats]:
        """Return the density in each cell of some amounts that lie at points."""
        place = ((self._cell.wrapped(points) if self._cell.offset else points) - self._lo).T.copy()
        for along, (start, end) in zip(place, self._periods, strict=True):
            if end > start:
                along %= end - start
        inside = np.flatnonzero(((place >= 0) & (place <= self._size[:, None])).all(axis=0))
        sides = []
        for axis, count in enumerate(self._nodes):
            x = place[axis, inside] * (count / self._size[axis]) - 0.5
            below, stride = np.floor(x).astype(np.int64), self._nodes[axis + 1 :].prod()
            both = [(below, 1 - (x - below)), (below + 1, x - below)]
            own = both if count > 1 else [(below, np.ones(len(x)))]
            sides.append([(self._fold(axis, node) * stride, share) for node, share in own])
        corners = [(i + j + k, a * b * c) for (i, a), (j, b), (k, c) in itertools.product(*sides)]
        return [self._gather(corners, amount[inside]) for amount in amounts]

    def _gather(self, corners: list[tuple[Integers, Floats]], amount: Floats) -> Floats:
        values = np.zeros(self._nodes.prod())
        for node, share in corners:
            values += np.bincount(node, share * amount, len(values))
        field = values.reshape(self._nodes)
        for smoother in self._smoothers:
            field = np.tensordot(field, smoother, (0, 1))
        return np.asarray(self._post.sum(field) / (self._size / self._shape).prod())
