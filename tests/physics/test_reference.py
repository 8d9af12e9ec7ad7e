"""The command line reproduces the original program's trajectories and standard output."""

import pytest

from scenes import REFERENCE, compare_with_reference
from tinydem._cli import main

RUNS = sorted(path.parent for path in REFERENCE.glob("*/*/stdout.txt"))


def test_all_runs_are_here():
    assert len(RUNS) == 38


@pytest.mark.parametrize("run", RUNS, ids=lambda run: f"{run.parent.name}-{run.name}")
def test_matches(run, tmp_path, capsys):
    case = run.parent
    files = [str(path) if path.exists() else "" for path in (case / "mesh.off", case / "input.csv")]
    options = ["--params", str(case / "params.toml"), "--set", f"model={run.name}"]
    assert main([*files, str(tmp_path), *options]) == 0
    assert capsys.readouterr().out == (run / "stdout.txt").read_text()
    compare_with_reference(run, tmp_path)
