"""The deformation of a simulation's periodic cell."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._engine.elements import elements
from .._values import checks, maths
from .._values.body import Body
from .._values.cell import RATES, Deformation
from .._values.mesh import Mesh
from .._values.motion import Motion, spins
from .context import SHEARED, Context
from .interactions import Interactions
from .sinks import Sinks
from .sources import Sources
from .survey import Survey
from .walls import Walls

_FAR = float(np.finfo(core.REAL).max)
_STRETCH = 20  # by which an axis may grow in search of its stress
_INERTIAL_NUMBER = 1e-3


def _strained(deformation: Deformation | None) -> list[int]:
    """Return the axes along which the cell may move its grains."""
    keys = (
        []
        if deformation is None
        else [*deformation.stress, *(k for k, rate in deformation.rate.items() if rate)]
    )
    return sorted({"xyz".index(axis) for key in keys for axis in key})


class Straining:
    """Owns the engine's deformation, and refuses what has no meaning beside it."""

    def __init__(
        self,
        context: Context,
        interactions: Interactions,
        survey: Survey,
        walls: Walls,
        sources: Sources,
        sinks: Sinks,
    ) -> None:
        self._context, self._interactions, self._survey = context, interactions, survey
        self._walls, self._sources, self._sinks = walls, sources, sinks
        self.deformation: Deformation | None = None
        self._known: object = None  # the scene that was last checked

    def strain(self) -> dict[str, float]:
        """Return the strain so far."""
        with self._context as engine:
            return dict(zip(RATES, engine.deformation["strain"][0].tolist(), strict=True))

    def set(self, value: object) -> None:
        """Start another deformation, or with None stop the cell."""
        if not isinstance(value, Deformation | None):
            raise TypeError(f"deformation is {checks.brief(value)}, but it must be a Deformation")
        new = value or Deformation()
        engine = self._context.engine
        with self._context.joint("deformation", value):
            self._survey.take()
            self._check_axes(new)
            self._check_scene(new)
            self._check_targets(new)
            record, (lo, hi) = engine.deformation, self._context.cell.bounds.T
            held = np.array([axis in new.stress for axis in "xyz"])
            was = np.array([record["held"][0] >> k & 1 for k in range(3)], bool)
            going = np.where(held & was, record["rate"][0, :3], 0)  # A servo is not jolted.
            record["rate"] = np.append(going, 0) + [new.rate.get(key, 0) for key in RATES]
            record["drift"] *= held & was
            record["target"] = [new.stress.get(axis, 0) for axis in "xyz"]
            record["held"], record["cap"] = held @ [1, 2, 4], new.max_rate or 0
            record["widest"] = np.where(held, _STRETCH * (hi - lo), _FAR)
            self._complete(record, new)
            engine.deform(record)
            self.deformation, self._known = value, None
            self._context.motions += 1

    def prepare(self) -> None:
        """Get ready for a run, after the survey."""
        context, deformation = self._context, self.deformation
        scene = context.edits, context.motions, self._survey.stock
        if deformation is None or all(context.post.all(self._known == scene)):
            return
        self._check_scene(deformation)
        record = context.engine.deformation
        self._complete(record, deformation)
        context.engine.deformation, self._known = record, scene
        for k in _strained(deformation):
            if context.engine.gravity[k]:
                context.warn_once(
                    "falling",
                    f"gravity pulls along {'xyz'[k]}, where the deforming cell has no floor, so "
                    "the whole sample falls ever faster; give the simulation gravity=0",
                )

    def _complete(self, record: NDArray[Any], deformation: Deformation) -> None:
        """Fill in what depends on the grains."""
        engine, largest = self._context.engine, self._survey.stock.largest
        sheared = deformation.rate.get("xz") or self._context.cell.offset
        record["narrowest"] = largest * np.array([SHEARED, 4, SHEARED] if sheared else [4] * 3)
        post, loose = self._context.post, np.ones(len(engine), bool)
        if engine.next_clump:
            members = engine.members
            reach = post.most((maths.norm(members["offset"]) + members["radius"]).max(initial=0))
            record["narrowest"], loose = (
                np.maximum(record["narrowest"], 2 * reach),
                members["clump"] == 0,
            )
        if not record["held"] or record["cap"]:
            return
        radii = np.append(engine.particles["radius"][loose], engine.clumps["radius"])
        densities = np.take(
            [m.density for m in self._interactions.materials], engine.labels["material"]
        )
        radius, grains, density, rows = post.sum(
            [radii.sum(), len(radii), densities.sum(), len(densities)]
        )
        if not rows:
            return
        speed = math.sqrt(max(map(abs, deformation.stress.values())) * rows / density)
        imposed = max(map(abs, deformation.rate.values()), default=0)
        record["cap"] = max(_INERTIAL_NUMBER * speed / (2 * radius / grains), 2 * imposed)

    def _check_axes(self, new: Deformation) -> None:
        periodic, largest = self._context.cell.periodic, self._survey.stock.largest
        for key in [*new.rate, *new.stress]:
            for axis in (axis for axis in key if axis not in periodic):
                raise ValueError(
                    f"the deformation has {key!r}, but {axis} is not periodic; give the "
                    f"simulation periodic={{{axis!r}: (lo, hi), …}}"
                )
        for axis in (axis for axis in "xyz" if new.stress and axis not in periodic):
            raise ValueError(
                f"the deformation holds a stress, but {axis} is not periodic, so the cell has no "
                "volume to take it over; make all three axes periodic"
            )
        for axis in "xz" if new.rate.get("xz") else "":
            if (length := periodic[axis][1] - periodic[axis][0]) < SHEARED * largest:
                raise ValueError(
                    f"the period along {axis} is {length:g}, but to be sheared, grains of radius "
                    f"{largest:g} need at least {SHEARED * largest:g}, three diameters"
                )

    def _check_targets(self, new: Deformation) -> None:
        interactions, smallest = self._interactions, self._survey.stock.smallest
        most = max(m.young for m in interactions.materials) / 10
        if self._context.settings.law == "linear":
            most = interactions.table["kn"].max() / smallest / 2 or math.inf
        for axis, stress in new.stress.items():
            start = f"the stress along {axis} is {stress:g}, which cannot be reached"
            if stress <= 0 and not interactions.is_cohesive:
                raise ValueError(
                    f"{start}: without cohesion, grains only push. Compression is positive"
                )
            if stress > most:
                raise ValueError(
                    f"{start}: the grains would overlap by half a radius and more. It must be "
                    f"below {most:g}; use stiffer grains"
                )
        if new.stress and not (new.max_rate or any(new.stress.values()) or any(new.rate.values())):
            raise ValueError("every stress is 0, which sets no scale for the rate; give max_rate")

    def _check_scene(self, new: Deformation) -> None:
        for wall in self._walls.entries:
            self.check_wall(wall.mesh, self._walls.motion(wall), wall.body, new)
        if self._sources.any_active():
            self.check_source(new)
        for sink in self._context.engine.sinks:
            self.check_sink(sink["lo"], sink["hi"], new)

    def check_wall(
        self, mesh: Mesh, motion: Motion, body: Body | None, new: Deformation | None
    ) -> None:
        """Refuse a wall that the mean flow would cross."""
        if not (axes := _strained(new)):
            return
        if new and new.stress:
            raise ValueError(
                "the cell holds a stress and has a wall, which would take part of the load; remove "
                "the wall, or give the cell rates"
            )
        table = elements(mesh)[0]
        turns = len(spins(motion)) or (body and "r" in body.free)
        if turns or (table["corners"] < 3).any() or (abs(table["normal"][:, axes]) > 1e-9).any():
            raise ValueError(
                f"the cell deforms along {' and '.join('xyz'[k] for k in axes)}, and would carry "
                "its grains through a wall, which does not deform with it; remove that wall. Only "
                "plates that are parallel to the deformation, and do not turn, can stay"
            )

    def check_source(self, new: Deformation | None) -> None:
        """Refuse a source that has yet to feed."""
        if _strained(new):
            raise ValueError(
                "a source cannot feed while the cell deforms, since its box and its velocity do "
                "not follow the flow; fill the cell first, and let the source end or remove it"
            )

    def check_sink(self, lo: Any, hi: Any, new: Deformation | None) -> None:
        """Refuse a sink that the mean flow would cross."""
        for k in _strained(new):
            if lo[k] > -1e30 or hi[k] < 1e30:
                raise ValueError(
                    f"the cell deforms along {'xyz'[k]}, where a sink has bounds that do not "
                    "follow it; remove the sink, or make it infinite along that axis"
                )
