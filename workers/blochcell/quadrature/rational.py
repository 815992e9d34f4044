"""Judging a panel by how well p / q fits the values on it, which also finds their poles.

Every component has the same poles. So q is the polynomial that leaves the least in the highest Legendre coefficients
of q w, over all components at once, and what it leaves is the error. Roots of q near the real axis decide which way
the path goes, so they are confirmed on the operator itself.

The thresholds marked empirical are choices that the accuracy study and tests/numerics/test_quadrature.py hold.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.polynomial import legendre

from blochcell.basics.gauss import gauss
from blochcell.quadrature.panels import Panel
from blochcell.quadrature.poles import UNDAMPED, Operator, Pole, find_root

TINY = 1e-300  # keeps a quotient finite where everything is zero

# How many poles to take.
MOST_POLES = 8  # past this, splitting the panel is better conditioned
NODES_PER_POLE = 3  # so that most of the data still checks the fit
TAIL = 3  # coefficients that measure the error, beyond one for each pole. With fewer, symmetry can zero them all.
GAIN_PER_POLE = 3.0  # empirical: a pole that cuts the error by less may be fitting noise
WELL_UNDER = 0.05  # empirical: poles cost no solves, so they are added until the error is this share of the allowed
CROWDED = 4  # over count^2, in x: the distance from a panel's end to between its first and second nodes
POLE_BLUR = 0.3  # over count, in x: a pole on a node counts as this far from it, as it would from a typical one

# When the error is rounding, as the tail over the largest coefficient.
ROUNDING = 2e-14  # a hundred units in the last place
SOLVER_NOISE = 1e-10  # what a solve may lose to its condition number, if the series has also stopped falling
ALPHA_ROUNDING = 1e-14  # over the distance to a branch point, it is the relative error of beta there
WORST_NOISE = 1e-3  # no larger tail is put down to rounding
PLATEAU = 0.1  # a series that falls by less over its second half has stopped falling

# Which poles to confirm. Nearness is |Im x| over the distance to the branch point, or over 1 if that is less.
AT_BRANCH_POINT = 1e-5  # in tau. Nearer than this, alpha has too few digits for Newton's method.
BARELY_BOUND = 0.3  # empirical: such a pole with less nearness lies on the axis, for all that the fit can tell
NEAR_AXIS = 0.01  # empirical: a pole with more nearness is on the side that the fit says
MUST_BE_ROOT = 1e-3  # empirical: a pole with less that is no root would spoil the integral, so the fit is refused
JUST_OUTSIDE = 1.02  # in |Re x|: a pole further out is the next panel's to pass
NEWTON_REACH = 0.02  # in x: twice NEAR_AXIS
SAME_ROOT = 1e-11  # in x: what Newton's method leaves of a simple root
UNRESOLVED_DECAY = 3e-5  # empirical, in Im x: past this a panel is so narrow that it sees a slight loss
ON_AXIS, INSIDE = 1e-4, 0.9999  # in Im x and |Re x|: an unconfirmed pole that is both would be passed on a guess


@dataclass(frozen=True, eq=False)
class Fit:
    panel: Panel
    poles: tuple[Pole, ...]
    error: np.ndarray  # (functions,): of interpolation, integrated over the panel
    settled: bool  # the error is as small as asked, or is rounding
    decay: float  # the fall of the coefficients over their second half
    excess: float  # the error over what is allowed
    opposed: float = np.inf  # the least distance in alpha between two modes that run against each other


def legendre_basis(x: np.ndarray, count: int) -> np.ndarray:
    """(points, count): Legendre polynomials of mean square 1."""
    return legendre.legvander(x, count - 1) * np.sqrt(2 * np.arange(count) + 1)


@cache
def to_legendre(count: int) -> np.ndarray:
    """Takes values at `count` Gauss points to their coefficients in `legendre_basis`."""
    x, weights = gauss(count)
    return legendre_basis(x, count).T * weights / 2


def fit_panel(panel: Panel, values: np.ndarray, allowed: float, operator: Operator | None) -> Fit:
    """`values` (functions, nodes, components) are scaled so that errors in their 2-norm are relative errors.

    The `operator` is evaluated only if there is a pole to confirm. Without one, no poles are sought.
    """
    best = _measure(panel, values, (), allowed)
    if operator is None:
        return best
    stacked = values.transpose(1, 0, 2).reshape(panel.count, -1)
    if stacked.shape[1] > panel.count:  # the same row space in fewer columns
        stacked = np.transpose(np.linalg.qr(stacked.T, mode="r"))
    best_degree = 0
    for degree in range(1, min(MOST_POLES, panel.count // NODES_PER_POLE) + 1):
        if best.settled and not WELL_UNDER < best.excess <= 1:
            break
        trial = _measure(panel, values, tuple(Pole(x) for x in _denominator_roots(stacked, degree)), allowed)
        if _is_crowded(trial):
            break
        pays = trial.excess * GAIN_PER_POLE**degree < best.excess * GAIN_PER_POLE**best_degree
        if pays or trial.settled > best.settled:
            confirmed = _confirm(trial, values, stacked, allowed, operator)
            if confirmed is not None and (confirmed.settled, -confirmed.excess) > (best.settled, -best.excess):
                best, best_degree = confirmed, degree
    return best


def _is_crowded(fit: Fit) -> bool:
    """Several poles between a branch point and the first nodes mimic a second one, which the nodes cannot see."""
    panel, x = fit.panel, np.array([pole.x for pole in fit.poles])
    branch_points = [end for end, tau in ((-1, panel.low), (1, panel.high)) if tau == end]
    return any(np.sum(np.abs(x - end) < CROWDED / panel.count**2) > 1 for end in branch_points)


def _denominator_roots(values: np.ndarray, degree: int) -> np.ndarray:
    """q is the right singular vector that leaves the least in the tails of q w."""
    count = len(values)
    candidates = legendre_basis(gauss(count)[0], degree + 1).T
    tails = (to_legendre(count)[-degree - TAIL :] * candidates[:, None]) @ values
    q = np.linalg.svd(tails.reshape(degree + 1, -1).T, full_matrices=False)[2][-1].conj()
    return legendre.legroots(q * np.sqrt(2 * np.arange(degree + 1) + 1))


def _measure(panel: Panel, values: np.ndarray, poles: tuple[Pole, ...], allowed: float) -> Fit:
    """The error of p / q is the tail of the series of p = q w, over |q|."""
    count = panel.count
    factors = gauss(count)[0][:, None] - np.array([pole.x for pole in poles], complex)
    coefficients = (to_legendre(count) * factors.prod(axis=1)) @ values
    sizes = np.sqrt(np.sum(coefficients.real**2 + coefficients.imag**2, axis=2))
    tail = sizes[:, -min(len(poles) + TAIL, (count + 1) // 2) :].max(axis=1)
    blurred_q = (np.abs(factors) + POLE_BLUR / count).prod(axis=1)
    error = tail * np.sum(panel.weights / blurred_q)

    middle = sizes[:, count // 2 - 1 : count // 2 + 2].max(initial=TINY)
    decay = tail.max() / middle
    depth = tail.max() / sizes.max(initial=TINY)
    to_branch_point = panel.radius - np.abs(panel.nodes - panel.centre).max()
    noise = np.clip(ALPHA_ROUNDING / max(TINY, to_branch_point), SOLVER_NOISE, WORST_NOISE)
    is_rounding = depth < ROUNDING or (depth < noise and decay > PLATEAU)
    settled = bool(error.max() <= allowed or is_rounding)
    return Fit(panel, poles, error, settled, float(min(1, decay)), float(error.max() / allowed))


def _confirm(trial: Fit, values: np.ndarray, stacked: np.ndarray, allowed: float, operator: Operator) -> Fit | None:
    """Replace each fitted pole near the axis by the true root of the operator. None if one is no root at all."""
    panel = trial.panel
    exact: list[Pole] = []
    opposed = np.inf
    for pole in trial.poles:
        room = panel.to_branch_point(pole.x)
        nearness = abs(pole.x.imag) / np.clip(room / panel.half_width, TINY, 1)
        if 0 < room < AT_BRANCH_POINT and nearness < BARELY_BOUND:
            # A barely bound mode runs the way that its order grazes.
            exact.append(Pole(pole.x, -1 if panel.tau(np.array(pole.x.real)) > 0 else 1))
            continue
        if room < AT_BRANCH_POINT or abs(pole.x.real) > JUST_OUTSIDE or nearness > NEAR_AXIS:
            continue
        root = find_root(operator, panel, pole.x, NEWTON_REACH)
        if root is None or any(abs(root.x - other.x) < SAME_ROOT for other in exact):
            if nearness < MUST_BE_ROOT:
                return None
            continue
        damping = abs(root.alpha.imag)
        # A loss too slight to count elsewhere does count under a beam so wide that its panel resolves the decay.
        undamped = operator.is_undamped(root.alpha) and (abs(root.x.imag) < UNRESOLVED_DECAY or damping < UNDAMPED)
        exact.append(Pole(root.x, root.direction if undamped else 0))
        if damping < 2 * root.opposed + UNDAMPED:  # with more loss, the two do not pinch the path
            opposed = min(opposed, root.opposed)
    if not exact:
        return trial

    known_factor = np.prod(gauss(panel.count)[0][:, None] - [pole.x for pole in exact], axis=1)
    remaining = len(trial.poles) - len(exact)
    others = _denominator_roots(known_factor[:, None] * stacked, remaining) if remaining else np.empty(0)
    harmless = [Pole(x) for x in others if abs(x.imag) > ON_AXIS or abs(x.real) > INSIDE]
    return replace(_measure(panel, values, (*exact, *harmless), allowed), opposed=opposed)
