"""The package's own elementary functions agree with the library's."""

import numpy as np
import pytest

from tinydem._values import maths

RNG = np.random.default_rng(0)
WIDE = 10 ** RNG.uniform(-320, 308, 10_000)
NEAR = RNG.uniform(0.5, 2, 10_000)
ANGLES = np.hstack([RNG.uniform(-7, 7, 10_000), RNG.uniform(-1e6, 1e6, 10_000)])
QUARTERS = np.arange(-64, 64) * np.pi / 2


@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("log", np.hstack([WIDE, NEAR, 1 + 1e-12 * NEAR])),
        ("exp", np.hstack([RNG.uniform(-740, 709, 10_000), NEAR - 1])),
        ("cbrt", np.hstack([WIDE, -NEAR])),
        ("sin", np.hstack([ANGLES, QUARTERS, 1e-20])),
        ("cos", np.hstack([ANGLES, QUARTERS])),
    ],
)
def test_within_four_units_of_the_last_place(name, x):
    np.testing.assert_array_max_ulp(getattr(maths, name)(x), getattr(np, name)(x), 4)


@pytest.mark.filterwarnings("error")
def test_special_values():
    inf, nan, same = np.inf, np.nan, np.testing.assert_array_equal
    same(maths.log([1, 0, inf, -1, nan]), [0, -inf, inf, nan, nan])
    same(maths.exp([0, -inf, inf, 710, nan]), [1, 0, inf, inf, nan])
    same(maths.cbrt([0, 8, -27, inf]), [0, 2, -3, inf])
    same([maths.sin(0), maths.cos(0), maths.cos(np.pi), maths.sin(np.pi / 2)], [0, 1, -1, 1])
    assert abs(maths.sin(1e300)) <= 1
    assert maths.power(NEAR, 2.5) == pytest.approx(NEAR**2.5, rel=1e-15)
    assert maths.norm([[3, 4, 0], [1, 2, 2]]).tolist() == [5, 3]
