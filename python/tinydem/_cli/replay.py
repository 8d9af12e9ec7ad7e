"""Earlier moments of a run, read back from its frames for the movie of a resumed run."""

import copy
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from .._read.frames import read_frame
from .._sim.restore import at_time
from .._sim.simulation import Simulation


def replay(
    sim: Simulation, folder: Path, form: str, times: Sequence[float]
) -> Iterator[Simulation]:
    """Yield a stand-in for `sim` at each of `times`, from the "csv" or "vtk" frames in `folder`."""
    past = copy.deepcopy(sim)
    past.remove_particles(np.ones(len(past.particles), bool))
    empty, threads = past.__getstate__()
    for frame, time in enumerate(times):
        p = read_frame(
            folder / f"particles{frame:06d}.{'csv' if form == 'csv' else 'vtp'}"
        ).particles
        past.__setstate__((at_time(empty, time), threads))
        past.add_particles(p.position, p.radius, velocity=p.velocity)
        yield past
