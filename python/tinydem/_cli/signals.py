"""Ctrl-C and SIGTERM end a run in the same way."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class Terminated(KeyboardInterrupt):
    """SIGTERM has come, as it does at a batch job's time limit."""


def _terminate(*_: object) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Schedulers may send it twice.
    raise Terminated


@contextmanager
def heeding_sigterm() -> Iterator[None]:
    """Raise Terminated on SIGTERM, unless someone else sees to it."""
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    )
    if ours:
        signal.signal(signal.SIGTERM, _terminate)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
