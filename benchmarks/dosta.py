"""The three cases of Dosta et al., Comput. Phys. Commun. 296, 109066 (2024), at full size.

impact  A steel ball falls at 5 m/s into a bed of 50,000 grains.
drum    38,000 grains of two kinds turn in a drum for 0.5 s.
silo    100,000 grains are packed into a silo, settle, and flow through its large orifice.

The folder must hold the files impact_*.txt, drum_*.txt and silo_walls.txt from
Drivers/Papers/OSBenchmark of the repository kuwt/MercuryDPM_fork. The other codes' figures are
those of the peclet-examples repository.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import tinydem as td

GRAIN = td.Material(density=2500, young=1e9, poisson=0.2, rolling=0, twisting=0)
LARGE = td.Material(density=2000, young=5e8, poisson=0.2, rolling=0, twisting=0)
STEEL = td.Material(density=7200, young=210e9, poisson=0.2, rolling=0, twisting=0)
DRUM_DT = 8e-7
SILO_DT = 5e-6  # 30% of the Rayleigh time, and within `safe_dt`
RIM = -0.0554  # the height of the silo's orifice [m]
SETTLED, STEADY = 0.1, 0.2  # when the silo opens, and when its flow starts to count [s]

# The height of the ball's centre [mm] by time [ms].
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


def impact(folder: Path, **options: Any) -> td.Simulation:
    """Return the impact at its start. The ball is the last particle."""
    table, sim = grains(folder / "impact_particles.txt"), start(5e-7, **options)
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


def silo(folder: Path, **options: Any) -> td.Simulation:
    """Return the silo, loosely filled and shut by its second wall."""
    sim = start(SILO_DT, **options)
    sim.add_wall(walls(folder / "silo_walls.txt"), material=STEEL)
    sim.add_wall(td.Mesh.rectangle((-0.04, -0.04, RIM), (0.08, 0, 0), (0, 0.08, 0)), material=STEEL)
    sim.add_sink((-1, -1, -1), (1, 1, RIM - 0.02))
    space = td.Mesh.cone((0, 0, RIM), (0, 0, 0.0145), 0.0298, 0.0997, caps="start")
    space += td.Mesh.cylinder((0, 0, 0.0145), (0, 0, 0.175), 0.0997, caps="end")
    packed = td.pack(within=space, radius=0.002, fraction=0.58)
    sim.add_particles(packed["position"][:100_000], 0.002)
    return sim


def moments(sim: td.Simulation, every: float, count: int, file: Path | None) -> Iterator[int]:
    """Yield k at each time of k × every that is still to come, and then save the run."""
    for k in range(round(sim.time / every) + 1, count + 1):
        sim.run(round(k * every / sim.dt) - sim.step_count, progress=False)
        yield k
        if file:
            sim.save(file)


def run_impact(sim: td.Simulation, file: Path | None) -> None:
    print("t [ms]  z [mm]  vz [m/s]")
    for k in moments(sim, 0.002, 15, file):
        z, vz = 1e3 * sim.particles.position[-1, 2], sim.particles.velocity[-1, 2]
        others = OTHER_CODES.get(2 * k, {})
        notes = "".join(f"  {code} {at} (ours {z - at:+.1f})" for code, at in others.items())
        print(f"{2 * k:6}  {z:6.1f}  {vz:8.3f}{notes}", flush=True)


def run_drum(sim: td.Simulation, file: Path | None) -> None:
    print("t [s]  small grains at x < 0 and z < 0")
    for _ in moments(sim, 0.025, 20, file):
        x, _, z = sim.particles.position[sim.particles.radius < 0.0015].T
        print(f"{sim.time:5.3f}  {np.sum((x < 0) & (z < 0))}", flush=True)
    print("At 0.5 s, LIGGGHTS has 17904 and MUSEN 17957.")


def run_silo(sim: td.Simulation, file: Path | None) -> None:
    print("t [s]  grains below the rim")
    history = sim.metadata.setdefault("left", [])
    for k in moments(sim, 0.05, round((STEADY + 0.5) / 0.05), file):
        left = sim.sinks[0].count + int(np.sum(sim.particles.position[:, 2] < RIM))
        print(f"{sim.time:5.2f}  {left}", flush=True)
        if k == round(SETTLED / 0.05):
            print(f"opened, at a mean speed of {np.abs(sim.particles.velocity).mean():.1e} m/s")
            sim.remove_wall(sim.walls[1])
        if k >= round(STEADY / 0.05):
            history.append([sim.time, left])
    time, left = np.transpose(history)
    rates = np.diff(left) / np.diff(time)
    print(f"{rates.mean():.0f} ± {rates.std(ddof=1) / len(rates) ** 0.5:.0f} grains a second")
    print("LIGGGHTS has 24504, MUSEN 24245, and the mean of nine codes is 23200.")


CASES = {"impact": (impact, run_impact), "drum": (drum, run_drum), "silo": (silo, run_silo)}


def main() -> None:
    layout = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=layout)
    parser.add_argument("folder", type=Path, help="the folder with the benchmark's input files")
    parser.add_argument("case", nargs="?", choices=CASES, default="impact")
    parser.add_argument("--precision", choices=("double", "mixed"), default="double")
    parser.add_argument("--dt", type=float, help="another time step [s]")
    parser.add_argument("--checkpoint", type=Path, help="a file to save to, and to go on from")
    args = parser.parse_args()
    set_up, run = CASES[args.case]
    try:
        if args.checkpoint and args.checkpoint.exists():
            sim = td.Simulation.load(args.checkpoint)
        else:
            sim = set_up(args.folder, precision=args.precision)
            sim.dt = args.dt or sim.dt
    except (OSError, ValueError) as error:
        parser.error(f"cannot set up the benchmark: {error}")
    print(f"{len(sim.particles)} particles, dt = {sim.dt:g} s, {sim.precision} precision")
    run(sim, args.checkpoint)


if __name__ == "__main__":
    main()
