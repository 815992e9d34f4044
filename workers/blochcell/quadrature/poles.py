"""Poles of A(alpha)^-1, which are a grating's modes: Newton's method on A, and the limiting absorption principle."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs
from scipy.sparse import issparse
from scipy.sparse.linalg import splu

from blochcell.quadrature.panels import Panel

UNDAMPED = 1e-9  # |Im alpha| that rounding alone can give a real pole, for a matrix whose condition is 1e7
SPURIOUS = 1e-4  # and that a mesh can give it: the square of the error of elements of order 6

NEWTON_STEPS = 12  # convergence is quadratic, or linear at a double root, from a guess that is right to 1e-2
NEWTON_DONE = 1e-7  # in x. A step this small leaves its square.
STALLED, STALL_RATIO = 1e-5, 0.8  # a step this small that has not shrunk by this factor is rounding
DIFFERENCE_STEP = 1e-5  # in x, for dA/dx by a central difference: about the cube root of rounding
DIFFERENCE_ROOM = 0.02  # but at most this share of the way to the branch point
OFF_ROOT = 1e-6  # of that step: A is factorised this far off the root, lest rounding hide a second root nearby
BLOCK = 3  # roots that are followed at once: a mode, its opposed twin, and one more


@dataclass(frozen=True)
class Pole:
    x: complex  # in its panel's coordinate
    side: int = 0  # of an undamped mode: +1 if it runs right, and so counts as just above the axis; -1 if left


@dataclass(frozen=True, eq=False)
class Operator:
    """The analytic matrix A(alpha) whose inverse gives the integrand its poles.

    Loss must add a negative imaginary part to v* A v, as it does to the weak form with the time factor exp(-i omega t).
    """

    matrices: Callable[[np.ndarray, np.ndarray], Any]  # (alphas, wide) -> a matrix for each, dense or sparse
    damping: float = 0.0  # the most |Im alpha| that media which count as lossless can cause
    true_damping: Callable[[complex], float] | None = None  # of a root, where it is known better than A has it

    def damping_at(self, alpha: complex) -> float:
        """|Im alpha| of a root, less what the mesh alone has given it."""
        damping = abs(alpha.imag)
        if UNDAMPED <= damping < SPURIOUS and self.true_damping is not None:
            return min(damping, self.true_damping(alpha))
        return damping

    def is_undamped(self, alpha: complex) -> bool:
        return self.damping_at(alpha) < UNDAMPED + self.damping


@dataclass(frozen=True, eq=False)
class Root:
    x: complex  # in the panel's coordinate
    alpha: complex
    direction: int  # of the power that the mode carries, if it is undamped or nearly so
    vector: np.ndarray  # v, with A v = 0
    opposed: float  # the distance in alpha to the nearest mode that runs the other way, if that is near


def find_root(operator: Operator, panel: Panel, guess: complex, reach: float) -> Root | None:
    """Newton's method on A(x) v = 0. None if it finds no root within `reach` of the guess.

    Near x, A(x + d) = A + d A', which is singular where -1/d is an eigenvalue of A^-1 A'. Inverse iteration on a
    small block finds the largest few, which are the nearest roots.
    """
    x, previous_step, block = guess, np.inf, None
    for _ in range(NEWTON_STEPS):
        room = panel.to_branch_point(x) / panel.half_width
        if room <= 0 or abs(x - guess) > reach:
            return None
        h = min(DIFFERENCE_STEP, DIFFERENCE_ROOM * room)
        at = x + OFF_ROOT * h * 1j
        matrix, before, after = operator.matrices(panel.alpha(np.array([at, x - h, x + h])), np.full(3, panel.wide))
        derivative = (after - before) / (2 * h)
        if block is None:
            block = np.random.default_rng(0).standard_normal((matrix.shape[0], min(BLOCK, matrix.shape[0]))) + 0j
        inverse = _inverse(matrix)
        for _ in range(2):
            block = np.linalg.qr(inverse(derivative @ block))[0]
        values, vectors = np.linalg.eig(block.conj().T @ inverse(derivative @ block))
        if not np.all(np.abs(values) > 0):
            return None
        nearest_first = np.argsort(-np.abs(values))
        roots = at - 1 / values[nearest_first]
        step, x = abs(roots[0] - x), complex(roots[0])
        if step < NEWTON_DONE * min(1, room) or STALL_RATIO * previous_step < step < STALLED:
            return _root(panel, roots, block @ vectors[:, nearest_first], derivative)
        previous_step = step
    return None


def _inverse(matrix: Any) -> Callable[[np.ndarray], np.ndarray]:
    if issparse(matrix):
        return splu(matrix).solve
    lu, pivots, _ = zgetrf(matrix)
    return lambda columns: zgetrs(lu, pivots, columns)[0]


def _root(panel: Panel, roots: np.ndarray, modes: np.ndarray, derivative: Any) -> Root:
    """The first of `roots`, with its direction.

    A small loss e moves a real root by i e / (v* A' v), and the limit of vanishing loss keeps it on that side.
    v* A' v is twice the power that the mode carries to the right. Where that form is indefinite on the nearest few
    modes, two of them run against each other.
    """
    x = complex(roots[0])
    flux = modes.conj().T @ (derivative @ modes)
    direction = 1 if flux[0, 0].real > 0 else -1
    distances = np.abs((roots - x) * panel.slope(np.array(x)))
    opposed = np.inf
    for count in range(len(roots), 1, -1):
        signs = np.linalg.eigvalsh((flux + flux.conj().T)[:count, :count])
        if signs[0] < 0 < signs[-1]:
            opposed = float(distances[count - 1])
    return Root(x, panel.alpha_at(x), direction, modes[:, 0], opposed)
