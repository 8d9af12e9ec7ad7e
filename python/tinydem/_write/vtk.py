"""VTK's XML formats. Arrays are inline, binary and uncompressed, which every viewer reads."""

from __future__ import annotations

import base64
import html
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._values.checks import Floats, Integers
from .._values.columns import as_table
from .._values.files import explaining, replacing

if TYPE_CHECKING:
    from .._values.mesh import Mesh

Arrays = Mapping[str, NDArray[Any]]

_CHUNK = 3 << 16  # bytes encoded at once; a multiple of 3, so that base64 needs no padding
_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}
_STAND_INS = {"bool": "uint8", "float16": "float32"}  # for types that VTK lacks


def write_points(path: Path, points: NDArray[Any], data: Arrays, fields: Arrays) -> None:
    """Write a .vtp file with a vertex cell and `data` for each point, and `fields` for all."""
    cells = {"Verts": np.arange(len(points), dtype=np.int32)[:, None]}
    _write_polydata(path, points, cells, "PointData", data, fields)


def write_pieces(path: Path, pieces: Sequence[str], points: NDArray[Any], data: Arrays) -> None:
    """Write a .pvtp file that gathers .vtp files, each with arrays of these kinds."""

    def declare(tag: str, arrays: Arrays) -> str:
        entries = (f"<PDataArray {_attributes(name, a)}/>\n" for name, a in arrays.items())
        return f"<{tag}>\n{''.join(entries)}</{tag}>\n"

    text = declare("PPoints", {"points": points}) + declare("PPointData", data)
    text += "".join(f'<Piece Source="{piece}"/>\n' for piece in pieces)
    with replacing(path) as file:
        file.write(_header("PPolyData") + text.encode() + _footer("PPolyData"))


def write_mesh(path: Path, mesh: Mesh, loads: Arrays) -> None:
    """Write a .vtp file of a wall. Spheres and capsules become surfaces, or viewers hide them."""
    vertices, faces, thickness = mesh.vertices, mesh.faces, mesh.thickness
    corners = (faces >= 0).sum(axis=1)
    solid = (corners <= 2) & (thickness > 0)
    start, end = vertices[faces[solid, 0]], vertices[faces[solid, corners[solid] - 1]]
    skin, quads = _capsules(start, end, thickness[solid])
    groups = [~solid & (corners == 1), ~solid & (corners == 2), corners > 2]
    cells = {
        "Verts": faces[groups[0]],
        "Lines": faces[groups[1]],
        "Polys": np.vstack([faces[groups[2]], len(vertices) + quads.reshape(-1, 4)]),
    }
    face = np.concatenate(
        [*map(np.flatnonzero, groups), np.flatnonzero(solid).repeat(quads.shape[1])]
    )
    data = {name: values[face] for name, values in {"thickness": thickness, **loads}.items()}
    data["face"] = face
    _write_polydata(path, np.vstack([vertices, skin]), cells, "CellData", data)


def write_blocks(path: Path, blocks: Sequence[tuple[str, str]]) -> None:
    """Write a .vtm file that gathers walls: their names, and their files relative to its folder."""
    with replacing(path) as file:
        file.write(_header("vtkMultiBlockDataSet"))
        for index, (name, part) in enumerate(blocks):
            entry = f'<DataSet index="{index}" name="{html.escape(name)}" file="{part}"/>\n'
            file.write(entry.encode())
        file.write(_footer("vtkMultiBlockDataSet"))


class Series:
    """A .pvd file: the list of a run's frames and their times. It is valid after every `add`.

    Of what the file already lists, the frames before `start` are kept.
    """

    def __init__(self, path: Path, start: int) -> None:
        self._path = path
        self._text = bytearray(_header("Collection"))  # all but the footer
        self._size = -1  # of the file as we left it
        if start > 0 and path.is_file():
            pattern = rb'<DataSet timestep="[-+.\de]+" file="([a-z]+(\d+)\.p?vt[pm])"/>'
            for entry in re.finditer(pattern, path.read_bytes()):
                if int(entry[2]) < start and path.with_name(entry[1].decode()).exists():
                    self._text += entry[0] + b"\n"

    def add(self, time: float, name: str) -> None:
        """List the file `name` as the frame at `time`."""
        entry = f'<DataSet timestep="{time!r}" file="{name}"/>\n'.encode()
        footer = _footer("Collection")
        if self._path.is_file() and self._path.stat().st_size == self._size:
            self._overwrite_footer(entry, footer)
        else:
            with replacing(self._path) as file:
                file.write(self._text + entry + footer)
        self._text += entry
        self._size = len(self._text) + len(footer)

    def _overwrite_footer(self, entry: bytes, footer: bytes) -> None:
        """Add an entry at a cost that does not grow with the number of frames."""
        with explaining(self._path), open(self._path, "r+b") as file:
            # Trailing blanks are valid XML, so claiming the space first makes a full disk harmless.
            file.seek(self._size)
            file.write(b" " * len(entry))
            file.flush()
            file.seek(len(self._text))
            file.write(entry + footer)


def _header(kind: str) -> bytes:
    return (
        '<?xml version="1.0"?>\n'
        f'<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'
        f"<{kind}>\n"
    ).encode()


def _footer(kind: str) -> bytes:
    return f"</{kind}>\n</VTKFile>\n".encode()


def _write_polydata(
    path: Path,
    points: NDArray[Any],
    cells: Arrays,
    data_tag: str,
    data: Arrays,
    fields: Arrays | None = None,
) -> None:
    """Write a .vtp file. `cells` holds rows of point indices, padded with -1, for each kind."""
    counts = " ".join(
        f'NumberOf{kind}="{len(cells.get(kind, ()))}"'
        for kind in ("Verts", "Lines", "Strips", "Polys")
    )
    with replacing(path) as file:
        file.write(_header("PolyData"))
        file.write(f'<Piece NumberOfPoints="{len(points)}" {counts}>\n'.encode())
        # OVITO insists on these names, for a surface and for particles.
        _write_arrays(file, "Points", {"Points" if "Polys" in cells else "points": points})
        _write_arrays(file, data_tag, data)
        for kind, rows in cells.items():
            if not len(rows):
                continue
            used = rows >= 0
            offsets = used.sum(axis=1).cumsum(dtype=rows.dtype)
            _write_arrays(file, kind, {"connectivity": rows[used], "offsets": offsets})
        file.write(b"</Piece>\n")
        if fields:  # OVITO does not know the file if this comes before the piece.
            _write_arrays(file, "FieldData", fields)
        file.write(_footer("PolyData"))


def _attributes(name: str, values: NDArray[Any]) -> str:
    kind = np.dtype(_STAND_INS.get(values.dtype.name, values.dtype))
    word = "String" if kind.kind == "U" else f"{_TYPES[kind.kind]}{8 * kind.itemsize}"
    width = as_table(values).shape[1]
    return f'type="{word}" Name="{html.escape(name)}" NumberOfComponents="{width}"'


def _write_arrays(file: BinaryIO, tag: str, arrays: Arrays) -> None:
    file.write(f"<{tag}>\n".encode())
    for name, values in arrays.items():
        tag_name = "Array" if values.dtype.kind == "U" else "DataArray"
        count = f'NumberOfTuples="{len(values)}"'
        file.write(f'<{tag_name} {_attributes(name, values)} {count} format="binary">'.encode())
        if values.dtype.kind == "U":
            values = np.frombuffer("".join(f"{text}\0" for text in values).encode(), np.uint8)
        values = values.astype(_STAND_INS.get(values.dtype.name, values.dtype), copy=False)
        # The length in bytes and the values are encoded as one stream.
        stream = np.empty(8 + values.nbytes, np.uint8)
        stream[:8].view("<u8")[0] = values.nbytes
        stream[8:].view(values.dtype.newbyteorder("<")).reshape(values.shape)[...] = values
        for at in range(0, len(stream), _CHUNK):
            file.write(base64.b64encode(stream.data[at : at + _CHUNK]))
        file.write(f"</{tag_name}>\n".encode())
    file.write(f"</{tag}>\n".encode())


def _capsules(start: Floats, end: Floats, radius: Floats) -> tuple[Floats, Integers]:
    """Return the points (n, 3) and quadrilaterals (capsules, m, 4) of the capsules' surfaces."""
    rings = 7 if len(start) <= 1000 else 3  # on each half-sphere, from its pole to its equator
    around = 4 * (rings - 1)
    axis = np.where((start == end).all(axis=1, keepdims=True), [0.0, 0.0, 1.0], end - start)
    axis /= np.linalg.norm(axis, axis=1, keepdims=True)
    u = np.cross(axis, np.eye(3)[np.abs(axis).argmin(axis=1)])
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    frames = np.stack([u, np.cross(axis, u), axis], axis=1) * radius[:, None, None]

    half = np.linspace(0, np.pi / 2, rings)
    latitude = np.concatenate([half - np.pi / 2, half]).repeat(around)
    longitude = np.tile(np.arange(around) * 2 * np.pi / around, 2 * rings)
    girth = np.cos(latitude)
    unit = np.column_stack([girth * np.cos(longitude), girth * np.sin(longitude), np.sin(latitude)])
    points = unit @ frames + np.stack([start, end], axis=1).repeat(rings * around, axis=1)

    a = np.arange(2 * rings * around).reshape(-1, around)
    b = np.roll(a, -1, axis=1)
    quads = np.stack([a[:-1], b[:-1], b[1:], a[1:]], axis=-1).reshape(-1, 4)
    return points.reshape(-1, 3), quads + a.size * np.arange(len(start))[:, None, None]
