"""The sources of the scalar problem, as docs/conventions.md defines them."""

import numpy as np

from reference.scene import Table, unit_vector, vertical

BEAM_WIDTH = 10  # in units of 1/(k waist) each way; the density is then exp(-25) of its peak


def line_weights(source: Table, k: complex) -> np.ndarray:
    """c such that the source is the functional c . (w, dw/dx, dw/dy) at its place.

    A line dipole's field is (p_x d/dy - p_y d/dx) G / k, and moving the derivative to w changes the sign.
    """
    if "moment" not in source:
        return np.array([1, 0, 0], complex)
    px, py = unit_vector(source["moment"])
    return np.array([0, py, -px]) / k


def free_power(source: Table) -> float:
    """Im of the source's own field, taken by the conjugate of its functional, in the unbounded medium."""
    return 1 / 8 if "moment" in source else 1 / 4


def line_far_field(source: Table, k: float, theta: float) -> complex:
    direction = np.array([np.sin(theta), np.cos(theta)])
    wave = np.exp(-1j * k * direction @ source["position"]) * np.array([1, *(-1j * k * direction)])
    return np.exp(0.25j * np.pi) / np.sqrt(8 * np.pi * k) * line_weights(source, k) @ wave


def beam_angles(source: Table, k: float) -> np.ndarray:
    spread = BEAM_WIDTH / (k * source["waist"])
    return np.clip(np.radians(source["angle"]) + np.array([-spread, spread]), -np.pi / 2, np.pi / 2)


def beam_density(source: Table, k: float, theta: np.ndarray) -> np.ndarray:
    kw = k * source["waist"]
    return kw / (2 * np.sqrt(np.pi)) * np.exp(-((kw * (theta - np.radians(source["angle"]))) ** 2) / 4)


def beam_spectrum(source: Table, k: float, xi: np.ndarray, height: float) -> np.ndarray:
    """The amplitude of exp(i xi x - i beta (y - height)), for each unit of xi. d theta = d xi / beta."""
    (x, y), beta = source["focus"], vertical(k**2 - xi**2)
    density = beam_density(source, k, np.arcsin(np.clip(xi.real / k, -1, 1)))
    return (abs(xi) < k) * density / beta * np.exp(-1j * xi * x + 1j * beta.real * (y - height))


def beam_field(source: Table, k: float, x: float, y: float) -> complex:
    low, high = beam_angles(source, k)
    nodes, weights = np.polynomial.legendre.leggauss(400)
    theta = low + (high - low) * (nodes + 1) / 2
    phase = k * (np.sin(theta) * (x - source["focus"][0]) - np.cos(theta) * (y - source["focus"][1]))
    return (high - low) / 2 * weights @ (beam_density(source, k, theta) * np.exp(1j * phase))
