"""Draw one picture of each kind, for the manual, into out/."""

from pathlib import Path

import blochsweep

RIDGES = {
    "unit": "um",
    "period": 0.8,
    "wavelength": 1.0,
    "polarization": "TM",
    "surface": [{"points": [[-0.2, 0], [-0.2, 0.08], [0.2, 0.08], [0.2, 0], [0.6, 0]], "below": "0.22+6.71j"}],
    "source": [{"kind": "line", "position": [0.1, 0.3]}],
    "solver": {"tolerance": 1e-3},
}
COUPLER = {
    "unit": "um",
    "period": 1.0,
    "wavelength": 1.55,
    "surface": [{"profile": "0.05*cos(2*pi*x)", "below": 2.0}, {"profile": "-0.4", "below": 1.45}],
    "source": [{"kind": "gaussian", "waist": 8.0, "angle": 9.3}],
}
RODS = {
    "unit": "um",
    "period": 0.4,
    "wavelength": 1.55,
    "polarization": "TM",
    "body": [{"circle": {"center": [0.0, 0.0], "radius": 0.16}, "material": 3.48}],
    "source": [{"kind": "line", "position": [0.0, 0.25], "moment": [1, "1j"]}],
}
LED = {
    "unit": "um",
    "period": 0.8,
    "wavelength": 0.63,
    "surface": [{"profile": "0.08*cos(2*pi*x/0.8)", "below": 1.5}],
    "source": [{"kind": "dipole", "position": [0.13, 0.22, 0.0], "moment": [1, 0, 0]}],
    "solver": {"tolerance": 1e-2},
}
GLASS = {
    "unit": "um",
    "period": 1.0,
    "wavelength": 0.8,
    "surface": [{"profile": "0.3*cos(2*pi*x)", "below": 1.5}],
    "source": [{"kind": "plane", "angle": {"start": 0, "stop": 80, "count": 21}}],
}
MIRROR = {
    "unit": "um",
    "period": 0.8,
    "wavelength": {"start": 1.2, "stop": 2.0, "count": 161},
    "surface": [{"profile": 0, "below": 1.45}],
    "body": [{"ellipse": {"center": [0.0, 0.25], "radii": [0.28, 0.2]}, "material": 2.4}],
    "source": [{"kind": "plane", "angle": {"start": 0, "stop": 60, "count": 81}}],
    "solver": {"tolerance": 1e-2},
}
SPLITTER = GLASS | {"period": 2.0, "source": [{"kind": "gaussian", "waist": 4.0, "angle": 15.0}]}
SPLITTER["surface"] = [{"profile": "0.3*cos(pi*x)", "below": 1.5}]
DEVICE = {
    "unit": "um",
    "wavelength": 1.55,
    "surface": [
        {"profile": 0, "below": 3.476},
        {"thickness": 0.22, "below": 1.444},
        {"thickness": 2.0, "below": 3.476},
    ],
    "defect": [
        {
            "rectangle": {"center": [-11.97, -0.035], "size": [0.315, 0.07]},
            "material": 1.0,
            "repeat": {"count": 20, "step": 0.63},
        }
    ],
    "source": [{"kind": "mode", "side": "right"}],
    "solver": {"tolerance": 1e-3},
}
LADDER = {
    "unit": "um",
    "period": 1.0,
    "wavelength": 0.7,
    "surface": [{"profile": "0.15*cos(2*pi*x)", "below": "pec"}],
    "source": [{"kind": "gaussian", "waist": 2.0, "angle": 25.0}],
    "solver": {"order": 2, "mesh_size": [0.2, 0.1, 0.05, 0.025], "tolerance": 1e-2},
}


def main() -> None:
    ridges = blochsweep.solve(RIDGES)
    pictures = {
        "geometry": blochsweep.plot_geometry(RIDGES),
        "field": blochsweep.solve(COUPLER).plot.field(component="abs", x=(-20, 40), y=(-12, 12)),
        "flow": blochsweep.solve(RODS).plot.field(quantity="S", x=(-2, 2), y=(-1, 1)),
        "device": blochsweep.solve(DEVICE).plot.field(x=(-14, 4), y=(-3.5, 4)),
        "far-field": ridges.plot.far_field(),
        "orders": blochsweep.solve(SPLITTER).plot.far_field(scale="dB"),
        "pattern": blochsweep.solve(LED).plot.radiation_pattern("below"),
        "spectrum": blochsweep.solve(GLASS).plot.spectrum(),
        "map": blochsweep.solve(MIRROR).plot.map(),
        "zone": ridges.plot.zone(),
        "convergence": blochsweep.solve(LADDER).plot.convergence(),
    }
    Path("out").mkdir(exist_ok=True)
    for name, ax in pictures.items():
        ax.figure.savefig(f"out/{name}.png", dpi=110)
        print(f"Wrote out/{name}.png")


if __name__ == "__main__":
    main()
