"""Find the friction that gives a wanted angle of repose, by pouring many heaps side by side.

The heaps go through a `concurrent.futures` executor: local processes, or with --scheduler a Dask
cluster whose workers have tinydem. The result does not depend on which. The TinyDEM paper has no
calibration, so all three sizes are ours.
"""

import argparse
import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager

import matplotlib.pyplot as plt
import numpy as np

import tinydem as td

# Grains in a heap, frictions to scan, and heaps for each friction.
SIZES = {"smoke": (80, 2, 1), "small": (800, 5, 3), "paper": (10_000, 12, 8)}
D = 0.01  # diameter of a grain [m]
DEPTH = 4 * D  # of the periodic slice
RATE = 250  # grains a second


def pour(grains: int, friction: float, seed: int) -> td.Simulation:
    """Return a slice of a heap against a wall. The friction is for both sliding and rolling."""
    sand = td.Material(sliding=friction, rolling=friction)
    sim = td.Simulation(sand, model="corrected", periodic={"y": (0, DEPTH)}, threads=1, seed=seed)
    height = math.sqrt(1.5 * grains * D**3 / DEPTH)
    walls = td.Mesh.box((0, -D, 0), (6 * height, DEPTH + D, height + 2 * D), open="-y +y +z")
    sim.add_wall(walls)
    lo, hi = (0, 0, height), (3 * D, DEPTH, height + 2 * D)
    sizes = (0.45 * D, 0.55 * D)
    sim.add_source(lo, hi, radius=sizes, count=grains, rate=RATE, velocity=(0, 0, -0.3))
    sim.run(time=grains / RATE + 5 * math.sqrt(2 * height / 9.81), progress=False)
    return sim


def pour_all(
    executor: Executor, grains: int, frictions: Sequence[float], seeds: Sequence[int]
) -> list[list[td.Simulation]]:
    """Return a heap for each friction and seed. Simulations are pickled on their way back."""
    futures = [[executor.submit(pour, grains, mu, seed) for seed in seeds] for mu in frictions]
    return [[future.result() for future in row] for row in futures]


def angles_of(heaps: list[td.Simulation]) -> list[float]:
    """Return the angle of each heap [degrees]."""
    return [td.measure.angle_of_repose(heap, axis="x") for heap in heaps]


def calibrate(executor: Executor, size: str, wanted: float, output: str) -> None:
    """Scan the friction, interpolate to the wanted angle, and check that on fresh heaps."""
    grains, count, repeats = SIZES[size]
    frictions = np.geomspace(0.1, 1, count)
    scan = pour_all(executor, grains, frictions.tolist(), range(repeats))
    angles = np.array([angles_of(heaps) for heaps in scan])
    for friction, row in zip(frictions, angles, strict=True):
        print(f"friction {friction:.3f}:", *(f"{angle:5.1f}°" for angle in row))

    rising = np.maximum.accumulate(angles.mean(axis=1))
    if not rising[0] <= wanted <= rising[-1]:
        print(f"{wanted:g}° is outside the scan, so its nearest end is taken")
    found = math.exp(np.interp(wanted, rising, np.log(frictions)))
    (heaps,) = pour_all(executor, grains, [found], range(repeats, 2 * repeats))
    check = angles_of(heaps)
    print(f"friction for {wanted:g}°: {found:.3f}")
    print("fresh heaps:", *(f"{angle:.1f}°" for angle in check), f"(mean {np.mean(check):.1f}°)")

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    left.axhline(wanted, color="grey", linestyle=":", label="wanted")
    left.semilogx(frictions, rising, color="C0")
    left.plot(frictions.repeat(repeats), angles.ravel(), ".", color="C0", label="scan")
    left.plot([found] * repeats, check, "x", color="C3", label="fresh heaps")
    left.set(xlabel="sliding and rolling friction", ylabel="angle of repose [°]")
    left.legend()
    top = heaps[0].particles.position[:, 2].max() + D
    title, box = f"friction {found:.3f}: {check[0]:.1f}°", ((0, 0, 0), (2.5 * top, DEPTH, top))
    td.plot(heaps[0], color=None, view="-y", bounds=box, title=title, ax=right)
    figure.savefig(output, dpi=110)


@contextmanager
def executor_for(scheduler: str | None, workers: int | None) -> Iterator[Executor]:
    """Yield the executor of a Dask cluster if there is an address, and else one of processes."""
    if scheduler is None:
        with ProcessPoolExecutor(workers) as executor:
            yield executor
    else:
        from dask.distributed import Client

        with Client(scheduler) as client, client.get_executor() as executor:
            yield executor


def main() -> None:
    """Run the example."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="small")
    parser.add_argument("--angle", type=float, default=30, help="the wanted angle in degrees")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, help="local processes, by default one for each core")
    where.add_argument("--scheduler", metavar="ADDRESS", help="the address of a Dask scheduler")
    parser.add_argument("--output", default="calibration.png", help="the picture's file")
    args = parser.parse_args()
    with executor_for(args.scheduler, args.workers) as executor:
        calibrate(executor, args.size, args.angle, args.output)


if __name__ == "__main__":
    main()
