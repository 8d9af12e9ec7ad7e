"""Reads the shape of a clump."""

from .._values.checks import number
from .._values.clump import Clump
from .._values.errors import FormatError
from .particles import read_spheres
from .text import FilePath, error


def read_clump(path: FilePath, *, scale: float = 1) -> Clump:
    """Read a clump from a table with a row for each sphere, as `read_particles` reads one.

    Without a header the columns are x, y, z and the radius, as LIGGGHTS has them.

    Args:
        path: The file.
        scale: Multiplies all lengths.

    Raises:
        FormatError: The file is missing, damaged or ambiguous, or its spheres make no clump.
    """
    scale = number("scale", scale, above=0)
    try:
        spheres = read_spheres(path, None, None, apart=False)
    except FormatError as problem:
        if "no header names the columns" not in str(problem):
            raise
        spheres = read_spheres(path, "x y z r", None, apart=False)
    if not len(spheres["radius"]):
        raise error(path, None, "has no rows, but a clump needs at least one sphere")
    try:
        return Clump(scale * spheres["position"], scale * spheres["radius"])
    except ValueError as problem:
        raise error(path, None, str(problem)) from None
