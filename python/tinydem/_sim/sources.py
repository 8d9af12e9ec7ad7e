"""The sources of a simulation."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._engine.elements import elements
from .._engine.shapes import shape_of
from .._values import checks, sizes, solid
from .._values.arrays import checksum
from .._values.clump import Clump, equal_radius, outer_radius, require_clump
from .._values.mesh import Mesh
from .context import UNLIMITED, Context
from .data import Column, DataColumns, Values
from .handles import Handle, Roster
from .interactions import Interactions

MAX_ATTEMPTS = 10**6  # Ctrl-C waits for the step to end.


class Quotas(NamedTuple):
    """How much a source is to feed, and how fast. None is no bound."""

    total: int | None
    limit: int | None
    rate: float | None
    mass: float | None
    mass_rate: float | None
    attempts: int


@dataclass(eq=False)
class SourceEntry:
    """What a simulation remembers of a source, beside the engine's record."""

    sizes: sizes.Table | None  # None is the record's uniform range
    within: Mesh | None
    clump: Clump | None
    feed: core.Feed
    data: dict[Column, NDArray[Any]] = field(default_factory=dict)
    last: NDArray[Any] | None = None  # its record, once it is removed
    paused: bool = False  # by its limit, at some time

    @cached_property
    def checksum(self) -> int:
        """A number that tells its sizes, its hull and its shape from others."""
        hull = () if self.within is None else self.within.vertices
        shape = () if self.clump is None else self.clump.position
        return checksum(*(self.sizes or ()), hull, shape)


def set_box(record: NDArray[Any], lo: checks.Floats, hi: checks.Floats) -> None:
    """Give the record of a source or a sink its corners."""
    if not (lo <= hi).all():
        raise ValueError(f"lo is {lo.tolist()} and hi is {hi.tolist()}, but lo must not exceed hi")
    record["lo"], record["hi"] = lo, hi


def make_entry(table: sizes.Table | None, within: Mesh | None, clump: Clump | None) -> SourceEntry:
    """Return an entry without data."""
    hull = np.zeros(0, core.ELEMENT) if within is None else elements(within)[0]
    share, radius = (table.share.tolist(), table.radius.tolist()) if table else ([], [])
    feed = core.Feed(share, radius, hull)
    feed.shape = None if clump is None else shape_of(clump)
    return SourceEntry(table, within, clump, feed)


class Sources(Roster[SourceEntry]):
    """Owns the engine's sources."""

    NOUN = "source"

    def __init__(self, context: Context, interactions: Interactions, data: DataColumns) -> None:
        super().__init__()
        self._context, self._interactions, self._data = context, interactions, data
        self.ranges: list[tuple[int, float, float]] = []  # the material and the radii of each
        self._timed: list[int] = []  # those with a rate

    def add(
        self,
        lo: object,
        hi: object,
        within: Mesh | None,
        radius: object,
        quotas: Quotas,
        velocity: object,
        angular_velocity: object,
        material: object,
        data: object,
        clump: object,
    ) -> SourceEntry:
        """Add a source, for the arguments of `Simulation.add_source`."""
        table, record = sizes.table(radius), _record(quotas)
        record["smallest"], record["largest"] = table.radius[0], table.radius[-1]
        set_box(record, *_box(lo, hi, within, table.radius[-1]))
        record["velocity"] = checks.vector("velocity", velocity)
        record["angular_velocity"] = checks.vector("angular_velocity", angular_velocity)
        shape = None if clump is None else require_clump(clump)
        outer = 0 if shape is None else outer_radius(shape) / equal_radius(shape)
        self._context.check_period(table.radius[-1] * _spread(shape)[1], table.radius[-1] * outer)
        material = self._interactions.own_unless(material)
        entry = make_entry(table if isinstance(radius, sizes.Sizes) else None, within, shape)
        with self._context as engine:
            values = self._data.checked(data, None)
            record["material"], record["start"] = self._interactions.register(material), engine.time
            self.append(entry, record, values)
        return entry

    def append(self, entry: SourceEntry, record: NDArray[Any], data: Values) -> None:
        """Add a source that has been checked."""
        self._data.make_room(data)
        entry.data = {self._data.by_name[name]: values for name, values in data.items()}
        records = np.concatenate([self._context.engine.sources, record], dtype=core.SOURCE)
        self._adopt([*self.entries, entry], records)

    def remove(self, entry: SourceEntry) -> None:
        """Remove a source."""
        with self._context as engine:
            index, entry.last = self.index(entry), self.record(entry)
            kept = [other for other in self.entries if other is not entry]
            self._adopt(
                kept, engine.sources[np.arange(len(self.entries)) != index].astype(core.SOURCE)
            )

    def _adopt(self, entries: list[SourceEntry], records: NDArray[Any]) -> None:
        self._context.engine.set_sources(records, [entry.feed for entry in entries])
        self.entries = entries
        self.ranges = []
        for entry, s in zip(entries, records, strict=True):
            least, most = (_spread(entry.clump) * (s["smallest"], s["largest"])).tolist()
            self.ranges.append((int(s["material"]), least, most))
        self._timed = np.flatnonzero(
            np.isfinite([records["rate"], records["mass_rate"]]).any(axis=0)
        ).tolist()
        self._context.edits += 1

    def record(self, entry: SourceEntry) -> NDArray[Any]:
        """Return the engine's record of a source, present or removed."""
        with self._context as engine:
            return engine.sources[self.index(entry)] if entry.last is None else entry.last

    def align_data(self) -> None:
        """Lay out the sources' data like the engine's columns. A run needs this after any edit."""
        for entry in self.entries:
            entry.feed.data = [
                list(entry.data[column].astype(column.row.base).tobytes())
                if column in entry.data
                else []
                for column in self._data.stored
            ]

    def check_rates(self) -> None:
        """Warn of a source that has fallen behind its rate by 5%, and by more than a few grains."""
        engine = self._context.engine
        if not self._timed or "behind" in self._context.warned:
            return
        records = engine.sources
        for index in self._timed:
            entry, s = self.entries[index], dict(zip(_FIELDS, records[index].item(), strict=True))
            entry.paused |= self._grains() + 3 >= s["limit"]
            if math.isfinite(s["rate"]):
                name, made, grain = "rate", s["spawned"], 1
            else:
                name, made = "mass_rate", s["mass"]
                grain = engine.substances["mass"][s["material"]] * s["largest"] ** 3
            due = s[name] * (engine.time - s["start"])
            if made < 0.95 * due - 5 * grain and not entry.paused and not self._is_done(s):
                self._context.warn_once(
                    "behind",
                    f"source {index} has fed {made:g} by t={engine.time:g}, but {name}={s[name]:g} "
                    f"asks for {due:.4g}; it lacks room or tries, so make it larger, give the "
                    "grains a velocity that clears it, or raise attempts",
                )

    def any_active(self) -> bool:
        """Say whether any source may yet feed."""
        engine = self._context.engine
        records = (dict(zip(_FIELDS, record.item(), strict=True)) for record in engine.sources)
        return any(not self._is_done(s) and self._grains() < s["limit"] for s in records)

    def _grains(self) -> int:
        return self._context.engine.grain_count + self._context.engine.elsewhere

    def _is_done(self, s: dict[str, Any]) -> bool:
        waiting = self._context.engine.substances["mass"][s["material"]] * s["waiting"] ** 3
        return bool(s["spawned"] >= s["count"] or s["mass"] + waiting / 2 > s["mass_limit"])


_FIELDS = core.SOURCE.names or ()


def _spread(clump: Clump | None) -> checks.Floats:
    """Return the smallest and the largest sphere of a grain, in radii of equal volume."""
    if clump is None:
        return np.ones(2)
    return np.divide([clump.radius.min(), clump.radius.max()], equal_radius(clump), dtype=float)


def _record(quotas: Quotas) -> NDArray[Any]:
    record = np.zeros(1, core.SOURCE)
    for name, count in ("count", quotas.total), ("limit", quotas.limit):
        record[name] = UNLIMITED if count is None else checks.integer(name, count)
    for name, key in ("rate", "rate"), ("mass_rate", "mass_rate"), ("mass", "mass_limit"):
        value = getattr(quotas, name)
        record[key] = math.inf if value is None else checks.number(name, value, minimum=0)
    if quotas.rate is not None and quotas.mass_rate is not None:
        raise ValueError(
            f"rate is {quotas.rate} and mass_rate is {quotas.mass_rate}, but the one follows from "
            "the other; give only one"
        )
    record["attempts"] = checks.integer("attempts", quotas.attempts, maximum=MAX_ATTEMPTS)
    return record


def _box(
    lo: object, hi: object, within: object, radius: float
) -> tuple[checks.Floats, checks.Floats]:
    """Return the box for the centres."""
    if within is None:
        if lo is None or hi is None:
            raise TypeError("a source needs the corners lo and hi, or a closed mesh as within")
        return checks.vector("lo", lo), checks.vector("hi", hi)
    corners = solid.closed_surface("within", within).reshape(-1, 3)
    least, most = corners.min(axis=0), corners.max(axis=0)
    if (most - least).min() <= 2 * radius:
        raise ValueError(
            f"within is {(most - least).min():g} wide, but it must hold whole grains of radius "
            f"{radius:g}; check that both are in one unit"
        )
    low = least if lo is None else checks.vector("lo", lo)
    high = most if hi is None else checks.vector("hi", hi)
    if (low > most - radius).any() or (high < least + radius).any():
        raise ValueError(
            f"lo is {low.tolist()} and hi is {high.tolist()}, but within, {within}, holds no "
            "grain whose centre is in that box; move the box, or leave it out"
        )
    return np.maximum(low, least), np.minimum(high, most)


class Source(Handle):
    """Makes particles, from `sim.add_source` or `sim.sources`. Removed, it keeps its totals."""

    __slots__ = ()
    _part: Sources

    @property
    def spawned(self) -> int:
        """How many particles or clumps it has made."""
        return int(self._part.record(self._entry)["spawned"])

    @property
    def mass(self) -> float:
        """The mass that it has fed [M]."""
        return float(self._part.record(self._entry)["mass"])

    def __repr__(self) -> str:
        place = self._part.index(self._entry) if self._entry.last is None else "(removed)"
        return f"<Source {place}: {self.spawned} spawned>"
