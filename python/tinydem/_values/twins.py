"""Finds centres that coincide, where a contact would have no direction."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def find_twins(position: NDArray[Any]) -> tuple[int, int] | None:
    """Return two rows with the same position, if there are any."""
    key = np.zeros(len(position), np.uint64)
    for axis in range(3):
        key ^= np.add(position[:, axis], 0.0, dtype=float).view(np.uint64)  # -0 becomes +0
        key ^= key >> np.uint64(29)
        key *= np.uint64(0x9E3779B97F4A7C15)
    ordered = np.sort(key)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    seen: dict[tuple[float, ...], int] = {}
    for row in np.flatnonzero(np.isin(key, repeated)) if len(repeated) else ():
        if (first := seen.setdefault(tuple(position[row]), int(row))) != row:
            return first, int(row)
    return None
