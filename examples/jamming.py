"""Jamming in 2D: rough grains fall through three layers of funnels, until arches close the throats.

Simulation E of R. Vetter, Comput. Phys. Commun. 320, 109942 (2026). The grains' absolute size, and
the number and slope of the funnels, are ours.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

import tinydem as td

# Grains, funnels side by side, and the longest time [s].
SIZES = {"smoke": (100, 1, 2), "small": (2250, 2, 6), "paper": (4500, 4, 6)}
D = 0.01  # diameter of a grain [m]
THROATS = (10 * D, 8 * D, 6 * D)  # from the top layer down
LEVELS = (76 * D, 50 * D, 24 * D)  # heights of the throats
PITCH, DEPTH = 32 * D, 14 * D  # width and height of a funnel
TOP = 120 * D  # height of the vessel
THICKNESS = 0.25 * D  # half-thickness of the walls
AT_REST = 0.01  # the speed below which a grain counts as resting [m/s]


def line(*points: tuple[float, float]) -> td.Mesh:
    """Return a chain of capsules through points (x, z) of the plane y = 0."""
    links = [[k, k + 1] for k in range(len(points) - 1)]
    return td.Mesh([(x, 0, z) for x, z in points], links, THICKNESS)


def vessel(columns: int) -> td.Mesh:
    """Return an open box with three layers of funnels."""
    mesh = line((0, TOP), (0, 0), (columns * PITCH, 0), (columns * PITCH, TOP))
    for throat, z in zip(THROATS, LEVELS, strict=True):
        for x in PITCH * (np.arange(columns) + 0.5):
            for side in -1, 1:
                lip = x + side * (throat / 2 + THICKNESS)
                mesh += line((lip, z), (x + side * PITCH / 2, z + DEPTH))
    return mesh


def report(sim: td.Simulation, columns: int) -> None:
    """Print where the grains are, and how many throats have grains resting just above them."""
    x, y, z = sim.particles.position.T
    resting = np.linalg.norm(sim.particles.velocity, axis=1) < AT_REST
    print(f"grains: {len(z)}, of which {resting.sum()} are at rest at t = {sim.time:.1f} s")
    for throat, level, ceiling in zip(THROATS, LEVELS, (np.inf, *LEVELS), strict=False):
        held = (level <= z) & (z < ceiling)
        near = held & resting & (z < level + DEPTH) & (abs(x % PITCH - PITCH / 2) < D)
        blocked = f"{len(np.unique(x[near] // PITCH))} of {columns} blocked"
        print(f"above the throats of {throat / D:.0f} diameters: {held.sum()} grains, {blocked}")
    print(f"on the floor: {((z > 0) & (z < LEVELS[-1])).sum()} grains")
    print(f"largest distance from the plane: {abs(y).max():g} m")


def draw(sim: td.Simulation, columns: int) -> Figure:
    """Draw the grains, and each contact as a line whose width grows with its force."""
    figure, ax = plt.subplots(figsize=(1 + 2 * columns, 8), layout="constrained")
    pale = np.zeros(len(sim.particles))
    td.plot(sim, color=pale, cmap="Greys", clim=(-1, 9), colorbar=False, view="-y", ax=ax)
    c, position = sim.contacts(), sim.particles.position
    ends = np.where(c.j[:, None] < 0, c.point, position[c.j])
    segments = np.stack([position[c.i], ends], axis=1)[:, :, ::2]
    force = np.linalg.norm(c.force, axis=1)
    widths = 2.5 * np.minimum(force / np.quantile(force, 0.99), 1)
    ax.add_collection(LineCollection(segments, linewidths=widths, colors="#c81e1e"), autolim=False)
    ax.set_axis_off()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="jamming.png", help="the picture's file")
    args = parser.parse_args()
    grains, columns, duration = SIZES[args.size]

    sim = td.Simulation(td.Material(sliding=1, rolling=1))
    sim.add_wall(vessel(columns))
    lo, hi = (D, 0, LEVELS[0] + DEPTH), (columns * PITCH - D, 0, TOP)
    sim.add_source(lo, hi, radius=D / 2, count=grains, attempts=10)
    sim.dt /= 5
    for _ in sim.frames(round(10 * duration), time=duration):
        speed = np.linalg.norm(sim.particles.velocity, axis=1)
        if len(speed) == grains and speed.max() < AT_REST:
            break
    report(sim, columns)
    draw(sim, columns).savefig(args.output, dpi=130, bbox_inches="tight")


if __name__ == "__main__":
    main()
