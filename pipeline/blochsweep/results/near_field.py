"""The field at any points: in any cell of the meshed strip, or beyond a DtN line."""

from functools import cached_property

import numpy as np

from blochcell.cell.patch import patches
from blochcell.cell.solver import comes_through
from blochcell.elements.locate import interpolate
from blochcell.fields.exterior import outgoing
from blochcell.fields.interior import remove_singularity
from blochsweep.results.solution import Members, Solution
from blochsweep.store.reduction import computed

NUMBERS = 4_000_000  # nodal values held at a time


class Points:
    """Where each point lies. All families of a job share this."""

    def __init__(self, solution: Solution, x: np.ndarray, y: np.ndarray) -> None:
        self.solution, self.x, self.y = solution, x, y
        layout, (low, high) = solution.physics.layout, solution.space.box[:, 1]
        self.valid = np.isfinite(x) & np.isfinite(y)
        self.layer = np.where(y < layout.span[0], len(layout.surfaces), 0)
        among = np.flatnonzero(self.valid & (y > layout.span[0] - 1e-3) & (y < layout.span[1] + 1e-3))
        self.layer[among] = layout.layer_at(x[among], y[among])
        if solution.media.wall is not None:
            walled = np.flatnonzero(self.valid & (self.layer == len(layout.surfaces)))
            self.valid[walled] = ~layout.strictly_below(x[walled], y[walled])
            on_wall = walled[self.valid[walled]]
            if on_wall.size:
                found = solution.locator.find(np.c_[layout.wrap(x[on_wall])[1], y[on_wall]])[0]
                self.layer[on_wall] = solution.space.layer[found]
            low = -np.inf
        self.beyond = [np.flatnonzero(self.valid & (y > high)), np.flatnonzero(self.valid & (y < low))]
        self.inside = np.flatnonzero(self.valid & (y <= high) & (y >= low))

    @cached_property
    def located(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cell, element and reference coordinates of each point in the strip."""
        cell, x = self.solution.physics.layout.wrap(self.x[self.inside])
        return cell, *self.solution.locator.find(np.c_[x, self.y[self.inside]])


def field(solution: Solution, x: np.ndarray, y: np.ndarray, part: str) -> np.ndarray:
    """(the job's sources, points)"""
    points = Points(solution, x, y)
    found = np.zeros((len(solution.sources), len(x)), complex)
    # How often the incident field must be added to what is found, to give the total field.
    lacking = np.zeros(found.shape, np.int8)
    for members in solution.families() if part != "incident" else []:
        places = np.array(members.places)[:, None]
        if points.inside.size:
            found[places, points.inside], lacking[places, points.inside] = _in_strip(solution, members, points)
        for number, chosen in enumerate(points.beyond):
            if chosen.size:
                found[places, chosen], lacking[places, chosen] = _beyond(
                    solution, members, number, x[chosen], y[chosen]
                )
    for source, values, times in zip(solution.sources, found, lacking, strict=True):
        times += {"total": 0, "scattered": -1, "incident": 1}[part] * (points.layer == source.layer).astype(np.int8)
        chosen = np.flatnonzero(points.valid & (times != 0))
        k = solution.media.wavenumbers[source.layer]
        values[chosen] += times[chosen] * source.incident(k, x[chosen] - source.home, y[chosen])
    found[:, ~points.valid] = complex(np.nan, np.nan)
    return found


def _in_strip(solution: Solution, members: Members, points: Points) -> tuple[np.ndarray, np.ndarray]:
    space, family = solution.space, members.family
    cell, element, local = points.located
    parts = [patches(space, solution.media, source) for source in members.sources]
    found = np.empty((len(parts), len(cell)), complex)
    scattered = np.zeros(found.shape, bool)
    cells, rank = np.unique(cell, return_inverse=True)
    used = np.count_nonzero(np.bincount(element)) * space.elements.shape[1]
    step = int(np.clip(NUMBERS // (len(parts) * max(used, len(family.alpha))), 1, None))
    for start in range(0, len(cells), step):
        chosen = np.flatnonzero((rank >= start) & (rank < start + step))
        pairs, row = np.unique((rank[chosen] - start) * len(space.elements) + element[chosen], return_inverse=True)
        row_cell, row_element = np.divmod(pairs, len(space.elements))
        needed = np.zeros(len(space.nodes), bool)
        needed[space.elements[row_element]] = True
        from_home = cells[start : start + step] - family.homes[:, None]
        u = computed(family.cells(from_home, np.flatnonzero(needed)))
        nodal = u[:, row_cell[:, None], (np.cumsum(needed) - 1)[space.elements[row_element]]]
        for i, each in enumerate(parts):
            scattered[i, chosen] = remove_singularity(space, each, nodal[i], from_home[i, row_cell], row_element)[row]
        found[:, chosen] = interpolate(space, nodal, row, local[chosen])
    return found, scattered


def _beyond(
    solution: Solution, members: Members, number: int, x: np.ndarray, y: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The trace radiates outwards. Its incident part must not, and the mirror image of the source takes that away."""
    port, family = solution.ports[number], members.family
    found = np.empty((len(members.sources), len(x)), complex)
    scattered = np.array([comes_through(solution.space, port, source) for source in members.sources])
    for home in np.unique(family.homes):
        alike = family.homes == home
        found[alike] = outgoing(family.rule, port, members.traces[number][alike], x - home, y)
    for i in np.flatnonzero(scattered):
        source = members.sources[i]
        found[i] -= source.incident(port.k, x - source.home, 2 * port.level - y)
    return found, scattered[:, None]
