"""Single impacts, beside the tests of Chung and Ooi and the experiment of Kharaz et al.

Y. C. Chung and J. Y. Ooi, Granular Matter 13, 643 (2011), as quoted in the test suites of exaDEM
and Kratos. Kharaz, Gorham and Salman (2001), as digitised in the examples of Lethe.
There is no gravity and no rolling or twisting friction, and the plane is rigid.
"""

import argparse
import math
import warnings
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

STEPS = 1000  # in an elastic contact

warnings.filterwarnings("ignore", "dt=")  # That is about contacts that last, in `paper`.


def solid(young: float, poisson: float, density: float) -> td.Material:
    """Return an elastic material without friction."""
    return td.Material(density, young, poisson, restitution=1, sliding=0, rolling=0, twisting=0)


GLASS = solid(48e9, 0.2, 2800)
ALUMINA = replace(solid(380e9, 0.23, 4000), restitution=0.98, sliding=0.092)

# Material, radii [m], closing speed [m/s], and the expected overlap [µm], force [N] and time [µs].
NORMAL = {
    "Two glass spheres": (GLASS, (0.01, 0.01), 20, (274.1, 10697, 40.34)),
    "Two limestone spheres": (solid(20e9, 0.25, 2500), (0.01, 0.01), 20, (368.3, 7108, 54.20)),
    "Aluminium on a plane": (solid(70e9, 0.3, 2699), (0.1,), 0.2, (49.72, 11370, 731.7)),
}
# The ratio of the centre's tangential speeds after and before, by angle from the normal [degrees].
CHUNG_OOI = {5: 0.948, 10: 0.687, 15: 0.624, 20: 0.616, 25: 0.634, 30: 0.684, 40: 0.781, 60: 0.893}
KHARAZ = {9.5: 0.673, 20.0: 0.597, 30.1: 0.688, 39.4: 0.771, 49.7: 0.848, 60.0: 0.901}


def impact(
    material: td.Material,
    radii: tuple[float, ...],
    normal: float,
    tangential: float = 0,
    model: str = "corrected",
) -> td.Simulation:
    """Return two spheres, or one and a plane, that just touch and close at the speed `normal`."""
    radius = 1 / sum(1 / r for r in radii)
    mass = 4 / 3 * math.pi * material.density / sum(r**-3 for r in radii)
    young = material.young / (1 - material.poisson**2) / len(radii)
    hertz = 2.868 * (mass**2 / (radius * young**2 * normal)) ** 0.2  # the contact's duration
    sim = td.Simulation(material, gravity=(0, 0, 0), dt=hertz / STEPS, model=model)
    sim.add_particles((0, 0, radii[0]), radii[0], velocity=(tangential, 0, -normal))
    if len(radii) == 2:
        sim.add_particles((0, 0, -radii[1]), radii[1])
    else:
        side = 10 * radius
        sim.add_wall(td.Mesh.rectangle((-side, -side, 0), (2 * side, 0, 0), (0, 2 * side, 0)))
    return sim


def peaks(sim: td.Simulation) -> tuple[float, float, float]:
    """Return an impact's largest overlap [µm], its largest force [N] and its duration [µs]."""
    history = []
    sim.run(1)
    while len(contacts := sim.contacts()):
        history.append((contacts.overlap[0], np.linalg.norm(contacts.force[0])))
        sim.run(1)
    overlap, force = np.max(history, axis=0)
    return 1e6 * overlap, force, 1e6 * (len(history) + 0.5) * sim.dt


def rebound(restitution: float, radii: tuple[float, ...]) -> float:
    """Return the speed at which the bodies part after meeting at unit speed."""
    sim = impact(replace(GLASS, restitution=restitution), radii, 1)
    sim.run(3 * STEPS)
    vz = sim.particles.velocity[:, 2]
    return float(vz[0] - vz[1:].sum())


def oblique(angle: float, model: str) -> float:
    """Return the ratio of tangential speeds for alumina that hits a plane at 3.9 m/s."""
    normal, tangential = 3.9 * math.cos(math.radians(angle)), 3.9 * math.sin(math.radians(angle))
    sim = impact(ALUMINA, (0.0025,), normal, tangential, model)
    sim.run(2 * STEPS)
    return float(sim.particles.velocity[0, 0] / tangential)


def table(header: list[str], rows: list[list[str]]) -> None:
    """Print a table in Markdown."""
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(row), "|")
    print()


def draw(output: str) -> None:
    """Plot the oblique impacts."""
    figure, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
    angles = np.arange(2, 70.1, 0.5)
    for model, style in ("corrected", "-"), ("paper", "--"):
        ax.plot(angles, [oblique(a, model) for a in angles], style, label=f"tinydem, {model}")
    ax.plot(list(CHUNG_OOI), list(CHUNG_OOI.values()), "ko", mfc="none", label="Chung and Ooi")
    ax.plot(list(KHARAZ), list(KHARAZ.values()), "k^", label="Kharaz et al., experiment")
    ax.set(xlabel="angle from the normal [°]", ylabel="tangential speed, after / before")
    ax.set_title("Alumina on a plane at 3.9 m/s")
    ax.legend()
    figure.savefig(output, dpi=110)


def main() -> None:
    """Print the tables and save the plot."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", default="impacts.png", help="the plot's file")
    output = parser.parse_args().output

    rows = []
    for name, (material, radii, speed, expected) in NORMAL.items():
        pairs = list(zip(peaks(impact(material, radii, speed)), expected, strict=True))
        worst = max(abs(ours / theirs - 1) for ours, theirs in pairs)
        rows.append([name, *(f"{a:.5g} ({b:g})" for a, b in pairs), f"{worst:.2%}"])
    table(["ours (Chung and Ooi)", "overlap [µm]", "force [N]", "time [µs]", "off by"], rows)

    rows = []
    for name, radii in ("equal", (0.01, 0.01)), ("1:10", (0.001, 0.01)), ("plane", (0.01,)):
        worst = max(abs(rebound(e, radii) - e) for e in np.linspace(0.1, 1, 10))
        rows.append([name, f"{worst:.4f}"])
    table(["radii", "largest error of restitutions 0.1 to 1"], rows)

    for name, outside in ("Chung and Ooi", CHUNG_OOI), ("Kharaz et al.", KHARAZ):
        rows = [[name, *(f"{ratio:.3f}" for ratio in outside.values()), ""]]
        for model in "corrected", "paper":
            ours = np.array([oblique(angle, model) for angle in outside])
            worst = np.abs(ours - list(outside.values())).max()
            rows.append([f"`{model}`", *(f"{ratio:.3f}" for ratio in ours), f"{worst:.3f}"])
        table(["", *(f"{angle:g}°" for angle in outside), "off by"], rows)
    draw(output)


if __name__ == "__main__":
    main()
