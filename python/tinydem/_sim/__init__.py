"""Simulation, its parts, its handles and its checkpoints."""
