"""The impact benchmark of Dosta et al., Comput. Phys. Commun. 296, 109066 (2024).

A steel ball falls at 5 m/s into a bed of 50,000 grains. The folder must hold the benchmark's
impact_particles.txt and impact_walls.txt, which are in Drivers/Papers/OSBenchmark of the
repository kuwt/MercuryDPM_fork. At the benchmark's time step the run has 60,000 steps.
"""

import argparse
from pathlib import Path

import numpy as np

import tinydem as td

GRAIN = td.Material(density=2500, young=1e9, poisson=0.2, rolling=0, twisting=0)
STEEL = td.Material(density=7200, young=210e9, poisson=0.2, rolling=0, twisting=0)

# The height of the ball's centre [mm] by time [ms], as the peclet-examples repository gives it.
OTHER_CODES = {20: {"LIGGGHTS": -36.9, "MUSEN": -36.7}, 30: {"LIGGGHTS": -61.3, "MUSEN": -61.5}}


def build(folder: Path, dt: float) -> td.Simulation:
    """Return the scene at its start. The ball is the last particle."""
    rows = (folder / "impact_particles.txt").read_text().splitlines()[1:]
    grains = np.loadtxt([row for row in rows if len(row.split()) == 4])
    # The file's rows are in random order, and neighbours in space run faster side by side.
    grains = grains[np.lexsort((grains[:, 1:] // 0.004).T)]
    corners = np.loadtxt(folder / "impact_walls.txt", skiprows=1).reshape(-1, 3)

    sim = td.Simulation(GRAIN, dt=dt, model="corrected")
    sim.set_interaction(GRAIN, GRAIN, restitution=0.5, sliding=0.3)
    sim.set_interaction(GRAIN, STEEL, restitution=0.4, sliding=0.2)
    sim.add_wall(td.Mesh(corners, np.arange(len(corners)).reshape(-1, 3)), material=STEEL)
    sim.add_particles(grains[:, 1:], grains[:, 0])
    sim.add_particles((0, 0, 0.06), 0.01, velocity=(0, 0, -5), material=STEEL)
    return sim


def main() -> None:
    """Print the ball's path beside that in other codes."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder with the benchmark's input files")
    parser.add_argument("--dt", type=float, default=5e-7, help="time step [s], by default theirs")
    args = parser.parse_args()
    try:
        sim = build(args.folder, args.dt)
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
