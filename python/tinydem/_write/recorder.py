"""Numbered frames of a run, as CSV and VTK files."""

from __future__ import annotations

import os
import re
import warnings
import weakref
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._sim.particles import cell_of, has_had_clumps, joint_call, post_of
from .._values.checks import brief, integer, suggest
from .._values.columns import CLUMP_COLUMNS
from .._values.files import as_path, check_writable, explaining
from . import vtk
from .csv import write_csv

if TYPE_CHECKING:
    from .._sim.simulation import Simulation
    from .._values.mesh import Mesh

_SUFFIXES = {"csv": "csv", "vtk": "vtp"}


class Recorder:
    """Writes one numbered frame into a folder at each call of `write`.

    Files of the same names are replaced. Later frames of an older run are left alone, with a
    warning, because viewers would append them to this run.

    Args:
        directory: The folder, which is made if it is missing.
        formats: "csv" for particles000000.csv and onwards, "vtk" for the time series
            particles.pvd and walls.pvd, or a list of both.
        start: The number of the first frame. To resume a run, give the number of the next frame:
            the time series then keep the earlier ones.
        last: The number of the last frame, if it is known. The warning about an older run then
            comes at once, and otherwise when the recorder is discarded or the program ends.
    """

    def __init__(
        self,
        directory: str | os.PathLike[str],
        formats: str | Iterable[str] = ("csv",),
        *,
        start: int = 0,
        last: int | None = None,
    ) -> None:
        directory = as_path("directory", directory)
        self._formats = _formats(formats)
        self._frame = integer("start", start)
        last = None if last is None else integer("last", last)
        with explaining(directory):
            directory.mkdir(parents=True, exist_ok=True)
        self._directory = directory.absolute()
        for name in self._formats:
            check_writable(directory / self._name(_SUFFIXES[name]))

        if "vtk" in self._formats:
            self._particles = vtk.Series(self._directory / "particles.pvd", self._frame)
            self._walls = vtk.Series(self._directory / "walls.pvd", self._frame)
        self._mesh_files: dict[Mesh, str] = {}  # of the latest frame

        self._older = self._frames_from(self._frame if last is None else last + 1)
        if last is not None:
            _warn_of_older_run(self._older)
            self._older.clear()

    def __repr__(self) -> str:
        formats = " and ".join(self._formats)
        return f"<Recorder of {formats} in {str(self._directory)!r}, next frame {self._frame}>"

    def write(self, sim: Simulation) -> None:
        """Write the present state of `sim` as the next frame. Each file is whole or absent."""
        if not hasattr(sim, "particles"):
            raise TypeError(f"sim is {brief(sim)}, but it must be a Simulation")
        with joint_call(sim.particles, "Recorder.write", self._formats, self._frame):
            if "csv" in self._formats:
                write_csv(self._directory / self._name("csv"), sim.particles)
            if "vtk" in self._formats:
                self._write_vtk(sim)
        self._frame += 1
        if (
            self._older and not post_of(sim.particles).rank
        ):  # Only when the run is over is it known which of them it leaves behind.
            weakref.finalize(self, _warn_of_older_run, self._older)
            self._older = {}

    def _name(self, suffix: str, stem: str = "particles") -> str:
        return f"{stem}{self._frame:06d}.{suffix}"

    def _frames_from(self, first: int) -> dict[Path, tuple[int, int] | None]:
        """Return the stamps of the folder's frames in our formats, from `first` on and in order."""
        suffixes = "|".join(_SUFFIXES[name] for name in self._formats)
        pattern = re.compile(rf"particles(\d{{6,}})\.p?(?:{suffixes})")
        matches = filter(None, map(pattern.fullmatch, os.listdir(self._directory)))
        frames = sorted((int(match[1]), self._directory / match[0]) for match in matches)
        return {path: _stamp(path) for frame, path in frames if frame >= first}

    def _write_vtk(self, sim: Simulation) -> None:
        p, time, cell = sim.particles, float(sim.time), cell_of(sim.particles)
        data: vtk.Arrays = {
            "radius": p.radius,
            "id": p.id,
            "material": p.material_index,
            "velocity": p.velocity,
            "angular_velocity": p.angular_velocity,
            "orientation": p.orientation,
            "mass": p.mass,
            **({"clump": p.clump} if has_had_clumps(p) else {}),
            **p.data,
            "v": p.velocity,  # The last three are OVITO's names.
            "omega": p.angular_velocity,
            "type": p.material_index,
        }
        fields = {
            "TimeValue": np.array([time]),
            "cell": cell.bounds,
            "gravity": sim.gravity[None],
        }
        if any(sim.strain.values()) or any(cell.flow):
            fields["shear_offset"] = np.array([cell.offset])
            fields |= {"flow": np.array([cell.flow]), "strain": np.array([[*sim.strain.values()]])}
        if has_had_clumps(p):
            fields |= {f"clump_{name}": getattr(sim.clumps, name) for name in CLUMP_COLUMNS}
        if any(material.name for material in sim.materials):
            fields["material_names"] = np.array([material.name or "" for material in sim.materials])
        particles, walls = self._name("vtp"), self._name("vtm", "walls")
        if (post := post_of(p)).size == 1:
            vtk.write_points(self._directory / particles, p.position, data, fields)
        else:
            pieces = [f"pieces/{self._name('vtp', f'rank{k}_')}" for k in range(post.size)]
            with explaining(self._directory / "pieces"):
                (self._directory / "pieces").mkdir(exist_ok=True)
            vtk.write_points(self._directory / pieces[post.rank], p.position, data, fields)
            post.all(None)  # The list of the pieces must not come before them.
            if post.rank:
                return
            particles = self._name("pvtp")
            vtk.write_pieces(self._directory / particles, pieces, p.position, data)
        vtk.write_blocks(self._directory / walls, self._write_walls(sim))
        self._particles.add(time, particles)
        self._walls.add(time, walls)

    def _write_walls(self, sim: Simulation) -> list[tuple[str, str]]:
        """Return the name and a file of each wall. One that has not changed keeps its file."""
        blocks, unchanging = [], {}
        for index, wall in enumerate(sim.walls):
            mesh = wall.mesh
            name = None if wall.track else self._mesh_files.get(mesh)
            if name is None or not (self._directory / name).exists():
                name = "walls/" + self._name("vtp", f"wall{index}_")
                with explaining(self._directory / "walls"):
                    (self._directory / "walls").mkdir(exist_ok=True)
                vtk.write_mesh(self._directory / name, mesh, wall.loads if wall.track else {})
            if not wall.track:
                unchanging[mesh] = name
            blocks.append((wall.name, name))
        self._mesh_files = unchanging
        return blocks


def _formats(formats: object) -> list[str]:
    if isinstance(formats, str):
        formats = formats.replace(",", " ").split()
    if not isinstance(formats, Iterable):
        raise TypeError(f"formats is {brief(formats)}, but it must be 'csv', 'vtk' or both")
    names = list(formats)
    if not names:
        raise ValueError("formats is empty, but it must be 'csv', 'vtk' or both")
    for name in names:
        if name not in tuple(_SUFFIXES):
            raise ValueError(f"unknown format {brief(name)} in formats; {suggest(name, _SUFFIXES)}")
    return [name for name in _SUFFIXES if name in names]


def _stamp(path: Path) -> tuple[int, int] | None:
    """Return a value that changes when the file is replaced, or None if there is no file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns


def _warn_of_older_run(stamps: dict[Path, tuple[int, int] | None]) -> None:
    left = [path for path, stamp in stamps.items() if stamp and _stamp(path) == stamp]
    if left:
        names = left[0].name if len(left) == 1 else f"{left[0].name} to {left[-1].name}"
        warnings.warn(
            f"{left[0].parent} holds later frames of an older run ({names}), which viewers would "
            "append to this run; delete them or choose another folder",
            stacklevel=3,
        )
