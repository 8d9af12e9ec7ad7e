"""Runs a bed in LAMMPS or LIGGGHTS, and reads the loop times that they report."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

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


def _lammps(bed: Bed, pair: list[str], wall: str) -> list[str]:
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


def _script(peer: str, bed: Bed, gravity: tuple[float, ...]) -> list[str]:
    if peer == "LIGGGHTS":
        law = _liggghts(bed)
    elif peer == "LAMMPS full":
        law = _lammps(bed, ["pair_style granular", f"pair_coeff * * {FULL}"], f"granular {FULL}")
    else:
        pair = [f"pair_style gran/hertz/history {SLIDING}", "pair_coeff * *"]
        law = _lammps(bed, pair, f"hertz/history {SLIDING}")
    return [
        "units si",
        "atom_style sphere",
        "boundary f f f",
        "newton off",
        "read_data bed.data",
        "neighbor 0.001 bin",
        "neigh_modify delay 0 every 1 check yes",
        *law,
        f"timestep {DT}",
        f"fix weight all gravity {np.linalg.norm(gravity)} vector {' '.join(map(str, gravity))}",
        "fix move all nve/sphere",
        "compute z all contact/atom",
        "compute touching all reduce sum c_z",
    ]


def _write_data(path: Path, bed: Bed) -> None:
    x, y = (bed.starts(axis)[-1] + bed.side + 0.001 for axis in (0, 1))
    header = (
        f"bed\n\n{len(bed.radius)} atoms\n1 atom types\n\n-0.001 {x} xlo xhi\n"
        f"-0.001 {y} ylo yhi\n-0.001 {bed.height} zlo zhi\n\nAtoms\n"
    )
    ones = np.ones(len(bed.radius))
    atoms = np.column_stack([ones.cumsum(), ones, 2 * bed.radius, 1000 * ones, bed.position])
    np.savetxt(path, atoms, fmt="%.17g", header=header, comments="")


class Peer:
    """A peer's process on one core. It waits between runs, so that sides can take turns."""

    def __init__(self, name: str, bed: Bed, gravity: tuple[float, ...] = DOWN) -> None:
        self._name, self._count = name, len(bed.radius)
        self._folder = tempfile.TemporaryDirectory()
        _write_data(Path(self._folder.name) / "bed.data", bed)
        environment = {**os.environ, "OMP_NUM_THREADS": "1"}
        if name != "LIGGGHTS":
            environment["LD_LIBRARY_PATH"] = str(Path(sys.prefix) / "lib")
        self._process = subprocess.Popen(
            ["stdbuf", "-oL", str(program(name)), "-log", "none"],
            cwd=self._folder.name,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        self._ask(*_script(name, bed, gravity))

    def _ask(self, *commands: str) -> str:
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
        return float(re.findall(r"Loop time of (\S+)", self._ask(f"run {steps}"))[0])

    def contacts(self) -> float:
        """Return the touching pairs per particle."""
        answer = self._ask("thermo_style custom step c_touching", "run 0")
        return float(re.findall(r"(\S+)\s+Loop time", answer)[0]) / 2 / self._count

    def close(self) -> None:
        self._process.communicate("")
        self._folder.cleanup()
