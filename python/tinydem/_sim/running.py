"""Takes a simulation through its steps."""

from collections.abc import Iterator

import numpy as np

from .._engine import core
from .._engine.threads import Pacer
from .._values import checks
from . import diagnosis
from .context import UNLIMITED, Context
from .limits import Limits
from .progress import Progress
from .sinks import Sinks
from .sources import Sources
from .straining import Straining
from .survey import Survey
from .team import Team
from .walls import Walls
from .watch import Watch


class Runner:
    """Runs the engine in slices, and looks after it between them."""

    def __init__(
        self,
        context: Context,
        survey: Survey,
        limits: Limits,
        straining: Straining,
        team: Team | None,
        walls: Walls,
        sources: Sources,
        sinks: Sinks,
    ) -> None:
        self._context, self._survey, self._limits = context, survey, limits
        self._walls, self._sources, self._sinks = walls, sources, sinks
        self._straining, self._team = straining, team
        self._watch = Watch(context, survey, limits)
        self._edits = -1  # of the scene, at the last run
        self.pacer = Pacer()

    def duration(self, steps: object, time: object) -> tuple[int | None, float]:
        """Return (steps, 0) or (None, time), whichever was given."""
        if type(steps) is int and time is None and 0 <= steps <= UNLIMITED:
            return steps, 0.0  # quickly, for loops of run(1)
        if (steps is None) == (time is None):
            given = f"steps is {checks.brief(steps)} and time is {checks.brief(time)}"
            raise ValueError(f"{given}, but exactly one must be given")
        if steps is None:
            return None, checks.number("time", time, minimum=0)
        if isinstance(steps, float | np.floating):
            hint = f"for a duration, use time={steps}"
            if not float(steps).is_integer():
                raise ValueError(f"steps is {steps}, but it must be whole; {hint}")
            if 0 < steps < 1000:  # Larger counts are often written like 1e5.
                self._context.warn_once("steps", f"{steps} is taken as a number of steps; {hint}")
        return checks.integer("steps", steps), 0.0

    def progress(self, show: bool | None) -> Progress:
        """Return a bar, which only the first rank shows."""
        bar = Progress(show)
        return Progress(False) if self._context.post.rank else bar

    def steps_for(self, time: float) -> int:
        """Return the number of steps that comes nearest to a time."""
        dt = self._survey.chosen_dt or self._survey.take()
        return checks.integer("time / dt", np.floor(max(time / dt, 0) + 0.5))

    def frames(self, count: int, steps: int | None, time: float, bar: Progress) -> Iterator[int]:
        """Yield 0, then run on and yield 1 to `count`."""
        with bar:
            start = self._context.engine.time
            yield 0
            for frame in range(1, count + 1):
                due = start + time * frame / count - self._context.engine.time
                now = self.steps_for(due) if steps is None else steps
                self.run(now, bar, later=now * (count - frame))
                yield frame

    def run(self, steps: int, progress: Progress, later: int = 0) -> None:
        """Make so many steps. The bar is told that `later` more will follow."""
        engine = self._context.engine
        with self._context.joint("run", steps):
            self._begin(steps)
            first, left = engine.steps, steps
            try:
                self._context.running = True
                if steps:
                    self._watch.look()
                while left:
                    self._advance(left)
                    before, left = left, first + steps - engine.steps
                    progress.update(before - left, left + later)
                    self._sources.check_rates()
                if self._team:
                    diagnosis.check_overlaps(self._context)
            except core.Fault as fault:
                stepped = engine.steps > first
                raise diagnosis.explain(self._context, fault, stepped=stepped) from None
            finally:
                self._context.running = False
                self._sinks.collect()

    def _advance(self, steps: int) -> None:
        """Make some of the steps. Ranks must meet after each."""
        engine, watch = self._context.engine, self._watch
        steps = 1 if self._team else min(steps, watch.due - engine.steps)
        self.pacer.advance(engine, self._survey.threads, steps, watch.stride)
        diagnosis.check_bodies(engine, self._walls.entries)
        if self._team and not self._team.after_step(watch.is_due()):
            return
        watch.look()
        diagnosis.check_overlaps(self._context)

    def _begin(self, steps: int) -> None:
        context, survey = self._context, self._survey
        survey.prepare()
        if survey.displaced:
            diagnosis.check_centres(context.engine, survey.report(walls_only=True))
            survey.displaced = False
        if self._edits != context.edits:
            self._sources.align_data()
            self._edits = context.edits
            if survey.stock.largest:
                diagnosis.check_units(context, self._walls.entries, survey.stock.largest)
        self._straining.prepare()
        self._watch.begin()
        if steps:
            survey.dt_so_far = min(survey.dt_so_far, survey.stock.automatic)

    def safe_dt(self) -> float:
        """Return the least of all limits on the step."""
        with self._context.joint("safe_dt", changes=False):
            self._survey.prepare()
            limits, stock = self._limits, self._survey.stock
            try:
                return min(limits.of_contacts(stock), limits.of_speeds(stock), limits.of_drag()).dt
            except core.Fault as fault:
                raise diagnosis.explain(self._context, fault, stepped=False) from None
