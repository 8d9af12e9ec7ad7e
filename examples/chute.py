"""A belt throws ore onto a chute. Map where the chute wears."""

import sys

import matplotlib.pyplot as plt

import tinydem as td

TIME = 1 if "smoke" in sys.argv else 6
ore = td.Material(density=3000, young=1e7, restitution=0.3, sliding=0.5, rolling=0.1, name="ore")
sim = td.Simulation(ore, model="corrected", precision="mixed")
belt = td.Mesh.box((-0.5, -0.07, 0), (0, 0.07, 0.06), open=["+z", "+x"])  # with its skirts
sim.add_wall(belt, motion=td.Motion(surface_velocity=(1.5, 0, 0)), name="belt")
plate = td.Mesh.rectangle((0.42, -0.15, 0), (0, 0.3, 0), (-0.32, 0, -0.5))
chute = sim.add_wall(plate.refined(0.015), name="chute", track=True)
sizes = td.Sizes.lognormal(median=0.005, sigma=0.25, limits=(0.003, 0.008))
inlet = (-0.48, -0.05, 0.03), (-0.38, 0.05, 0.06)
source = sim.add_source(*inlet, radius=sizes, mass_rate=3, velocity=(1, 0, -0.5))
sink = sim.add_sink((-9, -9, -9), (9, 9, -0.55))
sim.run(time=TIME)

_, (scene, wear) = plt.subplots(1, 2, figsize=(11, 4.5), width_ratios=(3, 2), layout="constrained")
td.plot(sim, view=(-115, 20), units="SI", ax=scene)
frame = (0, -0.15, -0.5), (0.42, 0.15, -0.001)
nothing = sim.particles.id < 0
options = {"color": None, "mask": nothing, "view": "-x", "bounds": frame}
td.plot(sim, wall_color="wear", units="SI", ax=wear, **options)
plt.savefig("chute.png")
loads, mesh = chute.loads, chute.mesh
worst = mesh.vertices[mesh.triangles[loads.wear.argmax()]].mean(axis=0)
print(f"fed: {source.mass:.2f} kg, of which {sink.mass:.2f} kg have passed")
print(f"most wear: {loads.wear.max():.0f} J/m² at y = {worst[1]:.3f}, z = {worst[2]:.3f} m")
