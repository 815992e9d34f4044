"""Borrowing gmsh, whose state belongs to the whole process, and handing it back as it was.

gmsh is imported on first use, so a process that only solves does not need it.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

_LOCK = threading.Lock()  # two threads in gmsh crash the process

_COMMAND_LINE = [
    "blochsweep",
    *("-v", "0"),  # gmsh obeys the flags below, but would also warn of each as unknown
    "-no_signal_handler",  # or the PETSc inside gmsh makes SIGHUP, SIGTERM, SIGPIPE and others fatal again
    "-noenv",  # or gmsh extends PATH and PYTHONPATH
    "-nolocale",  # or gmsh sets the locale
]

_OUR_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 3,  # an error is an exception
    "General.NumThreads": 1,  # the mesh is repeatable
    "Geometry.AutoCoherence": 0,  # the outline has no duplicates to merge
    "Geometry.Tolerance": 1e-13,  # far below the 1e-10 to which the outline is rounded
    "Mesh.Algorithm": 6,  # Frontal-Delaunay
    "Mesh.MeshSizeExtendFromBoundary": 0,  # with the next two: the size callback alone decides
    "Mesh.MeshSizeFromCurvature": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.RandomFactor": 1e-11,  # the points' perturbation, which must stay below the shortest edge
    "Mesh.Smoothing": 3,  # passes of Laplace smoothing
}

# gmsh's defaults for the other options that bear on a plane mesh.
# `gmsh.option.restoreDefaults` is no substitute: it deletes the user's ~/.gmshrc and ~/.gmsh-options.
_DEFAULT_OPTIONS = {
    "Geometry.ScalingFactor": 1,
    "Mesh.ElementOrder": 1,
    "Mesh.FirstElementTag": 1,
    "Mesh.FirstNodeTag": 1,
    "Mesh.LcIntegrationPrecision": 1e-9,
    "Mesh.MaxNumThreads1D": 0,
    "Mesh.MaxNumThreads2D": 0,
    "Mesh.MeshSizeFactor": 1,
    "Mesh.MeshSizeMax": 1e22,
    "Mesh.MeshSizeMin": 0,
    "Mesh.OldInitialDelaunay2D": 0,
    "Mesh.RandomSeed": 1,
    "Mesh.RecombineAll": 0,
    "Mesh.Renumber": 1,
    "Mesh.SubdivisionAlgorithm": 0,
    "Mesh.ToleranceEdgeLength": 0,
}


@cache
def why_unavailable() -> str | None:
    """What keeps gmsh from working here, or None if it works."""
    try:
        import pygmsh  # noqa: F401

        with empty_model():  # gmsh imports even without its shared library
            return None
    except Exception as error:  # a broken installation can raise anything
        return f"{type(error).__name__}: {error}"


@contextmanager
def empty_model() -> Iterator[None]:
    """Give this thread gmsh to itself, with a new current model and with every option that matters set.

    Afterwards the process is as before. If the program runs gmsh too, it keeps its options and its current model.
    """
    with _LOCK, _signals_deferred(), _started(), _options_set(), _model_added():
        yield


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Run Python's signal handlers only at the end.

    They would run inside the size callback, where ctypes discards an exception: Ctrl-C and SIGTERM would be lost.
    """
    received: list[int] = []

    def deliver() -> None:
        for number in received:
            signal.raise_signal(number)

    with ExitStack() as restore:
        restore.callback(deliver)
        if threading.current_thread() is threading.main_thread():  # handlers run in no other
            for number in signal.valid_signals():
                handler = signal.getsignal(number)
                if callable(handler):
                    restore.callback(signal.signal, number, handler)
                    signal.signal(number, lambda number, frame: received.append(number))
        yield


@contextmanager
def _started() -> Iterator[None]:
    """Start gmsh unless the program has. pygmsh's own start-up takes over SIGINT and reads the user's files."""
    import gmsh

    with ExitStack() as restore:
        if not gmsh.isInitialized():
            if sys.platform != "win32":
                import resource

                # gmsh lifts this limit, which child processes and SLURM jobs inherit.
                stack_limit = resource.getrlimit(resource.RLIMIT_STACK)
                restore.callback(resource.setrlimit, resource.RLIMIT_STACK, stack_limit)
            gmsh.initialize(_COMMAND_LINE, readConfigFiles=False, interruptible=False)
            restore.callback(gmsh.finalize)
        yield


@contextmanager
def _options_set() -> Iterator[None]:
    import gmsh

    with ExitStack() as restore:
        for name, value in (_OUR_OPTIONS | _DEFAULT_OPTIONS).items():
            restore.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
            gmsh.option.setNumber(name, value)
        yield


@contextmanager
def _model_added() -> Iterator[None]:
    import gmsh

    current = gmsh.model.getCurrent()
    box = gmsh.model.getBoundingBox(-1, -1) if gmsh.model.getEntities() else None
    # gmsh.py keeps only the latest size callback alive. Once freed, the program's own would crash its next mesh.
    size_callback = getattr(gmsh, "api_callback_", None)
    gmsh.model.add("blochsweep cell")
    try:
        yield
    finally:
        gmsh.model.remove()
        gmsh.api_callback_ = size_callback
        if box is not None:
            _set_bounding_box(box)
        if gmsh.model.getCurrent() != current:  # names may repeat, so the last model is not looked up by name
            gmsh.model.setCurrent(current)


def _set_bounding_box(box: tuple[float, ...]) -> None:
    """gmsh takes its default mesh size and its tolerances from the box of whichever model was synchronized last."""
    import gmsh

    gmsh.model.add("blochsweep box")
    gmsh.model.geo.addPoint(*box[:3])
    gmsh.model.geo.addPoint(*box[3:])
    gmsh.model.geo.synchronize()
    gmsh.model.remove()
