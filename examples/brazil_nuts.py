"""Brazil nuts: seven large balls rise through a shaken bed of beads of the same density.

Simulation F of R. Vetter, Comput. Phys. Commun. 320, 109942 (2026). The beads' absolute size and
modulus, and the way in which the vessel is filled, are ours.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

import tinydem as td

# Beads, the radii of the vessel and of a ball in bead radii, and cycles.
SIZES = {"smoke": (150, 8, 2, 2), "small": (1200, 14, 3.5, 400), "paper": (30_000, 39, 10, 175)}
R = 0.004  # radius of a bead [m]
G = 9.81  # [m/s²]
FREQUENCY = np.sqrt(3 * G / R) / (2 * np.pi)  # an amplitude of R then peaks at 3 g [1/s]
BALLS = 7  # They are the first rows.


def circle(count: int, radius: float, z: float) -> NDArray[np.float64]:
    """Return evenly spaced points around the vessel's axis."""
    angle = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), np.full(count, z)])


def fill(sim: td.Simulation, beads: int, vessel: float, ball: float) -> None:
    """Lay the balls on the base, and stack the beads loosely around and above them."""
    centers = np.vstack([(0, 0, ball), circle(BALLS - 1, (vessel + ball) * 0.49, ball)])
    sim.add_particles(centers, ball)
    across = np.arange(-vessel, vessel, 2.2 * R)
    up = 1.1 * R + 2.2 * R * np.arange(4 * beads / len(across) ** 2 + ball / R)
    z, y, x = np.meshgrid(up, across, across, indexing="ij")
    sites = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
    sites += np.random.default_rng(1).uniform(-0.1 * R, 0.1 * R, sites.shape)
    free = np.hypot(sites[:, 0], sites[:, 1]) < vessel - 1.1 * R
    free &= np.linalg.norm(sites[:, None] - centers, axis=2).min(axis=1) > ball + R
    sim.add_particles(sites[free][:beads], R)


def draw(sim: td.Simulation, ax: Axes, layer: NDArray[np.float64], title: str) -> None:
    """Draw all balls, and the beads of the rear half in the colour of their first height."""
    is_ball = sim.particles.id < BALLS
    td.plot(
        sim,
        color=np.where(is_ball, 2, np.minimum(layer, 1)),
        cmap=plt.get_cmap("YlGnBu_r").with_extremes(over="#e2553c"),
        clim=(-0.4, 1.1),
        colorbar=False,
        mask=is_ball | (sim.particles.position[:, 1] > 0),
        view=(-80, 15),
        title=title,
        ax=ax,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="brazil_nuts.png", help="the picture's file")
    args = parser.parse_args()
    beads, vessel, ball, cycles = SIZES[args.size]

    # At the default modulus, the deep bed's overlaps would pass half a radius.
    stiff = td.Material(young=1e7, sliding=0.3, rolling=0.3)
    sim = td.Simulation(stiff, gravity=(0, 0, -G), precision="mixed")
    fill(sim, beads, vessel * R, ball * R)
    rim = sim.particles.position[:, 2].max() + 8 * R
    sim.add_wall(td.Mesh.cylinder((0, 0, -R), (0, 0, rim), vessel * R, caps="end"))  # with a lid
    base = sim.add_wall(td.Mesh(circle(48, vessel * R, 0), [range(48)]))
    settling = 2 * np.sqrt(2 * rim / G)
    sim.run(time=settling)

    figure, axes = plt.subplots(1, 3, figsize=(11, 4), width_ratios=(2, 2, 3), layout="constrained")
    z = sim.particles.position[:, 2]  # a live view
    layer = z / np.quantile(z, 0.98)
    draw(sim, axes[0], layer, "at rest")

    base.motion = td.Motion(amplitude=(0, 0, R), frequency=FREQUENCY)
    mass, heights = sim.particles.mass, []
    center = np.average(z, weights=mass)
    for _ in sim.frames(cycles, time=cycles / FREQUENCY):
        flight = np.average(z, weights=mass) - center  # The whole bed bounces.
        heights.append((z[:BALLS] - flight) / R)
    base.motion = None
    sim.run(time=settling)
    draw(sim, axes[1], layer, f"after {cycles} cycles")

    last, surface = z[:BALLS] / R, np.quantile(z[BALLS:], 0.95) / R + 1
    axes[2].axhline(surface, color="#2c7fb8", linestyle="--", label="surface of the bed at rest")
    lines = axes[2].plot(heights, color="#e2553c", linewidth=0.8)
    lines[0].set_label("balls, less the bed's bounce")
    axes[2].set(xlabel="cycle", ylabel="height in bead radii", xlim=(0, cycles), ylim=(0, None))
    axes[2].legend(loc="lower right", frameon=False)
    figure.savefig(args.output, dpi=130, bbox_inches="tight")

    print(f"beads: {len(z) - BALLS}, shaken for {cycles} cycles at {FREQUENCY:.1f} Hz")
    print(f"mean height of the balls before: {heights[0].mean():.1f} bead radii")
    print(f"mean height of the balls after: {last.mean():.1f} bead radii")
    print(f"surface of the bed: {surface:.1f} bead radii")
    print(f"balls that break the surface: {(last + ball > surface).sum()} of {BALLS}")


if __name__ == "__main__":
    main()
