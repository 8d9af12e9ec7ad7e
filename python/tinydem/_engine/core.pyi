"""The engine. Its tables are record arrays, whose fields cpp/bindings.cpp lists."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Records: TypeAlias = NDArray[Any]

INSTRUCTION_SETS: list[str]
OPENMP: bool
REAL: np.dtype[np.floating[Any]]
PARTICLE: np.dtype[np.void]
LOAD: np.dtype[np.void]
SUBSTANCE: np.dtype[np.void]
LAW: np.dtype[np.void]
ELEMENT: np.dtype[np.void]
MOTION: np.dtype[np.void]
SOURCE: np.dtype[np.void]
SINK: np.dtype[np.void]
CONTACT: np.dtype[np.void]
TOUCH: np.dtype[np.void]

class Fault(Exception): ...

class Engine:
    dt: float
    drag: float
    time: float
    steps: int
    next_id: int
    next_sort: int
    threads: int
    gravity: Sequence[float]
    random: list[int]
    order: NDArray[np.int32]
    substances: _Records
    laws: _Records
    sources: _Records
    sinks: _Records
    contacts: _Records
    touches: _Records
    def __init__(self, model: int, lo: Sequence[float], hi: Sequence[float], /) -> None: ...
    def __len__(self) -> int: ...
    @property
    def stale(self) -> bool: ...
    @property
    def deep(self) -> bool: ...
    @property
    def team(self) -> int: ...
    @property
    def particles(self) -> _Records: ...
    @property
    def has_applied(self) -> bool: ...
    @property
    def applied(self) -> _Records: ...
    def grow(self, count: int, /) -> None: ...
    def remove(self, gone: NDArray[np.bool_], /) -> None: ...
    def add_wall(self, elements: _Records, material: int, merge_seams: bool, /) -> None: ...
    def remove_wall(self, wall: int, /) -> None: ...
    def motion(self, wall: int, /) -> _Records: ...
    def set_motion(self, wall: int, motion: _Records, /) -> None: ...
    def pose(self, wall: int, /) -> tuple[list[float], list[float]]: ...
    def inspect(self) -> list[float]: ...
    def report(self, walls_only: bool, /) -> _Records: ...
    def advance(self, steps: int, seconds: float, /) -> None: ...

def format_csv(table: ArrayLike, /) -> bytes: ...
