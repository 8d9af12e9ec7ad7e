"""The geometry of walls."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .checks import Floats, Integers, array, brief, integer, number, suggest, vector
from .maths import cos, norm, sin
from .refine import refine
from .triangulate import split_faces

_BOX_SIDES = {  # Bits 0, 1 and 2 of a corner's number say whether its x, y and z are high.
    "-x": (0, 4, 6, 2),
    "+x": (1, 3, 7, 5),
    "-y": (0, 1, 5, 4),
    "+y": (2, 6, 7, 3),
    "-z": (0, 2, 3, 1),
    "+z": (4, 5, 7, 6),
}
_CAPS = ("none", "start", "end", "both")


class Mesh:
    """An immutable, two-sided surface of points, edges, triangles and rectangles.

    Args:
        vertices: Coordinates, of shape (n, 3) [length].
        faces: For each face, the indices of its vertices: one for a sphere, two for a capsule,
            and three or more, in order along the outline, for a polygon. Rows may differ in
            length, or be padded with -1. Polygons other than rectangles are cut into triangles.
        thickness: The half-thickness, one for all faces or one for each [length]. It is the
            radius of a sphere or a capsule.
    """

    __slots__ = ("_faces", "_thickness", "_vertices")

    def __init__(
        self,
        vertices: ArrayLike,
        faces: ArrayLike | Sequence[Sequence[int]],
        thickness: ArrayLike = 0,
    ) -> None:
        points = array("vertices", vertices)
        if points.ndim != 2 or points.shape[1] != 3:
            raise ValueError(f"vertices has shape {points.shape}, but it must have shape (n, 3)")
        indices, sizes = _face_lists(faces, len(points))
        half = array("thickness", thickness)
        if half.shape not in ((), (1,), sizes.shape):
            raise ValueError(
                f"thickness has shape {half.shape}, but it must be one number, "
                f"or one for each of the {len(sizes)} faces"
            )
        number("thickness", half.min(), minimum=0)
        elements, counts = split_faces(points, indices, sizes)
        self._adopt(points, elements, np.broadcast_to(half, sizes.shape).repeat(counts))

    def _adopt(self, vertices: Floats, faces: Integers, thickness: Floats) -> None:
        self._vertices, self._faces, self._thickness = vertices, faces, thickness
        for values in vertices, faces, thickness:
            values.flags.writeable = False

    @property
    def vertices(self) -> Floats:
        """Coordinates, of shape (n, 3) [length]."""
        return self._vertices

    @property
    def faces(self) -> Integers:
        """Vertex indices, of shape (m, 4) and padded with -1. A full row is a rectangle."""
        return self._faces

    @property
    def triangles(self) -> Integers:
        """The faces as vertex indices, of shape (k, 3).

        A rectangle gives two rows in its place. Points and edges give none.
        """
        halves = self._faces[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)
        triangles = halves[halves[:, 2] >= 0]
        triangles.flags.writeable = False
        return triangles

    @property
    def thickness(self) -> Floats:
        """The half-thickness of each face, of shape (m,) [length]."""
        return self._thickness

    @property
    def area(self) -> float:
        """The area of the triangles and rectangles, on one side and without thickness [length²]."""
        return float(face_areas(self)[self._faces[:, 2] >= 0].sum())

    @property
    def bounds(self) -> Floats:
        """The lowest and highest corner of the faces, without thickness: (2, 3) [length]."""
        used = np.zeros(len(self._vertices), bool)
        used[self._faces[self._faces >= 0]] = True
        points = self._vertices[used]
        return np.array([points.min(axis=0), points.max(axis=0)])

    def __repr__(self) -> str:
        lo, hi = (", ".join(f"{x:.4g}" for x in corner) for corner in self.bounds)
        faces = "1 face" if len(self._faces) == 1 else f"{len(self._faces)} faces"
        return f"<Mesh of {faces} from ({lo}) to ({hi}), area {self.area:.4g}>"

    def __reduce__(self) -> tuple[type[Mesh], tuple[Floats, Integers, Floats]]:
        return Mesh, (self._vertices, self._faces, self._thickness)

    def __add__(self, other: Mesh) -> Mesh:
        """Return a mesh with the faces of both."""
        if not isinstance(other, Mesh):
            return NotImplemented
        renumbered = np.where(other.faces < 0, -1, other.faces + len(self._vertices))
        return Mesh(
            np.concatenate([self._vertices, other.vertices]),
            np.concatenate([self._faces, renumbered]),
            np.concatenate([self._thickness, other.thickness]),
        )

    def translated(self, offset: ArrayLike) -> Mesh:
        """Return a copy moved by the vector `offset` [length]."""
        return Mesh(self._vertices + vector("offset", offset), self._faces, self._thickness)

    def rotated(self, axis: ArrayLike, angle: float, center: ArrayLike = 0) -> Mesh:
        """Return a copy turned right-handedly by `angle` [radians] about `axis` at `center`."""
        n = _direction("axis", vector("axis", axis))
        angle, origin = number("angle", angle), vector("center", center)
        arm = self._vertices - origin
        along = (arm * n).sum(axis=1, keepdims=True) * n
        turned = along + cos(angle) * (arm - along) + sin(angle) * np.cross(n, arm)
        return Mesh(origin + turned, self._faces, self._thickness)

    def scaled(self, factor: float) -> Mesh:
        """Return a copy with all coordinates and thicknesses multiplied by `factor`."""
        factor = number("factor", factor, above=0)
        return Mesh(self._vertices * factor, self._faces, self._thickness * factor)

    def refined(self, size: float) -> Mesh:
        """Return the same surface as triangles with no edge longer than `size` [length].

        Faces that share an edge share the new vertices on it. A capsule becomes a chain of them.
        """
        size = number("size", size, above=0)
        vertices, faces, source = refine(self._vertices, self._faces, size)
        return Mesh(vertices, faces, self._thickness[source])

    @staticmethod
    def rectangle(corner: ArrayLike, u: ArrayLike, v: ArrayLike, *, thickness: float = 0) -> Mesh:
        """Return the plate that the edge vectors `u` and `v` span from `corner` [length].

        Edges that are not perpendicular give a parallelogram of two triangles.
        """
        corner, u, v = vector("corner", corner), vector("u", u), vector("v", v)
        if np.linalg.norm(np.cross(_direction("u", u), _direction("v", v))) < 1e-12:
            raise ValueError(f"u is {brief(u)} and v is {brief(v)}, but they must not be parallel")
        return Mesh([corner, corner + u, corner + u + v, corner + v], [[0, 1, 2, 3]], thickness)

    @staticmethod
    def box(
        lo: ArrayLike, hi: ArrayLike, *, open: str | Iterable[str] = (), thickness: float = 0
    ) -> Mesh:
        """Return the sides of the box between the corners `lo` and `hi` [length].

        `open` names the sides to leave out, such as "+z" or ("-x", "+x").
        """
        lo, hi = vector("lo", lo), vector("hi", hi)
        if not (lo < hi).all():
            raise ValueError(
                f"lo is {brief(lo)} and hi is {brief(hi)}, but lo must be below hi in x, y and z"
            )
        if isinstance(open, str):
            open = open.replace(",", " ").split()
        missing = list(open) if isinstance(open, Iterable) else [open]
        for side in missing:
            if side not in tuple(_BOX_SIDES):
                raise ValueError(f"open names the side {brief(side)}; {suggest(side, _BOX_SIDES)}")
        faces = [face for side, face in _BOX_SIDES.items() if side not in missing]
        if not faces:
            raise ValueError("open names all six sides, but a box must keep at least one")
        corners = [np.where([k & 1, k & 2, k & 4], hi, lo) for k in range(8)]
        return Mesh(corners, faces, thickness)

    @staticmethod
    def cylinder(
        start: ArrayLike,
        end: ArrayLike,
        radius: float,
        *,
        segments: int = 48,
        caps: str | bool = "none",
        thickness: float = 0,
    ) -> Mesh:
        """Return a tube of `segments` rectangles around the axis from `start` to `end` [length].

        The vertices lie at `radius` [length]. `caps` closes "none" of the ends, the "start", the
        "end" or "both". A radius of 0 gives a capsule, whose radius is `thickness`.
        """
        radius = number("radius", radius, minimum=0)
        return Mesh.cone(
            start, end, radius, radius, segments=segments, caps=caps, thickness=thickness
        )

    @staticmethod
    def cone(
        start: ArrayLike,
        end: ArrayLike,
        start_radius: float,
        end_radius: float,
        *,
        segments: int = 48,
        caps: str | bool = "none",
        thickness: float = 0,
    ) -> Mesh:
        """Return a funnel of `segments` facets around the axis from `start` to `end` [length].

        A radius [length] of 0 gives a tip. `caps` closes "none" of the ends, the "start", the
        "end" or "both".
        """
        start, end = vector("start", start), vector("end", end)
        start_radius = number("start_radius", start_radius, minimum=0)
        end_radius = number("end_radius", end_radius, minimum=0)
        segments = integer("segments", segments, minimum=3, maximum=10**7)
        if isinstance(caps, bool):
            caps = "both" if caps else "none"
        if caps not in _CAPS:
            raise ValueError(f"caps is {brief(caps)}; {suggest(caps, _CAPS)}")
        if (start == end).all():
            raise ValueError(f"start and end are both {brief(end)}, but they must differ")
        if start_radius == end_radius == 0:
            return Mesh([start, end], [[0, 1]], thickness)

        circle = _circle(_direction("the axis", end - start), segments)
        vertices = np.vstack([start, end, start + start_radius * circle, end + end_radius * circle])
        a = 2 + np.arange(segments)
        b = np.roll(a, -1)
        c, d = b + segments, a + segments
        first, last = np.zeros_like(a), np.ones_like(a)  # the two points on the axis
        if start_radius == 0:
            parts = [[first, c, d, -last]]
        elif end_radius == 0:
            parts = [[a, b, last, -last]]
        else:
            parts = [[a, b, c, d]]
        if start_radius > 0 and caps in ("start", "both"):
            parts.append([first, b, a, -last])
        if end_radius > 0 and caps in ("end", "both"):
            parts.append([last, d, c, -last])
        return Mesh(vertices, np.hstack(parts).T, thickness)

    @staticmethod
    def ellipsoid(
        center: ArrayLike, radii: ArrayLike, segments: int = 48, *, thickness: float = 0
    ) -> Mesh:
        """Return a closed, hollow shell of triangles, whose vertices lie on an ellipsoid.

        `radii` are the half-axes along x, y and z, or one number for a sphere [length]. There are
        `segments` facets around z, and half as many from pole to pole.
        """
        center, half_axes = vector("center", center), array("radii", radii)
        if half_axes.shape not in ((), (3,)) or half_axes.min() <= 0:
            raise ValueError(
                f"radii is {brief(radii)}, but it must be one positive number, or three: x, y and z"
            )
        segments = integer("segments", segments, minimum=3, maximum=2000)
        bands, up = (segments + 1) // 2, np.array([0.0, 0, 1])
        polar = np.pi * np.arange(1, bands)[:, None, None] / bands
        rings = sin(polar) * _circle(up, segments) - cos(polar) * up
        # Each pole stands for a whole ring, and the triangles that shrink to a line there go.
        rows = np.arange((bands + 1) * segments).reshape(-1, segments) - segments + 1
        rows[0], rows[-1] = 0, rows[-1, 0]
        after = np.roll(rows, -1, axis=1)
        lower = np.stack([rows[1:-1], after[1:-1], after[2:]], axis=2)
        upper = np.stack([rows[:-2], after[1:-1], rows[1:-1]], axis=2)
        sphere = np.vstack([-up, *rings, up])
        return Mesh(center + half_axes * sphere, np.vstack([*upper, *lower]), thickness)


def mesh_of_elements(vertices: Floats, faces: Integers, thickness: Floats) -> Mesh:
    """Return a mesh that owns these arrays, which must be as a mesh's are. Nothing is copied."""
    mesh = Mesh.__new__(Mesh)
    mesh._adopt(vertices, faces, thickness)  # noqa: SLF001 (this module's own class)
    return mesh


def require_mesh(value: object) -> Mesh:
    """Return the value if it is a Mesh."""
    if not isinstance(value, Mesh):
        raise TypeError(f"mesh is {brief(value)}, but it must be a Mesh; see read_mesh")
    return value


def face_areas(mesh: Mesh) -> Floats:
    """Return the area of each face: of one side of a plate, and all round a sphere or capsule."""
    faces = np.where(mesh.faces < 0, mesh.faces[:, :1], mesh.faces)
    a, b, c = (mesh.vertices[faces[:, k]] for k in range(3))
    plates = norm(np.cross(b - a, c - a)) / np.where(mesh.faces[:, 3] >= 0, 1, 2)
    rods = 2 * np.pi * mesh.thickness * (2 * mesh.thickness + norm(b - a))
    return np.where(mesh.faces[:, 2] >= 0, plates, rods)


def _face_lists(faces: Any, vertex_count: int) -> tuple[Integers, Integers]:
    """Return the checked indices of all faces in one row, and the size of each face."""
    try:
        if isinstance(faces, np.ndarray) and faces.ndim == 2:
            indices, lengths = faces.ravel(), np.full(len(faces), faces.shape[1])
        else:
            indices = np.array([index for face in faces for index in face])
            lengths = np.array([len(face) for face in faces])
        valid = indices.ndim == 1 and (indices.dtype.kind in "iu" or not indices.size)
    except (TypeError, ValueError):
        valid = False
    if not valid:
        raise TypeError(
            f"faces is {brief(faces)}, but it must be rows of integers, such as [[0, 1, 2]]"
        )
    if not len(lengths):
        raise ValueError("faces is empty, but a mesh must have at least one face")

    owner = np.arange(len(lengths)).repeat(lengths)
    wrong = (indices < -1) | (indices >= vertex_count)
    # Padding may only trail.
    wrong[:-1] |= (indices[:-1] == -1) & (indices[1:] != -1) & (owner[:-1] == owner[1:])
    if wrong.any():
        at = wrong.argmax()
        raise ValueError(
            f"face {owner[at]} has the index {indices[at]}, "
            f"but the vertices are numbered 0 to {vertex_count - 1}"
        )
    used = indices >= 0
    sizes = np.bincount(owner[used], minlength=len(lengths))
    if not sizes.all():
        raise ValueError(f"face {sizes.argmin()} is empty, but it must have at least one vertex")
    return indices[used].astype(np.int64, copy=False), sizes


def _direction(name: str, value: Floats) -> Floats:
    if not value.any():
        raise ValueError(f"{name} is the zero vector, but it must have a direction")
    value = np.ldexp(value, -math.frexp(abs(value).max())[1])  # Its squares cannot overflow now.
    return value / norm(value)


def _circle(axis: Floats, count: int) -> Floats:
    """Return `count` unit vectors that go once around a unit axis, right-handedly."""
    v = np.cross(axis, np.eye(3)[np.abs(axis).argmin()])
    v /= norm(v)
    angles = 2 * np.pi * np.arange(count)[:, None] / count
    return np.asarray(cos(angles) * np.cross(v, axis) + sin(angles) * v)
