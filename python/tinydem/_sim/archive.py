"""Checkpoint files: a state's arrays in an .npz, written whole and read without trust."""

import os
import zipfile
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._values.errors import FormatError
from .._values.files import Pathlike, as_path, replacing
from .capture import State, capture
from .parts import Parts
from .restore import check_version, require, restore


def save(parts: Parts, path: Pathlike) -> None:
    """Write a checkpoint."""
    as_path("path", path)
    state: dict[str, Any] = capture(parts)
    with replacing(path, sync=True) as file:
        np.savez(file, **state)


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """Return one array of an .npz file. Its size comes from the data, never from a header alone."""
    with archive.open(name) as member:
        require(np.lib.format.read_magic(member) == (1, 0), f"{name} is no plain array")
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        require(dtype.kind in "biuf", f"{name} does not hold numbers")
        return np.frombuffer(member.read(), dtype).reshape(shape, order="F" if fortran else "C")


def _read(file: BinaryIO, path: str) -> State:
    """Return the arrays of a checkpoint. The version comes first, since it decides on the rest."""
    with zipfile.ZipFile(file) as archive:
        if "tinydem_version.npy" not in archive.namelist():
            raise FormatError(f"{path} is no tinydem checkpoint; Simulation.save writes those")
        size = sum(member.file_size for member in archive.infolist())
        require(size <= 1000 * os.fstat(file.fileno()).st_size, "it claims more than it can hold")
        check_version({"tinydem_version": _array(archive, "tinydem_version.npy")}, path)
        return {name.removesuffix(".npy"): _array(archive, name) for name in archive.namelist()}


def load(path: Pathlike) -> Parts:
    """Return the parts of a saved simulation."""
    path = str(as_path("path", path))
    try:
        file = open(path, "rb")  # noqa: SIM115 (only this error is one of the path)
    except OSError as error:
        raise FormatError(f"cannot read {path}: {error.strerror}; check the path") from None
    try:
        with file, np.errstate(all="ignore"):
            return restore(_read(file, path))
    except (FormatError, MemoryError):
        raise
    except zipfile.BadZipFile as error:
        problem = f"is truncated, damaged or no tinydem checkpoint ({error})"
    except KeyError as error:
        problem = f"is damaged: it lacks {error}"
    except Exception as error:  # The parsers of ZIP, NPY and JSON raise a dozen kinds.
        problem = f"is damaged: {error}"
    raise FormatError(f"{path} {' '.join(problem.split())[:300]}; use an earlier checkpoint")
