"""Check an installed blochsweep: solve a flat mirror with its command, and compare with the image solution."""

import platform
import subprocess
import sys
from importlib.metadata import files
from pathlib import Path

import numpy as np
from scipy.special import hankel1

import blochsweep

CASE = """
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


def main() -> None:
    assert Path(blochsweep.__file__).is_relative_to(sys.prefix), f"imported {blochsweep.__file__}"
    packages = {file.parts[0] for file in files("blochsweep") if file.suffix == ".py"}
    assert packages == {"blochcell", "blochsweep"}, f"the distribution installs {packages}"

    command = Path(sys.executable).with_name("blochsweep")
    Path("mirror.toml").write_text(CASE)
    subprocess.run([command, "solve", "mirror.toml", "-o", "mirror.zarr", "--workers", "2"], check=True)

    x, y = np.linspace(-3, 3, 25), 0.3
    exact = -0.25j * hankel1(0, 5.0 * np.hypot(x - 0.1, y + 0.6))
    field = blochsweep.open_result("mirror.zarr").field(x, y, part="scattered").values.ravel()
    error = np.linalg.norm(field - exact) / np.linalg.norm(exact)
    assert error < 1e-4, f"the field is {error:.1e} from the image solution"
    print(f"blochsweep {blochsweep.__version__} on Python {platform.python_version()}: error {error:.1e}")


if __name__ == "__main__":
    main()
