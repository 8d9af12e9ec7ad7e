"""Earlier moments of a run, read back from its frames for the movie of a resumed run."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from .._read.frames import read_frame
from .._sim.restore import at_time
from .._sim.simulation import Simulation
from .._values.cell import Cell
from .._values.columns import Columns
from .._values.frame import Frame, FrameWall


def replay(sim: Simulation, folder: Path, form: str, times: Sequence[float]) -> Iterator[Frame]:
    """Yield the "csv" or "vtk" frames in `folder`, with the walls of `sim` at each of `times`.

    Where grains had moved a wall, only a VTK frame tells.
    """
    past = copy.deepcopy(sim)
    past.remove_particles(np.ones(len(past.particles), bool))
    empty, threads = past.__getstate__()
    for number, time in enumerate(times):
        path = folder / f"particles{number:06d}.{'csv' if form == 'csv' else 'vtp'}"
        frame = read_frame(path if path.exists() or form == "csv" else path.with_suffix(".pvtp"))
        past.__setstate__((at_time(empty, time), threads))
        walls = [FrameWall(w.name, w.mesh, Columns()) for w in past.walls if not w.body]
        walls += [w for w in frame.walls if w.name in {w.name for w in past.walls if w.body}]
        cell = frame.cell if any(sim.strain.values()) else Cell(sim.periodic)
        yield replace(frame, time=time, walls=tuple(walls), gravity=sim.gravity, cell=cell)
