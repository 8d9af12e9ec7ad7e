"""Checkpoint files: a state's arrays in an .npz, written whole and read without trust."""

import mmap
import os
import struct
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._engine.post import Post
from .._values.errors import FormatError
from .._values.files import Pathlike, as_path, replacing
from .capture import State
from .parts import Parts
from .restore import check_version, require
from .shares import pieces, restore_on


def save(parts: Parts, path: Pathlike) -> None:
    """Write a checkpoint. Of several ranks the first does, and takes the others' one at a time."""
    as_path("path", path)
    with parts.context.joint("save", changes=False):
        state = pieces(parts)
        if (piece := next(state, None)) is None:
            return
        with replacing(path, sync=True) as file, zipfile.ZipFile(file, "w") as archive:
            while piece is not None:
                for name, values in piece.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                        np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)
                piece = next(state, None)


def _array(archive: zipfile.ZipFile, name: str, mapped: mmap.mmap | None) -> NDArray[Any]:
    """Return one array of an .npz file. Its size comes from the data, never from a header alone.

    With the file `mapped`, only the parts that are used get read.
    """
    info = archive.getinfo(name)
    with archive.open(name) as member:
        require(np.lib.format.read_magic(member) == (1, 0), f"{name} is no plain array")
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        require(dtype.kind in "biuf", f"{name} does not hold numbers")
        if mapped is None or info.compress_type != zipfile.ZIP_STORED:
            data: Any = member.read()
        else:
            start = info.header_offset + 30
            start += sum(struct.unpack_from("<HH", mapped, start - 4))
            data = memoryview(mapped)[start + member.tell() : start + info.file_size]
        return np.frombuffer(data, dtype).reshape(shape, order="F" if fortran else "C")


def _read(file: BinaryIO, path: str, post: Post) -> State:
    """Return the arrays of a checkpoint. The version comes first, since it decides on the rest."""
    with zipfile.ZipFile(file) as archive:
        names = archive.namelist()
        if "tinydem_version.npy" not in names:
            raise FormatError(f"{path} is no tinydem checkpoint; Simulation.save writes those")
        size = sum(member.file_size for member in archive.infolist())
        require(size <= 1000 * os.fstat(file.fileno()).st_size, "it claims more than it can hold")
        check_version({"tinydem_version": _array(archive, "tinydem_version.npy", None)}, path)
        mapped = None
        if post.size > 1:
            for name in names[post.rank :: post.size]:  # Reading tests the checksum.
                with archive.open(name) as member:
                    while member.read(2**20):
                        pass
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return {name.removesuffix(".npy"): _array(archive, name, mapped) for name in names}


def load(path: Pathlike, post: Post) -> Parts:
    """Return this rank's parts of a saved simulation."""
    with post.together("load"):
        parts = _load(str(as_path("path", path)), post)
        with parts.context.joint("load"):
            return parts


def _load(path: str, post: Post) -> Parts:
    try:
        file = open(path, "rb")  # noqa: SIM115 (only this error is one of the path)
    except OSError as error:
        raise FormatError(f"cannot read {path}: {error.strerror}; check the path") from None
    try:
        with file, np.errstate(all="ignore"):
            return restore_on(post, _read(file, path, post))
    except (FormatError, MemoryError):
        raise
    except zipfile.BadZipFile as error:
        problem = f"is truncated, damaged or no tinydem checkpoint ({error})"
    except KeyError as error:
        problem = f"is damaged: it lacks {error}"
    except Exception as error:  # The parsers of ZIP, NPY and JSON raise a dozen kinds.
        problem = f"is damaged: {error}"
    raise FormatError(f"{path} {' '.join(problem.split())[:300]}; use an earlier checkpoint")
