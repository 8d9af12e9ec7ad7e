"""Frames as CSV: the original's 14 columns, and then that of clumps and the user's own."""

import io
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.core import format_csv
from .._sim.particles import Particles, has_had_clumps, post_of
from .._values.columns import QUANTITIES, STATE, as_cell, flattened
from .._values.files import replacing

_ROWS = 4096  # formatted at once


def write_csv(path: Path, particles: Particles) -> None:
    """Write a frame. Several ranks format their own rows, and the first merges them by id."""
    own, post = flattened(particles.data, {}), post_of(particles)
    own = {"clump": particles.clump, **own} if has_had_clumps(particles) else own
    columns = [getattr(particles, name) for name in STATE] + list(own.values())
    exact = all(post.all(all(map(_fits_a_float, own.values()))))
    with nullcontext(io.BytesIO()) if post.rank else replacing(path) as file:
        file.write((",".join([*QUANTITIES, *map(as_cell, own)]) + "\n").encode())
        if post.size == 1:
            for at in range(0, len(particles), _ROWS):
                file.write(_format([column[at : at + _ROWS] for column in columns], exact))
            return
        ids, at, batch = particles.id, 0, max(16 * _ROWS // post.size, 256)
        while any(post.all(at < len(ids))):
            bound = min(post.all(int(ids[at + batch]) if at + batch < len(ids) else 2**62))
            end = int(np.searchsorted(ids, bound))
            text = _format([column[at:end] for column in columns], exact)
            if pieces := post.to_first((ids[at:end].copy(), text)):
                lines = b"".join(text for _, text in pieces).splitlines(keepends=True)
                order = np.concatenate([some for some, _ in pieces]).argsort()
                file.write(b"".join([lines[k] for k in order.tolist()]))
            at = end


def _format(parts: list[NDArray[Any]], exact: bool) -> bytes:
    if exact:
        return format_csv(np.column_stack(parts).astype(float))
    state = format_csv(np.column_stack(parts[: len(STATE)])).decode().splitlines()
    tails = ((part * 1).tolist() for part in parts[len(STATE) :])
    return "".join(
        ",".join(map(str, row)) + "\n" for row in zip(state, *tails, strict=True)
    ).encode()


def _fits_a_float(values: NDArray[Any]) -> bool:
    if values.dtype.kind not in "iu" or not len(values):
        return True
    return max(-int(values.min()), int(values.max())) <= 2**53
