import math
import struct

import pytest

import tinydem as td
from mesh_samples import TRIANGLES, ascii_stl, binary_stl, obj, off, ply
from tinydem._read.mesh import is_off

pytestmark = pytest.mark.filterwarnings("error")

LITTLE, BIG = "binary_little_endian", "binary_big_endian"
INDEXED = b"OFF\n2 3 0\n0 0 0\n0 0 1\n1 0\n1 1 2\n2 0 1 1\n"


@pytest.fixture
def read(tmp_path):
    def read(name, content, **options):
        (tmp_path / name).write_bytes(content)
        return td.read_mesh(tmp_path / name, **options)

    return read


def short(value):
    return value if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("name", "content", "area"),
    [
        ("a.off", off(), 20.5),
        ("mesh.txt", off(), 20.5),
        ("headless.off", off().removeprefix(b"OFF\n"), 20.5),
        ("glued.off", off().replace(b"OFF\n", b"OFF"), 20.5),
        ("comments.off", off().replace(b"\n", b" # note \r\n\r\n"), 20.5),
        ("commas.off", b"OFF\n3 1\n0 0 0\n0,5 0 0\n0 4 0\n3 0 1 2\n", 1),
        ("colours.off", b"COFF 3 1 0\n0 0 0 1 1 1\n2 0 0 1 1 1\n0 1 0 1 1 1\n3 0 1 2 .7 0 0", 1),
        ("a.obj", obj(), 20.5),
        ("relative.obj", obj([]) + b"f -8/1 -7//2 \\\n -6/1/1\nv 9 9 9\n", 4.5),
        ("a.stl", ascii_stl(), 9),
        ("upper.STL", ascii_stl().upper(), 9),
        ("two.stl", b"# hello\n" + 2 * ascii_stl().replace(b"part", b"vertex normal"), 18),
        ("binary.stl", binary_stl(), 9),
        ("padded.stl", binary_stl() + b"\0\0", 9),
        ("a.ply", ply(), 20.5),
        ("mixed.ply", ply(LITTLE), 20.5),
        ("big.ply", ply(BIG), 20.5),
        ("triangles.ply", ply(LITTLE, TRIANGLES), 9),
        ("concave.ply", ply(BIG, [range(8)]), 7),
        ("four-on-average.ply", ply(LITTLE, [(0, 1, 2, 7), (0, 1, 2), (0, 1, 2, 3, 7)]), 22.5),
    ],
    ids=short,
)
def test_formats(read, name, content, area):
    assert read(name, content).area == pytest.approx(area)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_encodings(read, encoding):
    for name, content in {
        "a.off": off(),
        "a.obj": obj(),
        "a.stl": ascii_stl(),
        "a.ply": ply(),
    }.items():
        saved = (content.decode() + "# Gefäß\n").replace("\n", "\r\n").encode(encoding)
        assert read(name, saved).area == read(name, content).area


def test_scale_leaves_the_thickness(read):
    mesh = read("a.stl", binary_stl(), scale=1e-3, thickness=0.5)
    assert mesh.bounds.tolist() == [[0, 0, 0], [3e-3, 3e-3, 0]]
    assert mesh.thickness.tolist() == [0.5, 0.5]


def test_thickness_indices(read):
    assert read("a.off", INDEXED, thickness=[5, 6, 7]).thickness.tolist() == [5, 7, 6]
    assert read("a.off", INDEXED, thickness=4).thickness.tolist() == [4, 4, 4]
    assert not read("a.off", off()).thickness.any()
    for thickness in None, [5], [5, 6]:
        with pytest.raises(td.FormatError, match=r"line 6: .* 2, .*Rmesh.*colour.*--thickness"):
            read("a.off", INDEXED, thickness=thickness)
    with pytest.raises(ValueError, match="must be one number"):
        read("a.obj", obj(), thickness=[5, 6])


def test_is_off():
    assert [is_off(name) for name in ("a.off", "mesh", "a.STL")] == [True, True, False]


def test_what_is_left_out_is_told(read):
    with pytest.warns(UserWarning, match="ignored lines and points, the first on line 12"):
        assert read("a.obj", obj() + b"l 1 2\n").area == 20.5


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.off", b"", "line 1: expected OFF"),
        ("a.txt", ascii_stl(), "line 1: .* need the suffix"),
        ("a.off", b"OFF\n0 0 0\n", "has no faces"),
        ("a.off", b"OFF\n4000000000000 1 0\n0 0 0\n", "line 2: .* too few lines"),
        ("a.off", off().replace(b"8 3 0", b"8 4 0"), "line 2: .* ends after 3 faces"),
        ("a.off", off().replace(b"8 3 0", b"8 2 0"), "line 13: .* more follows"),
        ("a.off", off().replace(b"3 3 0", b"3 3"), "line 5: a vertex needs x, y and z"),
        ("a.off", off().replace(b"3 3 0", b"3 nan 0"), "line 5: 'nan' must be a finite"),
        ("a.off", off().replace(b"3 0 1 2", b"3 0 1"), "line 12: the face announces 3"),
        ("a.off", off().replace(b"3 0 1 2", b"3 0 1 1.5"), "line 12: '1.5' must be"),
        ("a.off", off([(0, 1, 2), (0, 1, 8)]), "line 12: the face has the index 8"),
        ("a.off", off([(0, 1, -1)]), "line 11: the face has the index -1"),
        ("a.off", off([(0, 1, 2), (0, 1, 7, 2)]), "line 12: the face crosses itself"),
        ("a.obj", obj() + b"f 0 1 2", "line 12: the face has the index 0"),
        ("a.obj", obj() + b"f -9 1 2", "line 12: the face has the index -9"),
        ("a.obj", obj() + b"f 1 2", "line 12: a face needs three"),
        ("a.obj", obj() + b"surf 0 1 0 1 1 2 3 4", "line 12: cannot read 'surf'"),
        ("a.stl", ascii_stl()[:-14], "line 15: .* the file ends"),
        ("a.stl", ascii_stl().replace(b"3 0 0", b"3 0"), "line 5: expected 'vertex' and three"),
        ("a.stl", ascii_stl().replace(b"endloop", b"vertex 1 1 1"), "line 7: expected 'endloop'"),
        ("a.stl", binary_stl()[:-1], "promises 2 triangles, but the file holds 1"),
        ("a.stl", binary_stl() + binary_stl()[-50:], "promises 2 triangles, but the file holds 3"),
        ("a.stl", binary_stl()[:-6] + struct.pack("<fH", math.nan, 0), "face 2 of 2 .* nan"),
        ("a.ply", ply().replace(b"face 3", b"face 4"), "ends at face 4 of 4"),
        ("a.ply", ply().replace(b"face 3", b"face 2"), "line 20: is more than the header"),
        ("a.ply", ply().replace(b"3 0 1 2", b"3 0 1"), "line 19: has 3 values"),
        ("a.ply", ply(faces=[(0, 1, 8)]), "line 18: the face has the index 8"),
        ("a.ply", ply(faces=[]), "has no faces"),
        ("a.ply", ply(LITTLE, [(0, 1, -1)]), "face 1 of 1 has the index -1"),
        ("a.ply", ply(LITTLE, TRIANGLES)[:-1], "cut short or damaged at face 2 of 2"),
        ("a.ply", ply(LITTLE).replace(b"face 3", b"face 4000000000"), "more than the file can"),
    ],
    ids=short,
)
def test_errors(read, name, content, message):
    with pytest.raises(td.FormatError, match=message):
        read(name, content)


@pytest.mark.parametrize(
    ("name", "area"),
    [
        ("tinydem_hourglass.off", 0.28272),
        ("liggghts_cylhopper.stl", 0.438323),
        ("liggghts_chute.stl", 0.146323),
        ("mercury_drum.stl", 74854.2),
        ("mercury_marblerun.STL", 2.2737e6),
        ("exadem_funnel.stl", 1.86965e6),
        ("deme_silo.obj", 5166.93),
        ("geomview_abstr.off", 3.9171),
        ("geomview_cube1_noheader.off", 24),
        ("geomview_br2.off", 24),
        ("geomview_vertcube.off", 24),
    ],
)
def test_real_meshes(shared, name, area):
    assert td.read_mesh(shared / "meshes" / name, thickness=0).area == pytest.approx(area, 1e-5)


def test_a_real_box_with_one_side_commented_out(shared):
    with pytest.warns(UserWarning, match="commented out with '#': 2"):
        box = td.read_mesh(shared / "meshes/liggghts_box_comments.stl")
    assert box.area == pytest.approx(2 * 0.06 * (0.065 + 0.04))
