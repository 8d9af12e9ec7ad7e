"""One moment of a run, as it was read back from files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

from .cell import RATES, Cell, Periods
from .checks import Floats, suggest
from .columns import LABELS, STATE, Columns, clump_table, particle_table
from .errors import LackingError
from .mesh import Mesh

_RECORD_VTK = 'record with formats="vtk" (--format vtk), or use a Simulation'


class FrameParticles:
    """The arrays of `Simulation.particles` that a frame holds, under the same names."""

    def __init__(self, origin: str, arrays: Mapping[str, NDArray[Any]], data: Columns) -> None:
        self._origin, self._arrays, self.data = origin, dict(arrays), data

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_"):
            raise AttributeError(name)
        if name in self._arrays:
            return self._arrays[name]
        if name == "clump":
            return np.full(len(self), -1)
        if name in LABELS:
            remedy = "use a Simulation" if name == "fixed" else _RECORD_VTK
            raise LackingError(f"the frame {self._origin} has no {name}; {remedy}")
        raise AttributeError(f"particles have no {name!r}; {suggest(name, [*STATE, *LABELS])}")

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Return copies of all columns, each with one dimension, for `pandas.DataFrame`."""
        return particle_table(self._arrays, self.data)

    def __len__(self) -> int:
        return len(self.radius)

    def __repr__(self) -> str:
        return f"<Particles of {self._origin}: {len(self)}>"


class FrameClumps:
    """The arrays of `Simulation.clumps` that a frame holds, under the same names."""

    def __init__(self, origin: str, count: int, arrays: Mapping[str, NDArray[Any]]) -> None:
        self._origin, self._count, self._arrays = origin, count, Columns(arrays)

    def __getattr__(self, name: str) -> NDArray[Any]:
        if name.startswith("_"):
            raise AttributeError(name)
        if not self._arrays:
            raise LackingError(f"the frame {self._origin} has no {name} of clumps; {_RECORD_VTK}")
        return np.asarray(getattr(self._arrays, name))

    def to_dict(self) -> dict[str, NDArray[Any]]:
        """Return copies of all columns, each with one dimension, for `pandas.DataFrame`."""
        return clump_table(self)

    def __len__(self) -> int:
        return self._count


@dataclass(frozen=True, eq=False)
class FrameWall:
    """A wall in a frame. Its `loads` are empty unless it was tracked."""

    name: str
    mesh: Mesh
    loads: Columns

    @property
    def track(self) -> bool:
        """Whether it has `loads`."""
        return bool(self.loads)


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """One frame of `read_frames`. `plot`, `Movie` and `measure` take it like a simulation.

    Attributes:
        origin: The file.
        particles: Arrays like those of `Simulation.particles`.
        time: None if the file does not tell [T].
        walls: Each has a `name`, a `mesh` and `loads`. CSV frames have none.
        clumps: Arrays like those of `Simulation.clumps`. A CSV frame knows only how many.
        periodic, shear_offset, strain: As in `Simulation`, if the file tells.
        gravity: If the file does not tell, a unit vector along -z, or -y for a run in that plane.
        material_names: For each `material_index` its name, or "".
    """

    origin: str
    particles: FrameParticles
    clumps: FrameClumps
    time: float | None = None
    walls: tuple[FrameWall, ...] = ()
    cell: Cell = field(default_factory=Cell)
    gravity: Floats = field(default_factory=lambda: np.array([0.0, 0, -1]))
    material_names: tuple[str, ...] = ()
    strain: dict[str, float] = field(default_factory=lambda: dict.fromkeys(RATES, 0.0))

    @property
    def periodic(self) -> Periods:
        """The periodic axes and their bounds [L]."""
        return dict(self.cell.periodic)

    @property
    def shear_offset(self) -> float:
        """How far the periodic image above is shifted along x [L]."""
        return self.cell.offset

    def contacts(self) -> NoReturn:
        """Raise an error, since frames hold no contacts."""
        raise LackingError(
            f"the frame {self.origin} has no contacts; measure this during the run, or on a "
            "checkpoint from Simulation.save"
        )

    def __repr__(self) -> str:
        when = "" if self.time is None else f", t={self.time:g}"
        return f"<Frame {self.origin}: {len(self.particles)} particles{when}>"
