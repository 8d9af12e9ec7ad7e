"""The materials of a simulation, and what holds between each two."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._engine.laws import Overrides, laws, substances
from .._values import checks
from .._values.material import Liquid, Material, checked, require_liquid, require_material
from .context import Context

MAX_MATERIALS = 1000  # The table of pairs grows with the square of this.
RIGID = -1  # stands for the material of a rigid wall


class Interactions:
    """Keeps the engine's table of pairs in step with the materials."""

    def __init__(self, context: Context, material: Material, liquid: Liquid | None) -> None:
        self._context = context
        self.liquid = require_liquid(liquid)
        self._adopt([require_material("material", material)], {})

    def _adopt(self, materials: list[Material], overrides: Overrides) -> None:
        """Take these in place of the present ones, unless they cannot work."""
        settings = self._context.settings
        checks.integer("the number of materials", len(materials), maximum=MAX_MATERIALS)
        for index, material in enumerate(materials):
            if settings.law == "linear" and material.stiffness is None:
                raise ValueError(
                    f'law is "linear", but {describe(materials, index)} has no stiffness; give '
                    "each material one, as in Material(stiffness=1e4)"
                )
        table = laws(materials, overrides, settings.model, settings.law, self.liquid)
        for a, b in np.argwhere(table["muk"] > table["mus"])[:1]:
            raise ValueError(
                f"kinetic is {table['muk'][a, b]:g} and sliding is {table['mus'][a, b]:g} between "
                f"{describe(materials, a)} and {describe(materials, b - 1)}, but kinetic friction "
                "must be at most the static; set both"
            )
        if settings.law == "linear" and table["w"].any():
            raise ValueError(
                f'adhesion is {table["w"].max():g}, but JKR and DMT need law="hertz"; with the '
                "linear law only a Liquid can make grains stick"
            )
        self._context.engine.set_laws(substances(materials), table)
        self.materials, self.overrides, self.table = materials, overrides, table
        self.is_cohesive = bool(table["w"].any() or table["capillary"].any())
        self._context.edits += 1

    def register(self, *materials: Material) -> list[int]:
        """Return the indices of materials. Call it last, since it adds those that are new."""
        known = list(dict.fromkeys([*self.materials, *materials]))
        if len(known) > len(self.materials):
            self._adopt(known, self.overrides)
        index = {material: k for k, material in enumerate(known)}
        return [index[material] for material in materials]

    def own_unless(self, material: object) -> Material:
        """Return the given material, or for None the simulation's own."""
        return self.materials[0] if material is None else require_material("material", material)

    def set(self, a: object, b: object, given: Mapping[str, Any]) -> None:
        """Override some values for a pair. None, as a material, is a rigid wall."""
        values = {
            name: require_liquid(value) if name == "liquid" else checked(name, value)
            for name, value in given.items()
            if value is not None
        }
        sides = {"a": a, "b": b} if a is not None and b is not None else {"a": a or b}
        pair = [require_material(name, side) for name, side in sides.items()]
        with self._context:
            known = list(dict.fromkeys([*self.materials, *pair]))
            first, second, *_ = *sorted(map(known.index, pair)), RIGID
            merged = {**self.overrides.get((first, second), {}), **values}
            self._adopt(known, {**self.overrides, (first, second): merged})


def describe(materials: Sequence[Material], index: int) -> str:
    """Return words for a material, for a message."""
    if index == RIGID:
        return "rigid walls"
    return f"material {materials[index].name!r}" if materials[index].name else f"material {index}"
