"""What all parts of a simulation share: the engine, its fixed settings, and a voice."""

import math
import sys
import warnings
import weakref
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from typing import Any

from .._engine import core
from .._engine.post import Post
from .._engine.threads import Access
from .._values import checks
from .._values.cell import Cell, Periods
from .._values.material import COHESIONS, LAWS, MODELS, PRECISIONS, Cohesion, Law, Model, Precision

UNLIMITED = 2**62
SHEARED = 6  # radii that a sheared cell needs along x and z


@dataclass(frozen=True)
class Settings:
    """What is chosen once for a simulation."""

    model: Model
    precision: Precision
    law: Law
    cohesion: Cohesion
    viscosity: float
    periodic: Periods  # at the start

    @classmethod
    def checked(cls, **given: object) -> "Settings":
        """Return the settings for the arguments of `Simulation`."""
        return cls(
            checks.choice("model", given["model"], MODELS),
            checks.choice("precision", given["precision"], PRECISIONS),
            checks.choice("law", given["law"], LAWS),
            checks.choice("cohesion", given["cohesion"], COHESIONS),
            checks.number("viscosity", given["viscosity"], minimum=0),
            _periods(given["periodic"]),
        )


class Context(Access):
    """Lends the engine, as `with context as engine`."""

    def __init__(self, settings: Settings, seed: object, post: Post) -> None:
        lo, hi = zip(*(settings.periodic.get(axis, (0, 0)) for axis in "xyz"), strict=True)
        model, cohesion = MODELS.index(settings.model), COHESIONS.index(settings.cohesion)
        linear, mixed = settings.law == "linear", settings.precision == "mixed"
        super().__init__(core.Engine(model, linear, cohesion, mixed, lo, hi))
        self.engine.random = _generator(seed)
        self.engine.drag = 6 * math.pi * settings.viscosity
        self.settings, self.post = settings, post
        self.team_call: weakref.WeakMethod[Any] | None = None  # Team.call, on several ranks
        self.edits = 0  # counts additions to the scene and changes of its laws
        self.motions = 0  # counts the motions that walls were given
        self.warned: set[str] = set()  # topics

    def joint(
        self, name: str, *arguments: object, changes: bool = True
    ) -> AbstractContextManager[Any]:
        """Return the context of a call that all ranks make. For one rank, it lends the engine."""
        call = self.team_call and self.team_call()
        return call(name, *arguments, changes=changes) if call else self

    @contextmanager
    def showing_copies(self) -> Iterator[int]:
        """Let the engine's views hold the copies of other ranks' grains too, and say how many."""
        with self as engine:
            copies, engine.copies = engine.copies, 0
            try:
                yield copies
            finally:
                engine.copies = copies

    def warn_once(self, topic: str, message: str) -> None:
        """Warn at the user's own line, once for each topic. Of several ranks, the first does."""
        if topic in self.warned:
            return
        self.warned.add(topic)
        if self.post.rank:
            return
        level, frame = 1, sys._getframe()  # noqa: SLF001 (a documented function)
        while frame.f_back and frame.f_globals.get("__name__", "").startswith("tinydem."):
            level, frame = level + 1, frame.f_back
        warnings.warn(message, RuntimeWarning, stacklevel=level)

    @property
    def cell(self) -> Cell:
        """The periodic cell as it is now."""
        if not self.settings.periodic:
            return Cell()
        lo, hi, offset, flow = self.engine.cell[0].item()
        bounds = dict(zip("xyz", zip(lo.tolist(), hi.tolist(), strict=True), strict=True))
        return Cell(
            {axis: bounds[axis] for axis in self.settings.periodic}, offset, tuple(flow.tolist())
        )

    def check_period(self, radius: float, clump: float = 0) -> None:
        """Refuse a period in which a sphere could touch two images of another, or a clump one."""
        cell = self.cell
        for axis, (lo, hi) in cell.periodic.items():
            if cell.offset and axis != "y" and hi - lo < SHEARED * radius:
                raise ValueError(
                    f"the period along {axis} is {hi - lo:g}, but grains of radius {radius:g} need "
                    f"{SHEARED * radius:g} in a cell that has been sheared, three diameters"
                )
            if hi - lo < 2 * clump:
                raise ValueError(
                    f"the period along {axis} is {hi - lo:g}, but clumps that reach {clump:g} from "
                    f"their centroid need at least {2 * clump:g}"
                )
            if hi - lo < 4 * radius:
                raise ValueError(
                    f"the period along {axis} is {hi - lo:g}, but grains of radius {radius:g} need "
                    f"at least {4 * radius:g}, two diameters"
                )


def _generator(seed: object) -> list[int]:
    """Return the state of a Mersenne twister that is seeded as in the C++ standard."""
    words = [checks.integer("seed", seed, maximum=2**32 - 1)]
    for k in range(1, 624):
        words.append((1812433253 * (words[-1] ^ words[-1] >> 30) + k) % 2**32)
    return words


def _periods(value: object) -> Periods:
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
