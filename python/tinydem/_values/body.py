"""What lets grains move a wall."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import checks, maths, solid
from .checks import Floats
from .clump import Clump
from .mesh import Mesh
from .motion import Triple

DIRECTIONS = "x", "y", "z", "rx", "ry", "rz"


@dataclass(frozen=True, init=False)
class Body:
    """The mass of a wall that follows Newton's law, under the grains, gravity and its own load.

    In the directions that are not free, the wall follows its `motion`. Points and axes are as the
    wall is placed when it gets the body.

    Args:
        mass: [M].
        inertia: About `center`: one moment, those about x, y and z, or a 3 × 3 tensor [M L²]. None
            takes a closed mesh as a uniform solid.
        free: Any of "x y z rx ry rz": shifts along the fixed axes, and turns about them.
        force: A load that acts at `center` [M L/T²].
        torque: A load [M L²/T²].
        center: The centre of mass [L]. None is the mesh's centroid.
        pivot: The point that the wall turns about, and whose shifts are free or not [L]. None is
            `center`.
    """

    mass: float
    inertia: float | Triple | tuple[Triple, Triple, Triple] | None = None
    free: str = "z"
    force: Triple = (0.0, 0.0, 0.0)
    torque: Triple = (0.0, 0.0, 0.0)
    center: Triple | None = None
    pivot: Triple | None = None

    def __init__(
        self,
        mass: float,
        inertia: ArrayLike | None = None,
        free: str | Iterable[str] = "z",
        force: ArrayLike = 0,
        torque: ArrayLike = 0,
        center: ArrayLike | None = None,
        pivot: ArrayLike | None = None,
    ) -> None:
        def point(name: str, value: object) -> tuple[float, ...]:
            return tuple(checks.vector(name, value).tolist())

        vars(self).update(
            mass=checks.number("mass", mass, above=0),
            inertia=None if inertia is None else _inertia(inertia),
            free=_directions(free),
            force=point("force", force),
            torque=point("torque", torque),
            center=None if center is None else point("center", center),
            pivot=None if pivot is None else point("pivot", pivot),
        )


def _directions(free: object) -> str:
    words = re.split(r"[\s,]+", free.strip().lower()) if isinstance(free, str) else free
    if not isinstance(words, Iterable):
        raise TypeError(f"free is {checks.brief(free)}, but it must be like 'z' or 'x y rz'")
    found = set()
    for word in words:
        if not isinstance(word, str) or not re.fullmatch(r"[xyz]*(r[xyz])*", word):
            raise ValueError(f"free has {checks.brief(word)}; {checks.suggest(word, DIRECTIONS)}")
        found |= set(re.findall(r"r?[xyz]", word))
    return " ".join(name for name in DIRECTIONS if name in found)


def _inertia(value: object) -> object:
    given = checks.array("inertia", value)
    if given.shape not in ((), (3,), (3, 3)):
        raise ValueError(f"inertia has the shape {given.shape}, but it must be (), (3,) or (3, 3)")
    tensor, noise = as_tensor(given), 1e-9 * abs(given).max()
    if abs(tensor - tensor.T).max() > noise or np.linalg.eigvalsh(tensor)[0] < -noise:
        raise ValueError(
            f"inertia is {checks.brief(given)}, but it must be symmetric, with no negative moment"
        )
    return (
        tuple(map(tuple, given.tolist()))
        if given.ndim == 2
        else (tuple(given.tolist()) if given.ndim else float(given))
    )


def as_tensor(inertia: ArrayLike) -> Floats:
    """Return 1, 3 or 3 × 3 numbers as a tensor."""
    given = np.asarray(inertia, float)
    return given if given.ndim == 2 else given * np.eye(3)


def free_bits(body: Body) -> int:
    """Return a number whose bit k is set if direction k is free."""
    return sum(1 << DIRECTIONS.index(name) for name in body.free.split())


def uniform(mesh: Mesh) -> tuple[Floats, Floats | None]:
    """Return a mesh's centroid and, if it is closed or made of spheres, its inertia per mass."""
    corners = (mesh.faces >= 0).sum(axis=1)
    if (corners == 1).all() and mesh.thickness.min() > 0:
        clump = Clump(mesh.vertices[mesh.faces[:, 0]], mesh.thickness)
        return clump.center, clump.inertia / clump.volume
    try:
        body = solid.properties("mesh", mesh)
        return body.centroid, body.inertia / body.volume
    except ValueError:
        pass
    if mesh.area > 0:
        a, b, c = mesh.vertices[mesh.triangles].swapaxes(0, 1)
        middles, weights = (a + b + c) / 3, maths.norm(np.cross(b - a, c - a))
    else:
        a, b = (mesh.vertices[mesh.faces[np.arange(len(corners)), k]] for k in (0, corners - 1))
        middles, weights = (a + b) / 2, maths.norm(b - a) + 4 / 3 * mesh.thickness + 1e-300
    return maths.dot(weights / weights.sum(), middles.T), None


def require_body(value: object) -> Body | None:
    """Return the value if it is a Body or None."""
    if not isinstance(value, Body | None):
        raise TypeError(f"body is {checks.brief(value)}, but it must be a tinydem.Body")
    return value
