"""Animated GIFs of a run."""

from __future__ import annotations

import os
import pickle
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._values.files import as_path, check_writable, explaining, replacing
from .plot import capture, top_speed
from .render import GLASS
from .scene import Scene, automatic_view, camera_for, flat_axes, subject, union, window_around

if TYPE_CHECKING:
    from PIL.Image import Image

    from .._sim.simulation import Simulation
    from .figure import Picture

_MOST_FRAMES = 300
_DELAY = 50  # between frames [ms]


class Movie:
    """Collects scenes during a run, and draws them as a GIF at the end, coloured by speed.

    Only at the end are the camera and the colour scale known that suit every frame. Until then
    the scenes wait in temporary files. Of a long run, evenly spaced ones are kept, and the last.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        path = as_path("path", path)
        if path.suffix.lower() != ".gif":
            raise ValueError(f"the movie is named {str(path)!r}, but its name must end in .gif")
        from . import figure  # noqa: F401  (fails now, not after the run, without matplotlib)

        check_writable(path)
        self._path = path.absolute()
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._files: list[Path] = []
        self._count, self._stride = 0, 1

    def add(self, sim: Simulation) -> None:
        """Append the present state of `sim`."""
        scene, _ = capture(sim, "speed")
        if self._folder is None:
            self._folder = tempfile.TemporaryDirectory(prefix="tinydem-movie-")
        path = Path(self._folder.name, str(self._count))
        with replacing(path) as file:
            pickle.dump((float(sim.time), scene), file)
        self._count += 1
        if len(self._files) >= _MOST_FRAMES and int(self._files[-1].name) % self._stride == 0:
            self._stride *= 2
        earlier = self._files
        self._files = [*(kept for kept in earlier if int(kept.name) % self._stride == 0), path]
        for dropped in set(earlier) - set(self._files):
            dropped.unlink()

    def close(self) -> None:
        """Write the GIF, whole or not at all. Without any scene, there is no file."""
        try:
            if self._files:
                self._write()
        finally:
            self._files = []
            if self._folder is not None:
                self._folder.cleanup()
                self._folder = None

    def _write(self) -> None:
        from PIL import Image

        picture = self._picture()
        samples = self._files[:: -(len(self._files) // 4 + 1)]
        palette = _palette([_draw(picture, path) for path in samples])
        frames = (
            _draw(picture, path).quantize(palette=palette, dither=Image.Dither.NONE)
            for path in self._files
        )
        delays = [_DELAY] * (len(self._files) - 1) + [20 * _DELAY]
        with explaining(self._path):
            self._path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self._path) as file:
            first = next(frames)
            first.save(file, "GIF", save_all=True, append_images=frames, duration=delays, loop=0)

    def _picture(self) -> Picture:
        """Return axes with the camera and the colour scale that suit all scenes."""
        from .figure import Picture, Scale, colormap

        flat, speed, fastest, grains = set("xyz"), 0.0, 0.0, False
        for _, scene in map(_load, self._files):
            flat &= flat_axes(scene)
            speed = max(speed, top_speed(scene.values))
            fastest = max(fastest, scene.values.max(initial=0))
            grains |= len(scene.radius) > 0
        camera = camera_for(automatic_view(flat if grains else set()), scene.gravity)
        scenes = (scene for _, scene in map(_load, self._files))
        box = union(
            *(subject(scene, camera) for scene in scenes if len(scene.radius) or not grains)
        )
        extend = fastest > speed
        scale = Scale(0, speed or 1, colormap(None), "speed", extend="max" if extend else "neither")
        return Picture(camera, window_around(box), scale, dpi=100)


def _load(path: Path) -> tuple[float, Scene]:
    time, scene = pickle.loads(path.read_bytes())  # Our own file, in a folder that only we can use.
    return time, scene


def _draw(picture: Picture, path: Path) -> Image:
    from PIL import Image

    time, scene = _load(path)
    picture.show(scene, f"t = {time:#.4g}")
    return Image.fromarray(picture.pixels())


def _palette(samples: list[Image]) -> Image:
    """Return one palette for all frames, since their colours would flicker with one each."""
    from PIL import Image

    sheet = Image.fromarray(np.vstack([np.asarray(sample)[::2, ::2] for sample in samples]))
    palette = sheet.quantize(216, Image.Quantize.MAXCOVERAGE)
    # Any error of hue shows in large pale areas, so the walls' tints are exact.
    # Pillow matches colours coarsely, and would take a tint right next to white for white itself.
    strength = np.append(0, np.linspace(0.06, 1, 38))[:, None]
    tints = (255 * (1 + strength * (GLASS - 1))).round().astype(int).ravel().tolist()
    palette.putpalette(tints + (palette.getpalette() or [])[: 3 * 216])
    return palette
