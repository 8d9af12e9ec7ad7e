"""Walls that grains move, against closed forms."""

import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

import tinydem as td

R = 0.005
SMOOTH = td.Material(density=2500, young=1e8, restitution=0.6, sliding=0, rolling=0)
SAND = td.Material(density=2500, young=5e6, sliding=0.5, rolling=0.1)
PLATE = td.Mesh.rectangle((-0.05, -0.05, 0), (0.1, 0, 0), (0, 0.1, 0))
BRICK = td.Mesh.box((-0.02, -0.01, -0.03), (0.02, 0.01, 0.03))
ALL = "x y z rx ry rz"
both_precisions = pytest.mark.parametrize("precision", ["double", "mixed"])


def test_a_projectile_follows_its_parabola():
    sim = td.Simulation(dt=1e-4)
    throw = td.Motion(velocity=(1, 0, 2))
    wall = sim.add_wall(BRICK.translated((5, 0, 0)), motion=throw, body=td.Body(2, free="xz"))
    sim.run(time=0.5)
    assert wall.center == pytest.approx([5.5, 0, 1 - 9.81 / 8], abs=3e-4)
    assert wall.velocity == pytest.approx([1, 0, 2 - 9.81 / 2])
    assert wall.mesh.bounds.mean(axis=0) == pytest.approx(wall.center)
    assert wall.orientation.tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("angle", [0.02, 1.5])
def test_a_flap_swings_like_a_physical_pendulum(angle):
    sim = td.Simulation(dt=1e-4)
    flap = BRICK.translated((0, 0, -0.03)).rotated((0, 1, 0), angle).translated((1, 2, 3))
    wall = sim.add_wall(flap, body=td.Body(0.5, free="ry", pivot=(1, 2, 3)))
    inertia = (0.04**2 + 0.06**2) / 12 + 0.03**2
    mean = np.mean(1 / np.sqrt(1 - (math.sin(angle / 2) * np.sin(np.arange(99) * np.pi / 99)) ** 2))
    period = 2 * math.pi * math.sqrt(inertia / (9.81 * 0.03)) * mean
    sim.run(time=5.25 * period)
    fastest = math.sqrt(2 * 9.81 * 0.03 * (1 - math.cos(angle)) / inertia)
    assert wall.angular_velocity == pytest.approx([0, -fastest, 0], rel=1e-4)
    assert 2 * math.asin(wall.orientation[2]) == pytest.approx(-angle, rel=4e-3)
    assert wall.center == pytest.approx([1, 2, 3], abs=1e-12)


@both_precisions
@pytest.mark.parametrize(
    ("body", "per_mass"),
    [
        (td.Body(0.002), 500),
        (td.Body(0.002, free="x y"), 0),
        (td.Body(0.002, 1e-6, "z ry"), 500 + 0.04**2 / 1e-6),
        (td.Body(0.002, 1e-6, "ry", pivot=(-0.05, 0, 0)), 0.09**2 / (1e-6 + 0.002 * 0.05**2)),
    ],
)
def test_a_rebound_keeps_its_restitution(body, per_mass, precision):
    sim = td.Simulation(SMOOTH, gravity=0, dt=2e-7, precision=precision)
    wall = sim.add_wall(PLATE, body=body)
    sim.add_particles((0.04, 0, R), R, velocity=(0, 0, -0.1))
    sim.run(4000)
    under = wall.velocity + np.cross(wall.angular_velocity, (0.04, 0, 0) - wall.center)
    assert sim.particles.velocity[0, 2] - under[2] == pytest.approx(0.06, abs=2e-4)
    (mass,) = sim.particles.mass
    impulse = mass * (sim.particles.velocity[0, 2] + 0.1)
    assert impulse == pytest.approx(0.16 / (1 / mass + per_mass), rel=2e-3)


@pytest.mark.parametrize("pivot", [None, (0.3, 0.1, 0)])
def test_a_free_wall_and_its_grains_conserve_both_momenta(pivot):
    sim = td.Simulation(SAND, gravity=0, model="corrected")
    wall = sim.add_wall(BRICK, body=td.Body(0.01, free=ALL, pivot=pivot))
    wall.angular_velocity = 3, -5, 8
    sim.add_source(
        (-1, -1, -1), (1, 1, 1), within=BRICK, radius=0.003, count=30, velocity=(1, 0, 0)
    )
    sim.run(3)

    def momenta():
        p, corners = sim.particles, wall.mesh.vertices
        center = corners.mean(axis=0)
        own = 0.01 * (wall.velocity + np.cross(wall.angular_velocity, center - wall.center))
        arms = corners - center  # A box's second moments are a third of its corners'.
        spin = 0.01 / 24 * np.cross(arms, np.cross(wall.angular_velocity, arms)).sum(axis=0)
        spin += 0.4 * (p.mass * p.radius**2) @ p.angular_velocity
        orbit = p.mass @ np.cross(p.position, p.velocity) + np.cross(center, own)
        return np.append(p.mass @ p.velocity + own, orbit + spin)

    before = momenta()
    sim.run(time=0.1)
    assert np.ptp(sim.particles.velocity[:, 0]) > 0.1
    assert momenta() == pytest.approx(before, abs=1e-13)


def pressed_bed(body, **options):
    sim = td.Simulation(SAND, model="corrected", **options)
    box = td.Mesh.box((-0.03, -0.03, 0), (0.03, 0.03, 0.1), open="+z")
    sim.add_wall(box)
    sim.add_particles(**td.pack((-0.03, -0.03, 0), (0.03, 0.03, 0.03), radius=0.003, fraction=0.5))
    return sim, sim.add_wall(PLATE.translated((0, 0, 0.0305)), body=body)


@both_precisions
def test_a_lid_carries_its_load_and_its_weight(precision):
    sim, lid = pressed_bed(td.Body(0.1, force=(0, 0, -4)), precision=precision)
    sim.run(time=0.6)
    assert lid.force[2] == pytest.approx(4.981, rel=2e-3)
    lid.body = replace(lid.body, force=(0, 0, -8))
    sim.run(time=0.4)
    assert lid.force[2] == pytest.approx(8.981, rel=2e-3)
    height, lid.body = lid.center[2], None
    sim.run(100)
    assert lid.mesh.bounds[0, 2] == pytest.approx(height, abs=1e-12)


def test_a_lid_turns_about_the_centre_of_its_motion():
    sim = td.Simulation(dt=1e-4)
    turning = td.Motion(angular_velocity=(0, 0, math.pi), center=(1, 0, 0))
    lid = sim.add_wall(PLATE, motion=turning, body=td.Body(1, force=(0, 0, 7.81)))
    sim.run(time=0.5)
    assert lid.center == pytest.approx([1, -1, -0.25], abs=1e-4)
    assert lid.angular_velocity == pytest.approx([0, 0, math.pi])
    lid.motion = None
    sim.run(time=0.5)
    assert lid.center == pytest.approx([1, -1, -1], abs=2e-4)


def test_a_wheel_speeds_up_under_its_torque():
    sim = td.Simulation(dt=1e-4)
    ball = td.Mesh([(1, 1, 1)], [[0]], thickness=0.1)
    wheel = sim.add_wall(
        ball, motion=td.Motion((2, 0, 0)), body=td.Body(5, free="ry", torque=(0, 0.1, 0))
    )
    sim.run(time=0.2)
    assert wheel.angular_velocity == pytest.approx([0, 0.02 / (0.4 * 5 * 0.01), 0])
    assert wheel.center == pytest.approx([1.4, 1, 1])


def test_a_light_lid_limits_the_step():
    sim, lid = pressed_bed(td.Body(0.1, force=(0, 0, -4)))
    sim.run(time=0.5)
    heavy = sim.safe_dt
    lid.body = td.Body(2e-5, force=(0, 0, -4.981))
    limit = sim.safe_dt
    assert limit < heavy / 4

    def force(dt):
        copy = pickle.loads(pickle.dumps(sim))
        copy.dt = dt
        copy.walls[1].velocity = 0, 0, 0.01
        forces = [copy.walls[1].force[2] for _ in copy.frames(10, steps=101)]
        return np.array(forces[5:])

    assert force(0.98 * limit) == pytest.approx([4.981] * 6, rel=0.02)
    with pytest.warns(RuntimeWarning, match=r"dt=\S+ is too large"):
        assert abs(force(3 * limit) / 4.981 - 1).max() > 0.2


def test_asking_and_setting_the_same_body_change_no_bit():
    ends = []
    for meddle in False, True:
        sim, lid = pressed_bed(td.Body(0.05, 1e-4, "z rx ry", center=(0.005, 0, 0.03)))
        for _ in sim.frames(5, steps=200):
            if meddle:
                assert np.isfinite([lid.velocity, lid.force]).all()
                lid.body = replace(lid.body)
        ends.append((sim.particles.position.tobytes(), lid.orientation.tobytes()))
    assert ends[0] == ends[1]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: td.Body(0), "mass is 0"),
        (lambda: td.Body(1, free="z ra"), "free has 'ra'"),
        (lambda: td.Body(1, (1, -1, 1)), "negative"),
        (lambda: td.Body(1, (1, 1)), "shape"),
        (lambda: td.Body(1, free="rz"), "not closed"),
        (lambda: td.Body(1, (1, 1, 0), "rx rz"), "without any"),
        (lambda: td.Body(1, 0, "z ry", pivot=(1, 0, 0)), "without any"),
        (lambda: 3, "tinydem.Body"),
    ],
)
def test_bad_bodies_change_nothing(make, cause):
    sim = td.Simulation()
    with pytest.raises((TypeError, ValueError), match=cause):
        sim.add_wall(PLATE, body=make())
    assert not sim.walls


def test_only_free_directions_can_be_launched():
    sim = td.Simulation()
    with pytest.raises(ValueError, match="no body"):
        sim.add_wall(PLATE).velocity = 0, 0, 1
    with pytest.raises(ValueError, match="not free in x"):
        sim.add_wall(PLATE, body=td.Body(1)).velocity = 1, 0, 1
