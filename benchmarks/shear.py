"""Steady shear of 2000 grains at a packing of 0.55, beside LAMMPS with the same grains.

Sliding friction is 0.5, and the shear rate times d √(ρ/E) is 1e-4. Both codes start from one state.
"""

import argparse
import math
import re
from contextlib import closing
from typing import Any

import numpy as np

import peers
import tinydem as td

SAND = td.Material(1000, 1e7, 0.3, restitution=0.5, sliding=0.5, rolling=0, twisting=0)
LAW = "hertz/material 1e7 0.5 0.3 tangential mindlin NULL {} 0.5 damping coeff_restitution"
RATE = 1e-4 / 0.009 * math.sqrt(SAND.young / SAND.density)
DT = 4e-5
# LAMMPS's tangential dashpot is this share of its normal one. Ours is √(ks / (30 kn)) of it.
TANGENTIAL = math.sqrt(6 * (1 - SAND.poisson) / (2 - SAND.poisson) / 30)


def empty(side: float, **options: Any) -> td.Simulation:
    periodic = dict.fromkeys("xyz", (0, side))
    return td.Simulation(SAND, gravity=0, dt=DT, model="corrected", periodic=periodic, **options)


def sample(count: int, fraction: float) -> td.Simulation:
    side = (count * math.pi * (0.005**4 - 0.004**4) / 0.003 / fraction) ** (1 / 3)
    sim, space = empty(side), {"lo": 0, "hi": (side, side, side), "periodic": "xyz"}
    sim.add_particles(**td.pack(**space, radius=(0.004, 0.005), fraction=fraction))
    return sim


def unsheared(sim: td.Simulation) -> td.Simulation:
    """Shear on until the images stand straight above each other again, and return the sample."""
    side = sim.periodic["x"][1]
    sim.run(time=(-sim.shear_offset % side) / (RATE * side))
    return sim


def copy(start: td.Simulation, deformation: td.Deformation | None, **options: Any) -> td.Simulation:
    """Return the grains of a sample, at rest in the flow of another deformation."""
    if abs(start.shear_offset) > 1e-4:
        unsheared(start)
    sim = empty(start.periodic["x"][1], threads=1, **options)
    sim.add_particles(start.particles.position, start.particles.radius)
    sim.deformation = deformation
    return sim


def in_lammps(start: td.Simulation) -> peers.Peer:
    """Start LAMMPS on what `copy` gives, in shear."""
    p, side = copy(start, None).particles, start.periodic["x"][1]
    atoms = [np.ones(len(p)), 2 * p.radius, np.full(len(p), SAND.density), p.position]
    law = ["comm_modify vel yes", "pair_style granular", f"pair_coeff * * {LAW.format(TANGENTIAL)}"]
    lines = [line for line in peers.script(law, (0, 0, 1), DT, 0.001) if "gravity" not in line]
    lines = [line.replace("f f f", "p p p") for line in lines]
    lines.insert(lines.index("read_data grains.data") + 1, "change_box all triclinic")
    lines += [
        f"velocity all ramp vx 0 {RATE * side} z 0 {side}",
        f"fix shear all deform 1 xz erate {RATE} remap v",
        "compute stress all pressure NULL pair",
    ]
    files = {"grains.data": peers.data_file((0, 0, 0), (side, side, side), atoms)}
    return peers.Peer("LAMMPS", len(p), lines, files)


def summary(name: str, pressure: Any, shear: Any) -> tuple[float, float]:
    """Print the means, with standard errors from ten blocks."""
    p, tau = (np.reshape(values, (10, -1)).mean(axis=1) for values in (pressure, shear))
    ratio, error = tau.mean() / p.mean(), np.std(tau / p, ddof=1) / math.sqrt(10)
    scatter = p.std(ddof=1) / math.sqrt(10)
    print(
        f"{name}: p = {p.mean():.2f} ± {scatter:.2f} Pa, τ/p = {ratio:.4f} ± {error:.4f}",
        flush=True,
    )
    return p.mean(), ratio


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strain", type=float, default=10, help="over which to average")
    steps = round(parser.parse_args().strain / (RATE * DT) / 2000)
    start, plan = sample(2000, 0.55), td.Deformation({"xz": RATE})
    start.deformation = plan
    start.run(time=1 / RATE)
    results = {}
    for precision in "double", "mixed":
        sim = copy(start, plan, precision=precision)
        sim.run(time=0.5 / RATE)
        stress = np.array([td.measure.stress(sim) for _ in sim.frames(1999, steps=steps)])
        results[precision] = summary(
            precision, stress.trace(axis1=1, axis2=2) / 3, -stress[:, 0, 2]
        )
    with closing(in_lammps(start)) as peer:
        peer.ask(f"run {round(0.5 / RATE / DT)}")
        columns = " ".join(f"c_stress[{k}]" for k in (1, 2, 3, 5))
        text = peer.ask(f"thermo_style custom {columns}", f"thermo {steps}", f"run {2000 * steps}")
    table = np.array(re.findall(r"^ *(\S*\d) +(\S*\d) +(\S*\d) +(\S*\d) *$", text, re.M), float)[
        -2000:
    ]
    pressure, ratio = summary("LAMMPS", table[:, :3].mean(axis=1), -table[:, 3])
    for name, (p, mu) in results.items():
        print(
            f"{name} ÷ LAMMPS: p {p / pressure:.3f} (within 10%), τ/p {mu / ratio:.3f} (within 3%)"
        )


if __name__ == "__main__":
    main()
