import copy
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tinydem as td

SQUARE = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)]
OUTLINES = {  # with their areas
    "dart": ([(0, 0), (2, 1), (4, 0), (2, 3)], 4),
    "trapezoid": ([(0, 0), (4, 0), (3, 1), (1, 1)], 3),
    "parallelogram": ([(0, 0), (2, 0), (3, 1), (1, 1)], 2),
    "kite with a right angle": ([(0, 0), (1, 0), (2, 2), (0, 1)], 2),
    "U": ([(0, 0), (3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3)], 7),
    "collinear": ([(0, 0), (1, 0), (2, 0), (2, 1), (2, 2), (1, 2), (0, 2), (0, 1)], 4),
    "repeated": ([(0, 0), (1, 0), (1, 0), (1, 1), (0, 1), (0, 0)], 1),
    "frame": ([(0, 0), (3, 0), (3, 3), (0, 3), (0, 0), (1, 1), (1, 2), (2, 2), (2, 1), (1, 1)], 8),
}


def tilted(outline):
    """Place a plane outline somewhere in space."""
    return np.array(outline) @ np.array([(1, 2, 2), (2, 1, -2)]) / 3 + (5, -7, 11)


def same(a, b):
    return all(
        np.array_equal(getattr(a, name), getattr(b, name))
        for name in ("vertices", "faces", "thickness")
    )


def enclosed_volume(mesh):
    """Right only for a closed surface whose faces all run anticlockwise, seen from outside."""
    a, b, c = (mesh.vertices[mesh.faces[:, k]] - (0.3, 5, -2) for k in range(3))
    return (np.linalg.det(np.stack([a, b, c], axis=1)) * (1 + (mesh.faces[:, 3] >= 0))).sum() / 6


def test_faces_keep_their_order_and_thickness():
    faces = [[0, 1, 2, 4, 3], [2], [0, 1, 2, 3], [0, 1], [0, 0, 1]]
    mesh = td.Mesh([*SQUARE, (0.5, 2, 0)], faces, [1, 2, 3, 4, 5])
    assert mesh.thickness.tolist() == [1, 1, 1, 2, 3, 4, 5]
    assert mesh.faces[3:].tolist() == [[2, -1, -1, -1], [0, 1, 2, 3], [0, 1, -1, -1], [0, 0, 1, -1]]
    assert mesh.area == 2.5
    assert repr(mesh) == "<Mesh of 7 faces from (0, 0, 0) to (1, 2, 0), area 2.5>"
    assert same(mesh, td.Mesh(mesh.vertices, mesh.faces, mesh.thickness))


@pytest.mark.parametrize("name", OUTLINES)
def test_polygons_keep_their_area_from_any_corner_in_either_direction(name):
    outline, area = OUTLINES[name]
    for start in range(len(outline)):
        for direction in 1, -1:
            mesh = td.Mesh(tilted(outline), [np.roll(range(len(outline)), start)[::direction]])
            assert mesh.area == pytest.approx(area)
            assert (mesh.faces[:, 3] == -1).all()


@settings(derandomize=True, database=None, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(4, 7)), min_size=2, max_size=12), st.data()
)
def test_skylines_keep_their_area(columns, data):
    floor = [(x + dx, low) for x, (low, _) in enumerate(columns) for dx in (0, 1)]
    roof = [(x + dx, high) for x, (_, high) in enumerate(columns) for dx in (0, 1)]
    outline = floor + roof[::-1]
    face = np.roll(range(len(outline)), data.draw(st.integers(0, len(outline))))
    area = sum(high - low for low, high in columns)
    assert td.Mesh(tilted(outline), [face]).area == pytest.approx(area)


def test_a_slightly_warped_rectangle_is_two_triangles():
    assert len(td.Mesh([*SQUARE[:3], (0, 1, 1e-6)], [[0, 1, 2, 3]]).faces) == 2


def test_a_polygon_without_area_is_harmless():
    assert td.Mesh([(k, k, k) for k in (0, 2, 1, 3, 3)], [range(5)]).area == 0


def test_a_mesh_cannot_change():
    vertices = np.array(SQUARE, float)
    mesh = td.Mesh(vertices, [[0, 1, 2]], 0.5)
    vertices[:] = 9
    for twin in mesh, pickle.loads(pickle.dumps(mesh)), copy.deepcopy(mesh):
        assert same(twin, td.Mesh(SQUARE, [[0, 1, 2]], 0.5))
        for name in "vertices", "faces", "thickness":
            assert not getattr(twin, name).flags.writeable
            with pytest.raises(AttributeError):
                setattr(twin, name, 0)


def test_transforms():
    plate = td.Mesh.rectangle((1, 0, 0), (2, 0, 0), (0, 1, 0), thickness=0.1)
    assert plate.translated((0, 0, 5)).bounds.tolist() == [[1, 0, 5], [3, 1, 5]]
    turned = plate.rotated((0, 0, 7), math.pi / 2, center=(1, 0, 0))
    np.testing.assert_allclose(turned.bounds, [[0, 0, 0], [1, 2, 0]], atol=1e-15)
    assert plate.rotated((1, 2, 3), 1).faces.tolist() == [[0, 1, 2, 3]]
    assert (plate.scaled(2).area, plate.scaled(2).thickness[0]) == (8, 0.2)
    both = plate + td.Mesh([(0, 0, 9)], [[0]], 1)
    assert both.faces.tolist() == [[0, 1, 2, 3], [4, -1, -1, -1]]
    assert both.thickness.tolist() == [0.1, 1]


def test_box():
    assert enclosed_volume(td.Mesh.box(0, (1, 2, 3))) == pytest.approx(6)
    for axis, name in enumerate("xyz"):
        others = [sign + other for sign in "+-" for other in "xyz" if other != name]
        for sign, level in ("+", 0), ("-", axis + 1):
            side = td.Mesh.box(0, (1, 2, 3), open=[*others, sign + name])
            assert side.bounds[:, axis].tolist() == [level, level]
    assert td.Mesh.box(0, (1, 2, 3), open="+z").area == 20


@pytest.mark.parametrize(("r0", "r1"), [(1, 1), (2, 1), (0, 1), (1, 0)])
def test_closed_cones_hold_their_volume(r0, r1):
    cone = td.Mesh.cone((1, 1, 1), (2, 3, 3), r0, r1, segments=12, caps=True)
    assert enclosed_volume(cone) == pytest.approx(3 * (r0**2 + r0 * r1 + r1**2))


def test_cylinder():
    tube = td.Mesh.cylinder(0, (1, 2, 2), 1, segments=6)
    assert (tube.faces >= 0).all()
    assert tube.area == pytest.approx(18)
    for caps, height in ("start", 0), ("end", 3):
        cup = td.Mesh.cylinder(0, (0, 0, 3), 1, segments=6, caps=caps)
        assert set(cup.vertices[cup.faces[6:, :3], 2].flat) == {height}
    assert td.Mesh.cylinder(0, (0, 0, 1), 0, thickness=1).faces.tolist() == [[0, 1, -1, -1]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: td.Mesh(SQUARE, [[0, 1, 4]]), "face 0 has the index 4"),
        (lambda: td.Mesh(SQUARE, [[0], [0, -1, 2]]), "face 1 has the index -1"),
        (lambda: td.Mesh(SQUARE, [[0], []]), "face 1 is empty"),
        (lambda: td.Mesh(SQUARE, []), "at least one face"),
        (lambda: td.Mesh(SQUARE, [0, 1, 2]), "rows of integers"),
        (lambda: td.Mesh(SQUARE, [[0, 1, 2.5]]), "rows of integers"),
        (lambda: td.Mesh(SQUARE, [[0], [0, 1, 3, 2]]), "face 1 crosses itself"),
        (lambda: td.Mesh(SQUARE, [[0]], -1), "thickness is -1"),
        (lambda: td.Mesh(SQUARE, [[0]], [1, 2]), "one for each of the 1 faces"),
        (lambda: td.Mesh([(0, 0)], [[0]]), r"shape \(1, 2\)"),
        (lambda: td.Mesh([(0, math.nan, 0)], [[0]]), r"vertices\[0, 1\] is nan"),
        (lambda: td.Mesh.rectangle(0, (1, 0, 0), (2, 0, 0)), "parallel"),
        (lambda: td.Mesh.box(0, (1, 0, 1)), "lo must be below hi"),
        (lambda: td.Mesh.box(0, 1), "hi is 1, but it must be three numbers"),
        (lambda: td.Mesh.box(0, (1, 1, 1), open="top"), "'top'; choose from '-x'"),
        (lambda: td.Mesh.cylinder(0, 0, 1), "must differ"),
        (lambda: td.Mesh.cylinder(0, (0, 0, 1), 1, segments=2), "segments is 2"),
        (lambda: td.Mesh.cylinder(0, (0, 0, 1), 1, caps="ends"), "did you mean 'end'"),
        (lambda: td.Mesh.box(0, (1, 1, 1)).rotated(0, 1), "axis is the zero vector"),
        (lambda: td.Mesh.box(0, (1, 1, 1)).scaled(0), "factor is 0"),
    ],
)
def test_bad_arguments(build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build()
