"""Frames as CSV: the original's 14 columns, and then that of clumps and the user's own."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.core import format_csv
from .._sim.particles import Particles, has_had_clumps
from .._values.columns import QUANTITIES, STATE, as_cell, flattened
from .._values.files import replacing

_ROWS = 4096  # formatted at once


def write_csv(path: Path, particles: Particles) -> None:
    """Write a frame."""
    own = flattened(particles.data, {})
    own = {"clump": particles.clump, **own} if has_had_clumps(particles) else own
    columns = [getattr(particles, name) for name in STATE] + list(own.values())
    exact = all(map(_fits_a_float, own.values()))
    with replacing(path) as file:
        file.write((",".join([*QUANTITIES, *map(as_cell, own)]) + "\n").encode())
        for at in range(0, len(particles), _ROWS):
            parts = [column[at : at + _ROWS] for column in columns]
            if exact:
                file.write(format_csv(np.column_stack(parts).astype(float)))
                continue
            state = format_csv(np.column_stack(parts[: len(STATE)])).decode().splitlines()
            tails = ((part * 1).tolist() for part in parts[len(STATE) :])
            rows = (",".join(map(str, row)) + "\n" for row in zip(state, *tails, strict=True))
            file.write("".join(rows).encode())


def _fits_a_float(values: NDArray[Any]) -> bool:
    if values.dtype.kind not in "iu" or not len(values):
        return True
    return max(-int(values.min()), int(values.max())) <= 2**53
