"""A case in the terms of the numerics, where the cell is 1 wide, with the checks that need its geometry."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from blochcell.basics.errors import ProblemError
from blochcell.cell.exterior import Exterior, exteriors
from blochcell.defects.stage import check_cells
from blochcell.elements.space import Space
from blochcell.equations.base import Equation
from blochcell.equations.helmholtz import Helmholtz
from blochcell.geometry.curves import Chain
from blochcell.geometry.defects import Change, Layout, Shape, free_space, is_level, with_regions_of
from blochcell.geometry.painting import Paint, paint
from blochcell.geometry.regions import Geometry
from blochcell.mesh.check import check_details
from blochcell.points.emitters import PointEmitter
from blochcell.refinement.settings import Solver
from blochcell.sources.base import Source, emitter_heights
from blochcell.sources.line import Line
from blochsweep.case.basics.limits import MAX_DEPTH, MAX_HEIGHT
from blochsweep.case.defects.records import DefectBody, SurfaceChange
from blochsweep.case.profiles.profile import flat
from blochsweep.case.sources.base import Surroundings
from blochsweep.errors import CaseError

if TYPE_CHECKING:
    from blochsweep.case.model import Case

FEWEST_WAVES = 1e-4  # per period. k^2 is then 4e-7 of the stiffness terms, and takes as many digits with it.
MOST_WAVES = 500.0  # per period, where the dense system for each alpha reaches several thousand unknowns
LINE_CLEARANCE = 1e-4  # periods between a DtN line that is placed by hand and a surface or a source

# Lengths in two units make a ratio of a thousand or more. So do X-rays, for which every index is close to 1.
MIXED_UNITS, X_RAY_CONTRAST = 1e3, 0.1
UNITS = " If that is not meant, look for lengths in different units: the period, wavelength and profiles share one."


@contextmanager
def as_case_errors() -> Iterator[None]:
    """What the numerics refuse is bad input."""
    try:
        yield
    except ProblemError as error:
        raise CaseError(str(error)) from None


def cell_length(case: "Case", wavenumber: float, divisor: int = 1) -> float:
    """The period, or the vacuum wavelength that stands for it, over `divisor`."""
    return (case.period or 2 * np.pi / wavenumber) / divisor


@dataclass(frozen=True, eq=False)
class Scene:
    """Some sources on the grating at one wavelength."""

    geometry: Geometry
    equation: Equation
    sources: tuple[Source, ...]
    length: float  # of the cell, in the case's unit

    def exteriors(self, space: Space) -> list[Exterior]:
        return exteriors(self.geometry, space.dtn_lines, emitter_heights(self.sources))


class Physics:
    def __init__(self, case: "Case", left: float | None = None, length: float | None = None) -> None:
        """`left` is the cell's left side, if a store has settled it. Only flat layers can take any `length`."""
        self.case, self._left = case, left
        self.length = length or case.period or min(case.wavelengths)

    def cell_for(self, wavenumber: float, divisor: int = 1) -> "Physics":
        return self.with_length(cell_length(self.case, wavenumber, divisor))

    def with_length(self, length: float) -> "Physics":
        return self if length == self.length else Physics(self.case, self.geometry.left, length)

    def check(self) -> None:
        """Raise CaseError for whatever cannot be solved at any wavelength."""
        self._check_levels()
        with as_case_errors():
            check_details(self.geometry)
            if self.case.defects:
                self._check_defects()
        for number, source in enumerate(self.case.sources):
            source.check(self._around(number))
        self._check_height()

    def _check_defects(self) -> None:
        runs = self.layout.runs()
        check_cells(runs)
        self.layout.check_covered()
        for run in runs:
            check_details(self.layout.strip(run))

    @property
    def is_level(self) -> bool:
        """Whether all that repeats is flat surfaces."""
        return all(map(is_level, self.case.paints()))

    def _level_paints(self) -> list[Paint]:
        heights = [each.outline[0].start[1] * self.case.scale / self.length for each in self.case.paints()]
        return [each._replace(outline=flat(y).outline) for each, y in zip(self.case.paints(), heights, strict=True)]

    @cached_property
    def _defects(self) -> tuple[list[Shape], list[Change]]:
        defects, length = self.case.defects, self.length
        shapes = [each.shape(length, f"defect[{i}]") for i, each in enumerate(defects) if isinstance(each, DefectBody)]
        return shapes, [each.change(length) for each in defects if isinstance(each, SurfaceChange)]

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.geometry, self._level_paints() if self.is_level else self.case.paints(), *self._defects)

    @cached_property
    def geometry(self) -> Geometry:
        """Without the defects, but with their regions."""
        paints, shapes = self.case.paints(), self._defects[0]
        periodic = self._painted() if paints else free_space()
        return with_regions_of(periodic, [*paints, *(each.paint for each in shapes)]) if shapes else periodic

    def _painted(self) -> Geometry:
        case = self.case
        paints = self._level_paints() if case.period is None else case.paints()
        for each in paints[: len(case.surfaces)]:
            if (depth := _depth(each.outline)) > MAX_DEPTH:
                raise CaseError(
                    f"{each.name} is {depth:.3g} periods deep, and the limit is {MAX_DEPTH}, "
                    f"since the whole depth is meshed.{UNITS}"
                )
        centred = any(source.needs_centred_cell for source in case.sources)
        with as_case_errors():
            geometry = paint(paints, centred, self._left)
        return geometry if case.period in (None, self.length) else geometry.stretched(case.scale / self.length)

    @cached_property
    def solver(self) -> Solver:
        given, period = self.case.solver, self.length
        return Solver(
            tolerance=given.tolerance,
            order=given.order,
            mesh_size=tuple(size / period for size in given.mesh_size or ()),
            quadrature=given.quadrature,
            nodes=given.nodes,
            modes=given.modes,
            height=None if given.height is None else given.height / period,
        )

    def equation(self, wavelength: int) -> Helmholtz:
        """At `case.wavelengths[wavelength]`."""
        equation = self.bare_equation(wavelength, self.length)
        self._check_waves(equation, self.case.wavelengths[wavelength])
        return equation

    def bare_equation(self, wavelength: int, length: float) -> Helmholtz:
        """The same on a cell of any `length`, and held to no limit."""
        case = self.case
        indices = tuple(complex(n) for n in case.indices(wavelength))
        return Helmholtz(case.wavenumbers[wavelength] * length, indices, case.walls, case.polarization)

    def source(self, number: int, equation: Equation) -> Source:
        return self.case.sources[number].placed(self._around(number), equation)

    def scene(self, wavelength: int, wavenumber: float, numbers: Sequence[int], homes: Sequence[int]) -> Scene:
        """A store has the last word on the last bit of the `wavenumber`, and on each source's home cell."""
        equation = self.case.sources[numbers[0]].equation(
            replace(self.equation(wavelength), k0=wavenumber * self.length)
        )
        sources = (self.source(number, equation).rehomed(home) for number, home in zip(numbers, homes, strict=True))
        return Scene(self.geometry, equation, tuple(sources), self.length)

    def point_scene(self, wavelength: int, wavenumber: float, number: int) -> tuple[Scene, PointEmitter]:
        """A point source's, with the line through it for its source; and its emitter, whose home is cell 0."""
        source = self.case.sources[number]
        equation = source.equation(replace(self.equation(wavelength), k0=wavenumber * self.length))
        line = cast(Line, self.source(number, equation))
        emitter = source.emitter(self._around(number), replace(line, home=0))
        assert emitter is not None
        return Scene(self.geometry, equation, (line,), self.length), emitter

    def defect_scene(self, wavelength: int, wavenumber: float, numbers: Sequence[int]) -> Scene:
        """Its sources have cell 0 for their home, and its geometry is the background."""
        scene = self.scene(wavelength, wavenumber, numbers, [0] * len(numbers))
        return replace(scene, geometry=self.layout.background)

    def _around(self, number: int) -> Surroundings:
        geometry, marker = self.geometry, self.case.sources[number].marker
        if self.case.has_defects:
            geometry = self.layout.background if marker is None else self.layout.around(marker[0] / self.length)
        return Surroundings(geometry, self.length, f"source[{number}]", self.solver.height)

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest y of any interface, with the defects."""
        return (self.layout.background if self.case.defects else self.geometry).span

    def _check_levels(self) -> None:
        """Without a period, the reader has had nothing to hold the heights against."""
        for number, layer in enumerate(self.case.surfaces if self.case.period is None else ()):
            if (waves := abs(layer.profile.corners[0][1]) / self.length) > MAX_HEIGHT:
                raise CaseError(
                    f"surface[{number}] lies {waves:.3g} wavelengths from y = 0, past the limit of {MAX_HEIGHT:,}. "
                    "Measure heights from near the layers, and in the same unit as the wavelength."
                )

    def _check_height(self) -> None:
        height, period = self.case.solver.height, self.length
        if height is None:
            return
        name, top = f"solver.height = {height:g}", self.span[1]
        if height / period < top + LINE_CLEARANCE:
            raise CaseError(f"{name} must lie above the top of the grating, at {top * period:g}. Raise or remove it.")
        markers = [source.marker for source in self.case.sources if source.marker is not None]
        if any(abs(y - height) < LINE_CLEARANCE * period for _, y in markers):
            raise CaseError(
                f"{name} runs through a line source or a point. Move it above or below the source, or remove it."
            )

    def _check_waves(self, equation: Helmholtz, wavelength: float) -> None:
        waves = equation.wavenumbers.real[~equation.opaque].max() / (2 * np.pi)
        if FEWEST_WAVES <= waves <= MOST_WAVES:
            return
        ratio = f"wavelength = {wavelength:g} and period = {self.length:g} make {waves:.3g} wavelengths per period"
        if waves < FEWEST_WAVES:
            raise CaseError(f"{ratio}, and the limit is {FEWEST_WAVES:g}, under which rounding swamps the wave.{UNITS}")
        x_rays = not equation.walls and all(abs(n - 1) < X_RAY_CONTRAST for n in equation.indices)
        raise CaseError(
            f"{ratio}, and the limit is {MOST_WAVES:g}. The mesh must resolve every wave across the period, "
            "however few orders matter; a modal or integral method suits such a grating better."
            + UNITS
            * bool(waves > MIXED_UNITS and not x_rays)
        )


def _depth(surface: Chain) -> float:
    """From a few samples, since tracing a surface that is far too deep would take long."""
    heights = [curve.height(np.linspace(*curve.extent, 50)) for curve in surface if not curve.straight]
    return float(np.ptp(np.concatenate([*heights, [curve.start[1] for curve in surface]])))
