"""The edges that a mesh must contain: the interfaces, the DtN lines and the two sides, divided to size."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import chebyshev
from scipy.spatial import cKDTree

from blochcell.basics.errors import GeometryError
from blochcell.geometry.curves import Segment
from blochcell.geometry.planar import SAME_POINT, as_complex, step_lengths
from blochcell.geometry.regions import Geometry, Interface
from blochcell.mesh.sizing import PER_CLEARANCE, MeshPlan, SizeField, feature_sizes

OUTSIDE = -1  # in place of a region, where nothing is meshed
SHORTEST = 2 * SAME_POINT  # no edge this short is split again
SAME_VERTEX = SAME_POINT / 2  # so that the two ends of the shortest edge stay apart

# A curve is divided by integrating 1 / size along it. The odd digits keep round numbers from hitting a tie.
FIRST_SAMPLES = 9
SAMPLE_STEP = 0.3001  # of the local size
SPARE_EDGE = 0.0501  # a curve may be longer than a whole number of edges by this part of one

# An edge is a smooth piece of its curve if the last Chebyshev coefficients of its shape are small.
SHAPE_POINTS, SHAPE_TAIL = 13, 3
SHAPE_MISFIT = 3e-7  # times the edge's length, or times SHORT_EDGE if it is shorter
SHORT_EDGE = 0.01
SHORTEST_ROUGH = 1e-5  # an edge this short is left alone, as at a point where the curve is not analytic

OBTUSE = 2.1  # radians, or 120 degrees: a triangle with a larger angle interpolates badly
ROUNDS = 60  # of splitting: twice what it takes to halve a period down to SHORTEST


@dataclass(frozen=True, eq=False)
class PlanarGraph:
    """Straight edges that run the way their curves do."""

    points: np.ndarray  # (n, 2)
    edges: np.ndarray  # (m, 2)
    regions: np.ndarray  # (m, 2): on the left and the right hand
    curve: np.ndarray  # (m,): the number of the edge's curve in the outline
    place: np.ndarray  # (m,): the edge's number along that curve


@dataclass(frozen=True, eq=False)
class Frame:
    """The periodic cell's mesh, whose vertices a strip of cells must have on its sides and its DtN lines."""

    points: np.ndarray  # (n, 2)
    field: SizeField

    def stops(self, line: Interface) -> np.ndarray:
        """On a DtN line, which runs to the right, or on a stretch of the left side, which runs down."""
        (x0, y0), (x1, y1), (x, y) = line.curve.start, line.curve.end, self.points.T
        if y0 == y1:
            within = np.sort(x[np.abs(y - y0) < SAME_VERTEX] - x.min())[:-1]
            along = np.r_[np.add.outer(x0 + np.arange(round(x1 - x0)), within).ravel(), x1]
            return np.c_[along, np.full(len(along), y0)]
        inner = y[(x < x.min() + SAME_VERTEX) & (y < y0 - SAME_VERTEX) & (y > y1 + SAME_VERTEX)]
        down = np.r_[y0, np.sort(inner)[::-1], y1]
        return np.c_[np.full(len(down), x0), down]

    def around(self, own: SizeField, strip: Geometry) -> SizeField:
        """A strip's sizes, with those that the cells on either side of it ask for."""
        shifts = strip.left - self.points[:, 0].min() + np.array([-1, strip.width])
        seeds = np.concatenate([own.seeds, *(self.field.seeds + [shift, 0] for shift in shifts)])
        return replace(own, seeds=seeds, sizes=np.r_[own.sizes, self.field.sizes, self.field.sizes])


class Outline:
    """The geometry's interfaces, then the DtN lines, then the left side, each with the points that divide it.

    The right side always copies the left. With a `frame`, only the interfaces are divided here.
    """

    def __init__(self, geometry: Geometry, plan: MeshPlan, frame: Frame | None = None) -> None:
        self.geometry, self.plan = geometry, plan
        self.field = feature_sizes(geometry, plan)
        if frame is not None:
            self.field = frame.around(self.field, geometry)

        def meshed(region: int) -> int:
            return region if region < geometry.media else OUTSIDE

        left, right = geometry.left, geometry.left + geometry.width
        across = [Interface(each.curve, *map(meshed, each.regions)) for each in geometry.interfaces]
        across.append(Interface(Segment((left, plan.top), (right, plan.top)), OUTSIDE, geometry.above))
        if plan.bottom is not None:
            across.append(Interface(Segment((left, plan.bottom), (right, plan.bottom)), geometry.below, OUTSIDE))
        self.lines = across + _left_side(across, left)
        self.first_side = len(across)
        self.first_given = len(self.lines) if frame is None else len(geometry.interfaces)
        own, given = self.lines[: self.first_given], self.lines[self.first_given :]
        self.stops = [self._divide(line, number < self.first_side) for number, line in enumerate(own)]
        self.stops += [frame.stops(line) for line in given] if frame else []

    def _divide(self, line: Interface, feels_sources: bool) -> np.ndarray:
        """Points that cut a line into edges which are equally long when measured in the local size."""
        curve, trace = line.curve, line.curve.trace
        largest = min(self.plan.sizes[region] for region in line.regions if region != OUTSIDE)
        sources = np.array(self.plan.sources if feels_sources else ()).reshape(-1, 2)
        along = np.r_[0, np.cumsum(step_lengths(trace))]

        def point_at(s: np.ndarray) -> np.ndarray:
            return curve.snap(np.c_[np.interp(s, along, trace[:, 0]), np.interp(s, along, trace[:, 1])])

        def size_at(s: np.ndarray) -> np.ndarray:
            points = point_at(s)
            to_source = self.geometry.distances(points, sources).min(axis=1, initial=np.inf)
            wanted = np.minimum(self.field(points), self.plan.fineness * PER_CLEARANCE * to_source)
            return np.clip(wanted, SHORTEST, largest)

        s = np.linspace(0, along[-1], FIRST_SAMPLES)
        size = size_at(s)
        while (coarse := np.flatnonzero(np.diff(s) > SAMPLE_STEP * np.minimum(size[1:], size[:-1]))).size:
            middle = (s[coarse] + s[coarse + 1]) / 2
            s = np.insert(s, coarse + 1, middle)
            size = np.insert(size, coarse + 1, size_at(middle))

        edges_passed = np.r_[0, np.cumsum(np.diff(s) * (1 / size[1:] + 1 / size[:-1]) / 2)]
        fewest = 1 if curve.straight else 2  # so that two curves with the same ends enclose something
        edges = max(fewest, int(np.ceil(edges_passed[-1] - SPARE_EDGE)))
        stops = point_at(np.interp(np.linspace(0, edges_passed[-1], edges + 1), edges_passed, s))
        stops[[0, -1]] = curve.start, curve.end
        return stops

    def graph(self) -> PlanarGraph:
        side = range(self.first_side, len(self.lines))
        numbers = [*range(len(self.lines)), *side]
        chains = self.stops + [self.stops[number] + [self.geometry.width, 0.0] for number in side]
        regions = [line.regions for line in self.lines] + [self.lines[number].regions[::-1] for number in side]

        points = np.concatenate(chains)
        counts = np.array([len(chain) - 1 for chain in chains])
        lasts = np.cumsum(counts + 1) - 1
        # Only ends are joined. Other points may come as close across a cusp, and must stay apart.
        ends = np.sort(np.r_[lasts - counts, lasts])
        first_twin = np.arange(len(points))
        pairs = ends[cKDTree(points[ends]).query_pairs(SAME_VERTEX, output_type="ndarray")]
        np.minimum.at(first_twin, pairs[:, 1], pairs[:, 0])
        kept, vertex = np.unique(first_twin, return_inverse=True)

        starts = np.delete(np.arange(len(points)), lasts)
        return PlanarGraph(
            points[kept],
            np.c_[vertex[starts], vertex[starts + 1]],
            np.repeat(regions, counts, axis=0),
            np.repeat(numbers, counts),
            np.concatenate([np.arange(count) for count in counts]),
        )

    def split(self, graph: PlanarGraph, edges: np.ndarray, fractions: np.ndarray | None = None) -> None:
        """Add a point to each of the graph's `edges`, by default in the middle."""
        at = np.full(len(edges), 0.5) if fractions is None else fractions
        wanted = {(graph.curve[edge], graph.place[edge]): s for edge, s in zip(edges, at, strict=True)}
        for (number, place), s in sorted(wanted.items(), reverse=True):
            stops = self.stops[number]
            point = self.lines[number].curve.between(stops[[place]], stops[[place + 1]], np.array([s]))
            self.stops[number] = np.insert(stops, place + 1, point[0, 0], axis=0)

    def settle(self) -> PlanarGraph:
        """Split edges until each is a smooth piece of its curve, and faces no vertex across a thin gap."""
        for _ in range(ROUNDS):
            graph = self.graph()
            if (rough := self._rough(graph)).size:
                self.split(graph, rough)
                continue
            edges, fractions = _encroached(graph)
            if not (free := graph.curve[edges] < self.first_given).any():
                return graph
            self.split(graph, edges[free], fractions[free])
        raise GeometryError("Two surfaces or bodies come too close to be meshed. Let them touch, or part them.")

    def _rough(self, graph: PlanarGraph) -> np.ndarray:
        t = chebyshev.chebpts1(SHAPE_POINTS)
        to_tail = np.linalg.inv(chebyshev.chebvander(t, SHAPE_POINTS - 1))[-SHAPE_TAIL:]
        edges = [np.empty(0, int)]
        for number, (line, stops) in enumerate(zip(self.lines, self.stops, strict=True)):
            if not line.curve.straight:
                length = step_lengths(stops)
                shapes = line.curve.between(stops[:-1], stops[1:], (t + 1) / 2)
                misfit = np.abs(to_tail @ shapes).max(axis=(1, 2))
                rough = (misfit > SHAPE_MISFIT * np.maximum(length, SHORT_EDGE)) & (length > SHORTEST_ROUGH)
                edges.append(np.flatnonzero(graph.curve == number)[rough])
        return np.concatenate(edges)


def _left_side(across: list[Interface], left: float) -> list[Interface]:
    """The meshed stretches of the left side, running down."""
    leaving = [(line.curve.start[1], line.right_region) for line in across if line.curve.start[0] == left]
    arriving = [(line.curve.end[1], line.left_region) for line in across if line.curve.end[0] == left]
    crossings = sorted(leaving + arriving, reverse=True)  # each with the region below it
    return [
        Interface(Segment((left, high), (left, low)), region, OUTSIDE)
        for (high, region), (low, _) in zip(crossings, crossings[1:], strict=False)
        if region != OUTSIDE and high - low > SAME_VERTEX
    ]


def _encroached(graph: PlanarGraph) -> tuple[np.ndarray, np.ndarray]:
    """Edges that a vertex sees under an OBTUSE angle, and the fraction at which it faces each.

    A point there lines the vertices up across a thin film or wedge, so its triangles are thin but not obtuse.
    """
    z = as_complex(graph.points)
    a, b = z[graph.edges].T
    middles = graph.points[graph.edges].mean(axis=1)
    near = cKDTree(graph.points).query_ball_point(middles, np.abs(b - a) * 0.49999)  # the edge's own ends aside
    edge = np.repeat(np.arange(len(a)), [len(vertices) for vertices in near])
    vertex = z[np.concatenate(near).astype(int)]
    a, b = a[edge], b[edge]
    angle = np.abs(np.angle((a - vertex) / (b - vertex)))
    fraction = ((vertex - a) / (b - a)).real
    shorter_part = np.minimum(fraction, 1 - fraction) * np.abs(b - a)
    bad = np.flatnonzero((angle > OBTUSE) & (shorter_part > SHORTEST))
    # Of several for one edge the last counts, so the most central comes last.
    order = bad[np.argsort(-np.abs(fraction[bad] - 0.5).round(9), kind="stable")]
    return edge[order], fraction[order]
