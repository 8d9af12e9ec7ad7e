"""Rotations and 3 × 3 tensors, in plain arithmetic that gives the same bits on any processor."""

import numpy as np
from numpy.typing import ArrayLike

from .checks import Floats
from .maths import dot

_PACKED = [0, 1, 2, 0, 1, 2], [0, 1, 2, 1, 2, 0]  # the engine's order: xx, yy, zz, xy, yz, zx


def rotated(q: ArrayLike, points: ArrayLike) -> Floats:
    """Return points that are turned by unit quaternions."""
    scalar, axis = np.split(np.asarray(q), [1], axis=-1)
    points = np.asarray(points)
    return np.asarray(points + 2 * np.cross(axis, np.cross(axis, points) + scalar * points))


def conjugate(q: ArrayLike) -> Floats:
    """Return the opposite rotations."""
    return np.multiply(q, (1.0, -1, -1, -1))


def turned(q: ArrayLike, tensor: Floats) -> Floats:
    """Return the symmetric tensors (…, 3, 3) of bodies that are turned by unit quaternions."""
    each = np.asarray(q)[..., None, :]
    return rotated(each, rotated(each, tensor).swapaxes(-1, -2))


def inverse(tensor: Floats) -> Floats:
    """Return the inverses of symmetric tensors (…, 3, 3), by Cramer's rule."""
    size = abs(tensor).max(axis=(-1, -2), keepdims=True)
    rows = tensor / size
    adjugate = np.cross(np.roll(rows, -1, axis=-2), np.roll(rows, -2, axis=-2))
    return np.asarray(adjugate / dot(rows[..., :1, :], adjugate[..., :1, :])[..., None] / size)


def largest_eigenvalue(tensor: Floats) -> float:
    """Return that of a positive tensor, by squaring it until only its own direction is left."""
    power = tensor / np.trace(tensor)
    for _ in range(40):
        power = dot(power[:, None], power[None])
        power /= np.trace(power)
    return float(dot(power.ravel(), tensor.ravel()))


def packed(tensor: Floats) -> Floats:
    """Return the six numbers of symmetric tensors."""
    return tensor[..., _PACKED[0], _PACKED[1]]


def unpacked(six: ArrayLike) -> Floats:
    """Return the symmetric tensors of six numbers."""
    return np.asarray(six, float)[..., [[0, 3, 5], [3, 1, 4], [5, 4, 2]]]


def inertia_of(spread: Floats) -> Floats:
    """Return the tensor of inertia of a body whose second moments ∫ r ⊗ r dm are `spread`."""
    return np.asarray(np.trace(spread) * np.eye(3) - spread)
