"""Bulk quantities against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import G, R, lattice, sphere_on
from tinydem import measure


def crystal(spacing):
    """Return a simple cubic crystal that is periodic on all axes."""
    sim = td.Simulation(periodic=dict.fromkeys("xyz", (0, 4 * spacing)))
    sim.add_particles(lattice((4, 4, 4), spacing, 0.1 * spacing), R)
    return sim


def test_kinetic_energy():
    sim = td.Simulation()
    sim.add_particles(np.eye(3), R, velocity=(3, 0, 4), angular_velocity=(0, 5 / R, 0))
    assert measure.kinetic_energy(sim) == approx(3 * 0.7 * sim.particles.mass[0] * 25)


def test_coordination_number():
    assert measure.coordination_number(crystal(1.99 * R)) == 6
    assert measure.coordination_number(crystal(2.01 * R)) == 0
    assert measure.coordination_number(sphere_on()) == 0


def test_packing_fraction():
    sim = crystal(2 * R)
    assert measure.packing_fraction(sim) == approx(math.pi / 6)
    assert measure.packing_fraction(sim, [-0.7 * R] * 3, [3.3 * R] * 3) == approx(math.pi / 6)


def test_packing_fraction_counts_the_cap_of_a_cut_sphere():
    sim = td.Simulation()
    sim.add_particles(0, 1)
    assert measure.packing_fraction(sim) == approx(math.pi / 6)
    cap = math.pi * 0.5**2 * (3 - 0.5) / 3
    assert measure.packing_fraction(sim, (-1, -1, 0.5), (1, 1, 1.5)) == approx(cap / 4)


def test_stress_of_a_compressed_crystal():
    spacing = 1.98 * R
    force = 4 / 3 * 1e6 / (2 * (1 - 0.3**2)) * (R / 2) ** 0.5 * (0.02 * R) ** 1.5
    expected = approx(force / spacing**2 * np.eye(3), abs=1e-6)
    assert measure.stress(crystal(spacing)) == expected
    assert measure.stress(crystal(spacing), 0, [2 * spacing] * 3) == expected


def test_stress_includes_walls():
    sim = sphere_on()
    moment = G * sim.particles.mass[0] * (R - sim.contacts().overlap[0] / 2)
    assert measure.stress(sim) == approx(np.diag([0, 0, moment / (2 * R) ** 3]))


def test_an_empty_simulation_measures_zero():
    for name in "kinetic_energy", "coordination_number", "packing_fraction", "stress":
        assert not np.any(getattr(measure, name)(td.Simulation()))


@pytest.mark.parametrize("degrees", [20, 35, 50])
@pytest.mark.parametrize("shape", ["cone", "ridge", "wedge"])
def test_angle_of_repose(shape, degrees):
    counts = (51, 51, 31) if shape == "cone" else (101, 5, 61)
    points = lattice(counts, 1, (-(counts[0] // 2), -(counts[1] // 2), 0.5), jitter=0.2)
    reach = np.hypot(points[:, 0], points[:, 1]) if shape == "cone" else abs(points[:, 0])
    inside = points[:, 2] < (counts[0] // 2 - reach) * math.tan(math.radians(degrees))
    inside &= (points[:, 0] > 0) | (shape != "wedge")
    sim = td.Simulation()
    sim.add_particles(points[inside] + (100, -30, 7), 0.5)
    sim.add_particles((180, -30, 7.5), 0.5)  # one that has rolled away
    axis = "x" if shape == "wedge" else None
    assert measure.angle_of_repose(sim, axis=axis) == approx(degrees, abs=1.5)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sim: measure.stress(sim, lo=(0, 0, 0)), "both or neither"),
        (lambda sim: measure.packing_fraction(sim, (0, 0, 0), (1, 0, 1)), "below hi"),
        (lambda sim: measure.angle_of_repose(sim, axis="w"), "axis is 'w'"),
        (measure.angle_of_repose, "no heap"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(sphere_on())
