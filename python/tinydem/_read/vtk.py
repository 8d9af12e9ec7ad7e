"""The VTK files that a Recorder writes."""

import base64
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .._values.columns import Columns
from .._values.frame import FrameWall
from .._values.mesh import mesh_of_elements
from .._values.triangulate import split_faces
from .text import open_input

_LOADS = "force", "pressure", "shear", "wear", "area"


def _parse(path: Path) -> ElementTree.Element:
    return ElementTree.fromstring(b"".join(open_input(path)[1]))


def _array(element: ElementTree.Element) -> NDArray[Any]:
    stream = base64.b64decode(element.text or "")
    if element.get("format") != "binary" or int.from_bytes(stream[:8], "little") != len(stream) - 8:
        raise ValueError("its arrays are stored in another way")
    if element.get("type") == "String":
        return np.array(stream[8:].decode().split("\0")[:-1])
    kind = np.dtype(element.attrib["type"].lower())
    values = np.frombuffer(stream, kind.newbyteorder("<"), offset=8).astype(kind)
    width = int(element.attrib["NumberOfComponents"])
    return values if width == 1 else values.reshape(-1, width)


def read_polydata(path: Path) -> dict[str, Columns]:
    """Return the arrays of a .vtp file by their section, such as "Points" or "PointData"."""
    sections = (element for element in _parse(path).iter() if element.tag != "Piece")
    return {
        section.tag: Columns({a.attrib["Name"]: _array(a) for a in section if "Name" in a.attrib})
        for section in sections
    }


def read_pieces(path: Path) -> dict[str, Columns]:
    """Return the same of a .pvtp file, with its particles and clumps in the order of their ids."""
    sources = (piece.attrib["Source"] for piece in _parse(path).iter("Piece"))
    pieces = [read_polydata(path.parent / source) for source in sources]

    def joined(section: str, name: str) -> NDArray[Any]:
        return np.concatenate([piece[section][name] for piece in pieces])

    whole, order = pieces[0], joined("PointData", "id").argsort()
    parts = [(section, name) for section in ("Points", "PointData") for name in whole[section]]
    arrays = {part: joined(*part)[order] for part in parts}
    for name in whole["FieldData"]:
        if name.startswith("clump_"):
            arrays["FieldData", name] = joined("FieldData", name)[
                joined("FieldData", "clump_id").argsort()
            ]
    for (section, name), values in arrays.items():
        whole[section][name] = values
    return whole


def read_walls(path: Path) -> tuple[FrameWall, ...]:
    """Return the walls of a .vtm file."""
    blocks = _parse(path).iter("DataSet")
    return tuple(_wall(b.attrib["name"], path.parent / b.attrib["file"]) for b in blocks)


def _wall(name: str, path: Path) -> FrameWall:
    sections = read_polydata(path)
    vertices, data = sections["Points"]["Points"], sections["CellData"]
    cells = [sections[kind] for kind in ("Verts", "Lines", "Polys") if kind in sections]
    indices = np.concatenate([part["connectivity"] for part in cells])
    sizes = np.concatenate([np.diff(part["offsets"], prepend=0) for part in cells])
    if not 0 <= indices.min() <= indices.max() < len(vertices) or sizes.min() < 1:
        raise ValueError(f"a face of {path.name} is damaged")
    faces, counts = split_faces(vertices, indices, sizes)
    thickness = data["thickness"]
    if "face" in data:  # The cells that share a face are the skin of a sphere or a capsule.
        _, face, uses = np.unique(data["face"], return_inverse=True, return_counts=True)
        thickness = np.where(uses[face] > 1, 0, thickness)
    loads = Columns({key: data[key].repeat(counts, axis=0) for key in _LOADS if key in data})
    return FrameWall(name, mesh_of_elements(vertices, faces, thickness.repeat(counts)), loads)
