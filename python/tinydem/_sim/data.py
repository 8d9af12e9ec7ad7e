"""The user's own arrays, which the engine carries along with its rows."""

import re
from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._values.checks import brief, label, suggest
from .._values.columns import BUILT_IN
from .context import Context

Values = dict[str, NDArray[Any]]  # each has a first axis for the rows


@dataclass(eq=False)
class Column:
    """One array. It stays the same object when its type widens."""

    name: str
    row: np.dtype[Any]


class DataColumns:
    """Owns the user's columns in the engine."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self.by_name: dict[str, Column] = {}  # in order of creation
        self.stored: list[Column] = []  # in the engine's order

    def view(self, name: str) -> NDArray[Any]:
        """Return a column, as a view of the engine's memory."""
        if name not in self.by_name:
            advice = suggest(name, self.by_name) if self.by_name else "assign an array to make it"
            raise KeyError(f"data has no column {brief(name)}; {advice}")
        column = self.by_name[name]
        with self._context as engine:
            return engine.column(self.stored.index(column), column.row)

    def checked(self, data: object, count: int | None) -> Values:
        """Return values for `count` rows, or for None the one row of a source. Change nothing."""
        if not isinstance(data, Mapping | None):
            raise TypeError(f"data is {brief(data)}, but it must be like {{'tag': 1}}")
        return {name: self._rows(name, value, count) for name, value in (data or {}).items()}

    def _rows(self, name: str, value: object, count: int | None) -> NDArray[Any]:
        values = _numbers(name, value)
        if name not in self.by_name:
            _check_name(name)
            one = count is None or not values.ndim or (count == 1 and len(values) != 1)
            shape = values.shape if one else values.shape[1:]
        else:
            shape = self.by_name[name].row.shape
        if values.shape in ((), shape):
            values = np.broadcast_to(values, (1, *shape))
        if values.shape not in ((1, *shape), (count, *shape)) or 0 in shape:
            each = "" if count is None else f", or {(count, *shape)} with a row for each particle"
            other = "; to change its width, del it first" if name in self.by_name else ""
            raise ValueError(
                f"data[{name!r}] has the shape {values.shape}, but it must be "
                f"{shape or 'a number'}{each}{other}"
            )
        return values

    def make_room(self, data: Values) -> None:
        """Make or widen columns, so that they can hold checked values."""
        with self._context:
            for name, values in data.items():
                column = self.by_name.get(name)
                if column and _can_hold(column.row.base, values):
                    continue
                kind = np.result_type(values.dtype, *([column.row.base] if column else []))
                self._store(name, np.dtype((kind.newbyteorder("="), values.shape[1:])))

    def conform(self, rows: Mapping[str, np.dtype[Any]]) -> None:
        """Make or widen columns to these types, and list them in this order."""
        for name, row in rows.items():
            if name not in self.by_name or self.by_name[name].row != row:
                self._store(name, row)
        self.by_name = {name: self.by_name[name] for name in rows}

    def _store(self, name: str, row: np.dtype[Any]) -> None:
        engine, column = self._context.engine, self.by_name.get(name)
        engine.add_column(row.itemsize)
        if column:
            engine.column(len(self.stored), row)[...] = self.view(name)
            self._release(column)
        column = self.by_name.setdefault(name, Column(name, row))
        column.row = row
        self.stored.append(column)
        self._context.edits += 1

    def remove(self, name: str) -> None:
        """End a column."""
        self.view(name)
        self._release(self.by_name[name])
        del self.by_name[name]

    def _release(self, column: Column) -> None:
        with self._context as engine:
            engine.remove_column(self.stored.index(column))
            self.stored.remove(column)
            self._context.edits += 1


def _numbers(name: object, value: object) -> NDArray[Any]:
    try:
        values = np.array(value)
    except ValueError:
        values = np.array(None)
    if values.dtype.kind not in "biuf" or values.itemsize > 8:
        raise TypeError(
            f"data[{brief(name)}] is {brief(value)}, but it must be an array of booleans, integers "
            "or real numbers of up to 64 bits"
        )
    return values


def _check_name(name: object) -> None:
    name = label("the name of a data column", name)
    if name in BUILT_IN or re.search(r":\d+$", name):
        owner = "a built-in column" if name in BUILT_IN else "one part of a wide column"
        raise ValueError(f"data cannot be called {name!r}, like {owner}; choose another name")


def _can_hold(kind: np.dtype[Any], values: NDArray[Any]) -> bool:
    with np.errstate(all="ignore"):
        cast = values.astype(kind)
    if kind.kind == values.dtype.kind == "f":  # Rounding is what a narrow float is chosen for.
        return np.array_equal(np.isfinite(cast), np.isfinite(values))
    return np.array_equal(cast, values)


class Data(MutableMapping[str, NDArray[Any]]):
    """Arrays of your own, with a row for each particle. Assigning makes one, and `del` ends it.

    They are views, like the built-in ones. A column's type widens if it is assigned values that it
    cannot hold. New rows are 0, unless `add_particles` or `add_source` has `data`.
    """

    def __init__(self, context: Context, columns: DataColumns) -> None:
        self._context, self._columns = context, columns

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._columns.view(name)

    def __setitem__(self, name: str, value: ArrayLike) -> None:
        with self._context as engine:
            values = self._columns.checked({name: value}, len(engine))
            self._columns.make_room(values)
            self[name][...] = values[name]

    def __delitem__(self, name: str) -> None:
        self._columns.remove(name)

    def __iter__(self) -> Iterator[str]:
        return iter(list(self._columns.by_name))

    def __len__(self) -> int:
        return len(self._columns.by_name)

    def __repr__(self) -> str:
        return f"<Data: {', '.join(map(repr, self)) or 'no columns'}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return dict, ({name: np.array(values) for name, values in self.items()},)
