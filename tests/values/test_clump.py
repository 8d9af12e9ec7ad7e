"""Shapes of clumps, against closed forms and other people's files."""

import math
import pickle
from pathlib import Path

import numpy as np
import pytest

import tinydem as td

GRAINS = Path(__file__).parents[3] / "shared" / "grains"


def test_one_sphere_is_exact():
    clump = td.Clump((1, 2, 3), 0.5)
    assert clump.volume == pytest.approx(math.pi / 6, rel=1e-14)
    assert clump.center.tolist() == [1, 2, 3]
    assert clump.inertia == pytest.approx(0.1 * clump.volume * np.eye(3), rel=1e-14)


def test_separate_pieces_add_up():
    clump = td.Clump([(0, 0, 0), (9, 0, 0)], [1, 2])
    small = 4 / 3 * math.pi
    assert clump.volume == pytest.approx(9 * small)
    assert clump.center == pytest.approx([8, 0, 0])
    axial = 0.4 * small * 33
    assert clump.inertia == pytest.approx(np.diag([axial, *2 * [axial + 72 * small]]))


@pytest.mark.parametrize(("r", "d"), [(1, 1), (1, 0.1), (0.5, 0.7), (0.6, 1.5)])
def test_two_that_overlap_lose_their_lens(r, d):
    lens = math.pi * (1 + r - d) ** 2 * (d * d + 2 * d * (1 + r) - 3 * (1 - r) ** 2) / (12 * d)
    clump = td.Clump([(0, 0, 0), d * np.array([2, 3, 6]) / 7], [1, r])
    assert clump.volume == pytest.approx(4 / 3 * math.pi * (1 + r**3) - lens, rel=1e-4)


def test_buried_and_doubled_spheres_count_for_nothing():
    clump = td.Clump([(0, 0, 0), (0, 0, 0), (0.2, 0, 0), (0, 0, 0)], [1, 1, 0.5, 0.3])
    assert clump.volume == pytest.approx(4 / 3 * math.pi, rel=1e-12)


def test_the_round_robin_s_grain():
    corners = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]) * 1.899 / math.sqrt(3)
    assert td.Clump(corners, 3.101).volume == pytest.approx(333.0, abs=0.1)


@pytest.mark.skipif(not GRAINS.is_dir(), reason="the third-party files are absent")
@pytest.mark.parametrize(
    ("name", "volume", "moments", "center"),
    [
        ("3_clump.csv", 5.5893, (2.6031, 2.9283, 3.9910), (0, 0, 0)),
        ("triangular_flat_6comp.csv", 2.1739, (0.5777, 0.6082, 0.9340), (0, 0.180, 0)),
        ("stone1.multisphere", 18406, (1.589e6, 2.935e6, 3.784e6), (29.39, 9.70, 21.71)),
    ],
)
def test_real_files(name, volume, moments, center):
    clump = td.read_clump(GRAINS / name)
    assert clump.volume == pytest.approx(volume, rel=3e-4)
    assert np.linalg.eigvalsh(clump.inertia) == pytest.approx(moments, rel=6e-4)
    assert clump.center == pytest.approx(center, abs=0.01)


@pytest.mark.parametrize(
    "text", ["0 0 0 2\n3 0 0 1\n", "Shape\r\nX;Y;Z;Radius\r\n0;0;0;2,0\r\n3;0;0;1,0\r\n# end"]
)
def test_reading(tmp_path, text):
    (tmp_path / "shape").write_text(text)
    clump = td.read_clump(tmp_path / "shape", scale=0.5)
    assert clump == td.Clump([(0, 0, 0), (1.5, 0, 0)], [1, 0.5])
    assert pickle.loads(pickle.dumps(clump)) == clump


@pytest.mark.parametrize(("text", "cause"), [("x,y,z,r\n", "no rows"), ("0 0 0 0\n", "line 1: R")])
def test_bad_files(tmp_path, text, cause):
    (tmp_path / "shape").write_text(text)
    with pytest.raises(td.FormatError, match=cause):
        td.read_clump(tmp_path / "shape")


@pytest.mark.parametrize(
    ("position", "radius", "cause"),
    [
        ([], 1, "empty"),
        (np.zeros((0, 3)), [], "empty"),
        ([(0, 0, 0), (1, 0, 0)], [1, 0], r"radius\[1\] is 0"),
        ([(0, 0)], 1, "shape"),
        ([(0, 0, 0)], [1, 2], "shape"),
        (np.zeros((2001, 3)), 1, "at most 2000"),
    ],
)
def test_bad_shapes(position, radius, cause):
    with pytest.raises(ValueError, match=cause):
        td.Clump(position, radius)
