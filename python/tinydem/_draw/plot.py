"""Pictures of a simulation."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._values.checks import Floats, array, brief, suggest
from .scene import (
    Scene,
    Walls,
    automatic_view,
    camera_for,
    flat_axes,
    hull,
    subject,
    window_around,
    within,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap
    from matplotlib.figure import Figure

    from .._sim.simulation import Simulation
    from .figure import Scale

_COLORS = ("speed", "radius", "material", "id", "x", "y", "z")


def plot(
    sim: Simulation,
    *,
    color: str | ArrayLike | None = "speed",
    cmap: str | Colormap | None = None,
    clim: Sequence[float] | None = None,
    label: str | None = None,
    colorbar: bool = True,
    title: str | None = None,
    view: str | Sequence[float] | None = None,
    bounds: ArrayLike | None = None,
    mask: ArrayLike | None = None,
    marks: bool = False,
    ax: Axes | None = None,
) -> Figure:
    """Return a matplotlib figure of the grains, as shaded spheres, and of the walls, as glass.

    Args:
        sim: The simulation, which is left unchanged.
        color: "speed", "radius", "material", "id", "x", "y", "z", one number for each particle
            (NaN is grey), or None for plain grains.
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
    """
    from . import figure

    figure.check_axes(ax)
    for name, text in ("label", label), ("title", title):
        if not isinstance(text, str | None):
            raise TypeError(f"{name} is {brief(text)}, but it must be a str")
    scene, kind = capture(sim, color, mask, marks)
    if view is None:
        view = automatic_view(flat_axes(scene) if len(scene.radius) else set())
    camera = camera_for(view, scene.gravity)
    box = subject(scene, camera) if bounds is None else hull(camera.project(_corners(bounds)))
    window = window_around(box[:, :2])
    shown = within(scene, camera, window)
    named = color if isinstance(color, str) else ""
    scale = _scale(scene.values[shown], kind, cmap, clim, named if label is None else label)

    picture = figure.Picture(
        camera, window, None if color is None else scale, ax=ax, colorbar=colorbar
    )
    picture.show(scene, title)
    if bounds is None and not shown.all():
        picture.note(f"{np.count_nonzero(~shown)} of {len(shown)} grains out of view")
    return picture.figure


def capture(
    sim: Simulation, color: object, mask: object = None, marks: bool = False
) -> tuple[Scene, str]:
    """Return a copy of what is to be drawn, and the kind of its values."""
    if not hasattr(sim, "particles"):
        raise TypeError(f"sim is {brief(sim)}, but it must be a Simulation")
    p = sim.particles
    values, kind = _values(sim, color)
    drawn = np.isfinite(p.position).all(axis=1) & np.isfinite(p.radius)
    if mask is not None:
        drawn &= _per_particle("mask", mask, len(p), "b", "one bool")
    meshes = [wall.mesh for wall in sim.walls]
    starts = np.cumsum([0] + [len(mesh.vertices) for mesh in meshes])
    faces = [np.where(m.faces < 0, -1, m.faces + at) for m, at in zip(meshes, starts, strict=False)]
    walls = Walls(
        np.vstack([np.empty((0, 3))] + [mesh.vertices for mesh in meshes]),
        np.vstack([np.empty((0, 4), np.int64), *faces]),
        np.concatenate([np.empty(0)] + [mesh.thickness for mesh in meshes]),
    )
    position, radius, values = (a[drawn].astype(float) for a in (p.position, p.radius, values))
    orientation = p.orientation[drawn].astype(float) if marks else None
    return Scene(position, radius, values, orientation, walls, np.array(sim.gravity, float)), kind


def top_speed(speeds: Floats) -> float:
    """Return an end for the colour scale that a few fast grains do not set."""
    speeds = speeds[np.isfinite(speeds)]
    return float(np.quantile(speeds, 0.995, method="higher") or speeds.max()) if len(speeds) else 0


def _values(sim: Simulation, color: object) -> tuple[NDArray[Any], str]:
    """Return a value for each particle, and their kind: speed, category, whole or real."""
    p = sim.particles
    if color is None:
        return np.zeros(len(p)), "real"
    if not isinstance(color, str):
        values = _per_particle("color", color, len(p), "biuf", "one number")
        return values, {"b": "category", "f": "real"}.get(values.dtype.kind, "whole")
    if color not in _COLORS:
        raise ValueError(f"color is {brief(color)}; {suggest(color, _COLORS)}")
    if color == "speed":
        return np.hypot.reduce(p.velocity, axis=1), "speed"
    if color == "material":
        return p.material_index, "category"
    if color == "id":
        return p.id, "whole"
    return p.radius if color == "radius" else p.position[:, "xyz".index(color)], "real"


def _per_particle(name: str, value: object, count: int, kinds: str, entry: str) -> NDArray[Any]:
    rule = f"but it must have {entry} for each of the {count} particles"
    try:
        values = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} is {brief(value)}, {rule}") from None
    if values.size and values.dtype.kind not in kinds:
        raise TypeError(f"{name} is {brief(value)}, {rule}")
    if values.shape != (count,):
        raise ValueError(f"{name} has shape {values.shape}, {rule}")
    return values if count else values.astype(bool)


def _corners(bounds: object) -> Floats:
    box = array("bounds", bounds)
    if box.shape != (2, 3) or (box[0] > box[1]).any() or (box[0] == box[1]).all():
        raise ValueError(
            f"bounds is {brief(bounds)}, but it must be the lowest and the highest corner of a "
            "box, such as ((0, 0, 0), (1, 1, 2))"
        )
    return np.array(list(itertools.product(*box.T)))


def _scale(values: Floats, kind: str, cmap: object, clim: object, label: str) -> Scale:
    from .figure import Scale, colormap

    values = values[np.isfinite(values)]
    least, most = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    categories = 0
    if clim is not None:
        limits = array("clim", clim)
        if limits.shape != (2,) or limits[0] >= limits[1]:
            raise ValueError(f"clim is {brief(clim)}, but it must be two numbers, the lower first")
        low, high = limits.tolist()
    elif kind == "speed":
        low, high = 0.0, top_speed(values) or 1.0
    elif kind == "category":
        low, high, categories = -0.5, most + 0.5, int(most) + 1
    elif most - least <= 1e-12 * abs(most):
        low, high = most - (abs(most) or 1) / 2, most + (abs(most) or 1) / 2
    else:
        low, high = least, most
    scale = Scale(low, high, colormap(cmap, categories), label, kind in ("category", "whole"))
    if (values < low).any():
        return scale._replace(extend="both" if most > high else "min")
    return scale._replace(extend="max" if (values > high).any() else "neither")
