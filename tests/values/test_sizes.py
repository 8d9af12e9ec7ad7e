"""Size distributions, as the tables that sources draw from."""

import math
import pickle

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from tinydem._values.sizes import table


def mass_below(sizes, radii):
    """Integrate r³ over the table's rows, in each of which r is uniform."""
    share, r = table(sizes)
    density = np.diff(share) / np.diff(r)

    def up_to(limit):
        return (density * np.diff(np.minimum(r, limit) ** 4)).sum()

    return [up_to(limit) / up_to(np.inf) for limit in radii]


def draw(sizes, count):
    return np.interp(np.random.default_rng(1).random(count), *table(sizes))


@pytest.mark.parametrize(("by", "small"), [("number", 0.25), ("mass", 8 / 11)])
def test_classes(by, small):
    radii = draw(td.Sizes([2e-3, 1e-3, 5e-3], [75, 25, 0], by), 100_000)
    assert set(radii) == {1e-3, 2e-3}
    assert (radii == 1e-3).mean() == approx(small, abs=0.005)


@pytest.mark.parametrize("openings", [(1, 2, 4, 5), (1e-5, 1e-4, 3e-3, 1e-2)])
def test_a_sieve_curve_is_linear_in_the_logarithm(openings):
    passing = 0, 0.2, 0.9, 1
    diameters = np.geomspace(openings[0], openings[-1], 97)
    expected = np.interp(np.log(diameters), np.log(openings), passing)
    for order in 1, -1:
        sizes = td.Sizes.sieve(openings[::order], passing[::order])
        assert mass_below(sizes, diameters / 2) == approx(expected, abs=3e-5)


def test_empty_sieves_give_no_grains():
    radii = draw(td.Sizes.sieve([1, 2, 4, 6, 8, 16], [0, 0, 0.5, 0.5, 1, 1]), 200_000)
    assert (radii.min(), radii.max()) == approx((1, 4), abs=0.01)
    assert not ((radii > 2) & (radii < 3)).any()
    assert (radii[radii <= 2] ** 3).sum() / (radii**3).sum() == approx(0.5, abs=0.01)


@pytest.mark.parametrize(("sigma", "limits"), [(0.3, (1, 3)), (1.5, (0.02, 60)), (0.01, (1e-9, 9))])
def test_a_lognormal_law(sigma, limits):
    def law(r):
        return math.erf(math.log(r / 2) / sigma / math.sqrt(2))

    radii = np.clip(2 * np.exp(sigma * np.linspace(-3, 3, 31)), *limits)
    expected = [(law(r) - law(limits[0])) / (law(limits[1]) - law(limits[0])) for r in radii]
    assert mass_below(td.Sizes.lognormal(2, sigma, limits), radii) == approx(expected, abs=3e-5)


def test_plain_radii_have_tables_too():
    assert np.array_equal(table(2), [(0, 1), (2, 2)])
    assert np.array_equal(table((2, 3)), [(0, 1), (2, 3)])


@pytest.mark.parametrize(
    "sizes",
    [td.Sizes(1, 1), td.Sizes.sieve([1, 2], [0, 1]), td.Sizes.lognormal(2, 0.5, (1, 3))],
    ids=repr,
)
def test_sizes_are_values(sizes):
    for twin in pickle.loads(pickle.dumps(sizes)), eval(repr(sizes), vars(td)):
        assert {twin} == {sizes} != {td.Sizes(2, 1)}
        assert np.array_equal(table(twin), table(sizes))


@pytest.mark.parametrize(
    ("make", "arguments", "message"),
    [
        (td.Sizes, ([1, 2], [1]), "two lists of one length"),
        (td.Sizes, ([], []), "not empty"),
        (td.Sizes, ([1, -2], [1, 1]), r"radii\[1\] is -2"),
        (td.Sizes, ([1, 2], [1, -1]), "none may be negative"),
        (td.Sizes, ([1, 2], [0, 0]), "at least one"),
        (td.Sizes, ([1, 2], [1, np.nan]), r"fractions\[1\] is nan"),
        (td.Sizes, ([1, 2], [1, 1], "Mass"), "did you mean 'mass'"),
        (td.Sizes, ([1e-5, 2], [1, 1]), "10,000 times"),
        (td.Sizes.sieve, ([1, 2, 3, 4], [0, 0.6, 0.5, 1]), "falls from 0.6 at the opening 2"),
        (td.Sizes.sieve, ([1, 2, 3], [0, 60, 100]), "per cent"),
        (td.Sizes.sieve, ([1, 2], [0.1, 1]), "start at 0"),
        (td.Sizes.sieve, ([1, 2], [0, 0.9]), "end at 1"),
        (td.Sizes.sieve, ([1, 1, 2], [0, 0.5, 1]), "1 twice"),
        (td.Sizes.lognormal, (1, 0, (0.5, 2)), "sigma is 0"),
        (td.Sizes.lognormal, (1, 1, (2, 0.5)), "smallest, largest"),
        (td.Sizes.lognormal, (4, 1, (0.5, 2)), "within the limits"),
    ],
)
def test_bad_distributions(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(*arguments)
