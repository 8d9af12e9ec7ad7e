"""Elementary functions that give the same bits on every processor and with every maths library.

IEEE 754 fixes the results of + - * /, square roots, rounding and scaling by powers of two, but not
those of NumPy's or C's log, exp, pow, sin and cos, nor the order of a sum in BLAS. So whatever
feeds the engine uses these. They work on arrays, and are good to a few units in the last place.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from .checks import Floats

# Each constant is a sum, whose leading terms are short enough for exact multiples.
_LN2 = 0.6931471803691238, 1.9082149292705877e-10
_HALF_PI = 1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21

_ATANH = [1 / k for k in range(3, 25, 2)]
_EXP = [1 / math.factorial(k) for k in range(15)]
_SIN = [(-1 if k % 4 == 3 else 1) / math.factorial(k) for k in range(3, 21, 2)]
_COS = [(-1 if k % 4 == 2 else 1) / math.factorial(k) for k in range(0, 20, 2)]


def _series(coefficients: list[float], x: Floats) -> Floats:
    total = np.zeros_like(x)
    for coefficient in reversed(coefficients):
        total *= x
        total += coefficient
    return total


def log(x: ArrayLike) -> Floats:
    """Return the natural logarithm: -inf at 0, and NaN below."""
    x = np.asarray(x, float)
    ordinary = (x > 0) & (x < math.inf)
    m, e = np.frexp(np.where(ordinary, x, 1))
    low = m < math.sqrt(0.5)
    m, e = np.where(low, 2 * m, m), e - low
    s = (m - 1) / (m + 1)  # log m = 2 atanh s
    result = e * _LN2[0] + (2 * s + (2 * s * s * s * _series(_ATANH, s * s) + e * _LN2[1]))
    return np.where(ordinary, result, np.where(x == 0, -math.inf, np.where(x > 0, x, math.nan)))


def exp(x: ArrayLike) -> Floats:
    """Return e to the power x."""
    x = np.clip(np.asarray(x, float), -800, 800)
    k = np.rint(np.nan_to_num(x) / (_LN2[0] + _LN2[1]))
    rest = x - k * _LN2[0] - k * _LN2[1]
    with np.errstate(over="ignore", under="ignore"):
        return np.asarray(np.ldexp(_series(_EXP, rest), k.astype(np.intc)))


def power(x: ArrayLike, y: ArrayLike) -> Floats:
    """Return x to the power y, for x > 0. The error grows with |y log x|."""
    return exp(np.asarray(y, float) * log(x))


def cbrt(x: ArrayLike) -> Floats:
    """Return the real cube root."""
    x = np.asarray(x, float)
    ordinary = np.isfinite(x) & (x != 0)
    size = np.where(ordinary, abs(x), 1)
    root = exp(log(size) / 3)
    root = root - (root - size / (root * root)) / 3  # one step of Newton's
    return np.where(ordinary, np.copysign(root, x), x)


def _sine(x: ArrayLike, quarter_turns: int) -> Floats:
    x = np.fmod(np.asarray(x, float), 2 * math.pi * (1 << 18))  # keeps the multiples below exact
    k = np.rint(x * (2 / math.pi))
    r = x - k * _HALF_PI[0] - k * _HALF_PI[1] - k * _HALF_PI[2]
    quadrant = (k + quarter_turns) % 4
    value = np.where(quadrant % 2, _series(_COS, r * r), r + r * r * r * _series(_SIN, r * r))
    return np.where(quadrant < 2, value, -value)


def sin(x: ArrayLike) -> Floats:
    """Return the sine. Beyond a million radians, it is that of an angle within x's rounding."""
    return _sine(x, 0)


def cos(x: ArrayLike) -> Floats:
    """Return the cosine, like `sin`."""
    return _sine(x, 1)


def dot(a: ArrayLike, b: ArrayLike) -> Floats:
    """Return the scalar products along the last axis."""
    return np.asarray(np.multiply(a, b, dtype=float).sum(axis=-1))


def norm(a: ArrayLike) -> Floats:
    """Return the lengths along the last axis."""
    return np.asarray(np.sqrt(dot(a, a)))
