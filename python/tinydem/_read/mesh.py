"""Makes a mesh from a file of any format."""

import os
import warnings
from pathlib import PurePath

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._values.checks import Floats, Integers, array, brief, number
from .._values.errors import FormatError
from .._values.mesh import Mesh, mesh_of_elements
from .._values.triangulate import CrossingFaceError, split_faces
from . import cad
from .obj import read_obj
from .off import read_off
from .ply import read_ply
from .polygons import Polygons
from .stl import read_stl
from .text import FilePath, error, place

_READERS = {".stl": read_stl, ".obj": read_obj, ".ply": read_ply}
_READERS |= dict.fromkeys(cad.SUFFIXES, cad.read_cad)
_LARGEST = 1e30  # of coordinates. Anything beyond is damage, and areas would soon overflow.


def is_off(path: FilePath) -> bool:
    """Say whether a file is read as OFF, as all are whose suffix names no other format."""
    return PurePath(path).suffix.lower() not in _READERS


def read_mesh(path: FilePath, *, scale: float = 1, thickness: ArrayLike | None = None) -> Mesh:
    """Read an STL, OBJ or PLY file, known by its suffix, or else an OFF file.

    With the extra "cad", 3MF, glTF, GLB and 3DXML files are read too.

    Args:
        path: The file.
        scale: Multiplies the coordinates: 1e-3 turns millimetres into metres.
        thickness: The half-thickness [length], which is not scaled. A number holds for all
            faces. A list is what the faces of an OFF file index. None is 0, or an error if an
            OFF face has an index above 0.

    Raises:
        FormatError: The file is missing or damaged.
    """
    scale = number("scale", scale, above=0)
    choices = None if thickness is None else array("thickness", thickness)
    if choices is not None:
        if choices.ndim > 1 or not choices.size or (choices.size > 1 and not is_off(path)):
            raise ValueError(
                f"thickness is {brief(thickness)}, but it must be one number, "
                "or for an OFF file a list that its faces index"
            )
        number("thickness", choices.min(), minimum=0)

    polygons = _read_polygons(path)
    vertices, indices, sizes = _checked_arrays(polygons, scale)
    half = _face_thickness(polygons, choices)
    del polygons.thickness_indices[:]
    try:
        faces, counts = split_faces(vertices, indices, sizes)
    except CrossingFaceError as problem:
        raise polygons.face_error(problem.face, problem.REMEDY) from None
    for note in polygons.notes:
        warnings.warn(f"{place(path)}: {note}", stacklevel=2)
    del polygons, indices, sizes
    return mesh_of_elements(vertices, faces, half.repeat(counts if half.size > 1 else len(faces)))


def _read_polygons(path: FilePath) -> Polygons:
    suffix = PurePath(path).suffix.lower()
    try:
        return _READERS.get(suffix, read_off)(path)
    except FormatError:
        if suffix in cad.UNREADABLE and os.path.isfile(path):
            raise error(path, None, cad.UNREADABLE[suffix]) from None
        raise


def _checked_arrays(polygons: Polygons, scale: float) -> tuple[Floats, Integers, Integers]:
    """Return the scaled vertices, the indices from 0, and the sizes of the faces."""
    sizes, first = np.asarray(polygons.sizes), polygons.first_index
    if not sizes.size:
        raise error(polygons.path, None, "has no faces; export a surface, not only its points")
    if not sizes.all():
        raise polygons.face_error(int(sizes.argmin()), "has no vertices; export the file again")

    def face_of(wrong: NDArray[np.bool_]) -> int:
        return int(np.searchsorted(sizes.cumsum(), wrong.argmax(), side="right"))

    written, count = np.asarray(polygons.indices), polygons.vertex_count
    if written.min() < first or written.max() >= first + count:
        wrong = (written < first) | (written >= first + count)
        raise polygons.face_error(
            face_of(wrong),
            f"has the index {written[wrong][0]}, "
            f"but the file's {count} vertices are numbered from {first}",
        )
    indices = np.subtract(written, first, out=written)

    with np.errstate(over="ignore", invalid="ignore"):
        vertices = np.asarray(polygons.coordinates).reshape(-1, 3)
        vertices *= scale
    if -_LARGEST <= vertices.min() <= vertices.max() <= _LARGEST:
        return vertices, indices, sizes
    wild = ~(np.abs(vertices) <= _LARGEST).all(axis=1)
    if wild[indices].any():
        if written_as := polygons.not_finite.get(int(indices[wild[indices]][0])):
            line, word = written_as
            raise error(polygons.path, line, f"{brief(word)} must be a finite number")
        raise polygons.face_error(
            face_of(wild[indices]),
            f"has the vertex {vertices[indices[wild[indices]][0]].tolist()}, "
            f"but coordinates must be numbers of at most {_LARGEST:g}",
        )
    vertices[wild] = 0  # No face uses them. Scanners write NaN where they saw nothing.
    return vertices, indices, sizes


def _face_thickness(polygons: Polygons, choices: Floats | None) -> Floats:
    """Return the half-thickness of all faces, or of each."""
    if choices is not None and (choices.ndim == 0 or not polygons.thickness_indices):
        return choices
    if not polygons.thickness_indices:
        return np.zeros(())
    table = np.zeros(1) if choices is None else choices
    picks = np.asarray(polygons.thickness_indices)
    if not picks.any():
        return table[:1]
    wrong = ~np.isin(picks, np.arange(len(table)))
    if wrong.any():
        given = "no list" if choices is None else f"a list numbered 0 to {len(table) - 1}"
        raise polygons.face_error(
            int(wrong.argmax()),
            f"ends in {picks[wrong][0]:g}, which is an index into the thicknesses (Rmesh), but "
            f"there is {given}; if it is a colour index, give one thickness for all faces "
            "(--thickness) to ignore it",
        )
    return table[picks.astype(np.int64)]
