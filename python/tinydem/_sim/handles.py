"""What handles on walls, sources and sinks have in common."""

import weakref
from collections.abc import Callable
from typing import Any, ClassVar, Generic, TypeVar

from .._handles import restore_handle
from .._values.checks import brief

Entry = TypeVar("Entry")
Kind = TypeVar("Kind", bound="Handle")


class Handle:
    """Refers to one entry of a simulation, and keeps that alive. A simulation never owns one."""

    __slots__ = ("__weakref__", "_entry", "_part", "_sim")

    def __init__(self, sim: object, part: Any, entry: Any) -> None:
        self._sim, self._part, self._entry = sim, part, entry

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_handle, (self._sim, f"{self._part.NOUN}s", self._part.index(self._entry))


class Roster(Generic[Entry]):
    """The walls, sources or sinks of a simulation, in the engine's order."""

    NOUN: ClassVar[str]

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._handles: weakref.WeakValueDictionary[Entry, Any] = weakref.WeakValueDictionary()

    def index(self, entry: Entry) -> int:
        """Return an entry's place in the engine."""
        if entry not in self.entries:
            noun = self.NOUN
            raise ValueError(f"this {noun} has been removed; sim.{noun}s has the present ones")
        return self.entries.index(entry)

    def handle(self, kind: Callable[[object, Any, Entry], Kind], sim: object, entry: Entry) -> Kind:
        """Return the one handle on an entry."""
        handle: Kind = self._handles.setdefault(entry, kind(sim, self, entry))
        return handle

    def handles(self, kind: Callable[[object, Any, Entry], Kind], sim: object) -> tuple[Kind, ...]:
        """Return the handles on all entries."""
        return tuple(self.handle(kind, sim, entry) for entry in self.entries)

    def entry_of(self, kind: type[Handle], handle: object) -> Entry:
        """Return the entry of a handle that a user has passed."""
        noun = self.NOUN
        if not isinstance(handle, kind):
            raise TypeError(f"{noun} is {brief(handle)}, but it must be one of sim.{noun}s")
        for entry, known in self._handles.items():
            if known is handle:
                return entry
        raise ValueError(f"{noun} belongs to another simulation; take it from this one's {noun}s")
