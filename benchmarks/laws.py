"""The normal force of JKR, DMT and the linear law, beside that of LAMMPS.

Two spheres are pressed together and drawn apart again at a steady speed.
"""

import re
from contextlib import closing

import numpy as np

import peers
import tinydem as td

R, DEPTH, STEPS, DT = 0.005, 4e-5, 200, 1e-6
SPEED = DEPTH / STEPS / DT
ELASTIC = td.Material(1000, 1e6, 0.3, restitution=1, sliding=0, rolling=0, adhesion=0.1)
GRANULAR = "{} 1e6 0 0.3 0.05 tangential linear_nohistory 0 0 damping velocity"
SPRING = td.Material(1000, restitution=0.5, sliding=0, rolling=0, stiffness=1e3)
DAMPING = (
    -2 * np.log(0.5) * np.sqrt(1e3 / (2000 / 3 * np.pi * R**3) / (np.pi**2 + np.log(0.5) ** 2))
)
CASES = {
    "JKR": (ELASTIC, {"cohesion": "jkr"}, "granular", GRANULAR.format("jkr")),
    "DMT": (ELASTIC, {"cohesion": "dmt"}, "granular", GRANULAR.format("dmt")),
    "linear": (SPRING, {"law": "linear"}, f"gran/hooke/history 1e3 NULL {DAMPING} NULL 0 1", ""),
}
PLACES = np.array([(0, 0, 0), (2 * R + 0.3 * SPEED * DT, 0, 0)])
LEGS = (-SPEED, STEPS), (SPEED, 3 * STEPS // 2)


def ours(material: td.Material, options: dict[str, str]) -> np.ndarray:
    """Return rows of overlap and force."""
    sim = td.Simulation(material, gravity=0, dt=DT, **options)
    sim.add_particles(PLACES, R)
    p, rows = sim.particles, []
    for speed, steps in LEGS:
        for _ in range(steps):
            before = p.position.copy()
            sim.run(1)
            p.velocity = (0, 0, 0), (speed, 0, 0)
            p.position = before + DT * p.velocity
            rows.append((2 * R - p.position[1, 0], -sim.contacts().force[:, 0].sum()))
    return np.array(rows)


def theirs(style: str, coefficients: str) -> np.ndarray:
    law = ["comm_modify vel yes", f"pair_style {style}", f"pair_coeff * * {coefficients}"]
    lines = [line for line in peers.script(law, (0, 0, 1), DT, 0.001) if not line.startswith("fix")]
    lines += ["group mover id 2", "compute push mover reduce sum fx", "thermo 1"]
    lines += ["thermo_style custom step c_push", "thermo_modify norm no format float %.15e"]
    data = peers.data_file([-0.1] * 3, [0.1] * 3, [[1, 1], [2 * R] * 2, [1000] * 2, PLACES])
    forces = []
    with closing(peers.Peer("LAMMPS", 2, lines, {"grains.data": data})) as peer:
        for speed, steps in LEGS:
            text = peer.ask(f"fix go mover move linear {speed} 0 0", f"run {steps}", "unfix go")
            forces += re.findall(r"^ *\d+ +(\S+e\S+) *$", text, re.M)[1:]
    return np.array(forces, float)


def main() -> None:
    for name, (material, options, style, coefficients) in CASES.items():
        (overlap, force), other = ours(material, options).T, theirs(style, coefficients)
        both = (force != 0) & (other != 0)
        error = abs(force - other)[both].max() / abs(force).max()
        last = [overlap[np.flatnonzero(f)[-1]] * 1e6 for f in (force, other)]
        print(
            f"{name}: forces differ by {error:.1e} of the largest, at {both.sum()} overlaps; the "
            f"contact ends at {last[0]:.1f} µm, and LAMMPS's at {last[1]:.1f} µm"
        )


if __name__ == "__main__":
    main()
