"""Times the sides of a scene in turn, and words the outcome as rows of a table."""

import time
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

import tinydem as td
from peers import Peer

PRECISIONS = "double", "mixed"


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


def row(scene: str, measure: str, values: Iterable[float], must: str = "", detail: str = "") -> str:
    """Return a row for the values of both precisions. `must` is like "≥ 4" or "≥ 4 / 6"."""
    figures, bounds = [], must[2:].split(" / ") * 2
    for value, bound in zip(values, bounds, strict=False):
        met = not must or (value >= float(bound) if must[0] == "≥" else value <= float(bound))
        figures.append((f"{value:.0f}" if value > 50 else f"{value:.2f}") + " (missed)" * (not met))
    return f"| {scene} | {measure} | {' / '.join(figures)} | {must} | {detail} |"


def ratios(scene: str, measure: str, pairs: list[tuple[Result, Result]], must: str = "") -> str:
    """Return the row for a ÷ b, with one pair (a, b) for each precision."""
    times = ", ".join(f"{a.ns:.0f} ÷ {b.ns:.0f}" for a, b in pairs)
    detail = f"{times} ns; contacts {pairs[0][0].contacts:.2f}, {pairs[0][1].contacts:.2f}"
    return row(scene, measure, [a.ns / b.ns for a, b in pairs], must, detail)
