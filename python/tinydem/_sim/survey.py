"""Takes stock of a simulation before it steps or reports, and chooses the time step."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._engine.cores import MAX_THREADS
from .._engine.threads import usable_threads
from .._values import checks
from . import diagnosis, scales
from .context import Context
from .interactions import Interactions
from .sources import Sources
from .walls import Walls


class Stock(NamedTuple):
    """What follows from the grains, present or to be spawned."""

    automatic: float  # the time step; infinite if there are none
    smallest: float  # radius
    largest: float
    impact: float  # the automatic step without cohesion
    period: float  # of the quickest cohesive pair


class Survey:
    """Checks what views may have changed. It runs before every call of `run`, so it is quick."""

    def __init__(
        self, context: Context, interactions: Interactions, walls: Walls, sources: Sources
    ) -> None:
        self._context, self._interactions = context, interactions
        self._walls, self._sources = walls, sources
        self.chosen_dt: float | None = None
        self.dt_so_far = math.inf  # the smallest automatic step that has been used
        self.chosen_threads: int | None = None
        self.threads = 1
        self.displaced = True  # Particles have come or moved far, perhaps through a view.
        self._known: object = None
        self._radii: tuple[list[float], list[float]] = [], []  # of all ranks, by material
        self.stock = Stock(math.inf, math.inf, 0, math.inf, math.inf)

    def choose_dt(self, value: object) -> None:
        """Fix the time step, or with None let it follow the grains."""
        with self._context:
            self.chosen_dt = None if value is None else checks.number("dt", value, above=0)
            self.dt_so_far = math.inf

    def choose_threads(self, value: object) -> None:
        """Fix the most threads, or with None take the default."""
        count = self._context.post.threads() if value is None else value
        self.threads = checks.integer("threads", count, minimum=1, maximum=MAX_THREADS)
        self.chosen_threads = None if value is None else self.threads

    def _inspect(self) -> tuple[list[float], list[float]]:
        try:
            smallest, largest, displaced = self._context.engine.inspect()
        except core.Fault as fault:
            raise diagnosis.explain(self._context, fault, stepped=False) from None
        self.displaced |= displaced
        return smallest, largest

    def count_all(self) -> None:
        """Check the particles of all ranks. `take` goes by that, since it must not wait."""
        smallest, largest = self._context.post.most(np.array(self._inspect()) * [[-1], [1]])
        self._radii = (-smallest).tolist(), largest.tolist()

    def take(self) -> float:
        """Check the particles, renew `stock`, and return the time step."""
        with self._context:
            if self._context.post.size == 1:
                smallest, largest = self._inspect()
            else:
                new = len(self._interactions.materials) - len(self._radii[0])
                smallest, largest = self._radii[0] + [math.inf] * new, self._radii[1] + [0] * new
            if self._known != (state := (smallest, largest, self._context.edits)):
                self.stock, self._known = self._stock(smallest.copy(), largest.copy()), state
        dt = self.chosen_dt or min(self.stock.automatic, self.dt_so_far)
        if dt == math.inf:  # There are no grains, so take the paper's smallest.
            material = self._interactions.materials[0]
            return scales.impact_step(material, 0.002, self._context.settings.law)
        return dt

    def _stock(self, smallest: list[float], largest: list[float]) -> Stock:
        settings, materials = self._context.settings, self._interactions.materials
        for k, least, most in self._sources.ranges:
            smallest[k], largest[k] = min(smallest[k], least), max(largest[k], most)
        kinds = [scales.Kind(k, smallest[k], most) for k, most in enumerate(largest) if most]
        self._context.check_period(max(largest))
        if settings.precision == "mixed":
            scales.check_single_precision(materials, kinds, settings.law)
        steps = (scales.impact_step(materials[k], least, settings.law) for k, least, _ in kinds)
        impact, period = min(steps, default=math.inf), math.inf
        for body in (wall.body for wall in self._walls.entries if wall.body):
            steps = (
                scales.body_step(materials[k], most, settings.law, body) for k, _, most in kinds
            )
            impact = min(impact, *steps, math.inf)
        if settings.law == "hertz" and self._interactions.is_cohesive:
            walls = {wall.material for wall in self._walls.entries}
            period = scales.cohesive_period(self._interactions, kinds, walls)
        return Stock(min(impact, period / 50), min(smallest), max(largest), impact, period)

    def prepare(self) -> None:
        """Get the engine ready to tell of its contacts."""
        self._context.engine.dt = self.take()
        self._context.engine.threads = usable_threads(self.threads)

    def report(self, *, walls_only: bool) -> NDArray[Any]:
        """Return the engine's records of the present contacts."""
        with self._context as engine:
            self.prepare()
            try:
                return engine.report(walls_only)
            except core.Fault as fault:
                raise diagnosis.explain(self._context, fault, stepped=False) from None
