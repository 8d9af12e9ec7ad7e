"""CPU time and peak memory of reading particles and meshes. Both should grow linearly.

python benchmarks/reading.py [--sizes 1e5 1e6]
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import tinydem as td


def write_csv(path, count):
    header = "x,y,z,R,vx,vy,vz,q0,q1,q2,q3,wx,wy,wz"
    rows = np.random.default_rng(1).random((count, 14))
    np.savetxt(path, rows, "%.17g", ",", header=header, comments="")


def strip(count):
    """Return the vertices and the faces of a strip of triangles."""
    return np.random.default_rng(1).random((count + 2, 3)), np.arange(count)[:, None] + (0, 1, 2)


def write_off(path, count):
    vertices, faces = strip(count)
    with path.open("w") as file:
        file.write(f"OFF\n{len(vertices)} {count} 0\n")
        np.savetxt(file, vertices, "%.9g")
        np.savetxt(file, faces, "3 %d %d %d")


def write_ascii_stl(path, count):
    vertices, faces = strip(count)
    facet = "facet normal 0 0 0\nouter loop\n" + 3 * "vertex %e %e %e\n" + "endloop\nendfacet"
    rows = vertices[faces].reshape(-1, 9)
    np.savetxt(path, rows, facet, header="solid", footer="endsolid", comments="")


def write_binary_stl(path, count):
    vertices, faces = strip(count)
    facets = np.zeros(count, "(3,)<f4, (3,3)<f4, <u2")
    facets["f1"] = vertices[faces]
    path.write_bytes(bytes(80) + count.to_bytes(4, "little") + facets.tobytes())


CASES = {
    "CSV": (".csv", write_csv, td.read_particles),
    "OFF": (".off", write_off, td.read_mesh),
    "ASCII STL": (".stl", write_ascii_stl, td.read_mesh),
    "binary STL": (".stl", write_binary_stl, td.read_mesh),
}


def peak_megabytes():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1e6 if sys.platform == "darwin" else 1e3)


def measure(read, path):
    import trimesh  # noqa: F401  Importing it is not part of reading.

    before, start = peak_megabytes(), time.process_time()
    read(path)
    return time.process_time() - start, peak_megabytes() - before


def in_new_process(function, *arguments):
    """Call a function where no earlier peak of memory counts."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--sizes", type=float, nargs="+", default=[1e5, 1e6])
    sizes = [int(size) for size in parser.parse_args().sizes]
    print("| format | rows or triangles | file, MB | CPU time, s | peak memory, MB |")
    print("|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for name, (suffix, write, read) in CASES.items():
            for count in sizes:
                path = Path(folder, "input" + suffix)
                in_new_process(write, path, count)
                seconds, memory = in_new_process(measure, read, path)
                size = path.stat().st_size / 1e6
                print(f"| {name} | {count:,} | {size:.0f} | {seconds:.2f} | {memory:.0f} |")


if __name__ == "__main__":
    main()
