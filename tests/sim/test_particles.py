"""Particles that come and go: by hand, from sources, into sinks and across periodic faces."""

import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, R, lattice, sphere_on


def overlapping_pairs(sim):
    return (sim.contacts().j >= 0).sum()


def test_rows_keep_their_order_and_ids_are_never_reused():
    sim = td.Simulation(gravity=0)
    x = np.random.default_rng(0).permutation(300)
    assert sim.add_particles(np.outer(x, (1, 0, 0)), R).tolist() == list(range(300))
    sim.run(1100)
    sim.remove_particles(sim.particles.id % 3 > 0)
    assert sim.add_particles((-1, 0, 0), R).tolist() == [300]
    sim.run(1100)
    assert sim.particles.id.tolist() == [*range(0, 300, 3), 300]
    assert sim.particles.position[:, 0].tolist() == [*x[::3], -1]


def test_arguments_broadcast():
    sim = td.Simulation()
    sim.add_particles(np.eye(3), [1e-3, 2e-3, 3e-3], velocity=(1, 2, 3), orientation=(0, 0, 0, 2))
    p = sim.particles
    assert p.radius.tolist() == [1e-3, 2e-3, 3e-3]
    assert p.velocity.tolist() == [[1, 2, 3]] * 3
    assert p.orientation.tolist() == [[0, 0, 0, 1]] * 3


def test_a_simulation_without_particles_does_everything(tmp_path):
    sim = td.Simulation()
    sim.add_wall(FLOOR)
    assert not len(sim.add_particles(np.empty((0, 3)), R))
    sim.remove_particles([])
    sim.run(5)
    assert not len(sim.contacts()) and sim.particles.applied_force.shape == (0, 3)
    td.Recorder(tmp_path, ["csv", "vtk"]).write(sim)
    assert td.read_particles(tmp_path / "particles000000.csv")["position"].shape == (0, 3)
    sim.save(tmp_path / "empty.npz")
    assert td.Simulation.load(tmp_path / "empty.npz").step_count == 5


@pytest.mark.filterwarnings("error")
def test_fixed_particles_may_overlap_and_make_a_rough_floor():
    sim = td.Simulation(model="corrected")
    floor = lattice((9, 9, 1), R, (-4 * R, -4 * R, 0))
    sim.add_particles(floor, R, fixed=True)
    sim.add_particles((R / 2, R / 2, 2.5 * R), R)
    sim.run(time=1)
    assert (sim.particles.position[:-1] == floor).all()
    assert sim.particles.position[-1, 2] == approx(math.sqrt(3.5) * R, rel=0.01)
    assert sim.contacts().j.tolist() == [81] * 4


def test_a_fixed_particle_keeps_its_velocity_and_is_infinitely_heavy():
    sim = td.Simulation(gravity=0, dt=2e-6)
    sim.add_particles([(0, 0, 0), (2 * R, 0, 0)], R, fixed=[True, False])
    sim.particles.velocity[0] = 0.1, 0, 0
    sim.run(time=0.02)
    assert sim.particles.velocity[0].tolist() == [0.1, 0, 0]
    assert sim.particles.velocity[1, 0] / 0.1 == approx(1.5, abs=0.002)


# ---- Sources and sinks ----


@pytest.mark.parametrize("metre", [1, 1000])
def test_700_a_second_for_one_second_gives_700(metre):
    sim = td.Simulation(td.Material(1e3 / metre**3, 1e6 / metre), gravity=(0, 0, -9.81 * metre))
    source = sim.add_source(0, [0.2 * metre] * 3, radius=R * metre, rate=700)
    counts = [source.spawned for _ in sim.frames(4, time=1)]
    assert counts == [0, 175, 350, 525, 700]


def test_a_rate_counts_from_when_the_source_is_added():
    sim = td.Simulation(dt=1e-4)
    sim.run(time=1)
    source = sim.add_source(0, (1, 1, 1), radius=R, rate=100)
    sim.run(time=0.1)
    assert source.spawned == 10


def test_a_full_inlet_neither_hangs_nor_overlaps_even_across_periodic_faces():
    sim = td.Simulation(gravity=0, periodic={"x": (0, 0.08), "y": (-0.04, 0.04)})
    sim.add_wall(FLOOR)
    source = sim.add_source((0, -0.04, 0), (0.08, 0.04, 0.05), radius=(R / 2, R), count=10**6)
    sim.run(300)
    p = sim.particles
    gap = p.position[:, None] - p.position
    gap[..., :2] -= 0.08 * np.round(gap[..., :2] / 0.08)
    clear = np.linalg.norm(gap, axis=2) >= p.radius[:, None] + p.radius
    assert source.spawned > 40 and (clear | np.eye(len(p), dtype=bool)).all()
    assert (p.position[:, 2] >= p.radius).all() and not p.velocity.any()


def test_several_sources_and_sinks_keep_their_own_books():
    heavy = td.Material(density=3000)
    sim = td.Simulation()
    first = sim.add_source(0, (0.5, 0.5, 0), radius=R, count=30, velocity=(0, 0, -1))
    second = sim.add_source((2, 0, 0), (2.5, 0.5, 0), radius=2 * R, count=12, material=heavy)
    left = sim.add_sink([-math.inf] * 3, (1, math.inf, -0.1))
    rest = sim.add_sink([-math.inf] * 3, (math.inf, math.inf, -0.1))
    sim.run(time=0.3)
    assert sim.sources == (first, second) and sim.sinks == (left, rest)
    assert (first.spawned, second.spawned, left.count, rest.count) == (30, 12, 30, 12)
    mass = 4 / 3 * math.pi * R**3 * 1000
    assert (left.mass, rest.mass) == approx((30 * mass, 12 * 24 * mass))
    assert not len(sim.particles)


def test_a_limit_pauses_a_source():
    sim = td.Simulation()
    source = sim.add_source(0, (1, 1, 1), radius=R, limit=20, angular_velocity=(0, 3, 0))
    sim.run(10)
    assert source.spawned == 20 and sim.particles.angular_velocity.tolist() == [[0, 3, 0]] * 20
    sim.remove_particles(sim.particles.id < 5)
    sim.run(10)
    assert (source.spawned, len(sim.particles)) == (25, 20)


def test_a_flat_source_gives_a_flat_run():
    sim = td.Simulation()
    sim.add_wall(td.Mesh.box((0, -1, 0), (0.1, 1, 1)))
    sim.add_source(0, (0.1, 0, 0.2), radius=(R / 2, R), count=40)
    sim.run(time=0.4)
    assert overlapping_pairs(sim) > 20 and not sim.particles.position[:, 1].any()


@pytest.mark.parametrize("seed", [0, 5489, 2**32 - 1])
def test_the_seed_is_that_of_the_mersenne_twister(seed):
    sim = td.Simulation(seed=seed, gravity=0)
    sim.add_source(0, (1, 1, 1), radius=(R, 2 * R), count=1)
    sim.run(1)
    low, high = np.frombuffer(np.random.RandomState(seed).bytes(32), "<u4").reshape(4, 2).T
    uniform = (low + 2.0**32 * high) / 2.0**64
    assert sim.particles.radius[0] == approx(R + R * uniform[0], rel=1e-15)
    assert sim.particles.position[0].tolist() == uniform[1:].tolist()


# ---- Periodic faces ----


@pytest.mark.parametrize("axes", ["x", "y", "z", "xyz"])
def test_a_sheared_pair_crosses_a_periodic_face_as_if_it_were_not_there(axes):
    ends = []
    for periodic in None, dict.fromkeys(axes, (0, 0.1)):
        sim = td.Simulation(gravity=0, periodic=periodic, dt=2e-5)
        position = np.array([(0.094, 0.0935, 0.093), (0.105, 0.105, 0.105)])
        velocity = np.array([(0.2, 0, 0.1), (-0.1, -0.1, 0)]) + 2
        sim.add_particles(position, R, velocity=velocity, angular_velocity=[(0, 9, 0), (5, 0, 0)])
        sim.run(time=0.003)
        force = sim.contacts().force
        sim.run(time=0.02)
        p = sim.particles
        ends.append(np.vstack([force, p.position % 0.1, p.velocity, p.angular_velocity]))
    assert ends[0].shape == (7, 3)
    assert ends[1] == approx(ends[0], abs=1e-9)


def test_a_rolling_sphere_crosses_a_periodic_face_as_if_it_were_not_there():
    ends = []
    for periodic in None, {"x": (-0.02, 0.03), "y": (-0.03, 0.02)}:
        sim = sphere_on(material=td.Material(young=1e7, rolling=0.02), periodic=periodic)
        sim.particles.velocity = 0.5, -0.3, 0
        sim.run(time=0.4)
        p = sim.particles
        ends.append(np.vstack([p.position % 0.05, p.velocity, p.angular_velocity]))
    assert abs(p.position).max() <= 0.03
    assert ends[1] == approx(ends[0], abs=1e-9)
