"""With and without its fast path, a reader gives the same values, warnings and errors."""

import warnings
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tinydem as td
from tinydem._read import lines, text

RANDOM = np.random.default_rng(1)
POINTS = [" ".join(f"{x:.7g}" for x in row) for row in RANDOM.normal(size=(40, 3))]
FACES = [np.arange(k, k + 3 + (k % 9 == 0)) for k in range(36)]
GRAINS = [f"{point} 0.{k + 1}" for k, point in enumerate(POINTS)]
SIZED = [" ".join(map(str, [len(face), *face])) for face in FACES]
XYZ = [f"property float {axis}" for axis in "xyz"]
FACET = "facet normal 0 0 1\n outer loop\n  vertex {}\n  vertex {}\n  vertex {}\n endloop\nendfacet"
FILES = {
    "plain.csv": ["x,y,z,R", *(row.replace(" ", ",") for row in GRAINS)],
    "german.csv": [
        "Titel",
        "x;y;z;R;",
        *(row.replace(" ", ";").replace(".", ",") + ";" for row in GRAINS),
    ],
    "labels.csv": ["name x y z R\r", *(f"grain{k} {row}\r" for k, row in enumerate(GRAINS))],
    "a.off": ["OFF", "40 36 0", *POINTS, *(row + " 0" * (k % 2) for k, row in enumerate(SIZED))],
    "a.obj": [
        *(f"v {point}\nvn 0 0 1" for point in POINTS),
        "g part",
        *("f " + " ".join(f"{k + 1}//1" for k in face) for face in FACES),
    ],
    "a.ply": [
        *("ply", "format ascii 1.0", "element vertex 40", *XYZ, "element face 36"),
        *("property list uchar int vertex_indices", "end_header", *POINTS, *SIZED),
    ],
    "a.stl": ["solid", *(FACET.format(*POINTS[k : k + 3]) for k in range(20)), "endsolid"],
}
WORDS = [*'\t\n\r "#,-./019;\\_e\x0c\x1c\xa0\u0663', "nan", "1e999", "\n\n", " 1", "9" * 20, "loop"]
EDITS = st.tuples(st.integers(0, 2**16), st.sampled_from([0, 0, 1, 2, 12]), st.sampled_from(WORDS))


def outcome(path, fewest, piece):
    """Return what reading gives, and how many lines the fast path took."""
    taken, offer = [], lines.Lines.offer

    def counted(*arguments, **options):
        taken.append(offer(*arguments, **options))
        return taken[-1]

    with (
        mock.patch.multiple(lines, FEWEST=fewest),
        mock.patch.multiple(text, PIECE=piece),
        mock.patch.multiple(lines.Lines, offer=counted),
        warnings.catch_warnings(record=True) as heard,
    ):
        warnings.simplefilter("always")
        try:
            if path.suffix == ".csv":
                arrays = td.read_particles(path).values()
            else:
                mesh = td.read_mesh(path, thickness=[0.5, 2] if path.suffix == ".off" else None)
                arrays = mesh.vertices, mesh.faces, mesh.thickness
            result = [values.tobytes() for values in arrays]
        except td.FormatError as problem:
            result = str(problem)
    return (result, [str(warning.message) for warning in heard]), sum(taken)


@pytest.mark.parametrize("name", FILES)
@settings(derandomize=True, database=None, deadline=None, max_examples=250)
@given(edits=st.lists(EDITS, max_size=2), piece=st.sampled_from([400, 1000, 10**5]))
def test_both_paths_agree(tmp_path_factory, name, edits, piece):
    content = "\n".join(FILES[name]) + "\n"
    for position, removed, inserted in edits:
        at = position % len(content)
        content = content[:at] + inserted + content[at + removed :]
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content.encode())
    (slow, none), (fast, taken) = outcome(path, 10**9, 10**5), outcome(path, 2, piece)
    assert fast == slow and not none
    if not edits:
        assert taken > content.count("\n") / 2 and not isinstance(fast[0], str)


def test_a_bad_row_far_down_has_its_line(tmp_path):
    rows = [f"{k},0,0,1" for k in range(50_000)]
    for last, message in (
        ("1,2,x,4", "z is 'x'"),
        ("7,0,0,1", "same centre as line 9"),
        ("1,2,3,0", "R is 0"),
    ):
        (tmp_path / "a.csv").write_text("\n".join(["x,y,z,R", *rows[:999], "", *rows[999:], last]))
        with pytest.raises(td.FormatError, match=f"line 50003: .*{message}"):
            td.read_particles(tmp_path / "a.csv")
