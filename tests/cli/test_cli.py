"""The `tinydem` command."""

import signal
import sys
import tomllib
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

import tinydem as td
from scenes import finish, pour, start_python
from tinydem._cli import main
from tinydem._cli.replay import replay

FILES = {
    "floor.off": "OFF\n4 2 0\n-1 -1 0\n1 -1 0\n1 1 0\n-1 1 0\n3 0 1 2\n3 0 2 3\n",
    "floor.obj": "v -1 -1 0\nv 1 -1 0\nv 1 1 0\nv -1 1 0\nf 1 2 3\nf 1 3 4\n",
    "short.off": "OFF\n3 1 0\n0 0 0\n1 0 0\n",
    "ball.csv": "x,y,z,R\n0,0,0.0099,0.01\n",
    "negative.csv": "x,y,z,R\n0,0,1,0.01\n0,0,2,-0.002\n",
    "twins.csv": "x,y,z,R\n0,0,1,0.01\n0,0,1,0.01\n",
    "sunk.csv": "x,y,z,R\n0.5,0,0,0.01\n",
    "bad.toml": "en = 0.5\nmus = -1\n",
    "run.toml": "model = 'corrected'\nNframes = 4\nNsteps = 300\nNmax = 30\n"
    "smin = [-0.02, -0.02, 0.02]\n"
    "smax = [0.02, 0.02, 0.06]\nsinkmin = [0, 0, -1]\nsinkmax = [1, 1, 0.01]\n",
}
RUN = ["--params", "run.toml"]
ALONE = ["--set", "Nspawn=0", "--set", "Nframes=1"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


@pytest.fixture
def tinydem(capsys):
    """Runs the command, checks its exit status, and returns its output and its errors."""

    def run(*arguments, status=0):
        actual = main(arguments)
        out, err = capsys.readouterr()
        assert actual == status, err
        assert all(line.startswith("tinydem: ") for line in err.splitlines())
        return out, err

    return run


def contents(folder=".", pattern="**/*"):
    paths = Path(folder).glob(pattern)
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in paths}


def frame(number, folder="output"):
    return td.read_particles(f"{folder}/particles{number:06d}.csv")


def test_the_originals_files_and_lines(tinydem):
    out, err = tinydem("--set", "Nframes=2", "--set", "Nsteps=10", "--set", "Nmax=5")
    assert out.splitlines() == [
        "frame 0: t=0, 0 particles",
        "frame 1: t=0.000603324, 5 particles",
        "frame 2: t=0.00120665, 5 particles",
    ]
    assert not err
    assert sorted(map(str, contents("output"))) == [f"particles00000{k}.csv" for k in range(3)]


def test_it_builds_what_from_params_builds(tinydem):
    assert tinydem("floor.off", "ball.csv", "a/b", *RUN, "--quiet", "--threads", "2") == ("", "")
    sim = td.Simulation.from_params("run.toml", "floor.off", "ball.csv")
    sim.run(1200)
    assert sim.sinks[0].count and np.array_equal(
        frame(4, "a/b")["velocity"], sim.particles.velocity
    )


def test_threads_reach_the_simulation(tinydem, monkeypatch):
    seen = set()
    monkeypatch.setattr(
        td.Recorder, "write", lambda recorder, sim: seen.add(sim._parts.survey.threads)
    )
    tinydem(*ALONE, "--threads", "13")
    assert seen == {13}


def test_show_params_reads_back_and_writes_nothing(tinydem):
    before = contents()
    out, _ = tinydem(*RUN, "--set", "Nmax=7", "--set", "g=0,1,-2", "--show-params")
    params = tomllib.loads(out)
    assert (params["Nmax"], params["Nframes"], params["g"]) == (7, 4, [0, 1, -2])
    assert contents() == before
    Path("all.toml").write_text(out)
    assert tinydem("--params", "all.toml", "--show-params")[0] == out


def test_version_and_help(capsys):
    assert finish(start_python("-m", "tinydem", "--version")) == (f"tinydem {td.__version__}\n", "")
    with pytest.raises(SystemExit, match="0"):
        main(["--help"])
    assert "--no-merge-seams" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("formats", "suffixes"),
    [("csv", {".csv"}), ("vtk", {".vtp"}), ("VTK, csv", {".csv", ".vtp"})],
)
def test_format(tinydem, formats, suffixes):
    tinydem(*ALONE, "--format", formats)
    assert {path.suffix for path in contents("output", "particles0*")} == suffixes


@pytest.mark.parametrize(
    ("arguments", "contacts", "thickness", "area"),
    [
        (["floor.off"], 2, 0.002, 4),
        (["floor.off", "--merge-seams", "--set", "Rmesh=0.001"], 1, 0.001, 4),
        (["floor.off", "--thickness", "0", "--scale", "0.5"], 2, 0, 1),
        (["floor.obj"], 1, 0, 4),
        (["floor.obj", "--no-merge-seams", "--thickness", "1e-3", "--scale", "2"], 2, 1e-3, 16),
    ],
)
def test_options_of_the_mesh(tinydem, arguments, contacts, thickness, area):
    tinydem(*arguments, "ball.csv", "--set", "Nframes=0", "--checkpoint", "new/state.npz")
    sim = td.Simulation.load("new/state.npz")
    mesh = sim.walls[0].mesh
    assert (len(sim.contacts()), set(mesh.thickness), mesh.area) == (contacts, {thickness}, area)


@pytest.mark.parametrize("radius", [0.0015, 0.2])
def test_input_radii_outside_the_spawned_range_collide(tinydem, radius):
    Path("pair.csv").write_text(f"x,y,z,R,vx\n0,0,0,{radius},0.1\n{2.01 * radius},0,0,{radius},0\n")
    tinydem("", "pair.csv", *ALONE, "--set", "Nsteps=3000")
    assert frame(1)["velocity"][:, 0] == pytest.approx([0.025, 0.075], abs=0.003)


def test_the_unit_warning(tinydem):
    hourglass = str(Path(__file__).parents[2] / "examples" / "hourglass.off")
    assert not tinydem(hourglass, "--set", "Nframes=0")[1]
    for options in ["--scale", "1000"], ["--set", "Rmax=10", "--set", "Rmin=2"]:
        err = tinydem(hourglass, "--set", "Nframes=0", *options)[1]
        assert err.count("\n") == 1 and "warning: the walls are" in err and "--scale" in err


def test_later_frames_of_an_older_run_are_pointed_out(tinydem):
    tinydem(*RUN)
    assert "particles000002.csv to particles000004.csv" in tinydem(*ALONE)[1]


BAD = [
    (["missing.off"], "missing.off"),
    (["short.off"], "short.off"),
    (["ball.csv"], "ball.csv"),
    (["", "missing.csv"], "missing.csv"),
    (["", "negative.csv"], "negative.csv, line 3"),
    (["", "twins.csv"], "twins.csv"),
    (["floor.off", "sunk.csv"], "exactly on wall"),
    (["", "", "ball.csv"], "cannot write to ball.csv"),
    (["", "", "out", "extra"], "'extra' is a fourth"),
    (["--params", "missing.toml"], "missing.toml"),
    (["--params", "bad.toml"], "bad.toml, line 2: mus is -1"),
    (["--params"], "expected one argument"),
    (["--set", "mu_s=1"], "did you mean 'mus'?"),
    (["--set", "en=2"], "en is 2"),
    (["--set", "en"], "KEY=VALUE"),
    (["--set", "Nspawn=1e9"], "Nspawn is"),
    (["--set", "Rmin=1"], "Rmin must not exceed Rmax"),
    (["--thread=2"], "did you mean '--threads'?"),
    (["--precision", "float"], "--precision is 'float'"),
    (["--radius", "1"], "none is given"),
    (["--set", "law=linear"], "no stiffness"),
    (["--set", "kinetic=0.5"], "kinetic must not exceed mus"),
    (["--threads", "0"], "--threads is 0"),
    (["--threads", "many"], "'many'"),
    (["--format", "csv,vtp"], "'vtp'"),
    (["--format", ""], "unknown format ''"),
    (["floor.off", "--scale", "0"], "--scale is 0"),
    (["floor.off", "--thickness", "nan"], "--thickness is nan"),
    (["--scale", "2"], "none is given"),
    (["--checkpoint", "."], "it is a folder"),
    (["--checkpoint", "ball.csv/state.npz"], "cannot write to"),
    (["floor.off", "--checkpoint", "./floor.off"], "would replace"),
    (["", "", "new", "--checkpoint", "new"], "would replace"),
    (["--resume", "missing.npz"], "missing.npz"),
    (["--resume", "ball.csv"], "no tinydem checkpoint"),
    (["--movie", "run.avi"], "must end in .gif"),
]


@pytest.mark.parametrize(("arguments", "message"), BAD, ids=[" ".join(case[0]) for case in BAD])
def test_bad_input_gives_one_line_before_any_output_is_touched(tinydem, arguments, message):
    before = contents()
    out, err = tinydem("--set", "Nframes=0", *arguments, status=2)
    assert not out and err.count("\n") == 1 and message in err
    assert contents() == before


def test_a_movie_without_matplotlib_is_refused_before_the_run():
    code = "import sys; sys.modules['matplotlib'] = None; import tinydem.__main__"
    process = start_python("-c", code, "--movie", "run.gif")
    err = finish(process)[1]
    assert process.returncode == 2 and err.count("\n") == 1 and "pip install" in err
    assert not Path("output").exists()


def test_divergence_gives_status_1_and_leaves_earlier_frames_whole(tinydem):
    options = [
        "--set",
        "Nspawn=0",
        "--set",
        "g=0,0,1e308",
        "--set",
        "dt=0.01",
        "--set",
        "Nsteps=50",
    ]
    out, err = tinydem("", "ball.csv", *options, "--checkpoint", "state.npz", status=1)
    assert all(words in err for words in ("diverged in step", "particle 0", "smaller than dt="))
    count = len(out.splitlines())
    assert count > 1 and len(contents("output")) == count
    assert all(len(frame(k)["radius"]) == 1 for k in range(count))
    assert td.Simulation.load("state.npz").step_count == 50 * (count - 1)


def test_a_frame_that_cannot_be_written_gives_status_1(tinydem):
    Path("output/particles000001.csv").mkdir(parents=True)
    assert "cannot write to" in tinydem(*ALONE, status=1)[1]


ENDLESS = "import signal; signal.signal(2, signal.default_int_handler); import tinydem.__main__"


@pytest.mark.skipif(sys.platform == "win32", reason="signals differ here")
@pytest.mark.parametrize(("how", "status"), [("SIGINT", 130), ("SIGTERM", 143), ("SIGKILL", -9)])
def test_a_stopped_run_resumes(tinydem, how, status):
    options = [*RUN, "--format", "csv,vtk", "--checkpoint", "state.npz"]
    process = start_python("-c", ENDLESS, "floor.off", *options, "--set", "Nframes=1e9")
    for _ in range(3):
        process.stdout.readline()
    process.send_signal(getattr(signal, how))
    err = finish(process)[1]
    assert process.returncode == status
    word = "terminated" if how == "SIGTERM" else "interrupted"
    assert err == (f"tinydem: {word}; the frames written so far are whole\n" * (status > 0))
    last = ["--set", f"Nframes={td.Simulation.load('state.npz').step_count // 300 + 3}"]
    tinydem("--resume", "state.npz", *last)
    tinydem("floor.off", "", "unbroken", *options, *last)
    assert contents("output", "particles*") == contents("unbroken", "particles*")


@pytest.mark.skipif(sys.platform == "win32", reason="signals differ here")
def test_sigterm_in_a_long_frame_keeps_its_steps_and_the_movie(folder):
    Path("tmp").mkdir()
    options = ["--set", "Nsteps=1e12", "--checkpoint", "state.npz", "--movie", "run.gif"]
    process = start_python(
        "-m", "tinydem", "floor.off", *RUN, *options, "--set", "dt=1e-3", TMPDIR="tmp"
    )
    process.stdout.readline()
    while "too large" not in process.stderr.readline():
        pass
    while "half a radius" not in process.stderr.readline():  # It comes from within the frame.
        pass
    process.terminate()
    finish(process)
    assert process.returncode == 143 and td.Simulation.load("state.npz").step_count > 0
    assert Path("run.gif").exists() and not contents("tmp")


def test_precision_columns_and_radius(tinydem):
    Path("points.txt").write_text("7 0 1 2\n")
    options = ["--columns", "- z y x", "--radius", "0.003", "--precision", "mixed"]
    tinydem("", "points.txt", *ALONE, *options, "--checkpoint", "state.npz")
    assert (frame(0)["position"].tolist(), frame(0)["radius"].tolist()) == ([[2, 1, 0]], [0.003])
    tinydem("--resume", "state.npz", "--set", "Nframes=2", "--checkpoint", "state.npz")
    assert td.Simulation.load("state.npz").precision == "mixed"


def test_a_closed_pipe_does_not_stop_the_run():
    process = start_python("-m", "tinydem", *RUN)
    process.stdout.close()
    with process:
        assert process.stderr.read() == ""
    assert process.returncode == 0 and len(contents("output")) == 5


def walls_of_each_frame(folder):
    """Return what the series of walls leads to. A resumed run may name these files otherwise."""

    def files(name):
        return [entry.get("file") for entry in ElementTree.parse(folder / name).iter("DataSet")]

    return [[(folder / x).read_bytes() for x in files(name)] for name in files("walls.pvd")]


@pytest.mark.parametrize("formats", ["csv", "vtk"])
def test_a_resumed_run_gives_the_files_of_an_unbroken_one(tinydem, formats):
    pytest.importorskip("matplotlib")
    options = [*RUN, "--format", formats]
    whole, _ = tinydem("floor.off", "ball.csv", "a", *options, "--movie", "a.gif")
    command = ["floor.off", "ball.csv", "b", *options, "--checkpoint", "state.npz"]
    first, _ = tinydem(*command, "--set", "Nframes=2")
    rest, err = tinydem(*command, "--resume", "state.npz", "--movie", "b.gif")
    assert first + rest == whole and not err
    assert contents("b", "particles*") == contents("a", "particles*")
    assert contents("b", "*.pvd") == contents("a", "*.pvd")
    assert formats == "csv" or walls_of_each_frame(Path("b")) == walls_of_each_frame(Path("a"))
    assert Path("b.gif").read_bytes() == Path("a.gif").read_bytes()


@pytest.mark.parametrize("form", ["csv", "vtk"])
def test_earlier_frames_come_back_with_the_walls_where_they_were(form):
    def picture(sim):
        p = sim.particles
        return sim.time, *(x.tolist() for x in (p.position, p.velocity, sim.walls[1].mesh.vertices))

    sim, recorder, pictures = pour(), td.Recorder("output", form), []
    for _ in sim.frames(2, steps=100):
        recorder.write(sim)
        pictures.append(picture(sim))
    times = [entry[0] for entry in pictures]
    assert [picture(past) for past in replay(sim, Path("output"), form, times)] == pictures


def test_a_movie_says_so_if_earlier_frames_are_gone(tinydem):
    pytest.importorskip("matplotlib")
    tinydem(*ALONE, "--checkpoint", "state.npz")
    Path("output/particles000000.csv").unlink()
    _, err = tinydem("--resume", "state.npz", "--set", "Nframes=2", "--movie", "run.gif")
    assert "the movie lacks earlier frames" in err and Path("run.gif").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "en=0.9"], "only Nframes and Nsteps"),
        (["floor.obj"], "mesh is 'floor.obj'"),
        (["elsewhere"], "'' skips an argument"),
        (["floor.off", "ball.csv"], "input is 'ball.csv'"),
        (["--scale", "2"], "scale is 2"),
        (["--merge-seams"], "merge_seams is True"),
    ],
)
def test_resume_ignores_nothing_silently(tinydem, arguments, message):
    tinydem("floor.off", *ALONE, "--checkpoint", "state.npz")
    before = contents()
    assert message in tinydem("--resume", "state.npz", *arguments, status=2)[1]
    assert contents() == before


def test_resuming_a_finished_run_says_how_to_go_on(tinydem):
    tinydem(*ALONE, "--checkpoint", "state.npz")
    out, err = tinydem("--resume", "state.npz")
    assert not out and "Nframes is 1" in err


def test_a_scripts_checkpoint_resumes(tinydem):
    sim = pour()
    sim.run(10)
    sim.save("state.npz")
    assert "en is 0.9" in tinydem("--resume", "state.npz", "--set", "en=0.9", status=2)[1]
    tinydem("--resume", "state.npz", "--set", "Nframes=1", "--set", "Nsteps=20")
    sim.run(20)
    assert np.array_equal(frame(1)["position"], sim.particles.position)
    sim.metadata["command_line"] = {"times": "soon"}
    sim.save("state.npz")
    assert "state.npz is damaged" in tinydem("--resume", "state.npz", status=2)[1]
