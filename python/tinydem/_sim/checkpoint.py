"""The whole state of a simulation as named arrays, for files, pickles and copies alike.

docs/checkpoints.md describes the format. Restoring goes through the checks of the public methods
where it can, and checks every index and count that it hands to the engine itself.
"""

from __future__ import annotations

import json
import math
import os
import zipfile
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._values import checks
from .._values.errors import FormatError
from .._values.files import as_path, replacing
from .._values.material import Material
from .._values.mesh import Mesh
from . import arguments
from .handles import elements

if TYPE_CHECKING:
    from .simulation import Path, Simulation

VERSION = 2
State = Mapping[str, NDArray[Any]]


def capture(sim: Simulation) -> dict[str, NDArray[Any]]:
    """Return a copy of the state, unless it is one that could not be restored."""
    with sim._access as engine:
        sim._survey()
        order, contacts, touches = engine.order, engine.contacts, engine.touches
        settings = {
            "model": sim._model,
            "precision": sim.precision,
            "instant_walls": engine.instant_walls,
            "gravity": engine.gravity,
            "viscosity": sim._viscosity,
            "periodic": sim._periodic,
            "dt": sim._dt,
            "dt_so_far": None if sim._dt_so_far == math.inf else sim._dt_so_far,
            "time": engine.time,
            "steps": engine.steps,
            "next_id": engine.next_id,
            "next_sort": engine.next_sort,
            "materials": [vars(material) for material in sim._materials],
            "interactions": [[*pair, values] for pair, values in sim._interactions.items()],
            "walls": [[wall.material, wall.merge_seams] for wall in sim._walls],
            "metadata": sim.metadata,
        }
        try:
            text = json.dumps(settings, default=lambda value: value.tolist())
        except (AttributeError, TypeError, ValueError) as error:
            raise TypeError(f"sim.metadata must hold plain JSON values only: {error}") from None
        state = {
            "tinydem_version": np.array(VERSION),
            "settings": np.frombuffer(text.encode(), np.uint8),
            "random": np.array(engine.random, np.uint32),
            "order": order,
        }
        tables = {"particles": engine.particles, "contacts": contacts, "touches": touches}
        tables |= {"sources": engine.sources, "sinks": engine.sinks}
        if engine.has_applied:
            tables["applied"] = engine.applied
        for k, wall in enumerate(sim._walls):
            tables[f"wall{k}.motion"] = engine.motion(k)
            for name in ("vertices", "faces", "thickness"):
                state[f"wall{k}.{name}"] = getattr(wall.mesh, name)
        for name, table in [*tables.items(), ("particles", engine.labels)]:
            state |= {f"{name}.{field}": table[field].copy() for field in table.dtype.names or ()}
        return state


def _table(state: State, name: str, dtype: np.dtype[np.void]) -> NDArray[Any]:
    """Put one of the engine's tables together from its columns."""
    columns = {field: state[f"{name}.{field}"] for field in dtype.names or ()}
    rows = next(iter(columns.values())).shape[:1]
    for field, column in columns.items():
        kind, shape = dtype[field].base.kind, rows + dtype[field].shape
        fits = rows and column.shape == shape and column.dtype.kind == kind
        _require(fits, f"{name}.{field} has the wrong shape or type")
        _require(field == "rate" or np.isfinite(column).all(), f"{name}.{field} is not finite")
    table = np.zeros(rows, dtype)
    for field, column in columns.items():
        table[field] = column
    return table


def _require(condition: object, problem: str) -> None:
    if not condition:
        raise ValueError(problem)


def _indices(name: str, values: NDArray[Any], end: int | NDArray[Any]) -> None:
    _require(((values >= 0) & (values < end)).all(), f"{name} is out of range")


def restore(sim: Simulation, state: State) -> None:
    """Initialise a simulation from a state."""
    settings = json.loads(state["settings"].tobytes())
    materials = [Material(**values) for values in settings["materials"]]
    given = {name: settings[name] for name in ("gravity", "viscosity", "periodic", "dt", "model")}
    from .simulation import Simulation  # A subclass may take other arguments.

    Simulation.__init__(sim, materials[0], **given, precision=settings.get("precision", "double"))
    _require(sim._register(*materials) == list(range(len(materials))), "a material is repeated")
    by_index = dict(enumerate(materials))
    for a, b, values in settings["interactions"]:
        sim.set_interaction(by_index[a], by_index[b], **values)
    if settings["dt_so_far"] is not None:
        sim._dt_so_far = checks.number("dt_so_far", settings["dt_so_far"], above=0)
    sim.metadata = dict(settings["metadata"])

    engine = sim._access.engine
    engine.time = checks.number("time", settings["time"], minimum=0)
    engine.steps = checks.integer("steps", settings["steps"])
    engine.next_sort = checks.integer("next_sort", settings["next_sort"])
    words = state["random"]
    _require(words.shape == (624,) and words.dtype.kind == "u", "the generator is incomplete")
    engine.random = words.tolist()
    sizes = []
    for k, (material, merge_seams) in enumerate(settings["walls"]):
        mesh = Mesh(*(state[f"wall{k}.{name}"] for name in ("vertices", "faces", "thickness")))
        material = None if material == -1 else by_index[material]
        wall = sim.add_wall(mesh, material=material, merge_seams=merge_seams)
        motion = _table(state, f"wall{k}.motion", core.MOTION)
        turns = len(motion) == 1 and abs(np.linalg.norm(motion["attitude"]) - 1) < 0.01
        _require(turns and motion["frequency"] >= 0, f"the motion of wall {k} is invalid")
        engine.instant_walls = bool(settings.get("instant_walls", True))
        wall._set_motion(motion)
        sizes.append(len(elements(mesh)))

    sources = _table(state, "sources", core.SOURCE)
    _indices("a source's material", sources["material"], len(materials))
    _indices("a source's attempts", sources["attempts"], arguments.MAX_ATTEMPTS + 1)
    _indices("a source's count", sources["spawned"], arguments.UNLIMITED)
    radii = np.minimum(sources["smallest"], sources["largest"])
    _require((radii > 0).all() and (sources["waiting"] >= 0).all(), "a source's radius is invalid")
    _require((sources["rate"] >= 0).all(), "a source's rate is invalid")
    sim._set_sources(sources)
    engine.sinks = _table(state, "sinks", core.SINK)
    _restore_particles(sim, state, checks.integer("next_id", settings["next_id"]))
    _restore_springs(engine, state, np.array(sizes, int))


def _restore_particles(sim: Simulation, state: State, next_id: int) -> None:
    engine = sim._access.engine
    particles, order = _table(state, "particles", core.PARTICLE), state["order"]
    labels = _table(state, "particles", core.LABEL)
    _indices("a particle's material", labels["material"], len(sim._materials))
    _indices("a particle's id", labels["id"], next_id)
    _require((np.diff(labels["id"]) > 0).all(), "the ids do not ascend")
    _require(
        np.array_equal(np.sort(order[order != -1]), np.arange(len(particles))),
        "the order misses a row",
    )
    engine.grow(len(particles))
    engine.particles[...], engine.order, engine.next_id = particles, order, next_id
    engine.labels[...] = labels
    if "applied.force" in state:
        applied = _table(state, "applied", core.LOAD)
        _require(len(applied) == len(particles), "the applied forces miss a row")
        engine.applied[...] = applied
    sim._survey()


def _restore_springs(engine: core.Engine, state: State, sizes: NDArray[Any]) -> None:
    contacts = _table(state, "contacts", core.CONTACT)
    touches = _table(state, "touches", core.TOUCH)
    _indices("a contact's particle", contacts["i"], len(engine.order))
    _indices("a contact's partner", contacts["j"], contacts["i"])
    _indices("a wall contact's particle", touches["i"], len(engine.order))
    _indices("a wall contact's wall", touches["wall"], len(sizes))
    _indices("a wall contact's element", touches["element"], sizes[touches["wall"]])
    ascending = (np.diff(touches["i"]) >= 0).all()
    _require(ascending, "the contacts do not ascend")
    engine.contacts, engine.touches = contacts, touches


def check_version(state: State, origin: str) -> None:
    """Refuse a state in a format that this code does not know."""
    version = int(state["tinydem_version"])
    if version > VERSION:
        raise FormatError(
            f"{origin} has format version {version}, but this tinydem reads up to {VERSION}; "
            "install a newer tinydem"
        )
    _require(version > 0, f"there is no format version {version}")


def save(sim: Simulation, path: Path) -> None:
    """Write a checkpoint."""
    as_path("path", path)
    state: dict[str, Any] = capture(sim)
    with replacing(path, sync=True) as file:
        np.savez(file, **state)


def _array(archive: zipfile.ZipFile, name: str) -> NDArray[Any]:
    """Return one array of an .npz file. Its size comes from the data, never from a header alone."""
    with archive.open(name) as member:
        _require(np.lib.format.read_magic(member) == (1, 0), f"{name} is no plain array")
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        _require(dtype.kind in "iuf", f"{name} does not hold numbers")
        return np.frombuffer(member.read(), dtype).reshape(shape, order="F" if fortran else "C")


def _read(file: BinaryIO, path: str) -> State:
    """Return the arrays of a checkpoint. The version comes first, since it decides on the rest."""
    with zipfile.ZipFile(file) as archive:
        if "tinydem_version.npy" not in archive.namelist():
            raise FormatError(f"{path} is no tinydem checkpoint; Simulation.save writes those")
        size = sum(member.file_size for member in archive.infolist())
        _require(size <= 1000 * os.fstat(file.fileno()).st_size, "it claims more than it can hold")
        check_version({"tinydem_version": _array(archive, "tinydem_version.npy")}, path)
        return {name.removesuffix(".npy"): _array(archive, name) for name in archive.namelist()}


def load(sim: Simulation, path: Path) -> None:
    """Initialise a simulation from a checkpoint."""
    path = str(as_path("path", path))
    try:
        file = open(path, "rb")  # noqa: SIM115 (only this error is one of the path)
    except OSError as error:
        raise FormatError(f"cannot read {path}: {error.strerror}; check the path") from None
    try:
        with file, np.errstate(all="ignore"):
            restore(sim, _read(file, path))
        return
    except (FormatError, MemoryError):
        raise
    except zipfile.BadZipFile as error:
        problem = f"is truncated, damaged or no tinydem checkpoint ({error})"
    except KeyError as error:
        problem = f"is damaged: it lacks {error}"
    except Exception as error:  # The parsers of ZIP, NPY and JSON raise a dozen kinds.
        problem = f"is damaged: {error}"
    raise FormatError(f"{path} {' '.join(problem.split())[:300]}; use an earlier checkpoint")
