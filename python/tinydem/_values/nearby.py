"""Finds the spheres that meet each other, and those that meet triangles, for any mix of sizes."""

import itertools
from collections.abc import Iterator

import numpy as np

from .arrays import ranges
from .checks import Floats, Integers
from .maths import dot, norm

_BATCH = 1 << 15  # rows at a time, which keeps the work in the cache
_DEPTH = 16  # of the octree


def size_classes(radius: Floats) -> Integers:
    """Return 0 for radii above half the largest, 1 for those above a quarter, and so on."""
    return np.asarray(np.frexp(radius.max() / radius)[1] - 1, np.int64)


def nearest_image(offsets: Floats, period: Floats) -> Floats:
    """Shorten offsets (3, n) in place across the periods, which are 0 on other axes."""
    for along, span in zip(offsets, period, strict=True):
        if span:
            along -= span * np.rint(along / span)
    return offsets


def sphere_pairs(centres: Floats, reach: Floats, period: Floats) -> tuple[Integers, Integers]:
    """Return each pair of spheres that overlap, once. `centres` is (3, n).

    Each class of size has its own grid, in which its own spheres and all smaller ones search.
    """
    classes, found = size_classes(reach), []
    for level in np.unique(classes):
        own, smaller = np.flatnonzero(classes == level), np.flatnonzero(classes > level)
        grid = Grid(centres[:, own], reach[own], 2 * reach[own].max(), period)
        found += [(own[i], own[j]) for i, j in grid.own_pairs()]
        found += [(smaller[i], own[j]) for i, j in grid.pairs(centres[:, smaller], reach[smaller])]
    i, j = map(np.concatenate, zip(*found, strict=True))
    return i, j


class Grid:
    """Spheres (3, n) in cells of at least `width`, the largest sum of two radii in any search."""

    def __init__(self, centres: Floats, reach: Floats, width: float, period: Floats) -> None:
        self._period, self._lo = period, centres.min(axis=1)
        width = max(width, np.maximum(centres.max(axis=1) - self._lo, period).max() / 2**19)
        # With fewer than three cells in a period, a cell would be its own neighbour.
        cells = np.where(period >= 3 * width, period // width, 1)
        self._width = np.where(period > 0, period / cells, width)
        self._cells = np.where(period > 0, cells, 2**20).astype(np.int64)
        self._shifts = list(
            itertools.product(*((-1, 0, 1) if n > 1 else (0,) for n in self._cells))
        )
        keys = self._key(self._cell(centres), (0, 0, 0))
        self._order = np.argsort(keys, kind="stable")
        self._keys, self._starts, self._counts = np.unique(
            keys[self._order], return_index=True, return_counts=True
        )
        self._centres, self._reach = centres[:, self._order], reach[self._order]

    def _cell(self, centres: Floats) -> Integers:
        return np.asarray(np.floor((centres - self._lo[:, None]) / self._width[:, None]), np.int64)

    def _key(self, cell: Integers, shift: tuple[int, ...]) -> Integers:
        x, y, z = ((cell[k] + shift[k]) % self._cells[k] for k in range(3))
        return np.asarray((z << 40) + (y << 20) + x)

    def _search(
        self, centres: Floats, reach: Floats, shifts: list[tuple[int, ...]]
    ) -> Iterator[tuple[Integers, Integers, bool]]:
        """Yield rows of the given spheres, ranks of our own, and whether they share their cell."""
        for begin in range(0, len(reach), _BATCH):
            cell = self._cell(centres[:, begin : begin + _BATCH])
            _, first, home = np.unique(
                self._key(cell, (0, 0, 0)), return_index=True, return_inverse=True
            )
            cell = cell[:, first]
            for shift in shifts:
                keys = self._key(cell, shift)
                at = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
                counts = np.where(self._keys[at] == keys, self._counts[at], 0)
                i, j = ranges(self._starts[at][home], counts[home])
                i += begin
                offset = centres.take(i, axis=1) - self._centres.take(j, axis=1)
                nearest_image(offset, self._period)
                meet = np.flatnonzero(
                    dot(offset.T, offset.T) < np.square(reach[i] + self._reach[j])
                )
                yield i[meet], j[meet], not any(shift)

    def pairs(self, centres: Floats, reach: Floats) -> Iterator[tuple[Integers, Integers]]:
        """Yield, in batches, rows of other spheres and the rows of ours that they overlap."""
        for i, j, _ in self._search(centres, reach, self._shifts):
            yield i, self._order[j]

    def own_pairs(self) -> Iterator[tuple[Integers, Integers]]:
        """Yield, in batches, each pair of our spheres that overlap."""
        half = self._shifts[len(self._shifts) // 2 :]
        for i, j, same_cell in self._search(self._centres, self._reach, half):
            once = i < j if same_cell else slice(None)
            yield self._order[i[once]], self._order[j[once]]


def from_triangles(points: Floats, corners: Floats) -> Floats:
    """Return the vector to each point (n, 3) from the nearest point of its triangle (n, 3, 3).

    A triangle may have shrunk to an edge or a point.
    """
    edges, arms = np.roll(corners, -1, axis=1) - corners, points[:, None] - corners
    squares = dot(edges, edges)
    along = np.clip(dot(arms, edges) / np.where(squares > 0, squares, 1), 0, 1)
    offsets = arms - along[..., None] * edges
    rim = offsets[np.arange(len(points)), dot(offsets, offsets).argmin(axis=1)]
    normal = np.cross(edges[:, 0], edges[:, 1])
    square = dot(normal, normal)
    over = (dot(np.cross(edges, arms), normal[:, None]) > 0).all(axis=1)
    over &= square > 1e-24 * np.square(squares.max(axis=1))
    height = dot(arms[:, 0], normal) / np.where(over, square, 1)
    return np.where(over[:, None], height[:, None] * normal, rim)


def triangle_pairs(
    points: Floats, reach: Floats, corners: Floats, thickness: Floats
) -> tuple[Integers, Integers]:
    """Return the spheres (n, 3) and the thick triangles (m, 3, 3) that overlap, pair by pair.

    All triangles go down an octree of the spheres together, and each stays with the nodes that it
    reaches. The last level is the spheres themselves.
    """
    if not len(points):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    codes = _morton(points)
    order = np.argsort(codes, kind="stable")
    codes, points, reach = codes[order], points[order], reach[order]
    least = corners.min(axis=1) - thickness[:, None]
    most = corners.max(axis=1) + thickness[:, None]
    node, face = np.zeros(len(corners), np.int64), np.arange(len(corners))
    starts = np.zeros(1, np.int64)
    for level in range(1, _DEPTH + 2):
        parents = np.append(starts, len(points))
        starts = np.flatnonzero(np.diff(codes >> 3 * max(_DEPTH - level, 0), prepend=-1))
        if last := level > _DEPTH or 2 * len(starts) > len(points):
            starts = np.arange(len(points))
        lo, hi = np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)
        pad = np.maximum.reduceat(reach, starts)
        centre, radius = (lo + hi) / 2, norm(hi - lo) / 2 + pad
        lo, hi = lo - pad[:, None], hi + pad[:, None]
        children = np.searchsorted(starts, parents)
        kept = [(node[:0], face[:0])]
        for begin in range(0, len(node), _BATCH // 8):
            parent = node[begin : begin + _BATCH // 8]
            owner, n = ranges(children[parent], children[parent + 1] - children[parent])
            f = face[begin + owner]
            near = ((lo[n] <= most[f]) & (least[f] <= hi[n])).all(axis=1)
            n, f = n[near], f[near]
            near = norm(from_triangles(centre[n], corners[f])) < radius[n] + thickness[f]
            kept.append((n[near], f[near]))
        node, face = map(np.concatenate, zip(*kept, strict=True))
        if last:
            break
    return order[node], face


def _morton(points: Floats) -> Integers:
    """Return numbers whose leading triples of bits name the octree's nodes around each point."""
    extent = np.ptp(points, axis=0).max() or 1
    cell = ((points - points.min(axis=0)) / extent * (2**_DEPTH - 1)).astype(np.int64)
    spread = np.zeros_like(cell)
    for bit in range(_DEPTH):
        spread |= (cell >> bit & 1) << 3 * bit
    return np.asarray(spread[:, 0] | spread[:, 1] << 1 | spread[:, 2] << 2)
