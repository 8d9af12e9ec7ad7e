"""Time and peak memory of reading particles and meshes. Both should grow linearly.

    python benchmarks/reading.py [--sizes 1e5 1e6]

The time is in units of numpy.loadtxt's for a plain file of the same numbers. Each reading has a
process of its own, and the median of three counts.
"""

import argparse
import multiprocessing
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import tinydem as td
from memory import peak

Parts = list[tuple[NDArray[Any], str]]  # tables of numbers, and the format of a row
HEADER = "x,y,z,R,vx,vy,vz,q0,q1,q2,q3,wx,wy,wz"
PLY = """ply
format ascii 1.0
element vertex {}
property float x
property float y
property float z
element face {}
property list uchar int vertex_indices
end_header
"""
FACET = "facet normal %e %e %e\nouter loop\n" + 3 * "vertex %e %e %e\n" + "endloop\nendfacet"


def grains(count: int, width: int, digits: int) -> tuple[str, Parts]:
    rows = np.random.default_rng(1).random((count, width)) + 0.01
    header = ",".join(HEADER.split(",")[:width])
    return header + "\n", [(rows, ",".join([f"%.{digits}g"] * width))]


def surface(count: int, kind: str) -> tuple[str, Parts]:
    """Return random triangles with half as many vertices, as a closed surface has."""
    random = np.random.default_rng(1)
    vertices, faces = random.random((count // 2, 3)), random.integers(count // 2, size=(count, 3))
    if kind == "stl":
        return "solid\n", [(np.hstack([vertices[faces[:, 0]], *vertices[faces.T]]), FACET)]
    if kind == "obj":
        return "", [(vertices, "v %.9g %.9g %.9g"), (faces + 1, "f %d %d %d")]
    header = ("OFF\n{} {} 0\n" if kind == "off" else PLY).format(len(vertices), count)
    return header, [(vertices, "%.9g %.9g %.9g"), (np.insert(faces, 0, 3, axis=1), "%d %d %d %d")]


def european(text: str) -> str:
    return text.replace(",", ";").replace(".", ",")


CASES: dict[str, tuple[str, Callable[[int], tuple[str, Parts]], Callable[[str], str]]] = {
    "CSV, a frame": ("csv", lambda n: grains(n, 14, 17), str),
    "CSV, x y z R to 8 digits": ("csv", lambda n: grains(n, 4, 8), str),
    "CSV, semicolons and decimal commas": ("csv", lambda n: grains(n, 4, 8), european),
    "CSV, a title and CRLF": (
        "csv",
        lambda n: grains(n, 4, 8),
        lambda t: f"Run 3\n\n{t}".replace("\n", "\r\n"),
    ),
    "CSV, a bad last row": ("csv", lambda n: grains(n, 4, 8), lambda t: t + "1,2,three,4\n"),
    "OFF": ("off", lambda n: surface(n, "off"), str),
    "OBJ": ("obj", lambda n: surface(n, "obj"), str),
    "ASCII PLY": ("ply", lambda n: surface(n, "ply"), str),
    "ASCII STL": ("stl", lambda n: surface(n, "stl"), lambda text: text + "endsolid\n"),
}


def write(name: str, count: int, path: Path) -> list[Path]:
    """Write a case, and return plain files of its numbers."""
    _, make, alter = CASES[name]
    text, parts = make(count)
    plain = []
    for k, (rows, form) in enumerate(parts):
        np.savetxt(path, rows, form)
        text += path.read_text()
        plain.append(path.with_name(f"plain{k}.txt"))
        np.savetxt(
            plain[-1], rows, [word for word in form.replace(",", " ").split() if "%" in word]
        )
    path.write_text(alter(text), newline="")
    return plain


def measure(path: Path, plain: list[Path]) -> tuple[float, float, float]:
    """Return the seconds of reading and of numpy.loadtxt, and the peak bytes of reading."""
    before, start = peak(), time.process_time()
    with suppress(td.FormatError):
        (td.read_particles if path.suffix == ".csv" else td.read_mesh)(path)
    middle, memory = time.process_time(), peak() - before
    for file in plain:
        np.loadtxt(file)
    return middle - start, time.process_time() - middle, memory


def in_new_process(function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a function where no earlier peak of memory counts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=float, nargs="+", default=[1e5, 1e6])
    sizes = [int(size) for size in parser.parse_args().sizes]
    print("| format | rows or faces | file, MB | time, s | ÷ loadtxt | peak memory ÷ file |")
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (suffix, *_) in CASES.items():
            for count in sizes:
                path = Path(folder, f"input.{suffix}")
                plain = write(name, count, path)
                turns = [in_new_process(measure, path, plain) for _ in range(3)]
                (ours, theirs, memory), size = np.median(turns, axis=0), path.stat().st_size
                figures = (
                    f"{size / 1e6:.0f} | {ours:.2f} | {ours / theirs:.2f} | {memory / size:.1f}"
                )
                print(f"| {name} | {count:,} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
