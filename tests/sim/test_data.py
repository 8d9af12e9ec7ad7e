"""The user's own columns, names, and flat tables."""

import copy
import json

import numpy as np
import pytest

import tinydem as td
from scenes import R, fingerprint, lattice, pour


@pytest.fixture
def sim():
    sim = td.Simulation()
    sim.add_particles(lattice((4, 1, 1), 1), R)
    return sim


@pytest.mark.parametrize("kind", [bool, np.int8, np.uint64, np.float16, float])
@pytest.mark.parametrize("shape", [(), (1,), (5,), (3, 3)])
def test_data_follow_their_grains_through_sinks_sorts_and_restarts(kind, shape):
    def expected(ids):
        return np.multiply.outer((ids % 7 + 1) * (ids < 48), np.ones(shape)).astype(kind)

    sim = pour()
    sim.particles.data["tag"] = expected(sim.particles.id)
    sim.run(600)
    sim = copy.deepcopy(sim)
    sim.remove_particles(sim.particles.id % 5 == 0)
    sim.run(600)
    tag = sim.particles.data["tag"]
    assert sim.sinks[0].count and sim.particles.id.max() > 48 and tag.dtype == kind
    assert np.array_equal(tag, expected(sim.particles.id))


def test_they_are_views_that_widen_and_never_dangle(sim):
    data = sim.particles.data
    data["n"] = 0
    view = data["n"]
    data["n"][2] += 5
    data["n"] += 1
    assert view.tolist() == [1, 1, 6, 1]
    sim.add_source((9, 9, 9), (9, 9, 9), radius=R, count=1, data={"n": 3, "rgb": (1, 2, 3)})
    sim.add_particles([(0, 1, 0), (0, 2, 0)], R, data={"n": [0.5, 0.25], "rgb": (4, 5, 6)})
    sim.run(1)
    assert data["n"].tolist() == [1, 1, 6, 1, 0.5, 0.25, 3]
    assert data["rgb"][[0, 4, 6]].tolist() == [[0, 0, 0], [4, 5, 6], [1, 2, 3]]
    del data["n"]
    assert view.tolist() == [1, 1, 6, 1] and list(data) == ["rgb"] and "n" not in data


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("radius", 1, "like a built-in column"),
        ("vx", 1, "like a built-in column"),
        ("a:0", 1, "one part of a wide column"),
        ("a\nb", 1, "must be one line"),
        (3, 1, "must be a str"),
        ("a", [1, 2], r"has the shape \(2,\)"),
        ("a", ["x"] * 4, "must be an array of booleans, integers"),
        ("old", np.zeros((4, 2)), "del it first"),
    ],
)
def test_a_refused_column_changes_nothing(sim, name, value, message):
    sim.particles.data["old"] = 1
    before = fingerprint(sim)
    with pytest.raises((ValueError, TypeError), match=message):
        sim.particles.data[name] = value
    with pytest.raises((ValueError, TypeError), match=message):
        sim.add_particles(lattice((4, 1, 1), 1, 9), R, data={"new": 1, name: value})
    assert fingerprint(sim) == before


def test_flat_tables():
    sim = pour()
    sim.particles.data["rgb"] = np.arange(144).reshape(48, 3)
    sim.run(300)
    p, c = sim.particles.to_dict(), sim.contacts().to_dict()
    assert {column.shape for column in p.values()} == {(len(sim.particles),)}
    assert (
        np.array_equal(p["vz"], sim.particles.velocity[:, 2])
        and p["rgb:1"][0] == 3 * p["id"][0] + 1
    )
    assert list(c) == [
        "i",
        "j",
        "wall",
        "x",
        "y",
        "z",
        "nx",
        "ny",
        "nz",
        "overlap",
        "fx",
        "fy",
        "fz",
    ]
    assert np.array_equal(c["fy"], sim.contacts().force[:, 1])
    p["x"][:] = 9
    assert sim.particles.position[:, 0].max() < 1


def test_names_make_materials_and_stay_with_their_walls():
    sim = td.Simulation(td.Material(name="a"))
    sim.add_particles((0, 0, 5), R, material=td.Material(name="b"))
    box = td.Mesh.box(0, (1, 1, 1))
    walls = [sim.add_wall(box), sim.add_wall(box, name="lid"), sim.add_wall(box)]
    sim.remove_wall(walls[0])
    sim = copy.deepcopy(sim)
    sim.add_wall(box)
    assert [material.name for material in sim.materials] == ["a", "b"]
    assert [wall.name for wall in sim.walls] == ["lid", "wall 2", "wall 3"]


def test_a_checkpoint_is_valid_json_and_keeps_what_is_not_finite(sim, tmp_path):
    sim.metadata = {"a": [1, {"b": np.nan}], "c": -np.inf, "d": None, "e": np.array([np.inf])}
    sim.save(tmp_path / "state.npz")
    with np.load(tmp_path / "state.npz") as file:
        json.loads(file["settings"].tobytes(), parse_constant=pytest.fail)
    loaded = td.Simulation.load(tmp_path / "state.npz").metadata
    assert repr(loaded) == "{'a': [1, {'b': nan}], 'c': -inf, 'd': None, 'e': [inf]}"
