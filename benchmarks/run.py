"""Runs each scene beside its peer or baseline, and prints the table of docs/performance.md.

    pip install ".[plot]" lammps mpich
    python benchmarks/run.py --quick

The sides of a scene take turns, and each row gives the ratio of their medians, in double and in
mixed precision. Set-up and 100 warm-up steps are left out. The first run also settles the beds, and
keeps them in .cache. The drum needs LIGGGHTS, and the folder that dosta.py describes.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np

import dosta
import scenes
import tinydem as td
from extensions import Extensions
from peers import bed_in, drum_in_liggghts, program
from scenes import TILTED, bed
from suite import FULL, SLIDING, Scene, Suite, given
from timing import PRECISIONS, Ours, Result, row

HERE = Path(__file__).parent


def memory(count: int, precision: str, *flags: str) -> dict[str, float]:
    command = [sys.executable, str(HERE / "memory.py"), str(count), precision, *flags]
    return dict(json.loads(subprocess.check_output(command)))


class Core(Suite):
    """The paper's physics, on the bed and the drum."""

    def peers(self) -> Iterator[str]:
        if not program(FULL):
            return
        sizes = {10**3: (400, 41), 10**4: (40, 41), 10**5: (20, 7), 10**6: (10, 3)}
        for count in list(sizes)[: 2 if self.quick else None]:
            grains, must = bed(count), "≥ 6.5 / 9" if count < 10**5 else "≥ 5.5 / 8"
            sides = bed_in(FULL, grains), grains.simulation
            line, self.beds[count] = self._against(
                f"bed of {count:,}", FULL, *sides, must, *sizes[count]
            )
            yield line
        grains = bed(10**4)
        sides = bed_in(FULL, grains, TILTED), given(grains.simulation, gravity=TILTED)
        yield self._against("flow of 10,000", FULL, *sides, "≥ 6.5 / 9", 40, 75)[0]

    def sliding(self) -> Iterator[str]:
        if program(SLIDING):
            grains = bed(10**4)
            smooth = replace(scenes.MATERIAL, rolling=0, twisting=0)
            sides = bed_in(SLIDING, grains), given(grains.simulation, material=smooth)
            yield self._against("bed of 10,000", SLIDING, *sides, "≥ 4 / 5.5", 80, 41)[0]

    def drum(self) -> Iterator[str]:
        if self.dosta and program("LIGGGHTS"):
            sides = drum_in_liggghts(self.dosta), given(dosta.drum, self.dosta, threads=1)
            yield self._against("drum of 38,000", "LIGGGHTS", *sides, "≥ 4 / 6", 200, 10)[0]

    def hourglass(self) -> Iterator[str]:
        if not program(FULL):
            return
        mesh = str(HERE.parent / "examples" / "hourglass.off")
        times: dict[str, list[float]] = {name: [] for name in (*PRECISIONS, FULL)}
        with closing(bed_in(FULL, bed(1000))) as peer, tempfile.TemporaryDirectory() as folder:
            peer.run(100)
            command = [sys.executable, "-m", "tinydem", mesh, "", folder, "--threads", "1"]
            for _ in range(1 if self.quick else 3):
                for precision in PRECISIONS:
                    start = time.perf_counter()
                    subprocess.check_output(
                        [*command, "--precision", precision], stderr=subprocess.DEVNULL
                    )
                    times[precision].append(time.perf_counter() - start)
                times[FULL].append(10 * peer.run(5000))
        double, mixed, theirs = map(median, times.values())
        measure = f"whole process ÷ 50,000 steps of {FULL}, bed of 1,000"
        detail = f"{double:.1f} and {mixed:.1f} ÷ {theirs:.1f} s"
        values = double / theirs, mixed / theirs
        yield row("the paper's default run", measure, values, "≤ 0.22 / 0.18", detail)

    def threads(self) -> Iterator[str]:
        def both(count: int) -> tuple[Scene, Scene]:
            return bed(count).simulation, given(bed(count).simulation, threads=2)

        # Long turns, because the second core goes cold while the other side runs.
        yield self._versus("bed of 100,000", "one thread ÷ two", *both(10**5), "≥ 1.6", long=True)
        yield self._versus("bed of 10,000", "one thread ÷ two", *both(10**4), long=True)
        small = given(bed(100).simulation, threads=None), bed(100).simulation
        yield self._versus("bed of 100", "default threads ÷ one", *small, "≤ 1.1")
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as hog:
            try:
                scene = "bed of 10,000, one core busy"
                yield self._versus(scene, "two threads ÷ one", *both(10**4)[::-1])
            finally:
                hog.kill()

    def cliffs(self) -> Iterator[str]:
        large, base = bed(10**5), bed(10**4)
        shuffled = large.select(np.random.default_rng(0).permutation(10**5))
        pair = shuffled.simulation, large.simulation
        yield self._versus("bed of 100,000", "rows shuffled ÷ in order", *pair, "≤ 1.4")

        pair = given(scenes.with_source_and_sink, base), base.simulation
        yield self._versus("bed of 10,000", "with a source and a sink ÷ without", *pair, "≤ 1.5")
        pair = given(scenes.mixture, base), base.simulation
        yield self._versus("bed of 10,000", "two materials mixed ÷ one", *pair)

        def loop(**options: Any) -> Ours:
            return Ours(base.simulation(**options), lambda sim, n: [sim.run(1) for _ in range(n)])

        pair = loop, base.simulation
        yield self._versus("bed of 10,000", "`run(1)` in a loop ÷ one call", *pair, "≤ 1.5")

        grains = base if self.quick else bed(30_000)
        holed = scenes.with_large_grains(grains)
        lowest = grains.select(np.arange(len(holed.radius)))  # as many as the holes have left
        pair = given(holed.simulation, gravity=TILTED), given(lowest.simulation, gravity=TILTED)
        scene = f"flow of {len(lowest.radius):,}"
        yield self._versus(scene, "with 7 large grains ÷ without", *pair, "≤ 1.5")

        def boxes(triangles: int, **options: object) -> list[Scene]:
            box = base.box()
            coarse = td.Mesh(box.vertices, np.vstack([box.faces[:, :3], box.faces[:, [0, 2, 3]]]))
            meshes = scenes.finely_cut(box, triangles), coarse
            return [given(base.simulation, mesh=mesh, **options) for mesh in meshes]

        cut = boxes(10**5, gravity=TILTED)
        yield self._versus("flow of 10,000", "box of 100,000 triangles ÷ of 10", *cut, "≤ 2")
        cut = boxes(10**4, motion=td.Motion(angular_velocity=(0, 2, 0), center=(0.1, 0.1, 0.1)))
        yield self._versus("10,000 in a turning box", "10,000 triangles ÷ 10", *cut)

        for falling, where in (False, "1,000 km away"), (True, "falling away at 50 m/s"):
            pair = given(scenes.with_stray, base, falling), given(base.simulation, gravity=TILTED)
            yield self._versus("flow of 10,000", f"with a grain {where} ÷ without", *pair, "≤ 1.2")
        sizes = [memory(10**4, p, "stray")["bytes"] / memory(10**4, p)["bytes"] for p in PRECISIONS]
        yield row("bed of 10,000", "memory with a grain 1,000 km away ÷ without", sizes, "≤ 1.2")

    def rest(self) -> Iterator[str]:
        count = 100 if self.quick else 1000

        def rested(**options: Any) -> td.Simulation:
            sim = bed(count).simulation(**options)
            sim.run(200_000, progress=False)
            return sim

        pair = rested, bed(count).simulation
        yield self._versus(f"bed of {count:,}", "after 200,000 steps ÷ fresh", *pair)

    def frames(self) -> Iterator[str]:
        ours = Ours(bed(10**5).simulation())
        ours.run(100)
        for name, must in ("csv", "≤ 30"), ("vtk", "≤ 8"):
            with tempfile.TemporaryDirectory() as folder:
                recorder = td.Recorder(folder, name)
                writer = Ours(ours.sim, lambda sim, _, write=recorder.write: write(sim))
                frame, step = np.median([(writer.run(1), ours.run(20) / 20) for _ in range(7)], 0)
            measure = f"a {name.upper()} frame ÷ a step in double"
            detail = f"{frame * 1e3:.0f} ÷ {step * 1e3:.0f} ms"
            yield row("bed of 100,000", measure, [frame / step], must, detail)

    def sizes(self) -> Iterator[str]:
        for count in (10**6,) if self.quick else (10**6, 10**7):
            sizes = [memory(count, precision, "moving")["bytes"] for precision in PRECISIONS]
            scene = f"bed of {count:,}, all at 3 m/s"
            yield row(scene, "peak bytes a particle", sizes, "≤ 450 / 378")


def plot(beds: dict[int, dict[str, Result]], path: str) -> None:
    """Draw the time per particle and step against the size, and print the scaling exponents."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    for name in (FULL, *PRECISIONS):
        counts = [count for count in beds if name in beds[count]]
        if len(counts) > 1:
            ns = [beds[count][name].ns for count in counts]
            exponent = 1 + np.polyfit(np.log(counts), np.log(ns), 1)[0]
            print(f"{name}: time per step ∝ N^{exponent:.3f}")
            axes.semilogx(counts, ns, "o-", label=name if name == FULL else f"tinydem, {name}")
    axes.set(xlabel="particles", ylabel="ns per particle and step, one core", ylim=0)
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def main() -> None:
    kinds = {name: kind for kind in (Core, Extensions) for name in vars(kind) if name[0] != "_"}
    groups = list(kinds)
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--quick", action="store_true", help="less work, for a few minutes")
    parser.add_argument("--only", nargs="+", choices=groups, default=groups, help="these groups")
    parser.add_argument("--plot", default="scaling.png", help="where to draw time against size")
    parser.add_argument("--dosta", type=Path, help="the folder with the drum's files")
    options = parser.parse_args()
    if not program(FULL):
        print("LAMMPS is left out; `pip install lammps mpich` adds it.", file=sys.stderr)
    beds: dict[int, dict[str, Result]] = {}
    print("| scene | measure | double / mixed | target | times and touching pairs per particle |")
    print("|---|---|---|---|---|")
    for group in options.only:
        for line in getattr(kinds[group](options.quick, options.dosta, beds), group)():
            print(line, flush=True)
    if beds:
        plot(beds, options.plot)


if __name__ == "__main__":
    main()
