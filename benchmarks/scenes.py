"""The scenes of the benchmarks. All are variations of one settled bed in an open box."""

import itertools
import math
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import tinydem as td

MATERIAL = td.Material(density=1000, young=1e7, poisson=0.3, restitution=0.5)
DT = 2e-5
PITCH = 0.0102
DOWN = (0.0, 0.0, -9.81)
TILTED = (9.81, 0.0, -9.81)
TILE = 10_000  # Beds of ten times this and more are copies of it, each in its own box.
CACHE = Path(__file__).parent / ".cache"

warnings.filterwarnings("ignore", "dt=")  # The bed is in the default model, at a fixed step.


@dataclass
class Bed:
    """Grains at rest in one open box, or in a grid of such boxes."""

    position: NDArray[Any]
    radius: NDArray[Any]
    side: float
    tiles: tuple[int, int] = (1, 1)

    @property
    def height(self) -> float:
        return 3 * self.side

    def starts(self, axis: int) -> NDArray[Any]:
        """Return where the boxes begin along x or y. They stand 2 mm apart."""
        return np.arange(self.tiles[axis]) * (self.side + 0.002)

    def box(self) -> td.Mesh:
        one = td.Mesh.box((0, 0, 0), (self.side, self.side, self.height), open="+z")
        boxes = [one.translated((x, y, 0)) for y in self.starts(1) for x in self.starts(0)]
        return sum(boxes[1:], boxes[0])

    def simulation(
        self,
        *,
        material: td.Material = MATERIAL,
        mesh: td.Mesh | None = None,
        motion: td.Motion | None = None,
        **options: Any,
    ) -> td.Simulation:
        sim = td.Simulation(material, dt=DT, **{"threads": 1, **options})
        sim.add_wall(self.box() if mesh is None else mesh, motion=motion)
        sim.add_particles(self.position, self.radius)
        return sim

    def select(self, rows: NDArray[Any]) -> "Bed":
        return Bed(self.position[rows], self.radius[rows], self.side, self.tiles)


def bed(count: int) -> Bed:
    """Return a bed that has settled for 40,000 steps, with its rows in spatial order."""
    if count >= 10 * TILE:
        one, copies = bed(TILE), count // TILE
        rows = max(k for k in range(1, math.isqrt(copies) + 1) if copies % k == 0)
        grid = Bed(one.position, np.tile(one.radius, copies), one.side, (copies // rows, rows))
        shifts = np.array([(x, y, 0) for y in grid.starts(1) for x in grid.starts(0)])
        grid.position = (one.position + shifts[:, None]).reshape(-1, 3)
        return grid
    across = round(0.95 * count ** (1 / 3))
    file = CACHE / f"bed{count}.npy"
    if not file.exists():
        random = np.random.default_rng(1)
        z, y, x = np.unravel_index(np.arange(count), (count, across, across))
        position = (np.stack([x, y, z], 1) + 0.5) * PITCH + random.uniform(-9e-5, 9e-5, (count, 3))
        radius = random.uniform(0.004, 0.005, count)
        sim = Bed(position, radius, across * PITCH).simulation(threads=None)
        sim.particles.velocity = random.uniform(-0.1, 0.1, (count, 3))
        sim.run(40_000)
        CACHE.mkdir(exist_ok=True)
        np.save(file, np.column_stack([sim.particles.position, radius]))
    table = np.load(file)
    table = table[np.lexsort((table[:, :3] // PITCH).T)]
    return Bed(table[:, :3], table[:, 3], across * PITCH)


def finely_cut(box: td.Mesh, triangles: int) -> td.Mesh:
    """Return the rectangles of a box, cut into about this many triangles of one size."""
    size = np.sqrt(2 * box.area / triangles)
    parts = []
    for origin, right, _, up in box.vertices[box.faces]:
        u, v = right - origin, up - origin
        m, n = (max(round(np.linalg.norm(edge) / size), 1) for edge in (u, v))
        steps = itertools.product(np.linspace(0, 1, m + 1), np.linspace(0, 1, n + 1))
        corner = (np.arange(m)[:, None] * (n + 1) + np.arange(n)).reshape(-1, 1)
        faces = np.concatenate([corner + (0, n + 1, n + 2), corner + (0, n + 2, 1)])  # noqa: RUF005
        parts.append(td.Mesh(origin + np.array(list(steps)) @ [u, v], faces))
    return sum(parts[1:], parts[0])


def mixture(base: Bed, **options: Any) -> td.Simulation:
    """Return the bed with half of its grains, picked at random, of a bouncier material."""
    sim = base.select(np.arange(0)).simulation(**options)
    other = np.random.default_rng(0).random(len(base.radius)) < 0.5
    materials = [replace(MATERIAL, restitution=0.6) if pick else MATERIAL for pick in other]
    sim.add_particles(base.position, base.radius, material=materials)
    return sim


def with_large_grains(base: Bed) -> Bed:
    """Return the bed with seven grains, ten times larger, settled into holes in it."""
    radius = 0.045
    across = (0.25 * base.side, 0.75 * base.side)
    centres = np.array(list(itertools.product(across, across, (0.05, 0.145))))[:7]
    distance = np.linalg.norm(base.position[:, None] - centres, axis=2).min(axis=1)
    sim = base.select(distance > radius + base.radius).simulation(threads=None)
    sim.add_particles(centres, radius)
    sim.run(8000)
    return Bed(sim.particles.position, sim.particles.radius, base.side)


def with_stray(base: Bed, falling: bool, **options: Any) -> td.Simulation:
    """Return the flow with one more grain, far away."""
    sim = base.simulation(gravity=TILTED, **options)
    if falling:
        sim.add_particles((0, 0, -100), 0.0045, velocity=(0, 0, -50))
    else:
        sim.add_particles((1e6, 0, 0), 0.0045, fixed=True)
    return sim


def with_source_and_sink(base: Bed, **options: Any) -> td.Simulation:
    """Return the bed under a fast curtain of grains, which a sink takes before they land."""
    sim = base.simulation(**options)
    top, side = base.position[:, 2].max() + 0.01, base.side
    lo, hi = (0.005, 0.005, top + 0.015), (side - 0.005, side - 0.005, top + 0.03)
    sim.add_source(lo, hi, radius=(0.004, 0.005), rate=0.7 / DT, velocity=(0, 0, -3))
    sim.add_sink((0, 0, top), (side, side, top + 0.01))
    sim.run(500)
    return sim
