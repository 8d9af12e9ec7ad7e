"""Reads particles from a table, as programs and spreadsheets write it."""

import csv
import re
import warnings
from array import array
from collections.abc import Iterator
from itertools import chain
from operator import itemgetter

import numpy as np

from .._values.checks import Floats, brief
from .._values.twins import find_twins
from .columns import QUANTITIES, Columns, by_name, by_position, count_names, with_units
from .text import FilePath, error, numbered_lines, place, read_text

_Lines = Iterator[tuple[int, str]]

_SEPARATORS = (";", "\t", ",", "|", " ")  # A space stands for any run of white space.
_LONGEST_TITLE = 100  # lines
_BLANK = re.compile(r'[\s,;|"]*')
_COMMENT = re.compile(r'\s*"?#(?!N/A|NV|[A-Z/0]+[!?])')  # but not a spreadsheet's #DIV/0!
_OPEN_QUOTE = re.compile(r'(^|[\s,;|])"')
_THOUSANDS = re.compile(r"\s*[-+]?[1-9]\d{0,2},\d{3}\s*")


def read_particles(path: FilePath) -> dict[str, Floats]:
    """Read a table of particles, for `sim.add_particles(**read_particles(path))`.

    Columns are matched by name: x, y, z and R, and optionally vx, vy, vz, q0 to q3 and wx, wy,
    wz. Fourteen columns under no header, or under an unknown one, are taken in that order.

    Returns:
        `position` (n, 3) [length], `radius` (n,) [length], `velocity` (n, 3) [length/time],
        `angular_velocity` (n, 3) [1/time] and `orientation` (n, 4), with the scalar first.

    Raises:
        FormatError: The file is missing, damaged or ambiguous.
    """
    lines = (row for row in numbered_lines(read_text(path)) if not _BLANK.fullmatch(row[1]))
    columns, separator, rows = _find_table(path, lines)
    values, line_numbers = _read_rows(path, rows, columns, separator)

    def gather(*quantities: str) -> Floats:
        result = np.zeros((len(values), len(quantities)))
        for k, quantity in enumerate(quantities):
            if quantity in columns.where:
                result[:, k] = values[:, list(columns.where).index(quantity)]
            elif quantity == "q0":
                result[:, k] = 1
        return result

    particles = {
        "position": gather("x", "y", "z"),
        "radius": gather("R").ravel() / (2 if columns.diameters else 1),
        "velocity": gather("vx", "vy", "vz"),
        "angular_velocity": gather("wx", "wy", "wz"),
        "orientation": gather("q0", "q1", "q2", "q3"),
    }
    _check_particles(path, particles, line_numbers)
    for note in columns.notes:
        warnings.warn(f"{place(path)}: {note}", stacklevel=2)
    return particles


def _split(text: str, separator: str) -> list[str]:
    if separator == " ":
        if '"' not in text:
            return text.split()
        text = text.replace("\t", " ").strip()
    elif '"' not in text:
        return text.split(separator)
    try:
        return next(csv.reader([text], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # A cell too long for the csv module is no number either.
        return [text]


def _split_header(text: str) -> tuple[list[str], str]:
    """Return the cells of a header, which may be written as a comment, and their separator."""
    text = re.sub(r"(?<=\w) (?=[\[(])", "", re.sub(r"^ *#+", "", text))  # "x [m]" is one cell.
    splits = [(_split(text, separator), separator) for separator in _SEPARATORS]
    return max(splits, key=lambda split: (count_names(split[0]), len(split[0]) > 3))


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return True


def _split_data(text: str) -> tuple[list[str], str] | None:
    """Return the cells and the separator of a line that is mostly numbers, unlike a title."""
    splits = [(_split(text, separator), separator) for separator in _SEPARATORS]
    for cells, separator in splits:
        filled = [cell for cell in cells if cell.strip()]
        if sum(map(_is_number, filled)) > max(len(filled) * 0.6, 2):
            return filled, separator
    return None


def _find_table(path: FilePath, lines: _Lines) -> tuple[Columns, str, _Lines]:
    """Pass any title and the header. Return the layout, the separator and the rows."""
    header: list[str] = []
    start, separator, named = None, ",", False
    first_row = []
    data, passed = None, 0
    for line, text in lines:
        cells, own_separator = _split_header(text)
        if count_names(cells) == 4:  # The last such line counts: a title may name them too.
            header, start, separator, named = cells, line, own_separator, True
        elif named and (merged := with_units(header, _split(text, separator))):
            header = merged
        elif not named and _COMMENT.match(text):
            if len(cells) == len(QUANTITIES) and not _split_data(text):
                header, start, separator = cells, line, own_separator
        elif named or ((data := _split_data(text)) and data[0] != [*map(str, range(14))]):
            first_row = [(line, text)]
            break
        else:  # a title, or an unknown header such as the 0, 1, 2, ... of pandas
            header, start, separator, data = cells, line, own_separator, None
            passed += 1
            if passed > _LONGEST_TITLE:
                break
    if not (named or data) and passed != 1:
        problem = "starts with no table that names x, y, z and R" if passed else "is empty"
        raise error(path, None, f"{problem}; it needs a header such as x,y,z,R")

    try:
        if named:
            columns = by_name(header)
        else:
            cells, separator = data or (header, separator)
            columns = by_position(header, len(cells))
            if header:
                order = ",".join(QUANTITIES)
                columns.notes.append(f"line {start} is no known header; read the rest as {order}")
    except ValueError as problem:
        raise error(path, start or first_row[0][0], str(problem)) from None
    return columns, separator, chain(first_row, lines)


def _read_rows(
    path: FilePath, rows: _Lines, columns: Columns, separator: str
) -> tuple[Floats, "array[int]"]:
    """Return the finite values of the columns in use, and the line of each row."""
    names = [columns.names[column] for column in columns.where.values()]
    width = max(column for column, name in enumerate(columns.names) if name) + 1
    pick = itemgetter(*columns.where.values())
    labelled = 0 not in columns.where.values()  # Then a row may begin with a label such as #1.
    values, line_numbers = array("d"), array("q")
    marks = _DecimalMarks(path, separator)
    for line, text in rows:
        cells = _split(text, separator)
        if _COMMENT.match(text) and not (labelled and re.fullmatch(r"\s*#\w+", cells[0])):
            continue
        if '"' in text:
            cells = _split(_whole_row(path, line, text, rows, separator, width), separator)
        if len(cells) < width or "".join(cells[width:]).strip():
            remedy = "fill in every column" if len(cells) < width else "name every column"
            if len(cells) > width and separator == ",":
                remedy += ", and write decimals with a point"
            raise error(
                path,
                line,
                f"the header has {width} columns, but this row has {len(cells)}; {remedy}",
            )
        used = marks.with_points(line, pick(cells))
        try:
            values.extend(map(float, used))
        except ValueError:
            k = next(k for k, cell in enumerate(used) if not _is_number(cell))
            cell = pick(cells)[k].strip()
            found = brief(cell) if cell else "empty"
            raise error(path, line, f"{names[k]} is {found}, but it must be a number") from None
        line_numbers.append(line)
    marks.check()

    table = np.asarray(values).reshape(-1, len(names))
    if not np.isfinite(table).all():
        row, k = np.argwhere(~np.isfinite(table))[0]
        message = f"{names[k]} is {table[row, k]}, but it must be a finite number"
        raise error(path, line_numbers[row], message)
    return table, line_numbers


def _whole_row(
    path: FilePath, line: int, text: str, rows: _Lines, separator: str, width: int
) -> str:
    """Return a row together with the next lines, if a quoted cell of it has line breaks."""
    if text.count('"') % 2 == 0 or not _OPEN_QUOTE.search(text):
        return text
    parts = [text]
    for _, more in rows:
        if len(_split(more.replace('"', ""), separator)) >= width:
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


def _check_particles(path: FilePath, particles: dict[str, Floats], lines: "array[int]") -> None:
    radius, position = particles["radius"], particles["position"]
    if (wrong := radius <= 0).any():
        row = wrong.argmax()
        raise error(path, lines[row], f"R is {radius[row]:g}, but a radius must be positive")
    if (zero := ~particles["orientation"].any(axis=1)).any():
        message = "q0 to q3 are all 0, which is no orientation; 1, 0, 0, 0 is an unturned particle"
        raise error(path, lines[zero.argmax()], message)
    if twins := find_twins(position):
        first, second = twins
        message = f"has the same centre as line {lines[first]}; move or remove one of the two"
        raise error(path, lines[second], message)
