"""Frames read back hold what was written, and say what they lack."""

import csv
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import tinydem as td
from scenes import pour, tiles

pytestmark = pytest.mark.filterwarnings("error")
ODD = ['=SUM(A1), "x" <b>&', "'quoted", "Körner $\\no{$", "r", " -1"]
STATE = "position", "radius", "velocity", "angular_velocity", "orientation"


@pytest.fixture
def sim():
    sim = pour()
    sim.add_wall(tiles(3).translated((0, 0, 4e-4)), name=ODD[0], track=True)
    sim.add_particles((0, 0.04, 0.5), 0.005, material=td.Material(name=ODD[0] + ODD[2]))
    ids = sim.particles.id
    for k, name in enumerate(ODD):
        sim.particles.data[name] = ids / 3 + k
    sim.particles.data["wide"] = np.outer(ids, [1, 2, 3])
    return sim


def record(sim, folder, formats):
    out = td.Recorder(folder, formats)
    for _ in sim.frames(3, steps=100):
        out.write(sim)
    return td.read_frames(folder)


@pytest.mark.parametrize("formats", ["csv", "vtk", "csv,vtk"])
@pytest.mark.parametrize("huge", [False, True])
def test_every_bit_comes_back(sim, tmp_path, formats, huge):
    if huge:
        sim.particles.data["hash"] = sim.particles.id + 2**62
    frames = record(sim, tmp_path, formats)
    frame, p = frames[-1], sim.particles
    assert (len(frames), len(frames[1:]), len(frames[0].particles)) == (4, 3, 49)
    assert frame.time == (None if formats == "csv" else sim.time)
    for name in STATE + (() if formats == "csv" else ("id", "mass", "material_index")):
        assert np.array_equal(getattr(frame.particles, name), getattr(p, name))
    assert {k: v.tolist() for k, v in frame.particles.data.items()} == {
        k: v.tolist() for k, v in p.data.items()
    }
    assert np.array_equal(frame.particles.to_dict()["wide:2"], p.data["wide"][:, 2])


def test_vtk_frames_have_walls_loads_names_and_the_cell(sim, tmp_path):
    frame = record(sim, tmp_path, "vtk")[3]
    assert frame.periodic == sim.periodic and frame.material_names == ("", "", ODD[0] + ODD[2])
    assert [(w.name, w.track) for w in frame.walls] == [(w.name, w.track) for w in sim.walls]
    assert np.array_equal(frame.walls[1].mesh.vertices, sim.walls[1].mesh.vertices)
    assert np.array_equal(frame.walls[2].loads.wear, sim.walls[2].loads.wear)
    for measure in td.measure.kinetic_energy, td.measure.packing_fraction:
        assert measure(frame) == pytest.approx(measure(sim))
    ours, theirs = (td.measure.fields(x, 0, (0.08, 0.08, 0.1), (2, 2, 2)) for x in (frame, sim))
    assert ours.velocity == pytest.approx(theirs.velocity)
    with pytest.raises(KeyError, match="no contacts"):
        ours["stress"]
    pictures = [td.plot(x, color="material", wall_color="wear") for x in (frame, sim)]
    assert pictures[0]._repr_png_() == pictures[1]._repr_png_()
    legends = [
        text.get_text()
        for ax in pictures[0].axes
        for text in (ax.yaxis.label, *ax.get_yticklabels())
    ]
    assert {"wall wear", ODD[0] + ODD[2]} <= set(legends)


def test_a_measure_says_what_a_frame_lacks(sim, tmp_path):
    frame = record(sim, tmp_path, "csv")[0]
    with pytest.raises(ValueError, match=r"particles000000.csv has no mass; record with .*vtk"):
        td.measure.kinetic_energy(frame)
    with pytest.raises(ValueError, match="has no contacts"):
        td.measure.stress(frame)
    assert td.plot(frame, color=ODD[2]).axes[1].get_ylabel() == ODD[2]


def test_names_stay_text_and_do_not_confuse_the_reader(sim, tmp_path):
    record(sim, tmp_path, "csv")
    with open(tmp_path / "particles000003.csv", encoding="utf-8") as file:
        header = next(csv.reader(file))
    assert len(header) == 14 + 8 and not any(cell.strip()[0] in "=+-@" for cell in header)
    with pytest.warns(UserWarning, match="ignored the columns"):
        grains = td.read_particles(tmp_path / "particles000003.csv")
    assert np.array_equal(grains["radius"], sim.particles.radius)


def test_frames_are_read_lazily_and_damage_is_named(sim, tmp_path):
    frames = record(sim, tmp_path, "vtk")
    path = tmp_path / "particles000002.vtp"
    path.write_bytes(path.read_bytes()[:900])
    assert frames[1].time < frames[3].time
    with pytest.raises(td.FormatError, match=r"particles000002.vtp: is damaged"):
        frames[2]
    with pytest.raises(td.FormatError, match="holds no frames"):
        td.read_frames(tmp_path / "walls")
    with pytest.raises(td.FormatError, match="name the folder"):
        td.read_frames(tmp_path / "none")


def test_frames_of_the_release_open():
    (frame,) = td.read_frames(Path(__file__).parents[1] / "released" / "frames-0.1.0")
    assert frame.particles.id.tolist() == [0, 1] and frame.walls[0].mesh.area == 5
    assert frame.particles.velocity.tolist() == [[1, 2, 3]] * 2 and frame.time == 0


@pytest.mark.parametrize("suffix", ["gif", "mp4"])
def test_a_movie_of_frames(sim, tmp_path, suffix):
    frames, path = record(sim, tmp_path, "vtk"), tmp_path / f"-run $1.{suffix}"
    with td.Movie(path, fps=10, color="wide", mask=lambda f: f.particles.id > 5, view="x") as movie:
        for frame in frames:
            movie.write(frame)
    if suffix == "gif":
        with Image.open(path) as gif:
            assert (gif.n_frames, gif.info["duration"]) == (4, 100)
    else:
        assert pytest.importorskip("imageio_ffmpeg").count_frames_and_secs(path)[0] == 4
    with pytest.raises(ValueError, match="is closed"):
        movie.write(sim)
    with pytest.raises(TypeError, match="did you mean 'color'"):
        td.Movie(path, colour="z")
    with pytest.raises(ValueError, match="view is 'w'"):
        td.Movie(path, view="w")
