"""Drained triaxial tests of a loose and a dense sample, which approach one critical state."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

L, P = 0.008 if "smoke" in sys.argv else 0.024, 1e5  # the cell's side [m]; the pressure [Pa]
sand, cell = td.Material(2650, 1e9, rolling=0, twisting=0), dict.fromkeys("xyz", (0, L))
_, (strength, voids) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
for name, friction in ("loose", 0.5), ("dense", 0.02):  # Slippery grains pack densely.
    sim = td.Simulation(sand, gravity=0, periodic=cell, model="corrected", precision="mixed")
    sim.add_particles(**td.pack(0, (L, L, L), radius=(5e-4, 8e-4), fraction=0.55, periodic="xyz"))
    sim.set_interaction(sand, sand, sliding=friction)
    sim.deformation = td.Deformation(stress={"x": P, "y": P, "z": P}, max_rate=20)
    sim.run(time=0.02)
    sim.set_interaction(sand, sand, sliding=0.5)
    sim.deformation, start = td.Deformation({"z": -8}, stress={"x": P, "y": P}), sim.strain["z"]
    m, frames = td.measure, sim.frames(100, time=0.07)
    rows = [(start - sim.strain["z"], m.stress(sim)[2, 2], m.packing_fraction(sim)) for _ in frames]
    strain, stress, packing = np.transpose(rows)
    strength.plot(strain, stress / P, label=name)
    voids.plot(strain, void := 1 / packing - 1)
    print(f"{name}: void ratio {void[0]:.3f} at first, and {void[-1]:.3f} at last")
strength.set(xlabel="axial strain", ylabel="axial ÷ lateral stress")
voids.set(xlabel="axial strain", ylabel="void ratio")
strength.legend().figure.savefig("triaxial.png")
