"""Checkpoints of every released format still open and go on. Never write these files anew."""

from pathlib import Path

import numpy as np
import pytest

import tinydem as td

FOLDER = Path(__file__).parents[1] / "checkpoints"
VERSION_1 = FOLDER / "version1.npz"


def test_version_1_opens_whole():
    sim = td.Simulation.load(VERSION_1)
    light, heavy = td.Material(young=2e6), td.Material(density=2500, young=4e6, sliding=0.5)
    assert (sim.model, sim.step_count, sim.materials) == ("corrected", 900, (light, heavy))
    assert sim.periodic == {"x": (0, 0.08)}
    assert sim.walls[0].motion == td.Motion(amplitude=(0, 0, 5e-4), frequency=30)
    assert sim.walls[1].motion == td.Motion(angular_velocity=(0, 0, 5), center=(0.04, 0.03, 0))
    p = sim.particles
    assert p.fixed.sum() == 1 and p.applied_force.sum(axis=0).tolist() == [0.01, 0, 0]
    assert len(p) == 24 + sim.sources[0].spawned - sum(sink.count for sink in sim.sinks)
    with np.load(VERSION_1) as file:
        assert np.array_equal(p.position, file["particles.position"])


@pytest.mark.parametrize(("name", "precision"), [("", "mixed"), ("-ranks", "double")])
def test_version_2_opens_whole(name, precision):
    sim = td.Simulation.load(FOLDER / f"version2{name}.npz")
    sand, salt = td.Material(young=2e6, adhesion=0.03, kinetic=0.25), sim.materials[1]
    assert (sim.precision, sim.materials[0], salt.name) == (precision, sand, "salt")
    belt, flap = sim.walls
    assert (belt.name, flap.name, flap.body.mass) == ("belt", "flap", 0.02)
    assert isinstance(belt.motion, td.Trajectory) and belt.loads.wear.max() > 0
    assert flap.angular_velocity[1] != 0
    assert len(sim.clumps) == 1 + sim.sources[1].spawned
    tags = np.concatenate([sim.particles.data["tag"], sim.sinks[0].removed.tag])
    assert sim.sinks[0].count and sorted(tags[tags > 0]) == [*range(1, 24)]
    assert sim.contacts().overlap.min() < 0  # a stretched bridge


def test_version_2_keeps_a_deforming_cell():
    sim = td.Simulation.load(FOLDER / "version2-cell.npz")
    assert sim.deformation == td.Deformation({"xz": 20}, {"z": 1e4}, max_rate=20)
    assert sim.strain["xz"] == pytest.approx(20 * sim.time)
    assert sim.law == "linear"


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.npz")), ids=lambda file: file.stem)
def test_every_version_goes_on(file):
    sim = td.Simulation.load(file)
    sim.run(200)
    expected = sim.metadata["200 steps later"]
    assert sim.particles.id.tolist() == expected["id"]
    for name in "position", "velocity", "angular_velocity", "orientation":
        assert getattr(sim.particles, name) == pytest.approx(np.array(expected[name]), abs=1e-8)
