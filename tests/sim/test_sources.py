"""Sources by size distribution, by mass and within a mesh, and sinks that record."""

import copy
import math
import pickle

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import fingerprint

pytestmark = pytest.mark.filterwarnings("error")
INF = math.inf


def conveyor(**source):
    """Return a run in which a source's grains fly through a recording sink."""
    sim = td.Simulation(td.Material(young=1e5), gravity=0, model="corrected")
    made = sim.add_source((0, 0, 0), (0.03, 0.03, 0), velocity=(0, 0, -1), **source)
    return sim, made, sim.add_sink((-INF, -INF, -INF), (INF, INF, -0.02), record=True)


@pytest.mark.parametrize(
    ("sizes", "radius", "below"),
    [
        (td.Sizes([0.002, 0.006], [0.3, 0.7]), 0.004, 0.3),
        (td.Sizes.sieve([0.004, 0.008, 0.016], [0, 0.4, 1]), 0.004 * 2**0.5, 0.7),
        (td.Sizes.lognormal(0.004, 0.3, (0.002, 0.008)), 0.004, 0.5),
    ],
    ids=["classes", "sieve", "lognormal"],
)
def test_a_crowded_inlet_keeps_the_shares_by_mass(sizes, radius, below):
    sim, source, sink = conveyor(radius=sizes, count=12_000, attempts=30)
    while sink.count < 12_000:
        sim.run(5000)
    mass, fine = sink.removed["mass"], sink.removed["radius"] < radius
    error = np.sqrt(((mass * (fine - below)) ** 2).sum()) / mass.sum()
    assert mass[fine].sum() / mass.sum() == approx(below, abs=3.5 * error) and error < 0.015
    assert source.mass == approx(mass.sum()) == sink.mass


def test_the_mass_and_its_rate_hold_within_one_grain():
    sim, source, _ = conveyor(radius=(0.001, 0.003), mass_rate=0.02, mass=0.01)
    grain = 4 / 3 * math.pi * 1000 * 0.003**3
    for _ in sim.frames(40, time=0.8):
        assert source.mass == approx(min(0.02 * sim.time, 0.01), abs=grain / 2)


@pytest.mark.parametrize("rate", [{"rate": 1e5}, {"mass_rate": 10}])
def test_a_source_that_falls_behind_warns(rate):
    sim, _, _ = conveyor(radius=0.003, **rate)
    with pytest.warns(RuntimeWarning, match=r"source 0 has fed .*rate=\S+ asks for .* larger"):
        sim.run(time=0.1)
    sim, _, _ = conveyor(radius=0.003, limit=5, **rate)
    sim.run(time=0.1)


def test_within_holds_each_whole_grain_also_around_a_cavity():
    shell = td.Mesh.ellipsoid((1, 2, 3), 0.05) + td.Mesh.box((0.98, 1.98, 2.98), (1.02, 2.02, 3.02))
    sim = td.Simulation(gravity=0)
    sim.add_source(radius=0.003, within=shell, count=600)
    sim.run(1)
    sim = copy.deepcopy(sim)
    sim.run(200)
    x = sim.particles.position - (1, 2, 3)
    assert len(x) == 600 and 0.046 < np.linalg.norm(x, axis=1).max() <= 0.047
    assert 0.003 <= np.linalg.norm(np.maximum(abs(x) - 0.02, 0), axis=1).min() < 0.004


def test_a_record_gives_residence_times_and_carries_the_data():
    sim, _, sink = conveyor(radius=0.001, rate=500, data={"batch": 7, "tint": (1.5, 2, 3)})
    sim.run(time=0.05)
    sim.particles.data["late"] = True
    sim = pickle.loads(pickle.dumps(sim))
    sink = sim.sinks[0]
    sim.run(time=0.05)
    left = sink.removed
    assert left.id.tolist() == list(range(40)) and sink.count == 40
    assert left["time"] == approx((left.id + 0.5) / 500 + 0.02, abs=2 * sim.dt)
    assert (left["batch"] == 7).all() and (left["tint"] == (1.5, 2, 3)).all()
    assert np.flatnonzero(left["late"]).tolist() == list(range(15, 25))
    assert (left.material_index == 0).all() and (left.radius == 0.001).all()


def test_removed_handles_keep_their_totals_and_others_their_own():
    sim, first, sink = conveyor(radius=0.001, rate=500)
    second = sim.add_source((1, 0, 0), (1.1, 0.1, 0), radius=td.Sizes([0.002], [1]), rate=100)
    other = sim.add_sink((0.5, -1, -1), (2, 1, 1))
    sim.run(time=0.1)
    sim.remove_source(first)
    sim.remove_sink(sink)
    twin = copy.deepcopy(sim)
    sim.run(time=0.1)
    twin.run(time=0.1)
    assert (first.spawned, second.spawned, sink.count, other.count) == (50, 20, 40, 20)
    assert (sim.sources, sim.sinks) == ((second,), (other,)) and len(sink.removed["id"]) == 40
    assert fingerprint(sim) == fingerprint(twin)
    with pytest.raises(ValueError, match="this source has been removed"):
        sim.remove_source(first)
    with pytest.raises(ValueError, match="belongs to another simulation"):
        twin.remove_sink(other)
    with pytest.raises(ValueError, match="record=True"):
        other.removed  # noqa: B018


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"within": td.Mesh.box(0, (1, 1, 1), open="+z")}, "within is open at 4 edges"),
        ({"within": td.Mesh.box(0, (1, 1, 0.01))}, "within is 0.01 wide"),
        ({"within": td.Mesh.box(0, (1, 1, 1)), "lo": (2, 0, 0), "hi": (3, 1, 1)}, "holds no grain"),
        ({}, "needs the corners lo and hi"),
        ({"lo": 0, "hi": 0, "rate": 1, "mass_rate": 1}, "give only one"),
        ({"lo": 0, "hi": 0, "mass": -1}, "mass is -1"),
        ({"lo": 0, "hi": 0, "data": {"a": 1, "mass": 1}}, "cannot be called 'mass'"),
    ],
)
def test_a_refused_source_changes_nothing(arguments, message):
    sim = td.Simulation()
    before = fingerprint(sim)
    with pytest.raises((ValueError, TypeError), match=message):
        sim.add_source(radius=0.01, material=td.Material(name="new"), **arguments)
    assert fingerprint(sim) == before
