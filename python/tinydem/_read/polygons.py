"""What the mesh formats have in common: vertices and faces, with the lines they stand on."""

import math
from array import array
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._values.checks import brief
from .._values.errors import FormatError
from .text import FilePath, error, numbered_lines


def records(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield the number and the words of each line that is more than a comment."""
    for line, content in numbered_lines(text):
        if words := content.partition("#")[0].split():
            yield line, words


class Polygons:
    """The content of a mesh file. Text is added line by line, and binary data all at once."""

    def __init__(self, path: FilePath, first_index: int = 0) -> None:
        self.path = path
        self.first_index = first_index  # how the file numbers its vertices
        self.coordinates = array("d")  # three for each vertex
        self.indices = array("q")  # of all faces, one after another, as the file numbers them
        self.sizes = array("q")  # of each face
        self.lines = array("q")  # of each face; empty for binary data
        self.thickness_indices = array("d")  # of each face; empty unless the format has them
        self.notes: list[str] = []  # what the user should be warned of

    @property
    def vertex_count(self) -> int:
        return len(self.coordinates) // 3

    def add_vertex(self, line: int, words: Sequence[str]) -> None:
        """Add the vertex whose x, y and z come first in `words`."""
        if len(words) < 3:
            raise error(self.path, line, f"a vertex needs x, y and z, but has {brief(words)}")
        self.coordinates.extend(self.numbers(line, words)[:3])

    def add_face(self, line: int, words: Sequence[str]) -> None:
        """Add the face whose vertex indices are `words`."""
        if not words:
            raise error(self.path, line, "a face needs at least one vertex, but has none")
        self.indices.extend(self.integers(line, words))
        self.sizes.append(len(words))
        self.lines.append(line)

    def add_arrays(self, vertices: ArrayLike, indices: ArrayLike, sizes: ArrayLike) -> None:
        with np.errstate(invalid="ignore"):  # A NaN is reported later, with its face.
            self.coordinates.frombytes(np.asarray(vertices, np.float64).tobytes())
        self.indices.frombytes(np.asarray(indices, np.int64).tobytes())
        self.sizes.frombytes(np.asarray(sizes, np.int64).tobytes())

    def numbers(self, line: int, words: Sequence[str]) -> list[float]:
        """Return the words as finite numbers, which may have decimal commas."""
        values = []
        for word in words:
            try:
                value = float(word.replace(",", "."))
            except ValueError:
                value = math.nan
            if not math.isfinite(value):
                raise error(self.path, line, f"{brief(word)} must be a finite number")
            values.append(value)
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
