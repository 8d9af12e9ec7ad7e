"""The neighbour search finds exactly what brute force finds, step after step."""

import numpy as np
import pytest

import tinydem as td
from scenes import lattice

SIDE = 0.2

pytestmark = pytest.mark.filterwarnings("ignore:overlaps have passed")


def distance_to_face(points, corners):
    """Return the distances to a point, an edge, a triangle or a rectangle."""
    edges = np.roll(corners, -1, axis=0) - corners
    arms = points[:, None] - corners
    along = (arms * edges).sum(axis=2) / np.maximum((edges**2).sum(axis=1), 1e-300)
    rim = np.linalg.norm(arms - along.clip(0, 1)[..., None] * edges, axis=2).min(axis=1)
    if len(corners) < 3:
        return rim
    normal = np.cross(edges[0], edges[1])
    over = (arms * np.cross(normal, edges)).sum(axis=2).min(axis=1) >= 0
    return np.where(over, abs(arms[:, 0] @ normal) / np.linalg.norm(normal), rim)


def brute_force(sim):
    """Return a row (i, j, wall, overlap) for each contact, in order."""
    p = sim.particles
    gap = p.position[:, None] - p.position
    for axis in map("xyz".index, sim.periodic):
        gap[..., axis] -= SIDE * np.round(gap[..., axis] / SIDE)
    overlap = p.radius[:, None] + p.radius - np.linalg.norm(gap, axis=2)
    pairs = np.argwhere(np.triu(overlap > 0, 1) & ~(p.fixed[:, None] & p.fixed))
    rows = [(i, j, -1, overlap[i, j]) for i, j in pairs]
    for k, mesh in enumerate(wall.mesh for wall in sim.walls):
        for face, thickness in zip(mesh.faces, mesh.thickness, strict=True):
            distance = distance_to_face(p.position, mesh.vertices[face[face >= 0]])
            depth = p.radius + thickness - distance
            rows += [(i, -1, k, depth[i]) for i in np.flatnonzero((depth > 0) & ~p.fixed)]
    return np.array(sorted(rows))


def checked_contacts(sim, step):
    """Return the contacts, which must be those of brute force."""
    c = sim.contacts()
    found = np.array(sorted(zip(c.i, c.j, c.wall, c.overlap, strict=True)))
    np.testing.assert_allclose(found, brute_force(sim), rtol=0, atol=1e-12, err_msg=f"{step=}")
    return c


def random_scene(rng, axes):
    periodic = dict.fromkeys(axes, (0, SIDE))
    material = td.Material(young=2e4, restitution=0.9)
    sim = td.Simulation(material, gravity=rng.normal(0, 5, 3), periodic=periodic, dt=2e-4)
    for _ in range(2):
        vertices = rng.uniform(0, SIDE, (9, 3))
        mesh = td.Mesh(vertices, [[0], [1, 2], [3, 4, 5], [6, 7, 8]], rng.uniform(0, 0.01, 4))
        mesh += td.Mesh.rectangle(vertices[0], (0.1, 0, 0), (0, 0.06, 0.06))
        v, w, amplitude, center = rng.normal(0, [[0.5], [10], [0.005], [0.1]], (4, 3))
        motion = td.Motion(v, w, center, amplitude, frequency=40)
        sim.add_wall(mesh, motion=motion, merge_seams=False)
    position = lattice((5, 5, 5), SIDE / 5) + rng.uniform(0, SIDE / 5, (125, 3))
    radius = np.exp(rng.uniform(np.log(0.002), np.log(0.02), 125))
    radius[rng.integers(125)] = 0.045
    velocity = rng.normal(0, 1, (125, 3)) * rng.choice([0, 0.5, 3], (125, 1))
    sim.add_particles(position, radius, velocity=velocity, fixed=rng.random(125) < 0.1)
    sim.add_source(0, [SIDE] * 3, radius=(0.002, 0.02), rate=1000, velocity=(1, 0, 0))
    sim.add_sink(0, [SIDE / 3] * 3)
    return sim


@pytest.mark.parametrize(("seed", "axes"), list(enumerate(["", "x", "yz", "xyz"])))
def test_contacts_equal_brute_force(seed, axes):
    rng = np.random.default_rng(seed)
    sim = random_scene(rng, axes)
    seen = np.zeros(3, int)
    for step in range(80):
        sim.run(1)
        p, row = sim.particles, rng.integers(len(sim.particles))
        if step % 40 == 10:
            p.position[row] = rng.uniform(0, SIDE, 3)
        elif step % 40 == 20:
            p.radius[row] = 0.03
        elif step % 40 == 30:
            sim.remove_particles(rng.random(len(p)) < 0.05)
        elif step == 40:
            sim.walls[0].motion = td.Motion(velocity=(0, 0, -8))
        c = checked_contacts(sim, step)
        seen += np.bincount(c.wall + 1, minlength=3)
    assert seen.min() > 50


def test_a_contacts_point_and_normal():
    sim = td.Simulation(periodic={"x": (0, 1)})
    sim.add_particles([(0.99, 0, 0), (0.018, 0, 0)], [0.02, 0.01])
    c = sim.contacts()
    assert (c.i[0], c.j[0], c.wall[0]) == (0, 1, -1)
    assert c.point[0] == pytest.approx((0.009, 0, 0))
    assert c.normal[0] == pytest.approx((-1, 0, 0)) and c.force[0, 0] < 0


@pytest.mark.parametrize("axes", ["x", "xyz"])
def test_a_lone_fast_grain_meets_all_in_its_way(axes):
    """Being the only fast one, it gets a margin that reaches across much of the period."""
    sim = td.Simulation(gravity=0, periodic=dict.fromkeys(axes, (0, SIDE)), dt=1e-5)
    sim.add_particles(lattice((6, 6, 6), SIDE / 6, SIDE / 12), 0.01)
    sim.add_particles((0.001, 0.03, 0.03), 0.015, velocity=(-300, 20, 10), fixed=True)
    met = set()
    for step in range(100):
        sim.run(1)
        sim.particles.velocity[:-1] = 0
        c = checked_contacts(sim, step)
        met |= set(c.i)
    assert len(met) > 10
