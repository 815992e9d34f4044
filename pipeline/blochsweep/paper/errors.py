"""The error of each table entry against the exact solution."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np

from blochcell.basics.batching import blocks
from blochcell.elements.integrals import at_quadrature, quadrature_points
from blochcell.solution.solution import Solution
from blochcell.sources.buried import Buried
from blochsweep.api.solve import solve
from blochsweep.paper.examples import NODES, PUBLISHED, example_case, mesh_sizes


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
    job = result._all.shares[0].job
    solutions = (job.level(number).solution(0) for number in range(len(sizes)))
    errors = np.array([_errors(solution, job.scene.length) for solution in solutions])
    return Table(example, sizes, errors[:, 0].T, errors[:, 1].T)


def _errors(solution: Solution, period: float) -> np.ndarray:
    """(2, NODES): in L2 and H1. The grids of alpha are nested, so the finest one holds every solve."""
    space, transform, source = solution.space, solution.transform, cast(Buried, solution.sources[0])
    index = np.rint((transform.alpha + np.pi) / (2 * np.pi) * NODES[-1]).astype(int)
    u = transform.combine(np.array([(index % (NODES[-1] // count) == 0) / count for count in NODES]))[0]
    squares = np.zeros((3, len(NODES) + 1))  # d/dx, d/dy and the value, of each error and then of the exact field
    for chosen in blocks(len(space.elements), 300):
        weights, fields = at_quadrature(space, chosen, u[:, space.elements[chosen]])
        x, y = np.moveaxis(quadrature_points(space, chosen), -1, 0)
        exact = source.exact(solution.k(source), x, y)[:, None]
        squares += np.sum(weights * np.abs(np.concatenate([fields - exact, exact], axis=1)) ** 2, axis=(2, 3))
    l2 = squares[2]
    h1 = l2 + (squares[0] + squares[1]) / period**2
    return np.sqrt([l2[:-1] / l2[-1], h1[:-1] / h1[-1]])
