"""Bulk quantities of a simulation, or of a frame that was read back. None changes the run."""

from ._bulk import coordination_number, kinetic_energy, packing_fraction, stress, unbalanced_force
from ._fields import fields
from ._heap import angle_of_repose
from ._mixing import mixing_index

__all__ = [
    "angle_of_repose",
    "coordination_number",
    "fields",
    "kinetic_energy",
    "mixing_index",
    "packing_fraction",
    "stress",
    "unbalanced_force",
]
