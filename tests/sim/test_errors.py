"""Bad input is refused in one line before anything changes, and doubtful input warns once."""

import pickle
import warnings
from math import inf, nan

import numpy as np
import pytest

import tinydem as td
from scenes import FLOOR, R, fingerprint, lattice, pour, sphere_on

NEW = td.Material(density=1234)  # A refused call must not register it.
FREE = (0.01, 0.01, 0.5)


def add(position=FREE, radius=R, **options):
    return lambda sim: sim.add_particles(position, radius, **{"material": NEW, **options})


def source(lo=(0, 0, 0), hi=(1, 1, 1), **options):
    return lambda sim: sim.add_source(lo, hi, **{"radius": R, "material": NEW, **options})


def wall(mesh=FLOOR, **options):
    return lambda sim: sim.add_wall(mesh, **{"material": NEW, **options})


def assign(name, value):
    return lambda sim: setattr(sim.particles, name, value)


CALLS = [
    (add((0, 0)), ValueError, r"position has the shape \(2,\)"),
    (add([(0, 0, 1), (0, 1)]), ValueError, "position .* equally long"),
    (add([FREE, (0, nan, 0)]), ValueError, r"position\[1, 1\] is nan"),
    (add("here"), TypeError, "position is 'here'"),
    (add([FREE, (0, 0, 2), FREE]), ValueError, r"position\[0\] and position\[2\] have the same"),
    (add([(0, 0, 1), (0.08, -0.0, 1)]), ValueError, "same centre"),
    (lambda sim: add(sim.particles.position[4])(sim), ValueError, r"row 4 and position\[0\]"),
    (add(radius=0), ValueError, "radius is 0, but a radius must be positive"),
    (add(np.eye(3), [R, -R, R]), ValueError, r"radius\[1\] is -0.01"),
    (add(np.eye(3), [R, R]), ValueError, r"radius has the shape \(2,\)"),
    (add(radius=0.021), ValueError, "period along x is 0.08, but .* at least 0.084"),
    (add(velocity=1), ValueError, "velocity has the shape"),
    (add(angular_velocity=(0, inf, 0)), ValueError, r"angular_velocity\[1\] is inf"),
    (add(orientation=(0, 0, 0, 0)), ValueError, r"orientation\[0\] is zero"),
    (add(material="steel"), TypeError, "material is 'steel'"),
    (add(material=[NEW, NEW]), ValueError, "material has 2 entries"),
    (add(np.eye(3), material=[NEW, 1, NEW]), TypeError, r"material\[1\] is 1"),
    (add(fixed=1), TypeError, "fixed is 1"),
    (add(fixed=[True, False]), ValueError, "fixed has the shape"),
    (lambda sim: sim.remove_particles([1, 2]), TypeError, "np.isin"),
    (lambda sim: sim.remove_particles([True]), ValueError, r"mask has the shape \(1,\)"),
    (lambda sim: sim.remove_particles(True), ValueError, "mask has the shape"),
    (source(hi=(1, -1, 1)), ValueError, "lo must not exceed hi"),
    (source(hi=(1, inf, 1)), ValueError, r"hi\[1\] is inf"),
    (source(radius=(R, R / 2)), ValueError, "radius is .* range"),
    (source(radius=-1), ValueError, "radius is -1"),
    (source(radius=(R, 3 * R)), ValueError, "period along x"),
    (source(count=-1), ValueError, "count is -1"),
    (source(limit=2.5), ValueError, "limit is 2.5"),
    (source(rate=-1), ValueError, "rate is -1"),
    (source(attempts=10**9), ValueError, "attempts is 1000000000"),
    (source(material=3), TypeError, "material is 3"),
    (lambda sim: sim.add_sink((0, 0, 1), (1, 1, -inf)), ValueError, "lo must not exceed hi"),
    (lambda sim: sim.add_sink((0, 0, nan), (1, 1, 1)), ValueError, r"lo\[2\] is nan"),
    (wall("drum.stl"), TypeError, "see read_mesh"),
    (wall(motion=(1, 0, 0)), TypeError, "must be a tinydem.Motion"),
    (wall(merge_seams="no"), TypeError, "merge_seams is 'no'"),
    (wall(td.Mesh(np.eye(3), [[0, 1, 1]])), ValueError, "zero area"),
    (lambda sim: sim.remove_wall(0), TypeError, "one of sim.walls"),
    (lambda sim: sim.remove_wall(pour().walls[0]), ValueError, "another simulation"),
    (lambda sim: setattr(sim.walls[0], "motion", 1), TypeError, "motion is 1"),
    (lambda sim: sim.set_interaction(NEW, NEW, sliding=1, rolling=-1), ValueError, "rolling is -1"),
    (lambda sim: sim.set_interaction(None, None, sliding=1), TypeError, "a is None"),
    (assign("radius", 0), ValueError, "radius is 0"),
    (assign("velocity", np.zeros((2, 3))), ValueError, "velocity has the shape"),
    (assign("position", (0, 0, nan)), ValueError, "nan"),
    (assign("velocty", 0), AttributeError, "velocty"),
    (lambda sim: sim.particles.positions, AttributeError, "did you mean 'position'"),
    (lambda sim: setattr(sim, "dt", 0), ValueError, "dt is 0"),
    (lambda sim: setattr(sim, "gravity", -9.81), ValueError, "three numbers"),
    (lambda sim: setattr(sim, "gravty", 0), AttributeError, "gravty"),
    (lambda sim: sim.gravity.fill(0), ValueError, "read-only"),
    (lambda sim: setattr(sim, "threads", 0), ValueError, "threads is 0"),
    (lambda sim: sim.run(), ValueError, "exactly one"),
    (lambda sim: sim.run(5, time=1), ValueError, "exactly one"),
    (lambda sim: sim.run(0.5), ValueError, "use time=0.5"),
    (lambda sim: sim.run(-1), ValueError, "steps is -1"),
    (lambda sim: sim.run(True), TypeError, "steps is True"),
    (lambda sim: sim.run(time=inf), ValueError, "time is inf"),
    (lambda sim: sim.run(time=1e300), ValueError, "time / dt"),
    (lambda sim: sim.run(1, progress="yes"), TypeError, "progress is 'yes'"),
    (lambda sim: sim.frames(-1, steps=1), ValueError, "count is -1"),
    (lambda sim: sim.frames(3), ValueError, "exactly one"),
    (lambda sim: sim.save(None), TypeError, "path is None"),
    (lambda _: td.Material(density=0), ValueError, "density is 0, but it must be positive"),
    (lambda _: td.Material(young="1e7"), TypeError, "young is '1e7'"),
    (lambda _: td.Material(poisson=0.6), ValueError, "poisson is 0.6"),
    (lambda _: td.Material(restitution=1.1), ValueError, "restitution is 1.1"),
    (lambda _: td.Material(twisting=nan), ValueError, "twisting is nan"),
    (lambda _: td.Motion(velocity=1), ValueError, "velocity is 1"),
    (lambda _: td.Motion(amplitude=(0, 0, 1)), ValueError, "frequency is 0"),
    (lambda _: td.Simulation(FLOOR), TypeError, "material is <Mesh"),
    (lambda _: td.Simulation(model="corected"), ValueError, "did you mean 'corrected'"),
    (lambda _: td.Simulation(periodic="x"), TypeError, "periodic is 'x'"),
    (lambda _: td.Simulation(periodic={"X": (0, 1)}), ValueError, "did you mean 'x'"),
    (lambda _: td.Simulation(periodic={"x": (1, 0)}), ValueError, "lo < hi"),
    (lambda _: td.Simulation(seed=2**32), ValueError, "seed is 4294967296"),
    (lambda _: td.Simulation(viscosity=-1), ValueError, "viscosity is -1"),
    (lambda _: td.Simulation.from_params({"mu_s": 1}), ValueError, "did you mean 'mus'"),
    (lambda _: td.Simulation.from_params(mesh=3), TypeError, "mesh is 3"),
    (lambda _: td.Simulation.from_params(particles=3), TypeError, "particles is 3"),
]


@pytest.fixture(scope="module")
def running():
    sim = pour()
    sim.run(100)
    return pickle.dumps(sim), fingerprint(sim)


@pytest.mark.parametrize(("call", "kind", "message"), CALLS, ids=[call[2] for call in CALLS])
def test_a_refused_call_changes_nothing(running, call, kind, message):
    sim = pickle.loads(running[0])
    with pytest.raises(kind, match=message) as caught:
        call(sim)
    assert "\n" not in str(caught.value)
    assert fingerprint(sim) == running[1]


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        *[
            (name, value, rf"the {name} of particle \d+ \(row 7\)")
            for name in ("position", "velocity", "angular_velocity", "orientation", "radius")
            for value in (nan, -inf)
        ],
        ("applied_force", nan, "the applied_force of particle"),
        ("applied_torque", inf, "the applied_torque of particle"),
        ("radius", 0, "radius .* is 0.0; it must be positive"),
        ("radius", 0.03, "period along x"),
        ("position", "of row 30", "same centre"),
    ],
)
def test_a_bad_write_to_a_view_is_refused_and_can_be_undone(name, value, message):
    sim, reference = pour(), pour()
    sim.run(50), reference.run(100)
    view = getattr(sim.particles, name)
    good = view[7].copy()
    view[7] = view[30] if isinstance(value, str) else value
    for use in lambda: sim.run(1), sim.contacts:
        with pytest.raises(ValueError, match=message):
            use()
    view[7] = good
    sim.run(50)
    assert fingerprint(sim) == fingerprint(reference)


@pytest.mark.parametrize("way", ["added", "view"])
def test_a_centre_on_a_wall_is_refused(way):
    sim = sphere_on()
    sim.run(1)
    if way == "added":
        sim.add_particles((0.5, 0, 0), R)
    else:
        sim.particles.position[0, 2] = 0
    for _ in range(2):
        with pytest.raises(ValueError, match="lies exactly on wall 0"):
            sim.run(1)
    assert sim.step_count == 1


def test_radii_in_another_unit_than_the_positions_are_refused():
    sim = td.Simulation()
    sim.add_particles(lattice((10, 10, 10), 0.004), 2)
    with pytest.raises(ValueError, match="same unit"):
        sim.run(1)


def test_divergence_names_the_step_the_particle_and_the_remedy(tmp_path):
    sim = td.Simulation(gravity=0)
    sim.add_particles([(0, 0, 0), (0, 1, 0)], R)
    sim.particles.applied_force[1] = 5e305, 0, 0
    with pytest.raises(td.SimulationError, match=r"particle 1 .* smaller than dt=") as caught:
        sim.run(10_000)
    assert f"in step {sim.step_count} " in str(caught.value)
    for use in lambda: sim.save(tmp_path / "state.npz"), lambda: pickle.dumps(sim):
        with pytest.raises(ValueError, match="must be finite"):
            use()
    assert not list(tmp_path.iterdir())


# ---- Warnings ----


def warnings_of(sim):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for _ in sim.frames(3, steps=2):
            sim.add_particles(np.empty((0, 3)), R)
    assert all(warning.filename == __file__ for warning in caught)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("spawned", [False, True])
def test_too_large_a_time_step_warns_once(spawned):
    sim = td.Simulation(dt=1e-3)
    sim.add_source(0, 0, radius=R, count=1) if spawned else sim.add_particles(0, R)
    assert warnings_of(sim) == ["dt=0.001 is too large for these grains; use 0.000302 or less"]


@pytest.mark.parametrize(("overlap", "count"), [(0.45, 0), (0.55, 1)])
def test_an_overlap_of_half_a_radius_warns_once(overlap, count):
    sim = td.Simulation(dt=1e-6)
    sim.add_particles([(0, 0, 0), ((3 - overlap) * R, 0, 0)], [R, 2 * R])
    assert ["half a radius" in text for text in warnings_of(sim)] == [True] * count


DRUM = td.Mesh.cylinder((0, 0, 0), (0, 0.08, 0), 0.075)


@pytest.mark.parametrize(
    ("meshes", "radius", "count"),
    [
        ([DRUM.scaled(1000)], 0.002, 1),
        ([DRUM.scaled(1000), FLOOR], 0.01, 1),
        ([DRUM], 2, 1),
        ([td.Mesh(DRUM.vertices, DRUM.faces, thickness=2)], 2, 1),
        ([DRUM], 0.002, 0),
        ([DRUM], 1e-4, 0),
        ([DRUM.scaled(1000)], 2, 0),
        ([DRUM, FLOOR.scaled(1000)], 0.002, 0),
        ([DRUM, DRUM.translated((100, 0, 0))], 0.002, 0),
        ([td.Mesh([(0, 0, 0)], [[0]], thickness=0.001)], 0.01, 0),
    ],
)
def test_a_mesh_in_another_unit_warns_once(meshes, radius, count):
    sim = td.Simulation()
    for mesh in meshes:
        sim.add_wall(mesh)
    sim.add_source((0, 0, 500), (0, 0, 500), radius=radius)
    assert ["units may differ" in text for text in warnings_of(sim)] == [True] * count
