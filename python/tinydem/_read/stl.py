"""STL files, as text or binary."""

import re
from collections.abc import Iterable
from functools import partial

import numpy as np

from .._values.checks import brief
from .._values.errors import FormatError
from .lines import Batch, Lines, table
from .polygons import Polygons, extend
from .text import FilePath, blocks, error, open_input

_HEADER, _SECTOR = 84, 512  # bytes in a binary file
_TRIANGLE = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("colour", "<u2")])
_NUMBER = r"\s+([-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?)"
_FACET = {  # Each pattern, with its name in a message. Normals are not used.
    r"facet(?:.*?(?=outer\s*loop)|.*)": "'facet' or 'endsolid'",
    r"outer\s*loop": "'outer loop'",
    rf"vertex{_NUMBER * 3}(?![^\s#])": "'vertex' and three finite numbers",
    r"end\s?loop": "'endloop' after three vertices",
    r"end\s?facet": "'endfacet'",
}
_FLAGS = re.IGNORECASE | re.ASCII
_STEPS = [
    (re.compile(key, _FLAGS), _FACET[key])
    for key in map(list(_FACET).__getitem__, (0, 1, 2, 2, 2, 3, 4))
]
_BETWEEN_FACETS = re.compile(r"(solid|end\s?solid|color)(?:.*?\s(?=facet\s+normal\s)|.*)", _FLAGS)
_SPACE = re.compile(r"\s+")
_HIDDEN_FACET = re.compile(r"#\s*facet\b", _FLAGS)


def read_stl(path: FilePath) -> Polygons:
    polygons = Polygons(path)
    head, pieces = open_input(path)
    if b"\0" not in head:
        _read_text(polygons, blocks(path, pieces))
    elif problem := _read_binary(polygons, data := b"".join(pieces)):
        try:
            text = list(blocks(path, [data]))  # UTF-16 has zeros too.
        except FormatError:
            raise error(path, None, f"{problem}; export it again") from None
        _read_text(polygons, text)
    count = polygons.vertex_count
    polygons.add_faces(np.arange(count), np.full(count // 3, 3, np.int32))
    return polygons


def _read_binary(polygons: Polygons, data: bytes) -> str | None:
    """Read a binary file, or say why it is none."""
    count = int.from_bytes(data[80:_HEADER], "little")
    end = _HEADER + count * _TRIANGLE.itemsize
    surplus = len(data) - end
    blank = surplus > 0 and not data[end:].strip(b"\0 \r\n\x1a")
    filled = len(data) % _SECTOR == 0 and 0 <= surplus < _SECTOR  # by whatever was in a buffer
    if not (0 <= surplus < _TRIANGLE.itemsize or blank or filled):
        held = max(len(data) - _HEADER, 0) // _TRIANGLE.itemsize
        return f"the binary header promises {count} triangles, but the file holds {held}"
    if surplus >= _TRIANGLE.itemsize and not blank:
        polygons.notes.append(f"ignored {surplus} bytes after the {count} triangles")
    extend(polygons.coordinates, np.frombuffer(data, _TRIANGLE, count, _HEADER)["corners"])
    return None


def _read_text(polygons: Polygons, text: Iterable[str]) -> None:
    lines, fast = Lines(text), partial(_add_facets, polygons)
    step, hidden, begun, closed = 0, 0, False, True
    while True:
        if step == 0 and lines.offer(fast, unit=len(_STEPS)):
            begun, closed = True, False
            continue
        line, content = next(lines, (0, ""))
        if not line:
            break
        at = _skip_space(content, 0)
        while at < len(content) and content[at] != "#":
            if match := _STEPS[step][0].match(content, at):
                if match.groups():
                    polygons.add_vertex(line, match.groups())
                step, closed = (step + 1) % len(_STEPS), False
            elif step == 0 and (match := _BETWEEN_FACETS.match(content, at)):
                closed = match[1].lower().startswith("end")
            else:
                expected = _STEPS[step][1] if begun else "'solid', or binary STL"
                found = brief(" ".join(content[at : at + 200].split()))
                raise error(polygons.path, line, f"expected {expected}, but found {found}")
            at, begun = _skip_space(content, match.end()), True
        hidden += bool(_HIDDEN_FACET.match(content, at))
    if not closed:
        message = f"expected {_STEPS[step][1]}, but the file ends; is it cut short?"
        raise error(polygons.path, lines.number - 1, message)
    if hidden:
        polygons.notes.append(f"left out the facets that are commented out with '#': {hidden}")


def _skip_space(content: str, at: int) -> int:
    match = _SPACE.match(content, at)
    return match.end() if match else at


def _add_facets(polygons: Polygons, batch: Batch) -> bool:
    """Add facets that have a line for each step."""
    steps = [batch.lines[k :: len(_STEPS)] for k in range(len(_STEPS))]
    if not (start := re.match(r"[ \t]*facet", steps[0][0], _FLAGS)):
        return False
    firsts = "\n" + "\n".join(steps[0])
    if firsts.count("\n" + start[0]) < len(steps[0]) or "loop" in firsts.lower():
        return False
    for k in 1, 5, 6:
        if not all(_STEPS[k][0].fullmatch(line.strip()) for line in set(steps[k])):
            return False
    rows = table(steps[2] + steps[3] + steps[4], [("word", "U7"), ("point", float, 3)])
    if rows is None or str(rows["word"][0]).lower() != "vertex":
        return False
    corners = rows["point"].reshape(3, -1, 3).transpose(1, 0, 2)
    return bool((rows["word"] == rows["word"][0]).all()) and polygons.add_vertices(corners)
