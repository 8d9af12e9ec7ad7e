"""Let a wall sink around tetrahedral grains on a disc, and measure the heap that stays.

This is the round robin of Saomoto et al., Soils and Foundations 63 (2023), whose printed grains are
quoted as standing at 35.3° ± 0.9° to the apex. We have their count, the disc and the frictions at
second hand, unchecked. The modulus, the rim and the wall's speed are ours.
"""

import argparse
import math

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

SIZES = {"smoke": (0.03, 130, 1), "small": (0.08, 2468, 1), "paper": (0.08, 2468, 5)}
CORNERS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) / math.sqrt(3)
GRAIN = td.Clump(1.899e-3 * CORNERS, 3.101e-3)
RADIUS = (GRAIN.volume / (4 / 3 * math.pi)) ** (1 / 3)
RESIN = td.Material(1111, 2e7, restitution=0.8, sliding=0.71, kinetic=0.56, rolling=0, twisting=0)
SPEED = 0.02  # of the wall [m/s]


def heap(disc: float, count: int, clump: td.Clump | None, seed: int) -> td.Simulation:
    """Return what stays on a disc with a rim of 5 mm."""
    sim = td.Simulation(RESIN, model="corrected", precision="mixed", seed=seed)
    sim.set_interaction(RESIN, None, sliding=0.51, kinetic=0.30)
    sim.add_wall(td.Mesh.cylinder((0, 0, 0), (0, 0, 0.005), disc, caps="start"))
    space = td.Mesh.cylinder((0, 0, 0), (0, 0, 4 * disc), disc, caps="both")
    wall = sim.add_wall(td.Mesh.cylinder((0, 0, 0), (0, 0, 4 * disc), disc))
    sim.add_source(within=space, radius=RADIUS, count=count, clump=clump)
    sim.add_sink((-9, -9, -9), (9, 9, -0.02))
    sim.run(time=0.7)
    top = sim.particles.position[:, 2].max() + RADIUS
    sim.remove_wall(wall)
    wall = sim.add_wall(td.Mesh.cylinder((0, 0, 0), (0, 0, top), disc))
    wall.motion = td.Motion(velocity=(0, 0, -SPEED))
    sim.run(time=top / SPEED + 0.5)
    sim.remove_wall(wall)
    return sim


def main() -> None:
    """Run the example."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="round_robin.png", help="the picture's file")
    args = parser.parse_args()
    disc, count, repeats = SIZES[args.size]
    figure, axes = plt.subplots(1, 2, figsize=(11, 3.2), layout="constrained")
    frame = (-disc, -disc, 0), (disc, disc, 0.9 * disc)
    for ax, (name, clump) in zip(axes, [("tetrahedra", GRAIN), ("spheres", None)], strict=True):
        heaps = [heap(disc, count, clump, seed) for seed in range(repeats)]
        apexes = [(h.particles.position[:, 2] + h.particles.radius).max() for h in heaps]
        angles = np.degrees(np.arctan((np.array(apexes) - 0.005) / disc))
        print(f"{name}:", ", ".join(f"{angle:.1f}°" for angle in angles), "to the apex")
        title, p = f"{name}: {angles.mean():.1f}° (measured: 35.3°)", heaps[0].particles
        shade = (p.clump if clump else p.id) * 0.618 % 1
        options = {"view": "-y", "bounds": frame, "colorbar": False, "cmap": "copper"}
        td.plot(heaps[0], color=shade, clim=(-0.6, 1), title=title, ax=ax, **options)
    figure.savefig(args.output)


if __name__ == "__main__":
    main()
