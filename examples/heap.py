"""Pour very rough grains between two plates, and measure the heap's angle of repose.

This is example D of the TinyDEM paper, where 100,000 grains stand at about 49°. The gap, the
friction and the time step are the paper's. The grains' radius and the way of pouring are ours.
"""

import argparse
import math
import statistics

import tinydem as td

GRAINS = {"smoke": 80, "small": 4000, "paper": 100_000}
D = 0.01  # diameter of a grain [m]
GAP = 11 * D
RATE = 1000  # grains a second


def pour(count: int, model: str, precision: str, seed: int) -> td.Simulation:
    """Return the heap, after three times the time of fall for the last grains to settle."""
    rough = td.Material(sliding=3, rolling=3)
    sim = td.Simulation(rough, model=model, precision=precision, seed=seed)
    # The source clears a loose heap of 55° by a few grains.
    section = count * D**3 / GAP
    height = math.sqrt(section * math.tan(math.radians(55))) + 3 * D
    lo, hi = (-2.5 * height, 0, 0), (2.5 * height, GAP, height + 3 * D)
    sim.add_wall(td.Mesh.box(lo, hi, open="+z"))
    lo, hi = (-2.5 * D, 0, height), (2.5 * D, GAP, height + 2 * D)
    sim.add_source(lo, hi, radius=D / 2, count=count, rate=RATE, velocity=(0, 0, -0.5))
    sim.dt /= 10
    sim.run(time=count / RATE + 3 * math.sqrt(2 * height / 9.81))
    return sim


def report(sim: td.Simulation, output: str) -> float:
    """Print the heap's size and angle, draw it from the side, and return the angle."""
    p = sim.particles
    angle = td.measure.angle_of_repose(sim, axis="x")
    top = p.position[:, 2].max() + D / 2
    print(f"{len(p)} grains, model {sim.model}, {sim.step_count} steps")
    print(f"height: {top / D:.1f} diameters")
    print(f"kinetic energy left: {td.measure.kinetic_energy(sim):.1e} J")
    print(f"angle of repose: {angle:.1f}° (the paper has about 49°)", flush=True)

    figure = td.plot(
        sim,
        color=p.id,
        label="order of pouring",
        view="-y",
        bounds=((-1.5 * top, 0, 0), (1.5 * top, GAP, 1.1 * top)),
        title=f"{len(p)} grains, model {sim.model}: {angle:.1f}°",
    )
    figure.savefig(output)
    return angle


def main() -> None:
    """Run the example."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=GRAINS, default="small")
    parser.add_argument("--grains", type=int, help="a number of grains, in place of --size")
    parser.add_argument("--model", choices=("paper", "revised", "corrected"), default="paper")
    parser.add_argument("--precision", choices=("double", "mixed"), default="double")
    parser.add_argument("--seeds", type=int, default=1, help="how many heaps to pour")
    parser.add_argument("--output", default="heap.png", help="the picture's file")
    args = parser.parse_args()
    angles = []
    for seed in range(args.seeds):
        sim = pour(args.grains or GRAINS[args.size], args.model, args.precision, seed)
        angles.append(report(sim, args.output))
    if len(angles) > 1:
        mean, scatter = statistics.mean(angles), statistics.stdev(angles)
        print(f"{len(angles)} heaps: {mean:.1f}°, with a standard deviation of {scatter:.1f}°")


if __name__ == "__main__":
    main()
