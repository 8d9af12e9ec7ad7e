"""What the header of a particle file means: which column is which, and in what unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from .._values.checks import brief
from .._values.columns import QUANTITIES

_REQUIRED, _QUATERNION = QUANTITIES[:4], QUANTITIES[7:11]

_VECTORS = {
    "": ("pos", "position", "points", "center", "centre", "coord", "coordinate"),
    "v": ("vel", "velocity"),
    "w": ("omega", "spin", "angvel", "angularvelocity"),
}
_NAMES = {  # in lower case and without punctuation
    **{quantity.lower(): quantity for quantity in QUANTITIES},
    **dict.fromkeys(("radius", "radii", "rad"), "R"),
    **dict.fromkeys(("diameter", "diameters", "diam", "dia"), "diameter"),
    **{q + axis: f"q{k}" for q in ("q", "quat", "orientation") for k, axis in enumerate("wxyz")},
    **{f"quat{axis}": f"q{k}" for k, axis in enumerate("wijk")},  # LAMMPS
    **{
        name: symbol + axis
        for symbol, words in _VECTORS.items()
        for word in words
        for axis in "xyz"
        for name in (word + axis, axis + word)
    },
}
_NUMBERED = {  # as ParaView writes them. They count only beside the 0: others start from 1.
    **{
        f"{word}{k}": symbol + axis
        for symbol, words in _VECTORS.items()
        for word in (*words, symbol or "points")
        for k, axis in enumerate("xyz")
    },
    **{f"orientation{k}": f"q{k}" for k in range(4)},
}
_SPARE = {  # They count only if nothing else names their quantity.
    **{name: axis for axis in "xyz" for name in (f"p{axis}", f"{axis}u")},  # Lethe, LAMMPS
    **{name: _NUMBERED[name] for name in _NUMBERED if name[:-1] in ("v", "w", "omega")},
}
_UNIT = re.compile(r"[\[(]([^][()]*)[])]$|[_ /](m|cm|mm|um|µm|μm)$")
_OTHER_TIMES = r"min\w*|h|hrs?|hours?|d|days?|[mnuµμ]s(?:ec)?"
_NOT_PER_SECOND = re.compile(
    rf"(?:[/ *·.]|per ?)(?:{_OTHER_TIMES})(?![a-z])|^(?:[mk]ph|kmh|[fim]pm)$"
)
_BARE_UNIT = re.compile(
    rf"-?|([kcmuµμ]?m|rad|deg|rev|1)/(s|{_OTHER_TIMES})|[cmuµμ]?m|rpm|k?g|s|[\[(][^\d]*[])]|[\[(]1/\w+[])]"
)


class Columns(NamedTuple):
    """The layout of a table."""

    names: list[str]  # of all columns, as written
    where: dict[str, int]  # the column of each quantity that is present
    diameters: bool  # whether the column of R holds diameters
    notes: list[str]  # what the user should be warned of


def count_names(cells: Sequence[str]) -> int:
    """Score a header: 2 for each of x, y and z that it names, and 1 for a radius."""
    found = set(_quantities(cells))
    return 2 * len(found & {*"xyz"}) + bool(found & {"R", "diameter"})


def with_units(header: list[str], row: list[str]) -> list[str] | None:
    """Return the header with the units of the row below it, or None if that is no row of units."""
    units = [cell.strip() for cell in row]
    if len(units) != len(header) or not all(map(_BARE_UNIT.fullmatch, units)):
        return None
    return [
        f"{name}[{unit.strip('[]()')}]" if name and unit else name
        for name, unit in zip(header, units, strict=True)
    ]


def by_name(cells: Sequence[str], *, radii: bool = True) -> Columns:
    """Return the layout of a header, or raise ValueError. Without `radii`, it needs none."""
    names = [cell.strip() for cell in cells]
    found = _quantities(names)
    if tuple(names[: len(QUANTITIES)]) == QUANTITIES:  # a frame, and then the user's own columns
        found = [*QUANTITIES, *[""] * (len(names) - len(QUANTITIES))]
    keys = [_parse(name)[0] for name in names]
    red = "r" in keys and {"g", "green"} & {*keys} and {"b", "blue"} & {*keys}
    if red and found[: len(QUANTITIES)] != [*QUANTITIES]:
        found[keys.index("r")] = ""
    if not radii:
        found = ["" if quantity in ("R", "diameter") else quantity for quantity in found]
    diameters = "R" not in found and "diameter" in found
    index: dict[str, int] = {}
    for column, quantity in enumerate(found):
        quantity = "R" if diameters and quantity == "diameter" else quantity
        if quantity in index:
            both = f"{brief(names[index[quantity]])} and {brief(names[column])}"
            raise ValueError(f"the columns {both} both mean {quantity}; rename or remove one")
        if quantity in QUANTITIES:
            index[quantity] = column
    if absent := [quantity for quantity in "xyz" if quantity not in index]:
        raise ValueError(_lacks(absent))
    if radii and "R" not in index:
        colour = "R, G and B are a colour, so " if red else ""
        remedy = "name one, or give all grains one radius with radius= (--radius)"
        raise ValueError(f"{colour}the header has no column R; {remedy}")
    absent = [quantity for quantity in _QUATERNION if quantity not in index]
    if 0 < len(absent) < 4:
        raise ValueError(
            f"the orientation lacks {', '.join(absent)}; give all of q0 to q3, or none"
        )

    notes = _check_units(names, index)
    if diameters:
        notes.append(f"halved the column {brief(names[index['R']])} to get the radius")
    unused = (name for k, name in enumerate(names) if k not in index.values())
    ignored = [brief(name) for name in unused if name not in ("", "-", "_")]
    if ignored:
        notes.append(f"ignored the column{'s' * (len(ignored) > 1)} {', '.join(ignored)}")
    return Columns(names, index, diameters, notes)


def by_position(header: Sequence[str], width: int, *, radii: bool = True) -> Columns:
    """Return the standard layout for `width` columns under an unknown header, or under none.

    Raises ValueError if the width differs, or if the header contradicts the standard order.
    """
    if not radii and width == 3 and not any(_quantities(header)):
        return by_name("xyz", radii=False)
    found = _quantities(header)
    fits = all(name in ("", own) for name, own in zip(found, QUANTITIES, strict=False))
    maybe_diameters = len(header) > 3 and header[3].strip().lower().startswith("d")
    if width != len(QUANTITIES) or not fits or maybe_diameters:
        raise ValueError(
            _lacks([name for name in _REQUIRED if name not in found] if header else [])
        )
    columns = by_name(QUANTITIES, radii=radii)
    columns.notes.extend(_check_units(header, columns.where) if len(header) == width else [])
    return columns


def _lacks(absent: list[str]) -> str:
    problem = (
        f"the header has no column {', '.join(absent)}" if absent else "no header names the columns"
    )
    return (
        f"{problem}; name them in the file, as in x,y,z,R (R is the radius), or with "
        'columns="x y z r" (--columns)'
    )


def _parse(cell: str) -> tuple[str, str]:
    """Return a cell's name in its plain form, and its unit or ""."""
    name, unit = cell.strip().lower(), ""
    if match := _UNIT.search(name):
        name, unit = name[: match.start()], (match[1] or match[2] or "").strip()
    if unit.isdigit():  # as in velocity[0]
        name, unit = name + unit, ""
    return re.sub(r"[\W_]", "", name), unit


def _quantities(cells: Sequence[str]) -> list[str]:
    """Return the quantity that each cell names, or ""."""
    keys = [_parse(cell)[0] for cell in cells]
    present = set(keys)
    known = [key in _NAMES or key not in _NUMBERED or key[:-1] + "0" in present for key in keys]
    keys = [key if counts else "" for key, counts in zip(keys, known, strict=True)]
    found = ["" if key in _SPARE else _NAMES.get(key) or _NUMBERED.get(key, "") for key in keys]
    taken = set(found)
    for k, key in enumerate(keys):
        if key in _SPARE and _SPARE[key] not in taken:
            taken.add(_SPARE[key])
            found[k] = _SPARE[key]
    return found


def _check_units(names: Sequence[str], index: dict[str, int]) -> list[str]:
    """Refuse units that do not fit together, and return a note if the length is not the metre."""
    lengths: dict[str, str] = {}
    for quantity, column in index.items():
        name, unit = brief(names[column]), _parse(names[column])[1]
        if unit in ("", "-") or quantity in _QUATERNION:
            continue
        if _NOT_PER_SECOND.search(unit):
            raise ValueError(f"the column {name} is not per second; convert it")
        if not quantity.startswith("w"):
            lengths.setdefault(re.split(r"[/ *·.]|s\^?[-⁻]", unit)[0], name)
        elif not unit.startswith(("rad", "1/", "s")):
            raise ValueError(f"the column {name} is not in radians per second; convert it")
    if len(lengths) > 1:
        first, second, *_ = lengths.values()
        raise ValueError(f"the columns {first} and {second} differ in unit; convert them to one")
    return [
        f"lengths are in {unit} and are not converted, so the parameters must be in {unit} too"
        for unit in lengths.keys() - {"m"}
    ]
