"""Wavefront OBJ files.

trimesh cuts every face into a fan, which is wrong for a non-convex one, and keeps no trace of the
polygon. So the two records that matter, `v` and `f`, are read here.
"""

from collections.abc import Iterator

from .._values.checks import brief
from .polygons import Polygons, records
from .text import FilePath, error, read_text

_WITHOUT_GEOMETRY = {
    *("vt", "vn", "vp", "g", "o", "s", "mg", "mtllib", "usemtl", "maplib", "usemap", "lod"),
    *("bevel", "c_interp", "d_interp", "shadow_obj", "trace_obj", "ctech", "stech"),
}


def read_obj(path: FilePath) -> Polygons:
    polygons = Polygons(path, first_index=1)
    loose = []
    for line, (keyword, *words) in _statements(read_text(path)):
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


def _statements(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the records, of which one that ends in a backslash goes on in the next line."""
    rows = records(text)
    for line, words in rows:
        while words and words[-1].endswith("\\"):
            words += words.pop().rstrip("\\").split() + next(rows, (line, []))[1]
        if words:
            yield line, words
