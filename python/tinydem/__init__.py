"""Granular simulation by the discrete element method, after R. Vetter's TinyDEM.

import tinydem as td

sim = td.Simulation(td.Material(young=1e7), model="corrected")
sim.add_wall(td.Mesh.box((0, 0, 0), (0.1, 0.1, 0.2), open="+z"))
sim.add_source((0.01, 0.01, 0.1), (0.09, 0.09, 0.2), radius=0.004, count=500)
sim.run(time=0.5)
print(sim.particles.position)
"""

from . import measure
from ._draw.movie import Movie
from ._draw.plot import plot
from ._read.clump import read_clump
from ._read.frames import read_frames
from ._read.mesh import read_mesh
from ._read.particles import read_particles
from ._sim.clumps import Clumps
from ._sim.contacts import Contacts
from ._sim.particles import Particles
from ._sim.simulation import Simulation
from ._sim.sinks import Sink
from ._sim.sources import Source
from ._sim.wall import Wall
from ._values.body import Body
from ._values.cell import Deformation
from ._values.clump import Clump
from ._values.errors import FormatError, SimulationError
from ._values.material import Liquid, Material
from ._values.mesh import Mesh
from ._values.motion import Motion, Trajectory
from ._values.pack import pack
from ._values.sizes import Sizes
from ._write.recorder import Recorder

__version__ = "0.1.0"

__all__ = [
    "Body",
    "Clump",
    "Clumps",
    "Contacts",
    "Deformation",
    "FormatError",
    "Liquid",
    "Material",
    "Mesh",
    "Motion",
    "Movie",
    "Particles",
    "Recorder",
    "Simulation",
    "SimulationError",
    "Sink",
    "Sizes",
    "Source",
    "Trajectory",
    "Wall",
    "measure",
    "pack",
    "plot",
    "read_clump",
    "read_frames",
    "read_mesh",
    "read_particles",
]

# Tracebacks and pickles use these public names, so that private modules are free to move.
for _name in __all__:
    if isinstance(globals().get(_name), type):
        globals()[_name].__module__ = __name__
