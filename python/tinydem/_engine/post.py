"""What the ranks of a run can ask of each other. This is the case of a single one."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .threads import default_threads

Value = TypeVar("Value")
Messages = Mapping[int, NDArray[np.uint8]]  # by rank


class Post:
    """Every rank must make the same calls, in the same order. mpi.py has the case of several."""

    rank = 0
    size = 1

    def __init__(self, given: object = None) -> None:
        self.given = given  # the user's communicator

    def together(self, *call: object) -> AbstractContextManager[None]:
        """Return a context whose errors and signals reach all ranks, which must agree on `call`."""
        return nullcontext()

    def all(self, value: Value) -> list[Value]:
        """Return each rank's value."""
        return [value]

    def sum(self, values: Any) -> NDArray[Any]:
        """Return the sum of an array over the ranks."""
        return np.asarray(values)

    def most(self, values: Any) -> NDArray[Any]:
        """Return its largest entries."""
        return np.asarray(values)

    def least(self, values: Any) -> NDArray[Any]:
        """Return its smallest entries."""
        return -self.most(-np.asarray(values))

    def to_first(self, value: Value) -> list[Value]:
        """Return each rank's value on rank 0, and nothing on the others."""
        return [value]

    def one_by_one(self, value: Value) -> Iterator[Value]:
        """Yield each rank's value in turn on rank 0, which must take them all. Others get none."""
        yield value

    def exchange(self, messages: Messages, senders: Sequence[int]) -> list[NDArray[np.uint8]]:
        """Send messages, and return those of the senders."""
        return []

    def threads(self) -> int:
        """Return this rank's share of the cores."""
        return default_threads()

    def quantile(self, values: NDArray[Any], share: float) -> float:
        """Return a quantile of all ranks' values, as numpy has it, without gathering them."""
        if self.size == 1:
            return float(np.quantile(values, share))
        place = share * (int(self.sum(len(values))) - 1)
        below, above = (self._nth(values, int(n)) for n in (np.floor(place), np.ceil(place)))
        return float(below + (above - below) * (place % 1))

    def _nth(self, values: NDArray[Any], n: int) -> float:
        while True:
            lo, hi = self.least(values.min(initial=np.inf)), self.most(values.max(initial=-np.inf))
            if lo == hi:
                return float(lo)
            bins = ((values - lo) / (hi - lo) * 4095).astype(int)
            passed = self.sum(np.bincount(bins, minlength=4096)).cumsum()
            k = int(np.searchsorted(passed, n, "right"))
            values, n = values[bins == k], n - (int(passed[k - 1]) if k else 0)
