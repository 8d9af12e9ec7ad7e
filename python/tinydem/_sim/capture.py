"""The whole state of a simulation as named arrays, for files, pickles and copies alike.

docs/checkpoints.md describes the format.
"""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._values.mesh import Mesh
from . import diagnosis
from .parts import Parts

VERSION = 2
State = Mapping[str, NDArray[Any]]
Arrays = dict[str, NDArray[Any]]
MESH = "vertices", "faces", "thickness"
TRAJECTORY = "times", "position", "rotation"


def capture(parts: Parts) -> Arrays:
    """Return a copy of the state, unless it is one that could not be restored."""
    with parts.context as engine:
        if parts.team is None:
            parts.survey.take()
        diagnosis.check_bodies(engine, parts.walls.entries)
        settings = _settings(parts)
        state = {"random": np.array(engine.random, np.uint32), "order": engine.order}
        state |= _columns("particles", engine.particles) | _columns("particles", engine.labels)
        state |= _columns("contacts", engine.contacts) | _columns("touches", engine.touches)
        if engine.has_applied:
            state |= _columns("applied", engine.applied)
        for k, name in enumerate(parts.grains.data.by_name):
            state[f"data{k}"] = parts.grains.data.view(name).copy()
        if engine.next_clump:
            state |= _columns("clumps", engine.clumps) | _columns("members", engine.members)
        state |= _columns("cell", engine.cell) | _columns("deformation", engine.deformation)
        state |= _walls(parts, settings) | _sources(parts) | _sinks(parts, settings)
        return {"tinydem_version": np.array(VERSION), "settings": encode(settings), **state}


def encode(settings: Mapping[str, Any]) -> NDArray[np.uint8]:
    """Return the settings as they are stored."""
    return np.frombuffer(json.dumps(settings, allow_nan=False).encode(), np.uint8)


def _columns(name: str, table: NDArray[Any]) -> Arrays:
    return {f"{name}.{field}": table[field].copy() for field in table.dtype.names or ()}


def _mesh(name: str, mesh: Mesh) -> Arrays:
    return {f"{name}.{part}": getattr(mesh, part) for part in MESH}


def _settings(parts: Parts) -> dict[str, Any]:
    engine, survey, interactions = parts.context.engine, parts.survey, parts.interactions
    overrides = [
        [*pair, {name: (x and asdict(x)) if name == "liquid" else x for name, x in given.items()}]
        for pair, given in interactions.overrides.items()
    ]
    try:
        metadata = json.loads(json.dumps(parts.metadata, default=lambda value: value.tolist()))
    except (AttributeError, TypeError, ValueError, RecursionError) as error:
        raise TypeError(f"sim.metadata must hold plain JSON values only: {error}") from None
    return asdict(parts.context.settings) | {
        "periodic": parts.context.cell.periodic,
        "deformation": parts.straining.deformation and asdict(parts.straining.deformation),
        "next_clump": engine.next_clump,
        "gravity": engine.gravity,
        "damping": engine.damping,
        "dt": survey.chosen_dt,
        "dt_so_far": None if survey.dt_so_far == math.inf else survey.dt_so_far,
        "time": engine.time,
        "steps": engine.steps,
        "next_id": engine.next_id,
        "next_sort": engine.next_sort,
        "materials": [asdict(material) for material in interactions.materials],
        "liquid": interactions.liquid and asdict(interactions.liquid),
        "interactions": overrides,
        "data": list(parts.grains.data.by_name),
        "not_finite": _take_out_not_finite(metadata, []),
        "metadata": metadata,
    }


def _take_out_not_finite(value: Any, path: list[Any]) -> list[Any]:
    """Put null where JSON has no number, and return the path and the text of each such."""
    found = []
    if isinstance(value, dict | list):
        for key, entry in list(value.items() if isinstance(value, dict) else enumerate(value)):
            if isinstance(entry, float) and not math.isfinite(entry):
                found.append([[*path, key], str(entry)])
                value[key] = None
            elif isinstance(entry, dict | list):
                found += _take_out_not_finite(entry, [*path, key])
    return found


def _walls(parts: Parts, settings: dict[str, Any]) -> Arrays:
    engine, state = parts.context.engine, Arrays()
    settings |= {"walls": [], "walls_added": parts.walls.added}
    settings["instant_walls"] = engine.instant_walls
    for k, wall in enumerate(parts.walls.entries):
        state |= _mesh(f"wall{k}", wall.mesh) | _columns(f"wall{k}.motion", engine.motion(k))
        for name in TRAJECTORY if wall.trajectory else ():
            state[f"wall{k}.trajectory.{name}"] = np.array(getattr(wall.trajectory, name))
        duration = None
        if wall.track:
            loads, duration = engine.loads(k)
            state |= _columns(f"wall{k}.loads", loads)
        if wall.body:
            state |= _columns(f"wall{k}.body", engine.body(k)) | {
                f"wall{k}.pivot": np.array(wall.pivot)
            }
        body = wall.body and asdict(wall.body)
        settings["walls"].append([wall.material, wall.merge_seams, wall.name, duration, body])
    return state


def _sources(parts: Parts) -> Arrays:
    state = _columns("sources", parts.context.engine.sources)
    for k, source in enumerate(parts.sources.entries):
        if source.sizes:
            state[f"source{k}.share"], state[f"source{k}.radius"] = source.sizes
        if source.within:
            state |= _mesh(f"source{k}", source.within)
        if source.clump:
            state[f"source{k}.clump"] = np.column_stack(
                [source.clump.position, source.clump.radius]
            )
        for n, column in enumerate(parts.grains.data.by_name.values()):
            if column in source.data:
                state[f"source{k}.data{n}"] = source.data[column].astype(column.row.base)
    return state


def _sinks(parts: Parts, settings: dict[str, Any]) -> Arrays:
    state = _columns("sinks", parts.context.engine.sinks)
    settings["removed"] = []
    for k, sink in enumerate(parts.sinks.entries):
        removed = parts.sinks.removed(sink) if sink.log else dict[str, NDArray[Any]]()
        settings["removed"].append(list(removed))
        state |= {f"sink{k}.removed{n}": values for n, values in enumerate(removed.values())}
    return state
