"""Static and kinetic friction, and the linear spring and dashpot."""

import copy
import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, MODELS, G, R, sphere_on

pytestmark = pytest.mark.filterwarnings("ignore:dt=")
both = pytest.mark.parametrize("precision", ["double", "mixed"])
BLOCK = td.Material(young=1e7, sliding=0.6, kinetic=0.3, rolling=10)  # It cannot roll.


def acceleration(sim, time):
    before = sim.particles.velocity[0, 0], sim.time
    sim.run(time=time)
    return (sim.particles.velocity[0, 0] - before[0]) / (sim.time - before[1])


@both
@pytest.mark.parametrize("model", MODELS)
def test_it_stays_on_a_slope_until_it_is_pushed(model, precision):
    sim, slope = sphere_on(material=BLOCK, model=model, precision=precision), math.atan(0.5)
    for k in sim.frames(100, time=0.2):
        angle = slope * min(k / 50, 1)
        sim.gravity = G * math.sin(angle), 0, -G * math.cos(angle)
    assert abs(sim.particles.velocity[0, 0]) < 1e-6
    sim.particles.velocity[0, 0] = 0.05
    sim.run(time=0.05)
    expected = G * (math.sin(slope) - 0.3 * math.cos(slope))
    assert (
        acceleration(copy.deepcopy(sim), 0.1)
        == acceleration(sim, 0.1)
        == approx(expected, rel=1e-3)
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("dt", [2e-6, 2e-5, 9e-5])
def test_it_slows_at_the_kinetic_friction_at_any_step(model, dt):
    sim = sphere_on(material=BLOCK, model=model, dt=dt)
    sim.particles.velocity[0, 0] = 1
    sim.run(time=0.05)
    assert acceleration(sim, 0.15) == approx(-0.3 * G, rel=1e-3)
    sim.run(time=0.3)
    assert abs(sim.particles.velocity[0, 0]) < 1e-3


def test_a_slipping_force_turns_with_the_motion():
    sim = sphere_on(material=BLOCK, model="paper")
    sim.particles.velocity[0] = 1, 0, 0
    sim.run(time=0.02)
    sim.particles.velocity[0] = 0, 1, 0
    sim.run(time=0.02)
    assert sim.contacts().force[0] / sim.particles.mass[0] / G == approx([0, -0.3, 1], abs=0.01)


def test_kinetic_follows_sliding_or_must_stay_below_it():
    sim = sphere_on(material=BLOCK)
    with pytest.raises(ValueError, match=r"kinetic is 0.3 and sliding is 0.2 between .* rigid"):
        sim.set_interaction(BLOCK, None, sliding=0.2)
    with pytest.raises(ValueError, match=r"kinetic is 0.4, but it must be at most .*sliding=0.3"):
        td.Material(kinetic=0.4)
    plain = td.Material(young=1e7, sliding=0, rolling=10)
    sim = sphere_on(material=plain)
    sim.set_interaction(plain, plain, sliding=0.6)
    sim.particles.velocity[0, 0] = 1
    assert acceleration(sim, 0.02) == 0  # Rigid walls take the grain's own.
    sim.set_interaction(None, plain, sliding=0.2)
    sim.run(time=0.02)
    assert acceleration(sim, 0.1) == approx(-0.2 * G, rel=1e-3)


@both
@pytest.mark.parametrize("restitution", [0.2, 0.7, 1])
@pytest.mark.parametrize("speed", [0.01, 1])
@pytest.mark.parametrize("wall", [False, True])
def test_a_linear_impact(precision, restitution, speed, wall):
    soft, hard = (td.Material(restitution=restitution, stiffness=k) for k in (1e4, 3e4))
    sim = td.Simulation(soft, law="linear", gravity=0, model="corrected", precision=precision)
    sim.add_particles((0, 0, R), R, velocity=(0, 0, -speed))
    mass = sim.particles.mass[0]
    assert sim.dt == approx(math.pi * math.sqrt(mass / 2 / 1e4) / 30)
    if wall:
        sim.add_wall(FLOOR)
    else:
        sim.add_particles((0, 0, -R), R, material=hard)
    mass, stiffness = (mass, 1e4) if wall else (mass / 2, 1.5e4)
    duration = math.sqrt(mass * (math.pi**2 + math.log(restitution) ** 2) / stiffness)
    sim.dt = duration / 5000
    sim.run(4990)
    assert len(sim.contacts()) == 1
    sim.run(20)
    assert len(sim.contacts()) == 0
    parting = sim.particles.velocity[0, 2] - (0 if wall else sim.particles.velocity[1, 2])
    assert parting / speed == approx(restitution, abs=1e-3)


@pytest.mark.parametrize("model", MODELS)
def test_the_linear_coefficients(model):
    material = td.Material(restitution=0, sliding=9, rolling=0, stiffness=700)
    sim = td.Simulation(material, law="linear", model=model, gravity=0, dt=1e-12)
    sim.add_wall(FLOOR)
    sim.add_particles((0, 0, R - 1e-4), R, velocity=(0.01, 0, -0.02))
    cn = 2 * math.sqrt(sim.particles.mass[0] * 700)
    assert sim.contacts().force[0] == approx([-0.01 * cn / 2, 0, 700e-4 + 0.02 * cn])
    sim.run(1)
    sim.particles.velocity = sim.particles.angular_velocity = 0
    assert sim.contacts().force[0, 0] == approx(-200 * 1e-14, abs=0)


def test_the_linear_law_needs_a_stiffness_and_takes_a_liquid():
    with pytest.raises(ValueError, match="material 0 has no stiffness"):
        td.Simulation(law="linear")
    sim = td.Simulation(td.Material(stiffness=1e3), law="linear", liquid=td.Liquid(0.07, 1e-9))
    with pytest.raises(ValueError, match="material 'steel' has no stiffness"):
        sim.add_wall(FLOOR, material=td.Material(name="steel"))
    assert not sim.walls and len(sim.materials) == 1
    sim.add_wall(FLOOR)
    sim.add_particles((0, 0, R - 1e-7), R)
    sim.run(time=0.3)
    load = sim.particles.mass[0] * G + 4 * math.pi * R * 0.07
    assert sim.contacts().overlap == approx([load / 1e3])
    assert np.isclose(
        td.Simulation.from_params({"law": "linear", "stiffness": 1e3}).dt, sim.dt / 5**1.5
    )
