"""The groups of run.py for what lies beyond the paper."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

import peers
import shear
import tinydem as td
from scenes import CACHE, DOWN, DT, MATERIAL, PITCH, TILTED, Bed, bed
from suite import FULL, Suite, given
from timing import PRECISIONS, Ours, race, row

STICKY = replace(MATERIAL, adhesion=0.5)
WATER = td.Liquid(surface_tension=0.072, volume=1e-9)
JKR = peers.FULL.replace("hertz/material 1e7 0.5 0.3", "jkr 1e7 2000 0.3 0.25").replace(
    "coeff_restitution",
    "viscoelastic",  # It refuses a restitution with cohesion.
)
CORNERS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) / math.sqrt(3)
TETRAHEDRON = td.Clump(0.00275 * CORNERS, 0.0045)


def cached(name: str, make: Callable[[], td.Simulation]) -> td.Simulation:
    """Return a simulation that is made only once."""
    file = CACHE / f"{name}.npz"
    if not file.exists():
        CACHE.mkdir(exist_ok=True)
        make().save(file)
    return td.Simulation.load(file)


def settled_anew(name: str, **options: Any) -> Bed:
    """Return the bed of 10,000 as it lies under another law."""

    def make() -> td.Simulation:
        sim = base.simulation(threads=None, **options)
        sim.run(20_000)
        return sim

    base = bed(10**4)
    return replace(base, position=cached(name, make).particles.position)


def clump_bed(shape: td.Clump, count: int, **options: Any) -> td.Simulation:
    """Return clumps that have settled in a box. As in a bed, their rows are in spatial order."""
    side = 1.2 * (count * shape.volume) ** (1 / 3)
    box = Bed(np.empty((0, 3)), np.empty(0), side)

    def make() -> td.Simulation:
        sim = box.simulation(threads=None)
        radius = (shape.volume / (4 / 3 * math.pi)) ** (1 / 3)
        sim.add_source(0, (side, side, 2.8 * side), radius=radius, count=count, clump=shape)
        sim.run(40_000)
        return sim

    clumps, sim = cached(f"clumps{len(shape)}", make).clumps, box.simulation(**options)
    rows = np.lexsort((clumps.position // PITCH).T)
    sim.add_clumps(shape, clumps.position[rows], orientation=clumps.orientation[rows])
    return sim


def clumps_in_lammps(sim: td.Simulation) -> peers.Peer:
    """Start LAMMPS on a bed of clumps, as rigid bodies whose members ignore each other."""
    p, side = sim.particles, sim.walls[0].mesh.bounds[1, 0]
    box, ones = Bed(p.position, p.radius, side), np.ones(len(p))
    atoms = [ones, 2 * p.radius, p.mass / (4 / 3 * math.pi * p.radius**3), p.position]
    data = peers.data_file([-0.02] * 3, (side + 0.02, side + 0.02, box.height), atoms)
    data += "\nMolecules\n\n" + "".join(f"{k + 1} {c + 1}\n" for k, c in enumerate(p.clump))
    law = ["pair_style granular", f"pair_coeff * * {peers.FULL}"]
    lines = peers.script(peers.lammps_box(box, law, f"granular {peers.FULL}"), DOWN, DT, 0.001)
    changes = {
        "read_data grains.data": [
            "atom_modify map array",
            "fix owner all property/atom mol ghost yes",
            "read_data grains.data fix owner NULL Molecules",
            "neigh_modify exclude molecule/intra all",
        ],
        "fix move all nve/sphere": [
            "fix move all rigid/small molecule",
            "thermo_style custom step",
        ],
    }
    lines = [new for line in lines for new in changes.get(line, [line])]
    return peers.Peer(FULL, len(p), lines, {"grains.data": data})


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


class Extensions(Suite):
    """Cohesion, equipment, clumps and the deforming cell."""

    def cohesion(self) -> Iterator[str]:
        dry, sticky = bed(10**4), settled_anew("sticky", material=STICKY)
        jkr = given(sticky.simulation, material=STICKY)
        if peers.program(FULL):
            peer = peers.bed_in(FULL, sticky, law=JKR)
            yield self._against("bed of 10,000, w = 0.5", "LAMMPS jkr", peer, jkr, "≥ 5", 40, 21)[0]
        wet = given(settled_anew("wet", liquid=WATER).simulation, liquid=WATER)
        for name, scene in ("JKR", jkr), ("bridges", wet):
            values = []
            for precision in PRECISIONS:
                sides = {"a": scene(precision=precision), "b": dry.simulation(precision=precision)}
                times = race({k: Ours(sim) for k, sim in sides.items()}, 10**4, 100, 11)
                a, b = (times[k].ns / len(sim.contacts()) for k, sim in sides.items())
                values.append(a / b)
            yield row("bed of 10,000", f"{name} ÷ dry, for each contact", values, "≤ 2")
        springy = {"material": replace(MATERIAL, stiffness=3000), "law": "linear"}
        pair = given(settled_anew("linear", **springy).simulation, **springy), dry.simulation
        yield self._versus("bed of 10,000", "linear ÷ Hertz", *pair, "≤ 1")

    def equipment(self) -> Iterator[str]:
        base = bed(10**4)

        def flow(track: bool, **options: Any) -> td.Simulation:
            sim = base.simulation(gravity=TILTED, **options)
            sim.remove_wall(sim.walls[0])
            sim.add_wall(base.box().refined(0.02), track=track)
            return sim

        pair = given(flow, True), given(flow, False)
        yield self._versus("flow of 10,000", "a tracked wall ÷ a plain one", *pair, "≤ 1.1")
        sim = bed(10**6).simulation()
        box = np.transpose([(0, sim.walls[0].mesh.bounds[1, k]) for k in range(3)])
        time = seconds(lambda: td.measure.fields(sim, *box, (50, 50, 20)))
        yield row("bed of 1,000,000", "seconds for `fields`", [time], "≤ 10")
        time = seconds(lambda: td.pack(0, (0.4, 0.4, 0.4), radius=(0.004, 0.005), fraction=0.6))
        yield row("100,000 spheres at 0.6", "seconds for `pack`", [time], "≤ 60")

    def clumps(self) -> Iterator[str]:
        four = given(clump_bed, TETRAHEDRON, 2500)
        sim = clump_bed(TETRAHEDRON, 2500)
        if peers.program(FULL):
            sides = "LAMMPS rigid/small", clumps_in_lammps(sim), four
            yield self._against("2,500 clumps of 4", *sides, "≥ 4", 40, 21)[0]

        def loose(**options: Any) -> td.Simulation:
            """Return a settled bed with as many contacts, filled up with grains that touch none."""
            other = bed(4000).simulation(**options)
            places = 0.012 * np.indices((20, 20, 15)).reshape(3, -1).T + 1
            other.add_particles(places, 0.0045, fixed=True)
            return other

        values = []
        for precision in PRECISIONS:
            sides = Ours(four(precision=precision)), Ours(bed(4000).simulation(precision=precision))
            times = race(dict(zip("ab", sides, strict=True)), 1, 100, 21)
            values.append(times["a"].ns / 10**4 / (times["b"].ns / 4000))
        scene = "2,500 clumps of 4"
        yield row(scene, "÷ 4,000 loose with as many contacts, for each sphere", values, "≤ 1.5")
        yield self._versus(scene, "÷ those and 6,000 that touch nothing", four, loose, "≤ 1.5")
        stone = td.Clump(np.random.default_rng(0).uniform(-0.009, 0.009, (100, 3)), 0.0045)
        pair = given(clump_bed, stone, 100), four
        yield self._versus("10,000 spheres", "clumps of 100 ÷ of 4", *pair, "≤ 1")

    def cell(self) -> Iterator[str]:
        def make() -> td.Simulation:
            sim = shear.sample(10**4, 0.6)
            sim.deformation = td.Deformation({"xz": shear.RATE})
            sim.run(10_000)
            return sim

        start = cached("cell", make)
        still = given(shear.copy, start, None)
        sheared = given(shear.copy, start, td.Deformation({"xz": shear.RATE}))
        stress = dict(zip("xyz", np.diag(td.measure.stress(start)), strict=True))
        held = given(shear.copy, start, td.Deformation(stress=stress))
        yield self._versus("cell of 10,000", "sheared ÷ at rest", sheared, still, "≤ 1.4")
        yield self._versus("cell of 10,000", "three stresses held ÷ at rest", held, still, "≤ 1.4")
        if peers.program(FULL):
            peer = shear.in_lammps(start)
            yield self._against("sheared cell of 10,000", "LAMMPS", peer, sheared, "≥ 5", 40, 21)[0]
