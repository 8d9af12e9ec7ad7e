"""Picks the compiled module, makes its records, and shares it among threads."""

from . import cores  # noqa: F401 (it must look at the process before the engine loads OpenMP)
