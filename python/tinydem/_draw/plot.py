"""Pictures of a simulation."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from .options import Options, capture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure

    from .._sim.simulation import Simulation
    from .._values.frame import Frame


def plot(
    sim: Simulation | Frame,
    *,
    color: str | ArrayLike | Callable[[Any], ArrayLike] | None = "speed",
    cmap: str | Colormap | None = None,
    clim: Sequence[float] | None = None,
    label: str | None = None,
    colorbar: bool = True,
    title: str | None = None,
    view: str | Sequence[float] | None = None,
    bounds: ArrayLike | None = None,
    mask: ArrayLike | Callable[[Any], ArrayLike] | None = None,
    marks: bool = False,
    ax: Axes | None = None,
    wall_color: Literal["pressure", "shear", "wear", "force"] | None = None,
    wall_clim: Sequence[float] | None = None,
    units: Literal["SI"] | None = None,
) -> Figure:
    """Return a matplotlib figure of the grains, as shaded spheres, and of the walls, as glass.

    Args:
        sim: The simulation, which is left unchanged, or a frame of `read_frames`.
        color: "speed", "material", a column such as "radius", "z" or "vx", one of your own data,
            one number for each particle (NaN is grey), or None for plain grains. It and `mask`
            may be functions of `sim`, which suits a movie.
        cmap: A colour map of matplotlib, or its name.
        clim: The values at the two ends of the colour map.
        label: The colour bar's text.
        colorbar: Whether to draw the colour bar.
        title: The text above the picture.
        view: The side to look from: "x", "-x", "y", "-y", "z" or "-z". The axes then have true
            coordinates, to draw on. Or an azimuth and an elevation [degrees], with gravity
            pointing down. By default 2D runs are seen flat and others obliquely.
        bounds: The lowest and highest corner of the box to frame [length]. By default that is
            the walls and the grains, but for strays.
        mask: One bool for each particle, to draw only those that are True.
        marks: Whether to paint a pattern on each grain that turns with it.
        ax: The axes to draw in, instead of a new figure.
        wall_color: The load by which to paint tracked walls.
        wall_clim: The values at the two ends of the walls' colour map.
        units: "SI" puts m, s and Pa in the legends. None puts the dimensions.
    """
    from .figure import check_axes
    from .layout import lay_out

    check_axes(ax)
    look = color, cmap, clim, label, colorbar, title, view, bounds, mask, marks
    options = Options(*look, wall_color, wall_clim, units)
    scene = capture(sim, options)
    picture = lay_out(lambda: [scene], options, ax, still=True)
    picture.show(scene, title)
    return picture.figure
