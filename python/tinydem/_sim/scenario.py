"""The paper's kind of scene, from its parameters, a mesh and particles."""

from collections.abc import Callable, Mapping
from typing import Any

from .._read.mesh import is_off, read_mesh
from .._read.params import load_params
from .._read.particles import read_particles
from .._values.checks import integer
from .._values.files import Pathlike, as_path
from .._values.material import Liquid, Material
from .._values.mesh import Mesh
from .scales import impact_step
from .sources import MAX_ATTEMPTS

_DEFAULTS = "double", "hertz", "jkr", None  # are not passed, for subclasses that do not know them


def build(
    kind: Callable[..., Any],
    params: Pathlike | Mapping[str, Any] | None,
    mesh: Pathlike | Mesh | None,
    particles: Pathlike | Mapping[str, Any] | None,
    merge_seams: bool | None,
) -> Any:
    """Do the work of `Simulation.from_params`."""
    p = load_params(params)
    extras = {key: p[key] for key in ("kinetic", "adhesion", "stiffness")}
    material = Material(p["rho"], p["E"], p["nu"], p["en"], p["mus"], p["mur"], p["mut"], **extras)
    sim = kind(
        material,
        gravity=p["g"],
        viscosity=p["eta"],
        dt=p["dt"] or impact_step(material, p["Rmin"], p["law"]),
        model=p["model"],
        seed=p["seed"],
        **{key: value for key, value in _extensions(p).items() if value not in _DEFAULTS},
    )
    off = False
    if mesh is not None and not isinstance(mesh, Mesh):
        off = is_off(as_path("mesh", mesh))
        mesh = read_mesh(mesh, thickness=p["Rmesh"] if off else None)
    if mesh is not None:
        sim.add_wall(mesh, merge_seams=not off if merge_seams is None else merge_seams)
    if isinstance(particles, Mapping):
        sim.add_particles(**particles)
    elif particles is not None:
        sim.add_particles(**read_particles(as_path("particles", particles)))
    if p["Nspawn"] and p["Nmax"]:
        sim.add_source(
            p["smin"],
            p["smax"],
            radius=(p["Rmin"], p["Rmax"]),
            limit=p["Nmax"],
            attempts=integer("Nspawn", p["Nspawn"], maximum=MAX_ATTEMPTS),
            velocity=p["v0"],
            angular_velocity=p["w0"],
        )
    if p["sinkmin"] is not None:
        sim.add_sink(p["sinkmin"], p["sinkmax"])
    if not p["dt"] and (p["adhesion"] or p["surface_tension"]):
        step, sim.dt = sim.dt, None
        sim.dt = min(step, sim.dt)
    return sim


def _extensions(p: Mapping[str, Any]) -> dict[str, Any]:
    liquid = p["surface_tension"] and Liquid(
        p["surface_tension"], p["bridge_volume"], p["contact_angle"]
    )
    return {key: p[key] for key in ("precision", "law", "cohesion")} | {"liquid": liquid or None}
