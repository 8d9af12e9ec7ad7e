"""Brings the states of earlier format versions up to the present one."""

import json
import math
from typing import Any

import numpy as np

from .._values.sizes import mean_cube
from .capture import VERSION, Arrays, State


def brought_up_to_date(state: State) -> Arrays:
    """Return a state of any known version as one of the present version."""
    state = dict(state)
    if state["tinydem_version"] == 1:
        settings = json.loads(state["settings"].tobytes())
        _from_version_1(state, settings)
        state |= {"tinydem_version": np.array(VERSION), "settings": _encoded(settings)}
    return state


def _encoded(settings: dict[str, Any]) -> Any:
    return np.frombuffer(json.dumps(settings).encode(), np.uint8)  # Version 1 allowed NaN.


def _from_version_1(state: Arrays, settings: dict[str, Any]) -> None:
    """Add what version 2 has more, with the values under which a run goes on as it did."""
    settings |= {"precision": "double", "law": "hertz", "cohesion": "jkr", "liquid": None}
    settings |= {"damping": 0, "data": [], "not_finite": [], "instant_walls": True}
    settings |= {"deformation": None, "next_clump": 0}
    settings["walls"] = [[*wall, None, None, None] for wall in settings["walls"]]
    settings["walls_added"] = len(settings["walls"])
    for table in "contacts", "touches":
        state[f"{table}.slipping"] = state[f"{table}.bond"] = np.zeros(len(state[f"{table}.i"]))
    state["sinks.records"] = np.zeros_like(state["sinks.count"])
    settings["removed"] = [[] for _ in state["sinks.count"]]

    # The mass that a source had fed was not kept, so its mean stands in.
    density = np.array([material["density"] for material in settings["materials"]])
    volume = 4 / 3 * math.pi * mean_cube(state["sources.smallest"], state["sources.largest"])
    mass = state["sources.spawned"] * volume * density.take(state["sources.material"], mode="clip")
    state["sources.mass"] = mass
    state["sources.mass_limit"] = state["sources.mass_rate"] = np.full(len(mass), math.inf)
