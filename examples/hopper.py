"""Fill a hopper from a sieve curve, compare its wall pressure with Janssen's, and empty it."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

R, H, MU, K = 0.04, 0.1 if "smoke" in sys.argv else 0.4, 0.2, 0.7  # K: wall ÷ vertical stress
sizes = td.Sizes.sieve([0.004, 0.005, 0.0063, 0.008], passing=[0, 0.2, 0.7, 1])
sim = td.Simulation(td.Material(2500, young=5e6, sliding=MU, rolling=0.05), model="corrected")
tube = sim.add_wall(td.Mesh.cylinder((0, 0, 0), (0, 0, H), R).refined(0.02), track=True)
sim.add_wall(td.Mesh.cone((0, 0, -0.04), (0, 0, 0), 0.02, R))
gate = sim.add_wall(td.Mesh.rectangle((-R, -R, -0.04), (2 * R, 0, 0), (0, 2 * R, 0)))
sink = sim.add_sink((-1, -1, -1), (1, 1, -0.06), record=True)
space = td.Mesh.cylinder((0, 0, 0), (0, 0, H), R, caps="both")
sim.add_particles(**td.pack(within=space, radius=sizes, fraction=0.5))
sim.run(time=0.3)
sim.remove_wall(gate)
for _ in range(2):  # Janssen takes the wall friction to be fully in play, as it is in a slow flow.
    tube.reset_loads()
    sim.run(time=H)
_, (picture, wall, flow) = plt.subplots(1, 3, figsize=(11, 4.5), layout="constrained")
td.plot(sim, color="radius", units="SI", ax=picture)
p, loads, mesh = sim.particles, tube.loads, tube.mesh
top, z = np.quantile(p.position[:, 2], 0.995), mesh.vertices[mesh.triangles, 2].mean(axis=1)
force, edges = np.histogram(z, 12, (0, H), weights=loads.pressure * loads.area)
wall.stairs(force / (2 * np.pi * R * H / 12), edges, orientation="horizontal", label="tinydem")
most, depth = 9.81 * p.mass[p.position[:, 2] > 0].sum() / (2 * np.pi * R * top * MU), top - edges
wall.plot(-most * np.expm1(-2 * MU * K * depth.clip(0) / R), edges, label="Janssen")
wall.set(xlabel="wall pressure [Pa]", ylabel="height [m]")
wall.legend()
sim.run(time=9 * H)
flow.plot(sink.removed.time, sink.removed.mass.cumsum())
flow.set(xlabel="time [s]", ylabel="mass that left [kg]")
plt.savefig("hopper.png")
print(f"mass that left: {sink.mass:.3f} of {sink.mass + p.mass.sum():.3f} kg")
