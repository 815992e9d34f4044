"""Netgen's mesh of the painted faces, graded at corners. A curved first surface is made by bending the mesh."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing, occ

from reference.formulas import evaluate
from reference.scene import Scene
from reference.shapes import Box, paint, rectangle

ELEMENT = 0.6  # wavelengths in the medium: order 6 then gives about five digits
AT_A_SOURCE = 0.03  # the radius of a disc round a Dirac load, in the same units; its error reaches a few elements far
GRADING = 0.2  # of each ring of elements round a corner to the next


@dataclass(frozen=True)
class Resolution:
    order: int
    rings: int  # of elements round each corner

    @classmethod
    def at(cls, level: int) -> "Resolution":
        return cls(order=4 + 2 * level, rings=3 + 2 * level)


class Bend:
    """The map that lifts the level y = `mean` to the first surface, and fades linearly to nothing above and below."""

    def __init__(self, scene: Scene, low: float, high: float):
        first = scene.surfaces[0] if scene.surfaces else {"points": [[0, 0]]}
        heights = scene.heights(first)
        self.changes = [defect for defect in scene.case.get("defect", []) if "add" in defect]
        self.profile, self.mean = first.get("profile"), heights.mean()
        self.needed = "profile" in first and (np.ptp(heights) > 0 or bool(self.changes))
        self.slope = abs(np.diff(heights)).max() * len(heights) / scene.period if self.needed else 0.0
        self.low = scene.heights(scene.surfaces[1]).mean() if len(scene.surfaces) > 1 else low
        self.high = high
        shapes = scene.case.get("body") or len(self.changes) < len(scene.case.get("defect", []))
        curved_below = any(np.ptp(scene.heights(each)) for each in scene.surfaces[1:] if "profile" in each)
        if curved_below or (self.needed and shapes) or any(change["surface"] for change in self.changes):
            raise ValueError("the reference mesh bends only the first surface, and only where there is no body")

    def displacement(self) -> Any:
        lift = evaluate(self.profile, ng.x, ng) - self.mean
        for change in self.changes:
            start, stop = change["span"]
            lift = lift + ng.IfPos((ng.x - start) * (stop - ng.x), evaluate(change["add"], ng.x, ng), 0)
        upper, lower = (self.high - ng.y) / (self.high - self.mean), (ng.y - self.low) / (self.mean - self.low)
        fade = ng.IfPos(ng.y - self.mean, upper, lower)
        return ng.CF((0, lift * ng.IfPos(fade, fade, 0)))

    def undo(self, x: float, y: float) -> tuple[float, float]:
        """Where a point was before the mesh was bent, which is how NGSolve finds it."""
        if not self.needed or not self.low < y < self.high:
            return x, y
        height = evaluate(self.profile, x, np)
        height += sum(evaluate(c["add"], x, np) for c in self.changes if c["span"][0] < x < c["span"][1])
        return x, float(np.interp(y, [self.low, height, self.high], [self.low, self.mean, self.high]))


class Mesh:
    """`xs` and `ys` are the box's sides and any cuts across it. No element is larger than `size`.

    Edges are named left, right, bottom, top, wall or inner.
    """

    def __init__(
        self, scene: Scene, resolution: Resolution, xs: list[float], ys: list[float], bend: Bend, size: float
    ) -> None:
        self.bend, self.box = bend, (xs[0], xs[-1], ys[0], ys[-1])
        painted = paint(scene, self.box)
        tiles = [rectangle((*x, *y)) for x, y in product(pairwise(xs), pairwise(ys))]
        if scene.source["kind"] == "line":  # Netgen may ignore a size asked for at a point, but not an edge
            x, y = scene.source["position"]
            centre = bend.undo(self.fold(x) if len(xs) == 2 else x, y)
            shortest = min(scene.wavelength / max(n.real for _, n in painted), xs[-1] - xs[0])
            disc = occ.Circle(centre, AT_A_SOURCE * shortest).Face()
            tiles = [part for tile in tiles for part in (tile - disc, tile * disc) if len(part.faces)]
        pieces = []
        for (number, (face, n)), tile in product(enumerate(painted), tiles):
            if len((piece := face * tile).faces):
                wavelength = scene.wavelength / max(n.real, n.imag / 2, 1)
                piece.faces.name = f"medium{number}"
                piece.faces.maxh = min(ELEMENT * wavelength, size) / (1 + min(bend.slope, 1.5))
                pieces.append(piece)
        shape = occ.Glue(pieces)
        name_edges(shape, self.box)
        if len(xs) == 2:
            join_sides(shape, self.box)
        graded = mark_corners(shape, xs, ys)

        settings = meshing.MeshingParameters(maxh=size, curvaturesafety=1.5, grading=0.6)
        self.mesh = ng.Mesh(occ.OCCGeometry(shape, dim=2).GenerateMesh(settings))
        if graded:
            self.mesh.RefineHP(resolution.rings, GRADING)
        self.mesh.Curve(resolution.order)
        self.indices = {f"medium{number}": n for number, (_, n) in enumerate(painted)}
        self.index = self.mesh.MaterialCF(self.indices)
        if bend.needed:
            displacement = ng.GridFunction(ng.VectorH1(self.mesh, order=resolution.order + 2))
            displacement.Set(bend.displacement(), dual=True, bonus_intorder=10)
            self.mesh.SetDeformation(displacement)

    def fold(self, x: float) -> float:
        left, right, _, _ = self.box
        return left + (x - left) % (right - left)

    def index_at(self, x: float, y: float) -> complex:
        return complex(self.index(self.mesh(*self.bend.undo(x, y))))

    def region_at(self, x: float, y: float) -> int:
        """The number of the painted face that holds a point or its copy. `above` is 0."""
        element = self.mesh[ng.ElementId(ng.VOL, self.mesh(*self.bend.undo(self.fold(x), y)).nr)]
        return int(element.mat.removeprefix("medium"))

    def functionals(self, space: Any, x: float, y: float) -> np.ndarray:
        """The rows that give a function's value, d/dx and d/dy at a point."""
        w, at = space.TestFunction(), self.bend.undo(x, y)
        if self.mesh(*at).nr < 0:
            raise ValueError(f"({x}, {y}) is not in the reference mesh")
        rows = []
        for quantity in (w, ng.grad(w)[0], ng.grad(w)[1]):
            form = ng.LinearForm(space)
            form += quantity(*at)
            rows.append(form.Assemble().vec.FV().NumPy().copy())
        return np.array(rows)


def name_edges(shape: Any, box: Box) -> None:
    faces_at = Counter(place(edge) for face in shape.faces for edge in face.edges)
    for edge in shape.edges:
        x, y, _ = place(edge)
        gaps = abs(np.array([x, x, y, y]) - box)
        if gaps.min() < 1e-7:
            edge.name = ("left", "right", "bottom", "top")[gaps.argmin()]
        else:
            edge.name = "wall" if faces_at[place(edge)] == 1 else "inner"


def join_sides(shape: Any, box: Box) -> None:
    shift = occ.gp_Trsf.Translation((box[1] - box[0], 0, 0))
    edges = sorted({place(edge): edge for edge in shape.edges}.items(), key=lambda item: item[0][1])
    sides = ([edge for _, edge in edges if edge.name == name] for name in ("left", "right"))
    for left, right in zip(*sides, strict=True):
        left.Identify(right, "periodic", occ.IdentificationType.PERIODIC, shift)


def mark_corners(shape: Any, xs: list[float], ys: list[float]) -> bool:
    """Mark each vertex for grading, unless a cut made it or it is the seam of a smooth curve. Say if there is one."""
    edges = {place(edge): edge for edge in shape.edges}.values()
    leaving: dict[tuple[float, float], list[complex]] = defaultdict(list)
    for edge in edges:
        for end, tangent, sign in ((edge.start, edge.start_tangent, 1), (edge.end, edge.end_tangent, -1)):
            leaving[round(end[0], 8), round(end[1], 8)].append(sign * np.sign(complex(tangent.x, tangent.y)))
    marked = False
    for vertex in shape.vertices:
        x, y = round(vertex.p[0], 8), round(vertex.p[1], 8)
        smooth = len(leaving[x, y]) == 2 and abs(sum(leaving[x, y])) < 1e-6
        if not (smooth or np.isclose(x, xs, atol=1e-7).any() or np.isclose(y, ys, atol=1e-7).any()):
            vertex.hpref, marked = 1, True
    return marked


def place(edge: Any) -> tuple[float, float, float]:
    """An edge's centre and length, which tell it from the others."""
    return round(edge.center[0], 8), round(edge.center[1], 8), round(edge.mass, 8)
