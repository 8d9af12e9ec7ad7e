"""Drain a flat-bottomed silo through round orifices, and fit the flow to Beverloo's law.

The law gives the mass flow as C ρ √g (D - 1.4 d)^2.5, for an orifice D, grains of diameter d and a
bulk density ρ, with C near 0.58. The TinyDEM paper has no silo, so all three sizes are ours.
"""

import argparse
import copy
import math

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

import tinydem as td

# The silo's width and its orifices [diameters], and how long each flow is measured [s].
SIZES = {
    "smoke": (6, (4.5, 5.5), 0.05),
    "small": (16, (5, 6, 7.5, 9), 0.7),
    "paper": (40, (6, 8, 10, 13, 16, 20), 3),
}
D = 0.01  # diameter of a grain [m]
G = 9.81
GRAINS = td.Material(density=1000, young=4e6, sliding=0.5, rolling=0.1)


def fill(width: float) -> td.Simulation:
    """Return a square silo, about as full as it is wide. What drains is poured back on top."""
    half, count = width / 2, round(1.1 * (width / D) ** 3)
    sim = td.Simulation(GRAINS, model="corrected")
    sim.add_wall(td.Mesh.box((-half, -half, 0), (half, half, width + 7 * D), open=("-z", "+z")))
    sim.add_wall(td.Mesh.rectangle((-half, -half, 0), (width, 0, 0), (0, width, 0)))
    lo, hi = (-half, -half, width + 3 * D), (half, half, width + 6 * D)
    sim.add_source(lo, hi, radius=(0.45 * D, 0.55 * D), limit=count, velocity=(0, 0, -0.5))
    sim.add_sink(-np.inf * np.ones(3), (np.inf, np.inf, -2 * D))
    while len(sim.particles) < count:
        sim.run(time=0.02)
    sim.run(time=2 * math.sqrt(2 * width / G))
    return sim


def floor(orifice: float, width: float) -> td.Mesh:
    """Return a flat ring around the orifice, which reaches past the silo's corners."""
    n = 48
    angles = 2 * np.pi * np.arange(n) / n
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(n)])
    faces = [(k, (k + 1) % n, n + (k + 1) % n, n + k) for k in range(n)]
    return td.Mesh(np.vstack([orifice / 2 * circle, 0.75 * width * circle]), faces)


def drain(sim: td.Simulation, orifice: float, width: float, duration: float) -> float:
    """Open an orifice, wait for a steady flow, and return it [kg/s]."""
    sim.remove_wall(sim.walls[1])
    sim.add_wall(floor(orifice, width))
    sim.run(time=2 * math.sqrt(width / G))
    mass, time = sim.sinks[0].mass, sim.time
    sim.run(time=duration)
    return (sim.sinks[0].mass - mass) / (sim.time - time)


def draw(sim: td.Simulation, x: NDArray[np.float64], y: NDArray[np.float64], output: str) -> None:
    """Draw the silo cut in half, and the scaled flows `y` by the scaled orifices `x`."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    td.plot(sim, view="-y", mask=sim.particles.position[:, 1] > 0, label="speed [m/s]", ax=left)
    right.loglog(x, 0.58 * x**2.5, color="grey", label="Beverloo, C = 0.58")
    right.loglog(x, y, "o", label="tinydem")
    right.set_xticks(x, [f"{value:g}" for value in x])
    right.set_yticks(y, [f"{value:.0f}" for value in y])
    right.minorticks_off()
    right.set(xlabel="D/d − 1.4", ylabel=r"mass flow / ($\rho\,\sqrt{g}\,d^{2.5}$)")
    right.legend()
    figure.savefig(output, dpi=110)


def main() -> None:
    """Run the example."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--output", default="silo.png", help="the picture's file")
    args = parser.parse_args()
    across, orifices, duration = SIZES[args.size]
    width = across * D

    full = fill(width)
    core = np.array([(-0.4, -0.4, 0.1), (0.4, 0.4, 0.8)]) * width
    density = GRAINS.density * td.measure.packing_fraction(full, *core)
    print(f"{len(full.particles)} grains, bulk density {density:.0f} kg/m³")

    points = []
    for orifice in orifices:
        sim = copy.deepcopy(full)
        flow = drain(sim, orifice * D, width, duration)
        if sim.particles.position[:, 2].min() > 0:
            print(f"D = {orifice:g} d: clogged, and left out of the fit", flush=True)
            continue
        opening, scaled = orifice - 1.4, flow / (density * math.sqrt(G) * D**2.5)
        points.append((opening, scaled))
        print(f"D = {orifice:g} d: {flow:.3f} kg/s, C = {scaled / opening**2.5:.3f}", flush=True)
    if len(points) < 2:
        raise SystemExit("a fit takes two orifices that do not clog")
    x, y = np.transpose(points)
    print(f"exponent: {np.polyfit(np.log(x), np.log(y), 1)[0]:.2f} (Beverloo has 2.5)")
    print(f"C at exponent 2.5: {np.exp(np.log(y / x**2.5).mean()):.3f} (Beverloo has about 0.58)")
    draw(sim, x, y, args.output)


if __name__ == "__main__":
    main()
