"""The space that a closed mesh encloses.

A point is inside if a ray from it, straight up, crosses the surface an odd number of times. So the
order of a face's vertices does not matter, and a shell within a shell is a cavity.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import ranges, weld
from .checks import Floats, Integers, brief
from .maths import dot
from .mesh import Mesh
from .tensors import inertia_of

_SEAM = 1e-6  # Vertices this near, in units of the mesh's size, are one. STL keeps seven digits.
_RAYS, _STRIDE = 196_418, 121_393  # Fibonacci numbers, which spread rays evenly over a rectangle
_BATCH = 4096  # triangles at a time, which bounds the memory


class Solid(NamedTuple):
    """What a closed mesh is as a body of unit density."""

    volume: float
    centroid: Floats
    inertia: Floats  # about the centroid, (3, 3)


class _Columns(NamedTuple):
    """Thin, upright columns from z = 0, which add up to a solid."""

    tops: Floats  # (n, 3)
    area: Floats  # negative for one that is taken away, (n,)


def closed_surface(name: str, mesh: object) -> Floats:
    """Return the corners (n, 3, 3) of a closed mesh's triangles, with its seams welded.

    A mesh is closed if its edges pair up. Points, capsules and thickness play no part.
    """
    if not isinstance(mesh, Mesh):
        raise TypeError(f"{name} is {brief(mesh)}, but it must be a closed Mesh; see read_mesh")
    corners = mesh.vertices[mesh.triangles].reshape(-1, 3)
    if not len(corners):
        raise ValueError(f"{name} has only points and edges, but it must be a closed surface")
    triangles = weld(corners, _SEAM * np.ptp(corners, axis=0).max()).reshape(-1, 3)
    a, b = triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()
    keys = np.minimum(a, b) * len(corners) + np.maximum(a, b)
    edges, uses = np.unique(keys[a != b], return_counts=True)
    if len(rim := edges[uses % 2 == 1]):
        start, end = (
            ", ".join(f"{x:.6g}" for x in corners[k]) for k in divmod(rim[0], len(corners))
        )
        raise ValueError(
            f"{name} is open at {len(rim)} edges, such as the one from ({start}) to ({end}), but "
            "it must be closed: each edge needs a second face. Cover its openings, as with "
            "caps='both' for a cylinder or a cone"
        )
    return corners[triangles]


def inside(surface: Floats, points: Floats) -> NDArray[np.bool_]:
    """Return which points (n, 3) a closed surface holds. One on the surface may go either way."""
    crossings = np.zeros(len(points), np.int64)
    for ray, _, height in _hits(surface, points):
        np.add.at(crossings, ray[height > points[ray, 2]], 1)
    return np.asarray(crossings % 2 == 1)


def volume(surface: Floats, lo: Floats | None = None, hi: Floats | None = None) -> float:
    """Return the volume inside a closed surface, or the part of it that is in a box.

    It is exact unless the box cuts the surface, or the surface itself. Then it is a sum over rays,
    good to about 1e-4.
    """
    least, most = surface.min(axis=(0, 1)), surface.max(axis=(0, 1))
    lo = least if lo is None else np.maximum(lo, least)
    hi = most if hi is None else np.minimum(hi, most)
    if (lo >= hi).any():
        return 0.0
    whole = (lo == least).all() and (hi == most).all()
    return _volume(_columns(surface - lo) if whole else _rays(surface - lo, np.zeros(3), hi - lo))


def properties(name: str, mesh: object) -> Solid:
    """Return the volume, centroid and inertia of a closed mesh, as accurate as `volume`."""
    surface = closed_surface(name, mesh)
    middle = (surface.min(axis=(0, 1)) + surface.max(axis=(0, 1))) / 2
    tops, area = columns = _columns(surface - middle)
    if not (total := _volume(columns)) > 1e-12 * math.prod(np.ptp(surface, axis=(0, 1)).tolist()):
        raise ValueError(f"{name} is flat, but it must enclose a volume")
    share, centres = area * tops[:, 2] / total, (tops * (1, 1, 0.5)).T
    centroid = dot(share, centres)
    arms = centres - centroid[:, None]
    spread = np.array([[dot(share, a * b) for a in arms] for b in arms])
    spread[2, 2] += dot(share, np.square(tops[:, 2])) / 12  # of each column about its own middle
    return Solid(total, middle + centroid, total * inertia_of(spread))


def _volume(columns: _Columns) -> float:
    return float(dot(columns.area, columns.tops[:, 2]))


def _columns(surface: Floats) -> _Columns:
    """Return exact columns, unless the rays show that the surface cuts itself."""
    exact = _prisms(surface)
    rays = _rays(surface, surface.min(axis=(0, 1)), surface.max(axis=(0, 1)))
    return exact if abs(_volume(exact) - _volume(rays)) <= 1e-3 * _volume(rays) else rays


def _rays(surface: Floats, lo: Floats, hi: Floats) -> _Columns:
    """Return columns that end where evenly spread rays enter and leave the solid within a box."""
    k = np.arange(_RAYS)
    feet = lo[:2] + (hi - lo)[:2] * (np.stack([k, k * _STRIDE % _RAYS], axis=1) + 0.5) / _RAYS
    ray, _, height = map(np.concatenate, zip(*_hits(surface, feet), strict=True))
    order = np.lexsort((height, ray))
    tops = np.column_stack([feet[ray[order]], np.clip(height[order], lo[2], hi[2])])
    area = (hi[0] - lo[0]) * (hi[1] - lo[1]) / _RAYS
    return _Columns(tops, np.tile([-area, area], len(tops) // 2))


def _prisms(surface: Floats) -> _Columns:
    """Return columns for the prisms under the faces. Those that look down count as negative."""
    a, b, c = surface.transpose(1, 0, 2)
    centres = (a + b + c) / 3
    tie = 1e-9 * np.ptp(surface[..., 2])  # where two bodies share a face
    above = np.zeros(len(surface), np.int64)
    for ray, face, height in _hits(surface, centres):
        rise = height - centres[ray, 2]
        np.add.at(above, ray[np.where(abs(rise) > tie, rise > 0, face > ray) & (face != ray)], 1)
    area = np.where(above % 2, -0.5, 0.5) * abs(np.cross(b - a, c - a)[:, 2])
    # These four points integrate any cubic over a triangle exactly.
    tops = np.vstack([centres, *(0.6 * centres + 0.4 * corner for corner in (a, b, c))])
    return _Columns(tops, np.outer([-27 / 48, 25 / 48, 25 / 48, 25 / 48], area).ravel())


def _hits(surface: Floats, points: Floats) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Yield, in batches, where upright lines through points meet triangles: point, triangle, z.

    The points are sorted into strips of y and by x within each, so that a triangle meets only
    those in its own stretch of each strip, however long and thin it is.
    """
    lo, hi = surface.min(axis=(0, 1)), surface.max(axis=(0, 1))
    extent = np.where(hi > lo, hi - lo, 1)
    strips = math.isqrt(len(points)) + 1

    def strip_of(y: Floats) -> Integers:
        return np.asarray(np.clip((y - lo[1]) / extent[1] * strips, -1, strips + 1) + 1, np.int64)

    def key_of(strip: Integers, x: Floats) -> Floats:
        return np.asarray(4 * strip + np.clip((x - lo[0]) / extent[0], -1, 2))

    keys = key_of(strip_of(points[:, 1]), points[:, 0])
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    # From the lowest corner in y to the highest, so that two faces see their edge with equal bits.
    surface = np.take_along_axis(surface, surface[..., 1:2].argsort(axis=1, kind="stable"), axis=1)
    for begin in range(0, len(surface), _BATCH):
        batch = surface[begin : begin + _BATCH]
        first = strip_of(batch[:, 0, 1])
        face, strip = ranges(first, strip_of(batch[:, 2, 1]) - first + 1)
        bottom, top = (lo[1] + (strip + k) * extent[1] / strips for k in (-1.001, 0.001))
        left, right = _stretch(batch[face], bottom, top)
        starts = np.searchsorted(keys, key_of(strip, left) - 1e-9)
        owner, rank = ranges(starts, np.searchsorted(keys, key_of(strip, right) + 1e-9) - starts)
        ray, face = order[rank], face[owner]
        met, height = _pierce(batch[face], points[ray])
        yield ray[met], begin + face[met], height


def _at(a: Floats, b: Floats, y: Floats) -> Floats:
    """Return the points of edges from a up to b that are at y, or else their nearest end."""
    rise = b[:, 1] - a[:, 1]
    along = np.clip((y - a[:, 1]) / np.where(rise > 0, rise, 1), 0, 1)
    return np.asarray(a + (b - a) * along[:, None])


def _stretch(corners: Floats, bottom: Floats, top: Floats) -> tuple[Floats, Floats]:
    """Return the least and the most x of triangles between two values of y."""
    a, b, c = corners.transpose(1, 0, 2)
    xs = [_at(a, c, y)[:, 0] for y in (bottom, top)]
    xs += [np.where(y < b[:, 1], _at(a, b, y)[:, 0], _at(b, c, y)[:, 0]) for y in (bottom, top)]
    xs += [np.where((bottom <= p[:, 1]) & (p[:, 1] <= top), p[:, 0], xs[0]) for p in (a, b, c)]
    return np.minimum.reduce(xs), np.maximum.reduce(xs)


def _pierce(corners: Floats, points: Floats) -> tuple[NDArray[np.bool_], Floats]:
    """Return which upright lines meet their triangles, and at what heights those do.

    A line through an edge or a vertex counts as passing just beyond it in x and y.
    """
    a, b, c = corners.transpose(1, 0, 2)
    x, y = points[:, 0], points[:, 1]
    one, other = _at(a, c, y), np.where((y < b[:, 1])[:, None], _at(a, b, y), _at(b, c, y))
    met = (a[:, 1] <= y) & (y < c[:, 1]) & ((x < one[:, 0]) != (x < other[:, 0]))
    one, span = one[met], (other - one)[met]
    return met, one[:, 2] + span[:, 2] * ((x[met] - one[:, 0]) / span[:, 0])
