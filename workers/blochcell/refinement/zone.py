"""From a family's solves to a zone rule, its error, and the nodes to try next.

The Rayleigh coefficients and a few samples inside the cell stand for all of w here.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from blochcell.quadrature.adaptive import allowance, refine
from blochcell.quadrature.nodes import Grid, NodeSet, Poles, RowTable
from blochcell.quadrature.panels import Panel
from blochcell.quadrature.poles import Operator
from blochcell.quadrature.rational import TINY, fit_panel
from blochcell.quadrature.rule import cell_weights

# The trapezoid rule converges so slowly that it gets this many times the zone's usual share: 30% of the tolerance.
TRAPEZOID_SHARE = 30
CANCELLATION = 1e-5  # a field that cancels to less than this share of w is measured against that share
PORT_SCALES = (1e-3, 3)  # a port's own size counts as its scale, within these multiples of the field's
SIZE_MISJUDGED = 3  # if the poles make the field this many times smaller, the panels are fitted again

# Gauss nodes integrate to twice the degree that they interpolate, unless a pole is within this of the axis, in x.
SPOILS_GAUSS = 0.3
POLE_MARGIN = 3  # empirical: poles were chosen to make the error look small, so it counts this many times
FAR_REACHING = 0.01  # |Im alpha| and |Im x| of a mode that travels a hundred periods, and so whose phase matters
CLEAR_OF_ANOMALY = 1e-3  # in tau. A pole nearer to one may stand for the branch point, and for no mode.


@dataclass(frozen=True, eq=False)
class ZoneAssessment:
    """Errors are per source, and relative to the field in its home cell."""

    poles: Poles
    weights: np.ndarray  # of the inverse transform in the home cell, by row
    integration: np.ndarray  # the error of that, in the cells near home
    interpolation: np.ndarray  # the error of w between the nodes, which distant cells and far fields rest on
    truncation: np.ndarray  # the size of the last DtN modes
    following: list[NodeSet]  # the same as the sets assessed if those are good enough
    opposed: float = np.inf  # the least distance in alpha between two modes that run against each other

    @property
    def modes(self) -> list[complex]:
        return far_reaching(self.poles)


def far_reaching(by_panel: Poles) -> list[complex]:
    """alpha at the poles that reach a long way."""
    alphas = [
        panel.alpha_at(pole.x)
        for panel, poles in by_panel.items()
        for pole in poles
        if abs(pole.x.real) <= 1 and abs(pole.x.imag) < FAR_REACHING
        if panel.to_branch_point(pole.x) > CLEAR_OF_ANOMALY
    ]
    return [alpha for alpha in alphas if abs(alpha.imag) < FAR_REACHING]


def assess(
    table: RowTable,
    sets: Sequence[NodeSet],
    rayleigh: np.ndarray,
    layers: np.ndarray,
    samples: np.ndarray,
    target: float,
    operator: Operator,
) -> ZoneAssessment:
    """The three arrays are as in `Solves`, on the table's rows. `target` is the error that the zone may add."""
    if isinstance(grid := sets[0], Grid):
        return _assess_grid(table, grid, rayleigh, samples, target)
    panels = [panel for panel in sets if isinstance(panel, Panel)]
    covered = sum(panel.weights.sum() for panel in panels)
    weights = _home_weights(table, sets, {})
    size = _field_size(samples, weights)
    for _ in range(2):  # the field's size, which sets the scale, is not known until the poles are
        scaled = _scaled(rayleigh, layers[:, :, :, 0], samples, weights, size)
        fits = [fit_panel(p, scaled[:, table.rows[p]], allowance(p, covered, target), operator) for p in panels]
        poles = {fit.panel: fit.poles for fit in fits if fit.poles}
        weights = _home_weights(table, sets, poles)
        size, assumed = _field_size(samples, weights), size
        if np.all(size > assumed / SIZE_MISJUDGED):
            break

    errors = np.array([fit.error * (POLE_MARGIN if fit.poles else 1) for fit in fits])
    gains = [1.0 if any(abs(pole.x.imag) < SPOILS_GAUSS for pole in fit.poles) else fit.decay for fit in fits]
    truncation = _truncation(rayleigh, weights) / size
    opposed = min(fit.opposed for fit in fits)
    return ZoneAssessment(poles, weights, gains @ errors, errors.sum(axis=0), truncation, list(refine(fits)), opposed)


def _assess_grid(
    table: RowTable, grid: Grid, rayleigh: np.ndarray, samples: np.ndarray, target: float
) -> ZoneAssessment:
    """Every other node makes a coarser rule. Its error is at least that of this one, if this one converges at all."""
    weights = _home_weights(table, [grid], {})
    size = _field_size(samples, weights)
    error = np.zeros(len(size))
    if grid.count > 1:
        every_other = table.rows[grid][1::2]
        coarse = np.zeros_like(weights)
        coarse[every_other] = 1 / len(every_other)
        error = _root_mean_square((coarse - weights) @ samples) / size
    following = grid if error.max() <= TRAPEZOID_SHARE * target else replace(grid, count=2 * grid.count)
    return ZoneAssessment({}, weights, error, error, _truncation(rayleigh, weights) / size, [following])


def _home_weights(table: RowTable, sets: Sequence[NodeSet], poles: Poles) -> np.ndarray:
    return cell_weights(table.rule(sets, poles), np.array([0]), len(table))[0]


def _root_mean_square(values: np.ndarray) -> np.ndarray:
    return np.linalg.norm(values, axis=-1) / np.sqrt(values.shape[-1])


def _field_size(samples: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(sources,): the root mean square of the field over the home cell."""
    size_of_w = _root_mean_square(samples) @ np.abs(weights)
    return np.maximum(_root_mean_square(weights @ samples), CANCELLATION * size_of_w + TINY)


def _scaled(
    rayleigh: np.ndarray, in_layers: np.ndarray, samples: np.ndarray, weights: np.ndarray, size: np.ndarray
) -> np.ndarray:
    """(sources, rows, components). A port that the field hardly reaches is measured against the little that does."""
    reaching = np.abs(weights) @ np.linalg.norm(rayleigh, axis=3)
    least, most = (factor * size[:, None] for factor in PORT_SCALES)
    on_ports = rayleigh / np.clip(reaching, least, most)[:, None, :, None]
    # In the unmeshed layers the field may be far stronger than in the mesh, so there it is its own measure.
    at_nodes = np.maximum(np.abs(weights) @ np.linalg.norm(in_layers, axis=3), least)
    beyond = in_layers / (at_nodes * np.sqrt(in_layers.shape[2]))[:, None, :, None]
    inside = samples / (size * np.sqrt(samples.shape[2]))[:, None, None]
    return np.concatenate([*(each.reshape(*samples.shape[:2], -1) for each in (on_ports, beyond)), inside], axis=2)


def _truncation(rayleigh: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The first order is used only across pi, so both it and the second count as last."""
    return np.abs(rayleigh[..., [0, 1, -1]]).max(axis=(2, 3)) @ np.abs(weights)
