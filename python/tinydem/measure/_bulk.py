"""Sums over all grains or contacts, or over those in a box."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._sim.particles import applied_force_if_any, grains_of_copies
from .._sim.simulation import Simulation
from .._values import checks
from ._grains import Grains, Sample, joint, post_for


def checked_box(lo: object, hi: object) -> tuple[checks.Floats, checks.Floats]:
    """Return the corners of a box that has a volume."""
    low, high = checks.vector("lo", lo), checks.vector("hi", hi)
    if (low >= high).any():
        raise ValueError(f"lo is {low.tolist()} and hi is {high.tolist()}; lo must be below hi")
    return low, high


@joint
def kinetic_energy(sim: Sample) -> float:
    """Return the energy of translation and rotation of all grains [M L²/T²]."""
    grains, p = Grains(sim), sim.particles
    twice = grains["mass"] @ (grains["velocity"] ** 2).sum(axis=1)
    twice += (0.4 * p.mass * p.radius**2 * (p.angular_velocity**2).sum(axis=1))[grains.loose].sum()
    if len(clumps := sim.clumps):
        spin = clumps.angular_velocity
        twice += np.einsum("ni,nij,nj", spin, clumps.inertia, spin)
    return float(grains.post.sum(twice) / 2)


@joint
def coordination_number(sim: Sample) -> float:
    """Return how many other grains a grain touches, on average. Walls do not count."""
    c, grains = sim.contacts(), Grains(sim)
    a, b, count = grains.owner[c.i[c.j >= 0]], grains.owner[c.j[c.j >= 0]], len(grains)
    pairs = len(np.unique(np.minimum(a, b) * count + np.maximum(a, b)) if len(sim.clumps) else a)
    abroad = 0
    if isinstance(sim, Simulation) and (away := c.j < -1).any():
        others = grains_of_copies(sim.particles)[-2 - c.j[away]]
        abroad = len(np.unique(others * count + grains.owner[c.i[away]]))
    ends, count = grains.post.sum([2 * pairs + abroad, count])
    return float(ends / max(count, 1))


def _box(
    sim: Sample, lo: ArrayLike | None, hi: ArrayLike | None
) -> tuple[checks.Floats, checks.Floats]:
    """Return the given box, or else the one around all spheres and across each period."""
    if (lo is None) != (hi is None):
        given = f"lo is {checks.brief(lo)} and hi is {checks.brief(hi)}"
        raise ValueError(f"{given}, but both or neither must be given")
    if lo is not None:
        return checked_box(lo, hi)
    p = sim.particles
    low = post_for(sim).least((p.position - p.radius[:, None]).min(axis=0, initial=math.inf))
    high = post_for(sim).most((p.position + p.radius[:, None]).max(axis=0, initial=-math.inf))
    if low[0] == math.inf:
        return np.zeros(3), np.ones(3)
    for axis, bounds in sim.periodic.items():
        low["xyz".index(axis)], high["xyz".index(axis)] = bounds
    return low, high


def _share_inside(
    sim: Sample, grains: Grains, lo: checks.Floats, hi: checks.Floats
) -> checks.Floats:
    """Return the part of each grain's volume that lies in a box, with its periodic images."""
    position, radius, cell = sim.particles.position, sim.particles.radius, grains.cell
    period = np.ptp(cell.bounds, axis=1)

    def between(k: int, shift: float) -> checks.Floats:
        s = np.clip(([[lo[k]], [hi[k]]] - position[:, k] - shift) / radius, -1, 1)
        return np.asarray(np.diff(s * (3 - s * s) / 4, axis=0)[0])

    def along(k: int, shift: float = 0) -> checks.Floats:
        rounds = range(-2, 3) if shift else range(-1, 2)
        return np.asarray(sum(between(k, a) for a in {shift + n * period[k] for n in rounds}))

    if not cell.offset:
        return grains.mean(along(0) * along(1) * along(2))
    layers = sum(along(0, n * cell.offset) * between(2, n * period[2]) for n in (-1, 0, 1))
    return grains.mean(along(1) * layers)


@joint
def packing_fraction(
    sim: Sample, lo: ArrayLike | None = None, hi: ArrayLike | None = None
) -> float:
    """Return the part of the box from `lo` to `hi` [L] that grains fill.

    The default box is the one around all spheres. A sphere that a face of the box cuts counts with
    its part inside; at the box's edges that part is an estimate.
    """
    grains, (lo, hi) = Grains(sim), _box(sim, lo, hi)
    volume = 4 / 3 * math.pi * grains["radius"] ** 3
    return float(grains.post.sum(volume @ _share_inside(sim, grains, lo, hi)) / np.prod(hi - lo))


@joint
def stress(
    sim: Sample, lo: ArrayLike | None = None, hi: ArrayLike | None = None, kinetic: bool = False
) -> checks.Floats:
    """Return the mean contact stress in a box, (3, 3) [M/(L T²)]. Compression is positive.

    Each grain adds force ⊗ (centroid - contact point) for its contacts, walls included, weighted
    by its part in the box. The pressure is a third of the trace. The box is as in
    `packing_fraction`. `kinetic` adds the stress of motion about the mean flow.
    """
    c, grains, (lo, hi) = sim.contacts(), Grains(sim), _box(sim, lo, hi)
    share, radius, total = (
        _share_inside(sim, grains, lo, hi),
        sim.particles.radius,
        np.zeros((3, 3)),
    )
    for side, sign in (c.i, 1), (c.j, -1):
        rows = np.maximum(side, 0)
        branch = (radius[rows] - c.overlap / 2)[:, None] * c.normal - sign * grains.arms(rows)
        total += (c.force.T * (share[grains.owner[rows]] * (side >= 0))) @ branch
    if checks.flag("kinetic", kinetic):
        mass, velocity = share * grains["mass"], grains.agitation()
        agitation = velocity - grains.post.sum(mass @ velocity) / (grains.post.sum(mass.sum()) or 1)
        total += (agitation.T * mass) @ agitation
    return np.asarray(grains.post.sum(total) / np.prod(hi - lo))


@joint
def unbalanced_force(sim: Simulation) -> float:
    """Return the mean net force on a free grain, over the mean force of a contact.

    It tends to 0 as a sample comes to rest, and 1e-3 is a common bound. Gravity and applied forces
    count, and drag does not. Without contacts it is inf, or 0 if nothing pulls either.
    """
    c, p = sim.contacts(), sim.particles
    net = p.mass[:, None] * sim.gravity + applied_force_if_any(p)
    np.add.at(net, c.i, c.force)
    np.subtract.at(net, c.j[c.j >= 0], c.force[c.j >= 0])
    owner = Grains(sim).owner
    net = np.column_stack([np.bincount(owner, part) for part in net.T])
    net = np.linalg.norm(net[np.bincount(owner, p.fixed) == 0], axis=1)
    share = np.where(c.j < -1, 0.5, 1)  # Two ranks have a contact between their grains.
    sums = net.sum(), len(net), share @ np.linalg.norm(c.force, axis=1), share.sum()
    unbalanced, grains, borne, contacts = post_for(sim).sum(sums)
    if not unbalanced:
        return 0.0
    return float(unbalanced / grains * contacts / borne) if borne else math.inf
