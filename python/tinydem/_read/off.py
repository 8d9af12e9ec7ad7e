"""OFF files, in the dialects of TinyDEM, Geomview and ModelNet."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._values.arrays import ranges
from .._values.checks import brief
from .._values.errors import FormatError
from .lines import Batch, Lines, ragged, table, whole
from .polygons import Polygons, extend, records
from .text import FilePath, blocks, error

_KEYWORD = re.compile(r"((?:ST|C|N){0,3})OFF", re.IGNORECASE)


def read_off(path: FilePath) -> Polygons:
    """Six numbers on a line are a vertex and its colour or, if only that adds up, two vertices."""
    wide: list[int] = []
    try:
        return _read(path, wide, packed=False)
    except FormatError as problem:
        if not wide:
            raise
        try:
            return _read(path, wide, packed=True)
        except FormatError:
            raise problem from None


def _read(path: FilePath, wide: list[int], *, packed: bool) -> Polygons:
    """Read a file, and note in `wide` a line that may hold several vertices."""
    lines, polygons = Lines(blocks(path)), Polygons(path)
    rows = records(lines)
    header, vertices, faces, decorated = _read_header(polygons, rows)
    promise = f"the header promises {vertices} vertices and {faces} faces"

    def add_vertices(batch: Batch) -> bool:
        points = table(batch.lines)
        if points is None or not (points.shape[1] == 3 or (decorated and points.shape[1] > 3)):
            return False
        return polygons.add_vertices(points[:, :3])

    while (missing := vertices - polygons.vertex_count) > 0:
        if lines.offer(add_vertices, missing):
            continue
        line, words = next(rows, (0, []))
        if not words:
            raise error(
                path, header, f"{promise}, but the file has too few lines; is it cut short?"
            )
        several = not decorated and len(words) > 3 and len(words) % 3 == 0
        if several and not wide:
            wide.append(line)
        if not decorated and (len(words) in (4, 5) or (packed and len(words) > 3 * missing)):
            message = f"a vertex is x, y and z, but this line has {len(words)} values; {promise}"
            raise error(path, line, message)
        for at in range(0, len(words) if packed else 1, 3):
            polygons.add_vertex(line, words[at : at + 3] if packed else words)

    while missing := faces - len(polygons.sizes):
        if lines.offer(partial(_add_faces, polygons), missing):
            continue
        line, words = next(rows, (0, []))
        if not words:
            message = f"but the file ends after {len(polygons.sizes)} faces; is it cut short?"
            raise error(path, header, f"{promise}, {message}")
        _add_face(polygons, line, words)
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
    if len(words) not in (2, 3) or not all(word[0] in "0123456789" for word in words):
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


def _add_faces(polygons: Polygons, batch: Batch) -> bool:
    if not (found := ragged(batch.lines)):
        return False
    values, counts = found
    starts = counts.cumsum() - counts
    if (sizes := whole(values[starts])) is None:
        return False
    extras = counts - 1 - sizes
    if sizes.min() < 1 or not np.isin(extras, (0, 1, 3, 4)).all():
        return False
    if (indices := whole(values[ranges(starts + 1, sizes)[1]])) is None:
        return False
    polygons.add_faces(indices, sizes, batch.numbers)
    extend(polygons.thickness_indices, np.where(extras == 1, values[starts + counts - 1], 0))
    return True
