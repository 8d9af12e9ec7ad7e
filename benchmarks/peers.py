"""Runs a scene in LAMMPS or LIGGGHTS, and reads the loop times that they report."""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import dosta
from scenes import DOWN, DT, Bed

FULL = (
    "hertz/material 1e7 0.5 0.3 tangential mindlin NULL 1.0 0.3 damping coeff_restitution "
    "rolling sds 2000 0.1 0.3 twisting marshall"
)
SLIDING = "7.3e6 9.0e6 2e7 1e7 0.3 1"
EPSD2 = "model hertz tangential history rolling_friction epsd2"


def program(peer: str) -> str | None:
    """Return the path of a peer's program, if it is installed."""
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    return shutil.which("liggghts" if peer == "LIGGGHTS" else "lmp", path=path)


def launcher(ranks: int) -> list[str]:
    """Return what must come before a command for it to run on so many ranks."""
    return [str(Path(sys.executable).with_name("mpiexec")), "-n", str(ranks)] * (ranks > 1)


def lammps_box(bed: Bed, pair: list[str], wall: str) -> list[str]:
    """Return the commands for a law and a bed's walls."""
    lines = ["comm_modify vel yes", *pair, f"fix floor all wall/gran {wall} zplane 0 NULL"]
    for k, axis in enumerate("xy"):
        for n, lo in enumerate(bed.starts(k)):  # A pair of planes holds one row of boxes.
            name, hi = f"{axis}{n}", lo + bed.side
            bounds = f"{lo} {hi} INF INF" if axis == "x" else f"INF INF {lo} {hi}"
            lines += [f"region {name} block {bounds} INF INF", f"group {name} region {name}"]
            lines.append(f"fix {name} {name} wall/gran {wall} {axis}plane {lo} {hi}")
    return lines


def _liggghts(bed: Bed) -> list[str]:
    lines = [
        "communicate single vel yes",
        "fix m1 all property/global youngsModulus peratomtype 1e7",
        "fix m2 all property/global poissonsRatio peratomtype 0.3",
        "fix m3 all property/global coefficientRestitution peratomtypepair 1 0.5",
        "fix m4 all property/global coefficientFriction peratomtypepair 1 0.3",
        "fix m5 all property/global coefficientRollingFriction peratomtypepair 1 0.3",
        f"pair_style gran {EPSD2}",
        "pair_coeff * *",
    ]
    planes = [("z", 0), ("x", 0), ("x", bed.side), ("y", 0), ("y", bed.side)]
    for k, (axis, place) in enumerate(planes):
        lines.append(f"fix wall{k} all wall/gran {EPSD2} primitive type 1 {axis}plane {place}")
    return lines


def script(law: list[str], gravity: tuple[float, ...], dt: float, skin: float) -> list[str]:
    """Return the commands that start a run on the file grains.data."""
    return [
        "units si",
        "atom_style sphere",
        "boundary f f f",
        "newton off",
        "read_data grains.data",
        f"neighbor {skin} bin",
        "neigh_modify delay 0 every 1 check yes",
        f"timestep {dt}",
        *law,
        f"fix weight all gravity {np.linalg.norm(gravity)} vector {' '.join(map(str, gravity))}",
        "fix move all nve/sphere",
        "compute z all contact/atom",
        "compute touching all reduce sum c_z",
    ]


def data_file(lo: ArrayLike, hi: ArrayLike, atoms: list[ArrayLike]) -> str:
    """Return a data file. The columns of `atoms` are type, diameter, density and position."""
    table = np.column_stack(atoms)
    lines = ["grains", "", f"{len(table)} atoms", f"{table[:, 0].max():.0f} atom types", ""]
    lines += [f"{a} {b} {axis}lo {axis}hi" for a, b, axis in zip(lo, hi, "xyz", strict=True)]
    text = io.StringIO()
    table = np.column_stack([np.arange(len(table)) + 1, table])
    np.savetxt(text, table, fmt="%.17g", header="\n".join([*lines, "", "Atoms", ""]), comments="")
    return text.getvalue()


def bed_in(
    peer: str, bed: Bed, gravity: tuple[float, ...] = DOWN, law: str = FULL, ranks: int = 1
) -> "Peer":
    """Start a peer on a bed."""
    if peer == "LIGGGHTS":
        lines = _liggghts(bed)
    elif peer == "LAMMPS sliding only":
        pair = [f"pair_style gran/hertz/history {SLIDING}", "pair_coeff * *"]
        lines = lammps_box(bed, pair, f"hertz/history {SLIDING}")
    else:
        lines = lammps_box(bed, ["pair_style granular", f"pair_coeff * * {law}"], f"granular {law}")
    x, y = (bed.starts(axis)[-1] + bed.side + 0.001 for axis in (0, 1))
    ones = np.ones(len(bed.radius))
    atoms = [ones, 2 * bed.radius, 1000 * ones, bed.position]
    files = {"grains.data": data_file([-0.001] * 3, (x, y, bed.height), atoms)}
    return Peer(peer, len(ones), script(lines, gravity, DT, 0.001), files, ranks)


def drum_in_liggghts(folder: Path) -> "Peer":
    """Start LIGGGHTS on the drum. The types are small grains, large grains and steel."""
    table, mesh = (
        dosta.grains(folder / "drum_particles.txt"),
        dosta.walls(folder / "drum_walls.txt"),
    )
    large = table[:, 0] > 0.0015
    atoms = [1 + large, 2 * table[:, 0], np.where(large, 2000, 2500), table[:, 1:]]
    data = data_file(*(mesh.bounds + np.array([[-0.005], [0.005]])), atoms).replace(
        "2 atom types", "3 atom types"
    )
    corners = "vertex {} {} {}\n" * 3
    facet = f"facet normal 0 0 0\nouter loop\n{corners}endloop\nendfacet\n"
    facets = "".join(facet.format(*row) for row in mesh.vertices.reshape(-1, 9))
    pairs = "all property/global coefficient{} peratomtypepair 3 {}"
    lines = [
        "communicate single vel yes",
        "fix m1 all property/global youngsModulus peratomtype 1e9 5e8 210e9",
        "fix m2 all property/global poissonsRatio peratomtype 0.2 0.2 0.2",
        "fix m3 " + pairs.format("Restitution", "0.5 0.45 0.4 0.45 0.4 0.4 0.4 0.4 0.6"),
        "fix m4 " + pairs.format("Friction", "0.3 0.2 0.2 0.2 0.4 0.2 0.2 0.2 0.5"),
        "pair_style gran model hertz tangential history",
        "pair_coeff * *",
        "fix drum all mesh/surface file drum.stl type 3",
        "fix wall all wall/gran model hertz tangential history mesh n_meshes 1 meshes drum",
        f"fix turn all move/mesh mesh drum rotate origin 0 0 0 axis 0 -1 0 period {np.pi}",
    ]
    commands = ["hard_particles yes", *script(lines, DOWN, dosta.DRUM_DT, 0.0002)]
    files = {"grains.data": data, "drum.stl": f"solid drum\n{facets}endsolid drum\n"}
    return Peer("LIGGGHTS", len(table), commands, files)


class Peer:
    """A peer's process. It waits between runs, so that sides can take turns."""

    def __init__(
        self, name: str, count: int, commands: list[str], files: dict[str, str], ranks: int = 1
    ) -> None:
        self._name, self._count = name, count
        self._folder = tempfile.TemporaryDirectory()
        for file, text in files.items():
            Path(self._folder.name, file).write_text(text)
        environment = {**os.environ, "OMP_NUM_THREADS": "1"}
        if name != "LIGGGHTS":
            environment["LD_LIBRARY_PATH"] = str(Path(sys.prefix) / "lib")
        self._process = subprocess.Popen(
            [*launcher(ranks), "stdbuf", "-oL", str(program(name)), "-log", "none"],
            cwd=self._folder.name,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self.ask(*commands)

    def ask(self, *commands: str) -> str:
        """Return what the peer prints for some commands."""
        assert self._process.stdin and self._process.stdout
        print(*commands, 'print "ready"', sep="\n", file=self._process.stdin, flush=True)
        answer = ""
        for line in self._process.stdout:
            if line.strip() == "ready":
                return answer
            answer += line
        raise RuntimeError(f"{self._name} failed:\n{answer[-1000:]}")

    def run(self, steps: int) -> float:
        """Return the seconds that the steps take, without the set-up of the run."""
        return float(re.findall(r"Loop time of (\S+)", self.ask(f"run {steps}"))[0])

    def last_value(self, *commands: str) -> float:
        """Return the last number in the table of a run that the commands make."""
        return float(re.findall(r"(\S+)\s+Loop time", self.ask(*commands))[0])

    def contacts(self) -> float:
        """Return the touching pairs per particle."""
        return self.last_value("thermo_style custom step c_touching", "run 0") / 2 / self._count

    def close(self) -> None:
        self._process.communicate("")
        self._folder.cleanup()
