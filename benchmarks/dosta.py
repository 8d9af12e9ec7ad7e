"""Benchmarks of Dosta et al., Comput. Phys. Commun. 296, 109066 (2024).

The script runs their impact: a steel ball falls at 5 m/s into a bed of 50,000 grains, in 60,000
steps. run.py times their drum. The folder must hold the files impact_*.txt and drum_*.txt from
Drivers/Papers/OSBenchmark of the repository kuwt/MercuryDPM_fork.
"""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

import tinydem as td

GRAIN = td.Material(density=2500, young=1e9, poisson=0.2, rolling=0, twisting=0)
LARGE = td.Material(density=2000, young=5e8, poisson=0.2, rolling=0, twisting=0)
STEEL = td.Material(density=7200, young=210e9, poisson=0.2, rolling=0, twisting=0)
DRUM_DT = 8e-7

# The height of the ball's centre [mm] by time [ms], as the peclet-examples repository gives it.
OTHER_CODES = {20: {"LIGGGHTS": -36.9, "MUSEN": -36.7}, 30: {"LIGGGHTS": -61.3, "MUSEN": -61.5}}


def walls(path: Path) -> td.Mesh:
    corners = np.loadtxt(path, skiprows=1).reshape(-1, 3)
    return td.Mesh(corners, np.arange(len(corners)).reshape(-1, 3))


def grains(path: Path) -> np.ndarray:
    """Return rows of radius, x, y and z. Those of the files are in random order."""
    rows = path.read_text().splitlines()[1:]
    table = np.loadtxt([row for row in rows if len(row.split()) == 4])
    return table[np.lexsort((table[:, 1:] // 0.004).T)]


def start(dt: float, **options: Any) -> td.Simulation:
    sim = td.Simulation(GRAIN, dt=dt, model="corrected", **options)
    sim.set_interaction(GRAIN, GRAIN, restitution=0.5, sliding=0.3)
    sim.set_interaction(GRAIN, STEEL, restitution=0.4, sliding=0.2)
    return sim


def impact(folder: Path, dt: float) -> td.Simulation:
    """Return the impact at its start. The ball is the last particle."""
    table, sim = grains(folder / "impact_particles.txt"), start(dt)
    sim.add_wall(walls(folder / "impact_walls.txt"), material=STEEL)
    sim.add_particles(table[:, 1:], table[:, 0])
    sim.add_particles((0, 0, 0.06), 0.01, velocity=(0, 0, -5), material=STEEL)
    return sim


def drum(folder: Path, **options: Any) -> td.Simulation:
    """Return the drum at its start: 30,000 small grains and 8000 large ones."""
    table, sim = grains(folder / "drum_particles.txt"), start(DRUM_DT, **options)
    sim.set_interaction(LARGE, LARGE, restitution=0.4, sliding=0.4)
    sim.set_interaction(LARGE, GRAIN, restitution=0.45, sliding=0.2)
    sim.set_interaction(LARGE, STEEL, restitution=0.4, sliding=0.2)
    turning = td.Motion(angular_velocity=(0, -2, 0))
    sim.add_wall(walls(folder / "drum_walls.txt"), material=STEEL, motion=turning)
    materials = [LARGE if radius > 0.0015 else GRAIN for radius in table[:, 0]]
    sim.add_particles(table[:, 1:], table[:, 0], material=materials)
    return sim


def main() -> None:
    """Print the ball's path beside that in other codes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder with the benchmark's input files")
    parser.add_argument("--dt", type=float, default=5e-7, help="time step [s], by default theirs")
    args = parser.parse_args()
    try:
        sim = impact(args.folder, args.dt)
    except (OSError, ValueError) as error:
        parser.error(f"cannot set up the benchmark: {error}")

    print(f"{len(sim.particles) - 1} grains, dt = {sim.dt:g} s")
    print("t [ms]  z [mm]  vz [m/s]")
    for frame in sim.frames(15, time=0.03):
        z, vz = 1e3 * sim.particles.position[-1, 2], sim.particles.velocity[-1, 2]
        others = OTHER_CODES.get(2 * frame, {})
        notes = "".join(f"  {code} {at} (ours {z - at:+.1f})" for code, at in others.items())
        print(f"{2 * frame:6}  {z:6.1f}  {vz:8.3f}{notes}", flush=True)


if __name__ == "__main__":
    main()
