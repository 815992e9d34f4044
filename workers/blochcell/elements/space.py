"""A finite element space on the cell. Its nodes and their numbering say all there is to know of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from skfem import MeshTri
from skfem.assembly import Dofs

from blochcell.elements.lagrange import ElementTriLagrange
from blochcell.elements.mapping import place_nodes
from blochcell.elements.reference import EDGES, Reference, reference
from blochcell.mesh.mesh import Mesh


@dataclass(frozen=True, eq=False)
class Edges:
    """Element edges, by the element and the edge's number in it."""

    element: np.ndarray
    side: np.ndarray
    nodes: np.ndarray  # (edges, order + 1), in order along each edge

    def where(self, chosen: np.ndarray) -> "Edges":
        return Edges(self.element[chosen], self.side[chosen], self.nodes[chosen])


@dataclass(frozen=True, eq=False)
class Space:
    nodes: np.ndarray  # (nodes, 2)
    elements: np.ndarray  # (elements, local nodes), in the reference triangle's order
    layer: np.ndarray  # (elements,)

    @property
    def order(self) -> int:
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
        return 4e-15 * max(1.0, float(np.abs(self.box).max()))

    @cached_property
    def curved(self) -> np.ndarray:
        """Whether each element has an edge that is not straight."""
        rim = self.reference.nodes[: 3 * self.order]
        placed = self.nodes[self.elements[:, : len(rim)]]
        return np.abs(placed - np.c_[1 - rim.sum(axis=1), rim] @ placed[:, :3]).max(axis=(1, 2)) > self.rounding

    @cached_property
    def areas(self) -> np.ndarray:
        """Of the straight triangles."""
        z = (self.nodes @ [1, 1j])[self.elements[:, :3]]
        return np.abs(((z[:, 1] - z[:, 0]).conj() * (z[:, 2] - z[:, 0])).imag) / 2

    def rim(self, chosen: np.ndarray) -> Edges:
        """The boundary of a set of elements."""
        ends = self.elements[chosen, :3][:, EDGES].astype(np.int64)
        _, first, count = np.unique(ends[..., 0] * len(self.nodes) + ends[..., 1], True, return_counts=True)
        place, side = np.divmod(first[count == 1], 3)
        return Edges(chosen[place], side, self.elements[chosen[place, None], self.reference.edge_nodes[side]])

    @cached_property
    def boundary(self) -> Edges:
        return self.rim(np.arange(len(self.elements)))

    def on_line(self, axis: int, at: float) -> np.ndarray:
        """Which boundary edges lie where the coordinate `axis` equals `at`."""
        return np.abs(self.nodes[self.boundary.nodes, axis] - at).max(axis=1) < 100 * self.rounding

    @cached_property
    def sides(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes of the left and right sides, paired and from the bottom up."""
        found = [np.unique(self.boundary.nodes[self.on_line(0, x)]) for x in self.box[:, 0]]
        left, right = (nodes[np.argsort(self.nodes[nodes, 1])] for nodes in found)
        return left, right

    @cached_property
    def wall(self) -> Edges:
        """The boundary apart from the sides and the top, which is a wall unless the cell is open below."""
        framing = self.on_line(0, self.box[0, 0]) | self.on_line(0, self.box[1, 0]) | self.on_line(1, self.box[1, 1])
        return self.boundary.where(~framing)


def build_space(mesh: Mesh, order: int) -> Space:
    topology = MeshTri(np.ascontiguousarray(mesh.points.T), np.ascontiguousarray(np.sort(mesh.triangles, axis=1).T))
    dofs = Dofs(topology, ElementTriLagrange(order))
    elements = np.ascontiguousarray(dofs.element_dofs.T, dtype=np.int32)
    nodes = np.empty((dofs.N, 2))
    nodes[elements] = place_nodes(mesh, elements[:, :3].astype(int), order)
    nodes[: len(mesh.points)] = mesh.points
    return Space(nodes, elements, mesh.layer.astype(np.int32))
