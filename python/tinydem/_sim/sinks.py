"""The sinks of a simulation, and their records of what has left."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._values import checks
from .._values.columns import Columns
from .context import Context
from .data import DataColumns, Values
from .handles import Handle, Roster
from .sources import set_box

RECORDED = ("time", "id", "radius", "mass", "material_index")


@dataclass(eq=False)
class SinkEntry:
    """What a simulation remembers of a sink, beside the engine's record."""

    log: list[Values] = field(default_factory=list)  # in pieces
    last: NDArray[Any] | None = None  # its record, once it is removed
    whole: NDArray[Any] | None = None  # its record with the totals of all ranks


class Sinks(Roster[SinkEntry]):
    """Owns the engine's sinks."""

    NOUN = "sink"

    def __init__(self, context: Context, data: DataColumns) -> None:
        super().__init__()
        self._context, self._data = context, data

    def checked(self, lo: object, hi: object, record: object) -> NDArray[Any]:
        """Return the engine's record for a new sink. Its bounds may be infinite."""
        row = np.zeros(1, core.SINK)
        set_box(row, _corner("lo", lo), _corner("hi", hi))
        row["records"] = checks.flag("record", record)
        return row

    def append(self, row: NDArray[Any]) -> SinkEntry:
        """Add a sink that has been checked."""
        with self._context as engine:
            engine.sinks = np.concatenate([engine.sinks, row], dtype=core.SINK)
            self.entries.append(SinkEntry())
            return self.entries[-1]

    def remove(self, entry: SinkEntry) -> None:
        """Remove a sink."""
        with self._context as engine:
            index, entry.last = self.index(entry), self.record(entry)
            engine.sinks = engine.sinks[np.arange(len(self.entries)) != index].astype(core.SINK)
            self.entries.remove(entry)

    def record(self, entry: SinkEntry) -> NDArray[Any]:
        """Return the engine's record of a sink, present or removed."""
        with self._context as engine:
            known = entry.whole if entry.last is None else entry.last
            return engine.sinks[self.index(entry)] if known is None else known

    def add_up(self) -> None:
        """Bring together the totals and the logs of all ranks."""
        if not self.entries:
            return
        engine, records = self._context.engine, self._context.engine.sinks
        own = records["count"], records["mass"], self._columns(*engine.take_removals())
        counts, masses, logs = zip(*self._context.post.all(own), strict=True)
        records["count"], records["mass"] = np.sum(counts, axis=0), np.sum(masses, axis=0)
        for entry, record in zip(self.entries, records, strict=True):
            entry.whole = record
        log = _joined(logs)
        order = np.lexsort((log["id"], log["clump"] >= 0, log["time"]))
        self._note({name: values[order] for name, values in log.items()})

    def collect(self) -> None:
        """Take over the engine's log. A run ends with this, before sinks or columns can change."""
        if self._context.engine.has_removals and self._context.post.size == 1:
            self._note(self._columns(*self._context.engine.take_removals()))

    def _columns(self, removals: NDArray[Any], raw: NDArray[np.uint8]) -> Values:
        columns = {name: removals[name] for name in (*RECORDED, "clump")} | {"": removals["sink"]}
        if self._data.stored:
            rows = raw.view([(column.name, column.row) for column in self._data.stored])
            columns |= {name: rows[name] for name in self._data.by_name}
        return columns

    def _note(self, columns: Values) -> None:
        sinks = columns.pop("")
        for index in np.unique(sinks):
            log, own = self.entries[index].log, sinks == index
            log.append({name: values[own] for name, values in columns.items()})
            while len(log) > 1 and len(log[-2]["id"]) <= len(log[-1]["id"]):  # keeps them few
                log[-2:] = [_joined(log[-2:])]

    def removed(self, entry: SinkEntry) -> Columns:
        """Return what a sink has recorded."""
        if not self.record(entry)["records"]:
            raise ValueError("this sink keeps only totals; add it with add_sink(…, record=True)")
        with self._context as engine:
            none: Values = {name: np.zeros(0, core.REMOVAL[name]) for name in RECORDED}
            none |= {name: np.zeros(0, column.row) for name, column in self._data.by_name.items()}
            columns = Columns(_joined([none, *entry.log]))
            columns.setdefault("clump", np.zeros(0, np.int64))
            if not engine.next_clump:
                del columns["clump"]
            return columns


def _joined(pieces: Sequence[Values]) -> Values:
    """Return the pieces one after another. Where a column was not yet as it is now, it is 0."""
    forms = {name: values for piece in pieces for name, values in piece.items()}

    def part(piece: Values, name: str) -> NDArray[Any]:
        shape = len(piece["id"]), *forms[name].shape[1:]
        fits = name in piece and piece[name].shape == shape
        return piece[name] if fits else np.zeros(shape, forms[name].dtype)

    return {name: np.concatenate([part(piece, name) for piece in pieces]) for name in forms}


def _corner(name: str, value: Any) -> checks.Floats:
    if isinstance(value, Sequence | np.ndarray) and np.asarray(value).dtype.kind == "f":
        value = np.clip(value, -(most := np.finfo(core.REAL).max), most, dtype=float)
    return checks.vector(name, value)


class Sink(Handle):
    """Removes particles, from `sim.add_sink` or `sim.sinks`. Removed, it keeps its totals."""

    __slots__ = ()
    _part: Sinks

    @property
    def count(self) -> int:
        """How many particles it has removed."""
        return int(self._part.record(self._entry)["count"])

    @property
    def mass(self) -> float:
        """The mass that it has removed [M]."""
        return float(self._part.record(self._entry)["mass"])

    @property
    def removed(self) -> Columns:
        """Arrays with a row for each particle that has left, if the sink has `record=True`.

        They are `time` [T], `id`, `radius` [L], `mass` [M], `material_index`, and your own data.
        A clump is one row, with its own id, the radius of equal volume and its first member's data.
        Once there are clumps, the column `clump` has that id again, and -1 for a loose sphere.
        """
        return self._part.removed(self._entry)

    def __repr__(self) -> str:
        place = self._part.index(self._entry) if self._entry.last is None else "(removed)"
        return f"<Sink {place}: {self.count} removed, mass {self.mass:g}>"
