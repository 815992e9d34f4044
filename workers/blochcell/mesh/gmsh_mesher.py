"""Triangles from gmsh, through pygmsh. Nothing else imports either, so a process that only solves needs neither."""

import ctypes
import signal
import threading
from functools import cache

import numpy as np

from blochcell.mesh.faces import Face
from blochcell.mesh.sizing import SizeField

_LOCK = threading.Lock()  # gmsh has one global state, and two threads in it crash the process


@cache
def why_unavailable() -> str | None:
    try:
        import pygmsh  # noqa: F401
    except (ImportError, OSError) as error:
        return str(error)
    return None


def _restore_sigpipe() -> None:
    """Starting gmsh makes a closed socket fatal, behind Python's back. `signal.signal` needs the main thread."""
    if hasattr(signal, "SIGPIPE") and signal.getsignal(signal.SIGPIPE) == signal.SIG_IGN:
        ctypes.CDLL(None).signal(int(signal.SIGPIPE), ctypes.c_void_p(int(signal.SIG_IGN)))


def triangulate(
    points: np.ndarray, faces: list[Face], caps: tuple[float, ...], field: SizeField
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points (the given ones first), triangles, and each triangle's layer. The faces' edges are left whole."""
    import gmsh
    import pygmsh

    with _LOCK:
        # pygmsh's own start-up takes over SIGINT, which fails off the main thread, and reads the user's gmsh options.
        foreign = gmsh.isInitialized()
        if not foreign:
            gmsh.initialize(interruptible=False, readConfigFiles=False)
            _restore_sigpipe()
        try:
            gmsh.model.add("blochsweep cell")
            for option, value in {
                "General.Terminal": 0,
                "General.NumThreads": 1,
                "Geometry.AutoCoherence": 0,
                "Geometry.Tolerance": 1e-13,
                "Mesh.MeshSizeExtendFromBoundary": 0,
                "Mesh.MeshSizeFromPoints": 0,
                "Mesh.Smoothing": 3,
                "Mesh.RandomFactor": 1e-11,
            }.items():
                gmsh.option.setNumber(option, value)
            geometry = pygmsh.geo.Geometry()
            corners = [geometry.add_point([x, y, 0.0]) for x, y in points]
            lines: dict[tuple[int, int], object] = {}
            cap_of = {}
            for face in faces:
                loops = []
                for vertices in face.loops:
                    loop = []
                    for a, b in zip(vertices, [*vertices[1:], vertices[0]], strict=True):
                        if (a, b) not in lines:
                            line = geometry.add_line(corners[a], corners[b])
                            geometry.set_transfinite_curve(line, 2, "Progression", 1.0)
                            lines[a, b], lines[b, a] = line, -line
                        loop.append(lines[a, b])
                    loops.append(geometry.add_curve_loop(loop))
                surface = geometry.add_plane_surface(loops[0], holes=loops[1:] or None)
                cap_of[surface.dim_tag[1]] = caps[face.region]

            def size(dim: int, tag: int, x: float, y: float, *_: float) -> float:
                if dim < 2:
                    return 1e3
                return min(cap_of[tag], field.at(x, y))

            geometry.set_mesh_size_callback(size)
            mesh = geometry.generate_mesh(dim=2, algorithm=6)
            counts = [len(gmsh.model.mesh.getElementsByType(2, tag)[0]) for tag in cap_of]
        finally:
            gmsh.model.remove()
            if not foreign:
                gmsh.finalize()
    layers = np.repeat([face.region for face in faces], counts)
    return mesh.points[:, :2].copy(), mesh.cells_dict["triangle"].astype(int), layers
