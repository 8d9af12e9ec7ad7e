"""The parts of a simulation. Each owns its state, and knows only parts that come before it."""

import weakref
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine.mpi import Ranks
from .._engine.post import Post
from .._values import checks
from .._values.material import Liquid, Material
from .bodies import Bodies
from .context import Context, Settings
from .dealing import deal
from .grains import Batch, Grains
from .interactions import Interactions
from .limits import Limits
from .running import Runner
from .sinks import Sinks
from .sources import Sources
from .straining import Straining
from .survey import Survey
from .team import Team
from .wall import Wall
from .walls import Walls


class Parts:
    """An empty scene. No part refers to the `Simulation`, so memory is freed as soon as that is."""

    def __init__(
        self, settings: Settings, material: Material, liquid: Liquid | None, seed: int, post: Post
    ) -> None:
        self.context = context = Context(settings, seed, post)
        self.interactions = interactions = Interactions(context, material, liquid)
        self.grains = Grains(context, interactions)
        self.walls = Walls(context, interactions)
        self.sources = Sources(context, interactions, self.grains.data)
        self.sinks = Sinks(context, self.grains.data)
        self.survey = Survey(context, interactions, self.walls, self.sources)
        self.bodies = Bodies(context, self.walls, self.survey)
        scene = self.walls, self.sources, self.sinks
        self.straining = Straining(context, interactions, self.survey, *scene)
        limits = Limits(context, interactions, self.walls)
        self.team = None
        if isinstance(post, Ranks):
            data = self.grains.data
            self.team = Team(context, post, interactions, data, self.survey, self.straining, *scene)
            context.team_call = weakref.WeakMethod(self.team.call)
        self.runner = Runner(context, self.survey, limits, self.straining, self.team, *scene)
        self.wall_handle = partial(Wall, self.survey, self.bodies)
        self.metadata: dict[str, Any] = {}

    def add_grains(
        self, check: Callable[[Mapping[str, Any]], Batch], given: dict[str, Any], local: object
    ) -> NDArray[np.int64]:
        """Add particles or clumps, and return their ids."""
        local = checks.flag("local", local)
        with self.context.joint("add grains", local):
            if self.team:
                return deal(self.grains, check, given, local)
            return self.grains.append(check(given))
