"""What all groups of scenes share: two sides take turns, in both precisions."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import tinydem as td
from peers import Peer
from timing import PRECISIONS, Ours, Result, race, ratios

FULL, SLIDING = "LAMMPS full", "LAMMPS sliding only"
Scene = Callable[..., td.Simulation | Ours]  # takes the options of a simulation


def given(scene: Callable[..., td.Simulation], *arguments: Any, **fixed: Any) -> Scene:
    return lambda **options: scene(*arguments, **{**options, **fixed})


@dataclass
class Suite:
    """Each public method yields the rows of one group of scenes."""

    quick: bool
    dosta: Path | None
    beds: dict[int, dict[str, Result]] = field(default_factory=dict)

    def _versus(
        self, scene: str, measure: str, a: Scene, b: Scene, must: str = "", long: bool = False
    ) -> str:
        """Return the row for two scenes of ours."""
        pairs = []
        for precision in PRECISIONS:
            made = a(precision=precision), b(precision=precision)
            first, second = (side if isinstance(side, Ours) else Ours(side) for side in made)
            count = len(second.sim.particles)
            work, turns = (10**7, 11) if long else (10**6, 21)  # particle-steps in a turn
            steps, turns = min(work // count, 1000), turns // 3 if self.quick else turns
            results = race({"a": first, "b": second}, count, steps, turns)
            pairs.append((results["a"], results["b"]))
        return ratios(scene, measure, pairs, must)

    def _against(
        self, scene: str, name: str, peer: Peer, ours: Scene, must: str, steps: int, turns: int
    ) -> tuple[str, dict[str, Result]]:
        """Return the row for a peer, and the times."""
        with closing(peer):
            sides: dict[str, Any] = {p: Ours(ours(precision=p)) for p in PRECISIONS}
            count = len(sides["double"].sim.particles)
            results = race({name: peer, **sides}, count, steps, 9 if self.quick else turns)
        pairs = [(results[name], results[precision]) for precision in PRECISIONS]
        return ratios(scene, f"{name} ÷ ours", pairs, must), results
