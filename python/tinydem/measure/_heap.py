"""The slope of a heap."""

import math

import numpy as np

from .._values import checks
from ._grains import Sample, joint, post_for


@joint
def angle_of_repose(sim: Sample, *, axis: str | None = None) -> float:
    """Return the slope of a heap's flanks, in degrees. Up is against gravity.

    A straight line is fitted to the surface between 20% and 80% of the heap's height, which leaves
    out the rounded top and the foot. Fixed particles do not count, except in a frame.

    Args:
        sim: A simulation whose particles lie in one heap.
        axis: For a heap between plates or against a wall, "x", "y" or "z": the direction along
            which it slopes. None takes a long, thin heap along its length, and any other as a cone.
    """
    if axis not in (None, "x", "y", "z"):
        raise ValueError(f"axis is {checks.brief(axis)}, but it must be 'x', 'y', 'z' or None")
    p, post = sim.particles, post_for(sim)
    free = ~getattr(p, "fixed", np.zeros(len(p), bool))
    position, radius = p.position[free], p.radius[free]
    if post.sum(len(radius)) < 10 or not sim.gravity.any():
        raise ValueError("there is no heap: it takes gravity and at least 10 free particles")
    up = -sim.gravity / np.linalg.norm(sim.gravity)
    height = position @ up
    level = position - np.outer(height, up)
    level -= [post.quantile(along, 0.5) for along in level.T]
    width = 2 * post.quantile(radius, 0.5)
    if axis is None:
        near = level[(reach := np.linalg.norm(level, axis=1)) <= post.quantile(reach, 0.9)]
        near -= post.sum(near.sum(axis=0)) / post.sum(len(near))
        spread, directions = np.linalg.eigh(post.sum(near.T @ near))
        along = directions[:, 2] if spread[2] > 2.5 * spread[1] else None
    else:
        along = np.eye(3)["xyz".index(axis)]

    # The surface: the tops of columns that are one grain wide.
    if along is None:
        across = np.linalg.svd(up[None])[2][1:]
        place = level @ across.T
    else:
        place = (level @ along)[:, None]
    own = _highest(np.floor(place / width), height + radius)
    cells, tops = _highest(*map(np.concatenate, zip(*post.all(own), strict=True)))
    tops -= post.quantile(height - radius, 0.02)
    place = (cells + 0.5) * width
    if along is None:
        rings, ring = np.unique(np.linalg.norm(place, axis=1) // width, return_inverse=True)
        distance = np.bincount(ring, np.linalg.norm(place, axis=1)) / np.bincount(ring)
        tops = np.array([np.median(tops[ring == k]) for k in range(len(rings))])
        flanks = [(distance, tops)]
    else:
        peak = int(np.argmax(np.convolve(tops, np.ones(3), "same")))
        flanks = [(place[peak:, 0], tops[peak:]), (-place[peak::-1, 0], tops[peak::-1])]

    slopes, weights = [], []
    summit = max(surface[:2].mean() for _, surface in flanks)
    for distance, surface in flanks:
        on_flank = np.minimum.accumulate(surface) > max(0.2 * summit, 1.2 * width)
        on_flank &= np.minimum.accumulate(surface) < 0.8 * summit
        if on_flank.sum() >= 2:
            slopes.append(-np.polyfit(distance[on_flank], surface[on_flank], 1)[0])
            weights.append(on_flank.sum())
    return math.degrees(math.atan(np.average(slopes, weights=weights))) if slopes else 0.0


def _highest(cells: checks.Floats, heights: checks.Floats) -> tuple[checks.Floats, checks.Floats]:
    """Return each cell once, with its greatest height."""
    cells, column = np.unique(cells, axis=0, return_inverse=True)
    tops = np.full(len(cells), -np.inf)
    np.maximum.at(tops, column.ravel(), heights)
    return cells, tops
