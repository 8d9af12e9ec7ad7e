"""Operations on arrays of indices that NumPy lacks."""

import zlib

import numpy as np
from numpy.typing import ArrayLike

from .checks import Floats, Integers


def ranges(starts: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """Write out ranges of integers. Return the range that each is from, and the integers."""
    owner = np.arange(len(counts)).repeat(counts)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(counts) + counts)[owner]


def weld(points: Floats, tolerance: float = 0) -> Integers:
    """Return for each point (n, 3) the first one that is the same, within a tolerance per axis."""
    labels = np.empty((3, len(points)), np.int64)
    for label, along in zip(labels, points.T, strict=True):
        order = np.argsort(along, kind="stable")
        label[order] = np.cumsum(np.diff(along[order], prepend=-np.inf) > tolerance)
    order = np.lexsort(labels)
    new = np.diff(labels[:, order], prepend=-1).any(axis=0)
    first = np.empty(len(points), np.int64)
    first[order] = order[new][np.cumsum(new) - 1]
    return first


def checksum(*arrays: ArrayLike) -> int:
    """Return a number that tells some arrays from others."""
    total = 0
    for values in arrays:
        total = zlib.crc32(np.ascontiguousarray(values).data, total)
    return total
