"""One mesh level of a problem with defects: the background's cell, and the strips that take the place of some cells."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from blochcell.basics.errors import check_size
from blochcell.cell.cell import Cell
from blochcell.cell.exterior import Exterior, exteriors
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.geometry.defects import Layout
from blochcell.geometry.planar import Point
from blochcell.geometry.regions import ABOVE, Geometry
from blochcell.mesh.build import build_mesh, count_triangles
from blochcell.mesh.grading import graded
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.mesher import KEPT, Mesher
from blochcell.mesh.nodes import build_space
from blochcell.mesh.outline import Frame
from blochcell.mesh.sizing import MeshPlan, feature_sizes
from blochcell.refinement.lines import stepped
from blochcell.refinement.schedule import WAVES_PER_ELEMENT, WIDEST, Schedule
from blochcell.refinement.settings import MOST_UNKNOWNS, Solver
from blochcell.refinement.size import count_unknowns
from blochcell.sources.base import Patch, Source, emitter_heights

# The elements on a DtN line are the background's, and know nothing of a defect. So the lines keep this many of them
# further from it than they would from a periodic structure.
LINE_ROOM = 0.3571

MODES_SHOW = 2  # the first level, of order 6, on which a bound mode can be told from one that leaks

MOST_CELLS = 1000  # in all strips together
MOST_SPAN = 20_000  # cells, from the leftmost defect or source to the rightmost. The values of alpha grow with it.
MOST_GREEN_NUMBERS = 3e8  # in the blocks of the Green's matrix, which is 5 GB
NODE_DIGITS = 9  # that name a mesh
TOO_LARGE = "The defects change too large a region. Make it shorter or lower, or simplify their shapes."


@dataclass(frozen=True, eq=False)
class Background:
    geometry: Geometry
    equation: Equation
    space: Space
    modes: int

    def cell(self, sources: Sequence[Source] = (), kept: np.ndarray | None = None) -> Cell:
        """Each emitter in the unmeshed layers gets a node there."""
        beyond = self.exteriors(sources)
        return Cell(self.space, self.equation, self.modes, beyond, np.empty(0, int) if kept is None else kept)

    def exteriors(self, sources: Sequence[Source] = ()) -> list[Exterior]:
        return exteriors(self.geometry, self.space.dtn_lines, emitter_heights(sources))


@dataclass(frozen=True, eq=False)
class Strip:
    cells: range
    geometry: Geometry
    space: Space
    patches: Sequence[Patch]  # by source


@dataclass(frozen=True, eq=False)
class Stage:
    """Its `sources` have cell 0 for their home."""

    background: Background
    strips: list[Strip]
    sources: Sequence[Source]

    @cached_property
    def cells(self) -> np.ndarray:
        """Those of the strips, and after each the next one, whose left side is the strip's right."""
        return with_next_cells([strip.cells for strip in self.strips])

    @property
    def unknowns(self) -> int:
        return sum(len(each.space.nodes) for each in self.strips)

    @cached_property
    def name(self) -> str:
        digest = hashlib.sha256(f"{self.background.equation} {self.background.modes}".encode())
        for space in (self.background.space, *(each.space for each in self.strips)):
            digest.update((space.nodes.round(NODE_DIGITS) + 0.0).tobytes())
        return digest.hexdigest()[:24]


def with_next_cells(runs: Sequence[range]) -> np.ndarray:
    return np.concatenate([np.arange(run.start, run.stop + 1) for run in runs])


def check_cells(runs: Sequence[range]) -> None:
    check_size(sum(map(len, runs)), MOST_CELLS, "The cells that the defects change", TOO_LARGE)


def at_nearest_home(geometry: Geometry, source: Source) -> Source:
    return source.rehomed(source.home + int(geometry.wrap(np.array([source.x]))[0][0]))


class StripMesher(Mesher):
    """It meshes the background as its own geometry, and strips to fit that."""

    def __init__(self, layout: Layout, name: str) -> None:
        super().__init__(layout.background, name)
        self.layout = layout
        self.strip = lru_cache(KEPT)(self._strip)
        self.strip_space = lru_cache(KEPT)(lambda mesh, halvings, order: build_space(graded(mesh, halvings), order))

    def _strip(self, cells: range, plan: MeshPlan, emitters: tuple[Point, ...]) -> Mesh:
        frame = Frame(self.mesh(plan).points, feature_sizes(self.window(plan.bottom, plan.top), plan))
        geometry = self.layout.strip(cells).window(plan.bottom, plan.top)
        return build_mesh(geometry, replace(plan, sources=emitters), self.name, frame)


class DefectSchedule(Schedule):
    """Its `level`s are the background's, and its `stage`s have the strips too."""

    mesher: StripMesher

    def __init__(self, mesher: StripMesher, equation: Equation, sources: Sequence[Source], solver: Solver) -> None:
        self.layout = mesher.layout
        super().__init__(mesher, equation, [at_nearest_home(mesher.geometry, each) for each in sources], solver)
        self.placed = [each.rehomed(0) for each in sources]
        low = -np.inf if self.base.bottom is None else self.base.bottom
        self.meshed_emitters = [p for each in self.placed if (p := each.singularity) and low < p[1] < self.base.top]
        self.runs = self.layout.runs([x for x, _ in self.meshed_emitters])
        self.sharpest: dict[int, tuple[float, Point] | None] = {}  # by stage, as for a `Level`
        self._stages: dict[int, Stage] = {}
        self._check_extent()

    def _check_extent(self) -> None:
        check_cells(self.runs)
        homes = [each.home for each in self.sources if each.horizontal_wavenumber(1) is None and each.mode is None]
        span = np.ptp([self.runs[0].start, self.runs[-1].stop, *homes])
        check_size(span, MOST_SPAN, "The cells from the first defect or source to the last", "Move them together.")

    def first(self) -> int:
        is_free = self.solver.order is None and not self.solver.mesh_size
        return max(super().first(), MODES_SHOW if is_free and any(each.mode for each in self.sources) else 0)

    def _core(self) -> tuple[float, float]:
        if not self.geometry.reach:
            return super()._core()
        element = stepped(min(WIDEST, WAVES_PER_ELEMENT * 2 * np.pi / self.equation.wavenumbers[ABOVE].real))
        heights = [*(np.array(self.geometry.reach) + LINE_ROOM * element * np.array([-1, 1]))]
        heights += self.geometry.structure or ()
        return float(min(heights)), float(max(heights))

    @cached_property
    def _is_meshed(self) -> np.ndarray:
        regions = [region for interface in self.meshed.interfaces for region in interface.regions]
        return np.isin(np.arange(self.geometry.media), [*regions, *self.meshed.half_spaces, *self.layout.regions])

    @property
    def _has_corners(self) -> bool:
        return any(len(self.layout.strip(run).corners) for run in self.runs)

    def _patches(self, space: Space) -> tuple[Patch, ...]:
        """The strips hold them."""
        return ()

    def rough_unknowns(self, plan: MeshPlan, order: int) -> float:
        """In the strips."""
        strips = (self.layout.strip(run).window(plan.bottom, plan.top) for run in self.runs)
        return count_unknowns(sum(count_triangles(each, plan).total for each in strips), order)

    def is_affordable(self, number: int) -> bool:
        level = self.discretisation(number)
        return super().is_affordable(number) and self.rough_unknowns(level.plan, level.order) <= MOST_UNKNOWNS / 2

    def stage(self, number: int) -> Stage:
        if number not in self._stages:
            self._stages[number] = self._stage(number)
        return self._stages[number]

    def _stage(self, number: int) -> Stage:
        level, wanted = self.level(number), self.discretisation(number)
        check_size(self.rough_unknowns(wanted.plan, wanted.order), MOST_UNKNOWNS, "The unknowns", TOO_LARGE)
        cells = with_next_cells(self.runs)
        blocks = len(np.unique(np.subtract.outer(cells, cells)))
        on_rim = len(level.space.boundary.nodes) * wanted.order - len(level.space.walls) * wanted.order
        check_size(blocks * on_rim**2, MOST_GREEN_NUMBERS, "The numbers in the Green's matrix", TOO_LARGE)

        strips, corners = [], [level.sharpest]
        for run in self.runs:
            geometry = self.layout.strip(run)
            emitters = tuple(p for p in self.meshed_emitters if 0 < p[0] - geometry.left < geometry.width)
            mesh = self.mesher.strip(run, wanted.plan, emitters)
            depths, sharpest = self.grading(mesh, wanted)
            space = self.mesher.strip_space(mesh, depths, wanted.order)
            patches = [
                {0: source.patch(self.equation, space)[0]} if source.singularity in emitters else {}
                for source in self.placed
            ]
            strips.append(Strip(run, geometry, space, patches))
            corners.append(sharpest)
        self.sharpest[number] = min(filter(None, corners), default=None)
        return Stage(Background(self.geometry, self.equation, level.space, level.modes), strips, self.placed)
