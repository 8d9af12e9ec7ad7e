"""Rebuilds a simulation from the arrays of capture.py.

It goes through the checks of the public methods where it can, and checks every index and count
that it hands to the engine itself.
"""

import functools
import json
import operator
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._engine import core
from .._engine.post import Post
from .._values import checks, sizes
from .._values.body import Body, free_bits
from .._values.cell import Deformation
from .._values.clump import Clump
from .._values.errors import FormatError
from .._values.material import Liquid, Material
from .._values.mesh import Mesh
from .._values.motion import Trajectory
from .capture import MESH, TRAJECTORY, VERSION, State, encode
from .context import UNLIMITED, Settings
from .interactions import RIGID
from .migration import brought_up_to_date
from .parts import Parts
from .sinks import RECORDED
from .sources import MAX_ATTEMPTS, make_entry

_MAY_BE_INFINITE = ("sources.rate", "sources.mass_rate", "sources.mass_limit")


def require(condition: object, problem: str) -> None:
    """Raise a ValueError unless the condition holds."""
    if not condition:
        raise ValueError(problem)


def check_version(state: State, origin: str) -> None:
    """Refuse a state in a format that this code does not know."""
    version = int(state["tinydem_version"])
    if version > VERSION:
        raise FormatError(
            f"{origin} has format version {version}, but this tinydem reads up to {VERSION}; "
            "install a newer tinydem"
        )
    require(version > 0, f"there is no format version {version}")


def at_time(state: State, time: float) -> State:
    """Return a captured state with another clock, so that its walls are where they were then."""
    return {**state, "settings": encode(json.loads(state["settings"].tobytes()) | {"time": time})}


def restore(state: State, post: Post, copies: int = 0) -> Parts:
    """Return the parts that had this state. Its last rows may be copies of other ranks' rows."""
    state = brought_up_to_date(state)
    settings = json.loads(state["settings"].tobytes())
    parts = _empty_scene(settings, post)
    words = state["random"]
    require(words.shape == (624,) and words.dtype.kind == "u", "the generator is incomplete")
    parts.context.engine.random = words.tolist()
    _walls(parts, state, settings)
    _cell(parts, state, settings)
    _particles(parts, state, settings, copies)
    _clumps(parts, state, settings, copies)
    _sources(parts, state, settings)
    _sinks(parts, state, settings)
    parts.survey.take()
    _springs(parts, state)
    return parts


def table_of(state: State, name: str, dtype: np.dtype[np.void]) -> NDArray[Any]:
    """Put one of the engine's tables together from its columns."""
    columns = {field: state[f"{name}.{field}"] for field in dtype.names or ()}
    rows = next(iter(columns.values())).shape[:1]
    for field, column in columns.items():
        kind, shape = dtype[field].base.kind, rows + dtype[field].shape
        fits = rows and column.shape == shape and column.dtype.kind == kind
        require(fits, f"{name}.{field} has the wrong shape or type")
        sound = column >= 0 if f"{name}.{field}" in _MAY_BE_INFINITE else np.isfinite(column)
        require(sound.all(), f"{name}.{field} is not finite")
    table = np.zeros(rows, dtype)
    for field, column in columns.items():
        table[field] = column
    return table


def indices(name: str, values: NDArray[Any], end: int | NDArray[Any]) -> None:
    """Raise unless all values are from 0 to below `end`."""
    require(((values >= 0) & (values < end)).all(), f"{name} is out of range")


def _mesh(state: State, name: str) -> Mesh:
    return Mesh(*(state[f"{name}.{part}"] for part in MESH))


def _empty_scene(settings: dict[str, Any], post: Post) -> Parts:
    materials = [Material(**values) for values in settings["materials"]]
    fixed = Settings.checked(**{field.name: settings[field.name] for field in fields(Settings)})
    parts = Parts(fixed, materials[0], settings["liquid"] and Liquid(**settings["liquid"]), 0, post)
    numbers = parts.interactions.register(*materials)
    require(numbers == list(range(len(materials))), "a material is repeated")
    by_index = {RIGID: None, **dict(enumerate(materials))}
    for a, b, values in settings["interactions"]:
        if "liquid" in values:
            values["liquid"] = Liquid(**values["liquid"]) if values["liquid"] else False
        parts.interactions.set(by_index[a], by_index[b], values)

    parts.survey.choose_dt(settings["dt"])
    parts.survey.choose_threads(None)
    if settings["dt_so_far"] is not None:
        parts.survey.dt_so_far = checks.number("dt_so_far", settings["dt_so_far"], above=0)
    parts.metadata = dict(settings["metadata"])
    for (*path, key), text in settings["not_finite"]:
        functools.reduce(operator.getitem, path, parts.metadata)[key] = float(text)
    engine = parts.context.engine
    engine.gravity = checks.vector("gravity", settings["gravity"]).tolist()
    engine.damping = checks.number("damping", settings["damping"], minimum=0, maximum=1)
    engine.time = checks.number("time", settings["time"], minimum=0)
    engine.steps = checks.integer("steps", settings["steps"])
    engine.next_sort = checks.integer("next_sort", settings["next_sort"])
    engine.instant_walls = bool(settings["instant_walls"])
    return parts


def _walls(parts: Parts, state: State, settings: dict[str, Any]) -> None:
    by_index = {RIGID: None, **dict(enumerate(parts.interactions.materials))}
    for k, (material, merge_seams, name, duration, body) in enumerate(settings["walls"]):
        mesh, track = _mesh(state, f"wall{k}"), duration is not None
        wall = parts.walls.add(mesh, by_index[material], merge_seams, name, track)
        motion = table_of(state, f"wall{k}.motion", core.MOTION)
        turns = len(motion) == 1 and abs(np.linalg.norm(motion["attitude"]) - 1) < 0.01
        require(turns and motion["frequency"] >= 0, f"the motion of wall {k} is invalid")
        table = None
        if f"wall{k}.trajectory.times" in state:
            times, position, rotation = (state[f"wall{k}.trajectory.{part}"] for part in TRAJECTORY)
            table = Trajectory(times, position, rotation, motion["center"][0])
        parts.walls.install(wall, motion, table)
        if body:
            record = table_of(state, f"wall{k}.body", core.BODY)
            wall.body, wall.pivot = Body(**body), checks.vector("pivot", state[f"wall{k}.pivot"])
            sound = (
                len(record) == 1 and record["mass"] > 0 and record["free"] == free_bits(wall.body)
            )
            require(sound, f"the body of wall {k} is invalid")
            parts.context.engine.set_body(k, record, True)
        if track:
            loads = table_of(state, f"wall{k}.loads", core.FACE_LOAD)
            require(len(loads) == len(wall.faces), f"the loads of wall {k} miss a face")
            parts.context.engine.set_loads(k, loads, checks.number("duration", duration, minimum=0))
    parts.walls.added = checks.integer("walls_added", settings["walls_added"])


def _particles(parts: Parts, state: State, settings: dict[str, Any], copies: int) -> None:
    engine, next_id = parts.context.engine, checks.integer("next_id", settings["next_id"])
    particles, order = table_of(state, "particles", core.PARTICLE), state["order"]
    labels = table_of(state, "particles", core.LABEL)
    owned = len(labels) - checks.integer("copies", copies, maximum=len(labels))
    indices("a particle's material", labels["material"], len(parts.interactions.materials))
    indices("a particle's id", labels["id"], next_id)
    require(
        len(labels) == len(particles) and (np.diff(labels["id"][:owned]) > 0).all(),
        "the ids do not ascend",
    )
    rows = np.sort(order[order != -1])
    require(
        order.ndim == 1 and np.array_equal(rows, np.arange(len(particles))),
        "the order misses a row",
    )
    engine.grow(len(particles))
    engine.particles[...], engine.labels[...] = particles, labels
    engine.order, engine.next_id = order, next_id
    if "applied.force" in state:
        applied = table_of(state, "applied", core.LOAD)
        require(len(applied) == len(particles), "the applied forces miss a row")
        engine.applied[...] = applied
    data = parts.grains.data
    for k, name in enumerate(settings["data"]):
        require(state[f"data{k}"].shape[:1] == particles.shape, f"data{k} misses a row")
        data.make_room(data.checked({name: state[f"data{k}"]}, len(particles)))
        data.view(name)[...] = state[f"data{k}"]


def _cell(parts: Parts, state: State, settings: dict[str, Any]) -> None:
    if "cell.tilt" not in state:  # version 1
        return
    engine, given = parts.context.engine, settings["deformation"]
    (cell,), record = (
        table_of(state, "cell", core.CELL),
        table_of(state, "deformation", core.DEFORMATION),
    )
    length = engine.cell["hi"][0] - engine.cell["lo"][0]
    rates = np.array([cell["flow"], record["rate"][0]])
    sheared = cell["tilt"] or rates[:, 3].any()
    periodic = not rates[:, :3][:, length == 0].any() and (length[[0, 2]].all() or not sheared)
    held = record["held"] in range(8) and (length.all() or not record["held"])
    require(periodic and held and abs(cell["tilt"]) <= length[0], "the cell is invalid")
    engine.deformation = record
    engine.restore_cell(cell["tilt"], cell["flow"][:3].tolist(), cell["flow"][3])
    parts.straining.deformation = None if given is None else Deformation(**given)


def _clumps(parts: Parts, state: State, settings: dict[str, Any], copies: int) -> None:
    engine = parts.context.engine
    engine.next_clump = checks.integer("next_clump", settings["next_clump"])
    if not engine.next_clump:
        engine.copies = copies
        return
    clumps, members = table_of(state, "clumps", core.CLUMP), table_of(state, "members", core.MEMBER)
    indices("a clump's id", clumps["id"], engine.next_clump)
    require(len(members) == len(engine), "the members miss a row")
    rows = np.flatnonzero(members["clump"][: len(engine) - copies])
    ids, first, count = np.unique(members["clump"][rows] - 1, return_index=True, return_counts=True)
    whole = all(np.diff(members["clump"][rows]) >= 0)
    whole &= np.array_equal([ids, count], [clumps["id"], clumps["count"]])
    require(whole and (rows[first + count - 1] - rows[first] < count).all(), "a clump is torn")
    require((clumps["per_mass"] > 0).all(), "a clump has no mass")
    engine.members[...] = members
    engine.copies = copies
    engine.clumps = clumps


def _sources(parts: Parts, state: State, settings: dict[str, Any]) -> None:
    records = table_of(state, "sources", core.SOURCE)
    indices("a source's material", records["material"], len(parts.interactions.materials))
    indices("a source's attempts", records["attempts"], MAX_ATTEMPTS + 1)
    indices("a source's count", records["spawned"], UNLIMITED)
    radii = np.minimum(records["smallest"], records["largest"])
    require((radii > 0).all() and (records["waiting"] >= 0).all(), "a source's radius is invalid")
    for k, record in enumerate(records):
        table = within = clump = None
        if f"source{k}.share" in state:
            table = sizes.Table(
                *checks.array("sizes", [state[f"source{k}.{n}"] for n in ("share", "radius")])
            )
            ascends = table.share.ndim == 1 and len(table.share) > 1 and (np.diff(table) >= 0).all()
            ends = [[0, 1], [record["smallest"], record["largest"]]]
            require(
                ascends and np.allclose(np.array(table)[:, [0, -1]], ends, atol=0),
                "a source's sizes are invalid",
            )
        if f"source{k}.faces" in state:
            within = _mesh(state, f"source{k}")
        if (spheres := state.get(f"source{k}.clump")) is not None:
            clump = Clump(spheres[:, :3], spheres[:, 3])
        keys = {name: f"source{k}.data{n}" for n, name in enumerate(settings["data"])}
        data = {name: state[key][0] for name, key in keys.items() if key in state}
        values = parts.grains.data.checked(data, None)
        parts.sources.append(make_entry(table, within, clump), records[k : k + 1], values)


def _sinks(parts: Parts, state: State, settings: dict[str, Any]) -> None:
    records = table_of(state, "sinks", core.SINK)
    for k in range(len(records)):
        sink = parts.sinks.append(records[k : k + 1])
        log = {
            str(name): state[f"sink{k}.removed{n}"] for n, name in enumerate(settings["removed"][k])
        }
        if log:
            whole = log.keys() >= set(RECORDED) and len(set(map(len, log.values()))) == 1
            require(whole, f"the record of sink {k} is incomplete")
            sink.log.append({"clump": np.full(len(log["id"]), -1)} | log)


def _springs(parts: Parts, state: State) -> None:
    engine = parts.context.engine
    contacts = table_of(state, "contacts", core.CONTACT)
    touches = table_of(state, "touches", core.TOUCH)
    counts = np.array([len(wall.faces) for wall in parts.walls.entries], int)
    indices("a contact's particle", contacts["i"], len(engine.order))
    indices("a contact's partner", contacts["j"], contacts["i"])
    indices("a wall contact's particle", touches["i"], len(engine.order))
    indices("a wall contact's wall", touches["wall"], len(counts))
    indices("a wall contact's element", touches["element"], counts[touches["wall"]])
    require((np.diff(touches["i"]) >= 0).all(), "the contacts do not ascend")
    engine.contacts, engine.touches = contacts, touches
