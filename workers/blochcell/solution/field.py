"""The field at any points: in any cell of the meshed strip, or beyond a DtN line."""

from functools import cached_property

import numpy as np

from blochcell.elements.locate import interpolate, interpolate_gradient, locator
from blochcell.elements.space import Space
from blochcell.geometry.regions import Geometry
from blochcell.solution.beyond import beyond
from blochcell.solution.solution import Solution
from blochcell.sources.emitter import remove_singularity

HELD_NUMBERS = 4_000_000  # nodal values at a time, which is 64 MB

# How often ui is added to the total field, in the source's medium, to give each part; "incident" starts from nothing.
PARTS = {"total": 0, "scattered": -1, "incident": 1}


class Points:
    """Where each of some points lies. All solutions on one mesh can share this."""

    def __init__(self, geometry: Geometry, space: Space, x: np.ndarray, y: np.ndarray) -> None:
        self.geometry, self.space, self.x, self.y = geometry, space, x, y
        self.valid = np.isfinite(x) & np.isfinite(y)
        self.region, self.inside = np.zeros(len(x), int), y.copy()  # see `Geometry.owner`
        self.region[self.valid], self.inside[self.valid] = geometry.owner(x[self.valid], y[self.valid])
        self.valid &= self.region < geometry.media

        past_line = [self.valid & ((self.inside - line.level) * line.outward > 0) for line in space.dtn_lines]
        self.beyond = [np.flatnonzero(each) for each in past_line]
        self.in_strip = np.flatnonzero(self.valid & ~np.any(past_line, axis=0))

    @cached_property
    def located(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cell, element and reference coordinates of each point in the strip."""
        chosen = self.in_strip
        cell, x = self.geometry.wrap(self.x[chosen])
        return cell, *locator(self.space).find(np.c_[x, self.y[chosen]], self.region[chosen])


def field(solution: Solution, points: Points, part: str = "total") -> np.ndarray:
    """(sources, points): one of PARTS, and NaN inside a wall. Raises TooFar."""
    return derivatives(solution, points, part, gradient=False)[:, 0]


def derivatives(solution: Solution, points: Points, part: str, gradient: bool) -> np.ndarray:
    """(sources, derivatives, points): the same and, with `gradient`, its derivatives in x and y."""
    values = np.zeros((len(solution.sources), 1 + 2 * gradient, len(points.x)), complex)
    lacks_incident = np.zeros(values[:, 0].shape, bool)  # where `values` is the scattered field, and not the total one
    if part != "incident":
        if (chosen := points.in_strip).size:
            values[..., chosen], lacks_incident[:, chosen] = _in_strip(solution, points, gradient)
        for side, chosen in enumerate(points.beyond):
            if chosen.size:
                at = points.x[chosen], points.y[chosen], points.inside[chosen]
                values[..., chosen], lacks_incident[:, chosen] = beyond(solution, side, *at, gradient)

    for source, rows, lacking in zip(solution.sources, values, lacks_incident, strict=True):
        times = lacking + PARTS[part] * (points.region == source.region)
        chosen = np.flatnonzero(points.valid & (times != 0))
        incident = source.derivatives(solution.k(source), points.x[chosen] - source.home, points.y[chosen], gradient)
        rows[:, chosen] += times[chosen] * incident
    values[..., ~points.valid] = complex(np.nan, np.nan)
    return values


def electromagnetic(
    solution: Solution, points: Points, part: str, coarser: tuple[Solution, Points] | None = None
) -> np.ndarray:
    """(sources, E and H, x y and z, points). With a `coarser` solution, this one gives only the gradient."""
    region = np.where(points.valid, points.region, 0)
    u = np.array([derivatives(each, points, part, gradient=True) for each in solution.parts()])
    if coarser is not None:
        u[:, :, 0] = [field(each, coarser[1], part) for each in coarser[0].parts()]
    return solution.equation.electromagnetic(region, u.swapaxes(1, 2)).transpose(2, 0, 1, 3)


def _in_strip(solution: Solution, points: Points, gradient: bool) -> tuple[np.ndarray, np.ndarray]:
    """The inverse transform at the nodes that the points need, a few cells at a time, and its interpolant."""
    space, transform, sources = solution.space, solution.transform, solution.sources
    cell, element, local = points.located
    homes = np.array([source.home for source in sources])
    values = np.empty((len(sources), 1 + 2 * gradient, len(cell)), complex)
    in_patch = np.zeros((len(sources), len(cell)), bool)

    cells, rank = np.unique(cell, return_inverse=True)
    nodes_used = np.count_nonzero(np.bincount(element)) * space.elements.shape[1]
    step = max(1, HELD_NUMBERS // (len(sources) * max(nodes_used, len(transform.alpha))))
    for first in range(0, len(cells), step):
        chosen = np.flatnonzero((rank >= first) & (rank < first + step))
        # A row is one element in one cell.
        pairs, row = np.unique((rank[chosen] - first) * len(space.elements) + element[chosen], return_inverse=True)
        row_cell, row_element = np.divmod(pairs, len(space.elements))
        needed = np.zeros(len(space.nodes), bool)
        needed[space.elements[row_element]] = True
        place = np.cumsum(needed) - 1

        from_home = cells[first : first + step] - homes[:, None]
        u = transform.cells(from_home, solution.components * np.flatnonzero(needed) + solution.component)
        nodal = u[:, row_cell[:, None], place[space.elements[row_element]]]
        for i, (source, patch) in enumerate(zip(sources, solution.patches, strict=True)):
            k, shifts = solution.k(source), from_home[i, row_cell]
            in_patch[i, chosen] = remove_singularity(source, k, space, patch, nodal[i], shifts, row_element)[row]
        values[:, 0, chosen] = interpolate(space, nodal, row, local[chosen])
        if gradient:
            values[:, 1:, chosen] = interpolate_gradient(space, nodal, row_element, row, local[chosen])
    return values, in_patch
