"""Distributions of grain size.

Every distribution becomes one table: radii against the share of all grains, by number, that are no
larger. Linear interpolation at a uniform random share draws a radius. Within one row of the table
radii are thus uniform, and the row gets as many grains as give it exactly its mass.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .checks import Floats, array, brief, choice, number
from .maths import exp, log

# The largest grains are about 1 / ratio³ of the number, and a share near 1 resolves 1e-16.
MAX_RATIO = 10_000
_TOLERANCE = 2e-5  # of any cumulative share by mass
_TAIL = 6.5  # A log-normal law has 4e-11 of its mass beyond this many deviations.


class Table(NamedTuple):
    """Two ascending, read-only columns. A discrete class is two rows with one radius."""

    share: Floats  # cumulative by number, from exactly 0 to exactly 1
    radius: Floats


class Sizes:
    """An immutable distribution of radii, which sources and `pack` take as `radius`.

    This form is a set of discrete classes. `sieve` and `lognormal` are continuous.

    Args:
        radii: The radius of each class, in any order [L].
        fractions: The share of each class. They are scaled to sum to 1, so per cent will do.
        by: Whether the shares are of the "mass" or of the "number" of grains.
    """

    __slots__ = ("_arguments", "_form", "_table")
    _arguments: tuple[Any, ...]
    _form: str
    _table: Table

    def __init__(
        self, radii: ArrayLike, fractions: ArrayLike, by: Literal["mass", "number"] = "mass"
    ) -> None:
        radius, weight = _curve("radii", radii, "fractions", fractions)
        choice("by", by, ("mass", "number"))
        if weight.min() < 0 or not weight.any():
            raise ValueError(
                f"fractions is {brief(fractions)}, but none may be negative, "
                "and at least one must be positive"
            )
        arguments = tuple(radius.tolist()), tuple(weight.tolist()), by
        radius, weight = radius[weight > 0], weight[weight > 0] / weight.max()
        _check_ratio("radii", radius)
        if by == "mass":
            weight = weight / mean_cube(radius / radius[-1], radius / radius[-1])
        self._form, self._arguments = "", arguments
        self._table = _frozen(_cumulative(weight).repeat(2)[1:-1], radius.repeat(2))

    @classmethod
    def sieve(cls, openings: ArrayLike, passing: ArrayLike) -> Sizes:
        """Return the distribution of a sieve curve, which is linear in ln d between the sieves.

        Args:
            openings: The sieves' openings, in any order. They are diameters [L].
            passing: The share of the mass that passes each: 0 for the finest sieve, and 1 for
                the coarsest.
        """
        diameter, passed = _curve("openings", openings, "passing", passing)
        _check_sieves(diameter, passed)
        arguments = tuple(diameter.tolist()), tuple(passed.tolist())
        used = np.flatnonzero(np.diff(passed) > 0)
        _check_ratio("openings", diameter[used[0] : used[-1] + 2])
        radii, masses = [diameter[used[:1]] / 2], []
        for k in range(used[0], used[-1] + 1):
            mass, span = passed[k + 1] - passed[k], float(log(diameter[k + 1] / diameter[k]))
            # A row of the width h in ln r bends its own mass by up to 3 h / 8.
            rows = max(1, math.ceil(math.sqrt(3 * mass * span / (8 * _TOLERANCE))))
            radii.append(_geometric(diameter[k] / 2, diameter[k + 1] / 2, rows)[1:])
            masses.append(np.full(rows, mass / rows))
        return cls._continuous("sieve", arguments, np.concatenate(radii), np.concatenate(masses))

    @classmethod
    def lognormal(cls, median: float, sigma: float, limits: ArrayLike) -> Sizes:
        """Return a distribution whose mass is normal in ln r, cut off at two radii.

        Args:
            median: The radius that halves the mass of the law before it is cut off [L].
            sigma: The standard deviation of ln r.
            limits: The smallest and the largest radius [L].
        """
        median, sigma = number("median", median, above=0), number("sigma", sigma, minimum=1e-9)
        bounds = array("limits", limits)
        if bounds.shape != (2,) or not 0 < bounds[0] < bounds[1]:
            raise ValueError(
                f"limits is {brief(limits)}, but it must be two positive radii (smallest, largest)"
            )
        lo, hi = bounds.tolist()
        if not lo <= median <= hi:
            raise ValueError(
                f"median is {median:g}, but it must lie within the limits {lo:g} and {hi:g}; "
                "all three are radii"
            )
        reach = float(exp(min(_TAIL * sigma, 100)))
        first, last = max(lo, median / reach), min(hi, median * reach)
        _check_ratio("limits", np.array([first, last]))
        radius = _geometric(first, last, 2048)
        z = log(radius / median) / sigma
        middle = (z[:-1] + z[1:]) / 2
        ends = exp(-z * z / 2)
        mass = ends[:-1] + 4 * exp(-middle * middle / 2) + ends[1:]  # Simpson's rule
        return cls._continuous("lognormal", (median, sigma, (lo, hi)), radius, mass)

    @classmethod
    def _continuous(
        cls, form: str, arguments: tuple[Any, ...], radius: Floats, mass: Floats
    ) -> Sizes:
        """Return the distribution that has the given mass between each two radii."""
        self = cls.__new__(cls)
        self._form, self._arguments = form, arguments
        relative = radius / radius[-1]
        self._table = _frozen(_cumulative(mass / mean_cube(relative[:-1], relative[1:])), radius)
        return self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Sizes):
            return NotImplemented
        return (self._form, self._arguments) == (other._form, other._arguments)

    def __hash__(self) -> int:
        return hash((self._form, self._arguments))

    def __repr__(self) -> str:
        return f"Sizes{self._form and '.'}{self._form}{self._arguments}"

    def __reduce__(self) -> tuple[Callable[..., Sizes], tuple[Any, ...]]:
        return getattr(Sizes, self._form) if self._form else Sizes, self._arguments


def table(radius: object) -> Table:
    """Return the table of a `radius` argument: a number, a uniform range or a `Sizes`.

    The share at which it is read needs all 53 bits, or the largest grains of a wide distribution
    come out wrong.
    """
    if isinstance(radius, Sizes):
        return radius._table  # noqa: SLF001 (this module's own class)
    radii = array("radius", radius)
    if radii.shape not in ((), (2,)) or not 0 < radii.flat[0] <= radii.flat[-1]:
        raise ValueError(
            f"radius is {brief(radius)}, but it must be a positive number, a range "
            "(smallest, largest) or a Sizes"
        )
    return _frozen(np.array([0.0, 1.0]), np.array([radii.flat[0], radii.flat[-1]]))


def mean_cube(a: Floats, b: Floats) -> Floats:
    """Return the mean of r³ for radii that are uniform from a to b."""
    return (a + b) * (a * a + b * b) / 4


def _curve(name: str, sizes: object, other: str, shares: object) -> tuple[Floats, Floats]:
    """Return positive sizes in ascending order, and the share that goes with each."""
    x, y = np.atleast_1d(array(name, sizes)), np.atleast_1d(array(other, shares))
    if x.ndim != 1 or x.shape != y.shape or not len(x):
        raise ValueError(
            f"{name} has the shape {x.shape} and {other} {y.shape}, "
            "but they must be two lists of one length, and not empty"
        )
    if x.min() <= 0:
        raise ValueError(f"{name}[{x.argmin()}] is {x.min():g}, but a size must be positive")
    order = np.argsort(x, kind="stable")
    return x[order], y[order]


def _check_sieves(diameter: Floats, passed: Floats) -> None:
    if (twice := np.diff(diameter) == 0).any():
        raise ValueError(f"openings has {diameter[twice.argmax()]:g} twice; list each sieve once")
    if (falls := np.diff(passed) < 0).any():
        k = falls.argmax()
        raise ValueError(
            f"passing falls from {passed[k]:g} at the opening {diameter[k]:g} to "
            f"{passed[k + 1]:g} at {diameter[k + 1]:g}, but it must be cumulative: "
            "the share of the mass that goes through a sieve, not what stays on it"
        )
    rounding = 1e-9  # as in a cumulative sum of shares
    if passed[-1] > 1 + rounding or passed[0] < -rounding:
        raise ValueError(
            f"passing runs from {passed[0]:g} to {passed[-1]:g}, but it must run from 0 to 1; "
            "divide per cent by 100"
        )
    if passed[0] > rounding:
        raise ValueError(
            f"passing is {passed[0]:g} at the finest opening, {diameter[0]:g}, but it must start "
            "at 0; add the diameter of the smallest grain, with a passing of 0"
        )
    if passed[-1] < 1 - rounding:
        raise ValueError(
            f"passing is {passed[-1]:g} at the coarsest opening, {diameter[-1]:g}, but it must end "
            "at 1; add the diameter of the largest grain, with a passing of 1"
        )


def _check_ratio(name: str, sizes: Floats) -> None:
    if sizes[-1] / MAX_RATIO > sizes[0] * (1 + 1e-9):
        raise ValueError(
            f"{name} reach from {sizes[0]:g} to {sizes[-1]:g}, but the largest grain may be at "
            f"most {MAX_RATIO:,} times the smallest; leave out the finest"
        )


def _geometric(first: float, last: float, rows: int) -> Floats:
    """Return rows + 1 numbers from exactly `first` to exactly `last`, in equal ratios."""
    values = np.minimum(first * exp(log(last / first) * np.arange(rows + 1) / rows), last)
    values[0], values[-1] = first, last
    return np.maximum.accumulate(values)


def _cumulative(counts: Floats) -> Floats:
    """Return the shares before and after each count. The rare, large grains are summed first."""
    above = np.append(np.cumsum(counts[::-1])[::-1], 0)
    return np.asarray(1 - above / above[0])


def _frozen(share: Floats, radius: Floats) -> Table:
    share.flags.writeable = radius.flags.writeable = False
    return Table(share, radius)
