"""Reads a folder of frames back."""

import csv
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from .._values.cell import RATES, Cell
from .._values.checks import Floats
from .._values.columns import CLUMP_COLUMNS, QUANTITIES, STATE, Columns, from_cell
from .._values.errors import FormatError
from .._values.files import as_path
from .._values.frame import Frame, FrameClumps, FrameParticles
from . import vtk
from .particles import read_particles, read_spheres
from .text import FilePath, blocks, error

_NAME = re.compile(r"particles(\d+)\.(csv|p?vtp)")
_ALIASES = "v", "omega", "type"  # that OVITO reads


class Frames(Sequence[Frame]):
    """The frames of a folder. Each is read when it is asked for, and is not kept."""

    def __init__(self, paths: Sequence[Path]) -> None:
        self._paths = paths

    @overload
    def __getitem__(self, index: int) -> Frame: ...
    @overload
    def __getitem__(self, index: slice) -> "Frames": ...
    def __getitem__(self, index: int | slice) -> "Frame | Frames":
        if isinstance(index, slice):
            return Frames(self._paths[index])
        if not -len(self) <= index < len(self):
            raise IndexError(f"there is no frame {index}; there are {len(self)}")
        return read_frame(self._paths[index])

    def __len__(self) -> int:
        return len(self._paths)

    def __repr__(self) -> str:
        return f"<{len(self)} frames>"


def read_frames(directory: FilePath) -> Frames:
    """Return the frames that a `Recorder`, the command or the original TinyDEM wrote, in order.

    If there are both, VTK frames are taken before CSV frames, because they hold more.

    Raises:
        FormatError: The folder has no frames or, once it is read, a frame is damaged.
    """
    folder = as_path("directory", directory).absolute()
    if folder.suffix == ".pvd" and folder.is_file():
        folder = folder.parent
    try:
        matches = list(filter(None, map(_NAME.fullmatch, os.listdir(folder))))
    except OSError as problem:
        raise error(directory, None, f"{problem.strerror}; name the folder of the frames") from None
    if not matches:
        raise error(directory, None, "holds no frames, such as particles000000.csv or .vtp")
    matches.sort(key=lambda match: (folder / match[0]).stat().st_mtime)
    vtps, csvs = ({int(m[1]): folder / m[0] for m in matches if s in m[2]} for s in ("vtp", "csv"))

    def age(series: dict[int, Path]) -> float:
        return max((path.stat().st_mtime for path in series.values()), default=-np.inf)

    # One of the two may be left from an older run.
    chosen = vtps if vtps and (age(vtps) + 60 * (vtps.keys() == csvs.keys())) >= age(csvs) else csvs
    return Frames([chosen[number] for number in sorted(chosen)])


def read_frame(path: Path) -> Frame:
    """Read one .csv, .vtp or .pvtp frame."""
    if path.suffix == ".csv":
        return _read_csv(path)
    try:
        return _read_vtp(path)
    except FormatError:
        raise
    except (SyntaxError, LookupError, ValueError, TypeError) as problem:
        raise error(path, None, f"is damaged, or no frame of tinydem's ({problem})") from None


def _read_vtp(path: Path) -> Frame:
    sections = vtk.read_pieces(path) if path.suffix == ".pvtp" else vtk.read_polydata(path)
    data, fields = sections["PointData"], sections["FieldData"]
    arrays = {"position": sections["Points"]["points"], "material_index": data.pop("material")}
    arrays |= {name: data.pop(name) for name in (*list(STATE)[1:], "id")}
    arrays |= {name: data.pop(name) for name in ("mass", "clump") if name in data}
    own = Columns({name: values for name, values in data.items() if name not in _ALIASES})
    if len({len(values) for values in [*arrays.values(), *own.values()]}) > 1:
        raise ValueError("its arrays differ in length")
    walls = path.with_name(path.stem.replace("particles", "walls") + ".vtm")
    bounds = zip("xyz", fields.get("cell", np.zeros((3, 2))).tolist(), strict=True)
    flow, strain = (fields.get(name, np.zeros((1, 4)))[0].tolist() for name in ("flow", "strain"))
    offset = float(fields.get("shear_offset", np.zeros(1))[0])
    clumps = {name: fields[f"clump_{name}"] for name in CLUMP_COLUMNS if "clump_id" in fields}
    clumps |= {"inertia": clumps["inertia"].reshape(-1, 3, 3)} if clumps else {}
    return Frame(
        path.name,
        FrameParticles(path.name, arrays, own),
        FrameClumps(path.name, len(clumps.get("id", ())), clumps),
        float(fields["TimeValue"][0]),
        vtk.read_walls(walls) if walls.exists() else (),
        Cell({axis: (lo, hi) for axis, (lo, hi) in bounds if lo < hi}, offset, tuple(flow)),
        fields["gravity"][0] if "gravity" in fields else _guess_gravity(arrays["position"]),
        tuple(fields.get("material_names", np.array([])).tolist()),
        dict(zip(RATES, strain, strict=True)),
    )


def _guess_gravity(position: Floats) -> Floats:
    in_plane = len(position) > 1 and np.ptp(position[:, 2]) == 0
    return np.array([0.0, -1, 0] if in_plane else [0.0, 0, -1])


def _read_csv(path: Path) -> Frame:
    arrays: dict[str, Any] = {}
    start = next(blocks(path), "").partition("\n")[0]
    if start.startswith(",".join(QUANTITIES) + ","):
        names = [from_cell(cell) for cell in next(csv.reader([start]))][len(QUANTITIES) :]
        arrays |= read_spheres(path, [*QUANTITIES, *"-" * len(names)], None, apart=False)
        data = _own_columns(path, names, len(arrays["radius"]))
    else:
        arrays |= read_particles(path)
        data = Columns()
    arrays |= {"clump": data.pop("clump")} if "clump" in data else {}
    particles = FrameParticles(path.name, arrays, data)
    clumps = FrameClumps(path.name, len(np.unique(particles.clump[particles.clump >= 0])), {})
    return Frame(path.name, particles, clumps, gravity=_guess_gravity(arrays["position"]))


def _own_columns(path: Path, names: list[str], count: int) -> Columns:
    """Return the user's columns: as integers if they are written so, and wide ones put together."""

    def load(kind: type, columns: Sequence[int]) -> NDArray[Any]:
        used = [len(QUANTITIES) + k for k in columns]
        return np.loadtxt(
            path, kind, None, ",", skiprows=1, usecols=used, ndmin=2, encoding="utf-8"
        )

    try:
        table = load(float, range(len(names))) if count else np.empty((0, len(names)))
    except ValueError as problem:
        raise error(path, None, f"is damaged: {problem}") from None
    groups: dict[str, list[int]] = {}
    for k, name in enumerate(names):
        groups.setdefault(re.sub(r":\d+$", "", name), []).append(k)
    data = Columns()
    for name, columns in groups.items():
        values = table[:, columns]
        if (values == np.rint(values)).all() and abs(values).max(initial=0) < 2**53:
            values = values.astype(np.int64)
        elif (values == np.rint(values)).all():
            with suppress(ValueError):
                values = load(np.int64 if values.min() < 0 else np.uint64, columns)
        data[name] = values[:, 0] if name in names else values
    return data
