"""What a picture shows, from where, and how much of it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._values.checks import Floats, Integers, array, brief

_FLAT_VIEWS = ("x", "y", "z", "+x", "+y", "+z", "-x", "-y", "-z")
_OBLIQUE = (-62.0, 20.0)  # azimuth and elevation [degrees]


class Walls(NamedTuple):
    """The arrays of all walls' meshes, joined."""

    vertices: Floats
    faces: Integers
    thickness: Floats
    values: Floats  # set the faces' colours; NaN is glass

    def extremes(self) -> tuple[Floats, Floats]:
        """Return the centres and radii of the spheres whose hull holds the walls."""
        face, corner = np.nonzero(self.faces >= 0)
        return self.vertices[self.faces[face, corner]], self.thickness[face]


class Meaning(NamedTuple):
    """What the values of a scene stand for."""

    kind: str  # "speed", "category", "whole" or "real"
    label: str = ""
    unit: str = ""
    names: tuple[str, ...] = ()  # of the categories, if they have any


class Scene(NamedTuple):
    """The grains and walls at one time. `values` sets the grains' colours."""

    position: Floats
    radius: Floats
    values: Floats
    orientation: Floats | None
    walls: Walls
    gravity: Floats
    meaning: Meaning


class Camera(NamedTuple):
    """An orthographic view. The rows of `basis` are the picture's axes and the way to the eye."""

    basis: Floats
    axes: str = ""  # the coordinates that a flat view shows, such as "xz"

    @property
    def mirrored(self) -> bool:
        """Whether the first axis must run to the left, for the picture to be true."""
        return bool(np.linalg.det(self.basis) < 0)

    def project(self, points: Floats) -> Floats:
        """Return the two picture coordinates of each point, and its height towards the eye."""
        return np.asarray(np.einsum("ij,nj->ni", self.basis, points))


def flat_axes(scene: Scene) -> set[str]:
    """Return the axes along which neither the grains are spread nor gravity pulls."""
    flat = scene.gravity == 0
    if len(scene.radius):
        flat &= np.ptp(scene.position, axis=0) <= 1e-3 * scene.radius.min()
    return {"xyz"[axis] for axis in np.flatnonzero(flat)}


def automatic_view(flat: set[str]) -> str | tuple[float, float]:
    """Return a view along one of the axes `flat`, or an oblique one if there is none."""
    return next((view for view in ("-y", "x", "z") if view[-1] in flat), _OBLIQUE)


def camera_for(view: object, gravity: Floats) -> Camera:
    """Return the camera for a side such as "-y", or for an azimuth and elevation [degrees]."""
    unit = np.eye(3)
    if isinstance(view, str) and view in _FLAT_VIEWS:
        axes = "xyz".replace(view[-1], "")
        basis = unit[["xyz".index(name) for name in axes + view[-1]]]
        basis[2] *= -1 if view[0] == "-" else 1
        return Camera(basis, axes)
    if isinstance(view, str) or array("view", view).shape != (2,):
        raise ValueError(
            f"view is {brief(view)}, but it must be a side ('x', '-x', 'y', '-y', 'z' or '-z') "
            "or two angles in degrees (azimuth, elevation)"
        )
    azimuth, elevation = np.radians(array("view", view))
    axis = int(np.abs(gravity).argmax()) if gravity.any() else 2
    up = unit[axis] * (-1 if gravity[axis] > 0 else 1)
    first = unit[(axis + 1) % 3]
    level = math.cos(azimuth) * first + math.sin(azimuth) * np.cross(up, first)
    eye = math.cos(elevation) * level + math.sin(elevation) * up
    right = np.cross(up, level)
    return Camera(np.array([right, np.cross(eye, right), eye]))


def hull(points: Floats, radius: Floats | float = 0.0) -> Floats:
    """Return the lowest and highest corner of some spheres, or of none: +inf and -inf."""
    reach = np.reshape(radius, (-1, 1))
    low = (points - reach).min(axis=0, initial=np.inf)
    return np.array([low, (points + reach).max(axis=0, initial=-np.inf)])


def union(*boxes: Floats) -> Floats:
    """Return the box that holds all the boxes."""
    return np.array([np.min(boxes, axis=0)[0], np.max(boxes, axis=0)[1]])


def subject(scene: Scene, camera: Camera) -> Floats:
    """Return the box in the picture's coordinates that holds what is worth showing.

    That leaves out a few grains far from all else, and walls so vast that the grains would vanish.
    """
    centers, thickness = scene.walls.extremes()
    walls = hull(camera.project(centers)[:, :2], thickness)
    points, count = camera.project(scene.position)[:, :2], len(scene.radius)
    if not count:
        return walls
    few = max(1, count // 50) if count > 2 else 0
    core = np.sort(points, axis=0)[[few, count - 1 - few]]
    radius = scene.radius.max()
    size = max(np.ptp(core, axis=0).max(), 40 * radius)
    if (walls[1] - walls[0]).max() > max(10 * size, 2000 * radius):
        walls = core + np.array([[-size], [size]]) / 4
    core = union(core, walls)
    size = max(size, np.ptp(core, axis=0).max())
    near = ((core[0] - size <= points) & (points <= core[1] + size)).all(axis=1)
    return union(walls, hull(points[near], scene.radius[near]))


def window_around(box: Floats) -> Floats:
    """Return the box with a margin, and never a mere point or sliver."""
    if not np.isfinite(box).all():
        box = np.zeros((2, 2))
    size = box[1] - box[0]
    longest = size.max() or 1.0
    half = np.maximum(size / 2 + 0.025 * longest, longest / 12)
    return np.asarray(box.mean(axis=0) + np.array([-half, half]))


def within(scene: Scene, camera: Camera, window: Floats) -> NDArray[np.bool_]:
    """Return which grains reach into the window."""
    points, reach = camera.project(scene.position)[:, :2], scene.radius[:, None]
    return np.asarray(((points + reach >= window[0]) & (points - reach <= window[1])).all(axis=1))
