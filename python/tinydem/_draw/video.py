"""Pictures, one after another, as a GIF or an MP4 file."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, cast

import numpy as np
from numpy.typing import NDArray

from .render import GLASS

if TYPE_CHECKING:
    from PIL.Image import Image

Pixels = NDArray[np.uint8]  # RGB


def write_gif(
    file: BinaryIO, frames: Iterator[Pixels], samples: list[Pixels], delays: list[int]
) -> None:
    """Write frames that last so many milliseconds, in the colours of some samples."""
    from PIL import Image

    palette = _palette(samples)
    images = (
        Image.fromarray(f).quantize(palette=palette, dither=Image.Dither.NONE) for f in frames
    )
    duration = delays if len(delays) > 1 else delays[0]
    next(images).save(file, "GIF", save_all=True, append_images=images, duration=duration, loop=0)


def _palette(samples: list[Pixels]) -> Image:
    """Return one palette for all frames, since their colours would flicker with one each."""
    from PIL import Image

    sheet = Image.fromarray(np.vstack([sample[::2, ::2] for sample in samples]))
    palette = sheet.quantize(216, Image.Quantize.MAXCOVERAGE)
    # Any error of hue shows in large pale areas, so the walls' tints are exact.
    # Pillow matches colours coarsely, and would take a tint right next to white for white itself.
    strength = np.append(0, np.linspace(0.06, 1, 38))[:, None]
    tints = (255 * (1 + strength * (GLASS - 1))).round().astype(int).ravel().tolist()
    palette.putpalette(tints + (palette.getpalette() or [])[: 3 * 216])
    return palette


def find_ffmpeg() -> str:
    """Return the program that writes MP4."""
    with suppress(ImportError, RuntimeError):
        import imageio_ffmpeg  # type: ignore[import-untyped]

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    if program := shutil.which("ffmpeg"):
        return program
    raise ImportError(
        'MP4 needs imageio-ffmpeg; run pip install ".[plot]" in the source folder of tinydem, or '
        "pip install imageio-ffmpeg"
    )


def write_mp4(file: BinaryIO, frames: Iterator[Pixels], fps: float, folder: Path) -> None:
    """Write H.264 that any player shows. It is put together in `folder`."""
    first = next(frames)
    rows, columns = first.shape[:2]
    command = [find_ffmpeg(), "-v", "error", "-f", "rawvideo", "-pix_fmt", "rgb24", "-r", str(fps)]
    command += ["-s", f"{columns}x{rows}", "-i", "-", "-pix_fmt", "yuv420p", "-crf", "20"]
    command += ["-vf", "pad=ceil(iw/2)*2:ceil(ih/2)*2:color=white", "-movflags", "+faststart"]
    with (
        open(folder / "log", "w+", errors="replace") as log,
        subprocess.Popen(
            [*command, "-y", "movie.mp4"], stdin=subprocess.PIPE, stderr=log, cwd=folder
        ) as encoder,
    ):
        with suppress(BrokenPipeError):  # The log tells why.
            for frame in chain([first], frames):
                cast(BinaryIO, encoder.stdin).write(frame.tobytes())
        encoder.communicate()
        if encoder.returncode:
            log.seek(0)
            raise OSError(f"ffmpeg failed: {' '.join(log.read().split())[:300]}; try a .gif")
    with open(folder / "movie.mp4", "rb") as movie:
        shutil.copyfileobj(movie, file)
