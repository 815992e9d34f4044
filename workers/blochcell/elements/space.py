"""A finite element space on the cell. Four arrays say all there is to know of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from blochcell.elements.reference import EDGES, Reference, reference
from blochcell.geometry.planar import signed_areas

ROUNDING = 4e-15  # of a coordinate of size 1, after the few operations that place a node
ON_LINE = 100  # a node within this many roundings of a straight line lies on it


@dataclass(frozen=True, eq=False)
class Edges:
    """Element edges, by the element and the edge's number in it."""

    element: np.ndarray
    side: np.ndarray
    nodes: np.ndarray  # (edges, order + 1), in order along each edge

    def where(self, chosen: np.ndarray) -> "Edges":
        return Edges(self.element[chosen], self.side[chosen], self.nodes[chosen])


class DtnLine(NamedTuple):
    """A horizontal line where the mesh ends, and not at a wall."""

    level: float
    outward: int  # the sign of y going out


@dataclass(frozen=True, eq=False)
class Space:
    nodes: np.ndarray  # (nodes, 2)
    elements: np.ndarray  # (elements, local nodes), in the reference triangle's order
    region: np.ndarray  # (elements,)
    walls: np.ndarray  # (edges, 3): for each edge on a wall, its element, its number in that, and the wall's region

    @property
    def order(self) -> int:
        """p, where an element has (p + 1)(p + 2) / 2 nodes."""
        return round((np.sqrt(8 * self.elements.shape[1] + 1) - 3) / 2)

    @property
    def reference(self) -> Reference:
        return reference(self.order)

    @cached_property
    def box(self) -> np.ndarray:
        """[[left, bottom], [right, top]]"""
        return np.array([self.nodes.min(axis=0), self.nodes.max(axis=0)])

    @cached_property
    def rounding(self) -> float:
        return ROUNDING * max(1.0, float(np.abs(self.box).max()))

    @property
    def vertices(self) -> np.ndarray:
        """(elements, 3, 2)"""
        return self.nodes[self.elements[:, :3]]

    @cached_property
    def curved(self) -> np.ndarray:
        """Whether each element has an edge that is not straight."""
        rim = self.reference.nodes[: 3 * self.order]
        barycentric = np.c_[1 - rim.sum(axis=1), rim]
        placed = self.nodes[self.elements[:, : len(rim)]]
        bulge = np.abs(placed - barycentric @ placed[:, :3])
        return bulge.max(axis=(1, 2)) > self.rounding

    @cached_property
    def areas(self) -> np.ndarray:
        """Of the straight triangles."""
        return np.abs(signed_areas(self.vertices))

    def edges(self, element: np.ndarray, side: np.ndarray) -> Edges:
        return Edges(element, side, self.elements[element[:, None], self.reference.edge_nodes[side]])

    def rim(self, chosen: np.ndarray) -> Edges:
        """The boundary of a set of elements: the edges that only one of them has."""
        ends = self.elements[chosen, :3][:, EDGES].astype(np.int64)
        keys = ends[..., 0] * len(self.nodes) + ends[..., 1]
        _, first, count = np.unique(keys, return_index=True, return_counts=True)
        place, side = np.divmod(first[count == 1], 3)
        return self.edges(chosen[place], side)

    @cached_property
    def boundary(self) -> Edges:
        return self.rim(np.arange(len(self.elements)))

    def on_line(self, axis: int, at: float) -> np.ndarray:
        """Which boundary edges lie where the coordinate `axis` equals `at`."""
        offsets = np.abs(self.nodes[self.boundary.nodes, axis] - at)
        return offsets.max(axis=1) < ON_LINE * self.rounding

    @cached_property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes of the left and right sides, paired and from the bottom up."""
        unsorted = [np.unique(self.boundary.nodes[self.on_line(0, x)]) for x in self.box[:, 0]]
        left, right = (nodes[np.argsort(self.nodes[nodes, 1])] for nodes in unsorted)
        return left, right

    @property
    def wall_edges(self) -> Edges:
        return self.edges(self.walls[:, 0], self.walls[:, 1])

    @cached_property
    def dtn_lines(self) -> list[DtnLine]:
        """The top of the mesh, and then its bottom unless that is a wall."""
        boundary = self.boundary
        is_open = ~np.isin(3 * boundary.element + boundary.side, 3 * self.walls[:, 0] + self.walls[:, 1])
        lines = []
        for level, outward in ((self.box[1, 1], 1), (self.box[0, 1], -1)):
            if np.any(self.on_line(1, level) & is_open):
                lines.append(DtnLine(float(level), outward))
        return lines


def unknowns_at(nodes: np.ndarray, components: int) -> np.ndarray:
    """The unknowns of a field with several components: node n holds those from n * components on.

    The last axis of `nodes` grows by that factor, so an element's rim still comes before its interior.
    """
    if components == 1:
        return nodes
    unknowns = nodes[..., None] * components + np.arange(components)
    return unknowns.reshape(*nodes.shape[:-1], nodes.shape[-1] * components)
