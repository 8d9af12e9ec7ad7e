"""Coarse-grained fields, the stress of agitation, and Lacey's index."""

import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import G, lattice, pour

SIDE = 0.05


@pytest.fixture(scope="module")
def bed():
    sim = td.Simulation(
        td.Material(young=1e7), model="corrected", periodic=dict.fromkeys("xy", (0, SIDE))
    )
    sim.add_wall(td.Mesh.rectangle((-1, -1, 0), (2, 0, 0), (0, 2, 0)))
    sim.add_particles(
        **td.pack(0, (SIDE, SIDE, 0.1), radius=(0.002, 0.003), fraction=0.55, periodic="xy")
    )
    sim.damping = 0.2
    sim.run(time=0.5)
    assert td.measure.unbalanced_force(sim) < 1e-2
    return sim


@pytest.mark.parametrize("shape", [(1, 1, 1), (3, 7, 5), (40, 1, 40)])
@pytest.mark.parametrize("width", [None, 1e-4, 1])
def test_sums_are_the_grains(shape, width):
    sim = pour()
    sim.run(400)
    lo, hi = np.array([0, -0.01, -0.01]), np.array([0.08, 0.09, 0.2])
    f, p = td.measure.fields(sim, lo, hi, shape, width), sim.particles
    mass = f.density * np.prod((hi - lo) / shape)
    assert f.stress.shape == (*shape, 3, 3) and [len(f[axis]) for axis in "xyz"] == list(shape)
    assert mass.sum() == approx(p.mass.sum(), rel=1e-12)
    assert np.tensordot(mass, f.velocity, 3) == approx(p.mass @ p.velocity, rel=1e-10)
    if shape == (1, 1, 1):
        assert f.stress[0, 0, 0] == approx(td.measure.stress(sim, lo, hi, kinetic=True), rel=1e-9)


def test_a_resting_bed_carries_its_weight(bed):
    f = td.measure.fields(bed, 0, (SIDE, SIDE, 0.15), (1, 1, 60))
    density, stress = f.density[0, 0], f.stress[0, 0, :, 2, 2]
    above = G * 0.0025 * (density[::-1].cumsum()[::-1] - density / 2)
    assert stress[6:] == approx(above[6:], abs=0.005 * above[0])
    assert density[8:24] == approx(590, rel=0.04) and density[-1] == f.velocity[0, 0, -1, 2] == 0


def test_the_kernel_has_its_width_and_wraps():
    sim = td.Simulation(periodic={"x": (0, 1)})
    sim.add_particles((0.013, 0.437, 0.5), 0.01)
    f = td.measure.fields(sim, 0, (1, 1, 1), (200, 200, 1), width=0.04)
    share = f.density[..., 0] / f.density.sum()
    for along, offset in (
        (share.sum(axis=1), (f.x + 0.487) % 1 - 0.5),
        (share.sum(axis=0), f.y - 0.437),
    ):
        assert along @ offset == approx(0, abs=1e-9)
        assert math.sqrt(along @ offset**2) == approx(0.04, rel=0.005)


def test_a_gas_has_the_pressure_of_its_temperature():
    sim = td.Simulation()
    velocity = np.random.default_rng(1).normal((50, 0, 0), 2, (27_000, 3))
    sim.add_particles(lattice((30, 30, 30), 1 / 30, 1 / 60), 0.01, velocity=velocity)
    pressure = 4 * sim.particles.mass.sum() * np.eye(3)
    assert not td.measure.stress(sim).any()
    assert td.measure.stress(sim, 0, (1, 1, 1), kinetic=True) == approx(
        pressure, abs=0.03 * pressure.max()
    )
    stress = td.measure.fields(sim, 0, (1, 1, 1), (2, 2, 2)).stress
    assert abs(stress - pressure).max() < 0.08 * pressure.max()


def test_laceys_index(bed):
    p, random = bed.particles, np.random.default_rng(1)
    for share in 0.5, 0.1:
        assert td.measure.mixing_index(bed, random.random(len(p)) < share) == approx(1, abs=0.02)
    sim = td.Simulation()
    sim.add_particles(lattice((12, 12, 12), 1, 0.5), 0.5)
    x = sim.particles.position[:, 0]
    assert td.measure.mixing_index(sim, x < 6, cell=3) == approx(0, abs=1e-12)
    assert td.measure.mixing_index(sim, x % 3 < 1, cell=3) == approx(1 / (1 - 63 / 1727))
    assert td.measure.mixing_index(bed, p.position[:, 2] < 0.045) < 0.15


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sim: td.measure.fields(sim, 0, (1, 1, 0), (1, 1, 1)), "lo must be below hi"),
        (lambda sim: td.measure.fields(sim, 0, (1, 1, 1), (4, 4)), r"like \(10, 1, 20\)"),
        (lambda sim: td.measure.fields(sim, 0, (1, 1, 1), (999, 999, 999)), "number of cells"),
        (lambda sim: td.measure.fields(sim, 0, (1, 1, 1), (1, 1, 1), 0), "width is 0"),
        (lambda sim: td.measure.mixing_index(sim, sim.particles.id), "must be booleans"),
        (lambda sim: td.measure.mixing_index(sim, sim.particles.id < 0), "needs both"),
        (lambda sim: td.measure.mixing_index(sim, sim.particles.id < 9, 1e-4), "no two grains"),
    ],
)
def test_errors(bed, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(bed)
