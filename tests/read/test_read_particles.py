import numpy as np
import pytest

import tinydem as td

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "x,y,z,R,vx,vy,vz,q0,q1,q2,q3,wx,wy,wz\n"
ROW = "1,2,3,4,5,6,7,8,9,10,11,12,13,14\n"
CLEAN = "x,y,z,R\n0.5,-1,2,0.25\n3,4,5e-1,1.5\n"


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "grains.csv").write_bytes(text.encode(encoding))
        return {key: v.tolist() for key, v in td.read_particles(tmp_path / "grains.csv").items()}

    return read


def test_values_are_exact_in_any_column_order(read):
    table = np.random.default_rng(1).random((20, 14))
    for step in 1, -1:
        rows = [HEADER.strip().split(","), *([f"{x:.17g}" for x in row] for row in table)]
        assert read("\n".join(",".join(row[::step]) for row in rows)) == {
            "position": table[:, :3].tolist(),
            "radius": table[:, 3].tolist(),
            "velocity": table[:, 4:7].tolist(),
            "orientation": table[:, 7:11].tolist(),
            "angular_velocity": table[:, 11:].tolist(),
        }


def test_absent_columns_are_at_rest(read):
    assert read("x,y,z,r,vz\n1,2,3,4,5") == {
        "position": [[1, 2, 3]],
        "radius": [4],
        "velocity": [[0, 0, 5]],
        "orientation": [[1, 0, 0, 0]],
        "angular_velocity": [[0, 0, 0]],
    }


def test_a_header_alone_gives_no_rows(tmp_path):
    (tmp_path / "none.csv").write_text(HEADER)
    assert td.read_particles(tmp_path / "none.csv")["position"].shape == (0, 3)


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", ",\n,,,,\n\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("-1", "−1"),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        '"x","y","z","R"\n"0,5","-1","2","0,25"\n3,4,"0,5","1,5"',
        "Run 3, 2024\n\n" + CLEAN,
        "# the columns are x y z and R\n" + CLEAN + "# the end\n",
        "# " + CLEAN.replace(",", " "),
        CLEAN.replace("x,y,z,R", "X (m),Y (m),Z (m),Radius (m)"),
        CLEAN.replace("x,y,z,R", "x,y,z,R\nm,m,m,m"),
        "Radius[m]\tPosX[m] PosY[m] PosZ[m]\r\n 0.25 0.5 -1 2\r\n 1.5 3 4 0.5\r\n",
        ",x,y,z,R\n0,0.5,-1,2,0.25\n1,3,4,0.5,1.5",
    ],
)
def test_dialects_read_like_the_clean_file(read, text):
    assert read(text) == read(CLEAN)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"])
def test_encodings(read, encoding):
    assert read("Körner\n" + CLEAN, encoding) == read(CLEAN)


def test_fourteen_columns_are_read_by_position(read):
    assert read(ROW) == read(HEADER + ROW)
    for header in "a,b,c,e,f,g,h,i,j,k,l,m,n,o", ",".join(map(str, range(14))):
        with pytest.warns(UserWarning, match="line 1 is no known header"):
            assert read(f"{header}\n{ROW}") == read(ROW)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ('id,x,y,z,R,note\n#1,0.5,-1,2,0.25,"a,\nb"\n#2,3,4,0.5,1.5,5" pipe', "'id', 'note'"),
        ("x,y,z,Diameter\n0.5,-1,2,0.5\n3,4,0.5,3", "halved the column 'Diameter'"),
        ("x,y,z,diameter,r\n0.5,-1,2,9,0.25\n3,4,0.5,9,1.5", "ignored the column 'diameter'"),
        (CLEAN.replace("x,y,z,R", "x_mm,y_mm,z_mm,R [mm]"), "in mm and are not converted"),
    ],
)
def test_notes(read, text, note):
    with pytest.warns(UserWarning, match=note):
        assert read(text) == read(CLEAN)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "csv: is empty"),
        ("PK\x03\x04", "csv: is a workbook"),
        (CLEAN + "\n1,2,3\n", "line 5: the header has 4 columns, but this row has 3"),
        (CLEAN + "1,2,3,0,5\n", "line 4: .* write decimals with a point"),
        (CLEAN + "1,two,3,4\n", "line 4: y is 'two', but it must be a number"),
        (CLEAN + "#N/A,2,3,4\n", "line 4: x is '#N/A'"),
        (CLEAN + "1,2,,4\n", "line 4: z is empty"),
        (CLEAN + "1,2,inf,4\n", "line 4: z is inf"),
        (CLEAN + "1,2,3,-0.002\n", "line 4: R is -0.002, but a radius must be positive"),
        (CLEAN + "0.5,-1,2,9\n", "line 4: has the same centre as line 2"),
        (HEADER + ROW.replace("8,9,10,11", "0,0,0,0"), "line 2: q0 to q3 are all 0"),
        (ROW.replace("5", "five") + ROW, "line 1: vx is 'five'"),
        ('x,y,z,R,note\n1,2,3,4,"a\n5,6,7,8,b"\n', "line 2: a quote is not closed"),
        ("1,2,3,4\n", "line 1: no header names the columns"),
        (3 * "1,2,3,4,a,b,c,e,f,g,h,i,j,k\n", "csv: starts with no table"),
        ("x,y,R\n1,2,3\n", "line 1: the header has no column z;"),
        (HEADER.replace("R", "d") + ROW, "line 1: the header has no column R;"),
        (
            "# " + HEADER.replace("x,y,z,R", "size,x,y,z") + ROW,
            "line 1: the header has no column R",
        ),
        ("x,y,z,r,radius\n", "line 1: the columns 'r' and 'radius' both mean R"),
        ("x,y,z,R,q0,q1\n", "line 1: the orientation lacks q2, q3"),
        ("x[m],y[m],z[m],R[mm]\n", "line 1: .* differ in unit"),
        ("x,y,z,R\nm,m,m,mm\n", "line 1: .* differ in unit"),
        ("x,y,z,R,wz (rpm)\n", "line 1: .* not in radians"),
        ("x;y;z;R\n1.234;0;0;0,5\n", "line 2: '0,5' has a comma, but '1.234'"),
        ("x\ty\tz\tR\n1,234\t0\t0\t5\n", "line 2: '1,234' may have a decimal comma"),
    ],
)
def test_errors(read, text, message):
    with pytest.raises(td.FormatError, match=message):
        read(text)


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(td.FormatError, match=r"gone\.csv: no such file"):
        td.read_particles(tmp_path / "gone.csv")
    with pytest.raises(td.FormatError, match="is a folder"):
        td.read_particles(tmp_path)


def test_real_files(shared):
    drum = td.read_particles(shared / "dosta2024/drum_particles.txt")
    assert (len(drum["radius"]), set(drum["radius"])) == (38000, {0.001, 0.002})
    with pytest.raises(td.FormatError, match="line 50002"):  # Its last row is not a grain.
        td.read_particles(shared / "dosta2024/impact_particles.txt")
