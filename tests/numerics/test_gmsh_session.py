"""Meshing leaves the process as it was, and nothing that the program does with gmsh changes a mesh."""

import gc
import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import blochsweep
from blochcell.mesh.gmsh_session import empty_model, why_unavailable
from cases import SINUSOID, case, plane

needs_gmsh = pytest.mark.skipif(why_unavailable() is not None, reason="gmsh does not load")

CASE = case((SINUSOID, "pec"), plane(10), solver={"order": 2, "mesh_size": [0.1]})

# Each of these alone changes or breaks a mesh.
USERS_OPTIONS = {
    "Geometry.ScalingFactor": 2,
    "Mesh.Algorithm": 5,
    "Mesh.ElementOrder": 2,
    "Mesh.FirstNodeTag": 100,
    "Mesh.MeshSizeFactor": 3,
    "Mesh.MeshSizeMax": 0.05,
    "Mesh.MeshSizeMin": 1,
    "Mesh.OldInitialDelaunay2D": 1,
    "Mesh.RecombineAll": 1,
    "Mesh.Renumber": 0,
    "Mesh.Smoothing": 0,
    "Mesh.SubdivisionAlgorithm": 1,
    "Mesh.ToleranceEdgeLength": 1,
}

# Python's own record of the handlers and of the environment does not show what a C library does to them.
FIRST_START = """
import json, locale, resource, signal, subprocess, sys
from concurrent.futures import ThreadPoolExecutor
import pygmsh
from blochcell.mesh.gmsh_session import empty_model

def state():
    with open("/proc/self/status") as status:
        signals = [line for line in status if line.startswith(("SigIgn", "SigCgt", "SigBlk"))]
    environment = subprocess.check_output("env", text=True)
    return [signals, environment, locale.setlocale(locale.LC_ALL), resource.getrlimit(resource.RLIMIT_STACK)]

def borrow():
    with empty_model():
        return state()

signal.signal(signal.SIGHUP, signal.SIG_IGN)
signal.signal(signal.SIGTERM, print)
pool = ThreadPoolExecutor(1)
pool.submit(int).result()  # glibc sets a handler of its own with the first thread
before = state()
during = pool.submit(borrow).result() if sys.argv[1] == "other" else borrow()
print(json.dumps([before, during, state()]))
"""

SOLVE_BY_COMMAND = """
import sys
from blochsweep.cli import main

sys.exit(main(["solve", "case.toml", "-o", "case.zarr"]))
"""

CASE_FILE = """
period = 1.0
wavelength = 0.7
surface = [{ profile = "0.15*cos(2*pi*x)", below = "pec" }]
source = [{ kind = "plane", angle = 10 }]
solver = { order = 2, mesh_size = [0.1] }
"""


@pytest.fixture
def users_gmsh():
    """gmsh, as a program that uses it for its own work has started it."""
    import gmsh

    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh
    gmsh.finalize()


def add_square(gmsh, size_at):
    gmsh.model.occ.addRectangle(0, 0, 0, 10, 10)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.setSizeCallback(lambda dim, tag, x, y, z, size: size_at(x, size))


def mesh_nodes(gmsh):
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(2)
    return gmsh.model.mesh.getNodes()[1].copy()


def solved_field():
    return blochsweep.solve(CASE).field(np.linspace(0, 1, 7), 0.3).values


@needs_gmsh
@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
@pytest.mark.parametrize("thread", ["main", "other"])
def test_the_first_start_keeps_the_signals_environment_locale_and_stack_limit(thread):
    done = subprocess.run([sys.executable, "-c", FIRST_START, thread], capture_output=True, text=True)
    assert done.stderr == ""
    before, during, after = json.loads(done.stdout)
    assert after == before
    assert during[0] == before[0]  # a hang-up at any moment is still ignored


@needs_gmsh
def test_a_signal_inside_the_size_callback_is_not_lost():
    import gmsh

    def stop(number, frame):
        raise SystemExit(number)

    def size_at(x, size):
        signal.raise_signal(signal.SIGTERM)
        return 5.0

    before = signal.signal(signal.SIGTERM, stop)
    try:
        with pytest.raises(SystemExit), empty_model():
            add_square(gmsh, size_at)
            gmsh.model.mesh.generate(2)
        assert signal.getsignal(signal.SIGTERM) is stop
    finally:
        signal.signal(signal.SIGTERM, before)
    assert not gmsh.isInitialized()


@needs_gmsh
def test_threads_take_turns():
    import gmsh

    def mesh_square(_):
        with empty_model():
            add_square(gmsh, lambda x, size: 1.0)
            return mesh_nodes(gmsh)

    with ThreadPoolExecutor(4) as pool:
        first, *others = pool.map(mesh_square, range(8))
    assert all(np.array_equal(nodes, first) for nodes in others)


@needs_gmsh
def test_the_users_options_change_nothing_and_are_kept(request):
    expected = solved_field()
    gmsh = request.getfixturevalue("users_gmsh")
    for name, value in USERS_OPTIONS.items():
        gmsh.option.setNumber(name, value)
    np.testing.assert_array_equal(solved_field(), expected)
    assert {name: gmsh.option.getNumber(name) for name in USERS_OPTIONS} == USERS_OPTIONS


@needs_gmsh
def test_a_solve_changes_no_option_at_all(users_gmsh, tmp_path):
    def changed_options():
        users_gmsh.write(str(tmp_path / "gmsh.opt"))
        return [line for line in (tmp_path / "gmsh.opt").read_text().splitlines() if "read-only" not in line]

    users_gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", 12)
    before = changed_options()
    solved_field()
    assert changed_options() == before


@needs_gmsh
def test_the_users_model_stays_current_and_meshes_as_before(users_gmsh):
    users_gmsh.model.add("mine")
    add_square(users_gmsh, lambda x, size: size * (0.5 + 0.1 * x))
    expected = mesh_nodes(users_gmsh)
    users_gmsh.model.add("a later one")
    users_gmsh.model.setCurrent("mine")
    models = users_gmsh.model.list()

    solved_field()
    gc.collect()
    assert (users_gmsh.model.list(), users_gmsh.model.getCurrent()) == (models, "mine")
    np.testing.assert_array_equal(mesh_nodes(users_gmsh), expected)


@needs_gmsh
def test_an_error_hands_gmsh_back_too(users_gmsh):
    users_gmsh.option.setNumber("General.AbortOnError", 0)
    with pytest.raises(Exception, match="Absent"), empty_model():
        users_gmsh.option.setNumber("Mesh.Absent", 1)
    assert users_gmsh.option.getNumber("General.AbortOnError") == 0
    assert users_gmsh.model.list() == [""]


@pytest.mark.parametrize(
    ("module", "source", "cause"),
    [
        ("meshio", "raise AttributeError('`np.string_` was removed')", "np.string_"),
        ("gmsh", "import ctypes\ndef __getattr__(name): return ctypes.pythonapi[name]", "AttributeError"),
        ("pygmsh", "def (", "SyntaxError"),
    ],
    ids=["meshio", "gmsh-without-its-library", "pygmsh"],
)
@needs_gmsh
@pytest.mark.slow
def test_a_broken_installation_selects_the_other_mesher(tmp_path, module, source, cause):
    (tmp_path / f"{module}.py").write_text(source)  # the working folder comes first on the path
    (tmp_path / "case.toml").write_text(CASE_FILE)
    command = [sys.executable, "-c", SOLVE_BY_COMMAND]
    environment = os.environ | {"BLOCHSWEEP_MESHER": ""}
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert cause in done.stderr
    assert "Delaunay" in done.stderr
