"""Which row of w holds which alpha. Rows are only ever added, so every solve stays usable."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from blochcell.quadrature.panels import Panel, wrapped
from blochcell.quadrature.poles import Pole
from blochcell.quadrature.rule import PanelPiece, Piece, node_pieces

Poles = dict[Panel, tuple[Pole, ...]]


@dataclass(frozen=True)
class Grid:
    """`count` equally spaced nodes, the last at `end`: the trapezoid rule, or with one node a plane wave."""

    count: int
    end: float = np.pi
    wide = False

    @property
    def nodes(self) -> np.ndarray:
        return self.end - 2 * np.pi * (np.arange(self.count)[::-1] / self.count)


NodeSet = Panel | Grid


def count_nodes(sets: Sequence[NodeSet]) -> int:
    return sum(nodes.count for nodes in sets)


def sets_of(rule: Sequence[Piece]) -> list[NodeSet]:
    """Those that a rule was made from."""
    if panels := [piece.panel for piece in rule if isinstance(piece, PanelPiece)]:
        return list(panels)
    alpha = np.concatenate([piece.outline for piece in rule])
    return [Grid(len(alpha), float(alpha[-1]))]


@dataclass(eq=False)
class RowTable:
    rows: dict[NodeSet, np.ndarray] = field(default_factory=dict)

    def __len__(self) -> int:
        return max((int(rows.max()) + 1 for rows in self.rows.values()), default=0)

    def nodes(self) -> tuple[np.ndarray, np.ndarray]:
        """alpha on each row, and whether it is counted from 0 to 2 pi."""
        alpha, wide = np.empty(len(self)), np.empty(len(self), bool)
        for nodes, rows in self.rows.items():
            alpha[rows], wide[rows] = nodes.nodes, nodes.wide
        return alpha, wide

    def extended(self, sets: Sequence[NodeSet]) -> "RowTable":
        """With rows for all of `sets`. alpha and -alpha go side by side, where one task can share their factors."""
        new = [nodes for nodes in sets if nodes not in self.rows]
        if not new:
            return self
        alpha = np.concatenate([nodes.nodes for nodes in new])
        rows = np.full(len(alpha), -1)
        if isinstance(new[0], Grid):  # a doubled grid holds the one before it
            known = {value: row for row, value in enumerate(self.nodes()[0])}
            rows = np.array([known.get(value, -1) for value in alpha])

        fresh = np.flatnonzero(rows < 0)
        size = np.abs(wrapped(alpha[fresh])).round(13)  # mirror images differ by rounding
        _, pair, members = np.unique(size, return_inverse=True, return_counts=True)
        unpaired = members[pair] != 2
        rows[fresh[np.lexsort((size, unpaired))]] = len(self) + np.arange(len(fresh))
        by_set = np.split(rows, np.cumsum([nodes.count for nodes in new])[:-1])
        return RowTable(self.rows | dict(zip(new, by_set, strict=True)))

    def rule(self, sets: Sequence[NodeSet], poles: Poles) -> list[Piece]:
        pieces: list[Piece] = []
        for nodes in sets:
            if isinstance(nodes, Grid):
                pieces += node_pieces(nodes.nodes, self.rows[nodes])
            else:
                pieces.append(PanelPiece(nodes, self.rows[nodes], poles.get(nodes, ())))
        return pieces
