"""Which pixels spheres, capsules and triangles cover, and at what depth.

Lengths are in pixels, and pixel (row, column) has its centre at x = column, y = row. Depth grows
towards the eye. Images are flat arrays. Each shape is cut into one span for each row and each span
into pixels, in batches that fit the processor's cache, so that no Python loop runs over shapes.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from .._values.checks import Floats, Integers

Shape = tuple[int, int]  # rows and columns

BATCH = 50_000  # pixels
_BEADS = 1_000_000  # at most, for all capsules together


def spheres(center: Floats, radius: Floats, shape: Shape) -> tuple[Floats, Integers]:
    """Return for each pixel the depth and index of the nearest sphere, or -inf and -1."""
    rows, columns = shape
    depth, owner = np.full(rows * columns, -np.inf), np.full(rows * columns, -1)
    order = np.argsort(-center[:, 2])  # With the nearest first, few later pixels are written.
    (x, y, z), r = center[order].T, radius[order]
    for batch in _batches(np.minimum(2 * r + 1, max(shape)) ** 2):
        i, row = _runs(y[batch] - r[batch], y[batch] + r[batch], rows)
        i += batch.start
        square = np.maximum(r[i] ** 2 - (row - y[i]) ** 2, 0)  # of half the span
        span, column = _runs(x[i] - np.sqrt(square), x[i] + np.sqrt(square), columns)
        pixel = (row * columns)[span] + column
        exposed = np.flatnonzero(depth[pixel] < (z[i] + np.sqrt(square))[span])
        span, column, pixel = span[exposed], column[exposed], pixel[exposed]
        i = i[span]
        height = z[i] + np.sqrt(np.maximum(square[span] - (column - x[i]) ** 2, 0))
        np.maximum.at(depth, pixel, height)
        nearest = height == depth[pixel]
        owner[pixel[nearest]] = order[i[nearest]]
    return depth, owner


def beads(
    start: Floats, end: Floats, radius: Floats, shape: Shape
) -> tuple[Floats, Floats, Integers]:
    """Return spheres that pass for the capsules' parts in the picture: centre, radius, capsule."""
    along = end - start
    step = np.where(along[:, :2] == 0, 1e-9, along[:, :2])
    margin = radius[:, None]
    borders = np.array([np.zeros(2) - margin, np.array(shape[::-1]) + margin])
    crossings = (borders - start[:, :2]) / step
    enter = np.maximum(crossings.min(axis=0).max(axis=1), 0)
    leave = np.minimum(crossings.max(axis=0).min(axis=1), 1)
    gaps = np.hypot(*step.T) * np.maximum(leave - enter, 0) / np.sqrt(radius / 2)
    gaps = np.ceil(gaps * min(1, _BEADS / (gaps.sum() + 1)))
    i, k = _runs(np.zeros(len(gaps)), np.where(enter <= leave, gaps + 1, 0), 2 * _BEADS)
    t = enter[i] + (leave - enter)[i] * k / np.maximum(gaps[i], 1)
    return start[i] + t[:, None] * along[i], radius[i], i


def triangles(corners: Floats, weight: Floats, shape: Shape) -> tuple[Floats, Floats]:
    """Return for each pixel the nearest triangle's depth, and the sum of all triangles' weights.

    `corners` has shape (n, 3, 3). A pixel on an edge that two triangles share counts once.
    """
    depth, total = np.full(shape[0] * shape[1], -np.inf), np.zeros(shape[0] * shape[1])
    for triangle, pixel, height in _fragments(corners, shape):
        np.maximum.at(depth, pixel, height)
        np.add.at(total, pixel, weight[triangle])
    return depth, total


def nearest_triangles(corners: Floats, shape: Shape) -> tuple[Floats, Integers]:
    """Return for each pixel the depth and index of the nearest triangle, or -inf and -1."""
    depth, owner = np.full(shape[0] * shape[1], -np.inf), np.full(shape[0] * shape[1], -1)
    for triangle, pixel, height in _fragments(corners, shape):
        np.maximum.at(depth, pixel, height)
        nearest = height == depth[pixel]
        owner[pixel[nearest]] = triangle[nearest]
    return depth, owner


def _fragments(corners: Floats, shape: Shape) -> Iterator[tuple[Integers, Integers, Floats]]:
    """Yield batches of the triangles' pixels: the triangle, the pixel and the depth."""
    rows, columns = shape
    corners = np.take_along_axis(corners, corners[:, :, 1].argsort(axis=1)[:, :, None], axis=1)
    size = np.minimum(np.ptp(corners[:, :, :2], axis=1) + 1, max(shape))
    for batch in _batches(size.prod(axis=1) / 2):
        low, middle, high = corners[batch].transpose(1, 0, 2)
        i, row = _runs(low[:, 1], high[:, 1], rows)
        lower = (row < middle[i, 1])[:, None]
        a = _at_row(low[i], high[i], row)
        b = _at_row(np.where(lower, low[i], middle[i]), np.where(lower, middle[i], high[i]), row)
        span, column = _runs(np.minimum(a[:, 0], b[:, 0]), np.maximum(a[:, 0], b[:, 0]), columns)
        width = b[:, 0] - a[:, 0]
        slope = (b[:, 2] - a[:, 2]) / np.where(width == 0, 1, width)
        pixel = (row * columns)[span] + column
        yield batch.start + i[span], pixel, a[span, 2] + (column - a[span, 0]) * slope[span]


def _at_row(low: Floats, high: Floats, row: Integers) -> Floats:
    return np.asarray(low + ((row - low[:, 1]) / (high[:, 1] - low[:, 1]))[:, None] * (high - low))


def _runs(low: Floats, high: Floats, limit: int) -> tuple[Integers, Integers]:
    """Return all pairs of i and a whole number k with low[i] ≤ k < high[i] and 0 ≤ k < limit."""
    first, stop = (np.ceil(np.clip(end, 0, limit)).astype(np.int64) for end in (low, high))
    count = np.maximum(stop - first, 0)
    i = np.arange(len(count)).repeat(count)
    return i, np.arange(len(i)) + (first + count - count.cumsum())[i]


def _batches(pixels: Floats) -> Iterator[slice]:
    starts = np.flatnonzero(np.diff(pixels.cumsum() // BATCH, prepend=-1)).tolist()
    return (slice(a, b) for a, b in pairwise([*starts, len(pixels)]))
