"""PLY files.

trimesh reads binary files whose faces are all of one size. It cannot read the other binary files,
and it names no line in a damaged text, so these are read record by record.
"""

import io
import re
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._values.checks import brief
from .polygons import Polygons, records
from .text import FilePath, decode, error, read_bytes

_TYPES = {  # as codes of the struct module
    **dict(char="b", uchar="B", short="h", ushort="H", int="i", uint="I", float="f", double="d"),
    **dict(int8="b", uint8="B", int16="h", uint16="H", int32="i", uint32="I", int64="q"),
    **dict(float32="f", float64="d"),
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNERS = "vertex_indices"


class _Element(NamedTuple):
    name: str
    length: int
    properties: dict[str, tuple[str, str]]  # the type of a list's length, or "", and of the values


def read_ply(path: FilePath) -> Polygons:
    data = read_bytes(path)
    polygons = Polygons(path)
    binary = re.match(rb"(?s)ply\s.*?^format\s+binary.*?^end_header *(\r\n|\n|\r)", data, re.M)
    rows = records(decode(path, binary[0] if binary else data))
    order, elements = _read_header(polygons, rows)
    if sum(element.length for element in elements) > len(data):
        promise = " and ".join(f"{element.length} of {element.name!r}" for element in elements)
        raise error(path, None, f"the header promises {promise}, more than the file can hold")
    if not binary:
        _read_text(polygons, elements, rows)
    elif not _read_uniform(polygons, elements, data):
        _read_binary(polygons, elements, order, data[binary.end() :])
    return polygons


def _read_header(
    polygons: Polygons, rows: Iterator[tuple[int, list[str]]]
) -> tuple[str, list[_Element]]:
    """Return the byte order, and the elements that have any records."""
    order, elements = "", list[_Element]()
    for line, words in rows:
        match words:
            case ["ply" | "PLY" | "comment" | "obj_info", *_]:
                pass
            case ["format", form, _] if form in _BYTE_ORDERS:
                order = _BYTE_ORDERS[form]
            case ["element", name, length] if length.isdecimal():
                elements.append(_Element(name, polygons.integers(line, [length])[0], {}))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties[name] = "", _TYPES[kind]
            case ["property", "list", size, kind, name] if elements and {size, kind} <= {*_TYPES}:
                name = _CORNERS if name == "vertex_index" else name
                elements[-1].properties[name] = _TYPES[size], _TYPES[kind]
            case ["end_header"]:
                elements = [element for element in elements if element.length]
                _check_elements(polygons, line, elements)
                return order, elements
            case _:
                found = brief(" ".join(words))
                raise error(polygons.path, line, f"{found} is no line of a PLY header")
    raise error(polygons.path, None, "has no 'end_header'; is it cut short, or not PLY?")


def _check_elements(polygons: Polygons, line: int, elements: list[_Element]) -> None:
    for name, _, properties in elements:
        lists = {key for key, (size, _) in properties.items() if size}
        if name == "vertex" and not {*"xyz"} <= properties.keys() - lists:
            raise error(polygons.path, line, "the header gives vertices no x, y and z")
        if name == "face" and _CORNERS not in lists:
            raise error(polygons.path, line, f"the header gives faces no list {_CORNERS!r}")
        if name not in ("vertex", "face"):
            polygons.notes.append(f"ignored the element {brief(name)}")


def _read_text(
    polygons: Polygons, elements: list[_Element], rows: Iterator[tuple[int, list[str]]]
) -> None:
    for name, length, properties in elements:
        for done in range(length):
            line, words = next(rows, (0, []))
            if not words:
                message = f"ends at {name} {done + 1} of {length}; is it cut short?"
                raise error(polygons.path, None, message)
            record, at = {}, 0
            for key, (is_list, _) in properties.items():
                size = 1
                if is_list:
                    size = max(sum(polygons.integers(line, words[at : at + 1])), 0)
                    at += 1
                record[key] = words[at : at + size]
                at += size
            if at != len(words):
                message = f"has {len(words)} values, but by the header this {name} has {at}"
                raise error(polygons.path, line, message)
            if name == "vertex":
                polygons.add_vertex(line, record["x"] + record["y"] + record["z"])
            elif name == "face":
                polygons.add_face(line, record[_CORNERS])
    if surplus := next(rows, None):
        raise error(
            polygons.path, surplus[0], "is more than the header promises; correct its counts"
        )


def _read_uniform(polygons: Polygons, elements: list[_Element], data: bytes) -> bool:
    """Read a binary file with trimesh, and say whether that gave the faces as they are."""
    from trimesh.exchange.ply import load_ply

    if [element.name for element in elements] != ["vertex", "face"]:
        return False
    try:
        with np.errstate(all="ignore"):
            loaded = load_ply(io.BytesIO(data), fix_texture=False, skip_materials=True)
        raw = loaded["metadata"]["_ply_raw"]["face"]["data"][_CORNERS]
        vertices, sizes, indices = loaded["vertices"], raw["f0"], raw["f1"]
        if indices.dtype.kind not in "iu" or not indices.size or (sizes != indices.shape[1]).any():
            return False
    except Exception:  # trimesh raises many kinds. Reading by records will name the cause.
        return False
    polygons.add_arrays(vertices, indices, sizes)
    return True


def _read_binary(polygons: Polygons, elements: list[_Element], order: str, body: bytes) -> None:
    at = 0

    def take(count: int, code: str) -> tuple[Any, ...]:
        nonlocal at
        layout = f"{order}{count}{code}"
        values = struct.unpack_from(layout, body, at)
        at += struct.calcsize(layout)
        return values

    for name, length, properties in elements:
        for done in range(length):
            try:
                record = {
                    key: take(take(1, size)[0] if size else 1, code)
                    for key, (size, code) in properties.items()
                }
                if name == "vertex":
                    polygons.coordinates.extend(record["x"] + record["y"] + record["z"])
                elif name == "face":
                    polygons.indices.extend(record[_CORNERS])
                    polygons.sizes.append(len(record[_CORNERS]))
            except (struct.error, TypeError):
                message = (
                    f"is cut short or damaged at {name} {done + 1} of {length}; export it again"
                )
                raise error(polygons.path, None, message) from None
    if body[at:].strip():
        raise error(polygons.path, None, "holds more than the header promises; export it again")
