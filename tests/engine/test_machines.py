"""Clusters and pipelines: pinned threads, quotas, forks, lack of memory, and maths libraries."""

import ctypes.util
import os
import sys

import numpy as np
import pytest

import tinydem as td
from scenes import python
from tinydem._engine import core, cores

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="these are Linux's mechanisms")
openmp = pytest.mark.skipif(
    not (core.OPENMP and ctypes.util.find_library("gomp")), reason="no libgomp"
)
LOAD_OPENMP = "import ctypes; gomp = ctypes.CDLL('libgomp.so.1')\n"


@openmp
@pytest.mark.parametrize("first", ["", LOAD_OPENMP], ids=["alone", "after another library"])
@pytest.mark.parametrize("binding", [{"OMP_PROC_BIND": "true"}, {"OMP_PLACES": "cores"}], ids=str)
def test_pinned_threads_use_all_cores(first, binding, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    threads = python(first + "import tinydem; print(tinydem.Simulation().threads)", **binding)
    assert int(threads) == min(len(os.sched_getaffinity(0)), cores.quota())


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/cpu.max": "250000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("0::/elsewhere", {"cpu.max": "50000 100000"}, 1),
        (
            "3:cpu,cpuacct:/j",
            {"cpu,cpuacct/j/cpu.cfs_quota_us": "400", "cpu,cpuacct/j/cpu.cfs_period_us": "100"},
            4,
        ),
        (
            "1:cpu:/",
            {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100"},
            cores.MAX_THREADS,
        ),
    ],
)
def test_a_containers_quota(tmp_path, membership, files, expected):
    for name, text in {**files, "membership": membership}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cores.quota(str(tmp_path), str(tmp_path / "membership")) == expected


@openmp
def test_a_child_that_alone_imports_it_runs():
    code = """if True:
        import os, signal
        gomp.GOMP_parallel(ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None), None, 2, 0)
        if os.fork() == 0:
            signal.alarm(200)
            import scenes
            sim = scenes.pour((14, 14, 8), threads=2)
            sim.run(20)
            os._exit(sim.step_count)
        print(os.waitstatus_to_exitcode(os.wait()[1]))
    """
    assert python(LOAD_OPENMP + code) == "20"


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("megabytes", [0, 6, 20])
def test_lack_of_memory_is_an_error_that_loses_nothing(threads, megabytes):
    code = """if True:
        import resource, sys, scenes, tinydem as td
        def scene():
            sim = td.Simulation(model="corrected", threads=int(sys.argv[1]))
            sim.add_particles(scenes.lattice((70, 70, 50), 0.0199, jitter=1e-5), 0.01)
            return sim
        sim = scene()
        used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
        resource.setrlimit(resource.RLIMIT_AS, (used + (int(sys.argv[2]) << 20), -1))
        try:
            sim.run(2)
        except MemoryError:
            resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
            sim.run(2 - sim.step_count)
            whole = scene()
            whole.run(2)
            print(abs(whole.particles.velocity - sim.particles.velocity).max())
    """
    assert float(python(code, threads, megabytes)) < 1e-15


def test_no_bit_depends_on_the_maths_library():
    code = """if True:
        import scenes, tinydem as td
        sim = scenes.pour()
        for k in range(40):
            other = td.Material(restitution=0.917 - k / 97, adhesion=k / 7)
            sim.set_interaction(other, None, liquid=td.Liquid(0.07, 1e-9 * (k + 1), k / 30))
            sizes = td.Sizes.lognormal(0.004, 0.3, (0.003, 0.005))
            sim.add_source(0, (0.08, 0.07, 0.1), radius=sizes, count=1, material=other)
        drum = td.Mesh.cylinder((0, 0.04, -0.1), (0, 0.04, 0.3), 0.3).rotated((1, 2, 3), 0.1)
        sim.add_wall(drum, motion=td.Motion(angular_velocity=(1, 2, 300)))
        sim.add_particles(**td.pack((0, 0, 0.2), (0.08, 0.08, 0.23), radius=sizes, fraction=0.3))
        sim.run(500)
        print(scenes.fingerprint(sim))
    """
    features = " ".join(np._core._multiarray_umath.__cpu_dispatch__)
    plain = {"GLIBC_TUNABLES": "glibc.cpu.hwcaps=-FMA,-AVX2", "NPY_DISABLE_CPU_FEATURES": features}
    assert python(code) == python(code, **plain)


def test_saving_keeps_the_files_mode(tmp_path):
    (path := tmp_path / "state.npz").touch(0o600)
    td.Simulation().save(path)
    assert path.stat().st_mode & 0o777 == 0o600 and path.stat().st_size


def test_a_float_as_steps_warns_unless_it_is_a_large_count():
    sim = td.Simulation()
    sim.run(1e3)
    with pytest.warns(RuntimeWarning, match=r"use time=1\.0"):
        sim.run(1.0)
    assert sim.step_count == 1001


def test_a_deep_overlap_names_the_grain_and_the_time():
    sim = td.Simulation(gravity=0, dt=1e-6)
    sim.run(5)
    sim.add_particles([(0, 0, 9), (0, 0, 0), (0, 0, 0.024)], [0.02, 0.02, 0.01])
    with pytest.warns(RuntimeWarning, match="particle 2 at t=5e-06"):
        sim.run(3)
