"""JKR, DMT and liquid bridges against their closed forms."""

import copy
import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import FLOOR, MODELS, G, fingerprint, lattice, pour, tiles

pytestmark = pytest.mark.filterwarnings("ignore:dt=")
both = pytest.mark.parametrize("precision", ["double", "mixed"])

R, W = 0.005, 0.1
STICKY = td.Material(adhesion=W)
PULL, BREAK, REST, STICK, PERIOD = 1.178097e-3, 7.012218e-6, 8.494698e-6, 7.683720e-3, 7.8805e-3
WATER = td.Liquid(0.072, 1e-11)


def pair(material=STICKY, gap=0.0, speed=0.0, radius=R, **options):
    sim = td.Simulation(material, **{"gravity": 0, "model": "corrected", **options})
    velocity = [(speed / 2, 0, 0), (-speed / 2, 0, 0)]
    sim.add_particles([(0, 0, 0), (2 * radius + gap, 0, 0)], radius, velocity=velocity)
    return sim


def force_at(sim, overlap):
    """Put a grain at an overlap with the other or the floor, and return the push between them."""
    p = sim.particles
    p.position = [(0, 0, p.radius[0] - overlap), (0, 0, -p.radius[0])][: len(p)]
    p.velocity = 0
    contacts = sim.contacts()
    assert contacts.overlap == approx([overlap] * len(contacts), rel=1e-5, abs=1e-17)
    sim.run(1)
    return contacts.force[:, 2].sum()


@both
def test_jkr_force_curve(precision):
    sim = pair(precision=precision)
    assert force_at(sim, -1e-9) == 0
    assert force_at(sim, 1e-14) == approx(-8 / 9 * PULL, rel=1e-5)
    assert force_at(sim, REST) == approx(0, abs=1e-5 * PULL)
    assert min(force_at(sim, -x * BREAK) for x in np.linspace(0, 0.9, 200)) == approx(
        -PULL, rel=1e-5
    )
    assert force_at(sim, -0.99999 * BREAK) == approx(-5 / 9 * PULL, rel=0.01)
    assert force_at(sim, -1.0001 * BREAK) == 0
    assert force_at(sim, -0.5 * BREAK) == 0  # Once broken, it needs a touch.


@both
@pytest.mark.parametrize("adhesion", [1e-30, 1e-12, 1e-6, 0.1, 50])
def test_jkr_solves_its_equation_at_any_adhesion(precision, adhesion):
    sim, radius, young = (
        pair(td.Material(adhesion=adhesion), precision=precision),
        R / 2,
        1e6 / 1.82,
    )
    neck = (math.pi * adhesion * radius**2 / 8 / young) ** (1 / 3)  # at break-off
    force_at(sim, 1e-9)
    for a in np.geomspace(1e-3, max(1.3 * neck, 2e-7), 8):
        overlap = a * a / radius - math.sqrt(2 * math.pi * adhesion * a / young)
        expected = 2 * young * a * (overlap - a * a / (3 * radius))
        assert force_at(sim, overlap) == approx(
            expected, rel=1e-4 if precision == "mixed" else 1e-6
        )


@both
@pytest.mark.parametrize(
    ("restitution", "speed", "rebound"),
    [(1, 0.98, None), (1, 2, 0.866), (0.9, 5, 0.828), (0.7, 5, 0.516), (0.5, 10, 0.351)],
)
def test_jkr_rebound(precision, restitution, speed, rebound):
    material = replace(STICKY, restitution=restitution)
    sim = pair(material, 1e-7, speed * STICK, dt=PERIOD / 4000, precision=precision)
    sim.run(time=4 * PERIOD)
    assert len(sim.contacts()) == (rebound is None)
    if rebound:
        assert np.diff(sim.particles.velocity[:, 0])[0] / speed / STICK == approx(
            rebound, abs=0.002
        )


def test_period_and_automatic_step():
    sim = pair(replace(STICKY, restitution=1), -1.001 * REST)
    assert sim.dt == approx(min(PERIOD / 50, R * math.sqrt(0.91e-3)), rel=1e-4)
    assert sim.safe_dt == approx(PERIOD / 40, rel=1e-4)
    assert pair(replace(STICKY, adhesion=64 * W)).dt == approx(PERIOD / 100, rel=1e-4)
    sim.dt, turns = PERIOD / 2000, []
    for _ in sim.frames(4200, steps=1):
        turns.append(sim.particles.velocity[0, 0] > 0)
    assert np.diff(np.flatnonzero(np.diff(turns))[[0, 2]]) == approx(2000, abs=2)


@both
def test_dmt(precision):
    sim = pair(cohesion="dmt", precision=precision)
    hertz = 4 / 3 * 1e6 / 1.82 * math.sqrt(R / 2) * 1e-5**1.5
    assert force_at(sim, 1e-5) == approx(hertz - math.pi * W * R, rel=1e-5)
    assert force_at(sim, -1e-9) == 0


@both
def test_a_bridge_forms_at_touch_and_breaks_at_its_length(precision):
    sim = pair(td.Material(), radius=0.001, liquid=WATER, precision=precision)
    assert force_at(sim, -1e-5) == 0
    assert force_at(sim, 1e-14) == approx(-4.523893e-4, rel=1e-6)
    assert force_at(sim, -2.154434e-4) == approx(-3.043088e-5, rel=1e-5)
    assert force_at(sim, -2.15444e-4) == force_at(sim, -1e-5) == 0
    tilted = pair(td.Material(), radius=0.001, liquid=replace(WATER, contact_angle=0.5))
    assert force_at(tilted, 1e-14) == approx(-4.523893e-4 * math.cos(0.5), rel=1e-6)
    assert force_at(tilted, -1.24 * 2.154435e-4) < force_at(tilted, -1.26 * 2.154435e-4) == 0


@pytest.mark.parametrize("cohesion", ["jkr", "dmt"])
def test_a_bridge_adds_to_adhesion_and_outlasts_it(cohesion):
    kinds = (STICKY, WATER), (STICKY, None), (td.Material(), WATER)
    sims = [pair(m, liquid=liquid, cohesion=cohesion) for m, liquid in kinds]
    for overlap in 1e-12, -0.5 * BREAK, -2 * BREAK, -0.5 * BREAK:
        both, dry, wet = (force_at(sim, overlap) for sim in sims)
        assert both == approx(dry + wet, rel=1e-6) and wet < 0
    assert dry == 0


@both
@pytest.mark.parametrize("mesh", [FLOOR, tiles(4), tiles(60)], ids=["plate", "vertex", "fine"])
def test_walls_stick_and_seams_do_not_double_it(mesh, precision):
    liquid = td.Liquid(0.072, 1e-9)  # reaches a fifth of the radius, far past the lists' margin
    sim = td.Simulation(STICKY, gravity=0, liquid=liquid, precision=precision)
    sim.add_wall(mesh)
    sim.add_particles((0, 0, R), R)
    bridge = 4 * math.pi * R * 0.072
    assert force_at(sim, 1e-14) == approx(-8 / 9 * 1.5 * math.pi * W * R - bridge, rel=1e-5)
    s = 9.9e-4 * math.sqrt(2 * R / 1e-9)
    assert force_at(sim, -9.9e-4) == approx(-bridge / (1 + 1.05 * s + 2.5 * s * s), rel=1e-5)
    assert force_at(sim, -1.01e-3) == force_at(sim, -1e-4) == 0


@pytest.mark.parametrize(("share", "hangs"), [(0.97, True), (1.03, False)])
def test_a_grain_hangs_from_a_ceiling_up_to_the_pull_off_force(share, hangs):
    sim = td.Simulation(replace(STICKY, restitution=0.1), gravity=0, model="corrected")
    sim.add_wall(FLOOR)
    sim.add_particles((0, 0, 1e-7 - R), R)
    for k in sim.frames(100, steps=100):
        sim.gravity = 0, 0, -share * min(k / 80, 1) * 2 * PULL / sim.particles.mass[0]
    assert len(sim.contacts()) == hangs


@pytest.mark.parametrize("options", [{}, {"liquid": WATER}], ids=["neck", "bridge"])
def test_a_stretched_contact_outlives_new_lists_sorts_and_checkpoints(options):
    sim = pair(**options)
    force_at(sim, 1e-9)
    stretch = 1e-4 if options else 0.5 * BREAK
    before = force_at(sim, -stretch)
    sim.add_particles(lattice((9, 9, 9), 3 * R, 0.1), R)
    sim.remove_particles(sim.particles.id > 1)
    assert force_at(sim, -stretch) == force_at(copy.deepcopy(sim), -stretch) == before < 0
    assert td.measure.stress(sim)[2, 2] < 0


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(
    ("material", "options", "load"),
    [
        (STICKY, {}, 3 * math.pi * W * R),
        (STICKY, {"cohesion": "dmt"}, 2 * math.pi * W * R),
        (td.Material(), {"liquid": WATER}, 4 * math.pi * 0.072 * R),
    ],
    ids=["jkr", "dmt", "bridge"],
)
def test_a_contact_at_rest_has_friction(model, material, options, load):
    for share in 0.9, 1.1:
        sim = td.Simulation(
            replace(material, rolling=5), gravity=0, model=model, dt=5e-6, **options
        )
        sim.add_wall(FLOOR)
        sim.add_particles((0, 0, R - 1e-7), R)
        for k in sim.frames(60, time=0.15):
            sim.particles.applied_force = share * 0.3 * load * np.clip(k / 30 - 0.5, 0, 1), 0, 0
        assert (sim.particles.velocity[0, 0] > 1e-3) == (share > 1)


def test_each_pair_has_its_own_values():
    strong = replace(STICKY, adhesion=4 * W)
    sim = td.Simulation(STICKY, gravity=0, cohesion="dmt")
    sim.add_particles([(0, 0, 0), (1, 0, 0)], R, material=[STICKY, strong])
    assert force_at(sim, 1e-14) == approx(-math.pi * 2 * W * R)
    sim.set_interaction(strong, STICKY, adhesion=0, liquid=WATER)
    assert force_at(sim, 1e-14) == approx(-2 * math.pi * R * 0.072)
    sim.set_interaction(strong, STICKY, liquid=False)
    assert force_at(copy.deepcopy(sim), 1e-14) == approx(0, abs=1e-12)


def test_an_unused_extension_changes_no_bit():
    sims = [pour(), pour(cohesion="dmt")]
    sims[1].set_interaction(sims[1].materials[0], None, adhesion=0, kinetic=0.3, liquid=False)
    for sim in sims:
        sim.run(600)
    assert np.array_equal(*(sim.particles.velocity for sim in sims))


@both
@pytest.mark.parametrize("cohesion", ["jkr", "dmt"])
def test_same_bits_on_any_threads_and_across_a_restart(cohesion, precision):
    def scene(threads):
        sim = pour((12, 12, 8), threads=threads, precision=precision, cohesion=cohesion)
        light, heavy = sim.materials
        sim.set_interaction(light, heavy, adhesion=5, kinetic=0.1, liquid=td.Liquid(0.5, 1e-8))
        sim.set_interaction(light, None, adhesion=5, liquid=td.Liquid(0.5, 1e-8))
        return sim

    whole, split = scene(1), scene(2)
    whole.run(500)
    split.run(333)
    split = copy.deepcopy(split)
    split.run(167)
    assert fingerprint(whole) == fingerprint(split) and whole.contacts().overlap.min() < 0


def test_the_parameter_file_reaches_it():
    params = {"adhesion": 0.2, "cohesion": "dmt", "kinetic": 0.2, "precision": "mixed"}
    sim = td.Simulation.from_params(params | {"surface_tension": 0.072, "bridge_volume": 1e-11})
    assert (sim.cohesion, sim.precision, sim.liquid) == ("dmt", "mixed", WATER)
    assert sim.materials == (td.Material(adhesion=0.2, kinetic=0.2),)
    assert sim.dt < 0.9 * td.Simulation.from_params().dt


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: td.Material(adhesion=-1), "adhesion is -1, but it must be at least 0"),
        (lambda: td.Liquid(0.07, 0), "volume is 0"),
        (lambda: td.Liquid(0.07, 1e-9, 30), "contact_angle is 30, .* radians"),
        (lambda: td.Simulation(cohesion="JKR"), "did you mean 'jkr'"),
        (lambda: td.Simulation(replace(STICKY, stiffness=G), law="linear"), 'need law="hertz"'),
        (lambda: td.Simulation.from_params({"surface_tension": 1}), "need both"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()
