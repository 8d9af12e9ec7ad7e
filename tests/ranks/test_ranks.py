"""Runs on 1 to 4 real ranks. The checks themselves are in jobs.py."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tinydem as td
from scenes import PATIENCE, REFERENCE, compare_with_reference

HERE = Path(__file__).parent
MPIEXEC = shutil.which("mpiexec", path=f"{Path(sys.executable).parent}{os.pathsep}{os.defpath}")
pytestmark = pytest.mark.skipif(not MPIEXEC, reason="there is no mpiexec")


def job(name, ranks, folder, *more, fails=False):
    path = os.pathsep.join(filter(None, [str(HERE.parent), os.getenv("PYTHONPATH")]))
    environment = {**os.environ, "PYTHONPATH": path, "MPIEXEC_TIMEOUT": str(PATIENCE)}
    command = [MPIEXEC, "-n", str(ranks), sys.executable, HERE / "jobs.py", name, folder, *more]
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert bool(done.returncode) == fails, done.stderr
    assert "TIMED OUT" not in done.stdout + done.stderr
    return done


@pytest.mark.parametrize("ranks", [1, 2, 3, 4])
def test_everything_goes_as_in_one_process(ranks, tmp_path):
    job("as_one_process", ranks, tmp_path)


@pytest.mark.parametrize(
    ("name", "ranks"),
    [
        ("same_bits", 3),
        ("other_counts", 3),
        ("odd_shapes", 2),
        ("odd_shapes", 4),
        ("edits", 3),
        ("long_pour", 3),
        ("errors", 2),
    ],
)
def test_job(name, ranks, tmp_path):
    job(name, ranks, tmp_path)


@pytest.mark.parametrize(("ranks", "model"), [(2, "paper"), (3, "revised"), (4, "corrected")])
def test_the_reference_runs_match(ranks, model, tmp_path):
    runs = sorted(REFERENCE.glob(f"*/{model}"))
    done = job("reference", ranks, tmp_path, *runs)
    assert done.stdout == "".join((run / "stdout.txt").read_text() for run in runs)
    for run in runs:
        compare_with_reference(run, tmp_path / run.parent.name)


def test_frames_are_those_of_one_process(tmp_path):
    job("frames", 3, tmp_path)
    shared, whole = tmp_path / "shared", tmp_path / "whole"
    name = "particles000001.csv"
    assert (shared / name).read_bytes() == (whole / name).read_bytes()
    ours, theirs = td.read_frames(shared)[1], td.read_frames(whole)[0]
    assert ours.origin.endswith(".pvtp")
    for part in "particles", "clumps":
        for name, values in getattr(theirs, part).to_dict().items():
            assert np.array_equal(getattr(ours, part).to_dict()[name], values)
    assert ours.walls[0].loads.wear == pytest.approx(theirs.walls[0].loads.wear)

    reader = pytest.importorskip("vtkmodules.vtkIOXML").vtkXMLPPolyDataReader()
    reader.SetFileName(str(shared / ours.origin))
    reader.Update()
    radii = reader.GetOutput().GetPointData().GetArray("radius")
    assert radii.GetNumberOfTuples() == len(theirs.particles)


@pytest.mark.parametrize(
    ("name", "words"),
    [("script_fails", "a slip in the script"), ("script_ends", "rank 1 has ended")],
)
def test_a_rank_that_stops_ends_all(name, words, tmp_path):
    assert words in job(name, 3, tmp_path, fails=True).stderr


def test_sigterm_on_one_rank_leaves_a_checkpoint(tmp_path):
    assert job("terminated", 2, tmp_path).stderr.count("tinydem: terminated") == 1
    assert td.Simulation.load(tmp_path / "last.npz").step_count > 0


def test_a_kill_during_a_checkpoint_leaves_the_last(tmp_path):
    job("killed_in_a_checkpoint", 2, tmp_path, fails=True)
    assert td.Simulation.load(tmp_path / "state.npz").step_count == 0


def test_comm_must_be_a_communicator():
    with pytest.raises(TypeError, match="COMM_WORLD"):
        td.Simulation(comm="world")
