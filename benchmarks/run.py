"""Runs each scene beside its peer or baseline, and prints the table of docs/performance.md.

    pip install ".[plot]" lammps mpich
    python benchmarks/run.py --quick

The sides of a scene take turns, and each row gives the ratio of their medians. Set-up and 100
warm-up steps are left out. The first run also settles the beds, and keeps them in .cache.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median

import numpy as np

import scenes
import tinydem as td
from peers import Peer, program
from scenes import TILTED, bed

HERE = Path(__file__).parent
FULL, SLIDING = "LAMMPS full", "LAMMPS sliding only"


@dataclass
class Ours:
    """A simulation, timed like a peer. `advance` makes the steps."""

    sim: td.Simulation
    advance: Callable[[td.Simulation, int], object] = lambda sim, n: sim.run(n, progress=False)

    def run(self, steps: int) -> float:
        start = time.perf_counter()
        self.advance(self.sim, steps)
        return time.perf_counter() - start

    def contacts(self) -> float:
        return td.measure.coordination_number(self.sim) / 2


@dataclass
class Result:
    ns: float  # per particle and step
    contacts: float  # touching pairs per particle


def race(
    sides: Mapping[str, Ours | Peer], count: int, steps: int, turns: int = 5
) -> dict[str, Result]:
    """Time the sides in turn. Turns are short, so that all sides meet the same noise."""
    with ThreadPoolExecutor(2 if count >= 10**6 else 1) as pool:  # The largest take minutes.
        list(pool.map(lambda side: side.run(100), sides.values()))
    times = np.median([[side.run(steps) for side in sides.values()] for _ in range(turns)], axis=0)
    return {
        name: Result(seconds / steps / count * 1e9, side.contacts())
        for (name, side), seconds in zip(sides.items(), times, strict=True)
    }


def row(scene: str, measure: str, value: float, must: str = "", detail: str = "") -> str:
    met = not must or (value >= float(must[2:]) if must[0] == "≥" else value <= float(must[2:]))
    figure = f"{value:.0f}" if value > 50 else f"{value:.2f}"
    return f"| {scene} | {measure} | {figure}{'' if met else ' (missed)'} | {must} | {detail} |"


def ratio(scene: str, measure: str, a: Result, b: Result, must: str = "") -> str:
    detail = f"{a.ns:.0f} ÷ {b.ns:.0f} ns; contacts {a.contacts:.2f}, {b.contacts:.2f}"
    return row(scene, measure, a.ns / b.ns, must, detail)


def memory(count: int, steps: int, *flags: str) -> dict[str, float]:
    command = [sys.executable, str(HERE / "memory.py"), str(count), str(steps), *flags]
    return dict(json.loads(subprocess.check_output(command)))


@dataclass
class Suite:
    """Each public method yields the rows of one group of scenes."""

    quick: bool
    beds: dict[int, dict[str, Result]] = field(default_factory=dict)

    def _versus(
        self,
        scene: str,
        measure: str,
        a: td.Simulation | Ours,
        b: td.Simulation,
        must: str = "",
        long: bool = False,
    ) -> str:
        """Return the row for two simulations of ours."""
        count = len(b.particles)
        sides = {"a": a if isinstance(a, Ours) else Ours(a), "b": Ours(b)}
        work, turns = (10**7, 11) if long else (10**6, 31)  # particle-steps in a turn
        steps, turns = min(work // count, 1000), turns // 3 if self.quick else turns
        return ratio(scene, measure, *race(sides, count, steps, turns).values(), must)

    def _with_peers(
        self, count: int, gravity: tuple[float, ...], names: list[str]
    ) -> dict[str, Result]:
        grains, steps = bed(count), max(400_000 // count, 4)
        turns = 75 if gravity == TILTED else {10**5: 15, 10**6: 5}.get(count, 41)
        with ExitStack() as stack:
            sides: dict[str, Ours | Peer] = {"ours": Ours(grains.simulation(gravity=gravity))}
            for name in filter(program, names):
                sides[name] = stack.enter_context(closing(Peer(name, grains, gravity)))
            return race(sides, count, steps, turns=9 if self.quick else turns)

    def peers(self) -> Iterator[str]:
        musts = {FULL: "≥ 4", SLIDING: "≥ 1.7", "LIGGGHTS": ""}
        for count in (10**3, 10**4) if self.quick else (10**3, 10**4, 10**5, 10**6):
            names = [name for name in musts if name != "LIGGGHTS" or count < 10**5]
            results = self._with_peers(count, scenes.DOWN, names)
            self.beds[count] = results
            for name in list(results)[1:]:
                scene = f"bed of {count:,}"
                yield ratio(scene, f"{name} ÷ ours", results[name], results["ours"], musts[name])

    def flow(self) -> Iterator[str]:
        results = self._with_peers(10**4, TILTED, [FULL])
        if FULL in results:
            yield ratio("flow of 10,000", f"{FULL} ÷ ours", results[FULL], results["ours"], "≥ 4")

    def hourglass(self) -> Iterator[str]:
        if not program(FULL):
            return
        mesh = str(HERE.parent / "examples" / "hourglass.off")
        ours, theirs = [], []
        with closing(Peer(FULL, bed(1000))) as peer, tempfile.TemporaryDirectory() as folder:
            peer.run(100)
            for _ in range(1 if self.quick else 3):
                start = time.perf_counter()
                command = [sys.executable, "-m", "tinydem", mesh, "", folder, "--threads", "1"]
                subprocess.run(command, check=True, capture_output=True)
                ours.append(time.perf_counter() - start)
                theirs.append(10 * peer.run(5000))
        measure = f"whole process ÷ 50,000 steps of {FULL}, bed of 1,000"
        detail = f"{median(ours):.1f} ÷ {median(theirs):.1f} s"
        yield row(
            "the paper's default run", measure, median(ours) / median(theirs), "≤ 0.35", detail
        )

    def threads(self) -> Iterator[str]:
        def both(count: int) -> tuple[td.Simulation, td.Simulation]:
            return bed(count).simulation(), bed(count).simulation(threads=2)

        # Long turns, because the second core goes cold while the other side runs.
        yield self._versus("bed of 100,000", "one thread ÷ two", *both(10**5), "≥ 1.6", long=True)
        yield self._versus("bed of 10,000", "one thread ÷ two", *both(10**4), long=True)
        small = bed(100).simulation(threads=None), bed(100).simulation()
        yield self._versus("bed of 100", "default threads ÷ one", *small, "≤ 1.1")
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as hog:
            try:
                yield self._versus(
                    "bed of 10,000, one core busy", "two threads ÷ one", *both(10**4)[::-1]
                )
            finally:
                hog.kill()

    def cliffs(self) -> Iterator[str]:
        large, base = bed(10**5), bed(10**4)
        shuffled = large.select(np.random.default_rng(0).permutation(10**5)).simulation()
        yield self._versus(
            "bed of 100,000", "rows shuffled ÷ in order", shuffled, large.simulation(), "≤ 1.4"
        )

        busy = scenes.with_source_and_sink(base)
        line = self._versus(
            "bed of 10,000", "with a source and a sink ÷ without", busy, base.simulation(), "≤ 1.5"
        )
        yield f"{line[:-2]}; {busy.sinks[0].count / busy.step_count:.2f} grains a step |"

        yield self._versus(
            "bed of 10,000", "two materials mixed ÷ one", scenes.mixture(base), base.simulation()
        )

        grains = base if self.quick else bed(30_000)
        mixed = scenes.with_large_grains(grains)
        lowest = grains.select(np.arange(len(mixed.particles)))  # as many as the holes have left
        pair = mixed, lowest.simulation(gravity=TILTED)
        yield self._versus(
            f"flow of {len(lowest.radius):,}", "with 7 large grains ÷ without", *pair, "≤ 1.5"
        )

        def boxes(triangles: int, **options: object) -> list[td.Simulation]:
            box = base.box()
            coarse = td.Mesh(box.vertices, np.vstack([box.faces[:, :3], box.faces[:, [0, 2, 3]]]))
            return [
                base.simulation(mesh=m, **options)
                for m in (scenes.finely_cut(box, triangles), coarse)
            ]

        yield self._versus(
            "flow of 10,000",
            "box of 100,000 triangles ÷ of 10",
            *boxes(10**5, gravity=TILTED),
            "≤ 2",
        )
        turning = td.Motion(angular_velocity=(0, 2, 0), center=(0.1, 0.1, 0.1))
        yield self._versus(
            "10,000 in a turning box", "10,000 triangles ÷ 10", *boxes(10**4, motion=turning)
        )

        stray, plain = base.simulation(gravity=TILTED), base.simulation(gravity=TILTED)
        stray.add_particles((1e6, 0, 0), 0.0045, fixed=True)
        yield self._versus(
            "flow of 10,000", "with a grain 1,000 km away ÷ without", stray, plain, "≤ 1.2"
        )
        falling = base.simulation(gravity=TILTED)
        falling.add_particles((0, 0, -100), 0.0045, velocity=(0, 0, -50))
        yield self._versus(
            "flow of 10,000",
            "with a grain falling away at 50 m/s ÷ without",
            falling,
            base.simulation(gravity=TILTED),
        )
        sizes = [memory(10**4, 100, *flags)["bytes"] for flags in (["stray"], [])]
        yield row(
            "bed of 10,000",
            "memory with a grain 1,000 km away ÷ without",
            sizes[0] / sizes[1],
            "≤ 1.2",
        )

        loop = Ours(base.simulation(), lambda sim, n: [sim.run(1) for _ in range(n)])
        yield self._versus(
            "bed of 10,000", "`run(1)` in a loop ÷ one call", loop, base.simulation(), "≤ 1.3"
        )

    def rest(self) -> Iterator[str]:
        count = 100 if self.quick else 1000
        rested = bed(count).simulation()
        rested.run(200_000, progress=False)
        yield self._versus(
            f"bed of {count:,}", "after 200,000 steps ÷ fresh", rested, bed(count).simulation()
        )

    def frames(self) -> Iterator[str]:
        ours = Ours(bed(10**5).simulation())
        ours.run(100)
        for name, must in ("csv", "≤ 20"), ("vtk", "≤ 5"):
            with tempfile.TemporaryDirectory() as folder:
                recorder = td.Recorder(folder, name)
                writer = Ours(ours.sim, lambda sim, _, write=recorder.write: write(sim))
                frame, step = np.median([(writer.run(1), ours.run(10) / 10) for _ in range(7)], 0)
            detail = f"{frame * 1e3:.0f} ÷ {step * 1e3:.0f} ms"
            yield row(
                "bed of 100,000", f"a {name.upper()} frame ÷ a step", frame / step, must, detail
            )

    def sizes(self) -> Iterator[str]:
        for count in (10**6,) if self.quick else (10**6, 10**7):
            result = memory(count, 50)
            detail = f"{result['ns']:.0f} ns on {result['threads']} threads, over 50 steps"
            yield row(
                f"bed of {count:,}", "peak bytes a particle", result["bytes"], "≤ 450", detail
            )


def plot(beds: dict[int, dict[str, Result]], path: str) -> None:
    """Draw the time per particle and step against the size, and print the scaling exponents."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name in (FULL, SLIDING, "ours"):
        counts = [count for count in beds if name in beds[count]]
        if len(counts) > 1:
            ns = [beds[count][name].ns for count in counts]
            exponent = 1 + np.polyfit(np.log(counts), np.log(ns), 1)[0]
            print(f"{name}: time per step ∝ N^{exponent:.3f}")
            axes.semilogx(counts, ns, "o-", label="tinydem" if name == "ours" else name)
    axes.set(xlabel="particles", ylabel="ns per particle and step, one core", ylim=0)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    groups = [name for name in vars(Suite) if not name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="less work, for a few minutes")
    parser.add_argument("--only", nargs="+", choices=groups, default=groups, help="these groups")
    parser.add_argument("--plot", default="scaling.png", help="where to draw time against size")
    options = parser.parse_args()
    if not program(FULL):
        print("LAMMPS is left out; `pip install lammps mpich` adds it.", file=sys.stderr)
    suite = Suite(options.quick)
    print("| scene | measure | result | target | times and touching pairs per particle |")
    print("|---|---|---|---|---|")
    for group in options.only:
        for line in getattr(suite, group)():
            print(line, flush=True)
    if suite.beds:
        plot(suite.beds, options.plot)


if __name__ == "__main__":
    main()
