"""A mesh as the engine's elements."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._values.checks import Integers
from .._values.maths import dot, norm
from .._values.mesh import Mesh
from . import core


def elements(mesh: Mesh) -> tuple[NDArray[Any], Integers]:
    """Return the elements of a mesh, and the face that each is. Faces of zero area have none."""
    table = np.zeros(len(mesh.faces), core.ELEMENT)
    corner = mesh.vertices[np.where(mesh.faces < 0, mesh.faces[:, :1], mesh.faces)]
    table["corner"], table["thickness"] = corner, mesh.thickness
    table["corners"] = (mesh.faces >= 0).sum(axis=1)
    last = np.where(mesh.faces[:, 3:] < 0, corner[:, 2], corner[:, 3])
    u, v = corner[:, 1] - corner[:, 0], last - corner[:, 0]
    area = norm(cross := np.cross(u, v))[:, None]  # of a parallelogram
    flat = area[:, 0] <= 1e-12 * (dot(u, u) + dot(v, v))
    area[flat] = 1
    table["normal"] = normal = cross / area
    table["s"], table["t"] = np.cross(v, normal) / area, np.cross(normal, u) / area
    faces = np.flatnonzero(~flat | (table["corners"] < 3))
    return table[faces], faces
