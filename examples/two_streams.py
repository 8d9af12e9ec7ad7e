"""Two streams: a funnel splits a stream of grains, and two chutes merge its dyed halves over a bed.

Simulation B of R. Vetter, Comput. Phys. Commun. 320, 109942 (2026), which ran to 10 million grains.
The apparatus is ours. It is the same at every size, and more grains are finer ones.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import ListedColormap

import tinydem as td

SIZES = {"smoke": 200, "small": 12_000, "paper": 10_000_000}  # grains
VOLUME = 1.4e-3  # of all grains together [m³]
POURING, SETTLING = 2.0, 1.0  # durations [s]
DYE_LEVEL = 0.31  # the height at which grains take the colour of their side [m]
BED_LEVEL = 0.11  # grains below this are in the bed [m]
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


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="two_streams.png", help="the picture's file")
    args = parser.parse_args()
    grains = SIZES[args.size]

    sim = td.Simulation()
    sim.add_wall(apparatus())
    sim.add_source(
        (-0.025, -0.035, 0.43),
        (0.025, 0.035, 0.47),
        radius=np.cbrt(VOLUME / grains * 3 / (4 * np.pi)),
        count=grains,
        rate=grains / POURING,
        attempts=max(100, grains // 1000),
        velocity=(0, 0, -0.8),
    )
    sim.add_sink((-np.inf, -np.inf, -np.inf), (np.inf, np.inf, -0.01))

    figure, axes = plt.subplots(1, 3, figsize=(11, 4.8), layout="constrained")
    moments = dict(zip((30, 90, 150), axes, strict=True))
    dye = np.zeros(grains, int)  # by id, as an index into COLORS
    for frame in sim.frames(150, time=POURING + SETTLING):
        p = sim.particles
        x, _, z = p.position.T
        fresh = (dye[p.id] == 0) & (z < DYE_LEVEL)
        dye[p.id[fresh]] = np.where(x[fresh] < 0, 1, 2)
        if frame in moments:
            td.plot(
                sim,
                color=dye[p.id],
                cmap=COLORS,
                clim=(0, 2),
                colorbar=False,
                view=(-75, 18),
                bounds=((-0.18, -0.11, 0), (0.18, 0.11, 0.45)),
                title=f"t = {sim.time:.1f} s",
                ax=moments[frame],
            )
    figure.savefig(args.output, dpi=130, bbox_inches="tight")

    color, c = dye[p.id], sim.contacts()
    bed = z < BED_LEVEL
    pairs = (c.j >= 0) & bed[c.i]
    print(f"grains: {sim.sources[0].spawned}, of radius {1000 * p.radius[0]:.2f} mm")
    print(f"in the bed: {bed.sum()}")
    print(f"spilled: {sim.sinks[0].count}")
    print(f"dyed on the left: {np.mean(dye == 1):.1%}")
    print(f"landed on the other colour's side: {np.mean((color == 1)[bed] != (x < 0)[bed]):.1%}")
    print(f"contacts between unlike colours: {np.mean((color[c.i] != color[c.j])[pairs]):.1%}")


if __name__ == "__main__":
    main()
