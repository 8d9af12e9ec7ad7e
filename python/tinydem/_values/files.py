"""Writing files so that they are whole or absent, with errors that say how to go on."""

import errno
import os
import reprlib
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

Pathlike = str | os.PathLike[str]

_REMEDIES = {
    errno.ENOSPC: "the disk is full; free some space or choose another folder",
    errno.EDQUOT: "the disk quota is used up; free some space or choose another folder",
    errno.EACCES: "permission is denied; choose a folder that you may write to",
    errno.EPERM: "permission is denied; choose a folder that you may write to",
    errno.EROFS: "the disk is read-only; choose a folder that you may write to",
    errno.ENOENT: "the folder does not exist; create it or choose another",
    errno.ENOTDIR: "a file stands where a folder should be; move it or choose another path",
    errno.EEXIST: "a file stands where a folder should be; move it or choose another path",
    errno.EISDIR: "it is a folder; give the name of a file",
}


def as_path(name: str, value: object) -> Path:
    """Return the argument called `name` as a path."""
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name} is {reprlib.repr(value)}, but it must be a str or a Path")
    return Path(value)


@contextmanager
def explaining(path: str | os.PathLike[str]) -> Iterator[None]:
    """Reword an OSError as one line about writing to `path`. Its class and errno stay."""
    try:
        yield
    except OSError as error:
        if error.errno is None or error.strerror is None:  # It already has words of its own.
            raise
        reason = _REMEDIES.get(error.errno, f"{error.strerror.lower()}; choose another path")
        explained = type(error)(f"cannot write to {os.fspath(path)}: {reason}")
        explained.errno = error.errno
        raise explained from None


def check_writable(path: Path) -> None:
    """Raise unless the file `path` and any missing folders above it can be made. Leave no trace."""
    with explaining(path):
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        tempfile.TemporaryFile(dir=folder).close()


def _inherit_rights(old: Path, new: Path) -> None:
    """Give a file, while it is still empty, the mode and group of the one that it will replace."""
    with suppress(OSError):  # There may be no old file, and some file systems have no modes.
        status = old.stat()
        new.chmod(stat.S_IMODE(status.st_mode))
        if hasattr(os, "chown"):
            os.chown(new, -1, status.st_gid)


@contextmanager
def replacing(path: str | os.PathLike[str], *, sync: bool = False) -> Iterator[BinaryIO]:
    """Yield a binary file that takes the place of `path` once the block ends without an error.

    With `sync`, the data reach the disk first, so that not even a power cut leaves half a file.
    """
    with explaining(path):
        if os.path.exists(path) and not os.path.isfile(path):
            with open(path, "wb") as file:  # A device or a pipe must not be renamed away.
                yield file
            return
        target = Path(os.path.realpath(path))  # Write through a link, as `open` does.
        temporary = target.with_name(f".tinydem-{os.urandom(8).hex()}.tmp")
        try:
            with open(temporary, "xb") as file:
                _inherit_rights(target, temporary)
                yield file
                if sync:
                    file.flush()
                    os.fsync(file.fileno())
            os.replace(temporary, target)
        except BaseException:
            with suppress(OSError):
                temporary.unlink()
            raise
