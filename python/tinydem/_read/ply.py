"""PLY files, as text or binary."""

import re
import struct
from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._values.arrays import ranges
from .._values.checks import brief
from .lines import Batch, Lines, ragged, table, whole
from .polygons import Polygons, extend, records
from .text import FilePath, blocks, error, open_input

_TYPES = {  # as codes of the struct module
    **dict(char="b", uchar="B", short="h", ushort="H", int="i", uint="I", float="f", double="d"),
    **dict(int8="b", uint8="B", int16="h", uint16="H", int32="i", uint32="I", int64="q"),
    **dict(float32="f", float64="d"),
}
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_CORNERS = "vertex_indices"
_KEYWORDS = "format", "element", "property"
_MOST_STRAYS = 20  # lines of a header that are no part of it
_SURFACES = "face", "tristrips"


class _Element(NamedTuple):
    name: str
    length: int
    properties: dict[str, tuple[str, str]]  # the type of a list's length, or "", and of the values


def read_ply(path: FilePath) -> Polygons:
    polygons = Polygons(path)
    head, pieces = open_input(path)
    end = re.search(rb"(?<=[\r\n])[ \t]*end_header[ \t]*(\r\n|\n|\r)", head)
    binary = end and re.search(rb"(?<=[\r\n])[ \t]*format\s+binary", head[: end.end()])
    lines = Lines(blocks(path, [head[: end.end()]] if end and binary else pieces))
    order, elements = _read_header(polygons, records(lines))
    if not (end and binary):
        _read_text(polygons, elements, lines)
        return polygons
    body = memoryview(b"".join(pieces))[end.end() :]
    if sum(element.length for element in elements) > len(body):
        promise = " and ".join(f"{element.length} of {element.name!r}" for element in elements)
        raise error(path, None, f"the header promises {promise}, more than the file can hold")
    for element in elements:
        size = _read_uniform(polygons, element, order, body)
        body = body[_read_records(polygons, element, order, body) if size is None else size :]
    if bytes(body).strip():
        raise error(path, None, "holds more than the header promises; export it again")
    return polygons


def _read_header(
    polygons: Polygons, rows: Iterator[tuple[int, list[str]]]
) -> tuple[str, list[_Element]]:
    """Return the byte order, and the elements that have any records."""
    order, elements = "", list[_Element]()
    strays: list[int] = []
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
                if strays:
                    polygons.notes.append(f"ignored line {strays[0]}, which no PLY header has")
                return order, elements
            case [word, *_] if word not in _KEYWORDS and len(strays) < _MOST_STRAYS:
                strays.append(line)
            case _:
                found = brief(" ".join(words))
                raise error(polygons.path, line, f"{found} is no line of a PLY header")
    raise error(polygons.path, None, "has no 'end_header'; is it cut short, or not PLY?")


def _check_elements(polygons: Polygons, line: int, elements: list[_Element]) -> None:
    for name, _, properties in elements:
        lists = {key for key, (size, _) in properties.items() if size}
        if name == "vertex" and not {*"xyz"} <= properties.keys() - lists:
            raise error(polygons.path, line, "the header gives vertices no x, y and z")
        if name in _SURFACES and _CORNERS not in lists:
            raise error(polygons.path, line, f"the header gives faces no list {_CORNERS!r}")
        if name not in ("vertex", *_SURFACES):
            polygons.notes.append(f"ignored the element {brief(name)}")


def _add_strips(polygons: Polygons, indices: ArrayLike, line: int | None = None) -> None:
    """Add the triangles of strips, which end at -1. Those that repeat a vertex only join two."""
    strips = np.asarray(indices, np.int64)
    a, b, c = strips[:-2], strips[1:-1], strips[2:]
    real = (a != -1) & (b != -1) & (c != -1) & (a != b) & (b != c) & (a != c)
    count = int(real.sum())
    lines = () if line is None else np.full(count, line)
    polygons.add_faces(np.column_stack([a, b, c])[real], np.full(count, 3), lines)


def _read_text(polygons: Polygons, elements: list[_Element], lines: Lines) -> None:
    rows = records(lines)
    for element in elements:
        done, fast = 0, partial(_add_batch, polygons, element)
        while done < element.length:
            if taken := lines.offer(fast, element.length - done):
                done += taken
                continue
            line, words = next(rows, (0, []))
            done += 1
            if not words:
                message = f"ends at {element.name} {done} of {element.length}; is it cut short?"
                raise error(polygons.path, None, message)
            _add_line(polygons, element, line, words)
    if surplus := next(rows, None):
        message = "is more than the header promises; correct its counts"
        raise error(polygons.path, surplus[0], message)


def _add_line(polygons: Polygons, element: _Element, line: int, words: list[str]) -> None:
    record, at = {}, 0
    for key, (is_list, _) in element.properties.items():
        size = 1
        if is_list:
            size = max(sum(polygons.integers(line, words[at : at + 1])), 0)
            at += 1
        record[key] = words[at : at + size]
        at += size
    if at != len(words):
        message = f"has {len(words)} values, but by the header this {element.name} has {at}"
        raise error(polygons.path, line, message)
    if element.name == "vertex":
        polygons.add_vertex(line, record["x"] + record["y"] + record["z"])
    elif element.name == "face":
        polygons.add_face(line, record[_CORNERS])
    elif element.name == "tristrips":
        _add_strips(polygons, polygons.integers(line, record[_CORNERS]), line)


def _add_batch(polygons: Polygons, element: _Element, batch: Batch) -> bool:
    """Add vertices that have no list, or faces that have only that of their corners."""
    keys = list(element.properties)
    lists = [key for key, (size, _) in element.properties.items() if size]
    if element.name == "vertex" and not lists:
        if (rows := table(batch.lines)) is None or rows.shape[1] != len(keys):
            return False
        return polygons.add_vertices(rows[:, [keys.index(axis) for axis in "xyz"]])
    if element.name != "face" or len(lists) > 1 or not (found := ragged(batch.lines)):
        return False
    values, counts = found
    starts, sizes = counts.cumsum() - counts + keys.index(_CORNERS), counts - len(keys)
    if sizes.min() < 1 or (values[starts] != sizes).any():
        return False
    if (indices := whole(values[ranges(starts + 1, sizes)[1]])) is None:
        return False
    polygons.add_faces(indices, sizes, batch.numbers)
    return True


def _unpack(element: _Element, order: str, body: memoryview, at: int) -> tuple[dict[str, Any], int]:
    """Return the record at an offset, and the offset of the next."""
    record = {}
    for key, (size, code) in element.properties.items():
        count = struct.unpack_from(order + size, body, at)[0] if size else 1
        at += struct.calcsize(order + size)
        record[key] = struct.unpack_from(layout := f"{order}{count}{code}", body, at)
        at += struct.calcsize(layout)
    return record, at


def _read_uniform(
    polygons: Polygons, element: _Element, order: str, body: memoryview
) -> int | None:
    """Read an element whose lists are all as long as the first. Return its bytes, or None."""
    try:
        first = _unpack(element, order, body, 0)[0]
    except struct.error:
        return None
    layout: list[Any] = []
    for key, (size, code) in element.properties.items():
        layout += [(f"{key} size", order + size)] * bool(size) + [
            (key, order + code, (len(first[key]),))
        ]
    kind = np.dtype(layout)
    if not kind.itemsize:
        return 0
    if element.name == "tristrips" or kind.itemsize * element.length > len(body):
        return None
    rows = np.frombuffer(body, kind, element.length)
    for key, (size, _) in element.properties.items():
        if size and (rows[f"{key} size"] != len(first[key])).any():
            return None
    if element.name == "vertex":
        with np.errstate(invalid="ignore"):
            extend(polygons.coordinates, np.hstack([rows[axis] for axis in "xyz"]))
    elif element.name == "face":
        if rows[_CORNERS].dtype.kind == "f":
            return None
        polygons.add_faces(rows[_CORNERS], np.full(len(rows), len(first[_CORNERS])))
    return rows.nbytes


def _read_records(polygons: Polygons, element: _Element, order: str, body: memoryview) -> int:
    """Read an element record by record, and return its bytes."""
    at = 0
    for done in range(element.length):
        try:
            record, at = _unpack(element, order, body, at)
            _add_record(polygons, element.name, record)
        except (struct.error, TypeError, ValueError, OverflowError):
            where = f"{element.name} {done + 1} of {element.length}"
            message = f"is cut short or damaged at {where}; export it again"
            raise error(polygons.path, None, message) from None
    return at


def _add_record(polygons: Polygons, name: str, record: Mapping[str, Any]) -> None:
    if name == "vertex":
        polygons.coordinates.extend(record["x"] + record["y"] + record["z"])
    elif name == "face":
        polygons.indices.extend(record[_CORNERS])
        polygons.sizes.append(len(record[_CORNERS]))
    elif name == "tristrips":
        _add_strips(polygons, record[_CORNERS])
