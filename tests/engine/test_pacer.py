"""The pacer finds the fastest number of threads. The engine and its clock are made up."""

from collections import Counter

import pytest

from tinydem._engine import threads as _threads


class Machine:
    """An engine whose steps take a given time on each number of threads."""

    def __init__(self, seconds):
        self.seconds, self.now, self.steps, self.threads = seconds, 0.0, 0, 1
        self.spent = Counter()

    @property
    def team(self):
        return self.threads

    def __len__(self):
        return 10_000

    def perf_counter(self):
        return self.now

    def advance(self, steps, seconds, stride):
        each = self.seconds(self.threads)
        steps = min(steps, max(int(seconds / each) + 1, 1))
        self.steps += steps
        self.now += steps * each
        self.spent[self.threads] += steps * each


@pytest.mark.parametrize("steps", [1, 10**9])
@pytest.mark.parametrize(("threads", "free"), [(2, 1), (8, 4)])
def test_it_leaves_busy_cores_and_returns_to_them(monkeypatch, threads, free, steps):
    machine, pacer = Machine(None), _threads.Pacer()
    monkeypatch.setattr(_threads, "time", machine)
    monkeypatch.setattr(_threads, "usable_threads", lambda wanted: wanted)
    for cores in free, threads:
        machine.seconds = lambda n, cores=cores: 0.004 / n if n <= cores else 0.012
        end = machine.now + 60
        while machine.now < end:
            pacer.advance(machine, threads, steps, 1)
        machine.spent.clear()
        while machine.now < end + 60:
            pacer.advance(machine, threads, steps, 1)
        assert machine.spent[cores] > 0.95 * machine.spent.total()


def test_it_waits_for_a_core_that_is_slow_to_wake(monkeypatch):
    def seconds(threads):
        nonlocal idle_until
        if threads == 1:
            idle_until = machine.now
        return 0.004 if threads == 1 else 0.002 if machine.now > idle_until + 1 else 0.005

    idle_until, machine, pacer = 0, Machine(seconds), _threads.Pacer()
    monkeypatch.setattr(_threads, "time", machine)
    monkeypatch.setattr(_threads, "usable_threads", lambda wanted: wanted)
    while machine.now < 60:
        pacer.advance(machine, 2, 10**9, 1)
    assert machine.spent[2] > 5
