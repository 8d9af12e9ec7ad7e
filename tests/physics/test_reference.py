"""The command line reproduces the original program's trajectories and standard output."""

from pathlib import Path

import numpy as np
import pytest

from tinydem._cli import main

REFERENCE = Path(__file__).parents[1] / "reference"
RUNS = sorted(path.parent for path in REFERENCE.glob("*/*/stdout.txt"))
FLOORS = {(0, 3): 1e-3, (3, 4): 1e-9, (4, 7): 1e-2, (7, 11): 1, (11, 14): 1}


def test_all_runs_are_here():
    assert len(RUNS) == 38


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}-{run.name}")
def test_matches(run, tmp_path, capsys):
    case = run.parent
    files = [str(path) if path.exists() else "" for path in (case / "mesh.off", case / "input.csv")]
    options = ["--params", str(case / "params.toml"), "--set", f"model={run.name}"]
    assert main([*files, str(tmp_path), *options]) == 0
    assert capsys.readouterr().out == (run / "stdout.txt").read_text()
    for frame in run.glob("*.csv"):
        expected = np.loadtxt(frame, delimiter=",", skiprows=1, ndmin=2)
        actual = np.loadtxt(tmp_path / frame.name, delimiter=",", skiprows=1, ndmin=2)
        assert actual.shape == expected.shape
        for (first, last), floor in FLOORS.items():
            tolerance = 1e-8 * max(abs(expected[:, first:last]).max(), floor)
            assert abs(actual - expected)[:, first:last].max() <= tolerance, (frame.name, first)
