"""Shear grains in a ring under a loaded lid, and plot the shear against the normal stress."""

import argparse
import math

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

SIZES = {
    "smoke": (0.004, 0.3),
    "small": (0.002, 1.0),
    "paper": (0.001, 1.5),
}  # radius [m], time [s]
INNER, OUTER, HEIGHT, SPEED = 0.025, 0.05, 0.036, 1.5  # [m], and radians a second
AREA = math.pi * (OUTER**2 - INNER**2)
LEVER = 2 / 3 * (OUTER**3 - INNER**3) / (OUTER**2 - INNER**2)
STRESSES = 1000, 2000, 4000, 8000  # [Pa]
SAND = td.Material(density=2500, young=2e7, sliding=0.5, rolling=0.1)
GLASS = td.Material(young=2e7, sliding=0, rolling=0)


def ribbed(z: float, rib: float) -> td.Mesh:
    """Return a ring at the height z, with ribs that grip the grains."""
    ring = td.Mesh.cone((0, 0, z), (0, 0, z + 1e-9), INNER - 0.001, OUTER + 0.001)
    blade = td.Mesh.rectangle((INNER, 0, z), (OUTER - INNER, 0, 0), (0, 0, rib))
    return sum((blade.rotated((0, 0, 1), k * math.pi / 8) for k in range(16)), ring)


def main() -> None:
    """Run the example."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="ring_shear.png", help="the picture's file")
    args = parser.parse_args()
    radius, time = SIZES[args.size]
    sim = td.Simulation(SAND, model="corrected", precision="mixed")
    sim.add_wall(ribbed(0, 0.003))
    for side in INNER, OUTER:
        sim.add_wall(td.Mesh.cylinder((0, 0, 0), (0, 0, HEIGHT), side), material=GLASS)
    tubes = [
        td.Mesh.cylinder((0, 0, 0.003), (0, 0, HEIGHT - 0.003), r, caps="both")
        for r in (INNER, OUTER)
    ]
    grains = td.pack(within=tubes[1], radius=(0.85 * radius, 1.15 * radius), fraction=0.5)
    clear = np.hypot(*grains["position"][:, :2].T) > INNER + grains["radius"]
    sim.add_particles(grains["position"][clear], grains["radius"][clear])
    lid = sim.add_wall(ribbed(HEIGHT, -0.003), motion=td.Motion(angular_velocity=(0, 0, SPEED)))

    shear = []
    for stress in STRESSES:
        lid.body = td.Body(0.2, free="z", force=(0, 0, 0.2 * 9.81 - stress * AREA))
        sim.run(time=time / 2)
        shear.append([-lid.torque[2] / (LEVER * AREA) for _ in sim.frames(100, time=time)])
    slope = np.dot(STRESSES, np.mean(shear, axis=1)) / np.dot(STRESSES, STRESSES)
    print("shear stress:", ", ".join(f"{value:.0f}" for value in np.mean(shear, axis=1)), "Pa")
    print(f"angle of internal friction: {math.degrees(math.atan(slope)):.1f}°")

    figure, (picture, locus) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    td.plot(sim, units="SI", ax=picture)
    locus.errorbar(STRESSES, np.mean(shear, axis=1), np.std(shear, axis=1), fmt="o", label="lid")
    locus.axline((0, 0), slope=slope, color="C1", label=f"slope {slope:.2f}")
    locus.set(xlabel="normal stress [Pa]", ylabel="shear stress [Pa]", xlim=0, ylim=0)
    locus.legend()
    figure.savefig(args.output)


if __name__ == "__main__":
    main()
