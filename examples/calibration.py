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
from numpy.typing import NDArray

import tinydem as td

# Grains in a heap, frictions to scan, and heaps for each friction.
SIZES = {"smoke": (80, 3, 2), "small": (2000, 6, 6), "paper": (10_000, 12, 8)}
D = 0.01  # diameter of a grain [m]
DEPTH = 4 * D  # of the periodic slice
RATE = 250  # grains a second
Floats = NDArray[np.float64]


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


def band(frictions: Floats, angles: Floats, at: Floats) -> tuple[Floats, Floats]:
    """Fit a parabola in ln(friction). Return its values, and twice their standard errors."""
    x = np.log(frictions).repeat(angles.shape[1])
    parabola, covariance = np.polyfit(x, angles.ravel(), 2, cov=True)
    powers = np.vander(np.log(at), 3)
    return powers @ parabola, 2 * np.sqrt(np.sum(powers @ covariance * powers, axis=1))


def calibrate(executor: Executor, size: str, wanted: float, output: str) -> None:
    """Scan the friction, find the wanted angle with an interval, and check it on fresh heaps."""
    grains, count, repeats = SIZES[size]
    frictions = np.geomspace(0.15, 0.75, count)
    scan = pour_all(executor, grains, frictions.tolist(), range(repeats))
    angles = np.array([angles_of(heaps) for heaps in scan])
    for friction, row in zip(frictions, angles, strict=True):
        print(f"friction {friction:.3f}:", *(f"{angle:5.1f}°" for angle in row))

    fine = np.geomspace(frictions[0], frictions[-1], 500)
    curve, margin = band(frictions, angles, fine)
    found = float(fine[np.argmin(abs(curve - wanted))])
    fitting = fine[abs(curve - wanted) <= margin]
    if len(fitting):
        print(f"friction for {wanted:g}°: {found:.3f}, from {fitting[0]:.3f} to {fitting[-1]:.3f}")
    else:
        print(f"{wanted:g}° is outside the scan, so the nearest is taken: {found:.3f}")
    (heaps,) = pour_all(executor, grains, [found], range(repeats, 3 * repeats))
    check = angles_of(heaps)
    error = 2 * np.std(check, ddof=1) / math.sqrt(len(check))
    print(f"{len(check)} fresh heaps: {np.mean(check):.1f}° ± {error:.1f}° (two standard errors)")

    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    left.axhline(wanted, color="grey", linestyle=":", label="wanted")
    left.fill_between(fine, curve - margin, curve + margin, alpha=0.25, label="fit, 95%")
    left.plot(frictions.repeat(repeats), angles.ravel(), ".", color="C0", label="scan")
    left.plot([found] * len(check), check, "x", color="C3", label="fresh heaps")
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
