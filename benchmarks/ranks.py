"""Speed, memory and balance on several ranks. It starts mpiexec itself, and prints a table.

pip install ".[mpi]" lammps mpich
python benchmarks/ranks.py
"""

import argparse
import json
import subprocess
import sys
import time
from contextlib import closing
from typing import Any

import numpy as np

import memory
import peers
import scenes
import tinydem as td
from scenes import DOWN, TILTED, bed
from suite import FULL
from timing import PRECISIONS, row

COUNT = 10**5


def serve(comm: Any, gravity: str, precision: str) -> None:
    """Make as many steps as each line of input says, and print the seconds. Sleep in between."""
    sim = bed(COUNT).simulation(comm=comm, gravity=json.loads(gravity), precision=precision)
    while True:
        steps = np.array([0 if comm and comm.rank else int(sys.stdin.readline() or -1)])
        request = comm and comm.Ibcast(steps)
        while request and not request.Test():
            time.sleep(0.001)
        if steps[0] < 0:
            return
        start = time.perf_counter()
        sim.run(int(steps[0]), progress=False)
        if not comm or not comm.rank:
            print(time.perf_counter() - start, flush=True)


def peak(comm: Any, precision: str) -> dict[str, float]:
    """Return the largest peak of a rank, as memory.py takes it."""
    grains, before = bed(10**6), memory.peak()
    sim = grains.simulation(comm=comm, precision=precision, motion=td.Motion(velocity=(3, 0, 0)))
    sim.particles.velocity = 3, 0, 0
    sim.run(100, progress=False)
    sim._parts.context.engine.next_sort = 0
    sim.run(2, progress=False)
    return {"bytes": max(comm.allgather(memory.peak() - before))}


def traffic(comm: Any) -> dict[str, float]:
    """Return what a rank sends in a step, in a dense, periodic cube."""
    tile = td.pack(0, (0.1, 0.1, 0.1), radius=(0.004, 0.005), fraction=0.58, periodic="xyz")
    shifts = 0.1 * np.indices((8, 8, 8)).reshape(3, -1, 1).T[0]
    shifts = np.array_split(shifts, comm.size)[comm.rank]
    periodic = dict.fromkeys("xyz", (0, 0.8))
    sim = td.Simulation(scenes.MATERIAL, gravity=0, periodic=periodic, threads=1, comm=comm)
    position = (tile["position"] + shifts[:, None]).reshape(-1, 3)
    sim.add_particles(position, np.tile(tile["radius"], len(shifts)), local=True)
    sim.run(1)
    counted = sim._parts.team.division.traffic
    before = dict(counted)
    sim.run(9)  # A call renews the copies once more.
    return {"grains": len(sim.particles)} | {k: (counted[k] - before[k]) / 10 for k in counted}


def silo(comm: Any) -> dict[str, float]:
    """Return the worst balance of any step, while a silo empties."""
    sim = td.Simulation(td.Material(2500, 1e6, rolling=0), model="corrected", comm=comm, threads=1)
    sim.add_wall(td.Mesh.cylinder((0, 0, 0), (0, 0, 0.2), 0.1))
    sim.add_wall(td.Mesh.cone((0, 0, -0.06), (0, 0, 0), 0.06, 0.1))
    sim.add_sink((-9, -9, -9), (9, 9, -0.08))
    space = td.Mesh.cylinder((0, 0, 0), (0, 0, 0.2), 0.1, caps="both")
    sim.add_particles(**td.pack(within=space, radius=(0.004, 0.005), fraction=0.5))
    engine, renew, counts = sim._parts.context.engine, sim._parts.team.after_step, []

    def counting(flag: bool) -> bool:
        flagged = renew(flag)
        counts.append(len(engine))
        return flagged

    sim._parts.team.after_step = counting
    start = sim.particle_count
    while sim.particle_count:
        sim.run(200, progress=False)
    table = np.array(comm.allgather(counts))
    table = table[:, table.sum(axis=0) >= 10 * comm.size]  # Fewer cannot be shared evenly.
    return {"worst": (table.max(axis=0) / table.mean(axis=0)).max(), "grains": start}


def command(ranks: int, *job: str) -> list[str]:
    """Return the command for a job. For 0 ranks it has no communicator."""
    return [*peers.launcher(ranks), sys.executable, __file__, "--job", *job] + ["--alone"] * (
        not ranks
    )


class Server:
    """One of `serve`, timed like a peer."""

    def __init__(self, ranks: int, gravity: tuple[float, ...], precision: str) -> None:
        job = command(ranks, "serve", json.dumps(gravity), precision)
        self._process = subprocess.Popen(
            job, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )

    def run(self, steps: int) -> float:
        assert self._process.stdin and self._process.stdout
        print(steps, file=self._process.stdin, flush=True)
        return float(self._process.stdout.readline())

    def close(self) -> None:
        self._process.communicate("")


def speeds(gravity: tuple[float, ...], precision: str) -> np.ndarray:
    """Return the seconds of a step without a communicator, on one rank and on two."""
    servers = [Server(ranks, gravity, precision) for ranks in range(3)]
    for server in servers:
        server.run(100)
    times = [[server.run(100) / 100 for server in servers] for _ in range(9)]
    for server in servers:
        server.close()
    return np.median(times, axis=0)


def speed() -> None:
    for scene, gravity in ("bed", DOWN), ("flow", TILTED):
        alone, one, two = np.transpose([speeds(gravity, precision) for precision in PRECISIONS])
        scene = f"{scene} of {COUNT:,}"
        detail = ", ".join(f"{a * 1e4:.0f} ÷ {b * 1e4:.0f}" for a, b in zip(one, two, strict=True))
        print(row(scene, "one rank ÷ two", one / two, "≥ 1.6", f"{detail} ns"), flush=True)
        print(row(scene, "one rank with `comm` ÷ without", one / alone, "≤ 1.05"), flush=True)
    if peers.program(FULL):  # Its ranks spin while they wait, so it cannot take turns.
        with closing(peers.bed_in(FULL, bed(COUNT), TILTED, ranks=2)) as peer:
            peer.run(100)
            theirs = np.median([peer.run(100) / 100 for _ in range(5)])
        print(
            row(
                scene,
                "LAMMPS on two ranks ÷ ours on two",
                theirs / two,
                "≥ 5.5",
                f"{theirs * 1e4:.0f} ns",
            )
        )


def sizes() -> None:
    def result(*job: str) -> dict[str, float]:
        return dict(json.loads(subprocess.check_output(command(8, *job))))

    def alone(precision: str) -> float:
        job = [sys.executable, memory.__file__, "1000000", precision, "moving"]
        return 1e6 * json.loads(subprocess.check_output(job))["bytes"]

    shares = [result("peak", precision)["bytes"] / alone(precision) for precision in PRECISIONS]
    print(
        row("bed of 1,000,000, 8 ranks", "largest peak ÷ one process's", shares, "≤ 0.2"),
        flush=True,
    )
    emptied = result("silo")
    scene = f"silo of {emptied['grains']:,}, 8 ranks"
    print(row(scene, "most grains on a rank ÷ mean", [emptied["worst"]], "≤ 1.25"), flush=True)
    sent = result("traffic")
    scene = f"periodic cube, 8 ranks of {sent['grains']:,}"
    print(
        row(
            scene,
            "bytes that a rank sends in a step",
            [sent["bytes"]],
            "",
            f"{sent['messages']:.0f} messages",
        )
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--only", choices=("speed", "sizes"))
    parser.add_argument("--job", nargs="+", help=argparse.SUPPRESS)
    parser.add_argument("--alone", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if not options.job:
        for name in [options.only] if options.only else ("speed", "sizes"):
            globals()[name]()
        return
    from mpi4py import MPI

    result = globals()[options.job[0]](None if options.alone else MPI.COMM_WORLD, *options.job[1:])
    if result and not MPI.COMM_WORLD.rank:
        print(json.dumps(result))


if __name__ == "__main__":
    main()
