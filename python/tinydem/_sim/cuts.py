"""How space is cut among the ranks: by halves, so that each gets as many spheres."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._engine.post import Post
from .._values.checks import Floats

FAR = float(np.finfo(core.REAL).max) / 8  # stands for infinity
_BINS = 256


class Cuts(NamedTuple):
    """A box for each rank."""

    boxes: Floats  # (ranks, 2, 3)
    axes: list[int]  # of each cut, at the first rank above it


def cut(
    post: Post,
    points: Floats,
    weights: Floats,
    blur: Floats,
    allowed: list[bool],
    before: list[int],
) -> tuple[Cuts, NDArray[np.intp]]:
    """Return the cuts, and the rank of each of this rank's points.

    `blur` is added to the coordinates, so that a layer of a lattice can be shared. A cut keeps the
    axis that it had `before` unless another is clearly longer, so that few grains have to move.
    """
    boxes, axes = np.tile(np.array([[-FAR], [FAR]]), (post.size, 1, 3)), list(before)
    groups = np.array([[0, post.size]])  # the first rank of each, and the end
    group = np.zeros(len(points), np.intp)
    while len(groups) < post.size:
        count, (first, end) = len(groups), groups.T
        middle = (first + end) // 2
        bounds = np.full((2, 3, count), -FAR)
        for side, sign in enumerate((-1, 1)):
            for k in range(3):
                np.maximum.at(bounds[side, k], group, sign * points[:, k])
        lo, hi = post.most(bounds) * np.reshape([-1, 1], (2, 1, 1))
        lo, hi = np.where(lo <= hi, [lo, hi], 0)
        length = np.where(np.reshape(allowed, (3, 1)), hi - lo, -1)
        for g, rank in enumerate(middle):
            length[axes[rank], g] *= 1.5 if first[g] < rank else 1
        axis, each = length.argmax(axis=0), np.arange(count)
        key = points[np.arange(len(points)), axis[group]] + blur
        share, fuzz = (middle - first) / (end - first), post.most(abs(blur).max(initial=0))
        place = _split(
            post, key, weights, group, share, lo[axis, each] - fuzz, hi[axis, each] + fuzz
        )

        halves = []
        for g, (a, m, b) in enumerate(zip(first, middle, end, strict=True)):
            if a < m:
                at = np.clip(place[g], *boxes[a, :, axis[g]])
                boxes[a:m, 1, axis[g]], boxes[m:b, 0, axis[g]], axes[m] = at, at, int(axis[g])
                halves.append((a, m))
            halves.append((m, b))
        ranks = np.where(key < place[group], first[group], middle[group])
        groups = np.array(halves)
        group = np.searchsorted(groups[:, 0], ranks)
    return Cuts(boxes, axes), group


def _split(
    post: Post,
    key: Floats,
    weights: Floats,
    group: NDArray[np.intp],
    share: Floats,
    lo: Floats,
    hi: Floats,
) -> Floats:
    """Return for each group the key below which a share of its weight lies, by finer histograms."""
    each = np.arange(len(share))
    for _ in range(7):
        width = np.maximum((hi - lo) / _BINS, 1e-300)
        with np.errstate(over="ignore"):
            bins = np.clip((key - lo[group]) / width[group] + 1, 0, _BINS + 1).astype(np.intp)
        counts = np.bincount(group * (_BINS + 2) + bins, weights, len(share) * (_BINS + 2))
        passed = post.sum(counts.astype(float)).reshape(len(share), -1).cumsum(axis=1)
        wanted = share * passed[:, -1]
        k = np.clip((passed < wanted[:, None]).sum(axis=1), 1, _BINS)
        lo, hi = lo + (k - 1) * width, lo + k * width
        short, over = wanted - passed[each, k - 1], passed[each, k] - wanted
        if (np.minimum(abs(short), abs(over)) <= np.maximum(0.5, 0.002 * wanted)).all():
            break
    return np.where(short < over, lo, hi)


def neighbours(zones: Floats, rank: int, periods: Floats, slack: float) -> list[int]:
    """Return the ranks whose zones come within `slack` of a rank's, across periodic faces too."""
    near = np.ones(len(zones), bool)
    for k, period in enumerate(periods):
        (lo, hi), apart = zones[rank, :, k], np.full(len(zones), math.inf)
        for shift in -period, 0, period:  # Both ranks of a pair must round alike.
            gaps = zones[:, 0, k] - hi + shift, lo - zones[:, 1, k] - shift
            apart = np.minimum(apart, np.maximum(*gaps))
        near &= apart <= slack
    return [other for other in np.flatnonzero(near).tolist() if other != rank]
