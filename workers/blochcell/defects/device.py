"""A solved stage's fields. In the strips they are at hand; outside, the defects' wave is one more Bloch solve."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from blochcell.cell.cell import Cell
from blochcell.cell.fronts import places_of
from blochcell.cell.transform import Solves
from blochcell.defects.modes import incoming_mode
from blochcell.defects.solve import Found, is_beyond
from blochcell.defects.stage import Stage, at_nearest_home
from blochcell.defects.waves import SkeletonFamily, own_sets, sets_with_loads
from blochcell.quadrature.rule import NODES_PER_PIECE, NodePiece, Piece
from blochcell.refinement.problem import group_sources
from blochcell.refinement.settings import ZONE_SHARE
from blochcell.solution import field
from blochcell.solution.far_field import far_field
from blochcell.solution.field import Points
from blochcell.solution.purcell import purcell
from blochcell.solution.solution import ArrayTransform, Solution
from blochcell.sources.mode import Silent
from blochcell.spectra.single import solve_plane_wave


def as_transform(nodal: np.ndarray) -> ArrayTransform:
    """Fields (sources, rows, nodes) that are each summed as they stand."""
    rows, nothing = np.arange(nodal.shape[1]), np.empty(0)
    parts = np.split(rows, range(NODES_PER_PIECE, len(rows), NODES_PER_PIECE))
    rule: list[Piece] = [NodePiece(np.zeros(len(part)), 1.0, part) for part in parts]
    return ArrayTransform(np.zeros(len(rows)), rule, Solves(nodal, nothing, nothing, nothing))


def inside(stage: Stage, nodal: Sequence[np.ndarray]) -> list[Solution]:
    """By strip."""
    equation = stage.background.equation
    return [
        Solution(each.geometry, equation, each.space, [], stage.sources, each.patches, as_transform(u[:, None]))
        for each, u in zip(stage.strips, nodal, strict=True)
    ]


@dataclass(frozen=True, eq=False)
class Device:
    """Its results run over the stage's sources."""

    stage: Stage
    found: Found
    tolerance: float

    def only(self, numbers: list[int]) -> "Device":
        stage, (nodal, loads, skeleton, summary) = self.stage, self.found
        strips = [replace(each, patches=[each.patches[i] for i in numbers]) for each in stage.strips]
        summary = summary._replace(**{name: getattr(summary, name)[numbers] for name in summary._fields[:3]})
        found = Found([u[numbers] for u in nodal], loads[numbers], skeleton, summary)
        return Device(Stage(stage.background, strips, [stage.sources[i] for i in numbers]), found, self.tolerance)

    @cached_property
    def inside(self) -> list[Solution]:
        return inside(self.stage, self.found.nodal)

    @cached_property
    def cell(self) -> Cell:
        return self.stage.background.cell(self.stage.sources, self.found.skeleton)

    @cached_property
    def undisturbed(self) -> dict[int, Solution]:
        """Of the plane waves and the modes, which do not decay along the grating."""
        geometry, solutions = self.stage.background.geometry, {}
        for i, source in enumerate(self.stage.sources):
            if source.mode:
                solutions[i] = incoming_mode(geometry, self.cell, self.found.summary.mode_alphas[i])
            elif source.horizontal_wavenumber(1) is not None:
                solutions[i] = solve_plane_wave(geometry, self.cell, source)
        return solutions

    @cached_property
    def outside(self) -> list[tuple[list[int], Solution, float]]:
        """By family: its sources, their field outside the strips less any `undisturbed` one, and its error."""
        stage, cell, geometry = self.stage, self.cell, self.stage.background.geometry
        home = int(stage.cells[0] + stage.cells[-1]) // 2
        loads = np.zeros((*self.found.loads.shape[:2], len(cell.unknowns)), complex)
        loads[..., places_of(cell.unknowns, self.found.skeleton)] = self.found.loads
        sources = [
            Silent(home=home) if i in self.undisturbed else at_nearest_home(geometry, each)
            for i, each in enumerate(stage.sources)
        ]
        families = []
        for numbers in group_sources(geometry, cell.equation, sources):
            beyond = [sources[i] for i in numbers if is_beyond(sources[i], cell)]
            own = own_sets(geometry, cell, beyond, self.tolerance) if beyond else []
            furthest = np.abs(np.r_[stage.cells, [each.home for each in beyond]] - home).max()
            members = [sources[i].rehomed(home) for i in numbers]
            waves = SkeletonFamily(geometry, cell, members, loads[numbers], stage.cells)
            zone = waves.resolve(sets_with_loads(self.found.summary.rule, own, furthest), ZONE_SHARE * self.tolerance)
            families.append((numbers, waves.solution, float(zone.interpolation.max())))
        return families

    @property
    def outside_error(self) -> float:
        """Of the zone, as far as it has been needed."""
        return max(error for *_, error in self.outside) if "outside" in vars(self) else 0.0

    def derivatives(self, x: np.ndarray, y: np.ndarray, part: str, gradient: bool) -> tuple[np.ndarray, np.ndarray]:
        """As `field.derivatives`, and each point's region. Raises TooFar."""
        background, sources = self.stage.background, self.stage.sources
        values = np.zeros((len(sources), 1 + 2 * gradient, len(x)), complex)
        region, rest = np.zeros(len(x), int), np.ones(len(x), bool)
        for solution in self.inside:
            (left, _), (right, _) = solution.space.box
            chosen = (x > left) & (x < right)
            for line in background.space.dtn_lines:
                chosen &= (y - line.level) * line.outward < -solution.space.rounding * 100
            if chosen.any():
                points = Points(solution.geometry, solution.space, x[chosen], y[chosen])
                values[..., chosen], region[chosen] = field.derivatives(solution, points, part, gradient), points.region
                rest &= ~chosen
        if rest.any():
            points = Points(background.geometry, background.space, x[rest], y[rest])
            values[..., rest], region[rest] = self._outside(points, part, gradient), points.region

        # A mode's incident field is its own, everywhere but in the background's walls.
        for i in (i for i, source in enumerate(sources) if source.mode and part != "total"):
            points = Points(background.geometry, background.space, x, y)
            mode = field.derivatives(self.undisturbed[i], points, "total", gradient)[0]
            values[i] += field.PARTS[part] * np.nan_to_num(mode)
        return values, region

    def _outside(self, points: Points, part: str, gradient: bool) -> np.ndarray:
        stage = self.stage
        if part == "incident":
            nothing = as_transform(np.empty((0, 0, 0)))
            bare = Solution(points.geometry, stage.background.equation, points.space, [], stage.sources, [], nothing)
            return field.derivatives(bare, points, part, gradient)
        values = np.empty((len(stage.sources), 1 + 2 * gradient, len(points.x)), complex)
        for numbers, solution, _ in self.outside:
            values[numbers] = field.derivatives(solution, points, part, gradient)
        for i, solution in self.undisturbed.items():
            values[i] += field.derivatives(solution, points, part, gradient)[0]
        return values

    def electromagnetic(self, points: np.ndarray, part: str = "total") -> np.ndarray:
        """(sources, E and H, x y and z, points), at `points` (2, n)."""
        (u, region), equation = self.derivatives(points[0], points[1], part, True), self.stage.background.equation
        media = np.where(region < len(equation.indices), region, 0)
        return equation.electromagnetic(media, u.swapaxes(0, 1)[None]).transpose(2, 0, 1, 3)

    def far_field(self, angles: np.ndarray, side: int) -> np.ndarray:
        values = np.empty((len(self.stage.sources), len(angles)), complex)
        for numbers, solution, _ in self.outside:
            values[numbers] = far_field(solution, angles, side)
        return values

    def purcell(self) -> np.ndarray:
        factors = np.full(len(self.stage.sources), np.nan)
        beyond = {i for i, source in enumerate(self.stage.sources) if source.singularity is not None}
        for number, strip in enumerate(self.stage.strips):
            if held := [i for i, patch in enumerate(strip.patches) if patch]:
                factors[held] = purcell(self.only(held).inside[number])
                beyond -= set(held)
        for numbers, solution, _ in self.outside if beyond else ():
            own = [i for i in numbers if i in beyond]
            sources = [each if i in beyond else Silent() for i, each in zip(numbers, solution.sources, strict=True)]
            factors[own] = purcell(replace(solution, sources=sources))[np.isin(numbers, own)]
        return factors
