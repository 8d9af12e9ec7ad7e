"""A paddle mixer blends two materials. Write a movie, and plot Lacey's index."""

import sys

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

R, L, SPEED = 0.06, 0.12, 2 * np.pi  # the trough's radius and length [m]; one turn a second
TURNS, GRAIN = (1, 0.005) if "smoke" in sys.argv else (10, 0.0025)
oats = td.Material(density=1300, young=5e6, sliding=0.5, rolling=0.1, name="oats")
seeds = td.Material(density=1100, young=5e6, sliding=0.3, rolling=0.05, name="seeds")
sim = td.Simulation(oats, model="corrected", precision="mixed")
sim.add_wall(td.Mesh.cylinder((0, 0, 0), (0, L, 0), R, caps="both"), name="trough")
rotor = td.Mesh([(0, 0, 0), (0, L, 0)], [[0, 1]], thickness=0.005)
for k in range(4):  # pitched paddles, each a quarter turn after the last
    paddle = td.Mesh.rectangle((-0.02, 0, 0.02), (0.04, 0, 0), (0, 0, 0.025), thickness=0.001)
    paddle = paddle.rotated((0, 0, 1), (-1) ** k * np.pi / 4).translated((0, (k + 1) * L / 5, 0))
    rotor += paddle.rotated((0, 1, 0), k * np.pi / 2)
sim.add_wall(rotor, motion=td.Motion(angular_velocity=(0, SPEED, 0)), name="rotor")
inside = td.Mesh.cylinder((0, 0, 0), (0, L, 0), R, caps="both")
for kind, y in (oats, 0), (seeds, L / 2):  # side by side along the shaft
    box = (-R, y, -R), (R, y + L / 2, R)
    sim.add_source(*box, within=inside, radius=GRAIN, mass=1.4e-4 * kind.density, material=kind)

turns, index = [], []
with td.Movie("mixer.mp4", color="material", view=(-20, 25), units="SI") as movie:
    for frame in sim.frames(15 * TURNS, time=TURNS):
        movie.write(sim)
        if frame >= 5:
            turns.append(sim.time)
            index.append(td.measure.mixing_index(sim, sim.particles.material_index == 1))
_, (picture, curve) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
td.plot(sim, color="material", view=(-20, 25), ax=picture)
curve.plot(turns, index)
curve.set(xlabel="turns", ylabel="Lacey's index", ylim=(0, 1.05))
plt.savefig("mixer.png")
print(f"Lacey's index: {index[0]:.2f} at first, {index[-1]:.2f} in the end")
