"""Refining panels until a function is resolved on them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from blochcell.quadrature.panels import SPLIT_NODES, Panel, intervals, split
from blochcell.quadrature.poles import Operator
from blochcell.quadrature.rational import Fit, fit_panel
from blochcell.quadrature.rule import PanelPiece, Piece

NARROW = 1e-3  # a narrower share of the zone than this may err by more, in proportion: even cell 1000 averages over it
NARROWEST = 1e-7  # in tau. Beside a branch point alpha moves by the square of this, which is rounding.
MOST_NODES = 64  # on one panel. More nodes replace all of its solves, so past this it is split.
FIRST_NODES = 32  # on each interval, where nothing is known of the function
ROUNDS = 8  # of refinement in `resolve`; each gains a factor of three or more in width

# These are empirical. They set how many rounds and solves it takes, and not when refinement stops.
UNRESOLVED = 0.05  # a series that falls by less over its second half says nothing of how many nodes it needs
AIM_UNDER, MORE_NODES, SPARE_NODES = 10, 1.2, 2  # margins on the number of nodes that the fall predicts
UNRESOLVED_GROWTH, RESOLVED_GROWTH = 3, 1.7  # of a panel's nodes when it is split


def allowance(panel: Panel, covered: float, target: float) -> float:
    """A panel's part of the `target`, where all panels together cover this share of the zone."""
    return target * max(panel.weights.sum() / covered, NARROW)


def refine(fits: list[Fit]) -> list[Panel]:
    """The panels after giving more nodes to those that fall short, or splitting them. Mirror images stay alike."""
    by_panel = {fit.panel: fit for fit in fits}
    return [part for fit in fits for part in _refined(fit, by_panel.get(fit.panel.mirror, fit))]


def _refined(fit: Fit, twin: Fit) -> list[Panel]:
    panel = fit.panel
    if (fit.settled and twin.settled) or panel.high - panel.low < NARROWEST:
        return [panel]
    decay, excess = max(fit.decay, twin.decay), max(fit.excess, twin.excess)
    if decay <= UNRESOLVED:
        # The series falls by `decay` for every count / 2 coefficients.
        more = panel.count / 2 * np.log(AIM_UNDER * excess) / -np.log(decay)
        count = 4 * int(np.ceil((panel.count + MORE_NODES * more + SPARE_NODES) / 4))
        if count <= MOST_NODES:
            return [panel.with_nodes(count)]
    avoid = [pole.x for pole in fit.poles] + [-pole.x for pole in twin.poles if twin is not fit]
    growth = RESOLVED_GROWTH if decay <= UNRESOLVED else UNRESOLVED_GROWTH
    return split(panel, np.array(avoid), max(2, round(growth * panel.count / SPLIT_NODES)))


@dataclass(frozen=True, eq=False)
class Resolved:
    """A function's values on the final panels, row after row, and the rule that integrates them."""

    fits: list[Fit]
    values: np.ndarray  # (rows, components)

    @property
    def settled(self) -> bool:
        return all(fit.settled for fit in self.fits)

    @property
    def rule(self) -> list[Piece]:
        stops = np.cumsum([fit.panel.count for fit in self.fits])
        rows = np.split(np.arange(stops[-1]), stops[:-1])
        return [PanelPiece(fit.panel, each, fit.poles) for fit, each in zip(self.fits, rows, strict=True)]


def resolve(
    function: Callable[[np.ndarray, np.ndarray], np.ndarray],
    branch_points: np.ndarray,
    tolerance: float,
    operator: Operator | None = None,
) -> Resolved:
    """Panels on which a function over the zone is interpolated to `tolerance` of its typical size on each.

    `function` takes (alphas, wide) and gives (alphas, components). `branch_points` are as for `intervals`.
    Poles are sought if there is an `operator` to confirm them on.
    """

    def fitted(panel: Panel) -> tuple[Fit, np.ndarray]:
        values = function(panel.nodes, np.full(panel.count, panel.wide))
        size = np.median(np.linalg.norm(values, axis=1)) or 1.0
        return fit_panel(panel, values[None] / size, allowance(panel, 1.0, tolerance), operator), values

    done: dict[Panel, tuple[Fit, np.ndarray]] = {}
    panels = [interval.with_nodes(FIRST_NODES) for interval in intervals(branch_points)]
    for _ in range(ROUNDS):
        done = {panel: done.get(panel) or fitted(panel) for panel in panels}
        panels = refine([fit for fit, _ in done.values()])
        if panels == list(done):
            break
    return Resolved([fit for fit, _ in done.values()], np.concatenate([values for _, values in done.values()]))
