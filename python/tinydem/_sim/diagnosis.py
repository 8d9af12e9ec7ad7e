"""Words for what can go wrong in a run."""

from __future__ import annotations

import sys
import warnings
from typing import TYPE_CHECKING

import numpy as np

from .._engine import core
from .._values import checks
from .._values.errors import SimulationError
from .particles import WIDTHS

if TYPE_CHECKING:
    from .simulation import Simulation


def explain(sim: Simulation, fault: core.Fault, *, stepped: bool) -> Exception:
    """Return the error for an engine's fault: the run's if it had `stepped`, else the user's."""
    kind, row, other = fault.args
    engine = sim._access.engine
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


def check_centres(sim: Simulation) -> None:
    """Refuse centres on each other or exactly on a wall, where a contact has no direction."""
    report = sim._report(walls_only=True)
    for contact in report[np.isnan(report["normal"][:, 0])][:1]:
        centre = checks.brief(sim.particles.position[contact["i"]])
        raise ValueError(
            f"the centre {centre} of the particle in row {contact['i']} lies exactly on wall "
            f"{contact['wall']}; move it a radius away from the wall"
        )


def check_period(periodic: dict[str, tuple[float, float]], radius: float) -> None:
    """Refuse a period in which a grain could touch two images of another."""
    for axis, (lo, hi) in periodic.items():
        if hi - lo < 4 * radius:
            raise ValueError(
                f"the period along {axis} is {hi - lo:g}, but grains of radius {radius:g} need "
                f"at least {4 * radius:g}, two diameters"
            )


def check_units(sim: Simulation, radius: float) -> None:
    """Warn if the walls are so large or small that their unit cannot be that of the grains."""
    boxes = [(wall.bounds, len(wall.mesh.faces)) for wall in sim._walls if wall.bounds is not None]
    if not boxes:
        return
    whole = np.ptp(np.vstack([box for box, _ in boxes]), axis=0).max()
    # A floor of a few large faces is often oversized on purpose.
    widest = max((np.ptp(box, axis=0).max() for box, faces in boxes if faces > 2), default=0)
    if whole < 2 * radius or widest > 5000 * radius:
        size = whole if whole < 2 * radius else widest
        warn_once(
            sim,
            "units",
            f"the walls are {size:g} across and the grains {2 * radius:g}, so their units may "
            "differ; if so, scale the mesh (--scale 0.001 or scale=0.001 turns mm into m)",
        )


def warn_of_dt(sim: Simulation, dt: float, automatic: float) -> None:
    """Warn that the time step is well above the automatic one."""
    warn_once(sim, "dt", f"dt={dt:g} is too large for these grains; use {automatic:.3g} or less")


def warn_of_overlap(sim: Simulation) -> None:
    """Warn that the contact law is out of its depth."""
    remedy = "use stiffer or slower grains, and start them apart"
    warn_once(sim, "overlap", f"overlaps have passed half a radius; {remedy}")


def warn_once(sim: Simulation, topic: str, message: str) -> None:
    """Warn at the user's own line, once for each simulation and topic."""
    if topic in sim._warned:
        return
    sim._warned.add(topic)
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("tinydem."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, RuntimeWarning, stacklevel=level)
