"""Checks of the arguments of Simulation's methods. None of them changes any state."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._values import checks
from .._values.material import Material, require_material
from .._values.twins import find_twins

MAX_MATERIALS = 1000  # The table of pairs grows with the square of this.
MAX_ATTEMPTS = 10**6  # Ctrl-C waits for the step to end.
UNLIMITED = 2**62


def generator(seed: object) -> list[int]:
    """Return the state of a Mersenne twister that is seeded as in the C++ standard."""
    words = [checks.integer("seed", seed, maximum=2**32 - 1)]
    for k in range(1, 624):
        words.append((1812433253 * (words[-1] ^ words[-1] >> 30) + k) % 2**32)
    return words


def periodic(value: object) -> dict[str, tuple[float, float]]:
    """Return the bounds of each periodic axis."""
    if not isinstance(value, Mapping | None):
        raise TypeError(f"periodic is {checks.brief(value)}, but it must be like {{'x': (0, 1)}}")
    result = {}
    for axis, given in (value or {}).items():
        if axis not in ("x", "y", "z"):
            raise ValueError(f"periodic has the axis {axis!r}; {checks.suggest(axis, 'xyz')}")
        bounds = checks.array(f"periodic[{axis!r}]", given)
        if bounds.shape != (2,) or bounds[0] >= bounds[1]:
            rule = "it must be (lo, hi) with lo < hi"
            raise ValueError(f"periodic[{axis!r}] is {checks.brief(given)}, but {rule}")
        result[axis] = (float(bounds[0]), float(bounds[1]))
    return result


def flag(name: str, value: object) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} is {checks.brief(value)}, but it must be True or False")
    return bool(value)


def flags(name: str, value: Any, count: int, *, broadcast: bool = True) -> NDArray[np.bool_]:
    """Return one boolean for each of `count` particles."""
    values = np.asarray(value)
    if values.dtype != bool and values.size:
        hint = "" if broadcast else "; to select by id, use np.isin(sim.particles.id, ids)"
        raise TypeError(f"{name} is {checks.brief(value)}, but it must consist of booleans{hint}")
    if values.shape != (count,) and not (broadcast and values.ndim == 0):
        raise ValueError(f"{name} has the shape {values.shape}, but it must be ({count},)")
    return np.broadcast_to(values, count).astype(bool)


def materials(value: object, count: int) -> list[Material]:
    """Return one material for all of `count` particles, or one for each."""
    if isinstance(value, str) or not isinstance(value, Sequence | np.ndarray):
        return [require_material("material", value)]
    if len(value) != count:
        raise ValueError(f"material has {len(value)} entries, but there are {count} particles")
    return [require_material(f"material[{k}]", entry) for k, entry in enumerate(value)]


def distinct_centres(
    old: checks.Floats, new: checks.Floats, periods: dict[str, tuple[float, float]]
) -> None:
    """Refuse new centres that coincide with each other or with old ones."""
    centres = np.concatenate([old, new], dtype=core.REAL)
    for axis, (lo, hi) in periods.items():
        centres[:, "xyz".index(axis)] = (centres[:, "xyz".index(axis)] - lo) % (hi - lo)
    if (twins := find_twins(centres)) and twins[1] >= len(old):
        first, second = (
            f"position[{row - len(old)}]" if row >= len(old) else f"the particle in row {row}"
            for row in twins
        )
        centre = checks.brief(new[twins[1] - len(old)])
        raise ValueError(f"{first} and {second} have the same centre {centre}; move one of them")


def _ordered(record: NDArray[Any], lo: checks.Floats, hi: checks.Floats) -> None:
    if not (lo <= hi).all():
        raise ValueError(f"lo is {lo.tolist()} and hi is {hi.tolist()}, but lo must not exceed hi")
    record["lo"], record["hi"] = lo, hi


def source(
    lo: object,
    hi: object,
    radius: object,
    count: object,
    limit: object,
    rate: object,
    attempts: object,
    velocity: object,
    angular_velocity: object,
) -> NDArray[Any]:
    """Return the engine's record of a source."""
    record = np.zeros(1, core.SOURCE)
    _ordered(record, checks.vector("lo", lo), checks.vector("hi", hi))
    radii = checks.array("radius", radius)
    if radii.shape not in ((), (2,)) or not 0 < radii.flat[0] <= radii.flat[-1]:
        raise ValueError(
            f"radius is {checks.brief(radius)}, but it must be a positive number or a range "
            "(smallest, largest)"
        )
    record["smallest"], record["largest"] = radii.flat[0], radii.flat[-1]
    record["count"] = UNLIMITED if count is None else checks.integer("count", count)
    record["limit"] = UNLIMITED if limit is None else checks.integer("limit", limit)
    record["rate"] = math.inf if rate is None else checks.number("rate", rate, minimum=0)
    record["attempts"] = checks.integer("attempts", attempts, maximum=MAX_ATTEMPTS)
    record["velocity"] = checks.vector("velocity", velocity)
    record["angular_velocity"] = checks.vector("angular_velocity", angular_velocity)
    return record


def sink(lo: Any, hi: Any) -> NDArray[Any]:
    """Return the engine's record of a sink. Its bounds may be infinite."""

    def corner(name: str, value: Any) -> checks.Floats:
        if isinstance(value, Sequence | np.ndarray) and np.asarray(value).dtype.kind == "f":
            value = np.clip(value, -(most := np.finfo(core.REAL).max), most, dtype=float)
        return checks.vector(name, value)

    record = np.zeros(1, core.SINK)
    _ordered(record, corner("lo", lo), corner("hi", hi))
    return record


def duration(steps: object, time: object) -> tuple[int | None, float]:
    """Return (steps, 0) or (None, time), whichever was given."""
    if type(steps) is int and time is None and 0 <= steps <= UNLIMITED:  # as in a loop of run(1)
        return steps, 0.0
    if (steps is None) == (time is None):
        given = f"steps is {checks.brief(steps)} and time is {checks.brief(time)}"
        raise ValueError(f"{given}, but exactly one must be given")
    if steps is None:
        return None, checks.number("time", time, minimum=0)
    if isinstance(steps, float) and not steps.is_integer():
        raise ValueError(
            f"steps is {steps}, but it must be whole; for a duration, use time={steps}"
        )
    return checks.integer("steps", steps), 0.0
