"""Damaged files must give a FormatError of one line, or sound values, and nothing else."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tinydem as td
from mesh_samples import TRIANGLES, ascii_stl, binary_stl, obj, off, ply
from tinydem._read.params import format_params, load_params


def check_mesh(path):
    assert np.isfinite(td.read_mesh(path, thickness=[0.1]).area)


def check_particles(path):
    particles = td.read_particles(path)
    assert all(np.isfinite(values).all() for values in particles.values())
    assert (particles["radius"] > 0).all()


def check_params(path):
    params = load_params(path)
    assert load_params(params) == params


SAMPLES = {
    "a.off": (check_mesh, off()),
    "a.obj": (check_mesh, obj()),
    "ascii.stl": (check_mesh, ascii_stl()),
    "binary.stl": (check_mesh, binary_stl()),
    "ascii.ply": (check_mesh, ply()),
    "mixed.ply": (check_mesh, ply("binary_big_endian")),
    "triangles.ply": (check_mesh, ply("binary_little_endian", TRIANGLES)),
    "named.csv": (check_particles, b'Title\nx;y;z;R[m];note\n1;2,5;3;4;"a"\n5;6;7;8;b\n'),
    "bare.csv": (check_particles, b"1,2,3,4,5,6,7,8,9,10,11,12,13,14\n"),
    "a.toml": (check_params, b'model = "paper"\ng = [0, 0, -1]\nRmesh = [0.1]\nNmax = 5\n'),
    "full.toml": (check_params, format_params({}).encode()),
}
WORDS = [
    *(bytes([byte]) for byte in b'\0\t\n\r "#,-./019;=[\\]{\xff'),
    *(b"nan", b"1e308", b"1e999", b"-1", b"9" * 20, b"9" * 5000, b"[" * 2000, b"\xff\xfe"),
    *("²".encode(), "\N{LINE SEPARATOR}".encode(), b"\xff\xff\xff\x7f"),
]
EDITS = st.tuples(
    st.integers(0, 2**16),
    st.sampled_from([0, 0, 1, 1, 2, 4, 12, 1000]),
    st.sampled_from(WORDS) | st.binary(max_size=4),
)


@pytest.mark.parametrize("name", SAMPLES)
@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(edits=st.lists(EDITS, min_size=1, max_size=3))
def test_only_format_errors_come_out(tmp_path_factory, name, edits):
    check, content = SAMPLES[name]
    for position, removed, inserted in edits:
        at = position % (len(content) + 1)
        content = content[:at] + inserted + content[at + removed :]
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", UserWarning)
        try:
            check(path)
        except td.FormatError as problem:
            assert str(problem).startswith(str(path))
            assert len(str(problem).splitlines()) == 1
