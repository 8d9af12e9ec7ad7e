"""Runs a bed of the given size in this process, and prints its peak memory as JSON."""

import json
import sys

import scenes
import tinydem as td


def peak() -> int:
    """Return the most bytes that this process has held. Unlike getrusage, it omits the parent's."""
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) * 1024


def main(count: int, precision: str, flags: list[str]) -> None:
    bed = scenes.bed(count)
    velocity = (3, 0, 0) if "moving" in flags else 0  # The boxes move too, so the bed stays one.
    before = peak()
    sim = bed.simulation(threads=None, precision=precision, motion=td.Motion(velocity=velocity))
    sim.particles.velocity = velocity
    if "stray" in flags:
        sim.add_particles((1e6, 0, 0), 0.0045, fixed=True)
    sim.run(100, progress=False)
    sim._parts.context.engine.next_sort = 0  # The sort of every 1000th step needs memory too.
    sim.run(2, progress=False)
    print(json.dumps({"bytes": (peak() - before) / count}))


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2], sys.argv[3:])
