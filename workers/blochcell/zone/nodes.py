"""Which row of w holds which alpha. Rows are only ever added, so every solve stays usable."""

from dataclasses import dataclass, field

import numpy as np

from blochcell.zone.panels import Panel, wrapped
from blochcell.zone.rule import PanelPiece, Piece, Pole, node_pieces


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

    def extended(self, sets: list[NodeSet]) -> "RowTable":
        """With rows for all of `sets`. alpha and -alpha go side by side, where one task can share their factors."""
        new = [nodes for nodes in sets if nodes not in self.rows]
        if not new:
            return self
        alpha = np.concatenate([nodes.nodes for nodes in new])
        rows = np.full(len(alpha), -1)
        if isinstance(new[0], Grid):
            known = {value: row for row, value in enumerate(self.nodes()[0])}
            rows = np.array([known.get(value, -1) for value in alpha])
        fresh = np.flatnonzero(rows < 0)
        distance = np.abs(wrapped(alpha[fresh])).round(13)
        _, twin, count = np.unique(distance, return_inverse=True, return_counts=True)
        rows[fresh[np.lexsort((distance, count[twin] != 2))]] = len(self) + np.arange(len(fresh))
        parts = np.split(rows, np.cumsum([nodes.count for nodes in new])[:-1])
        return RowTable(self.rows | dict(zip(new, parts, strict=True)))


def build_rule(table: RowTable, sets: list[NodeSet], poles: dict[Panel, tuple[Pole, ...]]) -> list[Piece]:
    rule: list[Piece] = []
    for nodes in sets:
        if isinstance(nodes, Grid):
            rule += node_pieces(nodes.nodes, table.rows[nodes])
        else:
            rule.append(PanelPiece(nodes, table.rows[nodes], poles.get(nodes, ())))
    return rule
