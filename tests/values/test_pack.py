"""Dense starts."""

import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td

SIEVE = td.Sizes.sieve([0.004, 0.008, 0.012], [0, 0.4, 1])


def contacts(grains, wall=None, **options):
    sim = td.Simulation(**options)
    if wall:
        sim.add_wall(wall)
    sim.add_particles(**grains)
    return len(sim.contacts())


def volume(grains):
    return 4 / 3 * math.pi * (grains["radius"] ** 3).sum()


@pytest.mark.parametrize("radius", [0.003, (0.002, 0.004), SIEVE], ids=["one", "range", "sieve"])
@pytest.mark.parametrize(("periodic", "fraction"), [("", 0.5), ("xy", 0.55), ("xyz", 0.6)])
def test_a_box(radius, periodic, fraction):
    grains = td.pack(
        (0, 0, 0), (0.06, 0.06, 0.06), radius=radius, fraction=fraction, periodic=periodic
    )
    assert volume(grains) / 0.06**3 == approx(fraction, abs=0.002)
    lo = np.array([-1 if axis in periodic else 0 for axis in "xyz"])
    box = td.Mesh.box(lo, 0.06 - lo)
    assert contacts(grains, box, periodic=dict.fromkeys(periodic, (0, 0.06))) == 0
    assert 0 <= grains["position"].min() < grains["position"].max() <= 0.06


def test_a_mesh_and_the_shares_by_mass():
    ball = td.Mesh.ellipsoid((1, 0, 0), 0.05)
    grains = td.pack(radius=SIEVE, fraction=0.5, within=ball)
    radius = grains["radius"]
    assert volume(grains) / (4 / 3 * math.pi * 0.05**3) == approx(0.5, abs=0.006)
    assert (np.linalg.norm(grains["position"] - (1, 0, 0), axis=1) + radius).max() < 0.05
    assert contacts(grains, ball) == 0
    assert (radius[radius < 0.004] ** 3).sum() / (radius**3).sum() == approx(0.4, abs=0.01)


def test_the_seed_picks_the_packing():
    a, b, c = (
        td.pack(0, (1, 1, 1), radius=0.1, fraction=0.3, seed=k)["position"] for k in (1, 1, 2)
    )
    assert np.array_equal(a, b) and not np.array_equal(a, c)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fraction": 0.61}, "at most 0.6"),
        ({"fraction": 0.6, "radius": 0.2}, "jam before they reach it"),
        ({"radius": 0.6}, "it must fit in"),
        ({"radius": 1e-4}, "the limit is 5,000,000"),
        ({"within": td.Mesh.box(0, (1, 1, 1), open="+z")}, "within is open"),
        ({"periodic": "xw"}, "axis 'w'"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        td.pack(0, (1, 1, 1), **{"radius": 0.1, "fraction": 0.3, **arguments})
