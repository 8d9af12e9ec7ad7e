"""Meshes as triangles, and as small ones."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import tinydem as td

CLOSED = {
    "box": td.Mesh.box(0, (1, 2, 0.3)),
    "drum": td.Mesh.cylinder(0, (1, 1, 1), 0.5, caps="both"),
    "funnel": td.Mesh.cone(0, (0, 0, 1), 0.1, 1, segments=7, caps="both"),
    "ellipsoid": td.Mesh.ellipsoid(0, (1, 0.5, 2), 9),
    "bipyramid": td.Mesh.ellipsoid(0, 1, 3),
}


def longest_edge(mesh):
    corners = mesh.vertices[mesh.triangles]
    return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max()


def signed_volume(mesh):
    return np.linalg.det(mesh.vertices[mesh.triangles] + 1).sum() / 6


def test_triangles_follow_the_faces():
    square = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
    mesh = td.Mesh(square, [[0], [0, 1, 2, 3], [1, 2], [3, 2, 1]])
    assert mesh.triangles.tolist() == [[0, 1, 2], [0, 2, 3], [3, 2, 1]]
    assert td.Mesh(square, [[0]]).triangles.shape == (0, 3)


@pytest.mark.parametrize("size", [0.07, 0.4, 10])
@pytest.mark.parametrize("name", CLOSED)
def test_a_closed_mesh_stays_the_same_surface(name, size):
    mesh, fine = CLOSED[name], CLOSED[name].refined(size)
    assert longest_edge(fine) <= size
    assert np.array_equal(fine.triangles, fine.faces[:, :3])
    assert fine.area == approx(mesh.area)
    assert signed_volume(fine) == approx(signed_volume(mesh)) and signed_volume(mesh) > 0
    edges = fine.triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    assert sorted(edges.tolist()) == sorted(edges[:, ::-1].tolist())
    assert len(fine.faces) < 2 * len(mesh.faces) + 10 * mesh.area / size**2 + 500 / size


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.floats(-1, 1), min_size=9, max_size=9), st.floats(0.1, 2))
def test_any_triangle(coordinates, size):
    mesh = td.Mesh(np.reshape(coordinates, (3, 3)), [[0, 1, 2]])
    fine = mesh.refined(size)
    assert longest_edge(fine) <= size
    assert fine.area == approx(mesh.area, abs=1e-9)


def test_a_rectangle_becomes_a_grid():
    fine = td.Mesh.rectangle(0, (1, 0, 0), (0, 2, 0)).refined(0.1415)
    assert len(fine.faces) == 2 * 10 * 20
    assert fine.vertices * 10 == approx(np.rint(fine.vertices * 10))


def test_spheres_capsules_and_thickness_are_kept():
    mesh = td.Mesh(np.eye(3), [[0], [2, 1], [0, 1, 2]], [1, 2, 3])
    fine = mesh.refined(0.5)
    assert np.array_equal(fine.thickness, (fine.faces >= 0).sum(axis=1))
    assert fine.faces[0].tolist() == [0, -1, -1, -1]
    links = fine.vertices[fine.faces[fine.thickness == 2, :2]]
    assert links[:, 1] - links[:, 0] == approx(np.tile((0, 1, -1), (len(links), 1)) / len(links))
    assert len(links) >= 3 and np.array_equal(links[1:, 0], links[:-1, 1])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CLOSED["box"].refined(0), "size is 0"),
        (lambda: CLOSED["box"].refined(1e-5), "the limit is 5,000,000"),
        (lambda: CLOSED["box"].refined(1e-300), "the limit is 5,000,000"),
        (lambda: td.Mesh.ellipsoid(0, (1, 0, 1)), "radii is"),
        (lambda: td.Mesh.ellipsoid(0, (1, 1)), "radii is"),
        (lambda: td.Mesh.ellipsoid(0, 1, 2), "segments is 2"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
