"""Check an installed blochsweep: solve a mirror, a body, a dipole and a defect with its command.

The first is compared with its image solution, and the others with the independent values in tests/reference.
"""

import json
import platform
import subprocess
import sys
from importlib.metadata import files
from pathlib import Path

import numpy as np
from scipy.special import hankel1

import blochsweep

REFERENCES = Path(__file__).parents[1] / "tests" / "reference"
MIRROR = """
period = 1.0
wavenumber = 5.0

[[surface]]
profile = "0"
below = "pec"

[[source]]
kind = "line"
position = [0.1, 0.6]

[solver]
tolerance = 1e-5
"""


def run(*words: object) -> None:
    subprocess.run([Path(sys.executable).with_name("blochsweep"), *map(str, words)], check=True, stdout=subprocess.PIPE)


def mirror_error() -> float:
    Path("mirror.toml").write_text(MIRROR)
    run("solve", "mirror.toml", "-o", "mirror.zarr", "--workers", 2)
    x, y = np.linspace(-3, 3, 25), 0.3
    exact = -0.25j * hankel1(0, 5.0 * np.hypot(x - 0.1, y + 0.6))
    field = blochsweep.open_result("mirror.zarr").field(x, y, part="scattered").values.ravel()
    return float(np.linalg.norm(field - exact) / np.linalg.norm(exact))


def purcell_error(name: str) -> float:
    run("solve", REFERENCES / f"{name}.toml", "-o", f"{name}.zarr")
    expected = json.loads((REFERENCES / f"{name}.json").read_text())["purcell"]
    return abs(blochsweep.open_result(f"{name}.zarr").purcell().item() / expected - 1)


def main() -> None:
    assert Path(blochsweep.__file__).is_relative_to(sys.prefix), f"imported {blochsweep.__file__}"
    installed = files("blochsweep") or []
    packages = {file.parts[0] for file in installed if file.suffix == ".py"}
    assert packages == {"blochcell", "blochsweep"}, f"the distribution installs {packages}"
    assert any(file.name == "LICENSE" for file in installed), "the distribution lacks its licence"
    run("init", "finite-coupler")

    errors = {name: purcell_error(name) for name in ("body-rod-chain", "dipole-glass-sinusoid", "defect-slit-tm")}
    errors["mirror"] = mirror_error()
    listed = ", ".join(f"{name} {error:.0e}" for name, error in errors.items())
    assert all(error < 1e-4 for error in errors.values()), f"the errors are {listed}"
    print(f"blochsweep {blochsweep.__version__} on Python {platform.python_version()}: {listed}")


if __name__ == "__main__":
    main()
