"""Formats of CAD and graphics programs that trimesh reads, and those that nothing here does."""

import os
from pathlib import PurePath

import numpy as np

from .polygons import Polygons, extend
from .text import FilePath, error, open_input

SUFFIXES = ".3mf", ".glb", ".gltf", ".3dxml"
_SOLIDS = ".step", ".stp", ".iges", ".igs", ".brep", ".sldprt", ".fcstd", ".f3d", ".ipt", ".x_t"
_OTHERS = ".vtk", ".vtp", ".vtu", ".msh", ".dae", ".fbx", ".blend", ".dxf", ".dwg", ".amf", ".3ds"
UNREADABLE = {
    **dict.fromkeys(_SOLIDS, "is a CAD model, not a mesh; export its surface as STL"),
    **dict.fromkeys(_OTHERS, "is in a format that tinydem does not read; export it as STL"),
}


def read_cad(path: FilePath) -> Polygons:
    if not os.path.isfile(path):
        open_input(path)  # says why
    suffix = PurePath(path).suffix.lower()
    try:
        import trimesh

        scene = trimesh.load(os.fspath(path), suffix[1:], force="scene", process=False)
        parts = [part for part in scene.dump() if isinstance(part, trimesh.Trimesh)]  # type: ignore[attr-defined]
    except ImportError as problem:
        raise ImportError(
            f'{suffix} files need the extra "cad" ({problem}); run pip install ".[cad]" in the '
            "source folder of tinydem, or pip install trimesh lxml networkx"
        ) from None
    except MemoryError:
        raise
    except Exception as problem:  # trimesh raises many kinds.
        message = f"is damaged, or no {suffix} file ({str(problem)[:100]}); export it again"
        raise error(path, None, message) from None
    polygons = Polygons(path)
    for part in parts:
        polygons.add_faces(part.faces + polygons.vertex_count, np.full(len(part.faces), 3))
        extend(polygons.coordinates, part.vertices)
    return polygons
