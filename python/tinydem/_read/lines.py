"""The numbered lines of a text, one by one or in batches.

Every reader offers each batch to a fast path, built on `numpy.loadtxt`, which takes clean lines
whole or not at all. What that declines goes through a forgiving path, line by line, which also
words all errors. So a flaw costs only its own batch's time, and no file is ever held whole.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._values.arrays import ranges
from .._values.checks import Floats, Integers

FEWEST = 32  # lines that are worth a call of the fast path


class Batch(NamedTuple):
    """Lines that follow each other."""

    first: int  # the number of the first
    lines: list[str]
    text: str  # holds them, and perhaps more

    @property
    def numbers(self) -> Integers:
        """The number of each line."""
        return np.arange(self.first, self.first + len(self.lines))


class Lines(Iterator[tuple[int, str]]):
    """Yields the number and the text of each line, from blocks of whole lines."""

    def __init__(self, blocks: Iterable[str], first: int = 1) -> None:
        self._blocks = iter(blocks)
        self._block = Batch(first, [], "")
        self._at = 0  # in the block
        self._declined = first + FEWEST  # Lines before this one are not offered.

    @property
    def number(self) -> int:
        """The number of the next line."""
        return self._block.first + self._at

    def _fill(self) -> bool:
        while self._at == len(self._block.lines):
            if (text := next(self._blocks, None)) is None:
                return False
            lines = text.split("\n")
            if not lines[-1]:
                lines.pop()
            self._block, self._at = Batch(self.number, lines, text), 0
        return True

    def __next__(self) -> tuple[int, str]:
        if not self._fill():
            raise StopIteration
        self._at += 1
        return self.number - 1, self._block.lines[self._at - 1]

    def offer(self, fast: Callable[[Batch], bool], most: float = math.inf, unit: int = 1) -> int:
        """Offer up to `most` lines, a multiple of `unit`. Return how many were taken."""
        if self.number < self._declined or not self._fill():
            return 0
        count = int(min(len(self._block.lines) - self._at, most)) // unit * unit
        if count < FEWEST:
            return 0
        if fast(Batch(self.number, self._block.lines[self._at :][:count], self._block.text)):
            self._at += count
            return count
        self._declined = self.number + count
        return 0


def table(
    lines: list[str], dtype: DTypeLike = float, separator: str | None = None
) -> NDArray[Any] | None:
    """Return a row for each line, or None unless all are alike and none is empty."""
    if not lines[0].strip():
        return None
    try:
        rows = np.loadtxt(lines, dtype, None, separator, ndmin=1 if np.dtype(dtype).names else 2)
    except ValueError:
        return None
    return rows if len(rows) == len(lines) else None


def ragged(lines: list[str]) -> tuple[Floats, Integers] | None:
    """Return the finite numbers of all lines in one row, and how many each line has, or None."""
    if (rows := table(lines)) is not None:
        values, counts = rows.ravel(), np.full(len(rows), rows.shape[1])
    else:
        counts = np.fromiter(map(len, map(str.split, lines)), np.int64, len(lines))
        values, starts = np.empty(counts.sum()), counts.cumsum() - counts
        for count in np.unique(counts):
            alike = np.flatnonzero(counts == count)
            if (rows := table([lines[k] for k in alike.tolist()])) is None:
                return None
            values[ranges(starts[alike], counts[alike])[1]] = rows.ravel()
    return (values, counts) if np.isfinite(values).all() else None


def whole(values: Floats) -> Integers | None:
    """Return finite numbers as integers, or None if any is none."""
    if abs(values).max(initial=0) >= 2**53:
        return None
    integers = values.astype(np.int64)
    return integers if np.array_equal(integers, values) else None
