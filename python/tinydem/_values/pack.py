"""Dense, random packings of spheres, to start a run from."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TypedDict

import numpy as np
from numpy.typing import ArrayLike

from . import sizes, solid
from .checks import Floats, brief, integer, number, suggest, vector
from .mesh import Mesh
from .nearby import Grid, size_classes, triangle_pairs
from .relax import Relaxation, Shell, Space
from .sizes import Sizes

MAX_FRACTION = 0.6
MAX_SPHERES = 5_000_000
_MAX_STEPS = 3000
_SPHERE = 4 / 3 * math.pi


class Packing(TypedDict):
    """Arguments of `Simulation.add_particles`."""

    position: Floats
    radius: Floats


def pack(
    lo: ArrayLike | None = None,
    hi: ArrayLike | None = None,
    *,
    radius: float | Sequence[float] | Sizes,
    fraction: float,
    within: Mesh | None = None,
    periodic: str | Iterable[str] = "",
    seed: int = 0,
) -> Packing:
    """Return spheres at random places that do not overlap, for `sim.add_particles(**…)`.

    Each is wholly inside the space, except at periodic faces. Rows ascend in z. The same arguments
    give the same bits on any processor.

    Args:
        lo, hi: Corners of the box to fill [L]. With `within`, None is the mesh's own bound.
        radius: One radius, the bounds of a uniform range, or a `Sizes` [L].
        fraction: The part of the space that the spheres fill, up to 0.6.
        within: A closed mesh. The space is then the part of the box that is inside it.
        periodic: The axes, such as "xy", along which the box repeats.
        seed: Picks one of the possible packings.

    Raises:
        ValueError: An argument is bad, or the spheres jam before they reach the fraction. Walls
            loosen a packing, so 0.6 needs about 15 diameters between them.
    """
    table = sizes.table(radius)
    fraction = number("fraction", fraction, above=0)
    if fraction > MAX_FRACTION:
        raise ValueError(
            f"fraction is {fraction:g}, but it must be at most {MAX_FRACTION}; "
            "for a denser sample, compress this one in a simulation"
        )
    random = np.random.default_rng(integer("seed", seed, maximum=2**64 - 1))
    space, volume = _space(lo, hi, within, periodic)
    _check_fit(space, float(table.radius[-1]))
    radii = _radii(table, fraction * volume)
    centres, radii = _scatter(space, radii, random)
    relaxation = Relaxation(space, centres, radii)
    if not relaxation.run(_MAX_STEPS):
        raise ValueError(
            f"fraction is {fraction:g}, but the {len(radii)} spheres jam before they reach it, "
            "since walls loosen a packing; ask for a lower fraction, smaller spheres, or more room"
        )
    order = np.argsort(centres[2], kind="stable")
    return {"position": np.ascontiguousarray(centres.T[order]), "radius": radii[order]}


def _space(lo: object, hi: object, within: Mesh | None, periodic: object) -> tuple[Space, float]:
    """Return the space to fill, and its volume."""
    shell = None if within is None else _shell(within)
    if shell:
        least, most = shell.surface.min(axis=(0, 1)), shell.surface.max(axis=(0, 1))
        lo, hi = least if lo is None else lo, most if hi is None else hi
    elif lo is None or hi is None:
        raise TypeError("pack needs the corners lo and hi of a box, or a closed mesh as within")
    low, high = vector("lo", lo), vector("hi", hi)
    box = f"lo is {brief(low)} and hi is {brief(high)}"
    if not (low < high).all():
        raise ValueError(f"{box}, but lo must be below hi in x, y and z")
    period = _period(periodic, low, high)
    if not shell:
        return Space(low, high, period, None), math.prod((high - low).tolist())
    volume = solid.volume(shell.surface, low, high)
    if not volume > 0:
        raise ValueError(f"{box}, but within, {within}, encloses no part of that box")
    low = np.where(period > 0, low, np.maximum(low, least))
    high = np.where(period > 0, high, np.minimum(high, most))
    return Space(low, high, period, shell), volume


def _shell(mesh: Mesh) -> Shell:
    surface = solid.closed_surface("within", mesh)
    faces = np.where(mesh.faces < 0, mesh.faces[:, :1], mesh.faces)
    rectangle = mesh.faces[:, 3] >= 0
    triangles = np.vstack([faces[:, :3], faces[rectangle][:, [0, 2, 3]]])
    thickness = np.append(mesh.thickness, mesh.thickness[rectangle])
    return Shell(surface, mesh.vertices[triangles], thickness)


def _period(periodic: object, lo: Floats, hi: Floats) -> Floats:
    """Return the box's length along the periodic axes, and 0 along the others."""
    if isinstance(periodic, str):
        periodic = periodic.replace(",", "").replace(" ", "")
    if not isinstance(periodic, Iterable | None):
        raise TypeError(f"periodic is {brief(periodic)}, but it must name axes, such as 'xy'")
    period = np.zeros(3)
    for axis in () if periodic is None else periodic:
        if not isinstance(axis, str) or axis not in ("x", "y", "z"):
            raise ValueError(f"periodic has the axis {brief(axis)}; {suggest(axis, 'xyz')}")
        k = "xyz".index(axis)
        if isinstance(periodic, Mapping) and not np.array_equal(periodic[axis], (lo[k], hi[k])):
            raise ValueError(
                f"periodic[{axis!r}] is {brief(periodic[axis])}, but the period is the box, "
                f"from {lo[k]:g} to {hi[k]:g}; make them agree"
            )
        period[k] = hi[k] - lo[k]
    return period


def _check_fit(space: Space, largest: float) -> None:
    for axis, width, period in zip("xyz", space.hi - space.lo, space.period, strict=True):
        if width < (4 if period else 2) * largest * (1 - 1e-12):
            need = "a period must be at least two diameters" if period else "it must fit in"
            raise ValueError(
                f"radius reaches {largest:g} and the space is {width:g} wide in {axis}, "
                f"but {need}; check that both are in one unit"
            )


def _radii(table: sizes.Table, volume: float) -> Floats:
    """Return descending radii whose spheres have a given volume.

    Drawn at random, the few largest spheres would upset the shares by mass. So each row of the
    table gets the nearest whole number, and hands what it owes on to the next smaller row.
    """
    small, large = table.radius[:-1], table.radius[1:]
    each, shares = _SPHERE * sizes.mean_cube(small, large), np.diff(table.share)
    mean = float((shares * each).sum())
    if not volume <= MAX_SPHERES * mean:
        raise ValueError(
            f"radius and the space make about {volume / mean if mean else math.inf:.1e} spheres, "
            f"but the limit is {MAX_SPHERES:,}; check that both are in one unit"
        )
    parts, owed = [], 0.0
    for row in np.flatnonzero(shares)[::-1]:
        owed += volume * (shares[row] * each[row] / mean)
        if (count := round(owed / each[row])) > 0:
            radii = large[row] - (large[row] - small[row]) * (np.arange(count) + 0.5) / count
            owed -= _SPHERE * (radii * radii * radii).sum()
            parts.append(radii)
    if not parts:
        raise ValueError(
            f"fraction leaves a volume of {volume:g} for the spheres, but one takes {mean:g}; "
            "ask for a higher fraction, smaller spheres, or more room"
        )
    return np.concatenate(parts)


def _scatter(space: Space, radius: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Return first centres (3, n) for descending radii, and the radii in their new order.

    Large spheres are placed and pushed apart first, and smaller ones start in the gaps: from deep
    inside a large sphere they would take many steps to get out.
    """
    classes, centres = size_classes(radius), np.empty((3, 0))
    grids: list[Grid] = []
    for level in np.unique(classes):
        if placed := centres.shape[1]:
            Relaxation(space, centres, radius[:placed]).run(30)
            earlier = [np.flatnonzero(classes == k) for k in np.unique(classes[:placed])]
            grids = [Grid(centres[:, k], radius[k], radius[k[0]], space.period) for k in earlier]
        centres = np.hstack([centres, _places(space, radius[classes == level], grids, random)])
    # Neighbours in space become neighbours in memory.
    order = np.lexsort(np.floor((centres - space.lo[:, None]) / (4 * np.median(radius))))
    return np.ascontiguousarray(centres[:, order]), radius[order]


def _places(space: Space, radius: Floats, grids: list[Grid], random: np.random.Generator) -> Floats:
    """Return random centres (3, n) that are outside the spheres of `grids`, and clear of walls."""
    inset = np.where(space.period > 0, 0, radius[-1])
    lo, span = space.lo + inset, space.hi - space.lo - 2 * inset
    found, count, tried = [], 0, 0
    while count < len(radius):
        if tried > 10_000 * (count + 100):
            raise ValueError(
                f"radius reaches {radius[0]:g}, but there is next to no room for such a sphere "
                "in the space; check that both are in one unit"
            )
        tries = min(int((len(radius) - count + 10) * 1.1 * (tried + 1) / (count + 1)), 1 << 18)
        points = lo + span * random.random((tries, 3))
        if shell := space.shell:
            points = points[solid.inside(shell.surface, points)]
        free = np.ones(len(points), bool)
        for grid in grids:
            for covered, _ in grid.pairs(points.T, np.zeros(len(points))):
                free[covered] = False
        if shell:
            reach = np.full(len(points), radius[-1])
            free[triangle_pairs(points, reach, shell.corners, shell.thickness)[0]] = False
        found.append(points[free])
        count, tried = count + len(found[-1]), tried + tries
    return np.concatenate(found)[: len(radius)].T
