"""Times two or more builds of tinydem in turn, to tell whether a change has cost or gained.

    pip install --no-deps --target /tmp/before "git+file://$PWD@HEAD~1"
    pip install --no-deps --target /tmp/after .
    python benchmarks/compare.py /tmp/before /tmp/after

It prints ns per particle and step, and the median of each turn's ratio to the first build.
"""

import argparse
import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

SCENES = "bed", "flow", "sliding", "small", "large", "drum"


def serve(scene: str, precision: str, folder: str) -> None:
    """Take a short turn for each line of input."""
    import dosta
    import scenes

    options = {"precision": precision, "threads": 1}
    options |= {"gravity": scenes.TILTED} if scene == "flow" else {}
    if scene == "sliding":
        options["material"] = replace(scenes.MATERIAL, rolling=0, twisting=0)
    if scene == "drum":
        sim = dosta.drum(Path(folder), **options)
    else:
        sim = scenes.bed({"small": 10**3, "large": 10**5}.get(scene, 10**4)).simulation(**options)
    sim.run(100)
    steps = max(400_000 // len(sim.particles), 10)
    for _ in sys.stdin:
        start = time.perf_counter()
        sim.run(steps, progress=False)
        print((time.perf_counter() - start) / steps / len(sim.particles) * 1e9, flush=True)


def turn(server: subprocess.Popen[str]) -> float:
    assert server.stdin and server.stdout
    print(file=server.stdin, flush=True)
    return float(server.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("builds", nargs="+", help="folders that hold the package")
    parser.add_argument("--scenes", nargs="+", choices=SCENES, default=["bed", "flow"])
    parser.add_argument("--turns", type=int, default=41)
    parser.add_argument("--dosta", default="", help="the folder with the drum's files")
    options = parser.parse_args()
    for scene in options.scenes:
        for precision in "double", "mixed":
            code = (
                f"import compare; compare.serve{scene, precision, os.path.abspath(options.dosta)}"
            )
            servers = [
                subprocess.Popen(
                    [sys.executable, "-c", code],
                    cwd=Path(__file__).parent,
                    env={**os.environ, "PYTHONPATH": os.path.abspath(build)},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
                for build in options.builds
            ]
            times = np.array([[turn(s) for s in servers] for _ in range(options.turns + 1)])[1:]
            for server in servers:
                server.communicate("")
            both = zip(np.median(times, 0), np.median(times / times[:, :1], 0), strict=True)
            print(
                f"{scene}, {precision}:", ", ".join(f"{ns:.1f} ({ratio:.3f})" for ns, ratio in both)
            )


if __name__ == "__main__":
    main()
