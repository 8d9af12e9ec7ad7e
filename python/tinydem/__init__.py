"""Granular simulation by the discrete element method, after R. Vetter's TinyDEM.

import tinydem as td

sim = td.Simulation(td.Material(young=1e7), model="corrected")
sim.add_wall(td.Mesh.box((0, 0, 0), (0.1, 0.1, 0.2), open="+z"))
sim.add_source((0.01, 0.01, 0.1), (0.09, 0.09, 0.2), radius=0.004, count=500)
sim.run(time=0.5)
print(sim.particles.position)
"""

from . import measure
from ._contacts import Contacts
from ._errors import FormatError, SimulationError
from ._handles import Motion, Sink, Source, Wall
from ._material import Material
from ._mesh import Mesh
from ._particles import Particles
from ._plot import plot
from ._read_mesh import read_mesh
from ._read_particles import read_particles
from ._recorder import Recorder
from ._simulation import Simulation

__version__ = "0.1.0"

__all__ = [
    "Contacts",
    "FormatError",
    "Material",
    "Mesh",
    "Motion",
    "Particles",
    "Recorder",
    "Simulation",
    "SimulationError",
    "Sink",
    "Source",
    "Wall",
    "measure",
    "plot",
    "read_mesh",
    "read_particles",
]

# Tracebacks and pickles use these public names, so that private modules are free to move.
for _name in __all__:
    if isinstance(globals().get(_name), type):
        globals()[_name].__module__ = __name__
