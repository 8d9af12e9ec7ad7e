"""The volume, centroid and inertia of a union of spheres.

Each sphere owns the part of itself that lies in its power cell. Those parts fill the union once.
A part is the whole sphere, which is known exactly, less what planes cut off. That is summed over
rays from the centre, and along each ray it is exact again.
"""

import itertools
import math

import numpy as np

from . import maths, tensors
from .checks import Floats
from .maths import dot
from .solid import Solid

_WORK = 4e7  # cuts of rays by planes, beyond which there are fewer rays
_SPHERE = 4 / 3 * math.pi


def _rays(count: int) -> Floats:
    """Return 8 × count evenly spread directions, which mirror in each axis."""
    k = np.arange(count)
    z, angle = (k + 0.5) / count, math.pi / 2 * ((k + 0.5) * (math.sqrt(5) - 1) / 2 % 1)
    ring = np.sqrt(1 - z * z)
    octant = np.column_stack([ring * maths.cos(angle), ring * maths.sin(angle), z])
    return np.vstack([octant * signs for signs in itertools.product((1, -1), repeat=3)])


def _cut_off(radius: float, offsets: Floats, others: Floats, rays: Floats) -> list[Floats]:
    """Return ∫ t², ∫ t³ and ∫ t⁴ along each ray, over what other spheres own of this one."""
    reach = (dot(offsets, offsets) + radius * radius - others * others)[:, None] / 2
    slope = sum(offsets[:, None, k] * rays[:, k] for k in range(3))  # It owns t slope ≤ reach.
    with np.errstate(divide="ignore", invalid="ignore"):
        cut = reach / slope
    start = np.where(slope < 0, cut, np.where(reach < 0, radius, 0)).max(axis=0).clip(0, radius)
    end = np.where(slope > 0, cut, radius).min(axis=0).clip(start, radius)
    powers = np.cumprod(
        np.broadcast_to([start, end, np.full_like(end, radius)], (5, 3, len(end))), 0
    )
    return [(powers[n, 2] - powers[n, 1] + powers[n, 0]) / (n + 1) for n in (2, 3, 4)]


def union_of(position: Floats, radius: Floats) -> tuple[Solid, Floats]:
    """Return the union as a body of unit density, good to about 1e-4, and each sphere's volume."""
    middle = (position.min(axis=0) + position.max(axis=0)) / 2
    centres = position - middle
    distance = np.array([maths.norm(centres - centre) for centre in centres])
    inside = distance + radius[:, None] <= radius
    buried = np.asarray((inside & ~(inside.T & np.triu(np.ones_like(inside)))).any(axis=1))
    cuts = (distance < radius[:, None] + radius) & ~buried & ~buried[:, None]
    np.fill_diagonal(cuts, False)
    rays = _rays(int(np.clip(_WORK / 8 / max(cuts.sum(), 1), 16, 2584)))

    volume = np.where(buried, 0, _SPHERE * radius * radius * radius)
    first = np.zeros((len(radius), 3))  # moments about each sphere's own centre
    second = (volume * radius * radius / 5)[:, None, None] * np.eye(3)
    for k in np.flatnonzero(cuts.any(axis=1)):
        lost = _cut_off(radius[k], centres[cuts[k]] - centres[k], radius[cuts[k]], rays)
        weight = 4 * math.pi / len(rays)
        volume[k] -= weight * lost[0].sum()
        first[k] -= weight * dot(lost[1], rays.T)
        second[k] -= weight * dot(lost[2] * rays.T[:, None], rays.T)
    total = float(volume.sum())
    centroid = (dot(volume, centres.T) + first.sum(axis=0)) / total
    centroid[abs(centroid) < 1e-12 * radius.max()] = 0  # Rounding must not tilt a flat clump.
    arm = centres - centroid
    across = arm[:, :, None] * (first + volume[:, None] * arm / 2)[:, None]
    spread = (second + across + across.swapaxes(1, 2)).sum(axis=0)
    spread[abs(spread) < 1e-13 * np.trace(spread)] = 0
    return Solid(total, middle + centroid, tensors.inertia_of((spread + spread.T) / 2)), volume


def balanced_shares(arms: Floats, weights: Floats) -> Floats:
    """Return shares near the weights whose mean arm is zero, so that momenta add up rightly."""
    shares = weights / weights.sum()
    size = float(dot(shares, dot(arms, arms)))
    for _ in range(30 if size else 0):
        mean = dot(shares, arms.T)
        spread = dot(shares * (arms - mean).T[:, None], (arms - mean).T) + 1e-6 * size * np.eye(3)
        shares = shares * np.maximum(1 - dot(arms - mean, dot(tensors.inverse(spread), mean)), 0.5)
        shares /= shares.sum()
    return np.asarray(shares)
