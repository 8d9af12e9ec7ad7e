"""What test_ranks.py runs under mpiexec. The arguments are the name of a job, and a folder."""

import os
import pickle
import signal
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import tinydem as td
from scenes import lattice, pour
from tinydem._cli import main

WORLD = MPI.COMM_WORLD
FIRST = WORLD.rank == 0
PAIR = td.Clump([(0, 0, 0), (0.006, 0, 0), (0, 0.005, 0)], 0.004)
STATE = "position", "velocity", "angular_velocity", "orientation", "radius", "mass", "clump", "id"


def plant(comm, **options):
    """Return a scene with all that a plant has."""
    sand = td.Material(young=2e6, adhesion=0.03, kinetic=0.25)
    salt = td.Material(2000, 3e6, name="salt")
    wet = td.Liquid(0.07, 1e-10)
    sim = td.Simulation(
        sand, model="corrected", liquid=wet, periodic={"y": (0, 0.08)}, comm=comm, **options
    )
    belt = td.Mesh.rectangle((-0.02, -0.02, 0), (0.14, 0, 0), (0, 0.12, 0)).refined(0.03)
    sim.add_wall(belt, motion=td.Motion(surface_velocity=(1, 0.5, 0)), track=True)
    flap = td.Mesh.rectangle((0.11, -0.02, 0.005), (0, 0.12, 0), (0, 0, 0.05))
    sim.add_wall(flap, body=td.Body(0.02, 1e-5, "ry", pivot=(0.11, 0, 0.055)))
    places = lattice((10, 8, 4), 0.01, 0.005, jitter=1e-5)
    kinds = [salt if k % 3 else sand for k in range(len(places))]
    data = {"tag": np.arange(len(places)), "pair": places[:, :2]}
    sim.add_particles(places, 0.00501, velocity=(0.8, 0.5, 0), material=kinds, data=data)
    sim.add_clumps(PAIR, [(0.02 + 0.03 * k, 0.078, 0.05) for k in range(3)], velocity=(1, 1, -1))
    inlet = (0, 0, 0.06), (0.1, 0.08, 0.08)
    sim.add_source(*inlet, radius=(0.003, 0.005), rate=3000, velocity=(0, 0, -1), data={"tag": -1})
    sim.add_source(*inlet, radius=0.005, clump=PAIR, limit=340, attempts=3, velocity=(0, 0, -1))
    sim.add_sink((0.1, -1, -1), (1, 1, 0.012), record=True)
    return sim


def cell(comm, **options):
    side, sand = 0.07, td.Material(density=2500, young=1e7)
    periodic = dict.fromkeys("xyz", (0, side))
    sim = td.Simulation(sand, gravity=0, periodic=periodic, model="corrected", comm=comm, **options)
    sim.add_particles(**td.pack(0, (side, side, 0.05), radius=(0.004, 0.005), fraction=0.5))
    sim.add_clumps(PAIR, lattice((4, 4, 1), 0.017, (0, 0, 0.06)))
    sim.deformation = td.Deformation({"xz": 60}, {"y": 1e4, "z": 1e4}, max_rate=10)
    return sim


def alike(sim, alone, tolerance=1e-7):
    """Compare a shared run with that of one process. Rounding differs, and grows."""

    def close(ours, theirs):
        theirs = np.asarray(theirs, float)
        assert ours == pytest.approx(theirs, abs=tolerance * abs(theirs).max(initial=0))

    assert (sim.particle_count, sim.time) == (len(alone.particles), alone.time)
    assert (np.diff(sim.particles.id) > 0).all()
    for a, b in zip(sim.walls, alone.walls, strict=True):
        close(np.array([a.force, a.torque, a.velocity]), [b.force, b.torque, b.velocity])
        for name in a.loads if a.track else ():
            close(a.loads[name], b.loads[name])
    for a, b in zip(sim.sinks, alone.sinks, strict=True):
        assert (a.count, a.mass) == (b.count, pytest.approx(b.mass))
    assert [s.spawned for s in sim.sources] == [s.spawned for s in alone.sources]
    close(np.array([*sim.strain.values()]), [*alone.strain.values()])
    if (whole := sim.gather()) is None:
        return
    for name in STATE:
        close(getattr(whole.particles, name), getattr(alone.particles, name))
    for name, values in alone.particles.data.items():
        assert np.array_equal(whole.particles.data[name], values)
    close(whole.contacts().force, alone.contacts().force)  # so no spring is lost or doubled


def bits(sim):
    whole = sim.gather()
    state = whole and [getattr(whole.particles, name).tobytes() for name in STATE]
    return state, [sink.mass for sink in sim.sinks], [wall.force.tolist() for wall in sim.walls]


def as_one_process(folder):
    m, box = td.measure, ((0.01, 0.01, 0), (0.06, 0.06, 0.05))
    for make, steps in (plant, 600), (cell, 300), (lambda comm: pour(comm=comm), 700):
        sim, alone = make(WORLD), make(None)
        for _ in zip(
            sim.frames(2, steps=steps // 2), alone.frames(2, steps=steps // 2), strict=True
        ):
            alike(sim, alone)
        assert sim.safe_dt == pytest.approx(alone.safe_dt, rel=0.5)
        measures = [
            m.kinetic_energy,
            m.coordination_number,
            m.packing_fraction,
            m.unbalanced_force,
            lambda s: m.stress(s, *box, kinetic=True),
            lambda s: m.fields(s, *box, (2, 2, 3)).velocity,
            lambda s: m.fields(s, (-1, -1, -1), (1, 1, 1), (1, 1, 1)).stress,
            lambda s: m.mixing_index(s, s.particles.id < 40),
        ]
        for measure in measures + [m.angle_of_repose] * bool(sim.gravity.any()):
            assert measure(sim) == pytest.approx(measure(alone), rel=1e-5, abs=1e-9)
        if make is plant:
            assert sim.sinks[0].count > 10
            for name, values in alone.sinks[0].removed.items():
                assert np.array_equal(sim.sinks[0].removed[name], values)


def same_bits(folder):
    for make, precision in (plant, "mixed"), (cell, "double"):
        whole = make(WORLD, precision=precision)
        whole.run(1100)
        sim = make(WORLD, precision=precision)
        for steps in 1, 399, 300, 400:
            sim.run(steps)
            assert sim.safe_dt and len(WORLD.allgather(sim.contacts())) == WORLD.size
            sim.save(folder / "state.npz")
            sim = td.Simulation.load(folder / "state.npz", WORLD)
        assert bits(sim) == bits(whole)


def other_counts(folder):
    alone, sim = plant(None), plant(WORLD)
    alone.run(150)
    sim.run(150)
    sim.save(folder / "shared.npz")
    if FIRST:
        alone.save(folder / "alone.npz")
    WORLD.barrier()
    alone.run(150)
    part = WORLD.Split(WORLD.rank == 0)
    for name, comm in ("alone", WORLD), ("shared", part), ("shared", None):
        sim = td.Simulation.load(folder / f"{name}.npz", comm)
        sim.run(150)
        alike(sim, alone)
    old = Path(__file__).parents[1] / "checkpoints" / "version1.npz"
    sim, alone = td.Simulation.load(old, WORLD), td.Simulation.load(old)
    sim.run(100)
    alone.run(100)
    alike(sim, alone)


def frames(folder):
    sim = plant(WORLD)
    recorder = td.Recorder(folder / "shared", "csv,vtk")
    for _ in sim.frames(1, steps=100):
        recorder.write(sim)
    if whole := sim.gather():
        td.Recorder(folder / "whole", "csv,vtk", start=1).write(whole)


def odd_shapes(folder):
    def few(comm):  # Most ranks are empty.
        sim = td.Simulation(gravity=0, periodic={"x": (0, 0.05)}, comm=comm)
        sim.add_particles([(0.04, 0, 0), (0.015, 0.003, 0)], 0.005, velocity=[(2, 0, 0), (0, 0, 0)])
        return sim

    def boulder(comm):  # It is wider than any rank's share.
        sim = td.Simulation(td.Material(young=1e7), model="corrected", comm=comm)
        sim.add_wall(td.Mesh.box((0, 0, 0), (0.1, 0.1, 1)))
        sim.add_particles(lattice((10, 10, 2), 0.01, 0.005, jitter=1e-6), 0.00499)
        sim.add_particles((0.05, 0.052, 0.069), 0.048, velocity=(0.01, 0, -0.3))
        return sim

    def ring(comm):  # Every cut crosses a periodic axis.
        periodic = {"x": (-0.1, 0.1), "y": (0, 0.03), "z": (0, 0.03)}
        sim = td.Simulation(gravity=0, periodic=periodic, model="corrected", comm=comm)
        sim.add_particles(lattice((20, 3, 3), 0.01, jitter=2e-4), 0.005, velocity=(3, 1, -2))
        return sim

    def empty(comm):
        return td.Simulation(comm=comm)

    for make in few, boulder, ring, empty:
        sim, alone = make(WORLD), make(None)
        sim.run(400)
        alone.run(400)
        alike(sim, alone, 1e-6)


def edits(folder):
    places = lattice((6, 6, 6), 0.01, jitter=1e-5)
    sim, alone = (td.Simulation(model="corrected", comm=comm) for comm in (WORLD, None))
    own = np.array_split(np.arange(216), WORLD.size)[WORLD.rank]
    assert np.array_equal(sim.add_particles(places[own], 0.0051, local=True), own)
    alone.add_particles(places, 0.0051)
    for each in sim, alone:
        each.run(20)
        p = each.particles
        p.position[p.id == 3] += 0.3
        if (p.id == 100).any():  # on one rank alone
            p.applied_force[p.id == 100] = 0, 0, 1e-3
            p.data["mark"] = p.id == 100
        each.run(20)
        each.remove_particles(each.particles.id % 7 == 0)
        assert each.add_particles((0, 0, -0.0101), 0.005).tolist() == [216]
        each.run(50)
    alike(sim, alone)


def long_pour(folder):
    sim = td.Simulation(
        td.Material(young=3e5, rolling=0), model="corrected", comm=WORLD, precision="mixed"
    )
    sim.add_wall(td.Mesh.cone((0, 0, 0), (0, 0, 0.1), 0.03, 0.08))
    inlet = (-0.04, -0.04, 0.1), (0.04, 0.04, 0.14)
    source = sim.add_source(*inlet, radius=(0.003, 0.005), count=2000, velocity=(0, 0, -1))
    sink = sim.add_sink((-9, -9, -9), (9, 9, -0.05), record=True)
    for _ in sim.frames(12, steps=200):
        counts = WORLD.allgather(len(sim.particles))
        assert max(counts) <= 1.2 * np.mean(counts) + 2
        ids = np.concatenate([*WORLD.allgather(sim.particles.id), sink.removed.id])
        assert np.array_equal(np.sort(ids), np.arange(source.spawned))
        held = sim._parts.context.engine.contacts
        assert len(set(zip(held["i"], held["j"], strict=True))) == len(held)
    assert sink.count > 500, sink
    assert sim._parts.team.division.traffic["cuts"] > 20


def errors(folder):
    sim = pour(comm=WORLD)
    if WORLD.rank == 1:
        sim.particles.radius[0] = -1
    with pytest.raises(ValueError, match="radius of particle"):
        sim.run(1)
    if WORLD.rank == 1:
        sim.particles.radius[0] = 0.005
    sim.run(5)
    with pytest.raises(ValueError, match=r"radius\[2\] is 0"):
        sim.add_particles(np.eye(3), [1e-3, 1e-3, 0])
    with pytest.raises(ValueError, match="different positions"):
        sim.add_particles((0, 0, 1 + WORLD.rank), 0.005)
    with pytest.raises(ValueError, match="rank 0 has 5, and rank 1 has 6"):
        sim.run(5 + WORLD.rank)
    with pytest.raises(OSError, match="does not exist"):
        sim.save(folder / "absent" / "state.npz")
    for refused in pickle.dumps, td.plot, td.Movie(folder / "a.gif").write:
        with pytest.raises(TypeError, match=r"gather\(\)"):
            refused(sim)
    if FIRST:  # None of these waits for the others.
        assert sim.walls[0].force[2] < 0 and sim.dt and sim.sinks[0].count >= 0 and repr(sim)
    if WORLD.rank == 1:
        signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGINT))
        signal.setitimer(signal.ITIMER_REAL, 0.3)
    with pytest.raises(KeyboardInterrupt):
        sim.run(10**9)
    assert len(set(WORLD.allgather(sim.step_count))) == 1
    sim.run(1)
    sim.gravity = 0, 0, -9 - WORLD.rank
    with pytest.raises(ValueError, match=r"rank 0 has .gravity"):
        sim.run(1)
    with pytest.raises(ValueError, match="walls with the checksum"):
        td.Simulation(comm=WORLD).add_wall(td.Mesh.box(0, (1, 1, 1 + WORLD.rank)))


def script_fails(folder):
    sim = pour(comm=WORLD)
    assert WORLD.rank != 1, "a slip in the script"
    WORLD.barrier()
    sim.run(10**9)


def script_ends(folder):
    sim = pour(comm=WORLD)
    if WORLD.rank != 1:
        sim.run(10**9)


def terminated(folder):
    if WORLD.rank == 1:
        signal.signal(signal.SIGALRM, lambda *_: os.kill(os.getpid(), signal.SIGTERM))
        signal.setitimer(signal.ITIMER_REAL, 1.5)
    options = "--set", "Nframes=99999", "--checkpoint", str(folder / "last.npz")
    assert main(["", "", str(folder), "--mpi", *options]) == 143


def killed_in_a_checkpoint(folder):
    sim = pour(comm=WORLD)
    sim.save(folder / "state.npz")
    sim.run(10)
    if FIRST:
        os.fsync = lambda _: os.kill(os.getpid(), signal.SIGKILL)
    sim.save(folder / "state.npz")


def reference(folder):
    for run in sys.argv[3:]:
        case = Path(run).parent
        files = [
            str(path) if path.exists() else "" for path in (case / "mesh.off", case / "input.csv")
        ]
        options = ["--params", str(case / "params.toml"), "--set", f"model={Path(run).name}"]
        assert main([*files, str(folder / case.name), "--mpi", *options]) == 0


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    globals()[sys.argv[1]](Path(sys.argv[2]))
