"""Compress a gas of 4000 equal spheres to p/E = 1e-6, as Agnolin and Roux did (arXiv:0705.3194).

They found a packing of 0.639 and 6 contacts without friction, and 0.593 and 4.5 with a friction of
0.3. Rattlers, which have too few contacts to be held, are left out of the contact number.
"""

import argparse

import numpy as np

import tinydem as td

OUTSIDE = {0: (0.639, 6), 0.3: (0.593, 4.5)}


def contact_number(sim: td.Simulation, least: int) -> float:
    """Return the contacts of a grain, once those with fewer than `least` are taken away."""
    c = sim.contacts()
    pairs = np.array([c.i, c.j])
    while True:
        counts = np.bincount(pairs.ravel())
        held = (counts[pairs] >= least).all(axis=0)
        if held.all():
            return pairs.size / np.count_nonzero(counts)
        pairs = pairs[:, held]


def compressed(friction: float, count: int, seed: int, precision: str) -> td.Simulation:
    """Return the packing at rest. Diameter, density and pressure are 1."""
    grains = td.Material(1, 1e6, restitution=0.2, sliding=friction, rolling=0, twisting=0)
    side = (count * np.pi / 6 / 0.45) ** (1 / 3)
    options = {"model": "corrected", "precision": precision, "gravity": 0}
    sim = td.Simulation(grains, periodic=dict.fromkeys("xyz", (0, side)), **options)
    space = {"lo": 0, "hi": (side, side, side), "periodic": "xyz"}
    sim.add_particles(**td.pack(**space, radius=0.5, fraction=0.45, seed=seed))
    sim.deformation = td.Deformation(stress=dict.fromkeys("xyz", 1))
    while True:
        sim.run(10_000)
        pressure = td.measure.stress(sim).trace() / 3
        if abs(pressure - 1) < 1e-2 and td.measure.unbalanced_force(sim) < 1e-3:
            return sim


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--friction", type=float, nargs="+", choices=OUTSIDE, default=OUTSIDE)
    parser.add_argument("--grains", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--precision", default="double")
    args = parser.parse_args()
    for friction in args.friction:
        sim = compressed(friction, args.grains, args.seed, args.precision)
        packing, contacts = OUTSIDE[friction]
        print(
            f"friction {friction}: packing {td.measure.packing_fraction(sim):.4f} ({packing}), "
            f"contacts {contact_number(sim, 2 if friction else 4):.2f} ({contacts}), "
            f"after {sim.step_count} steps",
            flush=True,
        )


if __name__ == "__main__":
    main()
