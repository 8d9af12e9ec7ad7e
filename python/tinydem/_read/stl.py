"""STL files. trimesh reads them, once they are known to be whole: it skips what is damaged."""

import io
import re

import numpy as np

from .._values.checks import brief
from .._values.errors import FormatError
from .polygons import Polygons, records
from .text import FilePath, decode, error, read_bytes

_HEADER, _TRIANGLE = 84, 50  # bytes in a binary file
_NUMBER = r"[ \t]+[-+]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"
_BREAK = r"(?>\s*(?:#.*\s*)*)"  # white space and comments
_FACET_LINES = {  # Each pattern, with its name in a message. Normals are not used.
    r"facet.*+": "'facet' or 'endsolid'",
    r"outer\s*loop": "'outer loop'",
    rf"(vertex(?:{_NUMBER}){{3}})(?!\S)": "'vertex' and three finite numbers",
    r"end\s?loop": "'endloop' after three vertices",
    r"end\s?facet": "'endfacet'",
}
_STEPS = [list(_FACET_LINES)[k] for k in (0, 1, 2, 2, 2, 3, 4)]
_FLAGS = re.IGNORECASE | re.ASCII
_FACET = re.compile("".join(_BREAK + step for step in _STEPS), _FLAGS)
_BETWEEN_FACETS = re.compile(rf"{_BREAK}(solid|end\s?solid|color).*", _FLAGS)


def read_stl(path: FilePath) -> Polygons:
    from trimesh.exchange.stl import load_stl

    polygons = Polygons(path)
    content = _checked_content(path, polygons.notes)
    if content:
        vertices = load_stl(io.BytesIO(content))["vertices"]
        polygons.add_arrays(vertices, np.arange(len(vertices)), np.full(len(vertices) // 3, 3))
    return polygons


def _checked_content(path: FilePath, notes: list[str]) -> bytes:
    """Return the file in a plain form, or nothing if it has no triangles."""
    data = read_bytes(path)
    count = int.from_bytes(data[80:_HEADER], "little")
    end = _HEADER + count * _TRIANGLE
    if 0 <= len(data) - end < _TRIANGLE and b"\0" in data:
        return bytes(80) + data[80:end] if count else b""
    try:
        text = decode(path, data)
    except FormatError:
        held = max(len(data) - _HEADER, 0) // _TRIANGLE
        message = f"the binary header promises {count} triangles, but the file holds {held}"
        raise error(path, None, f"{message}; export it again") from None
    del data
    if hidden := len(re.findall(r"#[ \t]*facet\b", text, _FLAGS)):
        notes.append(f"left out the facets that are commented out with '#': {hidden}")
    return _vertex_lines(path, text)


def _vertex_lines(path: FilePath, text: str) -> bytes:
    """Check the grammar of an ASCII file, and return one solid with only its vertices."""
    content = bytearray()
    at, closed = 0, True
    while True:
        if match := _FACET.match(text, at):
            content += "\n".join(match.groups()).replace(",", ".").encode() + b"\n"
            closed = False
        elif match := _BETWEEN_FACETS.match(text, at):
            closed = match[1].lower().startswith("end")
        else:
            break
        at = match.end()
    if not closed or any(records(text[at:])):
        raise _grammar_error(path, text, at)
    return b"solid\n" + content + b"endsolid\n" if content else b""


def _grammar_error(path: FilePath, text: str, at: int) -> FormatError:
    """Describe the first wrong line of the facet that starts at an offset."""
    for step in _STEPS:
        match = re.compile(_BREAK + step, _FLAGS).match(text, at)
        if not match:
            break
        at = match.end()
    expected = _FACET_LINES[step] if at else "'solid', or binary STL"
    before = text.count("\n", 0, at)
    for line, words in records(text[at:]):
        return error(
            path, before + line, f"expected {expected}, but found {brief(' '.join(words))}"
        )
    return error(path, before + 1, f"expected {expected}, but the file ends; is it cut short?")
