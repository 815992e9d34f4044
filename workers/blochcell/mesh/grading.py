"""Geometric grading: rings of shrinking triangles, cut into the fan round a corner."""

from dataclasses import dataclass

import numpy as np

from blochcell.geometry.planar import as_complex, cross
from blochcell.mesh.mesh import Mesh, split_edge
from blochcell.mesh.nodes import distortion

SMALLEST = 1e-11  # in periods; smaller elements would lose their shape to rounding
THINNEST = 0.01  # of that, for the height of a sliver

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
        while depth > 0 and _narrowest(mesh, fan, 2.0**-depth) < THINNEST * smallest:
            depth -= 1
        if depth > 0:
            ringed = _ringed(mesh, fan, lengths, _ratios(depth))
            # In a thin cusp between two curves the rings' straight diagonals leave it. Then it stays as it is.
            added = np.arange(len(mesh.triangles) - len(fan.triangles), len(ringed.triangles))
            if not mesh.is_curved(fan.spokes).any() or distortion(ringed, added).min() > 0:
                mesh = ringed
    return mesh


def _narrowest(mesh: Mesh, fan: Fan, share: float) -> float:
    """The least height of the triangles, once the spokes are cut to a `share`. In a cusp it falls faster than that."""
    ends = as_complex(mesh.along(fan.spokes, np.array([share]))[:, 0] - mesh.points[fan.spokes[0, 0]])
    first, second = ends[fan.between.T]
    return float(np.min(cross(first, second) / np.maximum(np.abs(first), np.abs(second))))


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
