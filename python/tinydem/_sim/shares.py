"""Checkpoints of several ranks, and any checkpoint on any number of ranks.

Such a state has each rank's own arrays under the prefix "rank0/", "rank1/" and so on, just as that
rank had them, so that the same number of ranks goes on with the same bits. Any other number takes
equal runs of the rows, and lets the contacts find their particles by id.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._engine.post import Post
from .capture import Arrays, State, capture, encode
from .division import Layout
from .migration import brought_up_to_date
from .parts import Parts
from .restore import indices, require, restore, table_of

_BY_ROW = re.compile(r"(particles|applied|members)\..*|data\d+")
_SUMMED = re.compile(r"sinks\.(count|mass)|wall\d+\.loads\..*")
_OWN = re.compile(
    rf"{_BY_ROW.pattern}|{_SUMMED.pattern}|(clumps|contacts|touches)\..*|order|layout"
)


def pieces(parts: Parts) -> Iterator[Arrays]:
    """Yield the state in pieces on rank 0, and nothing on the others. Call it on all ranks."""
    post, engine = parts.context.post, parts.context.engine
    if parts.team is None:
        yield capture(parts)
        return
    with parts.context.showing_copies() as copies:
        state = capture(parts)
    layout = {"copies": copies, "next_sort": engine.next_sort, "layout": parts.team.division.layout}
    own = {key: state.pop(key) for key in list(state) if _OWN.fullmatch(key)}
    own["layout"] = encode(layout)
    if not post.rank:
        yield state | {"ranks": np.array(post.size)}
    for rank, piece in enumerate(post.one_by_one(own)):
        yield {f"rank{rank}/{key}": values for key, values in piece.items()}


def restore_on(post: Post, state: State) -> Parts:
    """Return this rank's parts of any state."""
    if "ranks" not in state and post.size == 1:
        return restore(state, post)
    common = {key: state[key] for key in state if "/" not in key}
    if "ranks" in state:
        require(0 < (count := int(state["ranks"])) <= len(state), "its ranks are missing")
        shares: list[Arrays] = [{} for _ in range(count)]
        for key in state:
            if match := re.fullmatch(r"rank(\d+)/(.*)", key):
                shares[int(match[1])][match[2]] = state[key]
    else:
        common = brought_up_to_date(common)
        shares = [{key: common.pop(key) for key in list(common) if _OWN.fullmatch(key)}]
    if len(shares) == post.size:
        return _restore_exactly(post, common | shares[post.rank])
    return _restore_anew(post, common, shares)


def _notes(share: State) -> dict[str, Any]:
    return dict(json.loads(share["layout"].tobytes())) if "layout" in share else {"copies": 0}


def _restore_exactly(post: Post, state: Arrays) -> Parts:
    notes = _notes(state)
    parts = restore(state, post, notes["copies"])
    parts.context.engine.next_sort = notes["next_sort"]
    assert parts.team
    layout = Layout(*notes["layout"])
    others = set(range(post.size)) - {post.rank}
    fits = set(layout.neighbours) <= others and len(layout.zones) == len(layout.neighbours)
    require(fits and len(layout.axes) == post.size, "its zones do not fit")
    parts.team.division.adopt(layout)
    return parts


def _restore_anew(post: Post, state: Arrays, shares: list[Arrays]) -> Parts:
    owned = [len(share["particles.id"]) - _notes(share)["copies"] for share in shares]
    starts = np.cumsum([0, *owned])
    lo, hi = (starts[-1] * rank // post.size for rank in (post.rank, post.rank + 1))
    taken, contacts = [], []
    for share, start, count in zip(shares, starts, owned, strict=False):
        rows = slice(*(_between_clumps(share, row - start, count) for row in (lo, hi)))
        taken.append(_rows(share, rows))
        if rows.start < rows.stop:
            contacts += _contacts(share, rows)

    for key in dict.fromkeys(key for piece in taken for key in piece):
        state[key] = np.concatenate([piece[key] for piece in taken if key in piece])
    by_row, by_clump = (np.argsort(state.get(f"{name}.id", [])) for name in ("particles", "clumps"))
    for key, values in state.items():
        if _BY_ROW.fullmatch(key) or key.startswith("clumps."):
            state[key] = values[by_clump if key.startswith("clumps.") else by_row]
    for key, values in shares[0].items():
        if _SUMMED.fullmatch(key):
            state[key] = np.sum([share[key] for share in shares], axis=0) * (post.rank == 0)
        elif key.startswith(("contacts.", "touches.")):
            state[key] = values[:0]
    parts = restore(state | {"order": np.arange(len(by_row))}, post)
    engine = parts.context.engine
    engine.next_sort = engine.steps
    migration = parts.team.division.migration if parts.team else core.Migration()
    faces = np.array([len(wall.faces) for wall in parts.walls.entries], int)
    for table in contacts:
        touches = table[table["j"] < 0]
        indices("a wall contact's wall", touches["wall"], len(faces))
        indices("a wall contact's element", touches["element"], faces[touches["wall"]])
        migration.add(table)
    if parts.team is None:
        migration.settle(engine)
    return parts


def _between_clumps(share: State, row: int, count: int) -> int:
    """Return the first row of a share, from this one on, that does not continue a clump."""
    row, clump = min(max(row, 0), count), share.get("members.clump")
    while clump is not None and 0 < row < count and clump[row] and clump[row] == clump[row - 1]:
        row += 1
    return int(row)


def _rows(share: State, rows: slice) -> Arrays:
    taken = {key: values[rows] for key, values in share.items() if _BY_ROW.fullmatch(key)}
    if "clumps.id" in share:
        own = np.isin(share["clumps.id"], taken["members.clump"] - 1)
        taken |= {key: values[own] for key, values in share.items() if key.startswith("clumps.")}
    return taken


def _contacts(share: State, rows: slice) -> list[NDArray[Any]]:
    """Return the contacts of some rows, by the ids of their particles."""
    order, ids, tables = share["order"], share["particles.id"], []
    wanted = (order >= rows.start) & (order < rows.stop)
    for name, kind, sides in ("contacts", core.CONTACT, "ij"), ("touches", core.TOUCH, "i"):
        slots = np.array([share[f"{name}.{side}"] for side in sides])
        indices("a contact's particle", slots, len(order))
        picked = wanted[slots].any(axis=0) & (order[slots] >= 0).all(axis=0)
        given = table_of({k: v[picked] for k, v in share.items() if k.startswith(name)}, name, kind)
        table = np.zeros(len(given), core.TRAVELLING)
        table["j"] = -1
        for field in kind.names or ():
            table[field] = ids[order[given[field]]] if field in sides else given[field]
        tables.append(table)
    return tables
