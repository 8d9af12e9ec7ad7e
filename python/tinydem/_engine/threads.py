"""Sharing a machine: who may use an engine, and on how many threads it runs."""

import os
import threading
import time

from . import core, cores
from .cores import MAX_THREADS


def default_threads() -> int:
    """Return OMP_NUM_THREADS if it is set, and otherwise the cores that this process may use."""
    first = os.environ.get("OMP_NUM_THREADS", "").split(",")[0].strip()
    if first.isdecimal() and int(first) > 0:
        return min(int(first), MAX_THREADS)
    # If OpenMP binds its threads, it has pinned this one too, and only it knows the others' cores.
    return min(core.bound_cores() or cores.affinity(), cores.quota())


def usable_threads(wanted: int) -> int:
    """Return `wanted`, or 1 without OpenMP and in a forked child, where OpenMP would hang."""
    return wanted if core.OPENMP and not cores.is_forked() else 1


class Access:
    """A context that lends the engine to one thread at a time, and to no other during a run."""

    def __init__(self, engine: core.Engine) -> None:
        self.engine = engine
        self.running = False
        self._lock = threading.RLock()

    def __enter__(self) -> core.Engine:
        while not self._lock.acquire(timeout=0 if self.running else 0.01):
            if self.running:
                raise RuntimeError(
                    "this simulation is running in another thread; wait for that run to end, or "
                    "give each thread a simulation of its own"
                )
        return self.engine

    def __exit__(self, *exception: object) -> None:
        self._lock.release()


class Pacer:
    """Steps an engine on the number of threads that has lately been the fastest.

    Threads meet twice in a step, so one that shares its core with another process stalls them
    all. The bits do not depend on the threads, so the pacer is free to try fewer or more.
    """

    SLICE = 0.05  # seconds between two looks at the clock, and at Ctrl-C
    TRIAL = 0.02  # seconds for which another number of threads is tried
    ALLOWANCE = 0.2  # seconds that a trial of more threads may lose

    def __init__(self) -> None:
        self._best = MAX_THREADS
        self._cost = 0.0  # seconds per particle and step on the best number, in its last slice
        self._trial = 0  # the number on trial, if any
        self._trials = 0
        self._allowance = 0.0  # seconds that the trial may still lose
        self._slices = 0  # since the last trial
        self._patience = 2  # slices until the next trial
        self._seconds = self._work = 0.0  # of the present slice

    def advance(self, engine: core.Engine, threads: int, steps: int, stride: float) -> None:
        """Make 1 to `steps` steps, on at most `threads` threads. A longer `stride` ends them."""
        engine.threads = usable_threads(threads)
        most = engine.team
        if most == 1:
            engine.advance(steps, self.SLICE, stride)
            return
        engine.threads = min(self._trial or self._best, most)
        length = self.TRIAL if self._trial else self.SLICE
        first, start = engine.steps, time.perf_counter()
        engine.advance(steps, length - self._seconds, stride)
        self._seconds += time.perf_counter() - start
        self._work += (engine.steps - first) * max(len(engine), 1)
        if self._seconds >= length:
            self._judge(self._seconds / self._work, most)
            self._seconds = self._work = 0.0

    def _judge(self, cost: float, most: int) -> None:
        if self._trial:
            won = cost < self._cost
            # A core that has idled may take a second to come up to speed, above all in a virtual
            # machine. So more threads stay on trial until they have used up their allowance.
            self._allowance -= max((cost - self._cost) * self._work, self._seconds / 10)
            if not won and self._trial > self._best and self._allowance > 0:
                return
            if won:
                self._best = MAX_THREADS if self._trial >= most else self._trial
            self._patience = 16 if won else min(4 * self._patience, 160)
            self._trial = self._slices = 0
            return
        self._cost = cost
        self._slices += 1
        if self._slices >= self._patience:
            best = min(self._best, most)
            choices = {best // 2, best * 3 // 4, best + 1, 2 * best}
            others = sorted({min(max(n, 1), most) for n in choices} - {best})
            self._trial = others[self._trials % len(others)]
            self._trials += 1
            self._allowance = self.ALLOWANCE
