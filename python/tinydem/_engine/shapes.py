"""A clump as the engine's shape."""

import numpy as np

from .._values import tensors
from .._values.clump import Clump, equal_radius, mass_shares
from . import core


def shape_of(clump: Clump) -> core.Shape:
    """Return the shape of a clump whose mass is 1."""
    members = np.zeros(len(clump), core.MEMBER)
    members["offset"], members["radius"] = clump.position - clump.center, clump.radius
    members["mass"] = mass_shares(clump)
    inverse = tensors.inverse(clump.inertia / clump.volume)
    largest = tensors.largest_eigenvalue(inverse)
    return core.Shape(members, tensors.packed(inverse).tolist(), largest, equal_radius(clump))
