"""Point sources and point dipoles in closed form and as Sommerfeld integrals. Points are (3, n)."""

import numpy as np
from scipy.special import jv

from exact import Stack, slope


def spherical(k, source, points):
    r = np.linalg.norm(points - np.reshape(source, (3, 1)), axis=0)
    return np.exp(1j * k * r) / (4 * np.pi * r)


def unit(vector):
    return np.array(vector) / np.linalg.norm(vector)


def free_dipole(k, source, moment, points):
    """(n, 3): (1 + grad grad / k^2) p g, from the radial derivatives of g."""
    offsets, p = points.T - source, unit(moment)
    r, g = np.linalg.norm(offsets, axis=1)[:, None], spherical(k, source, points)[:, None]
    first, second, e = (1j * k - 1 / r) * g, ((1j * k - 1 / r) ** 2 + 1 / r**2) * g, offsets / r
    along = (e @ p)[:, None] * e
    return p * g + (second * along + first / r * (p - along)) / k**2


def curl(field, points, step=1e-3):
    """Of a function that gives (n, 3)."""
    slopes = [slope(lambda h, axis=axis: field(points + h * axis[:, None]), step) for axis in np.eye(3)]
    return sum(np.cross(axis, each) for axis, each in zip(np.eye(3), slopes, strict=True))


def _stack(k0, indices, heights, source, points, impedance=None):
    aside = np.hypot(points[0] - source[0], points[2] - source[2])
    return Stack(k0, indices, heights, source[1], aside, points[1], impedance), aside


def layered_point(k0, indices, heights, tm, source, points, impedance=None):
    """Without the direct field."""
    stack, aside = _stack(k0, indices, heights, source, points, impedance)
    amplitudes = stack.amplitudes(tm)
    spectra = np.array([stack.at(amplitudes, y).sum(axis=0) for y in points[1]])
    return spectra * jv(0, np.outer(aside, stack.xi)) @ (stack.xi * stack.weights) / (2 * np.pi)


def layered_dipole(k0, indices, heights, source, moment, points):
    """(n, 3): the scattered E, from Weyl's expansion in s and p waves. u is E for the first, and n E for the second.

    Over the azimuth, a spectrum holds the harmonics up to the second, so five directions give it whole.
    """
    stack, aside = _stack(k0, indices, heights, source, points)
    azimuths, harmonics = 2 * np.pi * np.arange(5) / 5, np.arange(-2, 3)
    fields = np.zeros((len(aside), 3), complex)
    for azimuth in azimuths:
        along, s = np.array([np.cos(azimuth), 0, np.sin(azimuth)]), np.array([-np.sin(azimuth), 0, np.cos(azimuth)])

        def p_of(layer, along=along, s=s):
            """(up and down, xi, 3)"""
            ways = [np.outer(stack.xi, along) + np.outer(sign * stack.beta[layer], [0, 1, 0]) for sign in (1, -1)]
            return np.cross(s, ways) / stack.k[layer]

        of_s = stack.amplitudes(False, [s @ unit(moment)] * 2)
        of_p = stack.amplitudes(True, stack.indices[stack.home] * p_of(stack.home) @ unit(moment))
        for field, distance, (x, y, z) in zip(fields, aside, points.T, strict=True):
            layer, bearing = stack.layer_at(y), np.arctan2(z - source[2], x - source[0])
            spectrum = stack.at(of_s, y)[..., None] * s + stack.at(of_p, y)[..., None] * p_of(layer) / indices[layer]
            turns = 1j**harmonics * np.exp(1j * harmonics * (bearing - azimuth)) / 5
            mean_wave = turns @ jv(harmonics[:, None], distance * stack.xi)
            field += (mean_wave * stack.xi * stack.weights) @ spectrum.sum(axis=0) / (2 * np.pi)
    return fields
