"""Motions and forces that are known in closed form."""

import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, MODELS, G, R, lattice, sphere_on

ROLLS_FREELY = td.Material(young=1e8, rolling=0)


@pytest.mark.parametrize("model", MODELS)
def test_a_sliding_sphere_ends_up_rolling_at_five_sevenths(model):
    sim = sphere_on(material=ROLLS_FREELY, model=model)
    sim.particles.velocity = 0.7, 0, 0
    sim.run(time=0.3)
    assert sim.particles.velocity[0] == approx((0.5, 0, 0), abs=5e-4)
    assert sim.particles.angular_velocity[0] * R == approx((0, 0.5, 0), abs=5e-4)


@pytest.mark.parametrize("kind", ["surface_velocity", "velocity"])
def test_a_sphere_on_a_belt_ends_at_two_sevenths(kind):
    sim = sphere_on(material=ROLLS_FREELY, wall={"motion": td.Motion(**{kind: (0.7, 0, 0)})})
    sim.run(time=0.3)
    assert sim.particles.velocity[0] == approx((0.2, 0, 0), abs=2e-4)
    moved = sim.walls[0].mesh.vertices - FLOOR.vertices
    assert moved[0] == approx((0.21 if kind == "velocity" else 0, 0, 0))


@pytest.mark.parametrize("restitution", [0.3, 1])
def test_a_moving_wall_sends_a_sphere_off(restitution):
    sim = td.Simulation(td.Material(young=1e8, restitution=restitution), gravity=0, dt=5e-7)
    sim.add_wall(FLOOR, motion=td.Motion(velocity=(0, 0, 2)))
    sim.add_particles((0, 0, 3 * R), R)
    sim.run(time=0.015)
    assert sim.particles.velocity[0] / 2 == approx((0, 0, 1 + restitution), abs=0.002)


def test_drag():
    sim = td.Simulation(viscosity=0.5, dt=1e-5)
    sim.add_particles((0, 0, 0), R, angular_velocity=(3, 0, 0))
    c = 9 * 0.5 / (2 * 1000 * R**2)
    sim.run(time=0.02)
    spin = 3 * math.exp(-10 * c * 0.02 / 3)
    assert sim.particles.angular_velocity[0, 0] == approx(spin, rel=1e-3)
    sim.dt = 1e-4
    sim.run(time=1)
    assert sim.particles.velocity[0] == approx((0, 0, -G / c))


def imploding_cloud(material, **options):
    rng = np.random.default_rng(2)
    position = lattice((4, 4, 4), 2.4 * R, -3.6 * R)
    sim = td.Simulation(material, gravity=0, **options)
    sim.add_particles(
        position,
        rng.uniform(0.6 * R, 1.1 * R, 64),
        velocity=rng.normal(0, 0.1, (64, 3)) - 10 * position,
        angular_velocity=rng.normal(0, 20, (64, 3)),
    )
    return sim


@pytest.mark.parametrize("model", MODELS)
def test_momenta_are_conserved(model):
    def momenta(p):
        spin = 0.4 * p.radius[:, None] ** 2 * p.angular_velocity
        return p.mass @ p.velocity, p.mass @ (np.cross(p.position, p.velocity) + spin)

    sim = imploding_cloud(td.Material(), model=model)
    before, energy = momenta(sim.particles), td.measure.kinetic_energy(sim)
    sim.run(time=0.3)
    assert td.measure.kinetic_energy(sim) < energy / 2
    for now, then in zip(momenta(sim.particles), before, strict=True):
        assert now == approx(then, rel=1e-10)


def test_energy_does_not_drift_without_damping_and_friction():
    sim = imploding_cloud(td.Material(restitution=1, sliding=0, rolling=0), dt=1e-5)
    sim.add_wall(td.Mesh.box([-5 * R] * 3, [5 * R] * 3))
    energies, touching = [], 0
    for _ in sim.frames(20, time=0.5):
        c = sim.contacts()
        elastic = 0.4 * np.linalg.norm(c.force, axis=1) @ c.overlap
        energies.append(td.measure.kinetic_energy(sim) + elastic)
        touching += len(c)
    assert touching > 100
    assert energies == approx([energies[0]] * 21, rel=1e-3)


def test_the_walls_of_a_settled_box_carry_the_weight_and_its_moment():
    sim = td.Simulation(model="corrected", viscosity=0.1)
    floor = sim.add_wall(FLOOR)
    sides = sim.add_wall(td.Mesh.box((0, 0, -1), (0.06, 0.06, 1), open=("-z", "+z")))
    sim.add_source((0, 0, 0), (0.06, 0.06, 0.12), radius=(0.005, 0.008), count=80)
    sim.run(time=2)
    p = sim.particles
    weights = np.outer(p.mass, sim.gravity)
    weight = G * p.mass.sum()
    assert len(p) == 80 and abs(sides.force[2]) > 0.01 * weight
    assert floor.force + sides.force == approx((0, 0, -weight), abs=1e-4 * weight)
    moment = np.cross(p.position, weights).sum(axis=0)
    assert floor.torque + sides.torque == approx(moment, abs=1e-4 * weight * 0.06)


def test_a_column_of_five_puts_five_weights_on_the_floor():
    sim = td.Simulation()
    sim.add_wall(FLOOR)
    sim.add_particles(lattice((1, 1, 5), 2 * R, (0, 0, R)), R)
    sim.run(time=3)
    c = sim.contacts()
    assert (c.i.tolist(), c.j.tolist()) == ([0, 0, 1, 2, 3], [-1, 1, 2, 3, 4])
    assert c.wall.tolist() == [0, -1, -1, -1, -1]
    assert c.force[:, 2] / (G * sim.particles.mass[0]) == approx([5, -4, -3, -2, -1])
    assert c.normal[:, 2] == approx([1, -1, -1, -1, -1])


def test_applied_loads_persist_and_follow_their_particles():
    sim = td.Simulation(gravity=0, dt=1e-4)
    sim.add_particles(lattice((3, 1, 1), 1), R)
    sim.particles.applied_force[1] = 0, 0.02, 0
    sim.particles.applied_torque[2] = 0, 0, 1e-6
    sim.run(time=0.1)
    sim.remove_particles(sim.particles.id == 0)
    sim.add_particles(lattice((20, 1, 1), 1, 5), R)
    sim.run(time=0.1)
    p = sim.particles
    assert p.velocity[0] == approx((0, 0.02 * 0.2 / p.mass[0], 0))
    assert p.angular_velocity[1] == approx((0, 0, 1e-6 * 0.2 / (0.4 * p.mass[1] * R**2)))
    assert not p.velocity[1:].any() and not p.applied_force[1:].any()


@pytest.mark.parametrize("first", ["speck", "grain"])
def test_damping_against_a_fixed_speck_takes_the_grains_own_mass(first):
    speck, overlap = 2.0**-30, 2.0**-33  # exact in binary, as is the distance
    bodies = {
        "speck": {"position": (0, 0, 0), "radius": speck, "fixed": True},
        "grain": {
            "position": (0.75 + speck - overlap, 0, 0),
            "radius": 0.75,
            "velocity": (-1, 0, 0),
        },
    }
    sim = td.Simulation(gravity=0)
    sim.add_particles(**bodies.pop(first))
    sim.add_particles(**bodies.popitem()[1])
    kn = 4 / 3 * 1e6 / (2 * 0.91) * math.sqrt(overlap / (1 / speck + 1 / 0.75))
    cn = math.sqrt(5 * sim.particles.mass.max() * kn / (1 + (math.pi / math.log(0.5)) ** 2))
    assert abs(sim.contacts().force[0, 0]) == approx(kn * overlap + cn, rel=1e-12)
