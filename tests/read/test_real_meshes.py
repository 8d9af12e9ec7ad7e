"""Grains in other people's meshes: none leaks through a wall, sticks to a seam or shoots off."""

import math

import numpy as np
import pytest

import tinydem as td
from scenes import G

no_warnings = pytest.mark.filterwarnings("error")


def top_speed(sim):
    return np.linalg.norm(sim.particles.velocity, axis=1).max(initial=0)


@no_warnings
def test_the_hopper_holds_its_grains_and_then_lets_them_all_out(shared):
    hopper = td.read_mesh(shared / "meshes" / "liggghts_cylhopper.stl")  # Its outlet points up.
    sim = td.Simulation(td.Material(young=1e7, sliding=0.1, rolling=0.05), model="corrected")
    sim.gravity = 0, 0, G
    sim.add_wall(hopper)
    gate = sim.add_wall(td.Mesh.rectangle((-0.04, -0.04, 0.04), (0.08, 0, 0), (0, 0.08, 0)))
    sim.add_source((-0.08, -0.08, -0.1), (0.08, 0.08, -0.02), radius=(0.004, 0.006), count=200)
    for frame in sim.frames(150, time=3):
        x, y, z = sim.particles.position.T
        cone = np.interp(z, (0, 0.04), (0.12, 0.03))
        assert (np.hypot(x, y) < cone)[z < 0.04].all()
        assert top_speed(sim) < 1.2 * math.sqrt(2 * G * 0.15)
        if frame == 30:
            assert len(z) == 200 and z.max() < 0.04
            sim.remove_wall(gate)
            outlet = sim.add_sink((-0.03, -0.03, 0.04), (0.03, 0.03, 1))
    assert outlet.count == 200


@no_warnings
def test_the_drum_tumbles_its_grains(shared):
    sim = td.Simulation(td.Material(young=1e7, sliding=0.6, rolling=0.1), model="corrected")
    sim.gravity = 0, -G, 0
    mesh = td.read_mesh(shared / "meshes" / "mercury_drum.stl", scale=1e-3)
    drum = sim.add_wall(mesh, motion=td.Motion(angular_velocity=(0, 0, 4)))
    sim.add_source((-0.045, -0.05, 0), (0.045, 0.03, 0.085), radius=(0.004, 0.006), count=200)
    torques, moments = [], []
    for _ in sim.frames(200, time=1.6):
        p = sim.particles
        x, y, z = p.position.T
        assert (np.hypot(x, y) < 0.075 - 0.9 * p.radius).all()
        assert (abs(z - 0.0425) < 0.0425 - 0.9 * p.radius).all()
        assert top_speed(sim) < math.sqrt(2 * G * 0.15)
        assert (y < 0.05).all()  # A grain that stuck to the wall would go over the top.
        torques.append(drum.torque[2])
        moments.append(-G * p.mass @ x)
    assert len(p) == 200 and np.mean(moments[100:]) < 0
    assert np.mean(torques[100:]) == pytest.approx(np.mean(moments[100:]), rel=0.1)


@no_warnings
def test_the_chute_delivers_every_grain_at_its_end(shared):
    sim = td.Simulation(td.Material(young=1e7, rolling=0.02), model="corrected")
    sim.add_wall(td.read_mesh(shared / "meshes" / "liggghts_chute.stl"))
    sim.add_source((-0.06, -0.06, -0.04), (0, 0.06, 0), radius=(0.003, 0.005), count=200, rate=800)
    end = sim.add_sink((-1, -0.08, -0.26), (-0.32, 0.08, 0))
    for _ in sim.frames(120, time=1.2):
        p = sim.particles
        # No grain has more energy than a fall from the source gives, but for what it is passed.
        assert ((p.velocity**2).sum(axis=1) / 2 + G * p.position[:, 2] < G * 0.03).all()
    assert end.count == 200


@pytest.mark.filterwarnings("ignore:overlaps have passed")  # The paper's grains are that soft.
def test_the_originals_hourglass_ends_with_all_grains_inside(shared):
    sim = td.Simulation.from_params(mesh=shared / "meshes" / "tinydem_hourglass.off")
    sim.run(100 * 500)
    x, y, z = sim.particles.position.T
    assert len(z) == 1000 and ((z > 0) & (z < 0.3)).all()
    assert (np.maximum(abs(x), abs(y)) < np.interp(z, (0, 0.15, 0.3), (0.12, 0.05, 0.12))).all()
