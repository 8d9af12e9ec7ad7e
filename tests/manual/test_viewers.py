"""The manual's recipes, in the real programs. Each test skips where its program is absent."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import tinydem as td
from scenes import PATIENCE, python

OUTPUT = Path(__file__).parents[2] / "docs" / "output.md"


def needs(module):
    return pytest.mark.skipif(not importlib.util.find_spec(module), reason=f"no {module}")


@pytest.fixture
def pour(tmp_path):
    """A run like the README's, whose first frame is empty."""
    sim, heavy = td.Simulation(model="corrected"), td.Material(density=3000, name="<ore>")
    sim.add_wall(td.Mesh.box((0, 0, 0), (0.1, 0.1, 0.1)), name="bin", track=True)
    for kind in None, heavy:
        sim.add_source(0, (0.1, 0.1, 0.1), radius=(0.004, 0.008), count=40, material=kind)
    recorder = td.Recorder(tmp_path / "pour", "vtk")
    for _ in sim.frames(2, time=0.1):
        recorder.write(sim)
    return sim


@pytest.mark.skipif(not shutil.which("pvpython"), reason="no ParaView")
def test_paraview(pour, tmp_path):
    (recipe,) = re.findall(r"^```pvpython\n(.*?)^```", OUTPUT.read_text("utf-8"), re.S | re.M)
    setup = "\n".join(
        line for line in recipe.splitlines() if "Show(" not in line and "look." not in line
    )
    (tmp_path / "recipe.py").write_text(
        f"""{setup}
print(grains.PointData["radius"].GetRange()[1])
walls.UpdatePipeline(grains.TimestepValues[-1])
print(walls.CellData["pressure"].GetRange()[1])
SaveData("exported.csv", grains, Precision=17, UseScientificNotation=1)
"""
    )
    environment = {"PATH": os.defpath, "HOME": str(tmp_path)}
    command = [shutil.which("pvpython"), "recipe.py"]
    done = subprocess.run(
        command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=PATIENCE
    )
    assert done.returncode == 0, done.stderr
    largest, pressure = map(float, done.stdout.split())
    assert largest == pour.particles.radius.max()
    assert pressure == pour.walls[0].loads.pressure.max()
    with pytest.warns(UserWarning, match="ignor"):
        exported = td.read_particles(tmp_path / "exported.csv")
    for name, values in exported.items():
        assert np.array_equal(values, getattr(pour.particles, name))


@needs("ovito")
def test_ovito(pour, tmp_path):
    code = """if True:
        import json, sys, ovito.io
        p = ovito.io.import_file(sys.argv[1]).compute(2).particles
        names = "Radius", "Velocity", "Angular Velocity", "Material Type"
        print(json.dumps([p[name][...].tolist() for name in names]))"""
    seen = json.loads(python(code, tmp_path / "pour" / "particles.pvd").splitlines()[-1])
    names = "radius", "velocity", "angular_velocity", "material_index"
    for values, name in zip(seen, names, strict=True):
        assert np.array(values) == pytest.approx(getattr(pour.particles, name), rel=1e-6)


@needs("matplotlib_inline")
def test_a_notebook_shows_each_picture_once():
    code = """if True:
        from IPython.core.interactiveshell import InteractiveShell

        class Shell(InteractiveShell):
            def enable_gui(self, gui=None): pass

        shell, shown = Shell.instance(), []
        shell.display_formatter.active_types = shell.display_formatter.format_types
        shell.display_pub.publish = lambda data, *_, **__: shown.append("image/png" in data)
        shell.displayhook.write_format_data = shell.display_pub.publish
        shell.displayhook.write_output_prompt = lambda: None
        shell.run_cell("import tinydem as td; sim = td.Simulation(); sim.add_particles(0, 1);")
        cells = ["td.plot(sim)", "%matplotlib inline\\nimport matplotlib.pyplot as plt"]
        cells += ["td.plot(sim)", "td.plot(sim); plt.show()"]
        cells += ["_, ax = plt.subplots()\\ntd.plot(sim, ax=ax)"]
        counts = []
        for cell in cells:
            shown.clear()
            shell.run_cell(cell).raise_error()
            counts.append(sum(shown))
        print(counts)"""
    assert python(code).splitlines()[-1] == "[1, 0, 1, 1, 1]"


@needs("mypy")
def test_a_type_checker_passes_sound_scripts_and_catches_slips(tmp_path):
    (tmp_path / "script.py").write_text(
        """import tinydem as td
sim = td.Simulation(model="corected")
sim.add_particles(**td.read_particles("grains.csv"))
sim.add_particles(**td.pack(0, (1, 1, 1), radius=0.1, fraction=0.5))
speed: float = sim.walls[0].motion.velocity[2]
sim.particles.velocity = 0
sim.clumps.velocity = (0, 0, 1)
energy: float = td.measure.kinetic_energy(sim)
"""
    )
    code = "import sys, mypy.api; print(mypy.api.run(sys.argv[1:])[0])"
    report = python(
        code, "--strict", "--config-file=", "--cache-dir", tmp_path, tmp_path / "script.py"
    )
    assert re.findall(r"script.py:(\d+): error", report) == ["2"]
