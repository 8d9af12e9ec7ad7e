"""safe_dt and the warning: each limit is good at safe_dt, and wrong at a few times more."""

import copy
import math
import re
import warnings

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, G, fingerprint, pour

SAND = td.Material(2500, 1e7, sliding=0.5, rolling=0.1)


def heard(sim, **duration):
    """Run, and return the warnings about the step."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        sim.run(**duration)
    return [str(w.message) for w in caught if str(w.message).startswith("dt=")]


def at(sim, dt):
    twin = copy.deepcopy(sim)
    twin.dt = dt
    return twin


def resting(model, radius=0.005, material=SAND, **options):
    sim = td.Simulation(material, model=model, **options)
    sim.add_wall(FLOOR)
    weight = 4 / 3 * math.pi * 2500 * radius**3 * G
    sim.add_particles((0, 0, radius - (0.75 * weight * 0.91e-7 / radius**0.5) ** (2 / 3)), radius)
    return sim


def test_nothing_limits_a_lone_grain_and_no_step_suits_an_undamped_late_spring():
    sim = td.Simulation()
    assert sim.safe_dt == math.inf
    sim.add_particles((0, 0, 0), 0.001, velocity=(0, 0, -80))
    assert sim.safe_dt == math.inf and not heard(sim, steps=5000)
    sim = resting("paper", material=td.Material(2500, 1e7, restitution=1))
    assert sim.safe_dt == 0
    assert heard(sim, steps=100)[0].endswith('use model="corrected", which has no such limit')


@pytest.mark.parametrize("model", ["paper", "revised"])
@pytest.mark.parametrize("radius", [0.003, 0.05])
def test_a_late_spring(model, radius):
    sim = resting(model, radius, td.Material(2500, 1e7, sliding=0.5, rolling=0, twisting=0))
    sim.particles.velocity[0, 0] = 1e-4
    for factor in 1, 1.5:
        run = at(sim, factor * sim.safe_dt)
        messages = heard(run, steps=20_000)
        p = run.particles
        slip = abs(
            p.velocity[0, 0] - (radius - run.contacts().overlap[0] / 2) * p.angular_velocity[0, 1]
        )
        assert (slip < 1e-12) == (factor == 1) and len(messages) == (factor > 1)
    assert re.search(
        r'since t=0: 1 of 1 contacts .* dt=\S+ or less, or model="corrected"', messages[0]
    )


def test_a_rolling_grain_stops_where_it_should_or_warns():
    def roll(model, dt=None):
        sim = resting(model, dt=dt)
        sim.particles.velocity, sim.particles.angular_velocity = (0.5, 0, 0), (0, 100, 0)
        return heard(sim, time=1.2), sim.particles.position[0, 0]

    assert roll("corrected") == ([], approx(0.1784, rel=0.01))
    (message,), _ = roll("paper")
    advice = float(re.search(r"use dt=(\S+)", message)[1])
    assert roll("paper", advice) == ([], approx(0.1784, rel=0.06))


def bed(model, restitution):
    sim = td.Simulation(td.Material(2500, 1e7, sliding=0.5, restitution=restitution), model=model)
    sim.add_wall(td.Mesh.box((0, 0, 0), (0.03, 0.03, 0.2)))
    return sim


@pytest.fixture(scope="module")
def grains():
    sim = bed("corrected", 0.5)
    sim.add_source((0, 0, 0), (0.03, 0.03, 0.09), radius=(0.0025, 0.0035), count=120)
    assert not heard(sim, time=0.5)
    return sim.particles


def press(grains, model, restitution, divisor=1):
    sim, top = bed(model, restitution), (grains.position[:, 2] + grains.radius).max()
    sim.add_particles(grains.position, grains.radius)
    sim.dt /= divisor
    lid = sim.add_wall(FLOOR.translated((0, 0, top)), motion=td.Motion(velocity=(0, 0, -0.05)))
    messages = heard(sim, time=0.21 * top / 0.05)
    lid.motion = None
    return sim, messages + heard(sim, time=0.4)


@pytest.mark.parametrize(
    ("model", "restitution", "sound"),
    [
        ("paper", 0.5, False),
        ("revised", 0.5, False),
        ("corrected", 0.1, False),
        ("corrected", 0.5, True),
    ],
)
def test_a_pressed_bed_is_right_or_warns(grains, model, restitution, sound):
    sim, messages = press(grains, model, restitution)
    assert len(messages) == (not sound)
    assert (sim.walls[1].force[2] == approx(41.5, rel=0.03)) == sound


@pytest.mark.parametrize("restitution", [0.1, 0.5, 0.9])
def test_stiff_contacts(grains, restitution):
    sim, _ = press(grains, "corrected", restitution, divisor=4)
    for factor in 1, 2.5:
        run = at(sim, factor * sim.safe_dt)
        assert heard(run, steps=3000) or factor == 1
        assert (run.walls[1].force[2] == approx(sim.walls[1].force[2], rel=0.03)) == (factor == 1)


@pytest.mark.parametrize("law", ["hertz", "linear"])
@pytest.mark.parametrize("speed", [0.1, 3])
def test_an_impact(law, speed):
    sim = td.Simulation(
        td.Material(2500, 1e7, restitution=0.8, stiffness=1e4),
        gravity=0,
        model="corrected",
        law=law,
    )
    sim.add_wall(FLOOR)
    sim.add_particles([(0.01 * k, 0, 0.004) for k in range(40)], 0.002, velocity=(0, 0, -speed))
    errors = []
    for factor in 1, 5:
        run = at(sim, factor * sim.safe_dt)
        run.particles.position[:, 2] += np.linspace(0, 1, 40) * speed * run.dt  # all phases
        assert heard(run, time=0.01 / speed) or factor == 1
        errors.append(abs(run.particles.velocity[:, 2] / speed - 0.8).max())
    assert errors[0] < 0.06 and errors[1] > 0.15


@pytest.mark.parametrize("how", ["shot", "later", "source", "wall", "pair"])
def test_a_fast_grain_does_not_pass_unremarked(how):
    sim, down = td.Simulation(gravity=0, model="corrected"), (0, 0, -80)
    if how != "pair":
        wall = sim.add_wall(FLOOR)
    sim.add_particles((0, 0, 0.0123), 0.001, velocity=down if how == "shot" else 0)
    if how != "shot":
        assert not heard(sim, steps=70_000)
    if how == "later":
        sim.particles.velocity = down
    elif how == "source":
        sim.add_source((0.1, 0, 0.002), (0.2, 0, 0.002), radius=0.001, rate=100, velocity=down)
    elif how == "wall":
        wall.motion = td.Motion(velocity=(0, 0, 80))
    elif how == "pair":
        sim.add_particles((0, 0, 0.1), 0.001, velocity=down)
    (message,) = heard(sim, steps=500)
    assert re.search(r"particle \d closes in at a speed of [48]0, .* use dt=", message)


def test_drag():
    sim = td.Simulation(SAND, viscosity=1.4, gravity=0, model="corrected")
    sim.add_particles((0, 0, 0), 5e-5, velocity=(1e-3, 0, 0), angular_velocity=(0, 0, 1))
    reach = 1e-3 * 2 * 2500 * 5e-5**2 / (9 * 1.4)
    for factor in 1, 4:
        run = at(sim, factor * sim.safe_dt)
        assert len(heard(run, steps=500)) == (factor > 1)
        assert (run.particles.position[0, 0] == approx(reach, rel=0.05, abs=0)) == (factor == 1)
    assert "drag stops particle 0" in heard(sim, steps=100)[0]
    assert abs(sim.particles.angular_velocity).max() < 1e-12
    sim.gravity, sim.dt = (0, 0, -G), 1e-4
    heard(sim, steps=10)
    assert sim.particles.velocity[0, 2] == approx(-G * reach / 1e-3)  # Stokes's, at any step


def test_a_new_step_is_judged_anew_and_watching_changes_no_bit():
    sim = resting("paper")
    assert heard(sim, steps=100) and not heard(sim, steps=100_000)
    sim.dt *= 0.9
    assert heard(sim, steps=100)
    asked, left = pour(), pour()
    for _ in asked.frames(30, steps=10):
        assert asked.safe_dt > 0
    left.run(300)
    assert fingerprint(asked) == fingerprint(left)


@pytest.mark.parametrize(
    ("ratio", "share", "drops"),
    [(10, 1, True), (20, 1 / 2, True), (40, 1 / 4, True), (40, 1, False)],
)
def test_a_fine_grain_drops_from_the_waist_of_two_large_ones_at_the_manuals_step(
    ratio, share, drops
):
    r, rough = 2.5e-4, td.Material(2500, 1e7, sliding=0.6, rolling=0, twisting=0)
    sim, waist = td.Simulation(rough, model="corrected"), r * np.sqrt(2 * ratio + 1)
    sim.add_particles([(-ratio * r, 0, 0), (ratio * r, 0, 0)], ratio * r, fixed=True)
    sim.add_particles((0, waist * np.sin(0.2), waist * np.cos(0.2)), r)
    sim.dt *= share
    sim.run(time=0.5)
    assert (sim.particles.position[2, 2] < -2 * waist) == drops
