"""The calibration example gives the same bits on a Dask cluster as in one process."""

import runpy
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

distributed = pytest.importorskip("dask.distributed")

SCRIPT = Path(__file__).parents[2] / "examples" / "calibration.py"


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(SCRIPT))


@pytest.fixture(scope="module")
def scheduler():
    """The address of a cluster of two worker processes on loopback."""
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        # Even without a dashboard, a scheduler serves HTTP, by default on a fixed port.
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as cluster:
        yield cluster.scheduler_address


def bits(sim):
    p = sim.particles
    return [a.tobytes() for a in (p.position, p.velocity, p.angular_velocity, p.orientation)]


def test_heaps_from_the_cluster_have_the_serial_bits(example, scheduler):
    frictions, seeds = [0.2, 0.6], [0, 1]
    with example["executor_for"](scheduler, None) as executor:
        remote = example["pour_all"](executor, 40, frictions, seeds)
    serial = [[bits(example["pour"](40, mu, seed)) for seed in seeds] for mu in frictions]
    assert [[bits(heap) for heap in row] for row in remote] == serial
    assert serial[0][0] != serial[0][1] != serial[1][1]


def test_script_reports_the_same_on_the_cluster(example, scheduler, tmp_path, capsys):
    with ThreadPoolExecutor(1) as executor:
        example["calibrate"](executor, "smoke", 30, str(tmp_path / "serial.png"))
    command = [sys.executable, "-X", "utf8", SCRIPT, "--size", "smoke", "--scheduler", scheduler]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=300)
    assert result.returncode == 0, result.stderr.decode()
    assert result.stdout.decode().splitlines() == capsys.readouterr().out.splitlines()
    assert (tmp_path / "calibration.png").read_bytes() == (tmp_path / "serial.png").read_bytes()
