"""What keeps the ranks of a simulation alike: one scene, one stock of grains, one set of totals."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from .._engine.mpi import Ranks
from .._values.errors import SimulationError
from .context import Context
from .data import DataColumns
from .division import Division
from .interactions import Interactions
from .sinks import Sinks
from .sources import Sources
from .straining import Straining
from .survey import Survey
from .walls import Walls


class Team:
    """Reading a property must not wait for other ranks, so each joint call leaves the totals."""

    def __init__(
        self,
        context: Context,
        post: Ranks,
        interactions: Interactions,
        data: DataColumns,
        survey: Survey,
        straining: Straining,
        walls: Walls,
        sources: Sources,
        sinks: Sinks,
    ) -> None:
        self._context, self._post, self._interactions = context, post, interactions
        self._data, self._survey, self._straining = data, survey, straining
        self._walls, self._sources, self._sinks = walls, sources, sinks
        self.division = Division(context, post, data, sources)

    @contextmanager
    def call(self, name: str, *arguments: object, changes: bool) -> Iterator[None]:
        """Make a call of all ranks. It finds the copies up to date, and leaves the totals so."""
        with self._context, self._post.together(name, *arguments, *self._scene()):
            self._align_columns()
            self._renew()
            if not changes:
                yield
                return
            try:
                with self._post.together():
                    yield
            except BaseException:
                with suppress(ValueError, SimulationError), self._post.together():
                    self._sinks.add_up()
                    self._renew()
                    self._add_up_walls()
                raise
            if name != "run":
                with self._post.together(name, *self._scene()):
                    self._renew()
            self._sinks.add_up()
            self._add_up_walls()

    def after_step(self, flag: bool) -> bool:
        """Renew the copies, and heed Ctrl-C. Return whether any rank had `flag`."""
        flagged = self.division.renew(flag, deforming=self._straining.deformation is not None)
        self._post.heed_signals()
        return flagged

    def _renew(self) -> None:
        self._survey.count_all()
        self._survey.prepare()
        self.division.check(self._survey.stock.largest)
        self.division.renew(deforming=bool(self._context.settings.periodic))

    def _add_up_walls(self) -> None:
        if self._walls.entries:
            self._walls.add_up(self._survey.report(walls_only=True))

    def _align_columns(self) -> None:
        """Give every rank the columns that any has. Grains could not travel otherwise."""
        engine, data = self._context.engine, self._data
        own = engine.has_applied, [(name, column.row) for name, column in data.by_name.items()]
        everyone = self._post.all(own)
        if all(other == own for other in everyone):
            return
        if any(applied for applied, _ in everyone):
            engine.applied  # noqa: B018 (asking makes it)
        rows: dict[str, np.dtype[np.generic]] = {}
        for name, row in (column for _, columns in everyone for column in columns):
            if rows.setdefault(name, row).shape != row.shape:
                raise ValueError(
                    f"data[{name!r}] has rows of the shape {rows[name].shape} on one rank and "
                    f"{row.shape} on another; give it one width on all"
                )
            rows[name] = np.dtype((np.result_type(rows[name].base, row.base), row.shape))
        data.conform(rows)

    def _scene(self) -> list[str]:
        """Return words for all that must be the same on every rank."""

        def mark(*parts: object) -> str:
            text = repr([part.tolist() if isinstance(part, np.ndarray) else part for part in parts])
            return f"with the checksum {zlib.crc32(text.encode()):08x}"

        engine, walls = self._context.engine, self._walls.entries
        poses = [(w.checksum, w.body, engine.motion(k).tolist()) for k, w in enumerate(walls)]
        sinks = engine.sinks
        return [
            f"{self._context.settings}",
            f"gravity={engine.gravity}, damping={engine.damping}, dt={self._survey.chosen_dt}",
            f"step {engine.steps} and a seed {mark(engine.random[:4])}",
            f"materials {mark(self._interactions.materials, self._interactions.table.tobytes())}",
            f"{len(walls)} walls {mark(poses)}",
            f"sources {mark(engine.sources, [s.checksum for s in self._sources.entries])}",
            f"sinks {mark(sinks['lo'], sinks['hi'], sinks['records'])}",
            f"{self._straining.deformation}",
        ]
