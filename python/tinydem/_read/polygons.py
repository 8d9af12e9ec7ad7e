"""What the mesh formats have in common: vertices and faces, with the lines they stand on."""

import math
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._values.checks import brief
from .._values.errors import FormatError
from .text import FilePath, error

_WINDOWS_NAN = re.compile(r"1\.#(IND|INF|[QS]NAN)\w*")


def words_of(line: str) -> list[str]:
    """Return the words of a line, without its comment."""
    return (_WINDOWS_NAN.sub("nan", line).partition("#")[0] if "#" in line else line).split()


def records(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the words of each line that is more than a comment."""
    for line, content in lines:
        if words := words_of(content):
            yield line, words


def extend(store: "array[Any]", values: ArrayLike) -> None:
    """Append numbers to an array that grows in place."""
    with np.errstate(invalid="ignore"):  # A NaN is reported later.
        store.frombytes(
            np.ascontiguousarray(values, store.typecode).reshape(-1).view(np.uint8).data
        )


class Polygons:
    """The content of a mesh file, which is added by the line or by the batch."""

    def __init__(self, path: FilePath, first_index: int = 0) -> None:
        self.path = path
        self.first_index = first_index  # how the file numbers its vertices
        self.coordinates = array("d")  # three for each vertex
        self.indices = array("q")  # of all faces, one after another, as the file numbers them
        self.sizes = array("i")  # of each face
        self.lines = array("I")  # of each face; empty for binary data
        self.thickness_indices = array("d")  # of each face; empty unless the format has them
        self.not_finite: dict[int, tuple[int, str]] = {}  # the line and word of such vertices
        self.notes: list[str] = []  # what the user should be warned of

    @property
    def vertex_count(self) -> int:
        return len(self.coordinates) // 3

    def add_vertex(self, line: int, words: Sequence[str]) -> None:
        """Add the vertex whose x, y and z come first. Unless a face uses it, they may be NaN."""
        if len(words) < 3:
            raise error(self.path, line, f"a vertex needs x, y and z, but has {brief(words)}")
        point = self.numbers(line, words, finite=False)[:3]
        for word, value in zip(words, point, strict=False):
            if not math.isfinite(value):
                self.not_finite.setdefault(self.vertex_count, (line, word))
        self.coordinates.extend(point)

    def add_vertices(self, points: ArrayLike) -> bool:
        """Add vertices (n, 3) of a fast path, if they are finite."""
        if sound := bool(np.isfinite(points).all()):
            extend(self.coordinates, points)
        return sound

    def add_face(self, line: int, words: Sequence[str]) -> None:
        """Add the face whose vertex indices are `words`."""
        if not words:
            raise error(self.path, line, "a face needs at least one vertex, but has none")
        self.indices.extend(self.integers(line, words))
        self.sizes.append(len(words))
        self.lines.append(line)

    def add_faces(self, indices: ArrayLike, sizes: ArrayLike, lines: ArrayLike = ()) -> None:
        """Add many faces."""
        extend(self.indices, indices)
        extend(self.sizes, sizes)
        extend(self.lines, lines)

    def numbers(self, line: int, words: Sequence[str], *, finite: bool = True) -> list[float]:
        """Return the words as numbers, which may have decimal commas."""
        values = []
        for word in words:
            try:
                values.append(float(word.replace(",", ".").lower().removesuffix("(ind)")))
                if math.isfinite(values[-1]) or not finite:
                    continue
            except ValueError:
                pass
            raise error(self.path, line, f"{brief(word)} must be a finite number")
        return values

    def integers(self, line: int, words: Sequence[str]) -> Sequence[int]:
        """Return the words as integers."""
        try:
            return array("q", map(int, words))
        except (ValueError, OverflowError):
            values = self.numbers(line, words)  # numpy.savetxt writes 3 as 3.0e+00.
        for word, value in zip(words, values, strict=True):
            if not value.is_integer() or abs(value) > 2**53 or "," in word:
                raise error(self.path, line, f"{brief(word)} must be a count or a vertex index")
        return [int(value) for value in values]

    def face_error(self, face: int, predicate: str) -> FormatError:
        """Return the error which says that a face, counted from 0, "has ..." or "is ..."."""
        if self.lines:
            return error(self.path, self.lines[face], f"the face {predicate}")
        return error(self.path, None, f"face {face + 1} of {len(self.sizes)} {predicate}")
