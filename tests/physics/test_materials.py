"""Materials and the table of their pairs, seen through forces."""

import dataclasses
import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, MODELS, R

A = td.Material(2000, 1e7, 0.2, restitution=0.9, sliding=0.1, rolling=0.2)
B = td.Material(7000, 5e7, 0.4, restitution=0.4, sliding=0.9, rolling=0.05)
DEPTH = 1e-5


def pressed(partner, a=A, b=B, **options):
    """Return a sphere of `a` that is pressed onto a sphere or a wall of `b`, or a rigid wall."""
    sim = td.Simulation(a, **{"gravity": 0, "dt": 1e-6, "model": "corrected", **options})
    sim.add_particles((0, 0, R - DEPTH), R)
    if partner == "sphere":
        sim.add_particles((0, 0, -2 * R), 2 * R, material=b)
    else:
        sim.add_wall(FLOOR, material=b if partner == "wall" else None)
    return sim


def series(partner, compliance):
    return 1 / (compliance(A) + (0 if partner == "rigid" else compliance(B)))


def shear(m):
    return m.young / (2 * (1 + m.poisson))


def contact_radius(partner):
    return math.sqrt((2 / 3 if partner == "sphere" else 1) * R * DEPTH)


@pytest.mark.parametrize("partner", ["sphere", "wall", "rigid"])
def test_normal_stiffness(partner):
    young = series(partner, lambda m: (1 - m.poisson**2) / m.young)
    force = 4 / 3 * young * contact_radius(partner) * DEPTH
    assert pressed(partner).contacts().force[0] == approx((0, 0, force))


@pytest.mark.parametrize("partner", ["sphere", "wall", "rigid"])
def test_sliding_stiffness(partner):
    sim = pressed(partner, *(dataclasses.replace(m, restitution=1) for m in (A, B)))
    sim.particles.velocity[0] = 1e-3, 0, 0
    ks = 8 * series(partner, lambda m: (2 - m.poisson) / shear(m)) * contact_radius(partner)
    assert sim.contacts().force[0, 0] == approx(-ks * 1e-3 * sim.dt)


def test_twisting_stiffness_and_damping_on_an_elastic_wall():
    sim = pressed("wall")
    sim.particles.angular_velocity = 0, 0, 1e-6
    a, inertia = contact_radius("wall"), 0.4 * sim.particles.mass[0] * R**2
    kt = 16 / 3 * series("wall", lambda m: 1 / shear(m)) * a
    ct = 2 * math.sqrt(kt * inertia) / a
    assert sim.walls[0].torque[2] == approx(a * (kt * sim.dt + ct) * a * 1e-6, rel=1e-6, abs=0)


def frictions(sim):
    """Return the sliding, rolling and twisting coefficients that a wall shows in fast motion."""
    wall, p = sim.walls[0], sim.particles
    p.velocity = 100, 0, 0
    normal = -wall.force[2]
    sliding = wall.force[0] / normal
    p.velocity, p.angular_velocity = (1e4 * (R - DEPTH / 2), 0, 0), (0, 1e4, 0)
    rolling = wall.torque[1] / normal / (R if sim.model == "paper" else R - DEPTH / 2)
    p.velocity, p.angular_velocity = 0, (0, 0, 1e6)
    twisting = wall.torque[2] / normal / (R if sim.model == "paper" else contact_radius("wall"))
    return sliding, rolling, twisting


@pytest.mark.parametrize("model", MODELS)
def test_friction_is_the_geometric_mean_and_against_a_rigid_wall_the_grains_own(model):
    share = 2 / 3 if model == "paper" else 3 * math.pi / 16
    assert frictions(pressed("wall", model=model)) == approx((0.3, 0.1, 0.3 * share))
    assert frictions(pressed("rigid", model=model)) == approx((0.1, 0.2, 0.1 * share))


def test_set_interaction_sets_only_what_it_names_in_either_order():
    sim = pressed("wall", model="paper")
    sim.set_interaction(B, A, sliding=0.6)
    assert frictions(sim) == approx((0.6, 0.1, 0.4))
    sim.particles.angular_velocity = 0
    sim.set_interaction(A, B, rolling=0.7, twisting=0.05)
    sim.add_particles((0, 0, 1), R, material=td.Material())  # makes the table grow
    assert frictions(sim) == approx((0.6, 0.7, 0.05))


@pytest.mark.parametrize("partner", ["sphere", "wall"])
@pytest.mark.parametrize(("given", "expected"), [(None, 0.6), (0.25, 0.25)])
def test_restitution_of_a_pair(partner, given, expected):
    sim = pressed(partner)
    sim.set_interaction(A, B, restitution=given)
    sim.particles.position[0, 2], sim.particles.velocity[0, 2] = R, -1
    sim.run(5000)
    first, *other = sim.particles.velocity[:, 2]
    assert first - sum(other) == approx(expected, abs=0.002)


def test_equal_materials_are_one_and_each_has_its_density():
    sim = td.Simulation(A)
    sim.add_particles(np.eye(3), R, material=[B, dataclasses.replace(A), B])
    assert sim.materials == (A, B)
    assert sim.particles.material_index.tolist() == [1, 0, 1]
    assert sim.particles.mass == approx(4 / 3 * math.pi * R**3 * np.array([7000, 2000, 7000]))
    with pytest.raises(dataclasses.FrozenInstanceError):
        A.density = 1


def test_the_automatic_dt_follows_the_smallest_stiffest_grain_present_or_spawnable():
    def step(radius, m):
        return approx(radius * math.sqrt(m.density * (1 - m.poisson**2) / m.young))

    sim = td.Simulation(A)
    sim.add_particles(0, R)
    assert sim.dt == step(R, A)
    sim.add_particles((1, 0, 0), R, material=B)
    assert sim.dt == step(R, B)
    sim.add_source((2, 2, 2), (3, 3, 3), radius=(R / 2, R), count=1)
    assert sim.dt == step(R / 2, A)
    sim.particles.radius[0] = R / 4
    assert sim.dt == step(R / 4, A)
    sim.dt = 1e-6
    sim.run(10)
    assert sim.time == approx(1e-5)
