"""What the header of a particle file means: which column is which, and in what unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._values.checks import brief

# The quantities, in the order of a file that has no header.
QUANTITIES = ("x", "y", "z", "R", "vx", "vy", "vz", "q0", "q1", "q2", "q3", "wx", "wy", "wz")
_REQUIRED, _QUATERNION = QUANTITIES[:4], QUANTITIES[7:11]

_VECTORS = {
    "": ("pos", "position", "points", "center", "centre", "coord", "coordinate"),
    "v": ("vel", "velocity"),
    "w": ("omega", "spin", "angvel", "angularvelocity"),
}
_NAMES = {  # in lower case and without punctuation
    **{quantity.lower(): quantity for quantity in QUANTITIES},
    **dict.fromkeys(("radius", "radii", "rad"), "R"),
    **dict.fromkeys(("diameter", "diam", "dia"), "diameter"),
    **{q + axis: f"q{k}" for q in ("q", "quat") for k, axis in enumerate("wxyz")},
    **{
        name: symbol + axis
        for symbol, words in _VECTORS.items()
        for word in words
        for axis in "xyz"
        for name in (word + axis, axis + word)
    },
    **{f"points{k}": axis for k, axis in enumerate("xyz")},  # ParaView
}
_UNIT = re.compile(r"[\[(]([^][()]*)[])]$|[_ /](m|cm|mm|um|µm|μm)$")

_BARE_UNIT = re.compile(r"-?|([cmuµμ]?m|rad|deg|1)/m?s|[cmuµμ]?m|rpm|k?g|s|[\[(][^\d]*[])]|\[1/s]")


class Columns(NamedTuple):
    """The layout of a table."""

    names: list[str]  # of all columns, as written
    where: dict[str, int]  # the column of each quantity that is present
    diameters: bool  # whether the column of R holds diameters
    notes: list[str]  # what the user should be warned of


def count_names(cells: Sequence[str]) -> int:
    """Count the required quantities that the cells name."""
    found = {_parse(cell)[0] for cell in cells}
    return len({"R" if name == "diameter" else name for name in found} & {*_REQUIRED})


def with_units(header: list[str], row: list[str]) -> list[str] | None:
    """Return the header with the units of the row below it, or None if that is no row of units."""
    units = [cell.strip() for cell in row]
    if len(units) != len(header) or not all(map(_BARE_UNIT.fullmatch, units)):
        return None
    return [
        f"{name}[{unit.strip('[]()')}]" if name and unit else name
        for name, unit in zip(header, units, strict=True)
    ]


def by_name(cells: Sequence[str]) -> Columns:
    """Return the layout of a header that names all that is required, or raise ValueError."""
    names = [cell.strip() for cell in cells]
    parsed = [_parse(name) for name in names]
    diameters = all(quantity != "R" for quantity, _ in parsed)
    index: dict[str, int] = {}
    for column, (quantity, _) in enumerate(parsed):
        quantity = "R" if diameters and quantity == "diameter" else quantity
        if quantity in index:
            both = f"{brief(names[index[quantity]])} and {brief(names[column])}"
            raise ValueError(f"the columns {both} both mean {quantity}; rename or remove one")
        if quantity in QUANTITIES:
            index[quantity] = column
    absent = [quantity for quantity in _QUATERNION if quantity not in index]
    if 0 < len(absent) < 4:
        raise ValueError(
            f"the orientation lacks {', '.join(absent)}; give all of q0 to q3, or none"
        )

    notes = _check_units(names, index)
    if diameters:
        notes.append(f"halved the column {brief(names[index['R']])} to get the radius")
    ignored = [brief(name) for k, name in enumerate(names) if name and k not in index.values()]
    if ignored:
        notes.append(f"ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}")
    return Columns(names, index, diameters, notes)


def by_position(header: Sequence[str], width: int) -> Columns:
    """Return the standard layout for `width` columns under an unknown header, or under none.

    Raises ValueError if the width differs, or if the header contradicts the standard order.
    """
    found = [_parse(cell)[0] for cell in header]
    fits = all(name in ("", own) for name, own in zip(found, QUANTITIES, strict=False))
    maybe_diameters = len(header) > 3 and header[3].strip().lower().startswith("d")
    if width != len(QUANTITIES) or not fits or maybe_diameters:
        absent = ", ".join(quantity for quantity in _REQUIRED if quantity not in found)
        problem = f"the header has no column {absent}" if header else "no header names the columns"
        raise ValueError(f"{problem}; name them, as in x,y,z,R (R is the radius)")
    index = {quantity: column for column, quantity in enumerate(QUANTITIES)}
    notes = _check_units(header, index) if len(header) == width else []
    return Columns(list(QUANTITIES), index, False, notes)


def _parse(cell: str) -> tuple[str, str]:
    """Return the quantity that a cell names and its unit, each "" if it has none."""
    name, unit = cell.strip().lower(), ""
    if match := _UNIT.search(name):
        name, unit = name[: match.start()], (match[1] or match[2] or "").strip()
    return _NAMES.get(re.sub(r"[\W_]", "", name), ""), unit


def _check_units(names: Sequence[str], index: dict[str, int]) -> list[str]:
    """Refuse units that do not fit together, and return a note if the length is not the metre."""
    lengths: dict[str, str] = {}
    for quantity, column in index.items():
        name, unit = brief(names[column]), _parse(names[column])[1]
        if unit in ("", "-") or quantity in _QUATERNION:
            continue
        if not quantity.startswith("w"):
            lengths.setdefault(re.split(r"[/ *·]", unit)[0], name)
        elif not unit.startswith(("rad", "1/", "s")):
            raise ValueError(f"the column {name} is not in radians per unit of time; convert it")
    if len(lengths) > 1:
        first, second, *_ = lengths.values()
        raise ValueError(f"the columns {first} and {second} differ in unit; convert them to one")
    return [
        f"lengths are in {unit} and are not converted, so the parameters must be in {unit} too"
        for unit in lengths.keys() - {"m"}
    ]
