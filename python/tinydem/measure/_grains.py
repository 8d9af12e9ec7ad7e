"""A sample as grains: its loose spheres, and then each clump as one."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._engine.post import Post
from .._sim.particles import cell_of, post_of
from .._sim.simulation import Simulation
from .._values.checks import Floats
from .._values.frame import Frame

Sample = Simulation | Frame
Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def post_for(sim: Sample) -> Post:
    """Return the post among the ranks that share a sample."""
    return Post() if isinstance(sim, Frame) else post_of(sim.particles)


def joint(measure: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a measure a call of all ranks, in which the error of one reaches the others."""

    @functools.wraps(measure)
    def wrapper(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        sim: Any = args[0] if args else kwargs.get("sim")
        post = post_for(sim) if isinstance(sim, Simulation) else Post()
        with post.together(measure.__name__):
            return measure(*args, **kwargs)

    return wrapper


class Grains:
    """`owner` tells the grain of each row of the particles."""

    def __init__(self, sim: Sample) -> None:
        self._clumps, self._spheres = sim.clumps, sim.particles
        self.cell = sim.cell if isinstance(sim, Frame) else cell_of(sim.particles)
        self.post = post_for(sim)
        self.owner = np.arange(len(self._spheres))
        self.loose: slice | NDArray[np.bool_] = slice(None)  # picks from the rows
        if len(self._clumps):
            clump = self._spheres.clump
            self.loose = loose = clump < 0
            self.owner[loose] = np.arange(loose.sum())
            self.owner[~loose] = loose.sum() + np.unique(clump[~loose], return_inverse=True)[1]

    def __len__(self) -> int:
        return int(self.owner.max(initial=-1)) + 1

    def __getitem__(self, name: str) -> NDArray[Any]:
        """Return a column that both spheres and clumps have. A radius is that of equal volume."""
        if not len(self._clumps):
            return np.asarray(getattr(self._spheres, name))
        whole = getattr(self._clumps, name)
        return np.concatenate([getattr(self._spheres, name)[self.loose], whole])

    def arms(self, rows: NDArray[Any]) -> Floats | float:
        """Return the vectors to some spheres from the centroids of their grains."""
        if not len(self._clumps):
            return 0.0
        arms = self.cell.shortest(self._spheres.position - self["position"][self.owner])
        return np.asarray(arms[rows])

    def mean(self, values: Floats) -> Floats:
        """Return the mean by mass, over each grain, of a number for each sphere."""
        if not len(self._clumps):
            return values
        mass = self._spheres.mass
        return np.bincount(self.owner, mass * values) / np.bincount(self.owner, mass)

    def agitation(self) -> Floats:
        """Return the velocities, less the flow of a deforming cell."""
        if not any(self.cell.flow):
            return self["velocity"]
        return np.asarray(self["velocity"] - self.cell.velocity(self["position"]))
