"""Walls: their motions, what the grains do to them, and their seams."""

import copy
import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, G, R, lattice, pour, sphere_on, tiles

# ---- Motion, force and torque ----


def test_the_parts_of_a_motion_add_up():
    sim = td.Simulation(dt=1e-3)
    sim.run(100)
    motion = td.Motion((1, 0, 0), (0, 0, 2), center=(0, 1, 0), amplitude=(0, 0, 0.1), frequency=3)
    wall = sim.add_wall(FLOOR, motion=motion)
    sim.run(400)
    shift = np.array([0.4, 0, 0.1 * math.sin(2 * math.pi * 3 * 0.4)])
    expected = FLOOR.rotated((0, 0, 1), 0.8, (0, 1, 0)).translated(shift)
    assert wall.mesh.vertices == approx(expected.vertices)
    assert wall.center == approx(np.add(shift, (0, 1, 0)))
    assert wall.motion == motion


def test_a_new_motion_starts_from_the_present_pose():
    sim = td.Simulation(dt=1e-3)
    wall = sim.add_wall(FLOOR, motion=td.Motion((0, 1, 0), (0, 0, 1), center=(1, 0, 0)))
    sim.run(500)
    placed = wall.mesh
    wall.motion = td.Motion(angular_velocity=(2, 0, 0), center=(0, 0, 3))
    assert wall.mesh.vertices == approx(placed.vertices)
    sim.run(500)
    wall.motion = None
    sim.run(500)
    assert wall.mesh.vertices == approx(placed.rotated((1, 0, 0), 1, (0, 0, 3)).vertices)


def test_a_vibrating_floor_feels_the_inertia_of_its_load():
    omega = 2 * math.pi * 5
    shake = td.Motion(amplitude=(0, 0, G / 2 / omega**2), frequency=5)
    sim = sphere_on(material=td.Material(young=1e8), wall={"motion": shake})
    sim.run(time=0.4)
    for _ in sim.frames(8, time=0.2):
        load = sim.particles.mass[0] * G * (1 - math.sin(omega * sim.time) / 2)
        assert sim.walls[0].force[2] == approx(-load, rel=0.005)


def test_torque_is_about_the_walls_center():
    sim = sphere_on(at=(0.3, 0.2), wall={"motion": td.Motion(center=(0.1, 0.1, 0))})
    weight = G * sim.particles.mass[0]
    assert sim.walls[0].force == approx((0, 0, -weight))
    assert sim.walls[0].torque == approx(np.cross((0.2, 0.1, 0), (0, 0, -weight)))
    idle = sim.add_wall(FLOOR.translated((0, 0, 1)))
    assert idle.force.tolist() == idle.torque.tolist() == [0, 0, 0]


def test_a_still_bin_a_belt_and_a_rotor_work_in_one_run():
    sim = td.Simulation(td.Material(young=1e7, sliding=0.8, rolling=0.5), model="corrected")
    plate = td.Mesh.rectangle((-0.2, -0.2, 0), (0.4, 0, 0), (0, 0.4, 0))
    motions = None, td.Motion(surface_velocity=(0.1, 0, 0))
    motions += (td.Motion(angular_velocity=(0, 0, 1), center=(0, 2, 0)),)
    for y, motion in enumerate(motions):
        sim.add_wall(plate.translated((0, y, 0)), motion=motion)
        sim.add_particles((0.1, y, R), R)
    sim.run(time=0.6)
    still, carried, turned = sim.particles.velocity
    assert still == approx(np.zeros(3), abs=1e-6)
    assert carried == approx((0.1, 0, 0), abs=1e-4)
    assert turned == approx(np.cross((0, 0, 1), sim.particles.position[2] - (0, 2, 0)), abs=1e-4)
    assert sim.contacts().wall.tolist() == [0, 1, 2]


def test_a_gate_can_be_added_and_opened_mid_run():
    sim = sphere_on()
    sim.run(100)
    lower = sim.add_wall(FLOOR.translated((0, 0, -0.02)))
    gate = sim.walls[0]
    sim.remove_wall(gate)
    sim.run(time=0.6)
    assert sim.walls == (lower,)
    assert lower.force[2] == approx(-G * sim.particles.mass[0])
    assert "removed" in repr(gate)
    for use in lambda: gate.force, lambda: gate.mesh, lambda: sim.remove_wall(gate):
        with pytest.raises(ValueError, match="has been removed"):
            use()


def test_removing_a_wall_or_unrelated_particles_keeps_all_other_springs():
    sim = td.Simulation(gravity=(2, 0, -G), dt=1e-4)
    gate = sim.add_wall(FLOOR.translated((0, 5, 0)))
    sim.add_particles(lattice((15, 15, 1), 2 * R, (0, 5, R)), R)
    sim.add_wall(td.Mesh.box((0, 0, 0), (0.06, 0.06, 1)))
    sim.add_particles(lattice((3, 3, 3), 0.02, 0.01, jitter=1e-3), 0.009)
    sim.run(3000)
    undisturbed = copy.deepcopy(sim)
    sim.remove_wall(gate)
    sim.remove_particles(sim.particles.position[:, 1] > 1)
    sim.run(20), undisturbed.run(20)
    for name in "velocity", "angular_velocity":
        expected = getattr(undisturbed.particles, name)[-27:]
        assert getattr(sim.particles, name) == approx(expected, rel=1e-9, abs=1e-12)


def test_a_sphere_that_clears_a_ledge_by_one_percent_falls_freely():
    def fall(walls):
        sim = td.Simulation()
        for mesh in walls:
            sim.add_wall(mesh)
        sim.add_particles([(0.1 + 1.01 * R, 0, 0.02), (0.1 + 0.7142 * R,) * 2 + (0.02,)], R)
        sim.run(time=0.15)
        return sim.particles.position.tolist()

    assert fall([tiles(3)]) == fall([]) != fall([tiles(3).scaled(1.002)])


# ---- Merged seams ----


@pytest.mark.parametrize(("at", "faces"), [((0.06, 0.02), 1), ((0.05, 0.05), 2), ((0, 0), 6)])
def test_a_sphere_rests_at_the_same_height_on_a_face_an_edge_and_a_vertex(at, faces):
    sim = sphere_on(tiles(2), at)
    start = sim.particles.position.copy()
    sim.run(2000)
    assert len(sim.contacts()) == 1
    assert sim.particles.position == approx(start, abs=1e-12)
    assert len(sphere_on(tiles(2), at, wall={"merge_seams": False}).contacts()) == faces


def test_a_doubled_surface_is_one_contact():
    assert len(sphere_on(tiles(2) + tiles(2) + tiles(3)).contacts()) == 1


def test_a_sphere_rolls_alike_over_2_and_2000_triangles():
    ends = []
    for n in 1, 32:
        sim = sphere_on(tiles(n), (-0.08, -0.03), material=td.Material(young=1e7, rolling=0.02))
        sim.particles.velocity = 0.5, 0.2, 0
        sim.run(time=0.4)
        p = sim.particles
        ends.append(np.hstack([p.position, p.velocity, R * p.angular_velocity]))
    assert ends[0][0, 0] > 0.04
    assert ends[1] == approx(ends[0], abs=1e-9)


def test_a_sphere_holds_on_a_finely_cut_slope():
    ends = []
    for mesh in FLOOR, tiles(40, half=0.01):
        rough = td.Material(sliding=0.8, rolling=0.8)
        sim = sphere_on(mesh, (-1e-6, 0), material=rough, gravity=(3, 1, -G), dt=2e-4)
        sim.run(time=0.5)
        assert sim.particles.velocity[0] == approx(np.zeros(3), abs=1e-6)
        ends.append(sim.particles.position[0])
    assert ends[0][0] > 0  # It has crossed a seam.
    assert ends[1] == approx(ends[0], abs=1e-9)


@pytest.mark.parametrize("degrees", [20, 45, 70])
def test_a_groove_keeps_two_contacts(degrees):
    side, angle = tiles(4).translated((0.1, 0, 0)), math.radians(degrees)
    sim = td.Simulation(td.Material(young=1e7, sliding=0, rolling=0))
    sim.add_wall(side.rotated((0, 1, 0), -angle) + side.rotated((0, 1, 0), angle - math.pi))
    sim.add_particles((0, 0, R / math.cos(angle)), R)
    sim.run(time=0.5)
    each = G * sim.particles.mass[0] / 2 / math.cos(angle)
    assert np.linalg.norm(sim.contacts().force, axis=1) == approx([each, each])


@pytest.mark.parametrize("facets", [10, 50, 200])
def test_the_force_on_a_cones_tip_is_that_of_one_contact(facets):
    sim = td.Simulation()
    sim.add_wall(td.Mesh.cone((0, 0, -0.1), (0, 0, 0), 0.1, 0, segments=facets))
    sim.add_particles((0, 0, 0.95 * R), R)
    hertz = 4 / 3 * 1e6 / (1 - 0.3**2) * R**0.5 * (0.05 * R) ** 1.5
    assert sim.walls[0].force == approx((0, 0, -hertz))


def test_faces_of_zero_area_change_nothing():
    def run(extra):
        sim = pour()
        vertices = np.vstack([tiles(1).vertices + np.array([0, 0, 1e-3]), (0, 0, 1e-3)])
        sim.add_wall(td.Mesh(vertices, [*tiles(1).faces[:, :3].tolist(), *extra]))
        sim.run(300)
        return sim.particles.position.tolist()

    assert run([[0, 6, 2], [1, 1, 1]]) == run([])
