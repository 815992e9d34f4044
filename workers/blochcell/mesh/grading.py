"""Geometric grading: rings of shrinking triangles, cut into the fan round a corner."""

from dataclasses import dataclass

import numpy as np

from blochcell.geometry.planar import as_complex
from blochcell.mesh.mesh import Mesh, split_edge

SMALLEST = 1e-11  # in periods; smaller elements would lose their shape to rounding

# The outer rings hold most of the error, so they shrink gently and the inner ones fast. In halvings, and empirical:
FIRST_RING, RING_INCREMENT, STEEPEST_RING = 1.4, 0.3, 2.8
RING_SLACK = 0.2  # rings that fall short by no more than this are stretched, and no further one is added


@dataclass(frozen=True, eq=False)
class Fan:
    """The triangles that meet at a vertex."""

    triangles: np.ndarray
    spokes: np.ndarray  # (spokes, 2): the edges from the vertex outwards
    between: np.ndarray  # (triangles, 2): each one's two spokes, in anticlockwise order

    @property
    def closed(self) -> bool:
        """Whether it goes all the way round, and so touches no wall."""
        return len(self.spokes) == len(self.triangles)


def fan_at(mesh: Mesh, vertex: int) -> Fan:
    triangles = np.flatnonzero(np.any(mesh.triangles == vertex, axis=1))
    vertices = mesh.triangles[triangles]
    others = vertices[vertices != vertex].reshape(-1, 2)
    z = as_complex(mesh.points[others] - mesh.points[vertex])
    anticlockwise = (z[:, 1:] / z[:, :1]).imag > 0
    ends, between = np.unique(np.where(anticlockwise, others, others[:, ::-1]), return_inverse=True)
    return Fan(triangles, np.c_[np.full(len(ends), vertex), ends], between.reshape(-1, 2))


def graded(mesh: Mesh, halvings: tuple[int, ...]) -> Mesh:
    """The mesh with the elements at each corner halved in size so many times, or as often as rounding allows."""
    for corner, wanted in zip(mesh.corners, halvings, strict=True):
        fan = fan_at(mesh, int(corner))
        lengths = np.hypot(*(mesh.points[fan.spokes[:, 1]] - mesh.points[corner]).T)
        smallest = SMALLEST * max(1.0, np.abs(mesh.points[corner]).max())
        depth = min(wanted, int(np.log2(lengths.min() / smallest)))
        if depth > 0:
            mesh = _ringed(mesh, fan, lengths, _ratios(depth))
    return mesh


def _ratios(halvings: int) -> np.ndarray:
    """The radius of each ring over that of the one outside it."""
    steps = np.minimum(FIRST_RING + RING_INCREMENT * np.arange(halvings), STEEPEST_RING)
    steps = steps[: np.searchsorted(np.cumsum(steps), halvings - RING_SLACK) + 1]
    return np.exp2(-steps * halvings / steps.sum())


def _ringed(mesh: Mesh, fan: Fan, lengths: np.ndarray, ratios: np.ndarray) -> Mesh:
    corner, ends = fan.spokes[0, 0], fan.spokes[:, 1]
    added = mesh.along(fan.spokes, np.cumprod(ratios)).reshape(-1, 2)
    vertex = np.c_[ends, len(mesh.points) + np.arange(len(added)).reshape(len(ends), -1)]  # (spoke, ring)
    interfaces = dict(mesh.interfaces)
    for spoke in vertex:
        for outer, inner in zip(spoke, spoke[1:], strict=False):
            split_edge(interfaces, corner, outer, inner)

    # The diagonal starts at the inner point of a curved spoke, or else of the longer one, where it has more room.
    room = list(zip(mesh.is_curved(fan.spokes), lengths.round(9), strict=True))
    triangles = [np.delete(mesh.triangles, fan.triangles, axis=0)]
    for pair in fan.between:
        a, b = vertex[sorted(pair, key=room.__getitem__, reverse=True)]
        triangles += [np.c_[a[1:], a[:-1], b[:-1]], np.c_[a[1:], b[:-1], b[1:]], np.array([[corner, a[-1], b[-1]]])]
    region = np.r_[np.delete(mesh.region, fan.triangles), np.repeat(mesh.region[fan.triangles], 2 * len(ratios) + 1)]
    return Mesh(np.r_[mesh.points, added], np.concatenate(triangles), region, interfaces, mesh.corners)
