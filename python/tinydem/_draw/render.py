"""Shading: lit grains, seen through walls of glass."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._values.checks import Floats, Integers
from . import raster
from .scene import Camera, Scene, Walls

_LIGHT = np.array([-0.36, 0.48, 0.8])  # towards the lamp, in the camera's frame
_HALFWAY = (_LIGHT + np.eye(3)[2]) / np.linalg.norm(_LIGHT + np.eye(3)[2])
GLASS = np.array([0.42, 0.52, 0.63])
_STEEL = np.array([0.62, 0.67, 0.73])
_INK = np.array([0.24, 0.30, 0.38])
_CREASE = np.cos(np.radians(25))  # Faces that meet at a sharper angle get a line.
_THINNEST = 0.75  # the radius [pixels] below which a grain could fall between pixels


class _Layer(NamedTuple):
    """A translucent part of the walls. Each array has a value for every pixel."""

    depth: Floats
    tone: Floats  # RGB, the same everywhere or for each pixel
    brightness: Floats
    opacity: Floats  # where no grain is
    veil: float  # the opacity in front of a grain

    def color(self, pixel: Integers) -> Floats:
        return (self.tone if self.tone.ndim == 1 else self.tone[pixel]) * self.brightness[
            pixel, None
        ]


class Renderer:
    """Draws scenes into images of `shape` that span `window`. Walls at rest are drawn once."""

    def __init__(self, camera: Camera, window: Floats, shape: raster.Shape) -> None:
        self._camera, self._shape = camera, shape
        self._scale = np.array(shape)[[1, 0, 1]] / (window[1] - window[0])[[0, 1, 0]]
        self._origin = np.append(window[0] + 0.5 / self._scale[:2], 0)
        self._walls: Walls | None = None
        self._layers: list[_Layer] = []
        self._backdrop = np.empty((0, 4), np.uint8)  # the walls alone

    def draw(self, scene: Scene, colors: Floats, paint: Floats) -> NDArray[np.uint8]:
        """Return an RGBA image, lowest row first, for RGB colours of the grains and the faces."""
        same = partial(np.array_equal, equal_nan=True)
        if self._walls is None or not all(map(same, self._walls, scene.walls)):
            self._walls, self._layers = scene.walls, self._wall_layers(scene.walls, paint)
            self._backdrop = _stacked(self._layers, self._shape)
        image = self._backdrop.copy()
        center = self._to_pixels(scene.position)
        radius = np.maximum(scene.radius * self._scale[0], _THINNEST)
        depth, owner = raster.spheres(center, radius, self._shape)
        covered = np.flatnonzero(owner >= 0)
        if len(covered):
            light = _openness(depth.reshape(self._shape), float(np.median(radius)))
        for at in range(0, len(covered), raster.BATCH):
            batch = slice(at, at + raster.BATCH)
            pixel = covered[batch]
            i, (row, column) = owner[pixel], np.divmod(pixel, self._shape[1])
            normal = (np.column_stack([column, row, depth[pixel]]) - center[i]) / radius[i, None]
            color = colors[i]
            if scene.orientation is not None:
                color = _marked(color, normal @ self._camera.basis, scene.orientation[i])
            color = np.minimum(_lit(color, normal, light[batch]), 1)
            for layer in self._layers:
                behind = np.flatnonzero(layer.depth[pixel] > depth[pixel])
                wall = np.minimum(layer.color(pixel[behind]), 1)
                color[behind] += layer.veil * (wall - color[behind])
            image[pixel, :3], image[pixel, 3] = 255 * color + 0.5, 255
        return image.reshape(*self._shape, 4)

    def _to_pixels(self, points: Floats) -> Floats:
        return np.asarray((self._camera.project(points) - self._origin) * self._scale)

    def _wall_layers(self, walls: Walls, paint: Floats) -> list[_Layer]:
        """Return the glass and painted faces, the spheres and capsules, and the edges."""
        points, faces = self._to_pixels(walls.vertices), walls.faces
        thickness = walls.thickness * self._scale[0]
        count = (faces >= 0).sum(axis=1)
        rods, plates, quads = count <= 2, count >= 3, count == 4
        triangles = np.vstack([faces[plates, :3], faces[quads][:, [0, 2, 3]]])
        a, b, c = points[triangles].transpose(1, 0, 2)
        normal = np.cross(b - a, c - a)
        area = np.linalg.norm(normal, axis=1)
        real = area > 1e-9 * ((b - a) ** 2 + (c - a) ** 2).sum(axis=1)
        triangles, normal = triangles[real], normal[real] / area[real, None]

        face = np.concatenate([np.flatnonzero(plates), np.flatnonzero(quads)])[real]
        painted = ~np.isnan(walls.values)

        tint = 0.07 + 0.16 * (1 - np.abs(normal @ _LIGHT))
        depth, total = raster.triangles(points[triangles], tint, self._shape)
        even = np.broadcast_to(1.0, depth.shape)
        layers = [_Layer(depth, GLASS, even, 0.7 * (1 - np.exp(-total)), 0.06)]
        if (own := painted[face]).any():
            depth, owner = raster.nearest_triangles(points[triangles[own]], self._shape)
            shade = 0.85 + 0.15 * np.abs(normal[own] @ _LIGHT)
            layers.append(
                _Layer(
                    depth, paint[face[own]][owner], shade[owner], np.where(owner >= 0, 1.0, 0), 0.6
                )
            )

        edges, triangle = _outline(points, triangles, normal)
        ends = np.vstack([edges, np.column_stack([faces[rods, 0], faces[rods, count[rods] - 1]])])
        # A flat view sees plates from the side, so their thickness shows along their edges.
        radius = np.concatenate(
            [thickness[face[triangle]] * bool(self._camera.axes), thickness[rods]]
        )
        tones = np.where(painted[:, None], paint, _STEEL)[
            np.append(face[triangle], np.flatnonzero(rods))
        ]
        line = max(_THINNEST, max(self._shape) / 1100)
        for solid in True, False:
            chosen = (radius > 1.5 * line) == solid
            start, end = points[ends[chosen].T]
            center, size, rod = raster.beads(
                start, end, np.maximum(radius[chosen], line), self._shape
            )
            depth, owner = raster.spheres(center, size, self._shape)
            hit = owner >= 0
            if solid:
                facing = np.zeros(len(hit))
                facing[hit] = (depth[hit] - center[owner[hit], 2]) / size[owner[hit]]
                tone = tones[chosen][rod[owner]] if painted.any() and hit.any() else _STEEL
                layers.append(_Layer(depth, tone, 0.5 + 0.7 * facing, np.where(hit, 1.0, 0), 0.45))
            else:
                layers.append(_Layer(depth, _INK, even, np.where(hit, 0.75, 0), 0.45))
        return layers


def _stacked(layers: list[_Layer], shape: raster.Shape) -> NDArray[np.uint8]:
    """Return the RGBA image of the layers, each laid over those before it."""
    image = np.zeros((shape[0] * shape[1], 4), np.uint8)
    image[:, :3] = 255 * layers[0].tone
    image[:, 3] = 255 * layers[0].opacity
    for layer in layers[1:]:
        pixel = np.flatnonzero(layer.opacity)
        over = layer.opacity[pixel, None]
        under = image[pixel, 3:] / 255 * (1 - over)
        color = (255 * np.minimum(layer.color(pixel), 1) * over + image[pixel, :3] * under) / (
            over + under
        )
        image[pixel] = np.hstack([color, 255 * (over + under)])
    return image


def _lit(color: Floats, normal: Floats, light: Floats) -> Floats:
    diffuse = 0.30 + 0.18 * normal[:, 2] + 0.62 * np.maximum(normal @ _LIGHT, 0)
    gloss = 0.35 * np.maximum(normal @ _HALFWAY, 0) ** 40
    return np.asarray(color * (diffuse * light)[:, None] + (gloss * light)[:, None])


def _marked(color: Floats, normal: Floats, orientation: Floats) -> Floats:
    """Return the colours with every other octant of the grain's own frame paler or darker."""
    w, v = orientation[:, :1], -orientation[:, 1:]
    own = normal + 2 * np.cross(v, np.cross(v, normal) + w * normal)
    pale = (color @ [0.3, 0.6, 0.1] > 0.9)[:, None]
    other = np.where(pale, 0.45 * color, 0.85 + 0.15 * color)
    return np.where(own.prod(axis=1, keepdims=True) < 0, other, color)


def _openness(depth: Floats, radius: float) -> Floats:
    """Return the share of light at each covered pixel: less where the surroundings are nearer."""
    covered = np.isfinite(depth)
    used = np.s_[_extent(covered, 1), _extent(covered, 0)]
    depth, covered = depth[used], covered[used]
    own = depth[covered]
    reach = int(min(2 * radius + 1, max(depth.shape)))
    around = _box_sum(np.where(covered, depth, 0), reach)[covered]
    around /= _box_sum(covered.astype(np.float64), reach)[covered]
    return np.asarray(1 - 0.4 * np.tanh(np.maximum(around - own, 0) / (2 * radius)))


def _extent(covered: NDArray[np.bool_], across: int) -> slice:
    used = np.flatnonzero(covered.any(axis=across))
    return slice(used[0], used[-1] + 1)


def _box_sum(image: Floats, reach: int) -> Floats:
    sums = np.pad(image, (reach + 1, reach)).cumsum(axis=1)
    sums = (sums[:, 2 * reach + 1 :] - sums[:, : -2 * reach - 1]).cumsum(axis=0)
    return np.asarray(sums[2 * reach + 1 :] - sums[: -2 * reach - 1])


def _outline(points: Floats, triangles: Integers, normal: Floats) -> tuple[Integers, Integers]:
    """Return the ends of each rim, crease and silhouette edge, and a triangle that it is on."""
    grid = np.round(points * 64)  # Vertices this close are one, so that STL's triangles join up.
    order = np.lexsort(grid.T)
    welded = np.empty(len(points), np.int64)
    welded[order] = np.diff(grid[order], axis=0, prepend=np.inf).any(axis=1).cumsum()
    ends = np.column_stack([triangles.ravel(), np.roll(triangles, -1, axis=1).ravel()])
    a, b = welded[ends].T
    key = np.minimum(a, b) * (len(points) + 1) + np.maximum(a, b)
    order = key.argsort()
    _, at, count = np.unique(key[order], return_index=True, return_counts=True)
    first, last = order[at], order[at + count - 1]
    # Neighbours that agree on which side is the front run along their edge in opposite ways.
    m, n = normal[first // 3], normal[last // 3] * np.where(a[first] == a[last], -1, 1)[:, None]
    facing_m, facing_n = np.sign(m[:, 2].round(6)), np.sign(n[:, 2].round(6))
    drawn = first[(count != 2) | ((m * n).sum(axis=1) < _CREASE) | (facing_m != facing_n)]
    return ends[drawn], drawn // 3
