"""Pickles that releases made still open, whole. Never write these files anew."""

import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pytest

import tinydem as td


@pytest.fixture
def old():
    return pickle.loads((Path(__file__).parent / "0.1.0.pickle").read_bytes())


def test_values(old):
    material = td.Material(density=2500, young=4e6, sliding=0.5)
    assert old["material"] == material and hash(old["material"]) == hash(material)
    assert repr(old["material"]) == repr(material)
    assert dataclasses.replace(old["material"], sliding=0.3) == td.Material(2500, 4e6)
    assert old["motion"] == td.Motion(angular_velocity=(0, 0, 5), center=(0.03, 0.03, 0))
    box = td.Mesh.box((0, 0, 0), (1, 2, 3), open="+z", thickness=0.01)
    for name in "vertices", "faces", "thickness":
        assert np.array_equal(getattr(old["mesh"], name), getattr(box, name))
    sim = td.Simulation(old["material"])
    sim.add_wall(old["mesh"], material=material, motion=old["motion"])
    assert sim.materials == (material,)


def test_handles_belong_to_their_simulation(old):
    sim = old["sim"]
    assert (old["wall"], old["source"], old["sink"]) == (sim.walls[1], sim.sources[0], sim.sinks[1])
    assert old["wall"].motion == old["motion"] and old["source"].spawned > 0
    assert np.shares_memory(old["particles"].position, sim.particles.position)
    assert np.array_equal(old["contacts"].i, sim.contacts().i) and len(old["contacts"])
    assert old["contacts"].force == pytest.approx(sim.contacts().force, abs=1e-9)


def test_the_simulation_goes_on(old):
    sim = old["sim"]
    assert (sim.step_count, sim.materials[1]) == (900, old["material"])
    assert np.isnan(sim.metadata["nan"])
    sim.run(200)
    assert sim.particles.position == pytest.approx(old["200 steps later"], abs=1e-8)
