"""Short ways to write a case and to compare fields."""

import numpy as np

SINUSOID = "0.15*cos(2*pi*x)"


def ridges(width, height, period=1.0, base=0.0):
    x, top = width / 2, base + height
    return [[-period / 2, base], [-x, base], [-x, top], [x, top], [x, base], [period / 2, base]]


def surface(shape, below):
    return {"points" if isinstance(shape, list) else "profile": shape, "below": below}


def circle(x, y, radius, material):
    return {"circle": {"center": [x, y], "radius": radius}, "material": material}


def rectangle(x, y, width, height, material, **others):
    return {"rectangle": {"center": [x, y], "size": [width, height]} | others, "material": material}


def curve(x, y, material):
    return {"curve": {"x": x, "y": y}, "material": material}


def line(x, y, moment=None):
    return {"kind": "line", "position": [x, y]} | ({} if moment is None else {"moment": list(moment)})


def gaussian(waist, angle, focus=(0.0, 0.0)):
    return {"kind": "gaussian", "waist": waist, "angle": angle, "focus": list(focus)}


def plane(angle):
    return {"kind": "plane", "angle": angle}


def case(surfaces, sources, wavelength=0.7, tolerance=1e-6, solver=None, **others):
    """`surfaces` is a list of (shape, what lies below), or one such pair."""
    return {
        "period": 1.0,
        "wavelength": wavelength,
        "surface": [surface(*each) for each in (surfaces if isinstance(surfaces, list) else [surfaces])],
        "source": sources if isinstance(sources, list) else [sources],
        "solver": {"tolerance": tolerance} | (solver or {}),
    } | others


def gap(got, want):
    """The largest error, relative to the largest value."""
    return np.abs(np.ravel(got) - np.ravel(want)).max() / np.abs(np.ravel(want)).max()


def defect(result):
    return float(np.abs(result.power().to_array().sum("variable", skipna=False) - 1).max(skipna=False))


def scatter(seed, x, y, count=40):
    """Points spread over the ranges x and y."""
    rng = np.random.default_rng(seed)
    return rng.uniform(*x, count), rng.uniform(*y, count)


def conical(angle, azimuth, jones=None):
    return plane(angle) | {"azimuth": azimuth} | ({} if jones is None else {"jones": list(jones)})


def point(x, y, z=0.0, moment=None):
    """A scalar point source, or with a `moment` a point dipole."""
    return {"kind": "point", "position": [x, y, z]} | (
        {} if moment is None else {"kind": "dipole", "moment": list(moment)}
    )


def mode(side="left", number=0):
    return {"kind": "mode", "side": side, "number": number}
