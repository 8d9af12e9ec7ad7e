"""Shear grains at a constant pressure, for their friction and packing by the inertial number."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

L, NUMBERS = (5, [0.3, 0.03]) if "smoke" in sys.argv else (10, np.geomspace(0.3, 3e-4, 7))
sand = td.Material(density=1, young=2e4, sliding=0.5, rolling=0, twisting=0)
sim = td.Simulation(sand, gravity=0, periodic=dict.fromkeys("xyz", (0, L)), model="corrected")
sim.add_particles(**td.pack(0, (L, L, L), radius=(0.45, 0.55), fraction=0.5, periodic="xyz"))
rows = []
for number in NUMBERS:  # Pressure, density and diameter are 1, so this is the shear rate.
    sim.deformation = td.Deformation(rate={"xz": number}, stress={"z": 1})
    strain = 12 * np.sqrt(number) + 0.3
    sim.run(time=strain / number / 2)
    frames, m = sim.frames(200, time=strain / number), td.measure
    samples = [(*m.stress(sim, kinetic=True)[::2, 2], m.packing_fraction(sim)) for _ in frames]
    shear, normal, packing = np.mean(samples, axis=0)
    rows.append((-shear / normal, packing))
    print(f"I = {number:.1g}: friction {-shear / normal:.3f}, packing {packing:.3f}")
figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for ax, values, label in zip(axes, np.transpose(rows), ("friction μ", "packing φ"), strict=True):
    ax.semilogx(NUMBERS, values, "o-")
    ax.set(xlabel="inertial number I", ylabel=label)
figure.savefig("rheology.png")
