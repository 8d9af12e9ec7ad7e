"""OFF files, in the dialects of TinyDEM, Geomview and ModelNet."""

import re
from collections.abc import Iterator
from itertools import islice

from .._values.checks import brief
from .polygons import Polygons, records
from .text import FilePath, error, read_text

_KEYWORD = re.compile(r"((?:ST)?C?N?)OFF", re.IGNORECASE)


def read_off(path: FilePath) -> Polygons:
    text = read_text(path)
    rows = records(text)
    polygons = Polygons(path)
    header, vertices, faces, decorated = _read_header(polygons, rows)
    promise = f"the header promises {vertices} vertices and {faces} faces"
    if vertices + faces > text.count("\n") + 1 - header:
        raise error(path, header, f"{promise}, but the file has too few lines; is it cut short?")

    for line, words in islice(rows, vertices):
        if len(words) in (4, 5) and not decorated:
            message = f"a vertex is x, y and z, but this line has {len(words)} values; {promise}"
            raise error(path, line, message)
        polygons.add_vertex(line, words)
    for line, words in islice(rows, faces):
        _add_face(polygons, line, words)

    if len(polygons.sizes) < faces:
        message = (
            f"{promise}, but the file ends after {len(polygons.sizes)} faces; is it cut short?"
        )
        raise error(path, header, message)
    if surplus := next(rows, None):
        raise error(path, surplus[0], f"{promise}, but more follows; correct its counts")
    return polygons


def _read_header(
    polygons: Polygons, rows: Iterator[tuple[int, list[str]]]
) -> tuple[int, int, int, bool]:
    """Return the line of the counts, the two counts, and whether vertices have colours or such."""
    line, words = next(rows, (1, []))
    if keyword := _KEYWORD.match(" ".join(words)):
        words = keyword.string[keyword.end() :].split()
        if not words:
            line, words = next(rows, (line, []))
    if len(words) not in (2, 3) or not all(word[0].isdigit() for word in words):
        found = brief(" ".join(words)) if words else "nothing"
        raise error(
            polygons.path,
            line,
            f"expected OFF with the counts of vertices, faces and edges, but found {found}; "
            "the other formats need the suffix .stl, .obj or .ply",
        )
    vertices, faces, *_ = polygons.integers(line, words)
    return line, vertices, faces, bool(keyword and keyword[1])


def _add_face(polygons: Polygons, line: int, words: list[str]) -> None:
    """Add a face: its size, its vertices, then nothing, a thickness index, RGB or RGBA."""
    size = polygons.integers(line, words[:1])[0]
    if size < 1 or len(words) - 1 - size not in (0, 1, 3, 4):
        raise error(
            polygons.path,
            line,
            f"the face announces {size} vertices, but {len(words) - 1} values follow; "
            "give its vertices, then at most a thickness index or a colour",
        )
    polygons.add_face(line, words[1 : 1 + size])
    extras = polygons.numbers(line, words[1 + size :])
    polygons.thickness_indices.append(extras[0] if len(extras) == 1 else 0)
