"""Bulk quantities of a simulation. None of them changes the run."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._values import checks

if TYPE_CHECKING:
    from .._sim.simulation import Simulation

__all__ = ["angle_of_repose", "coordination_number", "kinetic_energy", "packing_fraction", "stress"]


def kinetic_energy(sim: Simulation) -> float:
    """Return the energy of translation and rotation of all particles [M L²/T²]."""
    p = sim.particles
    spin = 0.4 * p.radius**2 * (p.angular_velocity**2).sum(axis=1)
    return float((p.mass * ((p.velocity**2).sum(axis=1) + spin)).sum() / 2)


def coordination_number(sim: Simulation) -> float:
    """Return how many other particles a particle touches, on average. Walls do not count."""
    return 2 * int((sim.contacts().j >= 0).sum()) / max(len(sim.particles), 1)


def _box(
    sim: Simulation, lo: ArrayLike | None, hi: ArrayLike | None
) -> tuple[checks.Floats, checks.Floats]:
    """Return the given box, or else the one around all spheres and across each period."""
    if (lo is None) != (hi is None):
        given = f"lo is {checks.brief(lo)} and hi is {checks.brief(hi)}"
        raise ValueError(f"{given}, but both or neither must be given")
    if lo is not None:
        low, high = checks.vector("lo", lo), checks.vector("hi", hi)
        if (low >= high).any():
            raise ValueError(f"lo is {low.tolist()} and hi is {high.tolist()}; lo must be below hi")
        return low, high
    p = sim.particles
    if not len(p):
        return np.zeros(3), np.ones(3)
    low = (p.position - p.radius[:, None]).min(axis=0)
    high = (p.position + p.radius[:, None]).max(axis=0)
    for axis, bounds in sim.periodic.items():
        low["xyz".index(axis)], high["xyz".index(axis)] = bounds
    return low, high


def _share_inside(sim: Simulation, lo: checks.Floats, hi: checks.Floats) -> checks.Floats:
    """Return the part of each sphere's volume that lies in a box, with its periodic images."""
    p = sim.particles

    def below(bound: float, k: int) -> checks.Floats:
        s = np.clip((bound - p.position[:, k]) / p.radius, -1, 1)
        return np.asarray(0.5 + s * (3 - s * s) / 4)

    share = np.ones(len(p))
    for k, axis in enumerate("xyz"):
        start, end = sim.periodic.get(axis, (0, 0))
        shifts = {start - end, 0, end - start}
        share *= sum(below(hi[k] + shift, k) - below(lo[k] + shift, k) for shift in shifts)
    return share


def packing_fraction(
    sim: Simulation, lo: ArrayLike | None = None, hi: ArrayLike | None = None
) -> float:
    """Return the part of the box from `lo` to `hi` [L] that spheres fill.

    The default box is the one around all spheres. A sphere that a face of the box cuts counts with
    its part inside; at the box's edges that part is an estimate.
    """
    lo, hi = _box(sim, lo, hi)
    volume = 4 / 3 * math.pi * sim.particles.radius**3
    return float(volume @ _share_inside(sim, lo, hi) / np.prod(hi - lo))


def stress(
    sim: Simulation, lo: ArrayLike | None = None, hi: ArrayLike | None = None
) -> checks.Floats:
    """Return the mean contact stress in a box, (3, 3) [M/(L T²)]. Compression is positive.

    Each particle adds force ⊗ (centre - contact point) for its contacts, walls included, weighted
    by its part in the box. The pressure is a third of the trace. Motion adds nothing. The box is
    as in `packing_fraction`.
    """
    lo, hi = _box(sim, lo, hi)
    c, share, radius = sim.contacts(), _share_inside(sim, lo, hi), sim.particles.radius
    arm = share[c.i] * (radius[c.i] - c.overlap / 2)
    arm += (c.j >= 0) * share[c.j] * (radius[c.j] - c.overlap / 2)
    return np.asarray((c.force.T * arm) @ c.normal / np.prod(hi - lo))


def angle_of_repose(sim: Simulation, *, axis: str | None = None) -> float:
    """Return the slope of a heap's flanks, in degrees. Up is against gravity.

    A straight line is fitted to the surface between 20% and 80% of the heap's height, which leaves
    out the rounded top and the foot. Fixed particles do not count.

    Args:
        sim: A simulation whose particles lie in one heap.
        axis: For a heap between plates or against a wall, "x", "y" or "z": the direction along
            which it slopes. None takes a long, thin heap along its length, and any other as a cone.
    """
    if axis not in (None, "x", "y", "z"):
        raise ValueError(f"axis is {checks.brief(axis)}, but it must be 'x', 'y', 'z' or None")
    p = sim.particles
    position, radius = p.position[~p.fixed], p.radius[~p.fixed]
    if len(radius) < 10 or not sim.gravity.any():
        raise ValueError("there is no heap: it takes gravity and at least 10 free particles")
    up = -sim.gravity / np.linalg.norm(sim.gravity)
    height = position @ up
    level = position - np.outer(height, up)
    level -= np.median(level, axis=0)
    width = 2 * float(np.median(radius))
    if axis is None:
        near = level[(reach := np.linalg.norm(level, axis=1)) <= np.quantile(reach, 0.9)]
        spread, directions = np.linalg.eigh(np.cov(near.T))
        along = directions[:, 2] if spread[2] > 2.5 * spread[1] else None
    else:
        along = np.eye(3)["xyz".index(axis)]

    # The surface: the tops of columns that are one grain wide.
    if along is None:
        across = np.linalg.svd(up[None])[2][1:]
        place = level @ across.T
    else:
        place = (level @ along)[:, None]
    cells, column = np.unique(np.floor(place / width), axis=0, return_inverse=True)
    tops = np.full(len(cells), -np.inf)
    np.maximum.at(tops, column.ravel(), height + radius)
    tops -= np.quantile(height - radius, 0.02)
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
