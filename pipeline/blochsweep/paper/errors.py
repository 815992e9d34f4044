"""The error of each table entry against the exact solution."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from blochcell.elements.forms import at_quadrature, blocks
from blochcell.sources import Buried
from blochsweep.paper.examples import NODES, PUBLISHED, example_case, mesh_sizes
from blochsweep.run.driver import solve
from blochsweep.store.groups import LevelGroup
from blochsweep.store.reduction import Family, computed


@dataclass(frozen=True, eq=False)
class Table:
    """Relative errors, with a row for each of NODES and a column for each of `sizes`."""

    example: int
    sizes: list[float]
    l2: np.ndarray
    h1: np.ndarray

    @property
    def published(self) -> np.ndarray:
        return np.array(PUBLISHED[self.example])[:, : len(self.sizes)]


def compute_table(
    example: int, finest: float, store: Path | None, client: Any = None, overwrite: bool = False
) -> Table:
    sizes = [size for size in mesh_sizes(example) if size >= finest * (1 - 1e-9)]
    result = solve(example_case(example, sizes), store, client, overwrite)
    (solution,) = result._solutions()
    (source,) = solution.sources
    assert isinstance(source, Buried)
    errors = np.array([_errors(group, source, solution.media.k0) for group in solution.groups])
    return Table(example, sizes, errors[:, 0].T, errors[:, 1].T)


def _errors(group: LevelGroup, source: Buried, k: float) -> np.ndarray:
    """(2, NODES): in L2 and H1. The grids of alpha are nested, so the finest one holds every solve."""
    family, space = Family(group.family(0)), group.space()
    index = np.rint((family.alpha + np.pi) / (2 * np.pi) * NODES[-1]).astype(int)
    u = computed(family.combine(np.array([(index % (NODES[-1] // count) == 0) / count for count in NODES])))[0]
    squares = np.zeros((3, len(NODES) + 1))
    for chosen in blocks(len(space.elements), 300):
        nodes = space.elements[chosen]
        weights, fields = at_quadrature(space, chosen, u[:, nodes])
        x, y = np.moveaxis(space.reference.tables[2] @ space.nodes[nodes], -1, 0)
        exact = source.exact(complex(k), x, y)[:, None]
        squares += np.sum(weights * np.abs(np.concatenate([fields - exact, exact], axis=1)) ** 2, axis=(2, 3))
    l2, h1 = squares[2], squares[2] + (squares[0] + squares[1]) / group.period**2
    return np.sqrt([l2[:-1] / l2[-1], h1[:-1] / h1[-1]])
