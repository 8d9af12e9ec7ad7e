"""Immutable values, checks and errors. Nothing here knows the engine."""
