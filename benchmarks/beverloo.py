"""Drains the largest silo of examples/silo.py in tinydem and in LAMMPS, from the same grains.

Neither side pours grains back. LAMMPS has no meshes, so its floor is an open cone 1 µm high.
"""

import math
import runpy
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import numpy as np

import peers
import tinydem as td

SILO = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "silo.py"))
D, GRAINS = SILO["D"], SILO["GRAINS"]
WIDTH, ORIFICE = 40 * D, 12 * D
WAITING, BLOCK, BLOCKS = 0.2, 0.06, 8  # times [s], and a count
LAW = (
    f"hertz/material {GRAINS.young} {GRAINS.restitution} {GRAINS.poisson} "
    f"tangential mindlin NULL 1.0 {GRAINS.sliding} damping coeff_restitution "
    f"rolling sds 2000 0.1 {GRAINS.rolling} twisting marshall"
)


def in_lammps(sim: td.Simulation) -> peers.Peer:
    p, half, wall = sim.particles, WIDTH / 2, f"granular {LAW}"
    ones = np.ones(len(p))
    atoms = [ones, 2 * p.radius, GRAINS.density * ones, p.position]
    data = peers.data_file((-half - D, -half - D, -2 * D), (half + D, half + D, 2 * WIDTH), atoms)
    law = [
        "comm_modify vel yes",
        "pair_style granular",
        f"pair_coeff * * {LAW}",
        f"fix x all wall/gran {wall} xplane {-half} {half}",
        f"fix y all wall/gran {wall} yplane {-half} {half}",
        f"region floor cone z 0 0 {ORIFICE / 2} {WIDTH} -1e-6 0 open 1 open 2",
        f"fix floor all wall/gran/region {wall} region floor",
    ]
    commands = peers.script(law, (0, 0, -9.81), sim.dt, 0.001)
    commands += ["region silo block INF INF INF INF 0 INF", "variable held equal mass(all,silo)"]
    commands += ["thermo_style custom step v_held", "thermo_modify lost ignore"]
    return peers.Peer("LAMMPS", len(p), commands, {"grains.data": data})


def flow(name: str, held_after: Callable[[int], float], dt: float) -> None:
    """Print the flow, given a function that makes steps and returns the mass above the floor."""
    steps = round(BLOCK / dt)
    held = [held_after(round(WAITING / dt)), *(held_after(steps) for _ in range(BLOCKS))]
    rates = -np.diff(held) / (steps * dt)
    print(f"{name}: {rates.mean():.3f} ± {rates.std(ddof=1) / math.sqrt(BLOCKS):.3f} kg/s")


def main() -> None:
    sim = SILO["fill"](WIDTH)
    sim.remove_source(sim.sources[0])
    sim.remove_wall(sim.walls[1])
    sim.add_wall(SILO["floor"](ORIFICE, WIDTH))
    print(f"{len(sim.particles)} grains, through an orifice of {ORIFICE / D:g} diameters")

    def ours(steps: int) -> float:
        sim.run(steps)
        return float(sim.particles.mass[sim.particles.position[:, 2] > 0].sum())

    with closing(in_lammps(sim)) as peer:
        flow("tinydem", ours, sim.dt)
        flow("LAMMPS", lambda steps: peer.last_value(f"run {steps}"), sim.dt)


if __name__ == "__main__":
    main()
