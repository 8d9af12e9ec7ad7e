"""Cuts triangles and rectangles into triangles with short edges.

An edge gets all its points at once, equally spaced, and the pieces on both sides share them, so no
vertex hangs on another triangle's edge. Pieces are then halved again and again, from the middle of
their longest side to the nearest point across. That makes a grid of a rectangle and a ladder of a
needle, where bisecting triangles would multiply the needles.

A piece is an array of four sides in order along its outline. A triangle has one side of no steps.
"""

import math

import numpy as np

from .arrays import ranges, weld
from .checks import Floats, Integers
from .maths import dot, norm

MAX_FACES = 5_000_000
# A side starts at the vertex START and has STEPS segments. Its k-th point is BASE + k × SENSE.
_START, _BASE, _SENSE, _STEPS = range(4)
_OBTUSE = -0.2  # the cosine of an angle that is cut before all else


def refine(vertices: Floats, faces: Integers, size: float) -> tuple[Floats, Integers, Integers]:
    """Return vertices, faces (n, 3), and the row of `faces` (m, 4) that each is part of.

    Points stay as they are, and an edge becomes a chain. Both are padded with -1.
    """
    corners = weld(vertices)[np.where(faces < 0, faces[:, :1], faces)]
    count = (faces >= 0).sum(axis=1)
    _check_count(vertices[corners], count, size)
    points = _Points(vertices, size)
    pieces = _outlines(points, corners)
    pieces[count == 3, 3, _STEPS] = 0
    dots, edges, sources = map(np.flatnonzero, (count == 1, count == 2, count > 2))
    edge, links = _chains(pieces[edges])
    triangles, origins, pieces = [faces[dots, :3], links], [dots, edges[edge]], pieces[sources]
    while len(pieces):
        steps = pieces[..., _STEPS]
        done = (steps.max(axis=1) == 1) & (steps.min(axis=1) == 0)
        triangles.append(pieces[done, :, _START][steps[done] > 0].reshape(-1, 3))
        origins.append(sources[done])
        pieces, sources = _halve(points, pieces[~done]), np.tile(sources[~done], 2)
    source = np.concatenate(origins)
    order = np.argsort(source, kind="stable")
    return points.xyz, np.concatenate(triangles)[order], source[order]


def _check_count(corners: Floats, sides: Integers, size: float) -> None:
    a, b, c = (corners[:, k] for k in range(3))
    with np.errstate(over="ignore"):
        area = norm(np.cross(b - a, c - a)) * np.where(sides == 3, 0.5, 1)
        longest = np.maximum.reduce([norm(b - a), norm(c - b), norm(a - c)])
        count = (4 * area / size / size + 3 * longest / size)[longest > size].sum()
    if count > MAX_FACES:
        raise ValueError(
            f"size is {size:g}, which would give about {count:.1e} faces, but the limit is "
            f"{MAX_FACES:,}; choose a larger size, in the mesh's unit of length"
        )


class _Points:
    """The vertices so far."""

    def __init__(self, vertices: Floats, size: float) -> None:
        self.xyz, self.size = vertices, size

    def join(self, a: Integers, b: Integers) -> Integers:
        """Return new sides (n, 4) from the vertices a to b, and make the points along them."""
        start, span = self.xyz[a], self.xyz[b] - self.xyz[a]
        spacing = self.size * math.sqrt(0.5) * (1 - 1e-9)  # A square's diagonal must fit too.
        distance = norm(span)
        steps = np.where(distance > self.size, np.ceil(distance / spacing), 1).astype(np.int64)
        base = len(self.xyz) + np.cumsum(steps - 1) - steps
        side, k = ranges(np.ones_like(steps), steps - 1)
        self.xyz = np.vstack([self.xyz, start[side] + span[side] * (k / steps[side])[:, None]])
        return np.stack([a, base, np.ones_like(a), steps], axis=1)


def _reversed(sides: Integers, ends: Integers) -> Integers:
    _, base, sense, steps = sides.T
    return np.stack([ends, base + sense * steps, -sense, steps], axis=1)


def _outlines(points: _Points, corners: Integers) -> Integers:
    """Return the pieces with the given corners (m, 4). Faces that share an edge share its side."""
    a, b, count = corners.ravel(), np.roll(corners, -1, axis=1).ravel(), len(points.xyz)
    edges, edge = np.unique(np.minimum(a, b) * count + np.maximum(a, b), return_inverse=True)
    sides = points.join(edges // count, edges % count)[edge]
    return np.where((a > b)[:, None], _reversed(sides, a), sides).reshape(-1, 4, 4)


def _chains(pieces: Integers) -> tuple[Integers, Integers]:
    """Return the piece and the vertices (n, 3) of each segment along the pieces' first sides."""
    piece, k = ranges(np.zeros(len(pieces), np.int64), pieces[:, 0, _STEPS])
    a, b = (_split(pieces[piece, 0], pieces[piece, 1, _START], k + n)[1][:, _START] for n in (0, 1))
    return piece, np.stack([a, b, np.full_like(a, -1)], axis=1)


def _nearest(point: Floats, a: Floats, b: Floats, steps: Integers) -> Integers:
    """Return which of the points along a side from a to b is nearest to a point, 0 to `steps`."""
    square = dot(b - a, b - a)
    along = dot(point - a, b - a) / np.where(square > 0, square, 1)
    return np.asarray(np.rint(np.clip(along, 0, 1) * steps), np.int64)


def _arranged(xyz: Floats, pieces: Integers) -> Integers:
    """Order the sides so that the cut runs from side 0, the longest, to side 2.

    In a triangle, side 2 is the second longest, or the side of no steps at an obtuse corner.
    """
    rows = np.arange(len(pieces))[:, None]
    corners, steps = xyz[pieces[..., _START]], pieces[..., _STEPS]
    lengths = np.where(steps > 0, norm(np.roll(corners, -1, axis=1) - corners), -1)
    # Rounding must not choose among equal sides, or a grid's diagonals would point anywhere.
    first = (lengths >= lengths.max(axis=1, keepdims=True) * (1 - 1e-9)).argmax(axis=1)
    first = np.where(steps[rows[:, 0], first] > 1, first, steps.argmax(axis=1))
    pieces = pieces[rows, (first[:, None] + np.arange(4)) % 4]

    triangle = steps.min(axis=1) == 0
    sides = pieces[triangle]
    sides = sides[sides[..., _STEPS] > 0].reshape(-1, 3, 4)
    a, b, c = (xyz[sides[:, k, _START]] for k in range(3))
    foot = _nearest(c, a, b, sides[:, 0, _STEPS])
    obtuse = dot(a - c, b - c) < _OBTUSE * norm(a - c) * norm(b - c)
    obtuse &= (foot > 0) & (foot < sides[:, 0, _STEPS])
    obtuse |= sides[:, 1:, _STEPS].max(axis=1) == 1  # There is no point on the other sides.
    empty = np.where(obtuse, 2, np.where(norm(a - c) >= norm(b - c), 3, 1))
    # The side of no steps is a copy of the next one, so that it starts at the right corner.
    order = np.array([[0, 1, 1, 2], [0, 1, 2, 2], [0, 1, 2, 0]])[empty - 1]
    sides = sides[rows[: len(sides)], order]
    sides[np.arange(len(sides)), empty, _STEPS] = 0
    pieces[triangle] = sides
    return np.asarray(pieces)


def _halve(points: _Points, pieces: Integers) -> Integers:
    """Cut each piece once. Return all first halves, and then all second ones."""
    pieces = _arranged(points.xyz, pieces)
    a, b, c, d = (points.xyz[pieces[:, k, _START]] for k in range(4))
    near, right, far, left = (pieces[:, k, _STEPS] for k in range(4))
    here = np.where(far == 0, np.clip(_nearest(c, a, b, near), 1, near - 1), near // 2)
    across = _nearest(a + (b - a) * (here / near)[:, None], c, d, far)
    across = np.clip(across, right == 0, far - (left == 0))  # not along a triangle's own side
    small = near == 1  # Only the shorter diagonal is left to cut.
    here[small] = across[small] = (norm(d - b) < norm(c - a) * (1 - 1e-9))[small]

    near_head, near_tail = _split(pieces[:, 0], pieces[:, 1, _START], here)
    far_head, far_tail = _split(pieces[:, 2], pieces[:, 3, _START], across)
    cut = points.join(near_tail[:, _START], far_tail[:, _START])
    first = np.stack([near_head, cut, far_tail, pieces[:, 3]], axis=1)
    back = _reversed(cut, far_tail[:, _START])
    return np.concatenate([first, np.stack([near_tail, pieces[:, 1], far_head, back], axis=1)])


def _split(sides: Integers, ends: Integers, k: Integers) -> tuple[Integers, Integers]:
    """Return the parts of sides before and after their k-th point."""
    start, base, sense, steps = sides.T
    point = np.where(k == 0, start, np.where(k == steps, ends, base + k * sense))
    tail = np.stack([point, base + k * sense, sense, steps - k], axis=1)
    return np.stack([start, base, sense, k], axis=1), tail
