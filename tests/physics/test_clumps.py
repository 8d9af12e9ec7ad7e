"""The motion of clumps, against closed forms."""

import math

import numpy as np
import pytest

import tinydem as td

R = 0.005
ROD = td.Clump([(-R, 0, 0), (0, 0, 0), (R, 0, 0)], R)
SLAB = td.Clump([(x * R, y * R, 0) for x in (-1.5, 0, 1.5) for y in (-0.6, 0.6)], R)
STONE = td.Material(density=2500, young=1e7, sliding=0.5, rolling=0.1)
SMOOTH = td.Material(density=2500, young=1e7, restitution=0.6, sliding=0, rolling=0)
FLOOR = td.Mesh.rectangle((-1, -1, 0), (2, 0, 0), (0, 2, 0))
both_precisions = pytest.mark.parametrize("precision", ["double", "mixed"])


def spin_momentum(sim):
    return np.einsum("nij,nj->ni", sim.clumps.inertia, sim.clumps.angular_velocity)


def test_a_tumbling_clump_flips_on_time_and_keeps_its_energy():
    sim = td.Simulation(STONE, gravity=0, dt=1e-4)
    sim.add_clumps(SLAB, (0, 0, 0), angular_velocity=(1, 20, 2))
    (start,), energy = spin_momentum(sim), td.measure.kinetic_energy(sim)
    i1, i2, i3 = np.diag(2500 * SLAB.inertia)
    square = start @ start
    assert i1 < i2 < i3 and square > 2 * energy * i2
    a = (i3 - i2) * (square - 2 * energy * i1)
    m = (i2 - i1) * (2 * energy * i3 - square) / a
    angle = (np.arange(2000) + 0.5) * math.pi / 4000
    period = math.pi * np.mean((1 - m * np.sin(angle) ** 2) ** -0.5) * math.sqrt(i1 * i2 * i3 / a)
    times, along = [], []
    for _ in sim.frames(600, time=3.2 * period):
        middle = sim.particles.position[1] - sim.particles.position[0]
        times.append(sim.time)
        along.append(middle @ start)
    k = np.flatnonzero(np.diff(np.sign(along)))
    times, along = np.array(times), np.array(along)
    flips = times[k] - along[k] * np.diff(times)[k] / np.diff(along)[k]
    assert np.diff(flips) == pytest.approx([period] * 2, rel=1e-4)
    assert spin_momentum(sim)[0] == pytest.approx(start, rel=1e-10)
    assert td.measure.kinetic_energy(sim) == pytest.approx(energy, rel=1e-6)


@both_precisions
@pytest.mark.parametrize("law", ["hertz", "linear"])
@pytest.mark.parametrize("target", ["floor", "sphere"])
def test_an_impact_off_the_centroid_has_its_impulse(target, law, precision):
    material = td.Material(2500, 1e9, restitution=0.6, sliding=0, rolling=0, stiffness=1e6)
    sim = td.Simulation(material, gravity=0, dt=2e-8, law=law, precision=precision)
    tilt = math.radians(30)
    height = R + R * math.sin(tilt) + 1e-7
    turn = math.cos(tilt / 2), 0, math.sin(tilt / 2), 0
    sim.add_clumps(ROD, (0, 0, height), velocity=(0, 0, -0.05), orientation=turn)
    mass, arm = sim.clumps.mass[0], R * math.cos(tilt)
    per_mass = 1 / mass + arm**2 / (2500 * ROD.inertia[1, 1])
    if target == "floor":
        sim.add_wall(FLOOR)
    else:
        sim.add_particles((arm, 0, -R), R)
        per_mass += 1 / sim.particles.mass[-1]
    sim.run(time=4e-4)
    assert not len(sim.contacts())
    impulse = mass * (sim.clumps.velocity[0, 2] + 0.05)
    assert impulse == pytest.approx(1.6 * 0.05 / per_mass, rel=2e-3)


@pytest.mark.parametrize("model", ["paper", "corrected"])
@pytest.mark.parametrize(("viscosity", "damping"), [(0, 0), (0.05, 0.2)])
@pytest.mark.filterwarnings("ignore:dt=")
def test_a_clump_of_one_sphere_moves_as_that_sphere(model, viscosity, damping):
    sims = [td.Simulation(STONE, model=model, viscosity=viscosity) for _ in range(2)]
    state = {"velocity": (0.3, 0.1, -0.2), "angular_velocity": (5, -20, 30)}
    sims[0].add_particles((0, 0, 0.01), R, **state)
    sims[1].add_clumps(td.Clump((7, 8, 9), 1), (0, 0, 0.01), scale=R, **state)
    for sim in sims:
        sim.damping = damping
        sim.add_wall(FLOOR)
        sim.add_particles((0.02, 0.002, R), R)
        sim.run(1500)
    for name in "position", "velocity", "angular_velocity", "mass":
        a, b = (getattr(sim.particles, name) for sim in sims)
        assert b == pytest.approx(a, rel=1e-6, abs=1e-8)


def gas(**options):
    sim = td.Simulation(STONE, gravity=0, model="corrected", **options)
    random = np.random.default_rng(3)
    places = 0.033 * (np.indices((3, 3, 3)).reshape(3, -1).T - 1)
    for shape, rows in (ROD, slice(0, None, 3)), (SLAB, slice(1, None, 3)):
        turns = {"orientation": random.normal(size=(9, 4)), "angular_velocity": (3, 9, -20)}
        sim.add_clumps(shape, places[rows], velocity=(0.1, 0, 0) - 9 * places[rows], **turns)
    sim.add_particles(places[2::3], R, velocity=-9 * places[2::3])
    return sim


def test_collisions_conserve_both_momenta():
    def momenta(sim):
        p, c, loose = sim.particles, sim.clumps, sim.particles.clump < 0
        linear = np.vstack([(p.mass * p.velocity.T).T[loose], (c.mass * c.velocity.T).T])
        spin = (0.4 * p.mass * p.radius**2 * p.angular_velocity.T).T[loose].sum(axis=0)
        orbit = np.cross(np.vstack([p.position[loose], c.position]), linear).sum(axis=0)
        assert p.mass @ p.velocity == pytest.approx(linear.sum(axis=0), abs=1e-12)
        return np.append(linear.sum(axis=0), orbit + spin + spin_momentum(sim).sum(axis=0))

    sim = gas()
    before, energy = momenta(sim), td.measure.kinetic_energy(sim)
    sim.run(time=0.15)
    assert td.measure.kinetic_energy(sim) < 0.6 * energy
    assert momenta(sim) == pytest.approx(before, abs=1e-14)


def test_a_force_on_a_member_acts_on_the_body():
    sim = td.Simulation(STONE, gravity=0, dt=1e-5)
    sim.add_clumps(ROD, (0, 0, 0))
    sim.particles.applied_force[2] = 0, 0.01, 0
    sim.particles.applied_torque[0] = 1e-5, 0, 0
    sim.run(10)
    assert sim.clumps.mass[0] * sim.clumps.velocity[0] == pytest.approx([0, 1e-6, 0])
    assert spin_momentum(sim)[0] == pytest.approx([1e-9, 0, 1e-6 * R], rel=1e-5, abs=1e-18)


def test_drag_is_that_of_the_sphere_of_equal_volume():
    sim = td.Simulation(STONE, viscosity=2, dt=1e-5)
    sim.add_clumps(ROD, (0, 0, 0), angular_velocity=(10, 0, 0))
    radius = (ROD.volume * 3 / 4 / math.pi) ** (1 / 3)
    sim.run(200)
    decay = 8 * math.pi * 2 * radius**3 / (2500 * ROD.inertia[0, 0])
    assert sim.clumps.angular_velocity[0, 0] == pytest.approx(10 / math.exp(decay * 0.002), 0.01)
    sim.run(time=0.2)
    terminal = 2500 * ROD.volume * 9.81 / (6 * math.pi * 2 * radius)
    assert sim.clumps.velocity[0, 2] == pytest.approx(-terminal, rel=1e-5)


def test_a_periodic_face_is_not_felt():
    free, wrapped = gas(), gas(periodic={"x": (0, 0.3), "z": (-0.29, 0.01)})
    for sim in free, wrapped:
        sim.run(time=0.09)
    assert np.ptp(wrapped.particles.position[:, 0]) > 0.25
    assert wrapped.clumps.velocity == pytest.approx(free.clumps.velocity, abs=1e-8)
    assert td.measure.stress(wrapped, (0, -1, -0.29), (0.3, 1, 0.01)) == pytest.approx(
        td.measure.stress(free, (-0.15, -1, -0.15), (0.15, 1, 0.15)), abs=1e-7
    )


def test_a_sticky_clump_hangs_from_a_ceiling():
    sim = td.Simulation(td.Material(young=1e6, adhesion=0.5), model="corrected")
    ceiling = sim.add_wall(FLOOR)
    sim.add_clumps(SLAB, (0, 0, -0.9999 * R))
    sim.run(time=0.3)
    assert ceiling.force[2] == pytest.approx(-9.81 * sim.clumps.mass[0], rel=1e-3)


def test_members_that_land_at_once_rebound_less():
    def rebound(count):
        sim = td.Simulation(SMOOTH, gravity=0, dt=1e-6)
        sim.add_wall(FLOOR)
        ring = np.arange(count) * 2 * math.pi / count
        spheres = 0.01 * R * np.column_stack([np.cos(ring), np.sin(ring), 0 * ring])
        sim.add_clumps(td.Clump(spheres, R), (0, 0, R), velocity=(0, 0, -1))
        sim.run(2000)
        return sim.clumps.velocity[0, 2]

    beta = np.sqrt([1, 2, 3, 4]) / math.hypot(1, math.pi / math.log(0.6))
    expected = np.exp(-math.pi * beta / np.sqrt(1 - beta**2))
    assert [rebound(n) for n in (1, 2, 3, 4)] == pytest.approx(expected, abs=0.002)


@both_precisions
def test_a_settled_bed_is_measured_by_whole_grains(precision):
    sim = td.Simulation(STONE, model="corrected", precision=precision)
    box = sim.add_wall(td.Mesh.box((0, 0, 0), (0.06, 0.06, 0.3)))
    source = sim.add_source((0, 0, 0), (0.06, 0.06, 0.2), radius=0.005, count=80, clump=ROD)
    sim.damping = 0.3
    sim.run(time=1.2)
    assert (source.spawned, len(sim.clumps), len(sim.particles)) == (80, 80, 240)
    volume, lo, hi = 80 * 4 / 3 * math.pi * 0.005**3, (-1, -1, -1), (1, 1, 1)
    assert source.mass == pytest.approx(2500 * volume) == sim.particles.mass.sum()
    assert box.force[2] == pytest.approx(-9.81 * source.mass, rel=1e-3)
    assert td.measure.unbalanced_force(sim) < 1e-2
    assert 8 * td.measure.packing_fraction(sim, lo, hi) == pytest.approx(volume)

    # At rest, the stress of the contacts balances the moment of the weight about the walls.
    c = sim.contacts()
    moment = 9.81 * sim.clumps.mass @ sim.clumps.position[:, 2]
    moment -= c.force[c.j < 0, 2] @ c.point[c.j < 0, 2]
    assert 8 * td.measure.stress(sim, lo, hi)[2, 2] == pytest.approx(moment, rel=2e-3)
    fields = td.measure.fields(sim, lo, hi, (1, 1, 1))
    assert 8 * fields.stress[0, 0, 0, 2, 2] == pytest.approx(moment, rel=2e-3)
    owner = sim.particles.clump
    pairs = {frozenset(owner[[i, j]]) for i, j in zip(c.i, c.j, strict=True) if j >= 0}
    assert {len(pair) for pair in pairs} == {2}
    assert td.measure.coordination_number(sim) == len(pairs) / 40
