"""Geometric grading towards the corners, as deep as each one's singularity needs.

Near a corner the field goes as r^nu. Elements of order p, the innermost of which is a fraction d of the
corner's first size, leave an error of about (d / p^2)^(2 nu) everywhere and (d / p^2)^(nu + 1) in L2 nearby.
"""

import numpy as np
import scipy.linalg

from blochcell.media import Media
from blochcell.mesh.mesh import Mesh, split_curve

SMALLEST = 1e-11  # in periods; smaller elements would lose their shape to rounding


def singularities(mesh: Mesh, media: Media) -> list[list[tuple[float, float]]]:
    """For each corner, the exponent and the relative strength of its leading singular terms."""
    return [_terms(mesh, media, int(corner)) for corner in mesh.corners]


def depths(terms: list[list[tuple[float, float]]], order: int, accuracy: float) -> tuple[int, ...]:
    """For each corner, how many times its elements must be halved in size."""

    def halvings(exponent: float, strength: float) -> float:
        spread = np.log2(3 * strength**2 / accuracy) / (2 * exponent)
        local = np.log2(3 * strength / accuracy) / (exponent + 1)
        return max(spread, local) - 2 * np.log2(order)

    return tuple(int(np.ceil(max([0.0, *(halvings(*term) for term in corner)]) - 1e-6)) for corner in terms)


def graded(mesh: Mesh, halvings: tuple[int, ...]) -> Mesh:
    """The mesh with rings of shrinking triangles cut into the fan round each corner."""
    for corner, depth in zip(mesh.corners, halvings, strict=True):
        fan = mesh.points[mesh.triangles[np.any(mesh.triangles == corner, axis=1)]]
        reach = np.hypot(*(fan - mesh.points[corner]).T)
        floor = SMALLEST * max(1.0, np.abs(mesh.points[corner]).max())
        depth = min(depth, int(np.log2(reach[reach > 0].min() / floor)))
        if depth > 0:
            mesh = _ringed(mesh, int(corner), _ratios(depth))
    return mesh


def _ratios(halvings: int) -> np.ndarray:
    """The outer rings hold most of the error, so they shrink gently and the inner ones fast."""
    steps = np.minimum(1.4 + 0.3 * np.arange(halvings), 2.8)
    steps = steps[: np.searchsorted(np.cumsum(steps), halvings - 0.2) + 1]
    return np.exp2(-steps * halvings / steps.sum())


def _fan(mesh: Mesh, corner: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The triangles at a corner, the far ends of its spokes, and each triangle's two spokes in anticlockwise order."""
    fan = np.flatnonzero(np.any(mesh.triangles == corner, axis=1))
    others = mesh.triangles[fan][mesh.triangles[fan] != corner].reshape(-1, 2)
    z = (mesh.points[others] - mesh.points[corner]) @ [1, 1j]
    others = np.where((z[:, 1:] / z[:, :1]).imag > 0, others, others[:, ::-1])
    ends, spokes = np.unique(others, return_inverse=True)
    return fan, ends, spokes.reshape(-1, 2)


def _ringed(mesh: Mesh, corner: int, ratios: np.ndarray) -> Mesh:
    fan, ends, spokes = _fan(mesh, corner)
    edges = np.c_[np.full(len(ends), corner), ends]
    rings = mesh.along(edges, np.cumprod(ratios))
    vertex = np.c_[ends, len(mesh.points) + np.arange(rings.size // 2).reshape(len(ends), -1)]  # (spoke, ring)
    curved = dict(mesh.curved)
    for spoke in vertex:
        for outer, inner in zip(spoke, spoke[1:], strict=False):
            split_curve(curved, corner, outer, inner)
    length = np.hypot(*(mesh.points[ends] - mesh.points[corner]).T).round(9)
    bent = mesh.is_curved(edges)
    triangles = []
    for pair in spokes:
        # The diagonal starts at the inner point of a curved spoke, or else of the longer one, where it has more room.
        a, b = vertex[sorted(pair, key=lambda spoke: (bent[spoke], length[spoke]), reverse=True)]
        triangles.append(np.r_[np.c_[a[1:], a[:-1], b[:-1]], np.c_[a[1:], b[:-1], b[1:]], [[corner, a[-1], b[-1]]]])
    return Mesh(
        np.r_[mesh.points, rings.reshape(-1, 2)],
        np.concatenate([np.delete(mesh.triangles, fan, axis=0), *triangles]),
        np.r_[np.delete(mesh.layer, fan), np.repeat(mesh.layer[fan], 2 * len(ratios) + 1)],
        curved,
        mesh.corners,
    )


def _terms(mesh: Mesh, media: Media, corner: int) -> list[tuple[float, float]]:
    fan, ends, spokes = _fan(mesh, corner)
    edges = np.c_[np.full(len(ends), corner), ends]
    tangents = (mesh.along(edges, np.array([1e-4]))[:, 0] - mesh.points[corner]) @ [1, 1j]
    angles = np.maximum(np.abs(np.angle(tangents[spokes[:, 1]] / tangents[spokes[:, 0]])), 1e-3)
    layers = mesh.layer[fan]
    mixed, closed = len(set(layers)) > 1, len(ends) == len(fan)
    terms = []
    if mixed or isinstance(media.wall, complex) or mesh.is_curved(edges).any():
        terms.append((2.0, 0.3))  # a jump in index, impedance or curvature leaves r^2 log r
    if mixed and media.tm:
        exponent = _mixed_exponent(spokes, angles, media.flux_factors[layers], not closed and media.wall == "dirichlet")
    elif not closed:
        exponent = np.pi / angles.sum()
    else:
        return terms
    strength = 1.0 if exponent < 0.5 else abs(np.sin(np.pi * exponent))
    return terms + [(exponent, strength)] if strength > 1e-9 else terms


def _mixed_exponent(spokes: np.ndarray, angles: np.ndarray, factors: np.ndarray, pinned: bool) -> float:
    """The least Re nu with -(a f')' = nu^2 a f round the corner, by quadratic elements in the angle."""
    stiffness = np.array([[7, 1, -8], [1, 7, -8], [-8, -8, 16]]) / 3
    mass = np.array([[4, -1, 2], [-1, 4, 2], [2, 2, 16]]) / 30
    count = spokes.max() + 1
    left, right = np.zeros((2, count + 3 * len(angles), count + 3 * len(angles)), complex)
    for i, ((a, b), angle, factor) in enumerate(zip(spokes, angles / 2, factors, strict=True)):
        middle = count + 3 * i
        for nodes in ([a, middle, middle + 1], [middle, b, middle + 2]):
            left[np.ix_(nodes, nodes)] += factor / angle * stiffness
            right[np.ix_(nodes, nodes)] += factor * angle * mass
    free = np.flatnonzero(np.r_[(np.bincount(spokes.ravel()) == 2) | (not pinned), np.ones(3 * len(angles))])
    values = scipy.linalg.eigvals(left[np.ix_(free, free)], right[np.ix_(free, free)])
    exponents = np.sqrt(values[np.isfinite(values) & (np.abs(values) > 1e-6)])
    return max(0.1, float(exponents[np.abs(exponents) < 3].real.min(initial=2.0)))
