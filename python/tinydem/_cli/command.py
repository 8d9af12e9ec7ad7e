"""The `tinydem` command."""

import argparse
import contextlib
import copy
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import Recorder, Simulation, SimulationError, read_mesh, read_particles
from .._draw.movie import Summary
from .._engine.mpi import post_for, require_mpi
from .._engine.post import Post
from .._read.mesh import is_off
from .._read.params import format_params, load_params
from .._values.checks import integer, number
from .._values.files import check_writable
from .arguments import parse
from .replay import replay
from .signals import Terminated, heeding_sigterm

_is_first = ContextVar("_is_first", default=True)  # Of several ranks, only the first speaks.
_KEY = "command_line"  # of sim.metadata, for what --resume needs beyond the simulation
_SCENE = ("mesh", "input", "scale", "thickness", "merge_seams", "columns", "radius")  # inherited


@dataclass
class _Job:
    """What to do with a simulation. A checkpoint keeps it."""

    params: dict[str, Any]
    outdir: str = "output"
    format: str = "csv"
    scene: dict[str, Any] = field(default_factory=dict)  # see _scene
    times: list[float] = field(default_factory=list)  # of the frames so far, frame 0 included
    ahead: int = 0  # steps since the latest of them

    @property
    def formats(self) -> list[str]:
        return [name.strip().lower() for name in self.format.split(",")]


def _scene(options: argparse.Namespace) -> dict[str, Any]:
    """Return the given options that shape the scene. Files count by name, wherever they lie."""
    given = {name: x for name in _SCENE if (x := getattr(options, name)) not in (None, "")}
    return {name: Path(x).name if isinstance(x, str) else x for name, x in given.items()}


def _start(options: argparse.Namespace, params: dict[str, Any], comm: Any) -> Simulation:
    mesh, merge_seams = None, options.merge_seams
    if options.mesh:
        off = is_off(options.mesh)
        thickness = params["Rmesh"] if off else 0
        if options.thickness is not None:
            thickness = number("--thickness", options.thickness, minimum=0)
        scale = 1 if options.scale is None else number("--scale", options.scale, above=0)
        mesh = read_mesh(options.mesh, scale=scale, thickness=thickness)
        merge_seams = not off if merge_seams is None else merge_seams
    elif options.scale is not None or options.thickness is not None:
        raise ValueError("--scale and --thickness act on the mesh, but none is given")
    if not options.input and (options.columns is not None or options.radius is not None):
        raise ValueError("--columns and --radius describe the input, but none is given")
    grains = (
        read_particles(options.input, options.columns, options.radius) if options.input else None
    )
    return Simulation.from_params(params, mesh, grains, merge_seams=merge_seams, comm=comm)


def _saved_job(sim: Simulation, path: str) -> _Job:
    if _KEY not in sim.metadata:  # saved by a script
        return _Job(load_params({"precision": sim.precision}))
    try:
        saved = sim.metadata[_KEY]
        times = [number("a frame's time", time) for time in saved["times"]]
        ahead = integer("ahead", saved.get("ahead", 0))
        params, scene = load_params(dict(saved["params"])), dict(saved["scene"])
        return _Job(params, str(saved["outdir"]), str(saved["format"]), scene, times, ahead)
    except (LookupError, TypeError, ValueError) as error:
        raise ValueError(f"{path} is damaged ({error}); use an earlier checkpoint") from None


def _resume(options: argparse.Namespace, comm: Any) -> tuple[Simulation, _Job]:
    """Load a checkpoint. The first command may be repeated, but nothing is silently ignored."""
    sim = Simulation.load(options.resume, comm)
    job = _saved_job(sim, options.resume)
    for name, value in _scene(options).items():
        if value != job.scene.get(name):
            raise ValueError(
                f"{name} is {value!r}, but the scene comes from {options.resume}, which was made "
                "otherwise; leave it out ('' skips an argument)"
            )
    params = load_params(options.params or job.params, options.set)
    if options.params and params["precision"] == "double" and not options.precision:
        params["precision"] = job.params["precision"]  # It may have come from the flag.
    for key, value in params.items():
        if key not in ("Nframes", "Nsteps") and value != job.params[key]:
            raise ValueError(
                f"{key} is {value}, but the parameters come from {options.resume}; "
                "only Nframes and Nsteps can change with --resume"
            )
    job.params = params
    return sim, job


def _add_earlier_frames(movie: Summary, sim: Simulation, job: _Job) -> None:
    """Give the movie of a resumed run the frames that were written before."""
    try:
        for past in replay(sim, Path(job.outdir), min(job.formats), job.times):
            movie.write(past)
    except ValueError as error:
        warnings.warn(f"the movie lacks earlier frames: {error}", stacklevel=1)


def _check_outputs(options: argparse.Namespace, outdir: str) -> None:
    """Refuse a checkpoint that cannot be written, or that would replace something else."""
    if not options.checkpoint:
        return
    others = options.mesh, options.input, options.params, options.movie, outdir
    if os.path.realpath(options.checkpoint) in [os.path.realpath(path) for path in others if path]:
        raise ValueError(f"--checkpoint would replace {options.checkpoint}; choose another name")
    check_writable(Path(options.checkpoint))


def _frames(sim: Simulation, job: _Job, quiet: bool) -> Iterator[int]:
    """Run on, and yield the number of each frame that is still to be written."""
    written = len(job.times)
    last = max(written - 1, 0)
    count = max(job.params["Nframes"] - last, 0)
    steps, progress = job.params["Nsteps"], False if quiet else None
    if count and job.ahead:
        sim.run(max(steps - job.ahead, 0), progress=progress)
        last, count = last + 1, count - 1
    for k in sim.frames(count, steps=steps, progress=progress):
        if last + k >= written:
            yield last + k


def _save(sim: Simulation, job: _Job, path: str) -> None:
    sim.metadata[_KEY] = vars(job)
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    sim.save(path)


def _record(
    sim: Simulation,
    job: _Job,
    recorder: Recorder,
    movie: Summary | None,
    options: argparse.Namespace,
    post: Post,
) -> None:
    """Run the job. If it is stopped, its checkpoint keeps the steps since the last frame too."""
    latest = len(job.times), sim.step_count - job.ahead  # frames that are whole, and their step
    with post.together():  # holds signals back until the ranks are in step
        try:
            for frame in _frames(sim, job, options.quiet):
                recorder.write(sim)
                job.times.append(sim.time)
                job.ahead, latest = 0, (len(job.times), sim.step_count)
                if options.checkpoint:
                    _save(sim, job, options.checkpoint)
                if movie:
                    movie.write(sim)
                if not options.quiet:
                    _say(
                        f"frame {frame}: t={sim.time:g}, {sim.particle_count} particles", sys.stdout
                    )
        except KeyboardInterrupt:
            if options.checkpoint:
                job.times, job.ahead = job.times[: latest[0]], sim.step_count - latest[1]
                _save(sim, job, options.checkpoint)
            raise


def _say(line: str, file: Any) -> None:
    """Print a line without tearing the progress bar. A closed pipe does not stop the run."""
    bars = sys.modules.get("tqdm")
    if not _is_first.get():
        return
    try:
        with bars.tqdm.external_write_mode() if bars else contextlib.nullcontext():
            print(line, file=file, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), file.fileno())


def _main(arguments: Sequence[str] | None) -> int:
    try:
        options = parse(arguments)
        comm = require_mpi().COMM_WORLD if options.mpi else None
        post = post_for(comm)
        _is_first.set(post.rank == 0)
        with post.together():
            if options.resume:
                sim, job = _resume(options, comm)
            else:
                job = _Job(load_params(options.params, options.set), scene=_scene(options))
            if options.show_params:
                _say(format_params(job.params).rstrip(), sys.stdout)
                return 0
            if not options.resume:
                sim = _start(options, job.params, comm)
            sim.threads = options.threads
            sim.run(0)  # checks the scene
            earlier = copy.copy(job)
            job.outdir = options.outdir or job.outdir
            job.format = job.format if options.format is None else options.format
            _check_outputs(options, job.outdir)
            movie = Summary(options.movie) if options.movie else None
            written, last = len(job.times), job.params["Nframes"]
            recorder = Recorder(job.outdir, job.formats, start=written, last=last)
    except (ValueError, TypeError, OSError, ImportError) as error:
        _say(f"tinydem: {error}", sys.stderr)
        return 2

    if written > last:
        advice = "raise it with --set to go on"
        warnings.warn(
            f"the run is at frame {written - 1} and Nframes is {last}; {advice}", stacklevel=1
        )
    try:
        if movie and written:
            _add_earlier_frames(movie, sim, earlier)
        _record(sim, job, recorder, movie, options, post)
    finally:
        if movie:
            if not options.quiet and sys.stderr.isatty():  # like the progress bar
                _say(f"drawing {options.movie}", sys.stderr)
            movie.close()
    return 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with warnings.catch_warnings(), heeding_sigterm():
        warnings.showwarning = lambda text, *_, **__: _say(f"tinydem: warning: {text}", sys.stderr)
        _is_first.set(True)
        try:
            return _main(arguments)
        except KeyboardInterrupt as stop:
            how, status = (
                ("terminated", 143) if isinstance(stop, Terminated) else ("interrupted", 130)
            )
            problem = f"{how}; the frames written so far are whole"
        except MemoryError:
            problem, status = "out of memory; use fewer particles or faces", 1
        except (SimulationError, OSError, ValueError) as error:
            problem, status = str(error), 1
    _say(f"tinydem: {problem}", sys.stderr)
    return status
