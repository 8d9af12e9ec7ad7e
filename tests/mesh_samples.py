"""Small mesh files of every format."""

import struct

# A U of area 7, which a fan would get wrong.
U = [(0, 0, 0), (3, 0, 0), (3, 3, 0), (2, 3, 0), (2, 1, 0), (1, 1, 0), (1, 3, 0), (0, 3, 0)]
TRIANGLES = [(0, 1, 2), (0, 2, 7)]  # of area 9 together
MIXED = [(0, 1, 2, 7), (0, 1, 2), tuple(range(8))]  # of area 20.5


def _rows(rows, prefix=""):
    return "".join(prefix + " ".join(map(str, row)) + "\n" for row in rows)


def off(faces=MIXED):
    return f"OFF\n8 {len(faces)} 0\n{_rows(U)}{_rows((len(f), *f) for f in faces)}".encode()


def obj(faces=MIXED):
    return (_rows(U, "v ") + _rows(([k + 1 for k in face] for face in faces), "f ")).encode()


def ascii_stl():
    loops = (_rows((U[k] for k in face), "vertex ") for face in TRIANGLES)
    facets = "".join(f"facet normal 0 0 1\nouter loop\n{v}endloop\nendfacet\n" for v in loops)
    return f"solid part\n{facets}endsolid part\n".encode()


def binary_stl():
    facets = (struct.pack("<12fH", 0, 0, 1, *U[a], *U[b], *U[c], 0) for a, b, c in TRIANGLES)
    return struct.pack("<80sI", b"solid, although binary", 2) + b"".join(facets)


def ply(form="ascii", faces=MIXED):
    header = (
        f"ply\nformat {form} 1.0\nelement vertex 8\n{_rows('xyz', 'property float ')}"
        f"element face {len(faces)}\nproperty list uchar int vertex_indices\nend_header\n"
    ).encode()
    if form == "ascii":
        return header + (_rows(U) + _rows((len(face), *face) for face in faces)).encode()
    order = ">" if "big" in form else "<"
    vertices = b"".join(struct.pack(f"{order}3f", *vertex) for vertex in U)
    return (
        header + vertices + b"".join(struct.pack(f"{order}B{len(f)}i", len(f), *f) for f in faces)
    )
