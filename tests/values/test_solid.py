"""Closed meshes as solids, against closed forms."""

import math

import numpy as np
import pytest
from pytest import approx

import tinydem as td
from scenes import lattice
from tinydem._values import solid

BOX = td.Mesh.box(0, (1, 2, 3))
BOX_INERTIA = np.diag([13, 10, 5]) / 2


def scrambled(mesh):
    """Return separate triangles that face either way, with an STL file's rounding errors."""
    random = np.random.default_rng(1)
    corners = mesh.vertices[random.permuted(mesh.triangles, axis=1)].reshape(-1, 3)
    corners *= random.uniform(1 - 1e-7, 1 + 1e-7, corners.shape)
    return td.Mesh(corners, np.arange(len(corners)).reshape(-1, 3))


def test_a_turned_box_far_away():
    turn = td.Mesh(np.eye(3), [[0, 1, 2]]).rotated((1, 2, 3), 0.7).vertices.T
    body = solid.properties("mesh", BOX.rotated((1, 2, 3), 0.7).translated((1e3, 0, 0)))
    assert body.volume == approx(6, rel=1e-11)
    assert body.centroid == approx(turn @ (0.5, 1, 1.5) + (1e3, 0, 0), abs=1e-11)
    assert body.inertia == approx(turn @ BOX_INERTIA @ turn.T, abs=1e-10)


def test_a_pyramid_of_loose_triangles():
    pyramid = td.Mesh.cone(0, (0, 0, 3), math.sqrt(2), 0, segments=4, caps="start")
    body = solid.properties("mesh", scrambled(pyramid))
    assert (body.volume, *body.centroid) == approx((4, 0, 0, 0.75), abs=1e-5)
    assert body.inertia == approx(np.diag([2.15, 2.15, 1.6]), abs=1e-5)


def test_cavities_neighbours_and_crossings():
    hollow = solid.properties("mesh", BOX + BOX.scaled(0.5).translated((0.25, 0.5, 0.75)))
    assert hollow.volume == approx(6 * 7 / 8)
    assert hollow.inertia == approx(BOX_INERTIA * 31 / 32)
    assert solid.properties("mesh", BOX + BOX.translated((0, 0, 3))).volume == approx(12)
    crossed = solid.properties("mesh", BOX + BOX.translated((0.3, 0.5, 1)))
    assert crossed.volume == approx(12 - 2 * 0.7 * 1.5 * 2, rel=1e-3)


def test_an_ellipsoid():
    shell = td.Mesh.ellipsoid((1, 2, 3), (3, 2, 1), 200)
    assert np.linalg.norm((shell.vertices - (1, 2, 3)) / (3, 2, 1), axis=1) == approx(1)
    body = solid.properties("mesh", shell)
    assert (body.volume, *body.centroid) == approx((8 * math.pi, 1, 2, 3), rel=1e-3)
    assert body.inertia == approx(8 * math.pi / 5 * np.diag([5, 10, 13]), rel=1e-3, abs=1e-9)


def test_the_volume_in_a_box():
    surface = solid.closed_surface("mesh", td.Mesh.cone(0, (0, 0, 3), 1, 0, segments=4, caps=True))
    assert solid.volume(surface) == approx(2)
    assert solid.volume(surface, np.array([0, -5, 1.5]), np.full(3, 5)) == approx(1 / 8, rel=1e-3)
    assert solid.volume(surface, np.full(3, 4), np.full(3, 5)) == 0


def test_inside_also_below_edges_and_vertices():
    octahedron = td.Mesh.ellipsoid(0, 1, 4).refined(0.4)
    surface = solid.closed_surface("mesh", octahedron).round(12)
    points = lattice((21, 21, 21), 0.125, (-1.25, -1.25, -1.2))
    assert np.array_equal(solid.inside(surface, points), abs(points).sum(axis=1) < 1)


@pytest.mark.parametrize(
    ("mesh", "message"),
    [
        (td.Mesh.box(0, (1, 1, 1), open="+z"), r"within is open at 4 edges.* \(., ., 1\) to"),
        (td.Mesh.cylinder(0, (0, 0, 1), 1, caps="end"), "open at 48 edges"),
        (td.Mesh([(0, 0, 0)], [[0]], 1), "only points and edges"),
        (td.Mesh(np.eye(3), [[0, 1, 2], [2, 1, 0]]), "flat"),
        (td.Mesh(np.diag([1, 1, 0]), [[0, 1, 2], [2, 1, 0]]), "flat"),
        ("hopper.stl", "see read_mesh"),
    ],
)
def test_what_is_no_solid(mesh, message):
    with pytest.raises((ValueError, TypeError), match=message):
        solid.properties("within", mesh)
