"""Marble run: 40 marbles race down a spiral of rails, around a funnel and through a field of pegs.

Simulation C of R. Vetter, Comput. Phys. Commun. 320, 109942 (2026): no rolling friction, lively
bounces and some drag. The track and the other values are ours. The marks on the marbles turn with
them, which takes the true orientations of the `corrected` model.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

import tinydem as td

SIZES = {"smoke": 2, "small": 40, "paper": 40}  # marbles
R = 0.01  # radius of a marble [m]
RATE = 4  # marbles started per second
START = np.array([-0.3, -0.11, 0.44])  # [m]
FINISH = 0.4  # x of the finishing line [m]
TIME_LIMIT = 30  # [s]


def rails(path: NDArray[np.float64]) -> td.Mesh:
    """Return four chains of capsules that guide a marble along a path."""
    ahead = np.gradient(path, axis=0)
    ahead /= np.linalg.norm(ahead, axis=1, keepdims=True)
    side = np.cross(ahead, (0, 0, 1))
    side /= np.linalg.norm(side, axis=1, keepdims=True)
    up = np.cross(side, ahead)
    chains = [path + 0.9 * R * (a * side + b * up) for a in (-1, 1) for b in (-1, 1)]
    links = [[k, k + 1] for k in range(4 * len(path)) if (k + 1) % len(path)]
    return td.Mesh(np.vstack(chains), links, thickness=0.1 * R)


def track() -> list[td.Mesh]:
    """Return the parts of the track, in the order in which a marble meets them."""
    angle = np.linspace(0, 6 * np.pi, 145)
    spiral = START + np.column_stack(
        [0.11 * np.sin(angle), 0.11 * (1 - np.cos(angle)), -0.01 * angle]
    )
    straight = np.linspace(spiral[-1], (0, -0.11, 0.225), 6)[1:]
    funnel = td.Mesh.cone((0, 0, 0.125), (0, 0, 0.215), 0.032, 0.15)

    ramp = td.Mesh.box((-0.06, -0.07, 0), (FINISH, 0.07, 0.05), open=("+x", "+z"))
    for row, x in enumerate(np.arange(0.1, 0.36, 0.04)):
        y = 0.02 * (-1) ** row
        ramp += td.Mesh.cylinder((x, y, 0), (x, y, 0.025), 0, thickness=0.004)
    ramp = ramp.rotated((0, 1, 0), np.radians(8), center=(FINISH, 0, 0))
    tray = td.Mesh.box((FINISH, -0.07, -0.03), (FINISH + 0.14, 0.07, 0.05), open=("-x", "+z"))
    step = td.Mesh.rectangle((FINISH, -0.07, -0.03), (0, 0.14, 0), (0, 0, 0.03))
    return [rails(np.vstack([spiral, straight])), funnel, ramp, tray + step]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="marble_run.png", help="the picture's file")
    args = parser.parse_args()
    marbles = SIZES[args.size]

    marble = td.Material(young=1e7, restitution=0.7, rolling=0, twisting=0)
    sim = td.Simulation(marble, viscosity=0.01, model="corrected")
    for part in track():
        sim.add_wall(part)
    sim.add_source(START, START, radius=R, count=marbles, rate=RATE, velocity=(0.3, 0, 0))

    finish = np.full(marbles, np.nan)  # when each marble crossed the line [s]
    figure, ax = plt.subplots(figsize=(10, 5.4), layout="constrained")
    while np.isnan(finish).any() and sim.time < TIME_LIMIT:
        sim.run(time=0.05)
        p = sim.particles
        home = (p.position[:, 0] > FINISH) & (abs(p.position[:, 2]) < 0.03)
        finish[p.id[home]] = np.fmin(finish[p.id[home]], sim.time)
        if not ax.images and np.isfinite(finish).sum() > marbles // 12:
            td.plot(sim, color="id", colorbar=False, marks=True, view=(-80, 24), ax=ax)
            ax.set_title(f"t = {sim.time:.1f} s")
    figure.savefig(args.output, dpi=140, bbox_inches="tight")

    lap = finish - np.arange(marbles) / RATE
    print(f"finished: {np.isfinite(finish).sum()} of {marbles}, by t = {sim.time:.1f} s")
    print(f"fastest marble: {np.nanmin(lap):.1f} s")
    print(f"slowest marble: {np.nanmax(lap):.1f} s")


if __name__ == "__main__":
    main()
