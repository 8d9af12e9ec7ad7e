"""Lift a cylinder off dry, sticky and wet sand, and plot the heap's angle against the Bond number.

The Bond number is the force that pulls two grains apart, over a grain's weight.
"""

import argparse
import math
from dataclasses import replace

import matplotlib.pyplot as plt

import tinydem as td

SIZES = {"smoke": (0.006, [4]), "small": (0.014, [0.5, 1, 2, 4]), "paper": (0.03, [0.5, 1, 2, 4])}
RADIUS = 0.001
SAND = td.Material(density=2500, young=2e6, restitution=0.3, sliding=0.5, rolling=0.1)
VOLUME = 4 / 3 * math.pi * RADIUS**3
WEIGHT = SAND.density * VOLUME * 9.81


def heap(width: float, kind: str, bond: float) -> td.Simulation:
    """Return what is left of a column of radius `width` on a rough floor."""
    sand, liquid = SAND, None
    if kind == "sticky":  # JKR pulls with 3/2 π w R*, and R* is half the radius.
        sand = replace(SAND, adhesion=bond * WEIGHT / (0.75 * math.pi * RADIUS))
    if kind == "wet":  # A bridge pulls with 2π R σ.
        liquid = td.Liquid(bond * WEIGHT / (2 * math.pi * RADIUS), volume=0.002 * VOLUME)
    sim = td.Simulation(sand, liquid=liquid, model="corrected", precision="mixed")
    sim.set_interaction(sand, None, sliding=1, rolling=1)
    sim.add_wall(td.Mesh.rectangle((-1, -1, 0), (2, 0, 0), (0, 2, 0)))
    ends, smooth = ((0, 0, 0), (0, 0, 4 * width)), replace(SAND, sliding=0, rolling=0)
    sim.set_interaction(sand, smooth, liquid=False)
    tube = sim.add_wall(td.Mesh.cylinder(*ends, width), material=smooth)
    space = td.Mesh.cylinder(*ends, width, caps="both")
    sim.add_particles(**td.pack(within=space, radius=(0.9 * RADIUS, 1.1 * RADIUS), fraction=0.45))
    sim.run(time=0.1)
    tube.motion = td.Motion(velocity=(0, 0, 0.05))
    sim.run(time=3 * width / 0.05 + 0.1)
    sim.remove_wall(tube)
    return sim


def main() -> None:
    """Run the example."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="cohesion.png", help="the picture's file")
    args = parser.parse_args()
    width, bonds = SIZES[args.size]
    layout = [["dry", "curve"], ["sticky", "curve"], ["wet", "curve"]]
    figure, axes = plt.subplot_mosaic(layout, figsize=(11, 6), layout="constrained")
    frame = (-3.5 * width, -1, 0), (3.5 * width, 1, 2.4 * width)
    for kind, numbers in ("dry", [0]), ("sticky", bonds), ("wet", bonds):
        heaps = [heap(width, kind, bond) for bond in numbers]
        angles = [td.measure.angle_of_repose(sim) for sim in heaps]
        print(f"{kind}:", ", ".join(f"{angle:.1f}°" for angle in angles))
        axes["curve"].plot(numbers, angles, "o-", label=kind)
        title = f"{kind}, Bond number {numbers[-1]}"
        td.plot(heaps[-1], color=None, view="-y", bounds=frame, title=title, ax=axes[kind])
    axes["curve"].set(xlabel="Bond number", ylabel="angle of the heap [°]", ylim=0)
    axes["curve"].legend()
    figure.savefig(args.output)


if __name__ == "__main__":
    main()
