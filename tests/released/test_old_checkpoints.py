"""Checkpoints of every released format still open and go on. Never write these files anew."""

from pathlib import Path

import numpy as np
import pytest

import tinydem as td

VERSION_1 = Path(__file__).parents[1] / "checkpoints" / "version1.npz"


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


def test_version_1_goes_on():
    sim = td.Simulation.load(VERSION_1)
    sim.run(200)
    expected = sim.metadata["200 steps later"]
    assert sim.particles.id.tolist() == expected["id"]
    for name in "position", "velocity", "angular_velocity", "orientation":
        assert getattr(sim.particles, name) == pytest.approx(np.array(expected[name]), abs=1e-8)
