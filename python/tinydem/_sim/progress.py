"""The progress bar."""

import sys
import time
from typing import Any

from .._values import checks


class Progress:
    """A bar over a number of steps. Unless forced, it waits a second and needs a viewer."""

    def __init__(self, show: bool | None) -> None:
        if not isinstance(show, bool | None):
            raise TypeError(f"progress is {checks.brief(show)}, but it must be True, False or None")
        self._show = show
        self._start = time.monotonic()
        self._done = 0
        self._bar: Any = None

    def update(self, steps: int, left: int) -> None:
        """Count `steps` more as done, with `left` still to do."""
        self._done += steps
        if self._show is None and time.monotonic() - self._start > 1:
            self._show = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        if self._bar is not None:
            self._bar.total = self._done + left
            self._bar.update(steps)
        elif self._show:
            from tqdm import tqdm

            self._bar = tqdm(total=self._done + left, initial=self._done, unit="step")

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
