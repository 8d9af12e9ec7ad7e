import pytest

import tinydem as td
from tinydem._read.params import format_params, load_params


def test_defaults_are_the_papers():
    params = load_params(None)
    optional = {"sinkmin", "sinkmax", "mut", "dt", "kinetic", "stiffness", "bridge_volume"}
    assert {key for key in params if params[key] is None} == optional
    assert (params["model"], params["eta"], params["Rmesh"]) == ("paper", 0, [0.002, 0.02, 0.01])
    assert load_params(params) == params


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("model=revised", "revised"),
        ('model = "revised"', "revised"),
        ("model=Revised", "revised"),
        ("g=0,0,-1", [0, 0, -1]),
        ("g=[0, 0, -1]", [0, 0, -1]),
        ("g=0", [0, 0, 0]),
        ("Rmesh=0.5", [0.5]),
        ("Nmax=1e4", 10000),
        ("en=.25", 0.25),
        ("dt=none", None),
    ],
)
def test_overrides_win(override, value):
    result = load_params({"dt": 1, "en": 1}, [override])[override.split("=")[0].strip()]
    assert result == value
    assert type(result) is type(value)


@pytest.mark.parametrize("given", [{}, {"dt": 1e-7 / 3, "E": 1e22, "sinkmin": 0, "sinkmax": 0}])
def test_formatted_parameters_read_back_exactly(tmp_path, given):
    params = load_params(given)
    (tmp_path / "run.toml").write_text(format_params(params))
    assert load_params(tmp_path / "run.toml") == params


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    text = "# Körner\r\nen = 0.25\r\nmodel = “revised”\r\n"
    (tmp_path / "run.toml").write_bytes(text.encode(encoding))
    assert load_params(tmp_path / "run.toml") == load_params({"en": 0.25, "model": "revised"})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("mu_s = 1", "unknown parameter 'mu_s'; did you mean 'mus'"),
        ("rmin = 1", "unknown parameter 'rmin'; did you mean 'Rmin'"),
        ("en = 1.5", "en is 1.5, but it must be at most 1"),
        ("nu = -1", "nu is -1, but it must be greater than -1"),
        ("E = nan", "E is nan, but it must be a finite"),
        ("rho = true", "rho is True, but it must be a number"),
        ("Nsteps = 0", "Nsteps is 0, but it must be at least 1"),
        ("Nmax = 1.5", "Nmax is 1.5, but it must be a whole"),
        ("seed = 4294967296", "seed is 4294967296, but it must be at most"),
        ("g = -9.81", "g is -9.81, but it must be three numbers"),
        ("Rmesh = [0, -1]", r"Rmesh\[1\] is -1"),
        ("Rmin = 0.02", "Rmin is 0.02 and Rmax is 0.01"),
        ("smax = [1, 1, 0]", "smin is .* must not exceed smax"),
        ("sinkmin = [0, 0, 0]", "sinkmax is missing"),
        ("model = 'papre'", "model is 'papre'; did you mean 'paper'"),
        ("en = 0,5", "'en = 0,5' is not TOML"),
        ("mur = 2", "'mur = 2' sets a key for the second time"),
        ("[physics]", "parameters have no sections"),
    ],
)
def test_errors_name_the_line(tmp_path, line, message):
    (tmp_path / "run.toml").write_text(f"# A run\nmur = 1\n{line}\n\n")
    with pytest.raises(td.FormatError, match=rf"run\.toml, line 3: {message}"):
        load_params(tmp_path / "run.toml")


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("en", "write KEY=VALUE"),
        ("en=high", "en is 'high', but it must be a number"),
        ("en=0,5", r"en is \[0, 5\]"),
        ("Rmesh=0,002", "write decimals with a point"),
        ("Rmax=0.003", "Rmin is 0.005 and Rmax is 0.003"),
    ],
)
def test_errors_name_the_override(override, message):
    with pytest.raises(ValueError, match=f"^--set {override}: {message}"):
        load_params({"Rmin": 0.005, "Rmax": 0.006}, [override])


def test_a_mapping_gives_type_errors():
    with pytest.raises(TypeError, match=r"^en is '0\.5'"):
        load_params({"en": "0.5"})
