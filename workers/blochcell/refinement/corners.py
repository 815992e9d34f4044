"""How deeply each corner must be graded.

Near a corner the field goes as r^nu. Elements of order p, the innermost of which is a fraction d of the corner's
first size, leave an error of about (d / p^2)^(2 nu) everywhere and (d / p^2)^(nu + 1) in L2 nearby.
"""

from typing import NamedTuple

import numpy as np
import scipy.linalg

from blochcell.equations.base import Equation
from blochcell.geometry.planar import as_complex
from blochcell.mesh.grading import Fan, fan_at
from blochcell.mesh.mesh import Mesh, edge_key

MARGIN = 3  # empirical: the corners are graded to this much less than the level's expected error
TIE = 1e-6  # taken off before rounding up, so that the last bit never decides

TANGENT_STEP = 1e-4  # along a curved edge, for its direction at the corner
LEAST_ANGLE = 1e-3  # radians; a cusp counts as a wedge this thin
NO_STRENGTH = 1e-9  # a term this weak is a whole power of r but for rounding, and so is not singular

CONSTANT_MODE = 1e-6  # nu^2 under this is the constant, which is not singular
RESOLVED_EXPONENT = 3  # two quadratic elements in each wedge resolve no larger |nu|
LEAST_EXPONENT = 0.1  # at a metal's critical corner Re nu is 0, and no depth would do

# Of a quadratic element on [0, 1], whose nodes are its two ends and then its middle.
STIFFNESS = np.array([[7, 1, -8], [1, 7, -8], [-8, -8, 16]]) / 3
MASS = np.array([[4, -1, 2], [-1, 4, 2], [2, 2, 16]]) / 30


class Singularity(NamedTuple):
    exponent: float  # nu
    strength: float  # relative to the field nearby


# A jump in index, impedance or curvature leaves r^2 log r. Its strength is empirical.
LOGARITHMIC = Singularity(2.0, 0.3)


def halvings(singularities: list[Singularity], order: int, accuracy: float) -> int:
    """How many times a corner's elements must be halved in size."""
    needed = 0.0
    for exponent, strength in singularities:
        everywhere = np.log2(MARGIN * strength**2 / accuracy) / (2 * exponent)
        nearby = np.log2(MARGIN * strength / accuracy) / (exponent + 1)
        needed = max(needed, max(everywhere, nearby) - 2 * np.log2(order))
    return int(np.ceil(needed - TIE))


def singularities(mesh: Mesh, equation: Equation, corner: int) -> list[Singularity]:
    """The leading terms at one of the mesh's corners, for all components."""
    fan = fan_at(mesh, corner)
    tangents = as_complex(mesh.along(fan.spokes, np.array([TANGENT_STEP]))[:, 0] - mesh.points[corner])
    angles = np.maximum(np.abs(np.angle(tangents[fan.between[:, 1]] / tangents[fan.between[:, 0]])), LEAST_ANGLE)
    media = mesh.region[fan.triangles]
    on_wall = np.flatnonzero(np.bincount(fan.between.ravel()) == 1)
    walls = np.array([max(mesh.interfaces[edge_key(*fan.spokes[spoke])].regions) for spoke in on_wall], int)

    terms = []
    has_wall_term = equation.wall_form(np.full(len(walls), media[0]), walls) is not None
    if len(set(media)) > 1 or has_wall_term or mesh.is_curved(fan.spokes).any():
        terms.append(LOGARITHMIC)
    for component, factors in enumerate(equation.flux_factors[media].T):
        fixed = on_wall[[equation.is_fixed(wall, component) for wall in walls]]
        if len(set(factors)) > 1 or 0 < len(fixed) < len(on_wall):
            exponent = _least_exponent(fan, angles, factors, fixed)
        elif not fan.closed:
            exponent = np.pi / angles.sum()
        else:
            continue
        strength = 1.0 if exponent < 0.5 else abs(np.sin(np.pi * exponent))  # it vanishes with nu a whole number
        if strength > NO_STRENGTH:
            terms.append(Singularity(exponent, strength))
    return terms


def _least_exponent(fan: Fan, angles: np.ndarray, factors: np.ndarray, fixed: np.ndarray) -> float:
    """The least Re nu with -(a f')' = nu^2 a f round the corner, and f = 0 on the `fixed` spokes."""
    spokes = len(fan.spokes)
    size = spokes + 3 * len(angles)
    stiffness, mass = np.zeros((2, size, size), complex)
    for i, ((first, second), half_angle, a) in enumerate(zip(fan.between, angles / 2, factors, strict=True)):
        middle = spokes + 3 * i
        for nodes in ([first, middle, middle + 1], [middle, second, middle + 2]):
            stiffness[np.ix_(nodes, nodes)] += a / half_angle * STIFFNESS
            mass[np.ix_(nodes, nodes)] += a * half_angle * MASS
    free = np.ix_(*[np.delete(np.arange(size), fixed)] * 2)
    squares = scipy.linalg.eigvals(stiffness[free], mass[free])
    exponents = np.sqrt(squares[np.isfinite(squares) & (np.abs(squares) > CONSTANT_MODE)])
    least = exponents[np.abs(exponents) < RESOLVED_EXPONENT].real.min(initial=LOGARITHMIC.exponent)
    return max(LEAST_EXPONENT, float(least))
