"""The one place where input files are opened and decoded, and their errors are worded."""

import codecs
import os
import re
from collections.abc import Iterator

from .._values.checks import brief
from .._values.errors import FormatError

FilePath = str | os.PathLike[str]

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
}
_PLAIN_FORMS = {
    "\r\n": "\n",
    "\r": "\n",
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


def read_bytes(path: FilePath) -> bytes:
    """Return a file's content."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path is {brief(path)}, but it must be the name of a file")
    if os.path.isdir(path):
        raise error(path, None, "is a folder; name a file in it")
    try:
        with open(path, "rb") as file:
            data = file.read()
    except FileNotFoundError:
        raise error(path, None, "no such file; check the name and the folder") from None
    except OSError as problem:
        raise error(path, None, f"cannot be read: {problem.strerror}") from None
    for signature, message in _CONTAINERS.items():
        if data.startswith(signature):
            raise error(path, None, message)
    return data


def decode(path: FilePath, data: bytes) -> str:
    """Return the text in `data`, with plain newlines, spaces, quotes and minus signs."""
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise error(path, None, f"is damaged {encoding.upper()}; save it as UTF-8") from None
        # Numbers and keywords are the same in every legacy code page, so any one will do.
        text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    for form, plain in _PLAIN_FORMS.items():
        text = text.replace(form, plain)
    text = text.rstrip("\x1a")  # The end-of-file mark of DOS.
    if "\0" in text:
        raise error(path, None, "holds binary data where text is expected; export it as text")
    return text


def read_text(path: FilePath) -> str:
    """Return a file's text, however it is encoded."""
    return decode(path, read_bytes(path))


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """Yield each line after its number, without holding a second copy of the text."""
    for number, line in enumerate(re.finditer(r"^.*", text, re.MULTILINE), 1):
        yield number, line[0]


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
