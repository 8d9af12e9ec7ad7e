"""Faceted walls act as the smooth surfaces that they stand for, and turning walls carry grains."""

import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, G

SAND = td.Material(2500, 1e7, restitution=0.5)
R = 0.004


def rebound(mesh, target, precision="double"):
    n = target / np.linalg.norm(target)
    sim = td.Simulation(SAND, gravity=0, model="corrected", precision=precision)
    sim.add_wall(mesh)
    sim.add_particles(target - 1.06 * R * n, R, velocity=0.5 * n)
    sim.dt /= 50
    sim.run(time=0.003)
    return -sim.particles.velocity[0] @ n / 0.5


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("segments", [18, 48, 360])
def test_a_rebound_in_a_drum_or_a_bowl(segments, precision):
    drum = td.Mesh.cylinder((0, -0.1, 0), (0, 0.1, 0), radius=0.06, segments=segments)
    seam, facet = (drum.vertices[drum.faces[0]] * (1, 0, 1))[[0, 1]]
    for part in 0, 0.01, 0.5:
        assert rebound(drum, seam + part * (facet - seam), precision) == approx(0.5, abs=0.02)
    bowl = td.Mesh.ellipsoid(0, 0.06, segments=max(segments, 36))
    for vertex in bowl.vertices[[0, len(bowl.vertices) // 3]]:
        assert rebound(bowl, vertex, precision) == approx(0.5, abs=0.02)


def kink(degrees):
    """Return a valley along y, whose sides' normals differ by this angle."""
    rise = math.tan(math.radians(degrees / 2))
    left, right = (td.Mesh.rectangle((0, -1, 0), (side, 0, rise), (0, 2, 0)) for side in (-1, 1))
    return left + right


def push(degrees, x, depth=2e-5, **wall):
    half = math.radians(degrees / 2)
    sim = td.Simulation(SAND, gravity=0, model="corrected")
    sim.add_wall(kink(degrees), **wall)
    sim.add_particles((x, 0, (R - depth) / math.cos(half) + abs(x) * math.tan(half)), R)
    return -sim.walls[0].force


@pytest.mark.parametrize("degrees", [2, 10, 20])
def test_a_shallow_kink_is_one_contact_whose_force_does_not_jump(degrees):
    one = np.linalg.norm(push(degrees, 0.1))
    width = 1.5 * min(2e-5 / math.radians(degrees), R * math.radians(degrees) / 2)
    forces = np.array([push(degrees, x) for x in np.linspace(-width, width, 101)])
    assert np.linalg.norm(forces, axis=1) == approx(one, rel=0.01)
    assert abs(np.diff(forces, axis=0)).max() < 0.1 * math.radians(degrees) * one


def test_a_groove_and_an_unmerged_kink_keep_two_contacts():
    one = np.linalg.norm(push(0.1, 0.1))
    contacts = [push(a, 0)[2] / one / math.cos(math.radians(a / 2)) for a in range(20, 61, 2)]
    assert (
        contacts[10:] == approx([2] * 11)
        and 0 < np.diff(contacts[:11]).min() < np.diff(contacts).max() < 0.3
    )
    assert push(10, 0, merge_seams=False)[2] == approx(2 * one, rel=0.01)


@pytest.mark.parametrize("degrees", [4, 20, 30])
def test_a_grain_comes_to_rest_in_a_kink(degrees):
    sim = td.Simulation(td.Material(2500, 1e7, rolling=0.005), model="corrected", viscosity=0.1)
    sim.add_wall(kink(degrees))
    sim.add_particles((1e-4, 0, 1.05 * R), R)
    sim.run(time=2)
    assert abs(sim.particles.velocity).max() < 1e-7 and abs(sim.particles.position[0, 0]) < 1e-4


@pytest.mark.parametrize("precision", ["double", "mixed"])
@pytest.mark.parametrize("axis", [(0, 0, 1), (1, 0, 0), (0.6, 0.48, 0.64)])
@pytest.mark.parametrize("table", [False, True], ids=["steady", "trajectory"])
def test_a_grain_rides_a_turning_table_without_creep(axis, table, precision):
    axis = np.array(axis, float)
    u = np.cross(axis, (0, 1, 0.1))
    u /= np.linalg.norm(u)
    v = np.cross(axis, u)
    material = td.Material(2500, 1e6, sliding=0.6, rolling=0.6)
    sim = td.Simulation(material, gravity=-G * axis, model="corrected", precision=precision)
    motion = (
        td.Trajectory([100], rotation=[400 * axis])
        if table
        else td.Motion(angular_velocity=4 * axis)
    )
    sim.add_wall(td.Mesh.rectangle(-u - v, 2 * u, 2 * v), motion=motion)
    sim.add_particles(0.1 * u + 0.00496 * axis, 0.005, velocity=0.4 * v, angular_velocity=4 * axis)
    places = []
    for _ in sim.frames(5, time=5 * math.pi / 2):
        x = sim.particles.position[0]
        places.append(complex(x @ u, x @ v) * np.exp(-4j * sim.time))
    assert abs(places[-1] - places[1]) / 4 < 0.005 * 0.005


def test_a_motion_without_its_center_warns_of_the_new_axis():
    sim = td.Simulation()
    wall = sim.add_wall(FLOOR, motion=td.Motion(angular_velocity=(0, 0, 1), center=(0.5, 0, 2)))
    with pytest.warns(
        RuntimeWarning, match=r"no longer about \(0.5, 0, 2\); give center=wall.center"
    ):
        wall.motion = None
        wall.motion = td.Motion(angular_velocity=(0, 0, 2))
    assert wall.center.tolist() == [0, 0, 0]


@pytest.mark.filterwarnings("error")
def test_the_same_axis_or_a_stated_origin_does_not_warn():
    sim = td.Simulation()
    wall = sim.add_wall(FLOOR, motion=td.Motion(angular_velocity=(0, 0, 1), center=(0, 0, 2)))
    wall.motion = td.Motion(angular_velocity=(0, 0, 2))
    wall.motion = td.Motion(angular_velocity=(0, 0, 2), center=(1, 0, 0))
    wall.motion = td.Motion(angular_velocity=(0, 0, 2), center=(0, 0, 0))
    assert wall.center.tolist() == [0, 0, 0]
