"""Every example runs at its smoke size, saves a picture, and prints figures that make sense."""

import functools
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

image = pytest.importorskip("matplotlib.image")

EXAMPLES = Path(__file__).parents[2] / "examples"
NAMES = sorted(script.stem for script in EXAMPLES.glob("*.py"))


def run(name, folder, *arguments):
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=300)
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout.decode(errors="replace")


@pytest.fixture(scope="module")
def smoke(tmp_path_factory):
    """Run an example once. Return its folder, and the numbers of each line by the line's label."""

    @functools.cache
    def result(name):
        folder = tmp_path_factory.mktemp(name)
        lines = [line.partition(":") for line in run(name, folder, "--size", "smoke").splitlines()]
        number = re.compile(r"-?\d+\.?\d*(?:e[-+]\d+)?")
        return folder, {label: [*map(float, number.findall(rest))] for label, _, rest in lines}

    return result


@pytest.mark.parametrize("name", NAMES)
def test_example_prints_and_saves_a_picture(smoke, name):
    folder, printed = smoke(name)
    assert printed
    assert [file.name for file in folder.iterdir() if file.suffix != ".mp4"] == [f"{name}.png"]
    rgb = image.imread(folder / f"{name}.png")[:, :, :3]
    assert min(rgb.shape[:2]) >= 200
    assert (np.ptp(rgb, axis=2) > 0.2).sum() > 100, "nothing is drawn in colour"


def test_output_names_the_picture(tmp_path):
    run("hourglass", tmp_path, "--size", "smoke", "--output", "other.png")
    assert [file.name for file in tmp_path.iterdir()] == ["other.png"]


def test_hourglass_mesh_is_what_the_script_writes(tmp_path):
    run("hourglass", tmp_path, "--write-mesh", "mesh.off")
    assert (tmp_path / "mesh.off").read_text() == (EXAMPLES / "hourglass.off").read_text()


def test_hourglass_keeps_its_grains_and_lets_some_through(smoke):
    _, printed = smoke("hourglass")
    assert printed["grains"][0] == printed["inside the vessel"][0] == 100
    assert printed["below the throat"][0] > 10


def test_two_streams_split_evenly_and_mix(smoke):
    _, printed = smoke("two_streams")
    assert printed["in the bed"][0] > 0.8 * printed["grains"][0]
    assert 35 < printed["dyed on the left"][0] < 65
    assert 15 < printed["contacts between unlike colours"][0] < 65


def test_all_marbles_finish(smoke):
    _, printed = smoke("marble_run")
    assert printed["finished"][:2] == [2, 2]
    assert 5 < printed["fastest marble"][0] <= printed["slowest marble"][0] < 15


def test_jamming_stays_flat_and_loses_no_grain(smoke):
    _, printed = smoke("jamming")
    places = [numbers[0] for label, numbers in printed.items() if label.startswith(("above", "on"))]
    assert len(places) == 4
    assert sum(places) == printed["grains"][0]
    assert printed["on the floor"][0] > 0
    assert printed["largest distance from the plane"] == [0]


def test_brazil_nuts_start_buried_on_the_base(smoke):
    _, printed = smoke("brazil_nuts")
    assert printed["beads"][0] == 150
    assert printed["mean height of the balls before"][0] == pytest.approx(2, abs=0.1)
    assert printed["surface of the bed"][0] > 6
    assert printed["balls that break the surface"] == [0, 7]


@pytest.mark.parametrize(
    ("name", "most"),
    [("hopper", 39), ("mixer", 39), ("chute", 39), ("triaxial", 29), ("rheology", 29)],
)
def test_the_short_examples_stay_short(name, most):
    assert len((EXAMPLES / f"{name}.py").read_text("utf-8").splitlines()) <= most


def test_the_hopper_empties(smoke):
    left, whole = smoke("hopper")[1]["mass that left"]
    assert 0.8 * whole < left <= whole


def test_the_mixer_mixes_and_films(smoke):
    folder, printed = smoke("mixer")
    first, last = printed["Lacey's index"]
    assert first < last < 1
    assert b"ftyp" in (folder / "mixer.mp4").read_bytes()[:12]


def test_the_chute_wears_where_the_stream_lands(smoke):
    _, printed = smoke("chute")
    assert printed["fed"][0] == pytest.approx(3, abs=0.01)
    assert printed["most wear"][-1] == pytest.approx(-0.19, abs=0.03)


def test_cohesion_steepens_a_heap(smoke):
    _, printed = smoke("cohesion")
    assert min(printed["sticky"] + printed["wet"]) > printed["dry"][0] + 10


def test_tetrahedra_stand_higher_than_spheres(smoke):
    _, printed = smoke("round_robin")
    assert printed["tetrahedra"][0] > printed["spheres"][0]


def test_the_ring_s_shear_grows_with_its_load(smoke):
    _, printed = smoke("ring_shear")
    assert np.all(np.diff(printed["shear stress"]) > 0)
    assert 15 < printed["angle of internal friction"][0] < 40


def test_loose_and_dense_samples_approach_each_other(smoke):
    _, printed = smoke("triaxial")
    first, last = np.subtract(printed["loose"], printed["dense"])
    assert abs(last) < first / 3


def test_fast_shear_dilates_and_rubs_more(smoke):
    _, printed = smoke("rheology")
    fast, slow = printed["I = 0.3"], printed["I = 0.03"]
    assert fast[0] > slow[0] and fast[1] < slow[1]
