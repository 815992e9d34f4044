import subprocess
import sys

SCRIPT = """
import importlib, pkgutil, sys, blochcell
for module in pkgutil.walk_packages(blochcell.__path__, "blochcell."):
    importlib.import_module(module.name)
print(*{name.split(".")[0] for name in sys.modules})
"""


def test_the_numerics_import_no_pipeline_and_no_gmsh():
    loaded = set(subprocess.check_output([sys.executable, "-c", SCRIPT], text=True).split())
    assert "skfem" in loaded
    assert not loaded & {"blochsweep", "dask", "zarr", "xarray", "matplotlib", "gmsh", "pygmsh"}
