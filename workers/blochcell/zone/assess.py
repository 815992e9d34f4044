"""From the digests of a set of solves to a rule, its error, and the nodes to try next."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from blochcell.cell.solver import SAMPLES, Cell
from blochcell.zone.fit import Fit, allowance, fit_panel, refine
from blochcell.zone.nodes import Grid, NodeSet, RowTable, build_rule
from blochcell.zone.panels import Panel
from blochcell.zone.rule import Pole, cell_weights


@dataclass(frozen=True, eq=False)
class Verdict:
    """Errors are per source, and relative to the field in its home cell."""

    poles: dict[Panel, tuple[Pole, ...]]
    near: np.ndarray  # of the inverse transform in the cells near home
    far: np.ndarray  # of interpolation, which distant cells and far fields rest on
    truncation: np.ndarray  # the size of the last DtN modes
    following: list[NodeSet]  # the same as the sets assessed if those are good enough
    opposed: float = np.inf

    @property
    def modes(self) -> list[complex]:
        """alpha at the poles that reach a long way."""
        found = [
            complex(panel.alpha(np.array(pole.x)))
            for panel, poles in self.poles.items()
            for pole in poles
            if abs(pole.x.real) <= 1 and abs(pole.x.imag) < 0.01 and abs(panel.tau(np.array(pole.x.real))) < 0.999
        ]
        return [alpha for alpha in found if abs(alpha.imag) < 0.01]


def assess(
    table: RowTable, sets: list[NodeSet], digest: np.ndarray, ports: int, target: float, cell: Callable[[], Cell]
) -> Verdict:
    """`digest` is (sources, rows, entries). `target` is the relative error that the zone may add."""
    poles: dict[Panel, tuple[Pole, ...]] = {}
    weights = cell_weights(build_rule(table, sets, poles), np.array([0]), len(table))[0]
    size = _size(digest, weights)
    if isinstance(grid := sets[0], Grid):
        rows = table.rows[grid]
        # Every other node makes a coarser rule. Its error is at least that of this one, if this one converges at all.
        error = _size(digest, _halved(weights, rows) - weights, floor=0) / size if grid.count > 1 else 0 * size
        following: list[NodeSet] = [grid if error.max() <= 30 * target else replace(grid, count=2 * grid.count)]
        return Verdict(poles, error, error, _truncation(digest, weights, ports) / size, following)

    panels = [panel for panel in sets if isinstance(panel, Panel)]
    covered = sum(panel.weights.sum() for panel in panels)
    fits: list[Fit] = []
    for _ in range(2):  # the field's size, which sets the scale, is not known until the poles are
        scaled = digest * _scales(digest, weights, size, ports)[:, None]
        fits = [fit_panel(p, scaled[:, table.rows[p]], allowance(p, covered, target), cell) for p in panels]
        poles = {fit.panel: fit.poles for fit in fits if fit.poles}
        if not poles:
            break
        weights = cell_weights(build_rule(table, sets, poles), np.array([0]), len(table))[0]
        size, assumed = _size(digest, weights), size
        if np.all(size > assumed / 3):
            break
    # Gauss nodes integrate to twice the degree that they interpolate, unless a pole is near.
    gain = [1.0 if any(abs(pole.x.imag) < 0.3 for pole in fit.poles) else fit.decay for fit in fits]
    errors = np.array([fit.error * (3 if fit.poles else 1) for fit in fits])  # poles were chosen to make it look small
    return Verdict(
        poles,
        gain @ errors,
        errors.sum(axis=0),
        _truncation(digest, weights, ports) / size,
        list(refine(fits)),
        min(fit.opposed for fit in fits),
    )


def _halved(weights: np.ndarray, rows: np.ndarray) -> np.ndarray:
    coarse = np.zeros_like(weights)
    coarse[rows[1::2]] = 1 / len(rows[1::2])
    return coarse


def _size(digest: np.ndarray, weights: np.ndarray, floor: float = 1e-5) -> np.ndarray:
    """The root mean square of the field over the home cell, or a `floor` times that of w if it cancels below that."""
    samples = digest[:, :, -SAMPLES:]
    typical = np.linalg.norm(samples, axis=2) @ np.abs(weights)
    return np.maximum(np.linalg.norm(weights @ samples, axis=1), floor * typical + 1e-300) / np.sqrt(SAMPLES)


def _scales(digest: np.ndarray, weights: np.ndarray, size: np.ndarray, ports: int) -> np.ndarray:
    """(sources, entries). A port that the field hardly reaches is measured against the little that does."""
    lines = digest[:, :, :-SAMPLES].reshape(*digest.shape[:2], ports, -1)
    reaching = np.abs(weights) @ np.linalg.norm(lines, axis=3)
    per_port = np.clip(reaching, 1e-3 * size[:, None], 3 * size[:, None])
    return 1 / np.c_[np.repeat(per_port, lines.shape[3], axis=1), np.outer(size, np.full(SAMPLES, np.sqrt(SAMPLES)))]


def _truncation(digest: np.ndarray, weights: np.ndarray, ports: int) -> np.ndarray:
    lines = digest[:, :, :-SAMPLES].reshape(*digest.shape[:2], ports, -1)
    return np.abs(lines[..., [0, 1, -1]]).max(axis=(2, 3)) @ np.abs(weights)
