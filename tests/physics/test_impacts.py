"""Single impacts against Chung and Ooi, Granular Matter 13, 643 (2011)."""

import numpy as np
import pytest

import tinydem as td
from scenes import FLOOR, MODELS


def solid(density, young, poisson, restitution=1, sliding=0):
    return td.Material(density, young, poisson, restitution, sliding, rolling=0, twisting=0)


def follow(sim):
    """Run through one impact, and return its largest overlap, its largest force and its length."""
    history = []
    for _ in range(2000):
        sim.run(1)
        if not len(contacts := sim.contacts()):
            return *np.max(history, axis=0), (len(history) + 0.5) * sim.dt
        history.append((contacts.overlap[0], np.linalg.norm(contacts.force[0])))
    raise AssertionError("the impact does not end")


@pytest.mark.parametrize(
    ("material", "expected"),
    [
        (solid(2800, 48e9, 0.2), (274.1e-6, 10697, 40.34e-6)),
        (solid(2500, 20e9, 0.25), (368.3e-6, 7108, 54.20e-6)),
    ],
    ids=["glass", "limestone"],
)
def test_two_elastic_spheres(material, expected):
    sim = td.Simulation(material, gravity=0, dt=expected[2] / 400)
    sim.add_particles([(-0.01, 0, 0), (0.01, 0, 0)], 0.01, velocity=[(10, 0, 0), (-10, 0, 0)])
    assert follow(sim) == pytest.approx(expected, rel=0.005)


def test_aluminium_on_a_plane():
    sim = td.Simulation(solid(2699, 70e9, 0.3), gravity=0, dt=1.8e-6)
    sim.add_wall(FLOOR)
    sim.add_particles((0, 0, 0.1), 0.1, velocity=(0, 0, -0.2))
    assert follow(sim) == pytest.approx((49.72e-6, 11370, 731.7e-6), rel=0.005)


@pytest.mark.parametrize("restitution", [0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1])
@pytest.mark.parametrize("partner", [0.01, 0.1, "wall"])
def test_rebound(restitution, partner):
    sim = td.Simulation(solid(2500, 1e9, 0.3, restitution), gravity=0, dt=1e-7)
    sim.add_particles((0, 0, 0.01), 0.01, velocity=(0, 0, -1))
    sim.add_wall(FLOOR) if partner == "wall" else sim.add_particles((0, 0, -partner), partner)
    sim.run(10_000)
    assert not len(sim.contacts())
    first, *other = sim.particles.velocity[:, 2]
    assert first - sum(other) == pytest.approx(restitution, abs=0.002)


def strike_floor(material, radius, velocity, steps, dt, model, spin=0):
    """Throw spheres at a floor, each at a place of its own. Return the energies before, too."""
    sim = td.Simulation(material, gravity=0, dt=dt, model=model)
    sim.add_wall(FLOOR.scaled(100))
    position = [(0, 5 * radius * k, radius) for k in range(len(velocity))]
    sim.add_particles(position, radius, velocity=velocity, angular_velocity=spin)
    before = energies(sim.particles)
    sim.run(steps)
    assert not len(sim.contacts())
    return sim.particles, before


def energies(p):
    return (p.velocity**2).sum(axis=1) + 0.4 * p.radius**2 * (p.angular_velocity**2).sum(axis=1)


def test_oblique_impacts_of_alumina():
    angle = np.radians([5, 10, 15, 20, 25, 30, 40, 60])
    velocity = 3.9 * np.column_stack([np.sin(angle), 0 * angle, -np.cos(angle)])
    alumina = solid(4000, 380e9, 0.23, restitution=0.98, sliding=0.092)
    particles, _ = strike_floor(alumina, 2.5e-3, velocity, 1500, 1e-8, "corrected")
    expected = [0.948, 0.687, 0.624, 0.616, 0.634, 0.684, 0.781, 0.893]
    assert particles.velocity[:, 0] / velocity[:, 0] == pytest.approx(expected, abs=0.015)


def largest_gain(model, restitution, dt):
    angle = np.radians(np.random.default_rng(0).uniform(0, 89, 200))
    velocity = np.column_stack([np.sin(angle), 0 * angle, -np.cos(angle)])
    material = solid(1000, 1e7, 0.3, restitution, sliding=0.5)
    particles, before = strike_floor(material, 0.01, velocity, round(6e-3 / dt), dt, model)
    return (energies(particles) / before).max() - 1


@pytest.mark.parametrize("restitution", [0.5, 1])
@pytest.mark.parametrize("dt", [4e-6, 1e-6])
def test_no_oblique_impact_gains_energy_in_the_corrected_model(restitution, dt):
    assert largest_gain("corrected", restitution, dt) <= 0.005


@pytest.mark.parametrize("model", MODELS[:2])
def test_some_do_in_the_published_models(model):
    assert largest_gain(model, 0.5, 1e-6) > 0.05
