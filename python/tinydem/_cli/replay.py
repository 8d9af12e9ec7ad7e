"""Earlier moments of a run, read back from its frames for the movie of a resumed run."""

import base64
import copy
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._read.particles import read_particles
from .._read.text import read_text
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
        stem = folder / f"particles{frame:06d}"
        columns = read_particles(f"{stem}.csv") if form == "csv" else _read_vtp(f"{stem}.vtp")
        past.__setstate__((at_time(empty, time), threads))
        past.add_particles(**columns)
        yield past


def _read_vtp(path: str) -> dict[str, Any]:
    """Return the arguments of `add_particles` from a file that a Recorder wrote."""
    pattern = r'type="(Float32|Float64)" Name="(points|radius|velocity)"[^>]*>([^<]*)<'
    arrays = {
        name: np.frombuffer(base64.b64decode(text)[8:], np.dtype(kind.lower()).newbyteorder("<"))
        for kind, name, text in re.findall(pattern, read_text(path))
    }
    if len(arrays) < 3:
        raise ValueError(f"{path} lacks points, radii or velocities")
    position, velocity = (arrays[name].reshape(-1, 3) for name in ("points", "velocity"))
    return {"position": position, "radius": arrays["radius"], "velocity": velocity}
