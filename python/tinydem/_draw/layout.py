"""Finds the camera, the window and the colour scales that suit one scene, or all of a movie's."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from .._values.checks import Floats, array, brief
from .figure import Picture, Scale, colormap
from .options import Options
from .scene import (
    Camera,
    Meaning,
    Scene,
    automatic_view,
    camera_for,
    flat_axes,
    hull,
    subject,
    union,
    window_around,
    within,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Scenes = Callable[[], Iterable[Scene]]  # They are gone through several times.


def lay_out(scenes: Scenes, options: Options, ax: Axes | None, *, still: bool) -> Picture:
    """Return axes that are ready to show the scenes."""
    camera, window = _frame(scenes, options)
    grains, walls, hidden, total = [], [], 0, 0
    for scene in scenes():
        shown = within(scene, camera, window)
        grains.append(_spread(scene.values[shown]))
        walls.append(_spread(scene.walls.values))
        hidden, total = int(np.count_nonzero(~shown)), len(shown)
    meaning = (
        scene.meaning
        if options.label is None
        else scene.meaning._replace(label=options.label, unit="")
    )
    scale, wall_scale = _scale(grains, meaning, options.cmap, "clim", options.clim), None
    if load := options.wall_color:
        meaning = Meaning("speed", f"wall {load}", options.unit(load))
        cmap = options.cmap if options.color is None and options.cmap else "YlOrRd"
        wall_scale = _scale(walls, meaning, cmap, "wall_clim", options.wall_clim)
    grain_scale = None if options.color is None else scale
    picture = Picture(
        camera, window, grain_scale, wall_scale, ax=ax, colorbar=options.colorbar, still=still
    )
    if still and hidden and options.bounds is None:
        picture.note(f"{hidden} of {total} grains out of view")
    return picture


def check_framing(options: Options) -> None:
    """Refuse options that no scene could be drawn with."""
    if options.view is not None:
        camera_for(options.view, np.zeros(3))
    if options.bounds is not None:
        _corners(options.bounds)
    for name in "clim", "wall_clim":
        _scale([], Meaning("real"), options.cmap, name, getattr(options, name))


def _frame(scenes: Scenes, options: Options) -> tuple[Camera, Floats]:
    flat, grains = set("xyz"), False
    for scene in scenes():
        flat &= flat_axes(scene)
        grains |= len(scene.radius) > 0
    view = automatic_view(flat if grains else set()) if options.view is None else options.view
    camera = camera_for(view, scene.gravity)
    if options.bounds is not None:
        return camera, window_around(hull(camera.project(_corners(options.bounds)))[:, :2])
    boxes = (subject(scene, camera) for scene in scenes() if len(scene.radius) or not grains)
    return camera, window_around(union(*boxes))


def _corners(bounds: object) -> Floats:
    box = array("bounds", bounds)
    if box.shape != (2, 3) or (box[0] > box[1]).any() or (box[0] == box[1]).all():
        raise ValueError(
            f"bounds is {brief(bounds)}, but it must be the lowest and the highest corner of a "
            "box, such as ((0, 0, 0), (1, 1, 2))"
        )
    return np.array(list(itertools.product(*box.T)))


def _spread(values: Floats) -> list[float]:
    """Return the least value, the most, and an end for a scale that a few do not set."""
    if not len(values := values[np.isfinite(values)]):
        return []
    return [values.min(), values.max(), np.quantile(values, 0.995, method="higher") or values.max()]


def _scale(
    spreads: list[list[float]], meaning: Meaning, cmap: object, name: str, clim: object
) -> Scale:
    known = np.array([spread for spread in spreads if spread] or [[0, 0, 0]], float)
    least, (most, top) = float(known[:, 0].min()), known[:, 1:].max(axis=0).tolist()
    categories = 0
    if clim is not None:
        limits = array(name, clim)
        if limits.shape != (2,) or limits[0] >= limits[1]:
            raise ValueError(
                f"{name} is {brief(clim)}, but it must be two numbers, the lower first"
            )
        low, high = limits.tolist()
    elif meaning.kind == "speed":
        low, high = min(least, 0.0), max(top, 0.0) or float(least >= 0)
    elif meaning.kind == "category":
        low, high, categories = -0.5, most + 0.5, int(most) + 1
    elif most - least <= 1e-12 * abs(most):
        low, high = most - (abs(most) or 1) / 2, most + (abs(most) or 1) / 2
    else:
        low, high = least, most
    whole, names = meaning.kind in ("category", "whole"), meaning.names[:categories]
    scale = Scale(low, high, colormap(cmap, categories), meaning.label, whole)._replace(
        names=names, unit=meaning.unit
    )
    if any(spreads) and least < low:
        return scale._replace(extend="both" if most > high else "min")
    return scale._replace(extend="max" if any(spreads) and most > high else "neither")
