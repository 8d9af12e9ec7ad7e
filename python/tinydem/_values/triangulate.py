"""Turns polygons into the engine's elements: points, edges, triangles and rectangles.

Polygons of equal size are handled together. Nearly all are rectangles, or can be cut into a fan
from one of their corners. The rest have their ears clipped, one polygon at a time.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from .checks import Floats, Integers
from .maths import dot

_RECTANGLE_TOLERANCE = 1e-9  # relative to the sides
_FLAT = 1e-12  # areas below this, in units of the polygon's squared size, count as zero
_FAN_ATTEMPTS = 8
_BATCH = 1 << 14  # faces at a time, which bounds the memory


class CrossingFaceError(ValueError):
    """A polygon's outline crosses itself, so that it has no inside."""

    REMEDY = "crosses itself; list its vertices in order along its outline, or use triangles"

    def __init__(self, face: int) -> None:
        super().__init__(f"face {face} {self.REMEDY}")
        self.face = face


def split_faces(
    vertices: Floats, indices: Integers, sizes: Integers
) -> tuple[Integers, NDArray[np.int32]]:
    """Return the elements (m, 4), padded with -1, and how many of them each face has become.

    `indices` lists the vertices of all faces, one face after another, and `sizes` says how many
    each face has. The elements keep the order of the faces.
    """
    elements = np.empty((int(np.maximum(sizes - 2, 1).sum()), 4), np.int64)  # at most
    counts = np.ones(len(sizes), np.int32)
    used = at = 0
    for first in range(0, len(sizes), _BATCH):
        batch = sizes[first : first + _BATCH]
        own = indices[at : (at := at + int(batch.sum()))]
        if (batch == 3).all():
            part = np.column_stack([own.reshape(-1, 3), np.full(len(batch), -1)])
        else:
            part, source = _split_batch(vertices, own, batch, first)
            counts[first : first + _BATCH] = np.bincount(source - first)
        elements[used : (used := used + len(part))] = part
    elements.resize((used, 4), refcheck=False)
    return elements, counts


def _split_batch(
    vertices: Floats, indices: Integers, sizes: Integers, first: int
) -> tuple[Integers, Integers]:
    """Return the elements of the faces from `first` on, and the face that each came from."""
    starts = np.cumsum(sizes) - sizes
    elements, sources = [np.empty((0, 4), np.int64)], [np.empty(0, np.int64)]
    for size in np.unique(sizes):
        faces = np.flatnonzero(sizes == size)
        polygons = indices[starts[faces, None] + np.arange(size)]
        for part, source in _split_alike(vertices, polygons, first + faces):
            elements.append(np.pad(part, ((0, 0), (0, 4 - part.shape[1])), constant_values=-1))
            sources.append(source)
    source = np.concatenate(sources)
    order = np.argsort(source, kind="stable")
    return np.concatenate(elements)[order], source[order]


def _split_alike(
    vertices: Floats, polygons: Integers, faces: Integers
) -> Iterator[tuple[Integers, Integers]]:
    """Yield groups of elements with their faces, for polygons (m, size) of one size."""
    size = polygons.shape[1]
    if size <= 3:
        yield polygons, faces
        return
    corners = vertices[polygons] / 2  # Halves cannot overflow in a difference.
    corners -= corners[:, :1].copy()
    extent = np.abs(corners).max(axis=(1, 2), keepdims=True)
    corners /= np.where(extent > 0, extent, 1)
    if size == 4:
        done = _is_rectangle(corners)
        yield polygons[done], faces[done]
        polygons, faces, corners = polygons[~done], faces[~done], corners[~done]

    outlines = _flatten(corners)
    fan = np.array([(0, k, k + 1) for k in range(1, size - 1)])
    for hub in range(min(size, _FAN_ATTEMPTS)):
        done = _is_fan(np.roll(outlines, -hub, axis=1))
        yield polygons[done][:, (fan + hub) % size].reshape(-1, 3), faces[done].repeat(size - 2)
        polygons, faces, outlines = polygons[~done], faces[~done], outlines[~done]
    for polygon, face, outline in zip(polygons, faces, outlines, strict=True):
        ears = _clip_ears(outline)
        if ears is None:
            raise CrossingFaceError(int(face))
        yield polygon[np.array(ears)], np.full(len(ears), face)


def _is_rectangle(corners: Floats) -> NDArray[np.bool_]:
    """Test quadrilaterals (m, 4, 3) whose first corner is at the origin."""
    u, opposite, v = corners[:, 1], corners[:, 2], corners[:, 3]
    width, height, gap = np.linalg.norm([u, v, opposite - u - v], axis=2)
    closed = gap < _RECTANGLE_TOLERANCE * np.minimum(width, height)
    square = np.abs((u * v).sum(axis=1)) < _RECTANGLE_TOLERANCE * width * height
    return np.asarray(closed & square)


def _flatten(corners: Floats) -> Floats:
    """Project polygons (m, size, 3) along their normals, to run anticlockwise (m, size, 2)."""
    parts = np.cross(corners[:, 1:-1], corners[:, 2:])
    normal = parts.sum(axis=1)
    # The lobes of a figure of eight may cancel. Any one of them then gives the plane.
    largest = parts[np.arange(len(parts)), (parts**2).sum(axis=2).argmax(axis=1)]
    normal = np.where(np.linalg.norm(normal, axis=1, keepdims=True) > _FLAT, normal, largest)
    normal = _unit(normal)
    u = _unit(np.cross(normal, np.eye(3)[np.abs(normal).argmin(axis=1)]))
    return np.stack([dot(corners, axis[:, None]) for axis in (u, np.cross(normal, u))], axis=2)


def _unit(vectors: Floats) -> Floats:
    length = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(length > 0, length, 1))


def _turn(u: Floats, v: Floats) -> Floats:
    """Return the cross product in the plane, which is positive if v points left of u."""
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def _is_fan(outlines: Floats) -> NDArray[np.bool_]:
    """Test whether the spokes from each outline's first corner never sweep backwards."""
    spokes = outlines[:, 1:] - outlines[:, :1]
    u, v = spokes[:, :-1], spokes[:, 1:]
    turn = _turn(u, v)
    # A flat triangle with the hub in its middle would skip half a turn in either direction.
    skips = (turn <= _FLAT) & ((u * v).sum(axis=2) < 0) & (turn > _FLAT).any(axis=1, keepdims=True)
    return np.asarray(((turn >= -_FLAT) & ~skips).all(axis=1))


def _clip_ears(outline: Floats) -> list[tuple[int, int, int]] | None:
    """Triangulate an anticlockwise outline (size, 2), or return None if it crosses itself.

    The outline may touch itself, as it does where a slit leads to a hole.
    """
    ring = np.arange(len(outline))
    ears = []
    at = misses = 0
    while len(ring) > 2:
        if misses > len(ring):
            return None
        at %= len(ring)
        i, j, k = ring[at - 1], ring[at], ring[(at + 1) % len(ring)]
        a, b, c = outline[i], outline[j], outline[k]
        turn = _turn(b - a, c - b)
        if turn < -_FLAT or (turn > _FLAT and _holds_any(a, b, c, outline[ring])):
            misses += 1
        else:
            if turn > _FLAT:
                ears.append((i, j, k))
            ring, misses = np.delete(ring, at), 0
        at += 1
    return ears or [(0, 1, 2)]


def _holds_any(a: Floats, b: Floats, c: Floats, points: Floats) -> bool:
    """Test whether a triangle or its rim holds any of the points, apart from its own corners."""
    inside = np.ones(len(points), bool)
    for start, end in (a, b), (b, c), (c, a):
        offset = points - start
        inside &= (_turn(end - start, offset) >= -_FLAT) & offset.any(axis=1)
    return bool(inside.any())
