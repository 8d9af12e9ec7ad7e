"""One rank's part of a run that several share: its zone, and the traffic of grains.

Everything here depends on the state alone, and not on how a run is split into calls or on what is
asked for. That is what keeps the bits the same.
"""

from typing import Any, NamedTuple

import numpy as np

from .._engine import core
from .._engine.mpi import Ranks
from .._values.checks import Floats
from . import cuts
from .context import Context
from .data import DataColumns
from .sources import Sources

MARGIN = 2.0  # mean radii by which a sphere may stray before space is cut anew
IMBALANCE = 1.1  # the most spheres on a rank, over the mean


class Layout(NamedTuple):
    """What a rank knows of the division. A checkpoint keeps it."""

    domain: list[list[float]]  # whose new grains are this rank's
    zone: list[list[float]]
    core: list[list[float]]
    neighbours: list[int]
    zones: list[list[list[float]]]  # of those
    slack: float
    periods: list[float]  # of the cell, at the time
    axes: list[int]  # of the cuts
    cuts_x: bool
    excess: float  # spheres beyond IMBALANCE that the cuts could not share


class Division:
    """Keeps the grains on the right ranks, and their copies up to date."""

    def __init__(self, context: Context, post: Ranks, data: DataColumns, sources: Sources) -> None:
        self._context, self._post, self._data, self._sources = context, post, data, sources
        self._copies, self.migration = core.Copies(), core.Migration()
        self.layout: Layout | None = None
        self.spheres = 0  # on all ranks
        self.traffic = {"cuts": 0, "messages": 0, "bytes": 0}  # so far, for the benchmarks
        context.engine.set_sum(post.beat)

    def adopt(self, layout: Layout) -> None:
        """Take a layout in place of the present one."""
        self._copies.set_zones(layout.zone, layout.core, layout.zones, layout.slack)
        self._context.engine.set_domain(layout.domain)
        self.layout = layout

    def check(self, largest: float) -> None:
        """Drop the layout if a user's change has outdated it. `largest` is a radius."""
        layout = self.layout
        if layout and (
            self._context.engine.reach(largest) > layout.slack
            or (layout.cuts_x and self._is_sheared())
        ):
            self.layout = None

    def _is_sheared(self) -> bool:
        return bool(self._context.cell.offset or self._context.engine.deformation["rate"][0, 3])

    def renew(self, flag: bool = False, *, deforming: bool) -> bool:
        """Renew the copies, after a step or a user's change. Return whether any rank had `flag`."""
        engine, post, layout = self._context.engine, self._post, self.layout
        holds = layout is not None and self._copies.pack(engine)
        if layout and deforming:
            holds &= abs(self._periods() - layout.periods).max() <= layout.slack / 2
        numbers = flag, not holds, len(engine), engine.grain_count, self._is_crowded()
        flagged, outdated, spheres, grains, crowded = post.beat(numbers).tolist()
        if spheres != self.spheres:
            self.spheres = int(spheres)
            (crowded,) = post.beat([self._is_crowded()])
        if outdated or crowded:
            self._divide()
            if not self._copies.pack(engine):
                raise ValueError(
                    "a grain is too far away to be placed on a rank; add a sink for it"
                )
            post.beat()
        assert self.layout
        messages = dict(zip(self.layout.neighbours, self._copies.take_messages(), strict=True))
        self._count(messages)
        self._copies.unpack(engine, post.exchange(messages, self.layout.neighbours))
        self.migration.settle(engine)
        engine.elsewhere = int(grains) - engine.grain_count
        return bool(flagged)

    def _is_crowded(self) -> bool:
        excess = self.layout.excess if self.layout else 0
        return len(self._context.engine) > IMBALANCE * self.spheres / self._post.size + excess

    def _count(self, messages: dict[int, Any]) -> None:
        self.traffic["messages"] += len(messages)
        self.traffic["bytes"] += sum(map(len, messages.values()))

    def _periods(self) -> Floats:
        return np.asarray(np.ptp(self._context.cell.bounds, axis=1))

    def _divide(self) -> None:
        engine, post = self._context.engine, self._post
        radius = engine.particles["radius"]
        fed = max((most for _, _, most in self._sources.ranges), default=0)
        mean = float(post.sum(radius.sum(dtype=float))) / self.spheres if self.spheres else fed
        largest = max(float(post.most(float(radius.max(initial=0)))), fed)
        del radius  # A view would keep the old rows alive once they have grown.
        plan, destination = self._plan(1e-3 * mean)
        columns = [self._data.stored.index(column) for column in self._data.by_name.values()]
        leaving = self.migration.depart(engine, destination, post.rank, post.size, columns)
        messages = {rank: message for rank, message in enumerate(leaving) if len(message)}
        self._count(messages)
        arrivals = post.deliver(messages)
        del leaving, messages, destination
        self.migration.arrive(engine, arrivals, columns)
        del arrivals
        self.adopt(self._layout(plan, MARGIN * mean, max(mean / 2, engine.reach(largest))))
        self.traffic["cuts"] += 1

    def _plan(self, blur: float) -> tuple[cuts.Cuts, Any]:
        """Return the cuts, and the rank of each row. A clump goes by its centroid."""
        engine = self._context.engine
        points, ids, weights = (
            engine.particles["position"],
            engine.labels["id"],
            np.ones(len(engine)),
        )
        if engine.clump_count:
            clumps, points, ids = engine.clumps, points.copy(), ids.copy()
            members = engine.members["clump"] > 0
            points[members] = clumps["position"].repeat(clumps["count"], axis=0)
            ids[members] = clumps["id"].repeat(clumps["count"])
        before = self.layout.axes if self.layout else [2] * self._post.size
        allowed = [not self._is_sheared(), True, True]
        return cuts.cut(
            self._post, points, weights, blur * (ids * 0.6180339887 % 1), allowed, before
        )

    def _layout(self, plan: cuts.Cuts, margin: float, slack: float) -> Layout:
        engine, post, cell = self._context.engine, self._post, self._context.cell
        domain, periods = plan.boxes[post.rank], self._periods()
        closed = (periods > 0) & (abs(domain) < cuts.FAR).any(axis=0)  # periodic, and cut
        own = np.where(closed, np.clip(domain, *cell.bounds.T), domain)
        middle, p = own.mean(axis=0), engine.particles
        zone = own.copy()
        for k in range(3):
            x = p["position"][:, k].astype(float)
            if closed[k]:
                x -= periods[k] * np.round((x - middle[k]) / periods[k])
            zone[0, k] = (x - p["radius"]).min(initial=own[0, k]) - margin
            zone[1, k] = (x + p["radius"]).max(initial=own[1, k]) + margin
        zones, overhangs, counts = zip(
            *post.all((zone, abs(zone - own).max(), len(engine))), strict=True
        )
        neighbours = cuts.neighbours(np.array(zones), post.rank, periods, 2 * slack)
        depth = max((overhangs[rank] for rank in neighbours), default=0) + 2 * slack
        return Layout(
            domain.tolist(),
            zone.tolist(),
            (own + np.array([[depth], [-depth]])).tolist(),
            neighbours,
            [zones[rank].tolist() for rank in neighbours],
            slack,
            periods.tolist(),
            plan.axes,
            bool((abs(plan.boxes[:, :, 0]) < cuts.FAR).any()),
            max(1.05 * max(counts) - IMBALANCE * self.spheres / post.size, 0),
        )
