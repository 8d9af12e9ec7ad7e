"""How many cores this process may use."""

import functools
import math
import os
from pathlib import Path

MAX_THREADS = 1024
_FORKED_WITHOUT_EXEC = 0x40  # among the kernel's flags of a process


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text(errors="replace")
    except OSError:
        return ""


def _inherited_openmp() -> bool:
    """Say whether this is a forked child that holds its parent's OpenMP, whose threads are gone."""
    status = _read("/proc/self/stat").rpartition(")")[2].split()
    forked = len(status) > 6 and int(status[6]) & _FORKED_WITHOUT_EXEC
    return bool(forked) and "libgomp" in _read("/proc/self/maps")


_forked = _inherited_openmp()  # This module is imported before the engine brings its own.


def _note_fork() -> None:
    global _forked
    _forked = True


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def is_forked() -> bool:
    """Say whether OpenMP would hang, as it does in a forked child."""
    return _forked


@functools.cache
def quota(root: str = "/sys/fs/cgroup", membership: str = "/proc/self/cgroup") -> int:
    """Return the cores that the process's control groups grant it, as in a container."""
    cores = MAX_THREADS
    for line in ["0::/", "1:cpu:/", *_read(membership).splitlines()]:
        controllers, _, path = line.partition(":")[2].partition(":")
        if controllers and "cpu" not in controllers.split(","):
            continue
        group = Path(path.lstrip("/"))
        for folder in (Path(root, controllers, part) for part in (group, *group.parents)):
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            words = " ".join(_read(folder / name) for name in files).split()
            if len(words) == 2 and all(word.isdecimal() and int(word) for word in words):
                cores = min(cores, math.ceil(int(words[0]) / int(words[1])))
    return cores


def affinity() -> int:
    """Return the cores on which the calling thread may run."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
