"""A Gaussian beam on a blazed mirror: solve it, print the result, and save a picture under out/."""

from pathlib import Path

import numpy as np

import blochsweep

CASE = {
    "unit": "um",
    "period": 1.0,
    "wavelength": 0.6,
    "surface": [{"points": [[-0.5, 0.0], [0.35, 0.3], [0.5, 0.0]], "below": "pec"}],
    "source": [{"kind": "gaussian", "waist": 2.0, "angle": 50.0}],
    "solver": {"tolerance": 1e-5},
}


def main() -> None:
    result = blochsweep.solve(CASE)
    print(result)

    reflected = result.power().reflected.item()
    brightest = abs(result.far_field(np.arange(-90, 90, 0.1))).idxmax("angle").item()
    print(f"\nThe mirror returns {reflected:.6f} of the power, and the brightest lobe leaves at {brightest:.1f} deg.")

    picture = Path("out/demo.png")
    picture.parent.mkdir(exist_ok=True)
    result.plot.field(x=(-14, 14), y=(-0.7, 10)).figure.savefig(picture, dpi=150)
    print(f"Wrote {picture}")


if __name__ == "__main__":
    main()
