"""The one place where input files are opened and decoded, and their errors are worded."""

import codecs
import os
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from .._values.checks import brief
from .._values.errors import FormatError

FilePath = str | os.PathLike[str]
PIECE = 1 << 17  # bytes read at once

_BYTE_ORDER_MARKS = {  # UTF-32 comes first, because its mark starts like that of UTF-16.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTAINERS = {
    b"PK\x03\x04": "is a workbook or a zip archive; save it as text (CSV) or unpack it",
    b"\xd0\xcf\x11\xe0": "is an Office document; save it as text (CSV)",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"BZh9": "is compressed with bzip2; unpack it first",
    b"\x28\xb5\x2f\xfd": "is compressed with zstd; unpack it first",
    b"\x89HDF": "is an HDF5 file; export it as text",
}
_PLAIN_FORMS = {
    "\N{ZERO WIDTH NO-BREAK SPACE}": "",
    "\N{ZERO WIDTH SPACE}": "",
    "\N{NO-BREAK SPACE}": " ",
    "\N{NARROW NO-BREAK SPACE}": " ",
    "\N{MINUS SIGN}": "-",
    "\N{LEFT DOUBLE QUOTATION MARK}": '"',
    "\N{RIGHT DOUBLE QUOTATION MARK}": '"',
}


def place(path: FilePath, line: int | None = None) -> str:
    """Return "grains.csv, line 14", with lines counted from 1."""
    name = " ".join(os.fsdecode(path).splitlines()) or "''"
    return name if line is None else f"{name}, line {line}"


def error(path: FilePath, line: int | None, message: str) -> FormatError:
    """Return the error to raise for a line of a file, or for all of it if `line` is None."""
    return FormatError(f"{place(path, line)}: {' '.join(message.splitlines())}")


def open_input(path: FilePath) -> tuple[bytes, Iterator[bytes]]:
    """Return the start of a file, to tell its kind by, and all of it in pieces."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is {brief(path)}, but it must be the name of a file")
    if os.path.isdir(path):
        raise error(path, None, "is a folder; name a file in it")
    pieces = _pieces(path)
    head = next(pieces, b"")
    for signature, message in _CONTAINERS.items():
        if head.startswith(signature):
            raise error(path, None, message)
    return head, chain([head], pieces)


def _pieces(path: FilePath) -> Iterator[bytes]:
    try:
        with open(path, "rb") as file:
            yield from iter(partial(file.read, PIECE), b"")
    except FileNotFoundError:
        raise error(path, None, "no such file; check the name and the folder") from None
    except OSError as problem:
        raise error(path, None, f"cannot be read: {problem.strerror}") from None


def blocks(path: FilePath, pieces: Iterable[bytes] | None = None) -> Iterator[str]:
    """Yield a file's text in whole lines, with plain newlines, spaces, quotes and minus signs."""
    pieces = open_input(path)[1] if pieces is None else iter(pieces)
    head = next(pieces, b"")
    pieces, encoding = chain([head], pieces), _encoding(head)
    if encoding != "utf-8":
        pieces = (text.encode() for text in codecs.iterdecode(pieces, encoding))
    rest: list[bytes] = []
    try:
        for piece in pieces:
            if b"\0" in piece:
                message = "holds binary data where text is expected; export it as text"
                raise error(path, None, message)
            end = piece.rfind(b"\n") + 1 or piece.rfind(b"\r", 0, -1) + 1
            if end:
                yield _plain(b"".join([*rest, piece[:end]]))
                rest = []
            rest.append(piece[end:])
    except UnicodeError:
        raise error(path, None, f"is damaged {encoding.upper()}; save it as UTF-8") from None
    yield _plain(b"".join(rest)).rstrip("\x1a")  # the end-of-file mark of DOS


def _plain(data: bytes) -> str:
    try:
        text = data.decode()
    except UnicodeDecodeError:  # Numbers and keywords are the same in every legacy code page.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    for form, plain in () if text.isascii() else _PLAIN_FORMS.items():
        text = text.replace(form, plain)
    return text


def read_text(path: FilePath) -> str:
    """Return a file's text, however it is encoded."""
    return "".join(blocks(path))


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return "utf-8"
