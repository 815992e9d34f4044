"""Cases whose results are pinned to those of release 0.1.0, and the quantities that are compared.

`python tests/released/pinned.py` writes values.json and the stores again. Run it with that release installed, never
with a later one: the files are what later versions are held to.
"""

import json
import shutil
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import dask
import numpy as np

import blochsweep

HERE = Path(__file__).parent
sys.path.insert(0, str(HERE.parent))

from cases import SINUSOID, case, gaussian, line, plane, ridges  # noqa: E402

FILM = [("0.05*cos(2*pi*x)", 2.0), ("-0.3", 1.45)]
TABLE_BEAM = {"kind": "beam", "density": [[-20.0, 0.0], [0.0, 1.0], [30.0, 0.0]], "focus": [0.3, 0.2]}
EDGE = 2.41409333  # a wavelength just short of a sound-hard grating's first gap, on its store's mesh
PAPER = {"order": 1, "mesh_size": [0.1, 0.05], "quadrature": "trapezoid", "nodes": 32, "modes": 12, "height": 1.5}

CASES = {
    "line over a mirror": case((SINUSOID, "pec"), [line(0.1, 0.6), line(-3.3, 0.25)], 0.7, 1e-7),
    "line in a guiding film": case(FILM, [line(0.1, -0.15), line(0.2, -1.4)], 1.3, 1e-6, polarization="TM"),
    "line in a metal groove": case((ridges(0.5, 0.2), "0.4+3j"), line(0.4, 0.1), 1.1, 1e-5, polarization="TM"),
    "line over an impedance": case(("0.2*abs(sin(pi*x))", {"impedance": "1.5+1j"}), line(0.3, 0.3), 0.9, 1e-6),
    "beams on glass": case((SINUSOID, 1.5), [gaussian(2.0, 25.0), TABLE_BEAM], 0.8, 1e-6),
    "plane waves on ridges": case([(ridges(0.4, 0.3), 2.0), ("0", 1.45)], plane([0.0, 33.0]), [0.9, 1.0], 1e-6),
    "plane wave on a flat stack": case([("0", 2.0), ("-0.3", "0.2+3j")], plane(40.0), 0.5, 1e-7, polarization="TM"),
    "buried source": case(
        ("1 + 0.1*cos(2*pi*x)", "dirichlet"), {"kind": "buried", "position": [0.1, 0.3]}, 2.0, 0.1, PAPER
    ),
    "second order": case(
        (SINUSOID, {"impedance": "2+1j"}), line(0.1, 0.3), 1.5, 0.1, {"order": 2, "mesh_size": [0.1, 0.05], "nodes": 24}
    ),
}

# Coarse, so that the stores are small. The last two hold the two kinds of warning.
STORES = {
    "plane-waves": case((ridges(0.4, 0.2), 1.5), plane([0.0, 20.0]), [0.9, 1.4], 1e-2, polarization="TM"),
    "guided-mode": case(
        [("0.03*cos(2*pi*x)", 2.0), ("-0.3", 1.45)], line(2.1, -0.15), 2.6, 1e-2, {"order": 3, "mesh_size": 0.5}
    ),
    "unfinished": case(("0", "pec"), [line(0.1, 0.2), gaussian(3.0, 10.0)], 2.3, 1e-2, {"order": 3, "batch": 8}),
    "band-edge": case(("0.2*cos(2*pi*x)", "neumann"), line(0.1, 1.5), EDGE, 1e-2, {"order": 2, "mesh_size": 0.5}),
    "warned": case((SINUSOID, "pec"), line(0.1, 0.6), 1.7, 1e-4, {"order": 5, "nodes": 4}),
}

X = np.array([0.13, 0.42, -0.31, 2.2, -6.4, 0.05, 30.0, 0.6, 1.5])
Y = np.array([0.33, 0.12, -0.2, -0.1, 0.21, 1.2, 9.0, -2.5, 1.3])
ANGLES = [-70.0, -12.0, 0.0, 25.0, 55.0]


def quantities(result):
    """Everything that a result can say, by name, as complex arrays."""
    named = {f"field {part}": result.field(X, Y, part) for part in ("total", "scattered", "incident")}
    named |= {"purcell": result.purcell(), "error_estimate": result.error_estimate}
    named["far field above"] = result.far_field(ANGLES)
    tables = {"power": result.power(), "modes": result.modes(), "convergence": result.convergence()}
    if result.case.wall is None and result.case.indices(0)[-1].imag == 0:
        named["far field below"] = result.far_field(ANGLES, "below")
    if any(source.kind == "plane" for source in result.case.sources):
        tables["efficiencies"] = result.efficiencies()
    named |= {f"{table} {name}": values for table, data in tables.items() for name, values in data.items()}
    return {name: np.asarray(values, complex) for name, values in named.items()}


def released(name):
    """The quantities that release 0.1.0 gave for a case or a store."""
    stored = json.loads((HERE / "values.json").read_text())[name]
    return {
        quantity: np.array(entry["real, imag"], float).view(complex).reshape(entry["shape"])
        for quantity, entry in stored.items()
    }


def unpack(name, folder):
    """A fresh copy of a format 1 store."""
    with zipfile.ZipFile(HERE / f"{name}.zip") as archive:
        archive.extractall(folder / f"{name}.zarr")
    return folder / f"{name}.zarr"


def _interrupted(case, store):
    """Stop a run in its second level, as a full disk does."""
    import zarr.storage._local as local

    put = local._put

    def failing(path, *arguments, **options):
        levels = list(store.glob("*/level*"))
        if len(levels) > 1 and len(list(max(levels).glob("*/digest/c/*/*/0"))) >= 2:
            raise OSError("no space left")
        return put(path, *arguments, **options)

    local._put = failing
    try:
        blochsweep.solve(case, store)
    except blochsweep.StoreError:
        return
    finally:
        local._put = put
    raise RuntimeError("the run was not interrupted")


def _write():
    found = {name: quantities(blochsweep.solve(each)) for name, each in CASES.items()}
    for name, each in STORES.items():
        with tempfile.TemporaryDirectory() as folder:
            store = Path(folder) / "run.zarr"
            if name == "unfinished":
                _interrupted(each, store)
            else:
                blochsweep.solve(each, store)
            shutil.make_archive(str(HERE / name), "zip", store)
            found[name] = quantities(blochsweep.solve(each, store))
    blocks = []
    for name, named in found.items():
        entries = {q: {"shape": v.shape, "real, imag": v.ravel().view(float).tolist()} for q, v in named.items()}
        lines = ",\n".join(f"    {json.dumps(quantity)}: {json.dumps(entry)}" for quantity, entry in entries.items())
        blocks.append(f"  {json.dumps(name)}: {{\n{lines}\n  }}")
    (HERE / "values.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n")


if __name__ == "__main__":
    with dask.config.set(num_workers=1), warnings.catch_warnings(action="ignore"):
        _write()
