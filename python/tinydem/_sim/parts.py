"""The parts of a simulation. Each owns its state, and knows only parts that come before it."""

from functools import partial
from typing import Any

from .._values.material import Liquid, Material
from .bodies import Bodies
from .context import Context, Settings
from .grains import Grains
from .interactions import Interactions
from .limits import Limits
from .running import Runner
from .sinks import Sinks
from .sources import Sources
from .straining import Straining
from .survey import Survey
from .wall import Wall
from .walls import Walls


class Parts:
    """An empty scene. No part refers to the `Simulation`, so memory is freed as soon as that is."""

    def __init__(
        self, settings: Settings, material: Material, liquid: Liquid | None, seed: int
    ) -> None:
        self.context = context = Context(settings, seed)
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
        self.runner = Runner(context, self.survey, limits, self.straining, *scene)
        self.wall_handle = partial(Wall, self.survey, self.bodies)
        self.metadata: dict[str, Any] = {}
