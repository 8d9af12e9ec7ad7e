"""Frames on disk: what they hold, and what is left when writing goes wrong."""

import errno
import gc
import os
import re
import subprocess
import sys
import warnings
from xml.etree import ElementTree

import numpy as np
import pytest

import tinydem as td
from tinydem._values.files import check_writable, replacing

FLOOR = td.Mesh.rectangle((-5, -5, -1), (10, 0, 0), (0, 10, 0))


def grains(count=5):
    random = np.random.default_rng(1)
    sim = td.Simulation(threads=1)
    for material, part in zip((None, td.Material(density=2e3)), (0, 1), strict=True):
        turn = random.normal(size=(count, 4))
        sim.add_particles(
            np.arange(count)[:, None] * [1, 0, 0] + [0, part, 0] + random.random((count, 3)) / 9,
            random.uniform(0.01, 0.02, count),
            velocity=random.normal(size=(count, 3)),
            angular_velocity=random.normal(size=(count, 3)),
            orientation=turn / np.linalg.norm(turn, axis=1, keepdims=True),
            material=material,
        )
    sim.remove_particles(sim.particles.id == 1)
    return sim


def record(sim, recorder, frames):
    times = []
    for _ in range(frames):
        recorder.write(sim)
        times.append(sim.time)
        sim.run(1)
    return times


def listed(path):
    entries = ElementTree.parse(path).iter("DataSet")
    return [(float(entry.get("timestep")), entry.get("file")) for entry in entries]


def read_vtk(path):
    xml = pytest.importorskip("vtkmodules.vtkIOXML")
    reader = xml.vtkXMLPolyDataReader if path.suffix == ".vtp" else xml.vtkXMLMultiBlockDataReader
    reader, complaints = reader(), []
    for event in "ErrorEvent", "WarningEvent":
        reader.AddObserver(event, lambda *_: complaints.append(path))
    reader.SetFileName(str(path))
    reader.Update()
    assert not complaints
    return reader.GetOutput()


def values(vtk_array):
    return pytest.importorskip("vtkmodules.util.numpy_support").vtk_to_numpy(vtk_array)


def test_csv_holds_every_bit_in_the_original_columns(tmp_path):
    sim = grains(2500)
    td.Recorder(tmp_path / "new" / "folder").write(sim)
    (path,) = (tmp_path / "new" / "folder").iterdir()
    assert path.name == "particles000000.csv"
    assert path.read_text().startswith("x,y,z,R,vx,vy,vz,q0,q1,q2,q3,wx,wy,wz\n")
    p = sim.particles
    expected = [p.position, p.radius, p.velocity, p.orientation, p.angular_velocity]
    assert np.array_equal(np.loadtxt(path, delimiter=",", skiprows=1), np.column_stack(expected))


def test_vtk_reads_back_every_bit(tmp_path):
    sim = grains(5000)
    sim.run(2)
    td.Recorder(tmp_path, "vtk").write(sim)
    frame, p = read_vtk(tmp_path / "particles000000.vtp"), sim.particles
    assert np.array_equal(values(frame.GetPoints().GetData()), p.position)
    assert frame.GetNumberOfVerts() == len(p)
    assert np.array_equal(values(frame.GetVerts().GetConnectivityArray()), np.arange(len(p)))
    for name in "radius", "id", "velocity", "angular_velocity", "orientation":
        assert np.array_equal(values(frame.GetPointData().GetArray(name)), getattr(p, name))
    assert np.array_equal(values(frame.GetPointData().GetArray("material")), p.material_index)
    assert values(frame.GetFieldData().GetArray("TimeValue")) == [sim.time]


def test_vtk_has_the_layout_that_ovito_demands(tmp_path):
    sim = grains()
    sim.add_wall(FLOOR)
    td.Recorder(tmp_path, "vtk").write(sim)
    for name, points in ("particles000000.vtp", "points"), ("walls/wall0_000000.vtp", "Points"):
        first = ElementTree.parse(tmp_path / name).find("PolyData")[0]
        assert (first.tag, first.find("Points/DataArray").get("Name")) == ("Piece", points)


def test_empty_frames_open(tmp_path):
    td.Recorder(tmp_path, ["vtk", "csv"]).write(td.Simulation(threads=1))
    assert len((tmp_path / "particles000000.csv").read_text().splitlines()) == 1
    assert read_vtk(tmp_path / "particles000000.vtp").GetNumberOfPoints() == 0
    assert read_vtk(tmp_path / "walls000000.vtm").GetNumberOfBlocks() == 0


def test_walls_are_where_they_are_and_written_only_when_moved(tmp_path):
    sim, out = grains(), td.Recorder(tmp_path, "vtk")
    sim.add_wall(FLOOR)
    lid = sim.add_wall(FLOOR.translated((0, 0, 3)), motion=td.Motion(velocity=(0, 0, 100)))
    times = record(sim, out, 3)
    sim.remove_wall(lid)
    out.write(sim)
    frames = [read_vtk(tmp_path / name) for _, name in listed(tmp_path / "walls.pvd")]
    assert [frame.GetNumberOfBlocks() for frame in frames] == [2, 2, 2, 1]
    assert [frame.GetBlock(0).GetBounds() for frame in frames] == [(-5, 5, -5, 5, -1, -1)] * 4
    heights = [frame.GetBlock(1).GetBounds()[4] for frame in frames[:3]]
    assert heights == pytest.approx([2 + 100 * time for time in times])
    assert len(os.listdir(tmp_path / "walls")) == 1 + 3


def test_every_kind_of_element_is_visible(tmp_path):
    sim = td.Simulation(threads=1)
    corners = [[0, 0, 0], [3, 0, 0], [3, 4, 0], [0, 4, 0]]
    sim.add_wall(td.Mesh(corners, [[1]], 0.5))
    sim.add_wall(td.Mesh(corners, [[0, 2]], 0.5))
    sim.add_wall(td.Mesh(corners, [[0, 1, 2, 3], [0, 1], [0, 1, 2], [3]], [0.1, 0, 0.2, 0]))
    td.Recorder(tmp_path, "vtk").write(sim)
    sphere, capsule, rest = map(read_vtk(tmp_path / "walls000000.vtm").GetBlock, range(3))

    def area(block):
        total = 0
        for index in range(block.GetNumberOfCells()):
            points = values(block.GetCell(index).GetPoints().GetData())
            if len(points) > 2:
                total += np.linalg.norm(np.cross(points, np.roll(points, 1, 0)).sum(0)) / 2
        return total

    assert area(sphere) == pytest.approx(np.pi, rel=0.02)
    assert area(capsule) == pytest.approx(np.pi + 5 * np.pi, rel=0.02)
    assert area(rest) == pytest.approx(18)
    assert (rest.GetNumberOfVerts(), rest.GetNumberOfLines()) == (1, 1)
    assert values(rest.GetCellData().GetArray("thickness")).tolist() == [0, 0, 0.1, 0.2]


def test_series_is_valid_after_every_frame_even_if_deleted(tmp_path):
    sim, out, expected = grains(), td.Recorder(tmp_path, "vtk"), []
    for frame in range(5):
        expected += [(*record(sim, out, 1), f"particles{frame:06d}.vtp")]
        assert listed(tmp_path / "particles.pvd") == expected
        if frame == 2:
            (tmp_path / "particles.pvd").unlink()


@pytest.mark.parametrize("start", [0, 2])
def test_resuming_keeps_only_the_earlier_frames(tmp_path, start):
    sim = grains()
    sim.add_wall(FLOOR)
    earlier = record(sim, td.Recorder(tmp_path, "vtk"), 4)
    later = record(sim, td.Recorder(tmp_path, "vtk", start=start, last=9), 1)
    for stem, suffix in ("particles", "vtp"), ("walls", "vtm"):
        names = [f"{stem}{frame:06d}.{suffix}" for frame in range(start + 1)]
        assert listed(tmp_path / f"{stem}.pvd") == [
            *zip(earlier[:start] + later, names, strict=True)
        ]


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("frames", [2, 4])
def test_only_frames_that_outlast_a_rerun_are_warned_of(tmp_path, known, frames):
    sim = grains()
    record(sim, td.Recorder(tmp_path), 4)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        out = td.Recorder(tmp_path, last=frames - 1 if known else None)
        assert len(caught) == (known and frames < 4)
        record(sim, out, frames)
        del out
        gc.collect()
    assert len(caught) == (frames < 4)
    assert all("particles000002.csv to particles000003.csv" in str(w.message) for w in caught)
    assert len(os.listdir(tmp_path)) == 4


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"formats": "vtkk"}, ValueError, "did you mean 'vtk'"),
        ({"formats": []}, ValueError, "formats is empty"),
        ({"formats": None}, TypeError, "formats is None"),
        ({"start": -1}, ValueError, "start is -1"),
        ({"last": "9"}, TypeError, "last is '9'"),
    ],
)
def test_bad_arguments_touch_nothing(tmp_path, arguments, error, words):
    with pytest.raises(error, match=words):
        td.Recorder(tmp_path / "out", **arguments)
    assert not os.listdir(tmp_path)


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "out").write_text("mine")
    for attempt in td.Recorder, lambda folder: check_writable(folder / "a" / "b"):
        with pytest.raises(OSError, match=r"^cannot write to .*out.*: a file stands where"):
            attempt(tmp_path / "out")
    assert (tmp_path / "out").read_text() == "mine"


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (KeyboardInterrupt(), "^$"),
        (OSError(errno.ENOSPC, "No space"), "^cannot write to .*state.npz: the disk is full; free"),
        (OSError(errno.EACCES, "Denied"), "^cannot write to .*state.npz: permission is denied; "),
    ],
)
def test_a_failed_write_leaves_the_old_file(tmp_path, error, words):
    path = tmp_path / "state.npz"
    path.write_text("old")
    with pytest.raises(type(error), match=words) as raised, replacing(path) as file:
        file.write(b"half")
        raise error
    assert getattr(raised.value, "errno", None) == getattr(error, "errno", None)
    assert os.listdir(tmp_path) == ["state.npz"]
    assert path.read_text() == "old"


@pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")
def test_replacing_follows_links_and_the_umask(tmp_path):
    (tmp_path / "plain").touch()
    (tmp_path / "link").symlink_to("target")
    with replacing(tmp_path / "link", sync=True) as file:
        file.write(b"new")
    assert (tmp_path / "target").read_text() == "new"
    assert (tmp_path / "target").stat().st_mode == (tmp_path / "plain").stat().st_mode


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
def test_series_stays_valid_when_it_cannot_grow(tmp_path):
    script = """if True:
        import resource, tinydem as td
        sim, out = td.Simulation(threads=1), td.Recorder(".", "vtk")
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
        for _ in range(200):
            out.write(sim)
    """
    run = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert re.search(rb"OSError: cannot write to .*particles.pvd: ", run.stderr)
    assert len(listed(tmp_path / "particles.pvd")) == len(listed(tmp_path / "walls.pvd")) > 50


def test_a_wall_keeps_its_name_when_another_is_removed(tmp_path):
    sim, recorder = td.Simulation(), td.Recorder(tmp_path, "vtk")
    walls = [sim.add_wall(td.Mesh.box(0, (k, k, k))) for k in (1, 2, 3)]
    recorder.write(sim)
    sim.remove_wall(walls[1])
    recorder.write(sim)
    last = td.read_frames(tmp_path)[1].walls
    assert [(wall.name, wall.mesh.bounds[1, 0]) for wall in last] == [("wall 0", 1), ("wall 2", 3)]
