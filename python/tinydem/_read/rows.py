"""Reads the rows of a table of particles."""

import bisect
import math
import re
from array import array
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

import numpy as np

from .._values.checks import Floats, brief
from .header import BLANK, COMMENT, Table, is_number, split
from .lines import Batch, Lines, table
from .polygons import extend
from .text import FilePath, error

_OPEN_QUOTE = re.compile(r'(^|[\s,;|])"')
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")


class Rows:
    """The finite numbers of a table, gathered into groups of its columns."""

    def __init__(
        self, path: FilePath, layout: Table, lines: Lines, groups: Mapping[str, Sequence[int]]
    ) -> None:
        self._path, self._names, self._separator = path, layout.columns.names, layout.separator
        self._width = max(column for column, name in enumerate(self._names) if name) + 1
        self._groups, self._used = groups, sorted({*chain(*groups.values())})
        self._stores = {name: array("d") for name in groups}
        self._marks = _DecimalMarks(path, layout.separator)
        self._runs: list[tuple[int, int]] = []  # the first row and line of each unbroken run
        self.count = 0
        self.notes: list[str] = []
        filled = (row for row in lines if not BLANK.fullmatch(row[1]))
        row = layout.first_row or next(filled, None)
        while row:
            self._add_row(*row, filled)
            while lines.offer(self._add_batch):
                pass
            row = next(filled, None)
        self._marks.check()

    def __getitem__(self, group: str) -> Floats:
        return np.asarray(self._stores[group]).reshape(-1, len(self._groups[group]))

    def line_of(self, row: int) -> int:
        """Return the line that a row stands on."""
        first, line = self._runs[bisect.bisect(self._runs, (row, math.inf)) - 1]
        return line + int(row) - first

    def _count(self, line: int, rows: int) -> None:
        if not self._runs or self.line_of(self.count) != line:
            self._runs.append((self.count, line))
        self.count += rows

    def _add_batch(self, batch: Batch) -> bool:
        lines, text, separator = batch.lines, batch.text, self._separator
        if '"' in text or "#" in text:
            text = "\n".join(lines)  # They may be in the header alone.
        if '"' in text or "#" in text:
            return False
        commas = separator != "," and "," in text
        if commas or ("." in text and "." not in self._marks.first):
            text = "\n".join(lines)
            if not self._marks.are_known(text, commas):
                return False
            lines = text.replace(",", ".").split("\n") if commas else lines
        width = max(len(split(lines[0], separator)), self._width)
        kinds = [(str(k), float if k in self._used else "U1") for k in range(width)]
        rows = table(lines, kinds, None if separator == " " else separator)
        if rows is None or any((rows[str(k)] != "").any() for k in range(self._width, width)):
            return False
        parts = [np.column_stack([rows[str(k)] for k in group]) for group in self._groups.values()]
        if not all(np.isfinite(part).all() for part in parts):
            return False
        for store, part in zip(self._stores.values(), parts, strict=True):
            extend(store, part)
        self._count(batch.first, len(rows))
        return True

    def _is_comment(self, line: int, cells: list[str]) -> bool:
        """Tell a comment from a row whose label starts with a '#'."""
        if 0 in self._used:
            return True
        if re.fullmatch(r"\s*#\w+", cells[0]) and len(cells) > 1 and self._separator != " ":
            return False
        if len(cells) < self._width or not all(is_number(cells[k]) for k in self._used):
            return True
        if (spaced := bool(re.match(r"\s*#\s", cells[0]))) and not self.notes:
            self.notes.append(f"left out rows that start with '# ', the first on line {line}")
        return spaced or (len(cells) > self._width and self._separator == " ")

    def _add_row(self, line: int, text: str, more: Iterator[tuple[int, str]]) -> None:
        path, separator, width = self._path, self._separator, self._width
        cells = split(text, separator)
        if COMMENT.match(text) and self._is_comment(line, cells):
            return
        if '"' in text:
            cells = split(_whole_row(path, line, text, more, separator, width), separator)
        if len(cells) < width or "".join(cells[width:]).strip():
            remedy = "fill in every column" if len(cells) < width else "name every column"
            if len(cells) > width and separator == ",":
                remedy += ", and write decimals with a point"
            problem = f"the header has {width} columns, but this row has {len(cells)}"
            raise error(path, line, f"{problem}; {remedy}")
        values = {}
        used = self._marks.with_points(line, tuple(cells[k] for k in self._used))
        for k, cell in zip(self._used, used, strict=True):
            try:
                values[k] = float(cell.strip())
            except ValueError:
                found = brief(cells[k].strip()) if cell.strip() else "empty"
                message = f"{self._names[k]} is {found}, but it must be a number"
                raise error(path, line, message) from None
            if not math.isfinite(values[k]):
                message = f"{self._names[k]} is {values[k]}, but it must be a finite number"
                raise error(path, line, message)
        for name, group in self._groups.items():
            self._stores[name].extend([values[k] for k in group])
        self._count(line, 1)


def _whole_row(
    path: FilePath,
    line: int,
    text: str,
    rows: Iterator[tuple[int, str]],
    separator: str,
    width: int,
) -> str:
    """Return a row together with the next lines, if a quoted cell of it has line breaks."""
    if text.count('"') % 2 == 0 or not _OPEN_QUOTE.search(text):
        return text
    parts = [text]
    for _, more in rows:
        if len(split(more.replace('"', ""), separator)) >= width:
            break  # This is a row of its own, which a stray quote must not swallow.
        parts.append(more)
        if more.count('"') % 2:
            return " ".join(parts)
    raise error(path, line, "a quote is not closed in this row; close it or remove it")


class _DecimalMarks:
    """Turns decimal commas into points, and makes sure that neither mark groups thousands."""

    def __init__(self, path: FilePath, separator: str) -> None:
        self.path = path
        self.first: dict[str, tuple[int, str]] = {}  # the first line and cell with each mark
        self.commas_are_decimal = separator == ";"

    def with_points(self, line: int, cells: tuple[str, ...]) -> tuple[str, ...]:
        joined = "".join(cells)
        for mark in ".,":
            if mark not in self.first and mark in joined:
                self.first[mark] = line, next(cell.strip() for cell in cells if mark in cell)
        if "," not in joined:
            return cells
        if not self.commas_are_decimal:
            self.commas_are_decimal = any("," in c and not _THOUSANDS.fullmatch(c) for c in cells)
        return tuple(cell.replace(",", ".") for cell in cells)

    def are_known(self, text: str, commas: bool) -> bool:
        """Say whether the marks in a text could tell nothing new."""
        if "." in text and "." not in self.first:
            return False
        return not commas or ("," in self.first and self.commas_are_decimal)

    def check(self) -> None:
        if "," not in self.first:
            return
        line, cell = self.first[","]
        if "." in self.first:
            other_line, other = self.first["."]
            problem = f"has a comma, but {brief(other)} on line {other_line} has a point"
        elif not self.commas_are_decimal:
            problem = "may have a decimal comma or a separator of thousands"
        else:
            return
        remedy = "write all numbers with a decimal point and no separator of thousands"
        raise error(self.path, line, f"{brief(cell)} {problem}; {remedy}")
