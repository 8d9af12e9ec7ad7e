"""A run gives the same bits however it is threaded, split, watched, copied or restarted."""

import copy
import importlib.util
import pickle

import numpy as np
import pytest

import tinydem as td
from scenes import fingerprint, pour, python
from tinydem._engine import core

STEPS = 1150  # The engine sorts its particles anew at step 1000.
LARGE = (18, 18, 9)  # enough particles for five threads


@pytest.fixture(scope="module", params=["paper", "corrected"])
def case(request):
    """A model, and the fingerprint of its unbroken run."""
    sim = pour(model=request.param)
    sim.run(STEPS)
    contacts = sim.contacts()
    assert sim.sources[0].spawned > 10 and sim.sinks[0].count > 1
    assert 1 not in sim.particles.id and set(contacts.wall) >= {-1, 0}
    return request.param, fingerprint(sim)


def test_the_fingerprint_sees_one_bit(case):
    sim = pour(model=case[0])
    sim.particles.position[5, 2] = np.nextafter(sim.particles.position[5, 2], 1)
    sim.run(STEPS)
    assert fingerprint(sim) != case[1]


@pytest.mark.parametrize("split", [[1] * STEPS, [0, 999, 1, 0, 1, 149], [7, 333, 810]], ids=len)
def test_splits(case, split):
    sim = pour(model=case[0])
    for steps in split:
        sim.run(steps)
    assert fingerprint(sim) == case[1]


def test_output_on_the_way(case, tmp_path):
    sim = pour(model=case[0])
    recorder = td.Recorder(tmp_path, ["csv", "vtk"])
    for frame in sim.frames(STEPS // 23, steps=23):
        sim.contacts(), td.measure.stress(sim), repr(sim), sim.dt, sim.particles.applied_torque
        [(wall.force, wall.torque, wall.mesh) for wall in sim.walls]
        if frame % 20 == 0:
            recorder.write(sim)
            sim.save(tmp_path / "state.npz")
    assert fingerprint(sim) == case[1]


@pytest.mark.parametrize("way", ["file", "pickle", "deepcopy"])
def test_restarts(case, way, tmp_path):
    sim = pour(model=case[0])
    for steps in 0, 1, 430, 568, 1, 150:
        sim.run(steps)
        if way == "file":
            sim.save(tmp_path / "state.npz")
            sim = td.Simulation.load(tmp_path / "state.npz")
        else:
            sim = copy.deepcopy(sim) if way == "deepcopy" else pickle.loads(pickle.dumps(sim))
    assert fingerprint(sim) == case[1]


def test_restart_after_changes_between_runs():
    def change(sim):
        sim.remove_particles(sim.particles.id % 7 == 0)
        sim.add_particles((0.01, 0.04, 0.3), 0.005)
        sim.walls[1].motion = td.Motion(velocity=(0.1, 0, 0), angular_velocity=(1, 0, 0))
        sim.remove_wall(sim.walls[0])
        sim.particles.radius[3] *= 1.05
        sim.gravity = 0, 1, -3

    sim = pour()
    sim.run(500)
    before = copy.deepcopy(sim)
    change(sim), change(before)
    after = copy.deepcopy(sim)
    for each in sim, before, after:
        each.run(600)
    assert fingerprint(sim) == fingerprint(before) == fingerprint(after)


def test_two_simulations_share_nothing(case):
    sim, other = pour(model=case[0]), pour(seed=1)
    for _ in sim.frames(STEPS // 50, steps=50):
        other.run(3)
        copy.copy(sim).run(3)
    assert fingerprint(sim) == case[1]


ON_THREADS = """
import sys, scenes, tinydem as td
from tinydem._engine import threads as _threads

threads, path, steps = int(sys.argv[1]), sys.argv[2], int(sys.argv[3])

def advance(pacer, engine, most, steps, stride):  # The pacer would be free to take fewer threads.
    engine.threads = threads
    assert engine.team == threads
    engine.advance(steps, 1, stride)

_threads.Pacer.advance = advance
sim = td.Simulation.load(path)
sim.run(steps)
print(scenes.fingerprint(sim))
"""


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """A checkpoint from the middle of a large run on one thread, and the fingerprint at its end."""
    path = tmp_path_factory.mktemp("large") / "state.npz"
    sim = pour(LARGE, threads=1)
    sim.run(700)
    sim.save(path)
    spawned, drained = sim.sources[0].spawned, sim.sinks[1].count
    sim.run(STEPS - 700)
    assert sim.sources[0].spawned > spawned and sim.sinks[1].count > drained
    return path, fingerprint(sim)


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_restart_in_a_new_process_on_any_number_of_threads(large, threads):
    if threads > 1 and not core.OPENMP:
        pytest.skip("this build has no OpenMP")
    assert python(ON_THREADS, threads, large[0], STEPS - 700) == large[1]


ON_INSTRUCTIONS = """
import sys, scenes, tinydem as td
assert td._engine.core.__name__ == sys.argv[1], td._engine.core.__name__
sim = td.Simulation.load(sys.argv[2])
sim.run(int(sys.argv[3]))
print(scenes.fingerprint(sim))
"""


@pytest.mark.parametrize("instructions", core.INSTRUCTION_SETS)
def test_restart_on_any_instruction_set(large, instructions):
    names = [f"tinydem._core_{name}" for name in core.INSTRUCTION_SETS]
    name = f"tinydem._core_{instructions}"
    if not importlib.util.find_spec(name):
        pytest.skip(f"this build has no code for {instructions}")
    hide_wider = f"import sys; sys.modules.update(dict.fromkeys({names[: names.index(name)]}))"
    assert python(hide_wider + ON_INSTRUCTIONS, name, large[0], STEPS - 700) == large[1]
