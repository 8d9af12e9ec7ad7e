"""Sums over all grains or contacts, or over those in a box."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._sim.particles import applied_force_if_any
from .._sim.simulation import Simulation
from .._values import checks
from .._values.frame import Frame

Sample = Simulation | Frame


def checked_box(lo: object, hi: object) -> tuple[checks.Floats, checks.Floats]:
    """Return the corners of a box that has a volume."""
    low, high = checks.vector("lo", lo), checks.vector("hi", hi)
    if (low >= high).any():
        raise ValueError(f"lo is {low.tolist()} and hi is {high.tolist()}; lo must be below hi")
    return low, high


def kinetic_energy(sim: Sample) -> float:
    """Return the energy of translation and rotation of all particles [M L²/T²]."""
    p = sim.particles
    spin = 0.4 * p.radius**2 * (p.angular_velocity**2).sum(axis=1)
    return float((p.mass * ((p.velocity**2).sum(axis=1) + spin)).sum() / 2)


def coordination_number(sim: Sample) -> float:
    """Return how many other particles a particle touches, on average. Walls do not count."""
    return 2 * int((sim.contacts().j >= 0).sum()) / max(len(sim.particles), 1)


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
    if not len(p):
        return np.zeros(3), np.ones(3)
    low = (p.position - p.radius[:, None]).min(axis=0)
    high = (p.position + p.radius[:, None]).max(axis=0)
    for axis, bounds in sim.periodic.items():
        low["xyz".index(axis)], high["xyz".index(axis)] = bounds
    return low, high


def _share_inside(sim: Sample, lo: checks.Floats, hi: checks.Floats) -> checks.Floats:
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
    sim: Sample, lo: ArrayLike | None = None, hi: ArrayLike | None = None
) -> float:
    """Return the part of the box from `lo` to `hi` [L] that spheres fill.

    The default box is the one around all spheres. A sphere that a face of the box cuts counts with
    its part inside; at the box's edges that part is an estimate.
    """
    lo, hi = _box(sim, lo, hi)
    volume = 4 / 3 * math.pi * sim.particles.radius**3
    return float(volume @ _share_inside(sim, lo, hi) / np.prod(hi - lo))


def stress(
    sim: Sample, lo: ArrayLike | None = None, hi: ArrayLike | None = None, kinetic: bool = False
) -> checks.Floats:
    """Return the mean contact stress in a box, (3, 3) [M/(L T²)]. Compression is positive.

    Each particle adds force ⊗ (centre - contact point) for its contacts, walls included, weighted
    by its part in the box. The pressure is a third of the trace. The box is as in
    `packing_fraction`. `kinetic` adds the stress of motion about the box's mean velocity.
    """
    lo, hi = _box(sim, lo, hi)
    c, share, radius = sim.contacts(), _share_inside(sim, lo, hi), sim.particles.radius
    arm = share[c.i] * (radius[c.i] - c.overlap / 2)
    arm += (c.j >= 0) * share[c.j] * (radius[c.j] - c.overlap / 2)
    total = (c.force.T * arm) @ c.normal
    if checks.flag("kinetic", kinetic) and share.any():
        mass, velocity = share * sim.particles.mass, sim.particles.velocity
        agitation = velocity - mass @ velocity / mass.sum()
        total += (agitation.T * mass) @ agitation
    return np.asarray(total / np.prod(hi - lo))


def unbalanced_force(sim: Simulation) -> float:
    """Return the mean net force on a free grain, over the mean force of a contact.

    It tends to 0 as a sample comes to rest, and 1e-3 is a common bound. Gravity and applied forces
    count, and drag does not. Without contacts it is inf, or 0 if nothing pulls either.
    """
    c, p = sim.contacts(), sim.particles
    net = p.mass[:, None] * sim.gravity + applied_force_if_any(p)
    np.add.at(net, c.i, c.force)
    np.subtract.at(net, c.j[c.j >= 0], c.force[c.j >= 0])
    if not (net := net[~p.fixed]).any():
        return 0.0
    contact = np.linalg.norm(c.force, axis=1).sum() / max(len(c), 1)
    return float(np.linalg.norm(net, axis=1).mean() / contact) if contact else math.inf
