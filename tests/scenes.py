"""Scenes and small tools that the tests of the simulation share."""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import tinydem as td

MODELS = ["paper", "revised", "corrected"]
FLOOR = td.Mesh.rectangle((-1, -1, 0), (2, 0, 0), (0, 2, 0))
G = 9.81
R = 0.01
REFERENCE = Path(__file__).parent / "reference"
FLOORS = {(0, 3): 1e-3, (3, 4): 1e-9, (4, 7): 1e-2, (7, 11): 1, (11, 14): 1}  # by columns
PATIENCE = 300  # seconds after which something counts as hanging


def lattice(counts, spacing, origin=0, jitter=0):
    """Return the points of a cubic lattice, each moved at random by up to `jitter`."""
    points = np.indices(counts).reshape(3, -1).T * spacing + np.asarray(origin)
    return points + np.random.default_rng(1).uniform(-jitter, jitter, points.shape)


def tiles(n, half=0.1):
    """Return the square of this half-width at z = 0, cut into 2 n² unwelded triangles."""
    corners = lattice((n, n, 1), 1)[:, None] + [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
    vertices = corners[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3) * (2 * half / n) - (half, half, 0)
    return td.Mesh(vertices, np.arange(len(vertices)).reshape(-1, 3))


def sphere_on(mesh=FLOOR, at=(0, 0), *, material=None, wall=None, **options):
    """Return a simulation with one sphere that rests on a mesh at z = 0, at its Hertzian depth."""
    material = material or td.Material(young=1e7)
    sim = td.Simulation(material, **{"model": "corrected", "dt": 2e-5, **options})
    sim.add_wall(mesh, **(wall or {}))
    weight = 4 / 3 * np.pi * material.density * R**3 * G
    depth = (0.75 * weight * (1 - material.poisson**2) / material.young / R**0.5) ** (2 / 3)
    sim.add_particles((*at, R - depth), R)
    return sim


def pour(counts=(4, 4, 3), model="corrected", **options):
    """Return a scene with everything that has a state.

    It has two materials, a fixed particle, an applied force, a source, two sinks, a vibrating
    floor, a turning blade and a periodic axis. The smallest grain, which sets dt, ends in a sink.
    """
    light, heavy = td.Material(young=2e6), td.Material(density=2500, young=4e6, sliding=0.5)
    x, y, z = 0.02 * np.array(counts)
    sim = td.Simulation(light, model=model, periodic={"x": (0, x)}, viscosity=0.01, **options)
    sim.set_interaction(light, heavy, restitution=0.7)
    shake = td.Motion(amplitude=(0, 0, 5e-4), frequency=30)
    sim.add_wall(td.Mesh.box((-1, 0, 0), (1, y, 1), open="+z"), motion=shake)
    blade = td.Mesh.rectangle((x / 2 - 0.03, y / 2, z), (0.06, 0, 0), (0, 0, 0.02))
    turn = td.Motion(angular_velocity=(0, 0, 5), center=(x / 2, y / 2, 0))
    sim.add_wall(blade, material=heavy, motion=turn)
    position = lattice(counts, 0.02, 0.01, jitter=3e-4)
    rows = np.arange(len(position))
    sim.add_particles(
        position,
        np.where(rows == 1, 0.004, 0.0099),
        velocity=(0.3, 0, 0),
        material=[heavy if row % 3 == 0 else light for row in rows],
        fixed=rows == len(rows) - 1,
    )
    sim.particles.velocity[sim.particles.fixed] = 0
    sim.particles.applied_force[sim.particles.id == len(rows) - 2] = 0.01, 0, 0
    top = (0, 0.01, z + 0.01), (x, y - 0.01, z + 0.03)
    sim.add_source(*top, radius=(0.006, 0.009), rate=300, velocity=(0, 0, -0.5), material=heavy)
    sim.add_sink((0.013, 0, 0), (0.02, 0.02, 0.035))
    sim.add_sink((0, 0, z), (x / 3, y, z + 0.01))
    return sim


def fingerprint(sim):
    """Return a digest of every bit that can be seen or saved."""
    p, contacts = sim.particles, sim.contacts()
    parts = [p.id, p.position, p.velocity, p.angular_velocity, p.orientation, p.radius]
    parts += [contacts.force, sim.time, sim.dt, *(wall.mesh.vertices for wall in sim.walls)]
    parts += [[source.spawned for source in sim.sources], [sink.mass for sink in sim.sinks]]
    parts += sim.__getstate__()[0].values()
    return hashlib.sha256(b"".join(np.asarray(part).tobytes() for part in parts)).hexdigest()


def start_python(*arguments, **environment):
    """Start a new interpreter that can import this module. Its output is piped as text."""
    path = os.pathsep.join(filter(None, [str(Path(__file__).parent), os.getenv("PYTHONPATH")]))
    # Threads that spin while they wait make a busy machine very slow.
    environment = {**os.environ, "PYTHONPATH": path, "OMP_WAIT_POLICY": "passive", **environment}
    command = [sys.executable, *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(command, env=environment, stdout=pipe, stderr=pipe, text=True)


def finish(process):
    """Return the output and the errors of a process once it has ended. A hanging one is killed."""
    with process:
        try:
            return process.communicate(timeout=PATIENCE)
        finally:
            process.kill()


def python(code, *arguments, **environment):
    """Run code in a new interpreter, and return what it prints."""
    process = start_python("-c", code, *arguments, **environment)
    out, err = finish(process)
    assert process.returncode == 0, err
    return out.strip()


def compare_with_reference(run, folder):
    """Check the frames in a folder against those of a reference run."""
    for frame in run.glob("*.csv"):
        expected = np.loadtxt(frame, delimiter=",", skiprows=1, ndmin=2)
        actual = np.loadtxt(folder / frame.name, delimiter=",", skiprows=1, ndmin=2)
        assert actual.shape == expected.shape
        for (first, last), floor in FLOORS.items():
            tolerance = 1e-8 * max(abs(expected[:, first:last]).max(), floor)
            assert abs(actual - expected)[:, first:last].max() <= tolerance, (frame.name, first)
