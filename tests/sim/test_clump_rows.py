"""Clumps as rows: writes, removal, sources and sinks, frames, and the same bits."""

import pickle

import numpy as np
import pytest

import tinydem as td

BENT = td.Clump([(0, 0, 0), (0.004, 0, 0), (0.004, 0.005, 0)], [0.003, 0.004, 0.003])
ROD = td.Clump([(0, 0, 0), (0.004, 0, 0)], 0.003)
QUARTER = np.array([(0, -1, 0), (1, 0, 0), (0, 0, 1)])


def three(shape=BENT, **options):
    sim = td.Simulation(gravity=0, model="corrected", **options)
    sim.add_particles((0, 0, 0.04), 0.003)
    places = [(0.03 * k, 0, 0) for k in range(3)]
    assert sim.add_clumps(shape, places, angular_velocity=(1, 2, 3)).tolist() == [0, 1, 2]
    return sim


def test_members_are_rows():
    sim = td.Simulation(td.Material(density=2000))
    sim.add_clumps(BENT, [(1, 0, 0), (2, 0, 0)], scale=[1, 2], data={"tag": [7, 8]})
    p = sim.particles
    assert p.clump.tolist() == [0, 0, 0, 1, 1, 1]
    assert p.data["tag"].tolist() == [7, 7, 7, 8, 8, 8]
    assert p.radius.tolist() == [*BENT.radius, *2 * BENT.radius]
    assert p.position[3:] == pytest.approx(2 * (BENT.position - BENT.center) + (2, 0, 0))
    assert sim.clumps.mass == pytest.approx(2000 * BENT.volume * np.array([1, 8]))
    assert np.bincount(p.clump, p.mass) == pytest.approx(sim.clumps.mass)
    assert sim.clumps.inertia[1] == pytest.approx(2000 * 32 * BENT.inertia, abs=1e-20)
    assert p.to_dict()["clump"].tolist() == p.clump.tolist()
    assert sim.clumps.to_dict()["x"].tolist() == [1, 2]


def test_a_write_to_a_clump_moves_its_members():
    sim = three()
    before, view = sim.particles.position.copy(), sim.clumps.position
    view[1, 2] += 0.01
    assert sim.particles.position[4:7] == pytest.approx(before[4:7] + np.array([0, 0, 0.01]))
    sim.clumps.orientation = 3, 0, 0, 3
    assert sim.particles.position[1:4] == pytest.approx(before[1:4] @ QUARTER.T, abs=1e-15)
    assert sim.clumps.angular_velocity[0] == pytest.approx([1, 2, 3])
    sim.clumps.angular_velocity = 0
    sim.clumps.velocity[2] = 1, 0, 0
    sim.run(10)
    assert view[2, 0] == pytest.approx(0.06 + sim.time)


@pytest.mark.parametrize("shape", [BENT, ROD])
@pytest.mark.parametrize("periodic", [None, {"x": (0, 0.2), "y": (0, 0.2)}])
def test_a_rigid_write_to_members_counts(shape, periodic):
    sim = three(shape, periodic=periodic)
    p, before = sim.particles, sim.clumps.position.copy()
    p.position[:, 2] += 0.5
    p.velocity += (1, 0, 0)
    assert sim.clumps.position == pytest.approx(before + np.array([0, 0, 0.5]))
    assert sim.clumps.velocity == pytest.approx(np.tile([1, 0, 0], (3, 1)))
    assert sim.clumps.angular_velocity[2] == pytest.approx([1, 2, 3])
    p.velocity = 0
    p.angular_velocity = 0
    sim.run(5)
    assert td.measure.kinetic_energy(sim) < 1e-30


@pytest.mark.parametrize("turn", [QUARTER, QUARTER @ QUARTER, np.diag([1, -1, -1])])
def test_members_can_be_turned(turn):
    sim = three()
    wanted = sim.particles.position @ turn.T
    sim.particles.position = wanted
    sim.run(0)
    assert sim.particles.position == pytest.approx(wanted, abs=1e-12)


@pytest.mark.parametrize(
    "name", ["position", "velocity", "angular_velocity", "orientation", "radius"]
)
@pytest.mark.parametrize("change", [0.001, np.nan])
def test_a_write_that_tears_a_clump_is_refused_and_undone(name, change):
    sim = three()
    view = getattr(sim.particles, name)
    before = view.copy()
    view[5] += change
    with pytest.raises(ValueError, match=r"clump 1.*sim\.clumps"):
        sim.run(1)
    assert np.array_equal(view, before) and sim.step_count == 0
    sim.run(1)


def test_two_writes_to_one_clump_are_refused():
    sim = three()
    members, clumps = sim.particles.position, sim.clumps.position
    members += 1
    clumps += 2
    with pytest.raises(ValueError, match="both"):
        sim.run(1)


def test_a_clump_is_removed_whole():
    sim = three()
    with pytest.raises(ValueError, match=r"part of clump 1.*sim\.clumps"):
        sim.remove_particles(sim.particles.id == 5)
    assert len(sim.particles) == 10
    sim.remove_particles(np.isin(sim.particles.clump, [-1, 1]))
    sim.run(10)
    assert sim.clumps.id.tolist() == [0, 2]
    assert sim.particles.position[3:].mean(axis=0) == pytest.approx([0.06, 0, 0], abs=0.002)
    sim.remove_particles(np.ones(6, bool))
    sim.run(1)
    assert sim.add_clumps(ROD, (0, 0, 0)).tolist() == [3]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"scale": 0}, "scale is 0"),
        ({"velocity": (1, 2)}, "velocity has the shape"),
        ({"position": (0.03, 0, 0)}, "same centre"),
        ({"scale": 20}, "period"),
        ({"clump": "rice"}, "read_clump"),
    ],
)
def test_bad_arguments_change_nothing(arguments, cause):
    sim = three(periodic={"x": (0, 0.2)})
    with pytest.raises((TypeError, ValueError), match=cause):
        sim.add_clumps(**{"clump": BENT, "position": (0, 1, 0), **arguments})
    assert (len(sim.clumps), len(sim.particles)) == (3, 10)


def plant(**options):
    """Clumps and spheres pour onto a flap, and leave below it."""
    sand = td.Material(young=2e6, adhesion=0.02)
    sim = td.Simulation(sand, model="corrected", periodic={"y": (0, 0.12)}, **options)
    plate = td.Mesh.rectangle((0, -0.1, 0), (0.1, 0, 0), (0, 0.3, 0))
    sim.add_wall(plate, body=td.Body(0.2, 1e-3, "z ry", force=(0, 0, 2.5), pivot=(0.03, 0, 0)))
    box, sizes = ((0, 0, 0.005), (0.12, 0.12, 0.08)), td.Sizes([0.003, 0.005], [0.5, 0.5])
    sim.add_source(*box, radius=sizes, clump=BENT, count=500, velocity=(0, 0, -1), data={"t": 1})
    sim.add_source(*box, radius=0.002, count=400, rate=2e4, velocity=(0, 0, -1))
    sim.add_sink((-9, -9, -9), (9, 9, -0.01), record=True)
    return sim


def bits(sim):
    p, wall = sim.particles, sim.walls[0]
    parts = p.position, p.velocity, p.orientation, wall.center, wall.orientation, wall.velocity
    return [part.tobytes() for part in (*parts, *sim.sinks[0].removed.values())]


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_same_bits_on_any_threads_and_across_restarts(precision, tmp_path):
    whole = plant(precision=precision, threads=1)
    whole.run(1200)
    sim = plant(precision=precision, threads=3)
    for k in range(6):
        sim.run(200)
        assert sim.safe_dt > 0 and len(sim.contacts())
        sim.save(tmp_path / "a.npz")
        sim = td.Simulation.load(tmp_path / "a.npz") if k % 2 else pickle.loads(pickle.dumps(sim))
        sim.threads = 2 + k % 2
    assert bits(sim) == bits(whole)

    removed, sources = sim.sinks[0].removed, sim.sources
    assert 0 < (removed.clump >= 0).sum() == sources[0].spawned - len(sim.clumps)
    assert np.array_equal(removed.t, removed.clump >= 0)
    assert sim.sinks[0].count == len(removed.id)
    fed = sources[0].mass + sources[1].mass
    assert removed.mass.sum() + sim.particles.mass.sum() == pytest.approx(fed)


def test_a_source_leaves_room_and_turns_its_clumps_every_way():
    sim = td.Simulation(gravity=0, dt=1e-9)
    ball = td.Mesh.ellipsoid((0, 0, 0), (0.08, 0.08, 0.08))
    sim.add_source(within=ball, radius=0.003, clump=ROD, limit=900, attempts=5000)
    sim.run(2)
    assert len(sim.clumps) == 900 and not len(sim.contacts())
    assert np.linalg.norm(sim.particles.position, axis=1).max() < 0.078
    axes = np.diff(sim.particles.position, axis=0)[::2]
    axes /= np.linalg.norm(axes, axis=1, keepdims=True)
    assert axes.T @ axes / 900 == pytest.approx(np.eye(3) / 3, abs=0.04)


def test_a_flat_source_keeps_flat_clumps_in_their_plane():
    sim = td.Simulation(gravity=(0, -9.81, 0), model="corrected")
    sim.add_source((0, 0, 0), (0.1, 0.1, 0), radius=0.004, clump=ROD, count=20)
    sim.run(100)
    assert not sim.particles.position[:, 2].any()


def test_frames_hold_clumps(tmp_path):
    sim = three()
    for form in "vtk", "csv":
        td.Recorder(tmp_path / form, form).write(sim)
    (vtk,), (csv,) = td.read_frames(tmp_path / "vtk"), td.read_frames(tmp_path / "csv")
    for frame in vtk, csv:
        assert frame.particles.clump.tolist() == sim.particles.clump.tolist()
        assert len(frame.clumps) == 3
    assert np.array_equal(vtk.clumps.position, sim.clumps.position)
    for measure in td.measure.kinetic_energy, td.measure.packing_fraction:
        assert measure(vtk) == measure(sim)
        with pytest.raises(ValueError, match="vtk"):
            measure(csv)
