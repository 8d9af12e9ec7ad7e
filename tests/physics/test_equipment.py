"""Loads on the faces of walls, motion from a table, and local damping."""

import copy
import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, MODELS, G, R, fingerprint, lattice, pour, sphere_on, tiles

pytestmark = pytest.mark.filterwarnings("ignore:dt=")
both = pytest.mark.parametrize("precision", ["double", "mixed"])


@both
@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("kinetic", [None, 0.2])
def test_a_sphere_that_slides_until_it_rolls_wears_the_floor(model, kinetic, precision):
    material = td.Material(young=1e8, sliding=0.3, kinetic=kinetic, rolling=0)
    sim = sphere_on(
        tiles(40, 0.4),
        material=material,
        wall={"track": True},
        model=model,
        precision=precision,
        dt=5e-6,
    )
    sim.particles.velocity[0] = 0.6, 0.8, 0
    sim.run(time=0.3)
    loads, mass, mu = sim.walls[0].loads, sim.particles.mass[0], kinetic or 0.3
    assert loads.wear @ loads.area == approx(mass / (7 * mu), rel=0.005)
    assert loads.pressure @ loads.area == approx(mass * G, rel=1e-3)
    assert loads.shear @ loads.area * sim.time == approx(2 / 7 * mass, rel=0.005)
    assert 3 < np.count_nonzero(loads.wear) < np.count_nonzero(loads.pressure)


@both
def test_the_faces_loads_sum_to_the_mean_force(precision):
    sim = pour(precision=precision)
    sim.remove_source(sim.sources[0])
    cone = td.Mesh.cone((0.04, 0.04, 0), (0.04, 0.04, 0.002), 0.002, 0.05, segments=12)
    wall = sim.add_wall(
        cone + td.Mesh([(0, 0.06, 0), (0.08, 0.06, 0)], [[0, 0, 0], [0, 1]], 0.002), track=True
    )
    assert not wall.loads.force.any()
    sim.run(300)
    wall.reset_loads()
    forces = [wall.force for _ in sim.frames(200, steps=1)][:-1]
    loads = wall.loads
    assert loads["force"].sum(axis=0) == approx(np.mean(forces, axis=0), rel=1e-5)
    assert (
        len(loads.area) == len(wall.mesh.faces) and loads.pressure.max() > loads.pressure[-2] == 0
    )


def test_loads_have_the_same_bits_on_any_threads_and_change_no_other():
    def scene(**options):
        sim = pour((16, 16, 5), **options)
        return sim, sim.add_wall(tiles(20, 0.4).translated((0, 0, 2e-4)), track=bool(options))

    (plain, wall), (whole, _), (split, _) = scene(), scene(threads=1), scene(threads=2)
    for sim, steps in (plain, 400), (whole, 400), (split, 150):
        sim.run(steps)
    split = copy.deepcopy(split)
    split.run(250)
    assert fingerprint(whole) == fingerprint(split) and whole.walls[2].loads.wear.any()
    assert np.array_equal(plain.particles.position, whole.particles.position)
    with pytest.raises(ValueError, match="track=True"):
        wall.reset_loads()


def test_a_trajectory_starts_from_the_present_pose_and_holds_its_last_row():
    sim = td.Simulation(dt=0.01)
    wall = sim.add_wall(td.Mesh([(1, 0, 0)], [[0]], 0.1), motion=td.Motion(velocity=(0, 0, 1)))
    sim.run(time=1)
    shifts, turns = [(0, 0, 2), (0, 0, 1)], [(0, 0, 5 * math.pi), (0, 0, 5.5 * math.pi)]
    wall.motion = motion = td.Trajectory([1, 3], shifts, turns, center=(0.5, 0, 0))
    for time, angle, z in (0.5, 2.5, 2), (1.5, 5.25, 2.5), (5, 5.5, 2):
        sim.run(time=time)
        sim = copy.deepcopy(sim)
        x, y = 0.5 + 0.5 * math.cos(angle * math.pi), 0.5 * math.sin(angle * math.pi)
        assert sim.walls[0].mesh.vertices[0] == approx([x, y, z])
    assert sim.walls[0].motion == motion and isinstance(motion, td.Motion)


def test_a_trajectory_carries_a_grain_like_the_steady_motion_and_then_stops():
    steady = td.Motion(velocity=(0.1, 0, 0.02), angular_velocity=(0, 0.1, 1))
    table = td.Trajectory([0, 0.2], [(0, 0, 0), (0.02, 0, 0.004)], [(0, 0, 0), (0, 0.02, 0.2)])
    sims = [sphere_on(at=(0.01, 0.02), wall={"motion": motion}) for motion in (steady, table)]
    for sim in sims:
        sim.run(time=0.19)
    assert sims[1].particles.position == approx(sims[0].particles.position, abs=1e-5)
    sims[1].run(time=0.5)
    assert abs(sims[1].particles.velocity).max() < 1e-6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 2, 1], np.zeros((3, 3))), r"times\[2\] is 1 and times\[1\] is 2"),
        (([-1, 1], np.zeros((2, 3))), "count from 0"),
        (([0, 1], np.ones((2, 3))), "would jump"),
        (([0, 1], [0, 1]), r"must be \(2, 3\)"),
        (([0, 1],), "needs one"),
    ],
)
def test_a_bad_table(arguments, message):
    with pytest.raises(ValueError, match=message):
        td.Trajectory(*arguments)


def test_local_damping_takes_its_share_of_any_force():
    sim = td.Simulation(dt=1e-3)
    sim.add_particles([(0, 0, 0), (1, 0, 0)], R, velocity=[(0, 0, 0), (0, 0, 9)])
    sim.damping = 0.25
    sim = copy.deepcopy(sim)
    sim.run(100)
    assert sim.particles.velocity[:, 2] == approx([-0.075 * G, 9 - 0.125 * G])
    for value in -0.1, 1:
        with pytest.raises(ValueError, match=f"damping is {value}"):
            sim.damping = value


def test_damping_brings_bouncy_grains_to_rest_on_their_weight():
    def unbalanced(damping):
        sim = td.Simulation(td.Material(young=1e7, restitution=0.99), model="corrected")
        sim.add_wall(FLOOR)
        sim.add_particles(lattice((3, 3, 1), 3 * R, (0, 0, 3 * R)), R)
        assert td.measure.unbalanced_force(sim) == math.inf
        sim.damping = damping
        sim.run(time=1)
        return td.measure.unbalanced_force(sim)

    assert unbalanced(0.4) < 1e-6 < 0.1 < unbalanced(0)
