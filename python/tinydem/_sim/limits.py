"""The largest time steps that the present contacts, speeds and drag allow.

docs/step.md gives the reasons, and tests/physics/test_step.py shows each limit from both sides.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from .._values import maths
from .._values.checks import Floats
from .._values.material import pace
from .context import Context
from .interactions import Interactions
from .survey import Stock
from .walls import WallEntry, Walls

LATE = 0.9  # of c / k, at which a late spring has no damping left
IMPACT = 5.07 / 6.5  # Hertz's impact lasts 5.07 R pace (v pace)^(-1/5), and needs 6.5 steps.
STRIDE = 0.5  # radii in a step
DRAG = 0.15  # of the time in which drag stops a spin


class Limit(NamedTuple):
    """A step, and why a larger one goes wrong."""

    dt: float
    reason: str = ""


NONE = Limit(math.inf)


class Limits:
    """Works them out, on an engine that has been surveyed. None of it changes a bit of the run."""

    def __init__(self, context: Context, interactions: Interactions, walls: Walls) -> None:
        self._context, self._interactions, self._walls = context, interactions, walls

    def of_contacts(self, stock: Stock, *, margin: bool = True) -> Limit:
        """Return the limit that the stiffness and the damping of the contacts set.

        Without the `margin`, late springs count only once they do gain energy.
        """
        counts, rates, wall_rates, lates, feedings = zip(
            *self._context.post.all(self._context.engine.gauge()), strict=True
        )
        count, rate, late, feeding = sum(counts), max(rates), min(lates), sum(feedings)
        wall_rate = sum(wall_rates)  # Each has some contacts.
        if not count:
            return NONE
        stiff = Limit(
            1 / rate if rate else math.inf,
            "the contacts are so stiff or so strongly damped that they chatter, and their forces "
            "are wrong",
        )
        reason = (
            f'{feeding} of {count} contacts gain energy, because the model "'
            f'{self._context.settings.model}" uses its friction springs one step late, so grains '
            "creep and packings carry too little"
        )
        light = Limit(
            1 / wall_rate if wall_rate else math.inf,
            "a wall's Body is so light for its contacts that it chatters, and forces are wrong",
        )
        late = LATE * late if feeding or margin else math.inf
        return min(stiff, light, Limit(late, reason), self._of_law(stock))

    def _of_law(self, stock: Stock) -> Limit:
        if self._context.settings.law == "linear":
            return Limit(3 * stock.impact, "an impact lasts under 10 steps")
        return Limit(stock.period / 40, "a cohesive pair swings in under 40 steps")

    def of_drag(self) -> Limit:
        """Return the limit that the viscosity sets."""
        return min(self._context.post.all(self._of_own_drag()))

    def _of_own_drag(self) -> Limit:
        engine = self._context.engine
        if not engine.drag or not len(engine):
            return NONE
        labels, radius = engine.labels, engine.particles["radius"]
        inertia = engine.substances["mass"][labels["material"]] * radius * radius  # m / R
        inertia[labels["fixed"] != 0] = math.inf
        if engine.clump_count:
            clumps, cube = (
                engine.clumps,
                np.square(engine.clumps["radius"]) * engine.clumps["radius"],
            )
            own = 2.5 / (clumps["per_moment"] * cube)
            inertia[engine.members["clump"] > 0] = own.repeat(clumps["count"])
        row = int(inertia.argmin())
        time = float(inertia[row]) / (10 / 3 * engine.drag)
        return Limit(DRAG * time, f"drag stops particle {labels['id'][row]} within {time:.2g}")

    def harmless_stride(self, stock: Stock) -> float:
        """Return how many radii any grain may go in a step, without a look at where to."""
        if self._context.settings.law == "linear" or stock.impact == math.inf:
            return STRIDE
        ratio = max(self._context.engine.dt / stock.impact, 0.1)
        return min(STRIDE, ratio * (IMPACT / ratio) ** 5)

    def wall_speed(self) -> float:
        """Return the greatest speed of any wall."""
        speeds = [0.0]
        for k, wall in enumerate(self._walls.entries):
            if any(map(any, self._context.engine.wall_velocity(k))):
                speeds.append(maths.norm(self._wall_velocity(wall, self._corners(wall))).max())
        return max(speeds)

    def of_speeds(self, stock: Stock) -> Limit:
        """Return the limit that the impacts to come set. A grain that flies away has none."""
        return min(self._context.post.all(self._of_own_speeds(stock)))

    def _of_own_speeds(self, stock: Stock) -> Limit:
        engine = self._context.engine
        speed, radius, labels = self._closing_speeds(), engine.particles["radius"], engine.labels
        if not speed.any():
            return NONE
        row = int((speed / radius).argmax())
        dt = float(STRIDE * radius[row] / speed[row])
        if self._context.settings.law == "hertz":
            paces = np.array([pace(m) for m in self._interactions.materials])[labels["material"]]
            relative = radius * paces / stock.impact
            urgency = speed * paces / (relative * np.square(np.square(relative)))
            first = int(urgency.argmax())
            impact = IMPACT * stock.impact * float(maths.power(urgency[first], -0.2))
            row, dt = (first, impact) if impact < dt else (row, dt)
        reason = (
            f"particle {labels['id'][row]} closes in at a speed of {speed[row]:.3g}, so it would "
            "rebound wrongly or pass through what it hits"
        )
        return min(Limit(dt, reason), self._of_law(stock))

    def _closing_speeds(self) -> Floats:
        """Return how fast each grain nears the other grains' centre of mass, or a wall's box."""
        engine = self._context.engine
        x, v, radius = (engine.particles[name] for name in ("position", "velocity", "radius"))
        v = v - self._context.cell.velocity(x)
        mass = engine.substances["mass"][engine.labels["material"]] * radius * radius * radius
        post = self._context.post
        center, flow = (
            post.sum(maths.dot(mass, a.T)) / (post.sum(mass.sum()) or 1) for a in (x, v)
        )
        x = x - 2 * engine.dt * v  # An impact may just have been missed.
        u = v - flow
        closing = maths.dot(u, x - center) < 0
        speed = np.where(closing | bool(self._context.settings.periodic), maths.norm(u), 0)
        speed[speed < 1e-12 * maths.norm(flow)] = 0
        free = engine.labels["fixed"] == 0
        for wall in self._walls.entries:
            u, corners = v - self._wall_velocity(wall, x), self._corners(wall)
            reach = radius[:, None] + wall.mesh.thickness.max()
            with np.errstate(divide="ignore", invalid="ignore"):
                a, b = (corners.min(axis=0) - reach - x) / u, (corners.max(axis=0) + reach - x) / u
                meets = np.fmin(a, b).max(axis=1, initial=0) <= np.fmax(a, b).min(axis=1)
            speed = np.maximum(speed, np.where(meets & free, maths.norm(u), 0))
        return speed

    def _corners(self, wall: WallEntry) -> Floats:
        return self._walls.placed(wall, np.array(list(itertools.product(*wall.bounds.T))))

    def _wall_velocity(self, wall: WallEntry, points: Floats) -> Floats:
        engine, index = self._context.engine, self._walls.index(wall)
        v, w = engine.wall_velocity(index)
        return np.asarray(v + np.cross(w, points - engine.pose(index)[0]) if any(w) else [v])
