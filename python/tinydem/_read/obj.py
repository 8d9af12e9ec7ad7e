"""Wavefront OBJ files, of which two records matter: `v` and `f`."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._values.checks import brief
from .lines import Batch, Lines, ragged, table, whole
from .polygons import Polygons, records, words_of
from .text import FilePath, blocks, error

_TEXTURE_AND_NORMAL = re.compile(r"/\S*")
_WITHOUT_GEOMETRY = {
    *("vt", "vn", "vp", "g", "o", "s", "mg", "mtllib", "usemtl", "maplib", "usemap", "lod"),
    *("bevel", "c_interp", "d_interp", "shadow_obj", "trace_obj", "ctech", "stech"),
}


def read_obj(path: FilePath) -> Polygons:
    polygons = Polygons(path, first_index=1)
    loose = []
    for line, (keyword, *words) in _statements(Lines(blocks(path)), polygons):
        keyword = keyword.lower()
        if keyword == "v":
            polygons.add_vertex(line, words)
        elif keyword == "f":
            if len(words) < 3:
                raise error(path, line, f"a face needs three vertices, but has {len(words)}")
            polygons.add_face(line, [word.partition("/")[0] for word in words])
            for k in range(-len(words), 0):
                if -polygons.vertex_count <= polygons.indices[k] < 0:  # counted from the latest
                    polygons.indices[k] += polygons.vertex_count + 1
        elif keyword in ("l", "p"):
            loose.append(line)
        elif keyword not in _WITHOUT_GEOMETRY:
            message = f"cannot read {brief(keyword)}; export the surface as a mesh of polygons"
            raise error(path, line, message)
    if loose:
        polygons.notes.append(f"ignored lines and points, the first on line {loose[0]}")
    return polygons


def _statements(lines: Lines, polygons: Polygons) -> Iterator[tuple[int, list[str]]]:
    """Yield the records that the fast path leaves. A backslash continues one in the next line."""
    rows, fast = records(lines), partial(_add_batch, polygons)
    while True:
        if lines.offer(fast):
            continue
        if not (row := next(rows, None)):
            return
        line, words = row
        while words and words[-1].endswith("\\"):
            words += words.pop().rstrip("\\").split() + next(rows, (line, []))[1]
        if words:
            yield line, words


def _add_batch(polygons: Polygons, batch: Batch) -> bool:
    if "\\" in batch.text:
        return False
    groups: dict[str, list[str]] = {"v ": [], "f ": []}
    keys = [line[:2] for line in batch.lines]
    kinds = set(keys)
    for key in kinds:
        own = batch.lines
        if len(kinds) > 1:
            own = [line for line, its in zip(own, keys, strict=True) if its == key]
        if key in groups:
            groups[key] = [line[2:] for line in own]
            continue
        others = {line[:3] for line in own} if key in ("vn", "vt") else set(own)
        if not all(map(_is_without_geometry, others)):
            return False

    points = table(groups["v "]) if groups["v "] else np.empty((0, 3))
    if points is None or points.shape[1] < 3:
        return False
    if not (faces := groups["f "]):
        return polygons.add_vertices(points[:, :3])
    if "/" in batch.text:
        joined = " " + "\n ".join(faces)
        if " /" in joined or "\t/" in joined or "#" in joined:
            return False
        faces = _TEXTURE_AND_NORMAL.sub("", joined).split("\n")
    found = ragged(faces)
    if not found or (indices := whole(found[0])) is None or found[1].min() < 3:
        return False
    if indices.min() < 1 or not polygons.add_vertices(points[:, :3]):
        return False
    numbers = batch.numbers
    polygons.add_faces(
        indices, found[1], numbers[np.array(keys) == "f "] if len(kinds) > 1 else numbers
    )
    return True


def _is_without_geometry(line: str) -> bool:
    return not (words := words_of(line)) or words[0].lower() in _WITHOUT_GEOMETRY
