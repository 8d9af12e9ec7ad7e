"""Compress a gas of 4000 equal spheres to p/E = 1.4e-7, as Agnolin and Roux did (arXiv:0705.3194).

They found a packing of 0.639 and 6 contacts without friction, and 0.593 and 4.5 with a friction of
0.3. Rattlers, which have too few contacts to be held, are left out of the contact number.

Their cell has inertia. `--inertia` imitates that, by setting the rates from the script.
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


def gas(friction: float, count: int, seed: int, precision: str) -> td.Simulation:
    """Return a cool gas that elastic collisions have stirred. Diameter and density are 1."""
    grains = td.Material(1, 7e6, sliding=friction, rolling=0, twisting=0)
    side = (count * np.pi / 6 / 0.45) ** (1 / 3)
    options = {"model": "corrected", "precision": precision, "gravity": 0}
    sim = td.Simulation(grains, periodic=dict.fromkeys("xyz", (0, side)), **options)
    space = {"lo": 0, "hi": (side, side, side), "periodic": "xyz"}
    sim.add_particles(**td.pack(**space, radius=0.5, fraction=0.45, seed=seed))
    sim.set_interaction(grains, grains, restitution=1, sliding=0)
    sim.particles.velocity = np.random.default_rng(seed).normal(0, 26, (len(sim.particles), 3))
    sim.run(4000)
    sim.particles.velocity *= 0.008
    sim.set_interaction(grains, grains, restitution=grains.restitution, sliding=friction)
    return sim


def compress(sim: td.Simulation, inertia: float) -> None:
    """Bring a gas to rest under a pressure of 1. A cell with `inertia` overshoots on the way."""
    held = sim.deformation = td.Deformation(stress=dict.fromkeys("xyz", 1))
    if inertia:
        while td.measure.packing_fraction(sim) < 0.565:
            sim.run(1000)
        rate = np.full(3, -1e-3)
        for _ in sim.frames(2000, steps=100):
            rate += (np.diag(td.measure.stress(sim)) - 1) * 100 * sim.dt / inertia
            rate = rate.clip(-1e-3, 1e-3)
            sim.deformation = td.Deformation(dict(zip("xyz", rate, strict=True)))
        sim.deformation = held
    for _ in range(300):  # Without friction, grains creep on for much longer.
        sim.run(10_000)
        pressure = td.measure.stress(sim).trace() / 3
        if abs(pressure - 1) < 1e-2 and td.measure.unbalanced_force(sim) < 1e-3:
            return


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--friction", type=float, nargs="+", choices=OUTSIDE, default=OUTSIDE)
    parser.add_argument("--grains", type=int, default=4000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--precision", default="double")
    parser.add_argument("--inertia", type=float, default=0, help="of the cell, such as 1e4")
    args = parser.parse_args()
    for friction in args.friction:
        sim = gas(friction, args.grains, args.seed, args.precision)
        compress(sim, args.inertia)
        packing, contacts = OUTSIDE[friction]
        print(
            f"friction {friction}: packing {td.measure.packing_fraction(sim):.4f} ({packing}), "
            f"contacts {contact_number(sim, 2 if friction else 4):.2f} ({contacts}), "
            f"unbalanced {td.measure.unbalanced_force(sim):.1e} after {sim.step_count} steps",
            flush=True,
        )


if __name__ == "__main__":
    main()
