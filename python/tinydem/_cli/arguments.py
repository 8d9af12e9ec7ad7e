"""The arguments and flags of the command."""

import argparse
import re
from collections.abc import Sequence
from typing import NoReturn

from .. import __version__
from .._engine.cores import MAX_THREADS
from .._values.checks import choice, integer, number, suggest
from .._values.material import PRECISIONS


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see tinydem --help")


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    """Return the options, or raise a ValueError."""
    parser = _Parser(
        prog="tinydem",
        description="Simulate grains by the discrete element method. '' skips an argument.",
        epilog="Exit status: 2 for bad input, 1 for a failed run, 130 for Ctrl-C, 143 for SIGTERM.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("mesh", nargs="?", help="the walls: an OFF, STL, OBJ, PLY, 3MF or GLB file")
    add("input", nargs="?", help="the first particles: a table, or a LAMMPS dump or data file")
    add("outdir", nargs="?", help="the folder for the frames (default: output)")
    add("--params", metavar="FILE.toml", help="read parameters from a file")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="set a parameter")
    add("--show-params", action="store_true", help="print the parameters as TOML, and stop")
    add("--threads", metavar="N", type=int, help="default: OMP_NUM_THREADS, or all cores")
    add("--precision", metavar="double|mixed", help="of the contacts (default: double)")
    add("--columns", metavar="NAMES", help="of an input without a header, such as 'x y z r'")
    add("--radius", metavar="X", type=float, help="one radius for an input without radii")
    add("--format", metavar="csv,vtk", help="of the frames: either or both (default: csv)")
    add("--scale", metavar="X", type=float, help="multiply the mesh's coordinates")
    add("--thickness", metavar="X", type=float, help="one half-thickness for all faces")
    add(
        "--merge-seams",
        action=argparse.BooleanOptionalAction,
        help="count a smooth patch as one contact (default: yes, except for OFF)",
    )
    add("--checkpoint", metavar="FILE", help="save the whole state here at each frame")
    add("--resume", metavar="FILE", help="go on from a checkpoint")
    add("--movie", metavar="FILE", help="draw the frames into a .gif or .mp4")
    add("--mpi", action="store_true", help="share the run among the ranks of mpiexec")
    add("--quiet", action="store_true", help="print only warnings and errors")
    add("--version", action="version", version=f"tinydem {__version__}")
    options, unknown = parser.parse_known_intermixed_args(arguments)
    if unknown and unknown[0].startswith("-"):
        flag = unknown[0].partition("=")[0]
        flags = dict.fromkeys(re.findall(r"--[a-z-]+", parser.format_help()))
        raise ValueError(f"unknown option {flag}; {suggest(flag, flags)}")
    if unknown:
        parser.error(f"there are three arguments at most, but {unknown[0]!r} is a fourth")
    if options.threads is not None:
        integer("--threads", options.threads, minimum=1, maximum=MAX_THREADS)
    if options.precision is not None:
        options.set.append(f"precision={choice('--precision', options.precision, PRECISIONS)}")
    if options.radius is not None:
        number("--radius", options.radius, above=0)
    if options.mpi and options.movie:
        raise ValueError(
            "--movie cannot go with --mpi, since no rank has all grains; write the movie "
            "afterwards, from tinydem.read_frames, or in a script from sim.gather()"
        )
    return options
