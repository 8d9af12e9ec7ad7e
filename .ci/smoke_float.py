"""Checks a build in single precision and without OpenMP."""

import numpy as np

import tinydem as td

sim = td.Simulation(model="corrected", threads=2)
assert sim.threads == 1
box = sim.add_wall(td.Mesh.box((0, 0, 0), (0.06, 0.06, 0.2), open="+z"))
sim.add_source((0.01, 0.01, 0.01), (0.05, 0.05, 0.08), radius=(0.003, 0.005), count=150)
sim.run(time=1.0)
assert sim.particles.position.dtype == np.float32
assert len(sim.particles) == 150
assert abs(box.force[2] / (-9.81 * sim.particles.mass.sum()) - 1) < 0.02

td.Recorder("frames", ["csv", "vtk"]).write(sim)
sim.save("state.npz")
twin = td.Simulation.load("state.npz")
sim.run(100)
twin.run(100)
assert np.array_equal(sim.particles.position, twin.particles.position)
print("single precision works")
