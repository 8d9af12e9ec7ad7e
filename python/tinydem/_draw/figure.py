"""The axes and the colour bar around a picture. Importing this needs matplotlib."""

from __future__ import annotations

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._values.checks import Floats, brief, suggest
from .render import Renderer
from .scene import Camera, Scene

try:
    import matplotlib
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable
    from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, Normalize
    from matplotlib.ticker import MaxNLocator

    from .notebook import new_figure, show_once
except ImportError as error:
    raise ImportError(
        'pictures and movies need matplotlib; run pip install ".[plot]" in the source folder of '
        "tinydem, or pip install matplotlib"
    ) from error

_OVERSAMPLING = 1.5  # pixels drawn along each pixel shown, to smooth edges
_SAND = (0.89, 0.72, 0.45)
_UNKNOWN = (0.7, 0.7, 0.7)
_COLD_TO_HOT = ["#4a80d0", "#58c0c8", "#f4dc70", "#f29440", "#dc3c38"]  # all light enough to shade


class Scale(NamedTuple):
    """How values become colours."""

    low: float
    high: float
    cmap: Colormap
    label: str
    whole: bool = False  # whether only whole numbers occur
    extend: Literal["neither", "min", "max", "both"] = "neither"  # the ends that values pass
    names: tuple[str, ...] = ()  # of the values 0, 1, …
    unit: str = ""

    def colors(self, values: Floats) -> Floats:
        """Return RGB for each value. NaN is grey."""
        colors, known = np.tile(_UNKNOWN, (len(values), 1)), ~np.isnan(values)
        colors[known] = self.cmap((values[known] - self.low) / (self.high - self.low))[:, :3]
        return colors


def colormap(cmap: object, categories: int = 0) -> Colormap:
    """Return the named colour map, or the default for so many categories or for numbers (0)."""
    if cmap is None and 0 < categories <= 10:
        return ListedColormap(matplotlib.colormaps["tab10"](np.arange(categories)))
    if cmap is None:
        return LinearSegmentedColormap.from_list("tinydem", _COLD_TO_HOT)
    if isinstance(cmap, str) and cmap in matplotlib.colormaps:
        return matplotlib.colormaps[cmap]
    if isinstance(cmap, Colormap):
        return cmap
    advice = suggest(cmap, matplotlib.colormaps)
    advice = advice if advice.endswith("?") else "try 'viridis' or 'coolwarm'"
    raise ValueError(f"cmap is {brief(cmap)}, which is no colour map of matplotlib; {advice}")


def _inches(scale: Scale) -> float:
    return 1 + 0.08 * min(max(map(len, scale.names), default=0), 30)


def check_axes(ax: object) -> None:
    """Raise unless `ax` is None or axes that can hold an image."""
    if ax is not None and not (isinstance(ax, Axes) and ax.name == "rectilinear"):
        raise TypeError(f"ax is {brief(ax)}, but it must be one ordinary 2D Axes of matplotlib")


class Picture:
    """Axes that show scenes through one camera and on one colour scale."""

    def __init__(
        self,
        camera: Camera,
        window: Floats,
        scale: Scale | None,
        wall_scale: Scale | None,
        *,
        ax: Axes | None = None,
        colorbar: bool = True,
        still: bool = True,
    ) -> None:
        size, dpi = window[1] - window[0], 150 if still else 100
        bars = [bar for bar in (scale, wall_scale) if bar and colorbar]
        if ax is None:
            inches = size * min(6.6 / size[0], 5.4 / size[1])
            width = inches[0] + 0.3 + 0.7 * bool(camera.axes) + sum(map(_inches, bars))
            height = inches[1] + 0.4 + 0.5 * bool(camera.axes)
            ax = new_figure((max(width, 3), max(height, 2)), dpi, shown=still).add_subplot()
        else:
            inches = size * (np.array(ax.bbox.size) / ax.figure.dpi / size).min()
        self.ax, self.figure, self._scale = ax, ax.figure.figure, scale
        self._wall_scale = wall_scale
        show_once(self.figure)
        pixels = _OVERSAMPLING * dpi * inches
        columns, rows = np.ceil(pixels * min(1, 2400 / pixels.max())).astype(int).tolist()
        self._renderer = Renderer(camera, window, (rows, columns))
        self._background: object = None

        (left, bottom), (right, top) = window.tolist()
        self._image = ax.imshow(
            np.zeros((1, 1, 4), np.uint8),
            extent=(left, right, bottom, top),
            origin="lower",
            aspect="equal",
            interpolation="antialiased",
        )
        ax.set_xlim((right, left) if camera.mirrored else (left, right))
        ax.set_ylim(bottom, top)
        if camera.axes:
            ax.set(xlabel=camera.axes[0], ylabel=camera.axes[1])
        else:
            ax.set_axis_off()
        for legend in reversed(bars):
            self._add_bar(legend, shrink=0.6 if inches[1] > 3 else 1.0)

    def _add_bar(self, scale: Scale, shrink: float) -> None:
        colors = ScalarMappable(Normalize(scale.low, scale.high), scale.cmap)
        bar = self.ax.figure.colorbar(
            colors, ax=self.ax, shrink=shrink, pad=0.03, extend=scale.extend
        )
        bar.set_label(scale.label, parse_math=False, usetex=False)
        bar.ax.set_title(scale.unit, loc="left", fontsize="medium", pad=14)
        if scale.names:
            bar.set_ticks(
                range(len(scale.names)), labels=scale.names, parse_math=False, usetex=False
            )
        elif scale.whole:
            bar.set_ticks(MaxNLocator(integer=True, min_n_ticks=1))

    def show(self, scene: Scene, title: str | None) -> None:
        """Draw the scene in place of the one before."""
        colors, paint = (
            scale.colors(values) if scale else np.tile(_SAND, (len(values), 1))
            for scale, values in (
                (self._scale, scene.values),
                (self._wall_scale, scene.walls.values),
            )
        )
        self._image.set_data(self._renderer.draw(scene, colors, paint))
        if title is not None:
            self.ax.set_title(title, parse_math=False, usetex=False)

    def note(self, text: str) -> None:
        """Write a remark in the lower right corner."""
        place = {"ha": "right", "va": "bottom", "transform": self.ax.transAxes}
        self.ax.text(0.99, 0.005, text, fontdict=place, fontsize="x-small", color="0.4")

    def pixels(self) -> NDArray[np.uint8]:
        """Return the whole figure as RGB. Later calls draw only the scene and the title anew."""
        canvas: Any = self.figure.canvas
        changing = self._image, self.ax.title
        if self._background is None:
            for artist in changing:
                artist.set_animated(True)
            canvas.draw()
            self._background = canvas.copy_from_bbox(self.figure.bbox)
        canvas.restore_region(self._background)
        for artist in changing:
            self.ax.draw_artist(artist)
        return np.array(canvas.buffer_rgba())[:, :, :3]
