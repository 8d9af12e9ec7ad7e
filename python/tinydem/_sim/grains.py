"""Adding and removing particles."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._engine.shapes import shape_of
from .._values import checks
from .._values.cell import Cell
from .._values.clump import Clump, equal_radius, outer_radius, require_clump
from .._values.material import Material, require_material
from .._values.twins import find_twins
from .context import Context
from .data import DataColumns, Values
from .interactions import Interactions

WIDTHS = {"position": 3, "radius": 0, "velocity": 3, "angular_velocity": 3, "orientation": 4}


class Batch(NamedTuple):
    """New particles or clumps that have been checked."""

    size: int
    columns: dict[str, checks.Floats]  # one of WIDTHS each, or "scale", with one row or `size`
    materials: list[Material]
    data: Values
    fixed: NDArray[np.bool_] | None = None
    clump: Clump | None = None

    @property
    def spheres(self) -> int:
        """The rows of each."""
        return len(self.clump) if self.clump else 1


class Grains:
    """Owns the engine's rows."""

    def __init__(self, context: Context, interactions: Interactions) -> None:
        self.context, self._interactions = context, interactions
        self.data = DataColumns(context)

    def check_particles(self, given: Mapping[str, Any]) -> Batch:
        """Check the arguments of `Simulation.add_particles`, and change nothing."""
        batch, engine = self._check(given, WIDTHS), self.context.engine
        self.context.check_period(batch.columns["radius"].max(initial=0))
        _check_centres(engine.particles["position"], batch.columns["position"], self.context.cell)
        return batch._replace(fixed=_flags("fixed", given["fixed"], batch.size))

    def check_clumps(self, clump: object, given: Mapping[str, Any]) -> Batch:
        """Check the arguments of `Simulation.add_clumps`, and change nothing."""
        clump, engine = require_clump(clump), self.context.engine
        batch = self._check(given, ["scale" if name == "radius" else name for name in WIDTHS])
        largest = batch.columns["scale"].max(initial=0)
        self.context.check_period(largest * clump.radius.max(), largest * outer_radius(clump))
        checks.integer("the number of spheres", batch.size * len(clump), maximum=2**30)
        centres = engine.clumps["position"], batch.columns["position"]
        _check_centres(*centres, self.context.cell, "clump")
        return batch._replace(clump=clump)

    def _check(self, given: Mapping[str, Any], names: Iterable[str]) -> Batch:
        position = column("position", given["position"], None)
        count = len(position)
        columns = {
            name: position if name == "position" else column(name, given[name], count)
            for name in names
        }
        rows, whole = given.get("rows", (slice(None), count))  # See dealing.py.
        data = self.data.checked(given["data"], whole)
        data = {name: values[rows] if len(values) > 1 else values for name, values in data.items()}
        return Batch(count, columns, self._materials(given["material"], count), data)

    def register(self, materials: Sequence[Material]) -> list[int]:
        """Return the indices of materials, of which some may be new."""
        return self._interactions.register(*materials)

    def append(self, batch: Batch) -> NDArray[np.int64]:
        """Append particles or clumps, and return their ids."""
        engine = self.context.engine
        first, known = len(engine), engine.clump_count
        indices = np.broadcast_to(self.register(batch.materials), batch.size)
        self.data.make_room(batch.data)
        if batch.clump is None:
            engine.grow(batch.size)
            rows, labels = engine.particles[first:], engine.labels[first:]
            labels["material"], labels["fixed"] = indices, batch.fixed
        else:
            rows = np.zeros(batch.size, core.PARTICLE)
        for name in WIDTHS.keys() & batch.columns.keys():
            rows[name] = batch.columns[name]
        if batch.clump is not None:
            scale = np.broadcast_to(batch.columns["scale"], batch.size)
            rows["radius"] = scale * equal_radius(batch.clump)
            engine.add_clumps(shape_of(batch.clump), rows, scale.tolist(), indices.tolist())
        for name, values in batch.data.items():
            self.data.view(name)[first:] = (
                values.repeat(batch.spheres, 0) if len(values) != 1 else values
            )
        self._note_growth(first)
        return np.array(engine.clumps["id"][known:] if batch.clump else engine.labels["id"][first:])

    def _note_growth(self, first: int) -> None:
        engine = self.context.engine
        if len(engine) - first > first / 8:  # too many to leave out of spatial order for long
            engine.next_sort = engine.steps
        self.context.edits += 1

    def update_clumps(self, *, lenient: bool = False) -> None:
        """Take in writes to clumps and, unless `lenient`, to their members."""
        with self.context as engine:
            try:
                engine.update_clumps(lenient)
            except core.Fault as fault:
                raise explain_clump(engine, fault) from None

    def owners(self) -> NDArray[np.int64]:
        """Return the id of each row's clump, or -1."""
        with self.context as engine:
            return engine.members["clump"] - 1 if engine.clump_count else np.full(len(engine), -1)

    def remove(self, mask: object) -> bool:
        """Remove the rows of a mask, and say whether there were any."""
        with self.context as engine:
            gone = _flags("mask", mask, len(engine), broadcast=False)
            owners = self.owners()
            for torn in np.intersect1d(owners[gone & (owners >= 0)], owners[~gone])[:1]:
                raise ValueError(
                    f"mask takes only part of clump {torn}, but a clump is rigid; pick from "
                    "sim.clumps.id, and remove np.isin(sim.particles.clump, ids)"
                )
            anywhere = any(self.context.post.all(bool(gone.any())))
            engine.remove(gone)
            return anywhere

    def _materials(self, value: object, count: int) -> list[Material]:
        """Return one material for all of `count` particles, or one for each."""
        if isinstance(value, str) or not isinstance(value, Sequence | np.ndarray):
            return [self._interactions.own_unless(value)]
        if len(value) != count:
            raise ValueError(f"material has {len(value)} entries, but there are {count} particles")
        return [require_material(f"material[{k}]", entry) for k, entry in enumerate(value)]


def column(name: str, value: object, count: int | None) -> checks.Floats:
    """Check one value for all particles, or one for each. `count=None` allows any number."""
    values = checks.array(name, value)
    width = 0 if name == "scale" else WIDTHS.get(name, 3)
    one = (width,) if width else ()
    if values.ndim == 0 and values == 0 and width == 3:
        values = np.zeros(3)
    many = values.ndim == len(one) + 1 and values.shape[1:] == one
    if values.shape != one and not (many and (count is None or len(values) in (1, count))):
        each = str(("n" if count is None else count, *one)).replace("'", "")
        raise ValueError(
            f"{name} has the shape {values.shape}, but it must be {one or 'a number'} for all "
            f"particles or {each} for each"
        )
    values = values.reshape(-1, *one)
    if not width and values.size and values.min() <= 0:
        row = int(values.argmin())
        where = f"[{row}]" if len(values) > 1 else ""
        raise ValueError(f"{name}{where} is {values[row]:g}, but a {name} must be positive")
    if name == "orientation":
        length = np.linalg.norm(values, axis=1, keepdims=True)
        if (length == 0).any():
            raise ValueError(f"orientation[{length.argmin()}] is zero; (1, 0, 0, 0) is no rotation")
        # What a run has written is a unit quaternion already, and keeps its bits.
        values = np.where(abs(length - 1) > 1e-3, values / length, values)
    return values


def _flags(name: str, value: Any, count: int, *, broadcast: bool = True) -> NDArray[np.bool_]:
    """Return one boolean for each of `count` particles."""
    values = np.asarray(value)
    if values.dtype != bool and values.size:
        hint = "" if broadcast else "; to select by id, use np.isin(sim.particles.id, ids)"
        raise TypeError(f"{name} is {checks.brief(value)}, but it must consist of booleans{hint}")
    if values.shape != (count,) and not (broadcast and values.ndim == 0):
        raise ValueError(f"{name} has the shape {values.shape}, but it must be ({count},)")
    return np.broadcast_to(values, count).astype(bool)


def _check_centres(
    old: checks.Floats, new: checks.Floats, cell: Cell, noun: str = "particle"
) -> None:
    """Refuse new centres that coincide with each other or with old ones."""
    centres = np.concatenate([old, new], dtype=core.REAL)
    if cell.periodic:
        centres = cell.wrapped(np.asarray(centres, float))
    if (twins := find_twins(centres)) and twins[1] >= len(old):
        first, second = (
            f"position[{row - len(old)}]" if row >= len(old) else f"the {noun} in row {row}"
            for row in twins
        )
        centre = checks.brief(new[twins[1] - len(old)])
        raise ValueError(f"{first} and {second} have the same centre {centre}; move one of them")


def explain_clump(engine: core.Engine, fault: core.Fault) -> ValueError:
    """Return the error for a write to a clump or its members that the engine has undone."""
    kind, row, _ = fault.args
    clump = f"clump {engine.members['clump'][row] - 1}"
    problems = {
        "invalid clump": f"sim.clumps was given a value for {clump} that is not finite, or an "
        "orientation of zeros",
        "torn": f"the write to the members of {clump}, from row {row} of sim.particles on, is not "
        "one rigid motion; write to sim.clumps instead",
        "twice": f"{clump} was changed both through its members and through sim.clumps; write "
        "only to sim.clumps",
    }
    return ValueError(f"{problems[kind]}. That clump is as it was before")
