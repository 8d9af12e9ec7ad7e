"""Drain a flat-bottomed silo through round orifices, and fit the flow to Beverloo's law.

The law gives the mass flow as C ρ √g (D - k d)^2.5, for an orifice D, grains of diameter d and a
bulk density ρ, with C near 0.58 and k near 1.4. The TinyDEM paper has no silo, so all three sizes
are ours.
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
    "smoke": (7, (5, 5.5, 6), 0.2),
    "small": (20, (7, 8, 9, 10), 1),
    "paper": (40, (8, 10, 12, 16), 0.8),
}
D = 0.01  # diameter of a grain [m]
G = 9.81
BLOCKS = 8  # parts of that time, whose scatter gives the error
GRAINS = td.Material(density=1000, young=4e6, sliding=0.5, rolling=0.1)


def fill(width: float) -> td.Simulation:
    """Return a square silo, about as full as it is wide. What drains is poured back on top."""
    half, radii = width / 2, (0.45 * D, 0.55 * D)
    sim = td.Simulation(GRAINS, model="corrected", precision="mixed")
    sim.add_wall(td.Mesh.box((-half, -half, 0), (half, half, 1.5 * width), open=("-z", "+z")))
    sim.add_wall(td.Mesh.rectangle((-half, -half, 0), (width, 0, 0), (0, width, 0)))
    loose = td.pack((-half, -half, 0), (half, half, 1.25 * width), radius=radii, fraction=0.45)
    sim.add_particles(**loose)
    sim.run(time=1.5 * math.sqrt(2 * width / G))
    lo, hi = (-half, -half, 1.1 * width), (half, half, 1.1 * width + 2 * D)
    sim.add_source(lo, hi, radius=radii, limit=len(sim.particles), velocity=(0, 0, -0.5))
    sim.add_sink(-np.inf * np.ones(3), (np.inf, np.inf, -2 * D))
    return sim


def floor(orifice: float, width: float) -> td.Mesh:
    """Return a flat ring around the orifice, which reaches past the silo's corners."""
    n = 48
    angles = 2 * np.pi * np.arange(n) / n
    circle = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(n)])
    faces = [(k, (k + 1) % n, n + (k + 1) % n, n + k) for k in range(n)]
    return td.Mesh(np.vstack([orifice / 2 * circle, 0.75 * width * circle]), faces)


def drain(sim: td.Simulation, orifice: float, width: float, duration: float) -> NDArray[np.float64]:
    """Open an orifice, wait for a steady flow, and return it in each block of time [kg/s]."""
    sim.remove_wall(sim.walls[1])
    sim.add_wall(floor(orifice, width))
    sim.run(time=1.5 * math.sqrt(width / G))
    frames = sim.frames(BLOCKS, time=duration)
    time, mass = np.transpose([(sim.time, sim.sinks[0].mass) for _ in frames])
    return np.diff(mass) / np.diff(time)


def fit(orifices: NDArray[np.float64], flows: NDArray[np.float64]) -> tuple[float, float]:
    """Print C and k with their standard errors, and return them. Flow^0.4 is a line in D."""
    line, spread = np.polyfit(orifices.repeat(BLOCKS), flows.ravel() ** 0.4, 1, cov=True)
    c, k = line[0] ** 2.5, -line[1] / line[0]
    slopes = np.array([(2.5 * c, 0), (-k, -1)]) / line[0]
    errors = np.sqrt(np.diag(slopes @ spread @ slopes.T))
    print(f"C: {c:.3f} ± {errors[0]:.3f} (Beverloo has about 0.58)")
    print(f"k: {k:.2f} ± {errors[1]:.2f} (Beverloo has about 1.4)")
    return c, k


def draw(
    sim: td.Simulation,
    x: NDArray[np.float64],
    y: NDArray[np.float64],
    fitted: tuple[float, float],
    output: str,
) -> None:
    """Draw the silo cut in half, and the scaled flows `y` by the scaled orifices `x`."""
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
    td.plot(sim, view="-y", mask=sim.particles.position[:, 1] > 0, label="speed [m/s]", ax=left)
    ends = np.array([3, x.max() + 1])
    for (c, k), name, color in ((0.58, 1.4), "Beverloo", "grey"), (fitted, "fit", "C0"):
        right.plot(ends, c**0.4 * (ends - k), color=color, label=f"{name}: C {c:.2f}, k {k:.1f}")
    right.plot(x, y.mean(axis=1) ** 0.4, "o", label="tinydem")
    right.set(xlabel="D/d", ylabel=r"(mass flow / $\rho\,\sqrt{g}\,d^{2.5}$)$^{0.4}$")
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

    scaled = {}
    for orifice in orifices:
        sim = copy.deepcopy(full)
        flow = drain(sim, orifice * D, width, duration)
        if sim.particles.position[:, 2].min() > 0:
            print(f"D = {orifice:g} d: clogged, and left out of the fit", flush=True)
            continue
        scaled[orifice] = flow / (density * math.sqrt(G) * D**2.5)
        error = flow.std(ddof=1) / math.sqrt(BLOCKS)
        print(f"D = {orifice:g} d: {flow.mean():.3f} ± {error:.3f} kg/s", flush=True)
    if len(scaled) < 2:
        raise SystemExit("a fit takes two orifices that do not clog")
    x, y = np.array([*scaled]), np.array([*scaled.values()])
    draw(sim, x, y, fit(x, y), args.output)


if __name__ == "__main__":
    main()
