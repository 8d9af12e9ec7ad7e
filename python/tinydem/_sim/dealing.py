"""New grains for a simulation that several ranks share.

Each rank adds a run of them, and the next division takes them to where they belong. Ids and the
order of materials come out as they would in one process.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._values.arrays import checksum
from .grains import Batch, Grains

_RANKS = {"position": 2, "velocity": 2, "angular_velocity": 2, "orientation": 2}  # with a row each


def deal(
    grains: Grains, check: Callable[[Mapping[str, Any]], Batch], given: dict[str, Any], local: bool
) -> NDArray[np.int64]:
    """Add particles or clumps, and return the ids of those that this rank was `given`."""
    post, engine = grains.context.post, grains.context.engine
    try:
        batch = check(given if local else _own_run(given, post.rank, post.size))
    except (TypeError, ValueError):
        if not local:
            check(given)  # Its message has the user's own indices.
        raise
    mark = 0 if local else checksum(np.asarray(given["position"], float))
    everyone = post.all((batch.size, list(dict.fromkeys(batch.materials)), mark))
    counts, materials, marks = zip(*everyone, strict=True)
    if len(set(marks)) > 1:
        raise ValueError(
            "the ranks were given different positions; give all the same, or with local=True each "
            "its own share"
        )
    grains.register([material for some in materials for material in some])
    first, clumps = engine.next_id, engine.next_clump
    before, total = sum(counts[: post.rank]), sum(counts)
    engine.next_id += before * batch.spheres
    engine.next_clump += before * bool(batch.clump)
    ids = grains.append(batch)
    engine.next_id = first + total * batch.spheres
    engine.next_clump = clumps + total * bool(batch.clump)
    return ids if local else np.arange(total) + (clumps if batch.clump else first)


def _own_run(given: Mapping[str, Any], rank: int, size: int) -> dict[str, Any]:
    """Return the arguments, with those that have a row for each grain cut to this rank's run."""
    shape = np.shape(given["position"])
    count = shape[0] if len(shape) == 2 else 1
    rows = slice(count * rank // size, count * (rank + 1) // size)

    def part(name: str, value: Any) -> Any:
        if name == "position":
            return np.asarray(value).reshape(count, -1)[rows] if count else value
        if name == "material":
            each = isinstance(value, Sequence | np.ndarray) and len(value) == count
            return value[rows] if each else value
        each = np.ndim(value) == _RANKS.get(name, 1) and len(value) == count
        return np.asarray(value)[rows] if each else value

    own = {name: part(name, value) for name, value in given.items() if name != "data"}
    return own | {"data": given["data"], "rows": (rows, count)}
