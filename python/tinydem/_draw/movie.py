"""Movies of a run."""

from __future__ import annotations

import pickle
import tempfile
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from .._values.checks import number, suggest
from .._values.files import Pathlike, as_path, check_writable, explaining, replacing
from . import video
from .options import Options, capture
from .scene import Scene

if TYPE_CHECKING:
    from .._sim.simulation import Simulation
    from .._values.frame import Frame


class Movie:
    """Collects a scene at each `write`, and draws them all when it is closed.

    Only then are the camera and the colour scales known that suit every frame. Until then the
    scenes wait in temporary files. Use it in a `with` block, which closes it after an error too.

    Args:
        path: Ends in .gif or .mp4.
        fps: Frames a second.
        **plot_options: Those of `plot`, except `ax`. The default title is the time.
    """

    def __init__(self, path: Pathlike, fps: float = 25, **plot_options: Any) -> None:
        path = as_path("path", path)
        if path.suffix.lower() not in (".gif", ".mp4"):
            raise ValueError(f"the movie is named {str(path)!r}, but it must end in .gif or .mp4")
        self._fps = number("fps", fps, minimum=0.01, maximum=240)
        known = [field.name for field in fields(Options)]
        for name in plot_options.keys() - known:
            raise TypeError(f"a movie has no option {name!r}; {suggest(name, known)}")
        from .layout import check_framing  # fails now, not after the run, without matplotlib

        self._options = Options(**plot_options)
        check_framing(self._options)
        if path.suffix.lower() == ".mp4":
            video.find_ffmpeg()
        check_writable(path)
        self._path = path.absolute()
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._files: list[Path] = []
        self._count, self._closed = 0, False

    def write(self, sim: Simulation | Frame) -> None:
        """Append the present state of a simulation, or a frame."""
        if self._closed:
            raise ValueError(f"the movie {self._path.name} is closed; write inside its with block")
        scene = capture(sim, self._options)
        if self._folder is None:
            self._folder = tempfile.TemporaryDirectory(prefix="tinydem-movie-")
        title = self._options.title
        if title is None and sim.time is not None:
            title = f"t = {sim.time:#.4g}" + " s" * bool(self._options.units)
        path = Path(self._folder.name, str(self._count))
        with replacing(path) as file:
            pickle.dump((title or "", scene), file)
        self._count += 1
        self._files.append(path)

    def close(self) -> None:
        """Write the file, whole or not at all. Without any scene, there is none."""
        try:
            if self._files:
                self._write()
        finally:
            self._files, self._closed = [], True
            if self._folder is not None:
                self._folder.cleanup()
                self._folder = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _delays(self) -> list[int]:
        """Return the milliseconds of a GIF's frames. Viewers slow down those below 20."""
        return [10 * max(round(100 / self._fps), 2)] * len(self._files)

    def _write(self) -> None:
        from .layout import lay_out

        picture = lay_out(
            lambda: (_load(f)[1] for f in self._files), self._options, None, still=False
        )

        def draw(path: Path) -> video.Pixels:
            title, scene = _load(path)
            picture.show(scene, title)
            return picture.pixels()

        with explaining(self._path):
            self._path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self._path) as file:
            if self._path.suffix.lower() == ".mp4":
                video.write_mp4(file, map(draw, self._files), self._fps, self._files[0].parent)
            else:
                samples = list(map(draw, self._files[:: -(len(self._files) // 4 + 1)]))
                video.write_gif(file, map(draw, self._files), samples, self._delays())


class Summary(Movie):
    """A movie of bounded length. Of a long run it keeps evenly spaced scenes, and the last."""

    MOST_FRAMES = 300

    def __init__(self, path: Pathlike) -> None:
        super().__init__(path, 20)
        self._stride = 1

    def write(self, sim: Simulation | Frame) -> None:
        super().write(sim)
        *earlier, latest = self._files
        if len(earlier) >= self.MOST_FRAMES and int(earlier[-1].name) % self._stride == 0:
            self._stride *= 2
        self._files = [*(kept for kept in earlier if int(kept.name) % self._stride == 0), latest]
        for dropped in set(earlier) - set(self._files):
            dropped.unlink()

    def _delays(self) -> list[int]:
        return [*super()._delays()[:-1], 1000]


def _load(path: Path) -> tuple[str, Scene]:
    title, scene = pickle.loads(
        path.read_bytes()
    )  # Our own file, in a folder that only we can use.
    return title, scene
