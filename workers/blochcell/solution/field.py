"""The field at any points: in any cell of the meshed strip, or beyond a DtN line."""

from functools import cached_property

import numpy as np

from blochcell.elements.locate import interpolate, locator
from blochcell.elements.space import Space
from blochcell.geometry.planar import TOUCH
from blochcell.geometry.regions import Geometry
from blochcell.solution import layers
from blochcell.solution.exterior import outgoing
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
        self.region = np.zeros(len(x), int)
        self.region[self.valid] = geometry.region_at(x[self.valid], y[self.valid])

        walled = np.flatnonzero(self.region >= geometry.media)
        self.valid[walled] = ~geometry.inside_wall(x[walled], y[walled])
        if (on_wall := walled[self.valid[walled]]).size:
            meshed = y[on_wall] >= space.box[0, 1] - space.rounding - TOUCH
            self.region[on_wall[meshed]] = space.region[self._locate(on_wall[meshed])[1]]
            self.region[on_wall[~meshed]] = geometry.region_at(x[on_wall[~meshed]], y[on_wall[~meshed]] + 2 * TOUCH)

        beyond = [self.valid & ((y - line.level) * line.outward > 0) for line in space.dtn_lines]
        self.beyond = [np.flatnonzero(each) for each in beyond]
        self.in_strip = np.flatnonzero(self.valid & ~np.any(beyond, axis=0))

    def _locate(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        cell, x = self.geometry.wrap(self.x[chosen])
        return cell, *locator(self.space).find(np.c_[x, self.y[chosen]])

    @cached_property
    def located(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The cell, element and reference coordinates of each point in the strip."""
        return self._locate(self.in_strip)


def field(solution: Solution, points: Points, part: str = "total") -> np.ndarray:
    """(sources, points): one of PARTS, and NaN inside a wall. Raises TooFar."""
    values = np.zeros((len(solution.sources), len(points.x)), complex)
    lacks_incident = np.zeros(values.shape, bool)  # where `values` is the scattered field, and not the total one
    if part != "incident":
        if points.in_strip.size:
            values[:, points.in_strip], lacks_incident[:, points.in_strip] = _in_strip(solution, points)
        for side, chosen in enumerate(points.beyond):
            if chosen.size:
                values[:, chosen], lacks_incident[:, chosen] = _beyond(
                    solution, side, points.x[chosen], points.y[chosen]
                )

    for source, row, lacking in zip(solution.sources, values, lacks_incident, strict=True):
        times = lacking + PARTS[part] * (points.region == source.region)
        chosen = np.flatnonzero(points.valid & (times != 0))
        row[chosen] += times[chosen] * source.value(
            solution.k(source), points.x[chosen] - source.home, points.y[chosen]
        )
    values[:, ~points.valid] = complex(np.nan, np.nan)
    return values


def _in_strip(solution: Solution, points: Points) -> tuple[np.ndarray, np.ndarray]:
    """The inverse transform at the nodes that the points need, a few cells at a time, and its interpolant."""
    space, transform, sources = solution.space, solution.transform, solution.sources
    cell, element, local = points.located
    homes = np.array([source.home for source in sources])
    values = np.empty((len(sources), len(cell)), complex)
    in_patch = np.zeros(values.shape, bool)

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
        u = transform.cells(from_home, np.flatnonzero(needed))
        nodal = u[:, row_cell[:, None], place[space.elements[row_element]]]
        for i, (source, patch) in enumerate(zip(sources, solution.patches, strict=True)):
            k, shifts = solution.k(source), from_home[i, row_cell]
            in_patch[i, chosen] = remove_singularity(source, k, space, patch, nodal[i], shifts, row_element)[row]
        values[:, chosen] = interpolate(space, nodal, row, local[chosen])
    return values, in_patch


def _beyond(solution: Solution, side: int, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Layer by layer, with the half-space last. A point on an interface belongs to the layer above it."""
    port, sources = solution.ports[side], solution.sources
    passed = np.searchsorted(
        port.outward * np.array(port.levels), port.outward * y, "right" if port.outward > 0 else "left"
    )
    layer_of = np.clip(passed - 1, 0, len(port.levels) - 1 - port.is_wall)
    values = np.empty((len(sources), len(x)), complex)
    scattered = np.zeros(values.shape, bool)
    for layer in np.unique(layer_of).tolist():
        chosen = np.flatnonzero(layer_of == layer)
        points = x[chosen], y[chosen]
        if in_half_space := layer == len(port.levels) - 1:
            values[:, chosen] = _in_half_space(solution, side, *points)
        else:
            values[:, chosen] = layers.field_in_layer(solution, side, layer, *points)
        for i, source in enumerate(sources):
            if layers.has_tail(source, port):
                values[i, chosen] += layers.tail(solution, i, side, layer, *points)
            if in_half_space:
                scattered[i, chosen] = source.comes_through(port)
            elif source.entry(port) is not None and source.region == port.exterior.regions[layer]:
                aside = layers.aside_of(source, *points)
                values[i, chosen] -= source.moved_to(0.0).value(solution.k(source), aside, points[1])
                scattered[i, chosen] = True
    return values, scattered


def _in_half_space(solution: Solution, side: int, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The total field, or for a source that lies there the scattered one."""
    port, trace = solution.ports[side], solution.outermost(side)
    homes = np.array([source.home for source in solution.sources])
    values = np.empty((len(homes), len(x)), complex)
    for home in np.unique(homes):
        values[homes == home] = outgoing(solution.transform.rule, port, trace[homes == home], x - home, y)

    # The trace radiates outwards. Its incident part must not, and the mirror image of the source takes that away.
    for row, source in zip(values, solution.sources, strict=True):
        if source.comes_through(port):
            row -= source.value(port.k, x - source.home, 2 * port.level - y)
    return values
