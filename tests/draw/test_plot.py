"""Pictures and movies, judged by their pixels."""

import os
import subprocess
import sys

import numpy as np
import pytest

import tinydem as td
from tinydem._draw import movie as _movie
from tinydem._draw import raster as _raster

Figure = pytest.importorskip("matplotlib.figure").Figure
Image = pytest.importorskip("PIL.Image")

BOX = td.Mesh.box((-3, -3, -3), (3, 3, 3))
RED_OR_BLUE = {"cmap": "bwr", "clim": (0, 1)}


def scene(position, radius=1, wall=None, **more):
    sim = td.Simulation(threads=1)
    sim.add_particles(position, radius, **more)
    if wall:
        sim.add_wall(wall)
    return sim


def draw(sim, **options):
    """Draw into small axes, which is quick, and return them."""
    ax = Figure((2, 2)).add_subplot()
    assert td.plot(sim, ax=ax, **options) is ax.figure
    return ax


def pixel(ax, u, v):
    image = ax.images[0].get_array()
    left, right, bottom, top = ax.images[0].get_extent()
    row, column = (v - bottom) / (top - bottom), (u - left) / (right - left)
    return image[int(row * image.shape[0]), int(column * image.shape[1])].astype(int)


def hue(ax, u, v):
    red, _, blue, alpha = pixel(ax, u, v)
    return None if alpha < 255 or abs(red - blue) < 60 else "red" if red > blue else "blue"


def covered_area(ax):
    left, right, bottom, top = ax.images[0].get_extent()
    return (ax.images[0].get_array()[..., 3] == 255).mean() * (right - left) * (top - bottom)


def test_depth_buffer_agrees_with_brute_force():
    random = np.random.default_rng(0)
    center, radius = random.uniform(-20, 120, (300, 3)), random.uniform(1, 25, 300)
    depth, owner = _raster.spheres(center, radius, (70, 90))
    y, x = np.mgrid[:70, :90].reshape(2, -1, 1)
    square = radius**2 - (x - center[:, 0]) ** 2 - (y - center[:, 1]) ** 2
    heights = np.where(square > 0, center[:, 2] + np.sqrt(np.abs(square)), -np.inf)
    assert np.allclose(depth, heights.max(axis=1))
    assert np.array_equal(owner, np.where(np.isfinite(depth), heights.argmax(axis=1), -1))


def test_triangles_cover_each_pixel_once():
    a, b, c, d, middle = [-9, -9, -9], [50, -9, 50], [50, 50, 50], [-9, 50, -9], [20, 20, 20]
    fan = np.array([[a, b, middle], [b, c, middle], [c, d, middle], [d, a, middle]], float)
    depth, total = _raster.triangles(fan, np.ones(4), (30, 40))
    assert (total == 1).all()
    assert np.allclose(depth.reshape(30, 40), np.arange(40))


@pytest.mark.parametrize("view", ["-y", (30, 40)])
def test_spheres_have_true_size(view):
    ax = draw(scene([[0, 0, 0], [9, 0, 9]], [1, 2]), view=view)
    assert covered_area(ax) == pytest.approx(5 * np.pi, rel=0.02)


@pytest.mark.parametrize("view", ["x", "-x", "y", "-y", "z", "-z"])
def test_the_nearer_sphere_is_seen_at_its_true_coordinates(view):
    middle, axis = np.array([10, 20, 30]), "xyz".index(view[-1])
    sim = scene([middle + 2 * np.eye(3)[axis], middle - 2 * np.eye(3)[axis]])
    ax = draw(sim, view=view, color=[1, 0], **RED_OR_BLUE)
    assert hue(ax, *np.delete(middle, axis)) == ("blue" if view[0] == "-" else "red")
    assert ax.xaxis_inverted() == (view in ("-x", "y", "-z"))


def test_angles_agree_with_sides():
    sim = scene([[0, 0, 0], [1, 2, 3], [3, -1, 2]])
    flat, turned = (draw(sim, view=view).images[0].get_array() for view in ("-y", (-90, 0)))
    assert np.abs(flat.astype(int) - turned).mean() < 0.1


def test_walls_show_but_do_not_hide_grains():
    ax = draw(scene([0, 0, 0], wall=BOX), view="x", color=[1], **RED_OR_BLUE)
    assert hue(ax, 0, 0) == "red"
    assert 0 < pixel(ax, 2, 2)[3] < 128
    assert pixel(ax, 3.1, 0)[3] == 0


def test_plates_seen_from_the_side_and_capsules_have_true_size():
    plate = td.Mesh.rectangle((0, -1, 0), (4, 0, 0), (0, 2, 0), thickness=0.5)
    for wall in plate, td.Mesh([[0, 0, 0], [4, 0, 0]], [[0, 1]], 0.5):
        ax = draw(scene(np.empty((0, 3)), wall=wall), view="-y")
        assert covered_area(ax) == pytest.approx(4 + np.pi / 4, rel=0.03)


def test_only_2d_runs_are_drawn_flat():
    flat = draw(scene([[0, 5, 0], [3, 5, 0], [0, 5, 3]]))
    assert (flat.axison, flat.get_xlabel(), flat.get_ylabel()) == (True, "x", "z")
    assert not draw(scene([[0, 0, 0], [3, 0, 0], [0, 3, 0]])).axison  # a layer across gravity
    assert not draw(td.Simulation(threads=1)).axison


def test_a_stray_grain_or_a_vast_floor_does_not_shrink_the_picture():
    heap = [[3 * k, 0, 0] for k in range(5)]
    ax = draw(scene([*heap, [0, 0, -1e6]]))
    assert np.ptp(ax.get_ylim()) < 20
    assert ax.texts[0].get_text() == "1 of 6 grains out of view"
    floor = td.Mesh.rectangle((-1e6, -1e6, -1), (2e6, 0, 0), (0, 2e6, 0))
    assert np.ptp(draw(scene(heap, wall=floor)).get_xlim()) < 50


def test_bounds_and_mask_choose_what_is_drawn():
    sim = scene([[0, 0, 0], [3, 0, 0], [9, 0, 0]])
    ax = draw(sim, mask=[True, False, True], bounds=[(-2, 0, -2), (5, 0, 2)])
    assert ax.get_xlim() == pytest.approx((-2, 5), abs=0.2)
    assert covered_area(ax) == pytest.approx(np.pi, rel=0.02)


def test_marks_turn_with_the_grain():
    def borders(angle):  # the directions, in degrees from x towards z, where the pattern changes
        sim = scene([0, 0, 0], orientation=[np.cos(angle / 2), 0, -np.sin(angle / 2), 0])
        ax = draw(sim, marks=True, color=[1], **RED_OR_BLUE)
        ring = [hue(ax, np.cos(a) / 2, np.sin(a) / 2) for a in np.radians(np.arange(-10, 170))]
        return [k - 10 for k in range(1, 180) if ring[k] != ring[k - 1]]

    assert borders(0) == pytest.approx([0, 90], abs=2)
    assert borders(np.radians(20)) == pytest.approx([20, 110], abs=2)


@pytest.mark.parametrize(
    ("color", "limits"),
    [
        ("speed", (0, 5)),
        ("radius", (1, 2)),
        ("material", (-0.5, 1.5)),
        ("id", (0, 1)),
        ("z", (0, 7)),
    ],
)
def test_colour_bar_spans_the_values(color, limits):
    sim = scene([0, 0, 0])
    sim.add_particles([0, 0, 7], 2, velocity=(3, 0, 4), material=td.Material(density=5))
    bar = draw(sim, color=color).figure.axes[1]
    assert (bar.get_ylabel(), bar.get_ylim()) == (color, pytest.approx(limits))


def test_plain_grains_and_nan():
    sim = scene([[0, 0, 0], [3, 0, 0]])
    assert len(draw(sim, color=None).figure.axes) == len(draw(sim, colorbar=False).figure.axes) == 1
    ax = draw(sim, color=[np.nan, np.inf], **RED_OR_BLUE)
    assert (hue(ax, 0, 0), pixel(ax, 0, 0)[3], hue(ax, 3, 0)) == (None, 255, "red")


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"color": "sped"}, ValueError, "did you mean 'speed'"),
        ({"color": [1, 2]}, ValueError, r"color has shape \(2,\)"),
        ({"mask": [0]}, TypeError, "one bool for each"),
        ({"view": "top"}, ValueError, "view is 'top'"),
        ({"view": (1, 2, 3)}, ValueError, "view is"),
        ({"cmap": "virdis"}, ValueError, "did you mean 'viridis'"),
        ({"clim": (1, 1)}, ValueError, "clim is"),
        ({"bounds": (0, 1)}, ValueError, "bounds is"),
        ({"title": 3}, TypeError, "title is 3"),
        ({"ax": "left"}, TypeError, "ax is 'left'"),
    ],
)
def test_bad_arguments(options, error, words):
    with pytest.raises(error, match=words):
        td.plot(scene([0, 0, 0]), **options)


def test_matplotlib_is_optional_and_pyplot_is_never_used(tmp_path):
    script = r"""if True:
        import sys, pytest, tinydem as td
        from tinydem._draw.movie import Movie
        assert "matplotlib" not in sys.modules
        sys.modules["matplotlib"] = None
        sim = td.Simulation(threads=1)
        for attempt in lambda: td.plot(sim), lambda: Movie("run.gif"):
            with pytest.raises(ImportError, match=r'pip install "\.\[plot\]"'):
                attempt()
        del sys.modules["matplotlib"]
        figure = td.plot(sim, title=r"$\no{$", label=r"$\no{$")
        assert figure._repr_png_().startswith(b"\x89PNG")
        assert "matplotlib.pyplot" not in sys.modules
    """
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_movie_holds_camera_and_colours_steady_from_an_empty_start(tmp_path):
    sim, movie = td.Simulation(threads=1), _movie.Movie(tmp_path / "new" / "run.gif")
    movie.write(sim)
    for x, speed in (0, 1), (20, 9):
        sim.add_particles([x, 0, 0], 1, velocity=(speed, 0, 0))
        movie.write(sim)
    assert not os.listdir(tmp_path)
    movie.close()
    frames = []
    with Image.open(tmp_path / "new" / "run.gif") as gif:
        for index in range(gif.n_frames):
            gif.seek(index)
            frames.append(np.asarray(gif.convert("RGB")))
    first, second = (np.nonzero((frames[k] != frames[k + 1]).any(axis=2))[1] for k in (0, 1))
    assert first.max() < second.min()  # The second grain changes nothing about the first.
    assert len(first) == pytest.approx(len(second), rel=0.1)


def test_a_long_movie_keeps_evenly_spaced_frames_and_the_last(tmp_path, monkeypatch):
    monkeypatch.setattr(_movie.Summary, "MOST_FRAMES", 8)
    sim, movie = scene([0, 0, 0]), _movie.Summary(tmp_path / "run.gif")
    for _ in range(100):
        movie.write(sim)
        assert len(os.listdir(movie._folder.name)) <= 8
    folder = movie._folder.name
    assert sorted(map(int, os.listdir(folder))) == [*range(0, 100, 16), 99]
    monkeypatch.setattr(movie, "_write", lambda: None)
    movie.close()
    assert not os.path.exists(folder)


def test_movie_checks_its_path_at_once_and_writes_nothing_without_scenes(tmp_path):
    (tmp_path / "folder.gif").mkdir()
    with pytest.raises(ValueError, match=r"must end in \.gif"):
        _movie.Movie(tmp_path / "run.avi")
    with pytest.raises(OSError, match="it is a folder"):
        _movie.Movie(tmp_path / "folder.gif")
    _movie.Movie(tmp_path / "run.gif").close()
    assert os.listdir(tmp_path) == ["folder.gif"]
