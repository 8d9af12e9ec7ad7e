"""Two streams: a funnel splits a stream of grains, and two chutes merge its dyed halves over a bed.

Simulation B of R. Vetter, Comput. Phys. Commun. 320, 109942 (2026), which ran to 10 million grains.
The apparatus is ours. It is the same at every size, and more grains are finer ones.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap

import tinydem as td

SIZES = {"smoke": 200, "small": 12_000, "paper": 10_000_000}  # grains
VOLUME = 1.4e-3  # of all grains together [m³]
POURING, SETTLING = 2.0, 1.0  # durations [s]
DYE_LEVEL = 0.31  # the height at which grains take the colour of their side [m]
BED_LEVEL = 0.11  # grains below this are in the bed [m]
FRAME = 0.02  # the time between two rounds of dyeing [s]
COLORS = ListedColormap(["#e8dcc0", "#f2762e", "#3a8fd9"])  # undyed, left and right


def trough(start: tuple[float, float], end: tuple[float, float], depth: float) -> td.Mesh:
    """Return a floor from `start` to `end`, both (x, z), with upright sides of some depth."""
    section = (-0.04, depth), (-0.04, 0), (0.04, 0), (0.04, depth)
    vertices = [(x, y, z + up) for x, z in (start, end) for y, up in section]
    return td.Mesh(vertices, [[k, k + 1, k + 5, k + 4] for k in range(3)])


def apparatus() -> td.Mesh:
    """Return the funnel, which is a saddle with two legs, then the chutes and the tray."""
    leg = trough((0, 0.37), (0.08, 0.3), 0.07)
    chute = trough((0.17, 0.25), (0.045, 0.14), 0.07)
    back = td.Mesh.rectangle((0.17, -0.04, 0.25), (0, 0.08, 0), (0, 0, 0.07))
    half = leg + chute + back
    tray = td.Mesh.box((-0.18, -0.11, 0), (0.18, 0.11, 0.06), open="+z")
    return half + half.rotated((0, 0, 1), np.pi) + tray


def start(grains: int, precision: str) -> td.Simulation:
    """Return the empty apparatus, with its source."""
    sim = td.Simulation(precision=precision)
    sim.add_wall(apparatus())
    sim.add_source(
        (-0.025, -0.035, 0.43),
        (0.025, 0.035, 0.47),
        radius=np.cbrt(VOLUME / grains * 3 / (4 * np.pi)),
        count=grains,
        rate=grains / POURING,
        attempts=max(100, grains // 1000),
        velocity=(0, 0, -0.8),
        data={"dye": 0},  # an index into COLORS
    )
    sim.add_sink((-np.inf, -np.inf, -np.inf), (np.inf, np.inf, -0.01))
    return sim


def run_until(sim: td.Simulation, time: float, file: Path | None) -> td.Simulation:
    """Pour and dye up to a time. With a file, go on from it, and save to it now and then."""
    if file and file.exists():
        sim = td.Simulation.load(file)
    for frame in range(round(sim.time / FRAME) + 1, round(time / FRAME) + 1):
        sim.run(round(frame * FRAME / sim.dt) - sim.step_count)
        dye, (x, _, z) = sim.particles.data["dye"], sim.particles.position.T
        fresh = (dye == 0) & (z < DYE_LEVEL)
        dye[fresh] = np.where(x[fresh] < 0, 1, 2)
        if file and frame % 5 == 0:
            sim.save(file)
    return sim


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--grains", type=int, help="a number of grains, in place of --size")
    parser.add_argument("--precision", choices=("double", "mixed"), default="double")
    parser.add_argument("--checkpoints", type=Path, help="a folder to save to, and to go on from")
    parser.add_argument("--output", default="two_streams.png", help="the picture's file")
    args = parser.parse_args()
    if args.checkpoints:
        args.checkpoints.mkdir(exist_ok=True)

    sim = start(args.grains or SIZES[args.size], args.precision)
    figure, axes = plt.subplots(1, 3, figsize=(11, 4.8), layout="constrained")
    for time, ax in zip((0.6, 1.8, POURING + SETTLING), axes, strict=True):
        sim = run_until(sim, time, args.checkpoints and args.checkpoints / f"until_{time}.npz")
        td.plot(
            sim,
            color="dye",
            cmap=COLORS,
            clim=(0, 2),
            colorbar=False,
            view=(-75, 18),
            bounds=((-0.18, -0.11, 0), (0.18, 0.11, 0.45)),
            title=f"t = {sim.time:.1f} s",
            ax=ax,
        )
    figure.savefig(args.output, dpi=130, bbox_inches="tight")

    p, c = sim.particles, sim.contacts()
    color, (x, _, z) = p.data["dye"], p.position.T
    bed = z < BED_LEVEL
    pairs = (c.j >= 0) & bed[c.i]
    print(f"grains: {sim.sources[0].spawned}, of radius {1000 * p.radius[0]:.2f} mm")
    print(f"in the bed: {bed.sum()}")
    print(f"spilled: {sim.sinks[0].count}")
    print(f"dyed on the left: {np.mean(color == 1):.1%}")
    print(f"landed on the other colour's side: {np.mean((color == 1)[bed] != (x < 0)[bed]):.1%}")
    print(f"contacts between unlike colours: {np.mean((color[c.i] != color[c.j])[pairs]):.1%}")


if __name__ == "__main__":
    main()
