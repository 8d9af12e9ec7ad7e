"""Watches whether a run's time step is sound, and warns if it is not.

An examination costs a few steps, so they are rationed: close together after a change, and then far
apart. A fast grain calls one at once, because its impact would fall between two.
"""

import math

from .context import UNLIMITED, Context
from .limits import NONE, Limit, Limits
from .survey import Survey

_RESERVE = 8  # examinations that may follow each other closely


class Watch:
    """Says when the engine must pause, and examines it then."""

    def __init__(self, context: Context, survey: Survey, limits: Limits) -> None:
        self._context, self._survey, self._limits = context, survey, limits
        self.due = 0  # the step of the next examination
        self.stride = 0.0  # A grain that goes more radii than this in a step calls one.
        self._gap = 16  # steps
        self._credit, self._last = float(_RESERVE), 0  # examinations in hand, at this step
        self._scene: object = None
        self._since: float | None = None  # when the contacts first failed, if they did last time
        self._refuted = 0.0  # the step that was warned of

    def begin(self) -> None:
        """Get ready for a run."""
        context, engine = self._context, self._context.engine
        if all(
            context.post.all(self._scene == (scene := (context.edits, context.motions, engine.dt)))
        ):
            return
        self._scene = scene
        if self._refuted and not 0.95 < engine.dt / self._refuted < 1.05 and self._survey.chosen_dt:
            context.warned.discard("dt")
            self._refuted = 0
        automatic = self._survey.stock.automatic
        if engine.dt > (3 if context.settings.law == "linear" else 2) * automatic:
            self._warn(f"is too large for these grains; use {automatic:.3g} or less")
        if not self._refuted:
            self.stride = self._limits.harmless_stride(self._survey.stock)
            self._gap, self.due = 16, min(self.due, self._affordable())

    def is_due(self) -> bool:
        """Say whether this rank calls for a look."""
        return self._context.engine.steps >= self.due or self._context.engine.stride > self.stride

    def look(self) -> None:
        """Examine the engine, if that is due. All ranks do, and come to the same end."""
        engine, post = self._context.engine, self._context.post
        if post.size > 1:
            engine.stride = float(post.most(engine.stride))
        if not self.is_due():
            return
        stock, harmless = self._survey.stock, self._limits.harmless_stride(self._survey.stock)
        scheduled = engine.steps >= self.due
        limit = self._examine_contacts() if scheduled else NONE
        walls = self._limits.wall_speed() * engine.dt / stock.smallest
        if engine.stride + walls > harmless:
            limit = min(limit, self._limits.of_speeds(stock))
        # One that is fast and meets nothing must not call again at every step.
        self.stride = max(harmless, 1.3 * engine.stride, 0 if scheduled else self.stride)
        engine.stride = 0
        if engine.dt > limit.dt:
            self._complain(limit)

    def _examine_contacts(self) -> Limit:
        """Return the limit of the drag, and that of the contacts if they fail twice in a row."""
        engine = self._context.engine
        self._credit = (
            min(self._credit + (engine.steps - self._last) / self._period(), _RESERVE) - 1
        )
        self._last = engine.steps
        limit = self._limits.of_contacts(self._survey.stock, margin=False)
        first = self._since is None
        if engine.dt <= limit.dt:
            self._since = None
        elif first:
            self._since = engine.time
        if first and self._since is not None and "Body" not in limit.reason:
            self.due, limit = engine.steps + 32, NONE  # One hard impact is no reason to warn.
        else:
            self.due = max(engine.steps + self._gap, self._affordable())
            self._gap = min(4 * self._gap, 3 * self._period() // 2)
        return min(limit, self._limits.of_drag())

    def _period(self) -> int:
        """Return the steps that pay for one examination."""
        engine = self._context.engine
        return min(self._context.post.all(512 * engine.team + 40_000 // (len(engine) + 3)))

    def _affordable(self) -> int:
        return self._last + max(math.ceil((1 - self._credit) * self._period()), 0)

    def _complain(self, limit: Limit) -> None:
        since = self._context.engine.time if self._since is None else self._since
        remedies = [f"dt={_rounded_down(limit.dt)} or less"] if limit.dt else []
        if "late" in limit.reason:
            remedies.append('model="corrected", which has no such limit')
        self._warn(
            f"is too large since t={since:.4g}: {limit.reason}; use {', or '.join(remedies)}"
        )

    def _warn(self, complaint: str) -> None:
        dt = self._context.engine.dt
        self._refuted, self.due, self.stride, self._since = dt, UNLIMITED, math.inf, None
        self._context.warn_once("dt", f"dt={dt:.6g} {complaint}")


def _rounded_down(dt: float) -> str:
    """Return two digits of a step, with a fifth to spare for contacts that are still to stiffen."""
    unit = 10.0 ** (math.floor(math.log10(0.8 * dt)) - 1)
    return f"{math.floor(0.8 * dt / unit) * unit:.2g}"
