"""Judging a panel by how well p / q fits the values on it, which also finds the poles of w.

Every component of w has the same poles. So q is the polynomial that leaves the least in the highest
Legendre coefficients of q w, over all components at once, and what it leaves is the error.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from blochcell.cell.solver import Cell
from blochcell.elements.reference import gauss
from blochcell.zone.panels import SPLIT_NODES, Panel, split
from blochcell.zone.poles import is_undamped, polish
from blochcell.zone.rule import Pole, legendre_basis, to_legendre

MOST_POLES = 8
MOST_NODES = 64
NARROW = 1e-3  # a narrower share of the zone than this may err by more, in proportion: even cell 1000 averages over it


@dataclass(frozen=True, eq=False)
class Fit:
    panel: Panel
    poles: tuple[Pole, ...]
    error: np.ndarray  # (sources,): of interpolation, integrated over the panel
    settled: bool  # the error is as small as asked, or is rounding
    decay: float  # the fall of the coefficients over their second half
    excess: float  # the error over what is allowed
    opposed: float = np.inf  # the least distance in alpha between two modes that run against each other


def fit_panel(panel: Panel, values: np.ndarray, allowed: float, cell: Callable[[], Cell] | None) -> Fit:
    """`values` (sources, nodes, components) are scaled so that errors in their 2-norm are relative errors.

    `cell` is called only if there is a pole to confirm. Without it, no poles are sought.
    """
    stacked = values.transpose(1, 0, 2).reshape(panel.count, -1)
    if stacked.shape[1] > panel.count:
        stacked = np.transpose(np.linalg.qr(stacked.T, mode="r"))
    best, penalty = _judge(panel, values, (), allowed), 1.0
    for degree in range(1, min(MOST_POLES, panel.count // 3) + 1):
        # Poles cost no solves, so they are added until the error is well under what is allowed.
        if cell is None or best.settled and not 0.05 < best.excess <= 1:
            break
        trial = _judge(panel, values, tuple(Pole(x) for x in _denominator_roots(stacked, degree)), allowed)
        if _crowded(trial):
            break
        if trial.settled > best.settled or trial.excess * 3**degree < best.excess * penalty:
            confirmed = _confirm(trial, values, stacked, allowed, cell)
            if confirmed is not None and (confirmed.settled, -confirmed.excess) > (best.settled, -best.excess):
                best, penalty = confirmed, 3.0**degree
    return best


def _crowded(fit: Fit) -> bool:
    """Several poles between an anomaly and the first nodes mimic a second branch point that the nodes cannot see."""
    panel, x = fit.panel, np.array([pole.x for pole in fit.poles])
    ends = [end for end, tau in ((-1, panel.low), (1, panel.high)) if tau == end]
    return any(np.sum(np.abs(x - end) < 4 / panel.count**2) > 1 for end in ends)


def _denominator_roots(values: np.ndarray, degree: int) -> np.ndarray:
    count = len(values)
    tails = (to_legendre(count)[-degree - 3 :] * legendre_basis(gauss(count)[0], degree + 1).T[:, None]) @ values
    q = np.linalg.svd(tails.reshape(degree + 1, -1).T, full_matrices=False)[2][-1].conj()
    return legendre.legroots(q * np.sqrt(2 * np.arange(degree + 1) + 1))


def _judge(panel: Panel, values: np.ndarray, poles: tuple[Pole, ...], allowed: float) -> Fit:
    offsets = gauss(panel.count)[0][:, None] - np.array([pole.x for pole in poles], complex)
    coefficients = (to_legendre(panel.count) * offsets.prod(axis=1)) @ values
    sizes = np.sqrt(np.sum(coefficients.real**2 + coefficients.imag**2, axis=2))
    tail = sizes[:, -min(len(poles) + 3, (panel.count + 1) // 2) :].max(axis=1)
    error = tail * np.sum(panel.weights / (np.abs(offsets) + 0.3 / panel.count).prod(axis=1))
    middle = sizes[:, panel.count // 2 - 1 : panel.count // 2 + 2].max(initial=1e-300)
    decay, depth = tail.max() / middle, tail.max() / sizes.max(initial=1e-300)
    # Next to an anomaly, the last bit of alpha is a large part of beta.
    noise = max(1e-10, 1e-14 / max(1e-300, panel.radius - np.abs(panel.nodes - panel.centre).max()))
    rounding = depth < 2e-14 or (depth < min(noise, 1e-3) and decay > 0.1)
    return Fit(
        panel,
        poles,
        error,
        bool(error.max() <= allowed or rounding),
        float(min(1, decay)),
        float(error.max() / allowed),
    )


def _confirm(
    trial: Fit, values: np.ndarray, stacked: np.ndarray, allowed: float, cell: Callable[[], Cell]
) -> Fit | None:
    """Replace each fitted pole near the axis by the true root of the cell's matrix. None if one is no root at all."""
    panel = trial.panel
    exact: list[Pole] = []
    opposed = np.inf
    for pole in trial.poles:
        room = 1 - abs(panel.tau(np.array(pole.x.real)))  # to the anomaly, where the rule's own weight vanishes
        nearness = abs(pole.x.imag) / max(1e-300, min(1, room * 2 / (panel.high - panel.low)))
        if 0 < room < 1e-5 and nearness < 0.3:
            # alpha has too few digits here for Newton's method. A barely bound mode runs the way its order grazes.
            exact.append(Pole(pole.x, -1 if panel.tau(np.array(pole.x.real)) > 0 else 1))
            continue
        if room < 1e-5 or abs(pole.x.real) > 1.02 or nearness > 0.01:
            continue
        root = polish(cell(), panel, pole.x, reach=0.02)
        if root is None or any(abs(root.x - other.x) < 1e-11 for other in exact):
            if nearness < 1e-3:
                return None
            continue
        # A loss too slight to count elsewhere does count under a beam so wide that its panel resolves the decay.
        undamped = is_undamped(cell().media, root.alpha) and (abs(root.x.imag) < 3e-5 or abs(root.alpha.imag) < 1e-9)
        exact.append(Pole(root.x, root.direction if undamped else 0))
        if abs(root.alpha.imag) < root.opposed * 2 + 1e-9:
            opposed = min(opposed, root.opposed)
    if not exact:
        return trial
    known = np.prod(gauss(panel.count)[0][:, None] - [pole.x for pole in exact], axis=1)
    rest = len(trial.poles) - len(exact)
    others = _denominator_roots(known[:, None] * stacked, rest) if rest else np.empty(0)
    poles = (*exact, *(Pole(x) for x in others if abs(x.imag) > 1e-4 or abs(x.real) > 0.9999))
    return replace(_judge(panel, values, poles, allowed), opposed=opposed)


def allowance(panel: Panel, covered: float, target: float) -> float:
    """A panel's part of the `target`, where all panels together cover this share of the zone."""
    return target * max(panel.weights.sum() / covered, NARROW)


def refine(fits: list[Fit]) -> list[Panel]:
    """The panels after giving more nodes to those that fall short, or splitting them. Mirror images stay alike."""
    by_panel = {fit.panel: fit for fit in fits}
    panels = []
    for fit in fits:
        twins = [fit, *([by_panel[fit.panel.mirror]] if fit.panel.mirror in by_panel else [])]
        if all(twin.settled for twin in twins) or fit.panel.high - fit.panel.low < 1e-7:
            panels.append(fit.panel)
            continue
        decay, excess = max(twin.decay for twin in twins), max(twin.excess for twin in twins)
        lost = decay > 0.05
        if not lost:
            more = fit.panel.count / 2 * np.log(10 * excess) / -np.log(decay)
            if (count := 4 * int(np.ceil((fit.panel.count + 1.2 * more + 2) / 4))) <= MOST_NODES:
                panels.append(replace(fit.panel, count=count))
                continue
        avoid = np.array([sign * pole.x for sign, twin in zip((1, -1), twins, strict=False) for pole in twin.poles])
        parts = max(2, round((3 if lost else 1.7) * fit.panel.count / SPLIT_NODES))
        panels += split(fit.panel, avoid, parts)
    return panels
