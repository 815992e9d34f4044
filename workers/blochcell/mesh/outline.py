"""The edges that a mesh must contain: the surfaces, the DtN lines and the two sides, divided to size."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial import cKDTree

from blochcell.geometry.arcs import Arc, GeometryError
from blochcell.geometry.curves import TOUCH, between, height_at, shifted
from blochcell.geometry.layout import Layout, Stroke
from blochcell.mesh.sizing import PER_CLEARANCE, MeshPlan, feature_sizes, periodic_distance

SHORTEST = 2e-7  # no edge this short is split again
OUTSIDE = -1


@dataclass(frozen=True, eq=False)
class Graph:
    """A planar graph whose edges run the way their strokes do."""

    points: np.ndarray  # (n, 2)
    edges: np.ndarray  # (m, 2)
    layers: np.ndarray  # (m, 2): on the left and the right hand, OUTSIDE where nothing is meshed
    stroke: np.ndarray  # (m,)
    place: np.ndarray  # (m,): the edge's number along its stroke


class Outline:
    """Strokes with the points that divide them. The right side always copies the left."""

    def __init__(self, layout: Layout, plan: MeshPlan) -> None:
        self.plan = plan
        self.field = feature_sizes(layout, plan)
        meshed = len(plan.caps)
        surfaces = [Stroke(s.arc, s.upper, s.lower if s.lower < meshed else OUTSIDE) for s in layout.strokes]
        left, right = layout.left, layout.left + 1
        lines = [Stroke(Arc((left, plan.top), (right, plan.top)), OUTSIDE, 0)]
        if plan.bottom is not None:
            lines.append(Stroke(Arc((left, plan.bottom), (right, plan.bottom)), meshed - 1, OUTSIDE))
        self.strokes = surfaces + lines + _side(surfaces + lines, left)
        self.first_side = len(surfaces + lines)
        self.stops = [self._divide(stroke, i < self.first_side) for i, stroke in enumerate(self.strokes)]

    def _divide(self, stroke: Stroke, feels_sources: bool) -> np.ndarray:
        """Points that cut the stroke into edges which are equally long when measured in the local size."""
        cap = min(self.plan.caps[layer] for layer in (stroke.upper, stroke.lower) if layer != OUTSIDE)
        sources = np.array(self.plan.sources if feels_sources else ()).reshape(-1, 2)
        line = stroke.trace
        along = np.r_[0, np.cumsum(np.hypot(*np.diff(line, axis=0).T))]

        def locate(s: np.ndarray) -> np.ndarray:
            x = np.interp(s, along, line[:, 0])
            return np.c_[x, np.interp(s, along, line[:, 1]) if stroke.arc.height is None else height_at(stroke.arc, x)]

        def size(s: np.ndarray) -> np.ndarray:
            points = locate(s)
            near = periodic_distance(points, sources).min(axis=1, initial=np.inf)
            wanted = np.minimum(self.field(points), self.plan.fineness * PER_CLEARANCE * near)
            return np.clip(wanted, SHORTEST, cap)

        s = np.linspace(0, along[-1], 9)
        h = size(s)
        while (coarse := np.flatnonzero(np.diff(s) > 0.3001 * np.minimum(h[1:], h[:-1]))).size:
            middle = (s[coarse] + s[coarse + 1]) / 2
            s, h = np.insert(s, coarse + 1, middle), np.insert(h, coarse + 1, size(middle))
        count = np.r_[0, np.cumsum(np.diff(s) * (1 / h[1:] + 1 / h[:-1]) / 2)]
        edges = max(2 if stroke.arc.height else 1, int(np.ceil(count[-1] - 0.0501)))
        stops = locate(np.interp(np.linspace(0, count[-1], edges + 1), count, s))
        stops[[0, -1]] = stroke.arc.start, stroke.arc.end
        return stops

    def graph(self) -> Graph:
        numbers = [*range(len(self.strokes)), *range(self.first_side, len(self.strokes))]
        chains = self.stops + [stops + [1.0, 0.0] for stops in self.stops[self.first_side :]]
        sides = [(s.upper, s.lower) for s in self.strokes]
        sides += [(lower, upper) for upper, lower in sides[self.first_side :]]
        points = np.concatenate(chains)
        first = np.arange(len(points))
        pairs = cKDTree(points).query_pairs(50 * TOUCH, output_type="ndarray")
        np.minimum.at(first, pairs[:, 1], pairs[:, 0])
        kept, label = np.unique(first, return_inverse=True)
        counts = np.array([len(chain) - 1 for chain in chains])
        starts = np.delete(np.arange(len(points)), np.cumsum(counts + 1) - 1)
        return Graph(
            points[kept],
            np.c_[label[starts], label[starts + 1]],
            np.repeat(sides, counts, axis=0),
            np.repeat(numbers, counts),
            np.concatenate([np.arange(count) for count in counts]),
        )

    def split(self, graph: Graph, edges: np.ndarray, fractions: np.ndarray | None = None) -> None:
        """Add a point to each of the graph's `edges`, by default in the middle."""
        at = np.full(len(edges), 0.5) if fractions is None else fractions
        wanted = {(graph.stroke[e], graph.place[e]): s for e, s in zip(edges, at, strict=True)}
        for (number, place), s in sorted(wanted.items(), reverse=True):
            stops = self.stops[number]
            point = between(self.strokes[number].arc, stops[place][None], stops[place + 1][None], np.array([s]))
            self.stops[number] = np.insert(stops, place + 1, point[0, 0], axis=0)

    def settle(self) -> Graph:
        """Split edges until each is a smooth piece of its arc, and faces no vertex across a thin gap."""
        for _ in range(60):
            graph = self.graph()
            if (rough := self._rough(graph)).size:
                self.split(graph, rough)
                continue
            edges, fractions = _encroached(graph)
            if not edges.size:
                return graph
            self.split(graph, edges, fractions)
        raise GeometryError("the surfaces come too close to each other to be meshed; let them touch, or part them")

    def _rough(self, graph: Graph) -> np.ndarray:
        t = chebyshev.chebpts1(13)
        tail = np.linalg.inv(chebyshev.chebvander(t, 12))[-3:]
        found = [np.empty(0, int)]
        for number, stroke in enumerate(self.strokes):
            if stroke.arc.height is not None:
                stops = self.stops[number]
                length = np.hypot(*np.diff(stops, axis=0).T)
                misfit = np.abs(tail @ between(stroke.arc, stops[:-1], stops[1:], (t + 1) / 2)).max(axis=(1, 2))
                rough = (misfit > 3e-7 * np.maximum(length, 0.01)) & (length > 1e-5)
                found.append(np.flatnonzero(graph.stroke == number)[rough])
        return np.concatenate(found)


def _side(strokes: list[Stroke], left: float) -> list[Stroke]:
    """The meshed stretches of the left side, running down."""
    crossings = sorted(
        [(s.arc.start[1], s.lower) for s in strokes if s.arc.start[0] == left]
        + [(s.arc.end[1], s.upper) for s in strokes if s.arc.end[0] == left],
        reverse=True,
    )
    return [
        Stroke(shifted(Arc((0.0, high), (0.0, low)), left), layer, OUTSIDE)
        for (high, layer), (low, _) in zip(crossings, crossings[1:], strict=False)
        if layer != OUTSIDE and high - low > 50 * TOUCH
    ]


def _encroached(graph: Graph) -> tuple[np.ndarray, np.ndarray]:
    """Edges that a vertex sees under more than 120 degrees, and the fraction at which it faces each.

    A point there lines the vertices up across a thin film or wedge, so its triangles are thin but not obtuse.
    """
    z = graph.points @ [1, 1j]
    a, b = z[graph.edges].T
    near = cKDTree(graph.points).query_ball_point(graph.points[graph.edges].mean(axis=1), np.abs(b - a) * 0.49999)
    edge = np.repeat(np.arange(len(a)), [len(found) for found in near])
    vertex = z[np.concatenate(near).astype(int)]
    a, b = a[edge], b[edge]
    angle = np.abs(np.angle((a - vertex) / (b - vertex)))
    fraction = ((vertex - a) / (b - a)).real
    bad = (angle > 2.1) & (np.minimum(fraction, 1 - fraction) * np.abs(b - a) > SHORTEST)
    order = np.flatnonzero(bad)[np.argsort(-np.abs(fraction[bad] - 0.5).round(9), kind="stable")]
    return edge[order], fraction[order]
