"""Runs a bed of the given size in this process, and prints its peak memory and speed as JSON."""

import json
import sys
import time

import scenes


def peak() -> int:
    """Return the most bytes that this process has held. Unlike getrusage, it omits the parent's."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024


def main(count: int, steps: int, stray: bool) -> None:
    bed = scenes.bed(count)
    before = peak()
    sim = bed.simulation(threads=None)
    if stray:
        sim.add_particles((1e6, 0, 0), 0.0045, fixed=True)
    sim.run(5)
    start = time.perf_counter()
    sim.run(steps)
    seconds = time.perf_counter() - start
    sim._access.engine.next_sort = 0  # The sort of every 1000th step needs memory too.
    sim.run(2)
    result = {"bytes": (peak() - before) / count, "ns": seconds / steps / count * 1e9}
    print(json.dumps({**result, "threads": sim.threads}))


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]), "stray" in sys.argv)
