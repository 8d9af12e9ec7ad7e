"""Running as a guest: time and frames, the GIL, Ctrl-C, other threads, forks and the bar."""

import io
import os
import sys
import threading
import time
from types import SimpleNamespace

import pytest

import tinydem as td
from scenes import PATIENCE, R, fingerprint, pour, python
from tinydem._engine import core
from tinydem._sim import progress as _progress

needs_openmp = pytest.mark.skipif(not core.OPENMP, reason="this build has no OpenMP")


def test_a_time_is_the_nearest_number_of_steps():
    sim = td.Simulation(dt=0.1)
    for duration, total in (0.3, 3), (0.04, 3), (0.16, 5), (0, 5):
        sim.run(time=duration)
        assert sim.step_count == total
    sim.run(1e2)
    assert sim.time == pytest.approx(10.5)


def test_frames_yield_at_once_and_do_not_pile_up_rounding():
    sim = td.Simulation(dt=0.1)
    assert [(k, sim.step_count) for k in sim.frames(2, steps=5)] == [(0, 0), (1, 5), (2, 10)]
    assert [sim.step_count for _ in sim.frames(3, time=1)] == [10, 13, 17, 20]
    assert list(sim.frames(0, time=1)) == [0]


def test_dt_and_gravity_can_change_between_runs():
    sim = td.Simulation(dt=0.001, gravity=(0, 0, -1))
    sim.add_particles(0, 1)
    sim.run(10)
    sim.dt, sim.gravity = 0.002, (3, 0, 0)
    sim.run(10)
    assert sim.time == pytest.approx(0.03)
    assert sim.particles.velocity[0] == pytest.approx((0.06, 0, -0.01))


def test_reprs():
    sim = pour()
    assert repr(sim) == "<Simulation: 48 particles, 2 walls, model 'corrected', t=0, step 0>"
    assert repr(sim.particles) == "<Particles: 48, radius 0.004 to 0.0099>"
    assert repr(sim.sources[0]) == "<Source 0: 0 spawned>"
    assert repr(sim.sinks[1]) == "<Sink 1: 0 removed, mass 0>"
    motion = "Motion(amplitude=(0.0, 0.0, 0.0005), frequency=30.0)"
    assert repr(sim.walls[0]) == f"<Wall: 5 faces, {motion}>"
    assert repr(td.Simulation().contacts()) == "<Contacts: 0 between particles, 0 at walls>"


def test_importing_loads_no_heavy_dependency():
    code = "import sys, tinydem; print({'tqdm', 'trimesh', 'matplotlib'} & set(sys.modules))"
    assert python(code) == "set()"


def test_the_gil_is_released():
    """With the GIL held, another thread could see only the step counts between two slices."""
    sim, slices, seen = pour(), {0}, set()

    def advance(engine, threads, steps, stride):
        engine.advance(min(steps, 500), PATIENCE, stride)
        slices.add(engine.steps)

    sim._parts.runner.pacer = SimpleNamespace(advance=advance)
    thread = threading.Thread(target=sim.run, args=(2000,))
    thread.start()
    while thread.is_alive():
        seen.add(sim.step_count)
        time.sleep(0.001)
    assert seen - slices


def test_a_second_thread_is_refused_during_a_run():
    sim, reference = pour(), pour()
    wall, sink, particles, pacer = (
        sim.walls[0],
        sim.sinks[0],
        sim.particles,
        sim._parts.runner.pacer,
    )
    started, proceed = threading.Event(), threading.Event()

    def advance(*arguments):
        started.set()
        proceed.wait(PATIENCE)
        pacer.advance(*arguments)

    sim._parts.runner.pacer = SimpleNamespace(advance=advance)
    thread = threading.Thread(target=sim.run, args=(200,))
    thread.start()
    started.wait(PATIENCE)
    uses = [
        lambda: sim.run(1),
        lambda: sim.add_particles((0, 0, 0.5), R),
        lambda: sim.remove_particles([True] * 48),
        lambda: sim.add_wall(td.Mesh.box((0, 0, 0), (1, 1, 1))),
        lambda: sim.remove_wall(wall),
        lambda: sim.add_source(0, 0, radius=R),
        lambda: sim.add_sink(0, 0),
        lambda: sim.set_interaction(*sim.materials, sliding=1),
        lambda: setattr(sim, "dt", 1),
        lambda: setattr(sim, "gravity", 0),
        lambda: setattr(wall, "motion", None),
        lambda: particles.position,
        lambda: wall.force,
        lambda: sink.count,
        sim.contacts,
        sim.__getstate__,
    ]
    try:
        for use in uses:
            with pytest.raises(RuntimeError, match="running in another thread"):
                use()
        reference.run(200)
    finally:
        proceed.set()
        thread.join()
    assert fingerprint(sim) == fingerprint(reference)


CTRL_C = """
import signal, threading, time, scenes

def press():
    while sim.step_count < 100:
        time.sleep(0.001)
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sim = scenes.pour()
threading.Thread(target=press).start()
try:
    sim.run(10**15)
except KeyboardInterrupt:
    other = threading.Thread(target=sim.run, args=(100,))
    other.start(), other.join()
    print(sim.step_count, scenes.fingerprint(sim))
"""


def test_ctrl_c_stops_between_two_steps_and_the_run_can_go_on():
    steps, digest = python(CTRL_C).split()
    sim = pour()
    sim.run(int(steps))
    assert fingerprint(sim) == digest


FORK = """
import multiprocessing, scenes

def go_on():
    sim.run(20)
    return scenes.fingerprint(sim)

sim = scenes.pour((12, 12, 8), threads=2)
sim.run(20)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply_async(go_on).get(scenes.PATIENCE / 2) == go_on())
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork here")
def test_a_forked_child_does_not_hang():
    assert python(FORK) == "True"


@needs_openmp
@pytest.mark.parametrize(
    ("variable", "threads"), [("3", 3), ("5,2", 5), ("", 7), ("0", 7), ("a", 7)]
)
def test_the_default_thread_count(variable, threads, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", variable)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: set(range(7)), raising=False)
    assert td.Simulation().threads == threads
    assert td.Simulation(threads=2).threads == 2


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("progress", "stream", "seconds", "shown"),
    [
        (True, io.StringIO, 0, True),
        (None, Terminal, 2, True),
        (None, Terminal, 0.5, False),
        (None, io.StringIO, 2, False),
        (False, Terminal, 2, False),
    ],
)
def test_the_bar(progress, stream, seconds, shown, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(_progress, "time", clock)
    monkeypatch.setattr(sys, "stderr", stream())
    monkeypatch.delitem(sys.modules, "ipykernel", raising=False)
    for _ in td.Simulation().frames(4, steps=25, progress=progress):
        clock.monotonic = lambda: seconds
    text = sys.stderr.getvalue()
    assert bool(text) == shown
    assert not shown or ("100/100" in text and "step/s" in text and text.count("\n") == 1)
