"""The dump and data files of LAMMPS and LIGGGHTS, as tables."""

import re
from collections.abc import Iterable, Iterator

from .._values.checks import brief
from .columns import Columns, by_name
from .header import Table
from .lines import Lines
from .text import FilePath, error

Section = tuple[int, str, list[str]]  # the number and text of its heading, and its blocks

_ITEM = re.compile(r"^ITEM: .*\n?", re.MULTILINE)
_HEADING = re.compile(r"^[ \t]*[A-Z].*\n?", re.MULTILINE)
_ATOMS = re.compile(r"^[ \t]*(\d+)[ \t]+atoms[ \t]*(#.*)?$", re.MULTILINE)
_SPHERES = ["id", "type", "diameter", "density", "x", "y", "z"]
_VELOCITIES = ["id", "vx", "vy", "vz", "wx", "wy", "wz"]


def is_dump(start: str) -> bool:
    """Say whether a text starts like a dump."""
    return start.lstrip().startswith("ITEM: ")


def is_data(start: str) -> bool:
    """Say whether a text starts like a file for `read_data`."""
    return bool(
        _ATOMS.search(start[:5000]) and re.search(r"\batom types\b|\bxlo xhi\b", start[:5000])
    )


def _sections(blocks: Iterable[str], heading: re.Pattern[str], mark: str) -> Iterator[Section]:
    """Yield the sections, starting with what is above the first heading."""
    section: Section = 0, "", []
    line = 1
    for block in blocks:
        at = 0
        for match in heading.finditer(block) if mark in block else ():
            section[2].append(block[at : match.start()])
            yield section
            line += block.count("\n", at, match.start())
            section, at, line = (line, match[0].strip(), []), match.end(), line + 1
        section[2].append(block[at:])
        line += block.count("\n", at)
    yield section


def last_frame(
    path: FilePath, blocks: Iterable[str], radii: bool
) -> tuple[Table, Lines, int | None]:
    """Return the layout and the lines of a dump's last frame, and the count that it announces."""
    atoms, count, frames, last = None, None, 0, ""
    for section in _sections(blocks, _ITEM, "ITEM: "):
        line, last, body = section
        if last == "ITEM: NUMBER OF ATOMS":
            words = "".join(body).split()
            count = int(words[0]) if words and words[0].isdecimal() and len(words[0]) < 19 else None
        elif last.startswith("ITEM: ATOMS"):
            atoms, frames = section, frames + 1
    if not atoms:
        raise error(path, None, "is a dump without 'ITEM: ATOMS'; write one with `dump custom`")
    if not last.startswith("ITEM: ATOMS"):
        raise error(path, line, "the dump ends in the middle of a frame; remove that frame")
    names = atoms[1].split()[2:]
    if "xs" in names and not {"x", "xu"} & {*names}:
        message = "the dump has scaled coordinates; write x y z and radius with `dump custom`"
        raise error(path, atoms[0], message)
    try:
        columns = by_name(names, radii=radii)
    except ValueError as problem:
        raise error(path, atoms[0], str(problem)) from None
    if frames > 1:
        columns.notes.append(f"read the last of {frames} frames")
    return Table(columns, " ", None), Lines(atoms[2], atoms[0] + 1), count


def data_tables(
    path: FilePath, blocks: Iterable[str], radii: bool
) -> tuple[list[tuple[Table, Lines]], int]:
    """Return the atoms and, if there are any, the velocities, and the count that is announced."""
    sections = list(_sections(blocks, _HEADING, ""))
    found = {title.partition("#")[0].strip(): (line, title, body) for line, title, body in sections}
    announced = _ATOMS.search("".join(block for _, _, body in sections[:2] for block in body[:2]))
    if "Atoms" not in found or not announced or len(announced[1]) > 18:
        raise error(path, None, "is a data file without its 'Atoms'; is it cut short?")
    line, title, body = found["Atoms"]
    style = title.partition("#")[2].strip()
    first = next((text for _, text in Lines(body) if text.partition("#")[0].strip()), "")
    width = len(first.partition("#")[0].split())
    if style not in ("", "sphere", "granular") or "Masses" in found or width not in (0, 7, 10):
        own = f"style {brief(style)}" if style else "another style"
        message = f"the atoms are of {own}, but only `sphere` is read: {' '.join(_SPHERES)}"
        raise error(path, line, f"{message}; write a dump with x y z and radius")
    layouts = {"Atoms": by_name(_SPHERES + ["-"] * (width - 7), radii=radii)}
    layouts["Atoms"].notes[:] = ["ignored the atoms' types and densities"]
    if "Velocities" in found:
        where = {name: k for k, name in enumerate(_VELOCITIES) if k}
        layouts["Velocities"] = Columns(_VELOCITIES, where, False, [])
    tables = []
    for name, columns in layouts.items():
        line, _, body = found[name]
        plain = (re.sub(r"#.*", "", block) for block in body)
        tables.append((Table(columns, " ", None), Lines(plain, line + 1)))
    return tables, int(announced[1])
