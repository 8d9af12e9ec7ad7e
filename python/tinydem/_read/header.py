"""Finds where a table of particles begins, and how its cells are separated."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from .._values.columns import QUANTITIES
from .columns import Columns, by_name, by_position, count_names, with_units
from .lines import Lines
from .text import FilePath, error

BLANK = re.compile(r'[\s,;|"]*')
COMMENT = re.compile(r'\s*"?#(?!N/A|NV|[A-Z/0]+[!?])')  # but not a spreadsheet's #DIV/0!
_SEPARATORS = (";", "\t", ",", "|", " ")  # A space stands for any run of white space.
_LONGEST_TITLE = 100  # lines
_XYZ, _XYZR = 6, 7  # scores of `count_names`


class Table(NamedTuple):
    """What is known of a table once its header is passed."""

    columns: Columns
    separator: str
    first_row: tuple[int, str] | None  # if it has been read already


def split(text: str, separator: str) -> list[str]:
    """Return the cells of a line."""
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
    if yade := re.fullmatch(r"#format (\w+)\s*", text):
        return yade[1].split("_"), " "
    text = re.sub(r"(?<=\w) (?=[\[(])", "", re.sub(r"^ *#+", "", text))  # "x [m]" is one cell.
    splits = [(split(text, separator), separator) for separator in _SEPARATORS]
    return max(splits, key=lambda way: (count_names(way[0]), len(way[0]) > 3))


def is_number(cell: str) -> bool:
    """Say whether a cell is a number, perhaps with a decimal comma."""
    try:
        float(cell.strip().replace(",", "."))
    except ValueError:
        return False
    return True


def _split_data(text: str) -> tuple[list[str], str] | None:
    """Return the cells and the separator of a line that is mostly numbers, unlike a title."""
    splits = [(split(text, separator), separator) for separator in _SEPARATORS]
    for cells, separator in splits:
        filled = [cell for cell in cells if cell.strip()]
        if sum(map(is_number, filled)) > max(len(filled) * 0.6, 2):
            return filled, separator
    return None


def find_table(path: FilePath, lines: Lines, given: Sequence[str] | None, radii: bool) -> Table:
    """Pass any title and the header. `given` names replace it; without `radii`, it needs none."""
    header: list[str] = []
    start, separator, score = None, ",", 0
    first_row, data, passed = None, None, 0
    for line, text in lines:
        if BLANK.fullmatch(text):
            continue
        cells, own_separator = _split_header(text)
        named = score >= _XYZ
        if count_names(cells) >= max(score, _XYZ):  # The last counts: a title may name them too.
            header, start, separator, score = cells, line, own_separator, count_names(cells)
        elif named and (merged := with_units(header, split(text, separator))):
            header = merged
        elif score < _XYZR and COMMENT.match(text) and not _split_data(text):
            if len(cells) == len(QUANTITIES) and not named:
                header, start, separator = cells, line, own_separator
        elif not named and COMMENT.match(text):
            continue
        elif (data := _split_data(text)) and data[0] == [*map(str, range(14))] and not named:
            header, start, separator, data = cells, line, own_separator, None  # as pandas writes
            passed += 1
        elif data or score == _XYZR or (named and len(split(text, separator)) == len(header)):
            first_row = line, text
            break
        else:  # a title, or an unknown header
            header, start, separator, score = cells, line, own_separator, 0
            passed += 1
            if passed > _LONGEST_TITLE:
                break
    named = score >= _XYZ
    if not (named or data) and passed != 1:
        problem = "starts with no table that names x, y, z and R" if passed else "is empty"
        raise error(path, None, f"{problem}; it needs a header such as x,y,z,R")

    if data and not named:
        separator = data[1]
    if given is not None:
        return Table(by_name(given, radii=radii), separator, first_row)
    try:
        if named:
            return Table(by_name(header, radii=radii), separator, first_row)
        columns = by_position(header, len(data[0] if data else header), radii=radii)
    except ValueError as problem:
        raise error(path, start or (first_row and first_row[0]), str(problem)) from None
    if header:
        order = ",".join(columns.names)
        columns.notes.append(f"line {start} is no known header; read the rest as {order}")
    return Table(columns, separator, first_row)
