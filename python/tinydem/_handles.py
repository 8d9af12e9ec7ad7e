"""Pickles of handles name this function, so it stays here."""

from typing import Any


def _restore(sim: Any, kind: str, index: int) -> Any:
    return getattr(sim, kind)[index]


restore_handle = _restore
