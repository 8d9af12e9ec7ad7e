"""The periodic cell that deforms."""

import math
import pickle

import numpy as np
import pytest

import tinydem as td

R, E = 0.005, 1e7
SAND = td.Material(density=2500, young=E, sliding=0.5, rolling=0, twisting=0, stiffness=1e4)
PAIR = td.Clump([(0, 0, 0), (R, 0, 0)], 0.8 * R)
FAST = 1e-3 * math.sqrt(E / 2500) / (2 * R)
both_precisions = pytest.mark.parametrize("precision", ["double", "mixed"])


def cell(side=0.08, material=SAND, **options):
    periodic = dict.fromkeys("xyz", (0, side))
    return td.Simulation(material, gravity=0, model="corrected", periodic=periodic, **options)


def sample(side=0.08, fraction=0.55, **options):
    sim = cell(side, **options)
    box = (0, 0, 0), (side, side, side)
    sim.add_particles(**td.pack(*box, radius=(0.8 * R, R), fraction=fraction, periodic="xyz"))
    return sim


@both_precisions
def test_a_compressed_crystal_has_its_stress(precision):
    pitch = 2 * math.sqrt(2) * R
    sim = cell(3 * pitch, precision=precision)
    sites = np.indices((6, 6, 6)).reshape(3, -1).T
    sim.add_particles((sites[sites.sum(axis=1) % 2 == 0] + 0.3) * pitch / 2, R)
    sim.deformation = td.Deformation(rate=dict.fromkeys("xyz", -0.2))
    sim.run(time=0.05)
    sim.deformation = None
    stretch = math.exp(-0.2 * sim.time)
    assert sim.strain == pytest.approx({**dict.fromkeys("xyz", -0.2 * sim.time), "xz": 0})
    assert sim.periodic["y"] == pytest.approx(1.5 * pitch * np.array([1 - stretch, 1 + stretch]))
    force = 4 / 3 * E / (2 * 0.91) * math.sqrt(R / 2) * (2 * R * (1 - stretch)) ** 1.5
    pressure = math.sqrt(2) * 2 * force / (2 * R * stretch) ** 2
    assert td.measure.stress(sim) == pytest.approx(pressure * np.eye(3), abs=1e-5 * pressure)
    assert abs(sim.particles.velocity).max() < 1e-7


def test_free_grains_follow_the_affine_flow():
    sim = cell(1)
    sim.add_particles([(0.6, 0.3, 0.7), (0.45, 0.55, 0.45)], R)
    away = sim.particles.position - 0.5
    sim.deformation = td.Deformation(rate={"x": 2, "y": -1, "xz": 3})
    assert sim.particles.velocity[0] == pytest.approx([0.8, 0.2, 0])
    sim.run(time=0.2)
    grown = math.exp(2 * sim.time)
    flow = np.array([(grown, 0, 1.5 * (grown - 1)), (0, grown**-0.5, 0), (0, 0, 1)])
    assert sim.particles.position == pytest.approx(0.5 + away @ flow.T, abs=2e-5)
    assert sim.shear_offset == pytest.approx(1.5 * (grown - 1), abs=1e-4)
    assert abs(td.measure.stress(sim, kinetic=True)).max() < 1e-10
    sim.deformation = None
    assert abs(sim.particles.velocity).max() < 1e-3


@both_precisions
@pytest.mark.parametrize("clumps", [False, True])
@pytest.mark.parametrize("before", [0, 0.37, 2.5])
def test_a_collision_across_the_sheared_face_equals_one_in_the_middle(before, clumps, precision):
    def outcome(z):
        sim = cell(0.1, precision=precision, dt=1e-5)
        sim.deformation = td.Deformation(rate={"xz": 10})
        sim.run(time=before / 10)
        x = np.array([(0.095, 0.05, z - 0.95 * R), (0.095 - 2.2 * R, 0.052, z + 0.85 * R)])
        v = np.column_stack([10 * (x[:, 2] - 0.05), (0, 0), (0.01, -0.03)])
        if clumps:
            sim.add_clumps(PAIR, x, velocity=v, orientation=(1, 0.3, 0.2, 0))
        else:
            sim.add_particles(x, R, velocity=v)
        sim.run(time=0.15)
        p = sim.clumps if clumps else sim.particles
        own = p.velocity - np.outer(10 * (p.position[:, 2] - 0.05), (1, 0, 0))
        return np.hstack([own, R * p.angular_velocity])

    middle = outcome(0.05)
    assert abs(middle[:, 3:]).max() > 0.005
    assert outcome(0.1) == pytest.approx(middle, abs=1e-9 if precision == "double" else 1e-6)


@pytest.mark.parametrize("side", [0.04, 0.07])
def test_no_contact_is_missed_at_any_strain(side):
    sim = sample(side, 0.5)
    sim.deformation = td.Deformation(rate={"xz": -8 * FAST, "x": 0.3, "y": -0.6, "z": 0.2})
    for _ in sim.frames(40, steps=73):
        p, c = sim.particles, sim.contacts()
        length = np.ptp([sim.periodic[axis] for axis in "xyz"], axis=1)
        d = p.position[:, None] - p.position
        d -= np.round(d[..., 2:] / length[2]) * (sim.shear_offset, 0, length[2])
        d[..., :2] -= np.round(d[..., :2] / length[:2]) * length[:2]
        touch = np.triu(np.linalg.norm(d, axis=2) < p.radius[:, None] + p.radius, 1)
        assert np.array_equal(np.argwhere(touch).T, [c.i[: touch.sum() + 1], c.j])
    assert sim.strain["xz"] < -8 and len(c)


@both_precisions
@pytest.mark.parametrize("law", ["hertz", "linear"])
@pytest.mark.parametrize("pressure", [1e3, 3e4])
def test_stresses_are_reached_without_a_gain(pressure, law, precision):
    sim = sample(0.06, law=law, precision=precision)
    target = {"x": pressure, "y": pressure, "z": 1.2 * pressure}
    sim.deformation = td.Deformation(stress=target, max_rate=2)
    sim.run(time=0.6)
    assert np.diag(td.measure.stress(sim)) == pytest.approx(list(target.values()), rel=2e-3)


def test_the_default_rate_has_an_inertial_number_of_a_thousandth():
    sim = sample(fraction=0.3)
    sim.deformation = td.Deformation(stress=dict.fromkeys("xyz", 1e4))
    sim.run(2000)
    number = -sim.strain["x"] / sim.time * 2 * sim.particles.radius.mean() / math.sqrt(1e4 / 2500)
    assert number == pytest.approx(1e-3, rel=0.02)


@pytest.mark.parametrize("clumps", [False, True])
def test_a_fast_flow_holds_its_stress_with_the_kinetic_part(clumps):
    sim = cell() if clumps else sample(fraction=0.5)
    if clumps:
        sim.add_source((0, 0, 0), (0.08, 0.08, 0.08), radius=R, clump=PAIR, count=200)
        sim.run(100)
    sim.deformation = td.Deformation(rate={"xz": 40}, stress={"z": 1e3})
    sim.run(time=0.3)
    both = [
        [td.measure.stress(sim, kinetic=k) for k in (False, True)]
        for _ in sim.frames(200, steps=29)
    ]
    contacts, whole = np.mean(both, axis=0)
    assert whole[2, 2] == pytest.approx(1e3, rel=0.04)
    assert contacts[2, 2] < 0.99 * whole[2, 2]
    assert 0.35 < -whole[0, 2] / whole[2, 2] < 0.9


@both_precisions
def test_same_bits_on_any_threads_and_across_restarts(precision, tmp_path):
    def start(threads):
        sticky = td.Material(density=2500, young=E, adhesion=0.05)
        sim = sample(0.12, material=sticky, precision=precision, threads=threads)
        sim.remove_particles(sim.particles.position[:, 1] < 0.03)
        sim.add_source((0, 0, 0), (0.12, 0.03, 0.12), radius=R, clump=PAIR, count=100)
        sim.run(100)
        sim.deformation = td.Deformation(rate={"xz": 30}, stress={"y": 2e3, "z": 3e3})
        return sim

    whole, sim = start(1), start(3)
    whole.run(1200)
    for k in range(4):
        sim.run(300)
        assert sim.safe_dt > 0
        sim.save(tmp_path / "a.npz")
        sim = td.Simulation.load(tmp_path / "a.npz") if k % 2 else pickle.loads(pickle.dumps(sim))
        sim.threads = 2 + k % 2
    assert sim.particles.velocity.tobytes() == whole.particles.velocity.tobytes()
    assert (sim.strain, sim.periodic) == (whole.strain, whole.periodic)
    assert sim.deformation == whole.deformation and sim.strain["xz"] > 1


def test_frames_carry_the_cell(tmp_path):
    sim = sample()
    sim.deformation = td.Deformation(rate={"xz": 30, "y": -1})
    sim.run(300)
    td.Recorder(tmp_path, "vtk").write(sim)
    (frame,) = td.read_frames(tmp_path)
    for name in "periodic", "shear_offset", "strain":
        assert getattr(frame, name) == getattr(sim, name)
    lo, hi = np.transpose(list(sim.periodic.values()))
    volume = 4 / 3 * math.pi * (sim.particles.radius**3).sum()
    assert td.measure.packing_fraction(frame) == pytest.approx(volume / np.prod(hi - lo))
    profile = td.measure.fields(sim, lo, hi, (1, 1, 8))
    assert np.polyfit(profile.z[2:6], profile.velocity[0, 0, 2:6, 0], 1)[0] == pytest.approx(
        30, 0.15
    )
    mean = profile.stress.mean(axis=(0, 1, 2))
    assert mean == pytest.approx(td.measure.stress(sim, kinetic=True), abs=0.02 * mean.trace())


@pytest.mark.parametrize("plan", [{"rate": {"x": -5}}, {"stress": {"x": 1e3}, "max_rate": 5}])
def test_a_cell_that_gets_too_small_stops_and_loses_nothing(plan):
    sim = cell(0.04)
    sim.add_particles((0.02, 0.02, 0.02), R)
    sim.deformation = td.Deformation(**plan)
    with pytest.raises(td.SimulationError, match=r"along x.*cannot shrink"):
        sim.run(time=1)
    assert np.ptp(sim.periodic["x"]) == pytest.approx(4 * R, rel=1e-3)
    sim = pickle.loads(pickle.dumps(sim))
    sim.deformation = td.Deformation(rate={"x": 1})
    sim.run(10)


def test_a_tension_that_breaks_the_sample_ends_the_run():
    sim = cell(0.04, td.Material(adhesion=0.01))
    sim.add_particles((0.02, 0.02, 0.02), R)
    sim.deformation = td.Deformation(stress={"z": -100}, max_rate=20)
    with pytest.raises(td.SimulationError, match="cannot bear"):
        sim.run(time=1)


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({"rate": {"x": 1}, "stress": {"x": 1}}, "both a rate"),
        ({"rate": {"xy": 1}}, "key 'xy'"),
        ({"stress": {"xz": 1}}, "only have a rate"),
        ({"stress": {"x": -5}}, "cannot be reached"),
        ({"stress": {"x": E}}, "cannot be reached"),
        ({"stress": {"x": 1}, "max_rate": 0}, "max_rate is 0"),
        ({"rate": 3}, "must be like"),
    ],
)
def test_bad_plans(plan, cause):
    sim = cell()
    with pytest.raises((TypeError, ValueError), match=cause):
        sim.deformation = td.Deformation(**plan)
    assert sim.deformation is None


@pytest.mark.parametrize("plan", [{"rate": {"y": 1}}, {"rate": {"xz": 1}}, {"stress": {"x": 1}}])
def test_an_axis_must_be_periodic(plan):
    with pytest.raises(ValueError, match="not periodic"):
        td.Simulation(periodic={"x": (0, 1)}).deformation = td.Deformation(**plan)


@pytest.mark.parametrize("first", [False, True])
@pytest.mark.parametrize(
    ("add", "cause"),
    [
        (lambda sim: sim.add_wall(td.Mesh.box((0, 0, 0), (1, 1, 1))), "through a wall"),
        (lambda sim: sim.add_source((0, 0, 0), (1, 1, 1), radius=R, count=5), "source"),
        (lambda sim: sim.add_sink((0, 0, 0), (1, 1, 1)), "sink"),
    ],
)
def test_what_has_no_meaning_is_refused(add, cause, first):
    sim = cell()
    steps = [add, lambda sim: setattr(sim, "deformation", td.Deformation(rate={"xz": 1}))]
    steps[first](sim)
    with pytest.raises(ValueError, match=cause):
        steps[not first](sim)


def test_plates_along_the_shear_hold_their_grains():
    periodic = dict.fromkeys("xz", (0, 0.08))
    sim = td.Simulation(SAND, gravity=(0, -9.81, 0), model="corrected", periodic=periodic)
    sim.set_interaction(SAND, None, sliding=0)
    floor = sim.add_wall(
        td.Mesh.rectangle((-0.02, 0, -0.02), (0.12, 0, 0), (0, 0, 0.12)).refined(0.02)
    )
    sim.add_particles(
        **td.pack((0, 0, 0), (0.08, 0.03, 0.08), radius=R, fraction=0.45, periodic="xz")
    )
    sim.deformation = td.Deformation(rate={"xz": 5})
    sim.run(time=0.3)
    weight = np.mean([floor.force[1] for _ in sim.frames(200, steps=20)])
    assert weight == pytest.approx(-9.81 * sim.particles.mass.sum(), rel=0.05)
    assert sim.particles.position[:, 1].min() > 0.95 * R
