"""Checkpoints are whole or absent, and a bad one gives a FormatError and nothing worse."""

import copy
import json
import pickle
import signal
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import tinydem as td
from scenes import fingerprint, finish, pour, start_python
from tinydem._engine import core


@pytest.fixture(scope="module")
def good(tmp_path_factory):
    path = tmp_path_factory.mktemp("checkpoint") / "good.npz"
    sim = pour()
    sim.run(600)
    sim.save(path)
    return path


@pytest.fixture
def arrays(good):
    with np.load(good, allow_pickle=False) as file:
        return dict(file)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "state.npz"


def refusal(path):
    with pytest.raises(td.FormatError) as caught:
        td.Simulation.load(path)
    assert str(path) in str(caught.value) and "\n" not in str(caught.value)
    return str(caught.value)


def test_handles_settings_and_metadata_come_back(tmp_path):
    sim = pour()
    sim.metadata["case"] = {"name": "größer", "angles": np.arange(2), "speed": np.float32(0.5)}
    sim.run(600)
    sim.save(tmp_path / "no suffix")
    back = td.Simulation.load(tmp_path / "no suffix")
    assert back.metadata == {"case": {"name": "größer", "angles": [0, 1], "speed": 0.5}}
    assert (back.materials, back.periodic, back.model) == (sim.materials, sim.periodic, sim.model)
    assert repr([back.walls, back.sources, back.sinks]) == repr([sim.walls, sim.sources, sim.sinks])
    assert sim.walls[0].torque.any() and (back.walls[0].torque == sim.walls[0].torque).all()


def test_handles_follow_their_simulation_into_a_copy():
    sim = pour()
    for duplicate in copy.deepcopy, lambda things: pickle.loads(pickle.dumps(things)):
        wall, twin, sink = duplicate([sim.walls[1], sim, sim.sinks[0]])
        assert wall is twin.walls[1] and sink is twin.sinks[0] and twin is not sim


@pytest.mark.skipif(not core.OPENMP, reason="this build has no OpenMP")
def test_a_pickle_keeps_a_chosen_thread_count_but_not_a_default_one(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "8")
    pickled = pickle.dumps([td.Simulation(), td.Simulation(threads=3)])
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert [sim.threads for sim in pickle.loads(pickled)] == [1, 3]


def test_a_failed_save_leaves_the_earlier_file(good, path):
    path.write_bytes(good.read_bytes())
    sim = pour()
    sim.metadata["bad"] = object()
    with pytest.raises(TypeError, match="plain JSON"):
        sim.save(path)
    assert path.read_bytes() == good.read_bytes()
    with pytest.raises(OSError, match="folder does not exist"):
        pour().save(path.parent / "missing" / "state.npz")


KILLED = """
import os, signal, sys, numpy as np, tinydem as td

def write_array(file, array, **options):
    if left.pop() == 0:
        os.kill(os.getpid(), signal.SIGKILL)
    write(file, array, **options)

sim, left = td.Simulation.load(sys.argv[1]), list(range(int(sys.argv[2]) + 1))
sim.run(1)
write, np.lib.format.write_array = np.lib.format.write_array, write_array
getattr(np.lib, "_format_impl", np.lib.format).write_array = write_array
sim.save(sys.argv[1])
"""


@pytest.mark.skipif(not hasattr(signal, "SIGKILL"), reason="there is no SIGKILL here")
@pytest.mark.parametrize("written", [0, 60])
def test_a_kill_during_a_save_leaves_the_last_good_checkpoint(good, path, written):
    path.write_bytes(good.read_bytes())
    process = start_python("-c", KILLED, path, written)
    errors = finish(process)[1]
    assert process.returncode == -signal.SIGKILL, errors
    assert path.read_bytes() == good.read_bytes()


def test_missing_foreign_and_newer_files(arrays, path):
    assert "No such file" in refusal(path)
    assert "cannot read" in refusal(path.parent)
    path.write_text("x,y,z,R\n0,0,0,1\n")
    assert "no tinydem checkpoint" in refusal(path)
    np.savez(path, position=np.eye(3))
    assert "no tinydem checkpoint" in refusal(path)
    np.savez(path, tinydem_version=3, anything=np.array(["new"]))
    assert "format version 3" in refusal(path) and "install a newer" in refusal(path)
    with pytest.raises(td.FormatError, match="format version 3"):
        td.Simulation().__setstate__(({**arrays, "tinydem_version": np.array(3)}, None))


def test_truncated_files(good, path):
    data = good.read_bytes()
    for size in [*range(0, len(data), 997), len(data) - 1]:
        path.write_bytes(data[:size])
        assert "truncated" in refusal(path)


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_loading_runs_no_code(arrays, path):
    witness = path.with_name("witness")
    np.savez(path, **{**arrays, "settings": np.array([Toucher(witness)])})
    assert "does not hold numbers" in refusal(path)
    assert not witness.exists()


@pytest.mark.parametrize("shape", [(10**13, 3), (10**13, 0)])
def test_a_header_that_promises_too_much_allocates_nothing(arrays, path, shape):
    del arrays["particles.position"]
    np.savez(path, **arrays)
    with zipfile.ZipFile(path, "a") as archive, archive.open("particles.position.npy", "w") as file:
        header = {"descr": "<f8", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
    assert "is damaged" in refusal(path)


@pytest.mark.parametrize("value", [-2, 10**6])
@pytest.mark.parametrize(
    "name",
    [
        *("order", "particles.material", "particles.id", "sources.material", "wall0.faces"),
        *("contacts.i", "contacts.j", "touches.i", "touches.wall", "touches.element"),
    ],
)
def test_no_index_is_trusted(arrays, path, name, value):
    arrays[name].flat[-1] = value
    np.savez(path, **arrays)
    assert "is damaged" in refusal(path)


def test_flipped_bytes_are_noticed_or_harmless(good, path):
    rng, expected = np.random.default_rng(0), fingerprint(td.Simulation.load(good))
    for _ in range(80):
        data = bytearray(good.read_bytes())
        data[rng.integers(len(data))] ^= 1 << rng.integers(8)
        path.write_bytes(data)
        with suppress(td.FormatError):
            assert fingerprint(td.Simulation.load(path)) == expected


def mutated_json(value, rng):
    if isinstance(value, dict | list) and value and rng.random() < 0.9:
        key = rng.choice(list(value)) if isinstance(value, dict) else rng.integers(len(value))
        value[key] = mutated_json(value[key], rng)
        return value
    choices = [None, -1, 0, 3, 0.5, 10**30, 1e-300, 1e300, np.nan, True, "x", [], {}, [[]]]
    return choices[rng.integers(len(choices))]


def mutated_array(array, rng):
    way = rng.integers(12)
    if way < 4:
        return [array.ravel()[1:], array[None], array.astype(float), np.zeros((), int)][way]
    array = array.copy()
    if array.dtype.kind == "f":
        values = [0, -1, 1, 1e-300, 1e-20, 1e20, -1e300, 1.7e308, np.inf, np.nan]
    else:
        values = [0, 1, 2, 5, 40, np.iinfo(array.dtype).min, np.iinfo(array.dtype).max]
    array.flat[rng.integers(array.size)] = values[rng.integers(len(values))]
    return array


def survives(arrays, path, seed):
    """Damage one value. Say whether the file still loads, and if so use it."""
    rng = np.random.default_rng(seed)
    name = "settings" if rng.random() < 0.25 else rng.choice(list(arrays))
    if name == "settings":
        text = json.dumps(mutated_json(json.loads(arrays[name].tobytes()), rng))
        np.savez(path, **{**arrays, name: np.frombuffer(text.encode(), np.uint8)})
    else:
        np.savez(path, **{**arrays, name: mutated_array(arrays[name], rng)})
    try:
        sim = td.Simulation.load(path)
    except td.FormatError:
        return False
    with warnings.catch_warnings(), suppress(td.SimulationError, ValueError):
        warnings.simplefilter("ignore")
        sim.run(5), sim.contacts(), sim.walls[0].torque
        sim.add_particles(np.arange(30).reshape(10, 3), 0.001)  # enough to make the engine sort
        sim.run(5)
    return True


def test_damaged_values_are_refused_or_run_without_a_crash(arrays, path):
    assert 20 < sum(survives(arrays, path, seed) for seed in range(120)) < 100
