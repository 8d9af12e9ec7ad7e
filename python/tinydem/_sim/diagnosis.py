"""Words for what can go wrong in a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._values import checks
from .._values.errors import SimulationError
from .context import Context
from .grains import WIDTHS, explain_clump
from .walls import WallEntry


def explain(context: Context, fault: core.Fault, *, stepped: bool) -> Exception:
    """Return the error for an engine's fault: the run's if it had `stepped`, else the user's."""
    with context.showing_copies():
        return _explain(context.engine, fault, stepped)


def _explain(engine: core.Engine, fault: core.Fault, stepped: bool) -> Exception:
    kind, row, other = fault.args
    if kind in ("invalid clump", "torn", "twice"):
        return explain_clump(engine, fault)
    if kind in ("narrow", "wide"):
        return _explain_cell(engine, kind, row)
    particle = engine.particles[row]
    subject = f"particle {engine.labels['id'][row]} (row {row})"
    if kind == "coincident":
        centre = checks.brief(particle["position"])
        problem = f"{subject} and the one in row {other} have the same centre {centre}"
        remedy = "move one of them"
    elif kind == "crowded":
        problem = f"hundreds of centres lie inside {subject}, of radius {particle['radius']:g}"
        remedy = "give positions and radii in the same unit"
    else:
        values = {name: particle[name] for name in WIDTHS}
        if engine.has_applied:
            values |= {f"applied_{name}": engine.applied[name][row] for name in ("force", "torque")}
        name = max(values, key=lambda name: np.nan_to_num(abs(values[name]), nan=np.inf).max())
        name = "radius" if particle["radius"] <= 0 else name
        problem = f"the {name} of {subject} is {checks.brief(values[name])}"
        remedy = "it must be positive and finite" if name == "radius" else "it must be finite"
    if not stepped:
        return ValueError(f"{problem}; {remedy}")
    return SimulationError(
        f"the run diverged in step {engine.steps} (t={engine.time:g}): {problem}; "
        f"use a time step smaller than dt={engine.dt:g}"
    )


def _explain_cell(engine: core.Engine, kind: str, k: int) -> SimulationError:
    cell, plan, axis = engine.cell[0], engine.deformation[0], "xyz"[k]
    state = (
        f"at t={engine.time:g} the cell is {cell['hi'][k] - cell['lo'][k]:.4g} long along {axis}"
    )
    if kind == "narrow":
        state += f", and its grains need {plan['narrowest'][k]:.4g}, so it cannot shrink further"
    if plan["held"] >> k & 1:
        state += f", but the stress {plan['target'][k]:g} has not been reached: the sample cannot "
        state += "bear it" if kind == "wide" else "bear it, or has too few grains"
    return SimulationError(f"{state}. Nothing is lost; change sim.deformation to go on")


def check_bodies(engine: core.Engine, walls: Sequence[WallEntry]) -> None:
    """Stop a run in which a wall that grains move has diverged."""
    for index, wall in enumerate(walls):
        if wall.body and not np.isfinite(engine.body_velocity(index)).all():
            raise SimulationError(
                f"the run diverged by step {engine.steps} (t={engine.time:g}): the velocity of "
                f"{wall.name!r} is not finite; use a heavier Body, or a time step smaller than "
                f"dt={engine.dt:g}"
            )


def check_centres(engine: core.Engine, report: NDArray[Any]) -> None:
    """Refuse a centre that lies exactly on a wall, where its contact has no direction."""
    for contact in report[np.isnan(report["normal"][:, 0])][:1]:
        centre = checks.brief(engine.particles["position"][contact["i"]])
        raise ValueError(
            f"the centre {centre} of the particle in row {contact['i']} lies exactly on wall "
            f"{contact['wall']}; move it a radius away from the wall"
        )


def check_units(context: Context, walls: Sequence[WallEntry], radius: float) -> None:
    """Warn if the walls are so large or small that their unit cannot be that of the grains."""
    boxes = [(wall.bounds, len(wall.mesh.faces)) for wall in walls if wall.has_plates]
    if not boxes:
        return
    whole = np.ptp(np.vstack([box for box, _ in boxes]), axis=0).max()
    # A floor of a few large faces is often oversized on purpose.
    widest = max((np.ptp(box, axis=0).max() for box, faces in boxes if faces > 2), default=0)
    if whole < 2 * radius or widest > 5000 * radius:
        size = whole if whole < 2 * radius else widest
        context.warn_once(
            "units",
            f"the walls are {size:g} across and the grains {2 * radius:g}, so their units may "
            "differ; if so, scale the mesh (--scale 0.001 or scale=0.001 turns mm into m)",
        )


def check_overlaps(context: Context) -> None:
    """Warn if the contact law has been out of its depth."""
    if deep := min(
        filter(None, context.post.all(context.engine.deep)), key=lambda d: d[1], default=None
    ):
        context.warn_once(
            "overlap",
            f"overlaps have passed half a radius, first that of particle {deep[0]} at "
            f"t={deep[1]:g}; use stiffer or slower grains, and start them apart",
        )
