"""The command, which drives a Simulation through its public interface."""

from .command import main

__all__ = ["main"]
