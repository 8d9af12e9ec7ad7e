"""Hourglass: grains of many sizes pour past a sphere and a capsule in the throat.

Simulation A of R. Vetter, Comput. Phys. Commun. 320, 109942 (2026), with the default parameters.
At the paper's size this is the run of `tinydem examples/hourglass.off`.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

SIZES = {"smoke": (100, 4_000), "small": (1000, 20_000), "paper": (1000, 50_000)}  # grains, steps
HEIGHTS, HALF_WIDTHS = (0, 0.15, 0.3), (0.12, 0.05, 0.12)  # of the floor, throat and rim [m]
RMESH = (0.002, 0.02, 0.01)  # default half-thicknesses: of the glass, sphere and capsule [m]


def geometry() -> tuple[list[tuple[float, float, float]], list[list[int]], list[int]]:
    """Return the vertices, the faces, and each face's index into RMESH."""
    throat, reach = HEIGHTS[1], HALF_WIDTHS[1]
    vertices = [(0.0, 0.0, throat), (0.0, -reach, throat), (0.0, reach, throat)]
    for z, w in zip(HEIGHTS, HALF_WIDTHS, strict=True):
        vertices += [(w, w, z), (-w, w, z), (-w, -w, z), (w, -w, z)]
    faces = [[0], [1, 2], [3, 4, 5, 6]]  # the sphere, the capsule and the floor
    for ring in 3, 7:
        for side in range(4):
            a, b = ring + side, ring + (side + 1) % 4
            faces += [[a, b, b + 4], [a, b + 4, a + 4]]
    return vertices, faces, [1, 2] + [0] * (len(faces) - 2)


def write_mesh(path: Path) -> None:
    """Write the hourglass as an OFF file for the command line."""
    vertices, faces, kinds = geometry()
    lines = ["OFF", "# Made by hourglass.py --write-mesh", f"{len(vertices)} {len(faces)} 0"]
    lines += ["# x y z"] + [f"{x:g} {y:g} {z:g}" for x, y, z in vertices]
    lines += ["# number of vertices, vertices, index into Rmesh"]
    for face, kind in zip(faces, kinds, strict=True):
        lines += [" ".join(map(str, [len(face), *face, kind]))]
    path.write_text("\n".join(lines) + "\n", newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="hourglass.png", help="the picture's file")
    parser.add_argument("--write-mesh", type=Path, metavar="FILE", help="only write the OFF file")
    args = parser.parse_args()
    if args.write_mesh:
        write_mesh(args.write_mesh)
        return

    grains, steps = SIZES[args.size]
    vertices, faces, kinds = geometry()
    mesh = td.Mesh(vertices, faces, thickness=np.take(RMESH, kinds))
    sim = td.Simulation.from_params({"Nmax": grains}, mesh, merge_seams=False)

    figure, axes = plt.subplots(1, 4, figsize=(11, 3.9), layout="constrained")
    frame = (-0.12, -0.12, 0), (0.12, 0.12, 0.32)
    for ax, step in zip(axes, (1_500, 5_000, 15_000, steps), strict=True):
        sim.run(min(step, steps) - sim.step_count)
        td.plot(sim, color="radius", clim=(0.002, 0.01), colorbar=False, bounds=frame, ax=ax)
        ax.set_title(f"t = {sim.time:.2f} s", y=0.96)
    figure.savefig(args.output, dpi=130, bbox_inches="tight")

    x, y, z = sim.particles.position.T
    inside = (np.maximum(abs(x), abs(y)) < np.interp(z, HEIGHTS, HALF_WIDTHS)) & (z > 0)
    print(f"grains: {len(z)} after {sim.step_count} steps, t = {sim.time:.2f} s")
    print(f"inside the vessel: {(inside & (z < HEIGHTS[2])).sum()}")
    print(f"below the throat: {(inside & (z < HEIGHTS[1])).sum()}")
    print(f"kinetic energy: {td.measure.kinetic_energy(sim):.2g} J")


if __name__ == "__main__":
    main()
