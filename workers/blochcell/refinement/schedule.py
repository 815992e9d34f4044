"""The refinement schedule: a numbered sequence of mesh levels, each more accurate than the last.

Unless the order is fixed, it rises on one mesh, while corners are graded deeper and DtN modes added. A level does
not depend on the tolerance, which only says where to start and stop. So a tighter one reuses old levels.

The constants here decide which levels are tried, and so the cost. The error is then measured between two of them.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.basics.errors import check_size
from blochcell.cell.exterior import Exterior, exteriors
from blochcell.cell.ports import ports
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.geometry.planar import Point, as_complex, signed_areas
from blochcell.mesh.build import count_triangles
from blochcell.mesh.mesh import Mesh
from blochcell.mesh.mesher import Mesher
from blochcell.mesh.sizing import MeshPlan
from blochcell.refinement import dtn
from blochcell.refinement.corners import Singularity, halvings, singularities
from blochcell.refinement.lines import core_of, place_line, stepped
from blochcell.refinement.settings import MOST_DENSE_UNKNOWNS, MOST_UNKNOWNS, Solver
from blochcell.refinement.size import cause_of_size, count_side_unknowns, count_unknowns
from blochcell.sources.base import Patch, Source, emitter_heights

ORDERS = range(4, 19)  # below 4 an element of this size sees no wave, and past 18 its interior costs too much
HIGHEST_ORDER = 20  # on a mesh that is fixed by hand
TYPICAL_ORDER = 8  # for judging a size before any order has been chosen
WAVES_PER_ELEMENT = 1.2  # empirical: about the cheapest over the range of ORDERS
WIDEST = 0.5  # element size, in periods, so that no element touches both sides
SOURCE_REACH = 2  # element sizes; a source further from the mesh than this does not shape it

SHRINK_RANGE = (0.5, 0.7)  # of the mesh size from one level to the next, where the order does not rise
LAST_START = 40  # the highest level to start on. Even linear elements are down to rounding by then.
LAST_START_ON_GIVEN_MESH = 7  # order 16, which leaves room for two more levels

# The expected error is the larger of two models, with empirical factors. A wave of phase t across an element leaves
# WAVE_ERROR (t / 4)^(p + 1) / (p + 1)!, and a bend or a corner one element away leaves its factor times 10^(-0.55 p).
WAVE_ERROR, BEND_ERROR, CORNER_ERROR, DIGITS_PER_ORDER = 1.2, 0.06, 0.2, 0.55
FEATURE_SIZE = 0.2  # in periods: a mesh that is finer than this everywhere also resolves the shapes better
SKIN_EASE = 0.7  # a wave that dies within an element is as easy to follow as one across this share of it
LARGEST_PHASE = 4e3  # keeps the power of t finite
ACCURACY_RANGE = (1e-13, 0.1)

DTN_ACCURACY = 1e-3  # the DtN series is never cut more coarsely than this
GIVEN_MESH_MARGIN = 1e-3  # the error on a given mesh is only roughly known, and its rates should not show the cut
TRIANGLES_PER_HALVING = 5  # that grading adds at a corner


@dataclass(frozen=True)
class Discretisation:
    plan: MeshPlan
    order: int
    accuracy: float  # the relative error to expect


@dataclass(frozen=True, eq=False)
class Level:
    number: int  # in the schedule
    space: Space
    exteriors: list[Exterior]
    modes: int
    mesh_size: float
    patches: tuple[Patch, ...]  # by source
    sharpest: tuple[float, Point] | None  # the least singular exponent, and its corner


class Schedule:
    """Raises ProblemError wherever a level is too large or cannot be meshed."""

    def __init__(self, mesher: Mesher, equation: Equation, sources: Sequence[Source], solver: Solver) -> None:
        self.mesher, self.geometry = mesher, mesher.geometry
        self.equation = equation.at(0.0)  # its waves are the shortest, so its levels serve every gamma
        self.sources, self.solver = sources, solver
        self._heights = emitter_heights(sources)
        self._levels: dict[int, Level] = {}
        top, bottom = self._lines()
        self.meshed = mesher.window(bottom, top)
        self.base = self._base_plan(top, bottom)
        self.exteriors = exteriors(self.geometry, dtn.lines_of(self.base), self._heights)

    def _lines(self) -> tuple[float, float | None]:
        """The heights of the DtN lines. Flat layers beyond them are not meshed."""
        geometry, solver = self.geometry, self.solver
        low, high = self._core()
        if self._heights and (solver.quadrature == "trapezoid" or solver.modes is not None):
            low, high = geometry.span  # an emitter's tail in the layers needs Gauss panels, and orders of its own
        top = solver.height
        if top is None:
            top = place_line(geometry, self.equation, 1, high, self._heights)
        assert top is not None, "no wall lies above"
        return top, place_line(geometry, self.equation, -1, low, self._heights)

    def _core(self) -> tuple[float, float]:
        return core_of(self.geometry, self._heights)

    @property
    def _has_corners(self) -> bool:
        return bool(len(self.geometry.corners))

    def _patches(self, space: Space) -> tuple[Patch, ...]:
        return tuple(source.patch(self.equation, space) for source in self.sources)

    def _base_plan(self, top: float, bottom: float | None) -> MeshPlan:
        equation = self.equation
        skins = np.array([stepped(min(WIDEST, WAVES_PER_ELEMENT * 2 * np.pi / abs(k))) for k in equation.wavenumbers])
        # A medium that is not meshed takes the size of one that is, and so has no say. Away from its surface an opaque
        # medium holds next to nothing, so it is meshed like the clear ones.
        clear = np.min(skins, where=self._is_meshed & ~equation.opaque, initial=WIDEST)
        skins = np.where(self._is_meshed, skins, clear)
        sizes = np.where(equation.opaque, np.maximum(skins, clear), skins).tolist()
        plan = MeshPlan(top, bottom, tuple(sizes), tuple(skins.tolist()))
        reach = SOURCE_REACH * max(sizes)
        points = {source.singularity for source in self.sources if source.singularity is not None}
        near = [(x, y) for x, y in points if plan.floor(self.meshed) - reach < y < top + reach]
        return replace(plan, sources=tuple(sorted(near)))

    @cached_property
    def _is_meshed(self) -> np.ndarray:
        regions = [region for interface in self.meshed.interfaces for region in interface.regions]
        return np.isin(np.arange(self.geometry.media), regions)

    # Which levels to solve.

    def first(self) -> int:
        """The level to start on: the lowest that should meet the tolerance, for the next one to confirm."""
        solver = self.solver
        if solver.levels_fixed or len(solver.mesh_size) > 1:
            return 0
        enough = (number for number in range(LAST_START) if self.discretisation(number).accuracy <= solver.tolerance)
        number = next(enough, LAST_START)
        if solver.order is None:
            number = min(number, LAST_START_ON_GIVEN_MESH if solver.mesh_size else len(ORDERS) - 1)
        while number and not self.is_affordable(self.after(number)):
            number -= 1
        return number

    def after(self, number: int) -> int:
        """Two orders up gains at least tenfold, where one may gain nothing on a symmetric field."""
        if self.solver.mesh_size or self.solver.order is not None:
            return number + 1
        return max(number + 1, min(number + 2, len(ORDERS)))

    def planned(self) -> list[int]:
        """The levels that are solved whatever their errors turn out to be."""
        if self.solver.levels_fixed or len(self.solver.mesh_size) > 1:
            return list(range(len(self.solver.mesh_size)))
        first = self.first()
        return [first, self.after(first)]

    def exists(self, number: int) -> bool:
        if self.solver.levels_fixed:
            return number < len(self.solver.mesh_size)
        return not self.solver.mesh_size or self.discretisation(number).order <= HIGHEST_ORDER

    def is_affordable(self, number: int) -> bool:
        """The sizes are rough, so refinement by itself goes only halfway to the limits."""
        level = self.discretisation(number)
        unknowns, on_side = self.rough_size(level.plan, level.order)
        return unknowns <= MOST_UNKNOWNS / 2 and on_side <= MOST_DENSE_UNKNOWNS / 2

    # What each level is.

    def discretisation(self, number: int) -> Discretisation:
        order, sizes = self.solver.order, self.solver.mesh_size
        if sizes:
            past_the_last = max(0, number + 1 - len(sizes))
            plan = self._given_plan(sizes[number - past_the_last])
            order = order or self._order_on_given_meshes() + 2 * past_the_last
            return Discretisation(plan, order, self._accuracy(plan, order))
        if order is None:
            past_the_last = max(0, number + 1 - len(ORDERS))
            order, shrink = ORDERS[number - past_the_last], SHRINK_RANGE[1] ** past_the_last
        else:
            tenfold_gain = 10 ** (-1 / (order + 1))
            shrink = min(SHRINK_RANGE[1], max(SHRINK_RANGE[0], tenfold_gain)) ** number
        scaled, skins = (tuple(shrink * size for size in each) for each in (self.base.sizes, self.base.skin_sizes))
        plan = replace(self.base, sizes=scaled, skin_sizes=skins, fineness=shrink)
        return Discretisation(plan, order, self._accuracy(plan, order))

    def _given_plan(self, size: float) -> MeshPlan:
        fineness = size / self.solver.mesh_size[0]
        in_metal = np.minimum(size, fineness * np.array(self.base.skin_sizes))
        skins = np.where(self.equation.opaque, in_metal, size).tolist()
        return replace(self.base, sizes=(size,) * len(skins), skin_sizes=tuple(skins), fineness=fineness)

    def _order_on_given_meshes(self) -> int:
        """The lowest with which the last two should agree to the tolerance. On a single mesh it climbs from 2."""
        if len(self.solver.mesh_size) == 1:
            return 2
        plan = self._given_plan(self.solver.mesh_size[-2])
        enough = (p for p in range(2, ORDERS[-1]) if self._accuracy(plan, p) <= self.solver.tolerance)
        return next(enough, ORDERS[-1])

    def _accuracy(self, plan: MeshPlan, order: int) -> float:
        if self.solver.mesh_size:
            phases, shares = (
                np.abs(self.equation.wavenumbers * plan.skin_sizes)[self._is_meshed].max(keepdims=True),
                np.ones(1),
            )
        else:
            phases, shares = self._phases[0] * plan.fineness, self._phases[1]
        powers = (np.minimum(phases, LARGEST_PHASE) / 4) ** (2 * order + 2)
        wave = WAVE_ERROR * np.sqrt(shares @ powers) / math.factorial(order + 1)
        shape = (CORNER_ERROR if self._has_corners else BEND_ERROR) * 10 ** (-DIGITS_PER_ORDER * order)
        shape *= min(plan.fineness, max(plan.sizes) / FEATURE_SIZE) ** (order + 1)
        return float(np.clip(max(wave, shape), *ACCURACY_RANGE))

    @cached_property
    def _phases(self) -> tuple[np.ndarray, np.ndarray]:
        """For each triangle of the base mesh, the phase across it and its share of the area."""
        self.check_size(*self.typical)
        mesh = self.mesher.mesh(self.base)
        vertices = mesh.points[mesh.triangles]
        z = as_complex(vertices)
        longest = np.where(self.equation.opaque, SKIN_EASE * np.array(self.base.skin_sizes), 1)
        size = np.minimum(np.abs(z - np.roll(z, 1, axis=1)).mean(axis=1), longest[mesh.region])
        areas = np.abs(signed_areas(vertices))
        return np.abs(self.equation.wavenumbers[mesh.region]) * size, areas / areas.sum()

    # How large each level is.

    @property
    def typical(self) -> tuple[MeshPlan, int]:
        """A plan and an order like those of the finest planned level, which can be had without meshing."""
        plan = self._given_plan(self.solver.mesh_size[-1]) if self.solver.mesh_size else self.base
        return plan, self.solver.order or TYPICAL_ORDER

    def rough_size(self, plan: MeshPlan, order: int) -> tuple[float, float]:
        """The unknowns in the cell, and on its side."""
        triangles = count_triangles(self.meshed, plan).total
        return count_unknowns(triangles, order), count_side_unknowns(self.meshed, plan, order)

    def check_size(self, plan: MeshPlan, order: int) -> None:
        unknowns, on_side = self.rough_size(plan, order)
        cause = cause_of_size(self.meshed, self.equation, plan, self.solver)
        check_size(unknowns, MOST_UNKNOWNS, "The unknowns in one cell", cause)
        check_size(on_side, MOST_DENSE_UNKNOWNS, "The unknowns on the cell's side", cause)

    # The levels themselves.

    def level(self, number: int) -> Level:
        if number not in self._levels:
            self._levels[number] = self._build(number, self.discretisation(number))
        return self._levels[number]

    def _build(self, number: int, wanted: Discretisation) -> Level:
        plan, order = wanted.plan, wanted.order
        self.check_size(plan, order)
        mesh = self.mesher.mesh(plan)
        depths, sharpest = self.grading(mesh, wanted)
        if self.solver.modes is None:
            accuracy = min(wanted.accuracy, DTN_ACCURACY) * (GIVEN_MESH_MARGIN if self.solver.mesh_size else 1)
            last = len(self.equation.components) - 1  # the component that has the plasmons
            of_last = [port for port in ports(self.equation, self.exteriors) if port.component == last]
            modes = dtn.count_modes(self.meshed, of_last, plan, mesh, [*self._heights, *self.geometry.reach], accuracy)
        else:
            modes = dtn.given_modes(self.geometry, self.equation, self.solver.modes)

        space = self.mesher.space(plan, depths, order)
        return Level(number, space, self.exteriors, modes, max(plan.sizes), self._patches(space), sharpest)

    def grading(self, mesh: Mesh, wanted: Discretisation) -> tuple[tuple[int, ...], tuple[float, Point] | None]:
        """The halvings at each corner; and the least singular exponent, with its corner."""
        terms: list[list[Singularity]] = [[] for _ in mesh.corners]
        if any(source.excites_corners for source in self.sources):
            terms = [singularities(mesh, self.equation, int(corner)) for corner in mesh.corners]
        depths = tuple(halvings(each, wanted.order, wanted.accuracy) for each in terms)
        triangles = len(mesh.triangles) + TRIANGLES_PER_HALVING * sum(depths)
        cause = "The surfaces and bodies have so much fine detail, in bends, corners or thin gaps. Simplify them."
        check_size(count_unknowns(triangles, wanted.order), MOST_UNKNOWNS, "The unknowns in one cell", cause)
        corners = zip(terms, mesh.points[mesh.corners].tolist(), strict=True)
        return depths, min(((min(each).exponent, (x, y)) for each, (x, y) in corners if each), default=None)
