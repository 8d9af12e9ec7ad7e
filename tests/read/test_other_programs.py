"""What other programs write is read, or refused for the true reason."""

import struct
import sys

import numpy as np
import pytest

import tinydem as td
from mesh_samples import TRIANGLES, ascii_stl, binary_stl, obj, off, ply
from tinydem._read.params import format_params, load_params

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DUMP = """ITEM: TIMESTEP
{}
ITEM: NUMBER OF ATOMS
2
ITEM: BOX BOUNDS pp pp ff
0 1
0 1
0 1
ITEM: ATOMS id type x y z vx omegaz radius
2 1 {} 0 0 5 6 0.25
1 1 1 2 3 0 0 0.5
"""
DATA = """LAMMPS data file via write_data

2 atoms
1 atom types

0 1 xlo xhi

Atoms # sphere

7 1 0.5 2500 9 0 0 0 0 0
3 1 1.0 2500 1 2 3 0 1 0  # a note

Velocities

3 0 0 0 0 0 0
7 5 0 0 0 0 6
"""
GRAINS = {
    "position": [[9, 0, 0], [1, 2, 3]],
    "radius": [0.25, 0.5],
    "velocity": [[5, 0, 0], [0, 0, 0]],
    "angular_velocity": [[0, 0, 6], [0, 0, 0]],
    "orientation": [[1, 0, 0, 0]] * 2,
}


@pytest.fixture
def grains(tmp_path):
    def read(text, **options):
        (tmp_path / "grains").write_text(text)
        return {k: v.tolist() for k, v in td.read_particles(tmp_path / "grains", **options).items()}

    return read


@pytest.fixture
def area(tmp_path):
    def read(name, content):
        (tmp_path / name).write_bytes(content)
        return td.read_mesh(tmp_path / name).area

    return read


@pytest.mark.parametrize(
    "text",
    [
        DUMP.format(0, 9),
        DUMP.format(0, 4) + DUMP.format(100, 9).replace(" x y z", " xu yu zu"),
        DATA,
        DATA.replace("\n", "\r\n").replace(" # sphere", ""),
        "p_x; p_y; p_z; v_x; w_z; diameters;\n9; 0; 0; 5; 6; 0.5;\n1; 2; 3; 0; 0; 1;",
        "x,y,z,px,py,pz,vx,wz,r\n9,0,0,7,7,7,5,6,0.25\n1,2,3,7,7,7,0,0,0.5",
        '"radius","velocity:0","v:0","angular_velocity:0","angular_velocity:2","Points:0","Points:1","Points:2"\n0.25,5,5,0,6,9,0,0\n0.5,0,0,0,0,1,2,3',
        "//X,Y,Z,R,G,B,radius,vx,wz\n9,0,0,255,0,0,0.25,5,6\n1,2,3,0,9,0,0.5,0,0",
        "x,y,z,R,vx [m s-1],wz [1/s]\n9,0,0,0.25,5,6\n1,2,3,0.5,0,0",
    ],
)
def test_tables(grains, text):
    assert grains(text) == GRAINS


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_labels_that_start_like_comments(grains, separator):
    labels = ["#1", "#2.1", "#3 top", '"#4-b"', "#", "#é"]
    rows = [separator.join([label, str(k), "0", "0", "1"]) for k, label in enumerate(labels)]
    text = "\n".join([separator.join(["name", *"xyzR"]), "# a note", *rows, "#end"])
    assert len(grains(text)["radius"]) == len(labels)
    with pytest.warns(UserWarning, match="left out rows that start with '# '"):
        assert len(grains(text.replace("#3", "# 3"))["radius"]) == len(labels) - 1


def test_columns_and_radius(grains):
    both = {"position": [[1, 2, 3]], "radius": [4]}.items()
    assert both <= grains("A title\n1 2 3 4\n", columns="x y z r").items()
    assert (
        both <= grains("a,b,c,d,e\n8,0,3,2,1\n", columns=["diameter", "-", "z", "y", "x"]).items()
    )
    assert both <= grains("#format x_y_z_r\n1\t2\t3\t4\n").items()
    for text in "1 2 3", "z;y;x\n3;2;1", "//X,Y,Z,R,G,B\n1,2,3,255,0,0":
        assert both <= grains(text, radius=4).items()
    with pytest.raises(ValueError, match=r"columns is 'x y r', so .* no column z"):
        grains("1 2 3", columns="x y r")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("//X,Y,Z,R,G,B\n1,2,3,255,0,0", "R, G and B are a colour, .* radius="),
        ("x y z red green blue\n1 2 3 255 0 0", "no column R; .* radius="),
        ("1 2 3 4", 'columns="x y z r"'),
        *(
            (f"x,y,z,R,{name}\n1,2,3,4,5", "not per second")
            for name in (
                "wx [1/min]",
                "vx [m/min]",
                "vy (km/h)",
                "wz [rad min-1]",
                "vz [mm/ms]",
                "vx [mph]",
            )
        ),
        ("x,y,z,R,vx\nm,m,m,m,m/min\n1,2,3,4,5", "not per second"),
        (DUMP.format(0, 9)[:-20], "announces 2 atoms, but has 1"),
        (DUMP.format(0, 9) + "ITEM: TIMESTEP\n5\n", "line 12: the dump ends in the middle"),
        (DUMP.format(0, 9) + DUMP.format(1, "?"), "line 21: x is '.'"),
        (DUMP.format(0, 9).replace("x y z", "xs ys zs"), "scaled coordinates"),
        (DATA.replace("# sphere", "# full"), "style 'full'"),
        (DATA.replace("3 0 0 0", "4 0 0 0"), "ids under Velocities"),
        (DATA.replace("1.0", "-1.0"), "line 11: R is -0.5"),
        ("# vtk DataFile Version 2.0\n", "is a VTK"),
    ],
)
def test_refusals(grains, text, message):
    with pytest.raises(td.FormatError, match=message):
        grains(text)


def test_real_particle_files(shared):
    data = td.read_particles(shared / "grains/liggghts_hydrogel.data")
    assert (len(data["radius"]), data["radius"][0], data["velocity"][0, 0]) == (
        514,
        0.00963885,
        -4.79229e-5,
    )
    assert len(td.read_particles(shared / "grains/yade_triax.spheres", "x y z r")["radius"]) == 100
    assert (
        td.read_particles(shared / "grains/lethe_particles.input")["radius"].tolist()
        == [0.0025] * 3
    )


STRIPS = ply(faces=[(1, 2, 0, 7, 7, -1, 0, 1, 2)]).replace(b"face", b"tristrips")
BIG = ply("binary_big_endian", TRIANGLES)
UNUSED = b"0 3 0\n", b"0 3 0\nnan -nan(ind) 1.#QNAN\n"


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("comment.ply", BIG.replace(b"ply\n", b"ply\ncomment little\n"), 9),
        ("strips.ply", STRIPS, 13.5),
        (
            "binary-strips.ply",
            ply("binary_little_endian", [(1, 2, 0, 7, -1)]).replace(b"face", b"tristrips"),
            9,
        ),
        ("stray.ply", BIG.replace(b"element vertex", b"Created by hand\nelement vertex"), 9),
        ("nan.ply", ply().replace(b"vertex 8", b"vertex 9").replace(*UNUSED), 20.5),
        ("nan.off", off().replace(b"8 3", b"9 3").replace(*UNUSED), 20.5),
        ("colours.obj", obj().replace(b"v 0 0 0", b"v 0 0 0 nan NaN nan"), 20.5),
        ("packed.off", b"OFF\n4 1 0\n0 0 0 1 0 0 1 1 0\n0 1 0\n4 0 1 2 3\n", 1),
        ("pairs.off", b"OFF\n4 1 0\n0 0 0 1 0 0\n1 1 0 0 1 0\n4 0 1 2 3\n", 1),
        ("coloured.off", b"OFF\n3 1 0\n0 0 0 9 9 9\n2 0 0 9 9 9\n0 1 0 9 9 9\n3 0 1 2\n", 1),
        (
            "nc.off",
            b"NCOFF\n3 1 0\n"
            + b"".join(v + b" 0 0 1 1 1 1 1\n" for v in (b"0 0 0", b"2 0 0", b"0 1 0"))
            + b"3 0 1 2",
            1,
        ),
        (
            "facet-lines.stl",
            ascii_stl().replace(b"\n", b" ").replace(b"endfacet ", b"endfacet\n"),
            9,
        ),
        ("zeros.stl", binary_stl().ljust(512, b"\0"), 9),
        ("junk.stl", binary_stl().ljust(512, b"\7"), 9),
        ("empty-colour.stl", binary_stl() + struct.pack("60x"), 9),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_meshes(area, name, content, expected):
    assert area(name, content) == pytest.approx(expected)


@pytest.mark.parametrize("suffix", ["3mf", "glb"])
def test_cad_files_through_trimesh(area, suffix, monkeypatch):
    trimesh = pytest.importorskip("trimesh")
    scene = trimesh.Scene()
    scene.add_geometry(trimesh.creation.box((1, 2, 3)), transform=np.diag([2.0, 2, 2, 1]))
    content = scene.export(file_type=suffix)
    assert area(f"part.{suffix.upper()}", content) == pytest.approx(88)
    with pytest.raises(td.FormatError, match=f"is damaged, or no .{suffix}"):
        area(f"part.{suffix}", content[:50])
    monkeypatch.setitem(sys.modules, "trimesh", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[cad\]"'):
        area(f"part.{suffix}", content)
    assert area("a.stl", binary_stl()) == area("a.ply", BIG) == 9


def test_a_solid_model_is_refused_as_such(area):
    with pytest.raises(td.FormatError, match="is a CAD model, not a mesh; export"):
        area("part.STEP", b"ISO-10303-21;\n")


def test_a_sink_without_bounds_in_toml(tmp_path):
    (tmp_path / "a.toml").write_text("sinkmin = [-inf, -inf, -inf]\nsinkmax = [inf, +inf, 0.2]\n")
    (tmp_path / "b.toml").write_text(format_params(load_params(tmp_path / "a.toml")))
    sim = td.Simulation.from_params(tmp_path / "b.toml")
    sim.run(3000)
    assert sim.sinks[0].count > 0
