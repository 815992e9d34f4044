"""A case in the cell solver's terms, where the period is 1, with the checks that need the geometry."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from blochcell import sources as core
from blochcell.geometry.arcs import GeometryError
from blochcell.geometry.layout import Layout, lay_out
from blochcell.media import Media
from blochsweep.case import BeamSource, BuriedSource, Case, GaussianSource, LineSource, PlaneSource
from blochsweep.errors import CaseError
from blochsweep.plan import limits
from blochsweep.store.records import JobRecord


class Physics:
    def __init__(self, case: Case, left: float | None = None) -> None:
        """`left` is the cell's left side, if a store has settled it."""
        self.case, self._left = case, left
        self._lines: dict[int, core.Line] = {}

    @cached_property
    def layout(self) -> Layout:
        outlines = self.case.outlines()
        for number, surface in enumerate(outlines):
            ends = np.array([arc.start for arc in surface])
            curved = [a.height(np.linspace(a.start[0], a.end[0], 50)) for a in surface if a.height is not None]
            y = np.concatenate([ends[:, 1], *curved])
            limits.check(np.abs(y).max(), limits.HEIGHT_IN_PERIODS, f"surface[{number}]: its height in periods")
            limits.check(np.ptp(y), 300, f"surface[{number}]: its depth in periods")
        try:
            return lay_out(outlines, any(isinstance(source, BuriedSource) for source in self.case.sources), self._left)
        except GeometryError as error:
            raise CaseError(str(error)) from None

    def media(self, wavelength: int) -> Media:
        case = self.case
        wall = case.wall if case.wall is None or isinstance(case.wall, str) else complex(case.wall)
        indices = tuple(complex(n) for n in case.indices(wavelength))
        media = Media(case.wavenumbers[wavelength] * case.period, indices, case.polarization == "TM", wall)
        waves = media.wavenumbers.real[~media.opaque].max() / (2 * np.pi)
        low, high = limits.WAVELENGTHS_PER_PERIOD
        if not low <= waves <= high:
            raise CaseError(
                f"wavelength = {case.wavelengths[wavelength]:g} and period = {case.period:g} make {waves:.3g} "
                f"wavelengths per period, and the limits are {low:g} and {high:g}. {limits.UNITS}"
            )
        return media

    def source(self, number: int, media: Media) -> core.Source:
        source, period = self.case.sources[number], self.case.period
        k, top = media.wavenumbers[0].real, self.layout.span[1]
        if isinstance(source, PlaneSource):
            return core.Plane(np.radians(source.angle))
        key = "position" if isinstance(source, LineSource | BuriedSource) else "focus"
        x, y = np.array(getattr(source, key)) / period
        name = f"source[{number}].{key} = {list(getattr(source, key))}"
        limits.check(abs(x), limits.SOURCE_CELLS, f"{name}: its distance in periods")
        away = max(y - top, self.layout.span[0] - y, 0) * k / (2 * np.pi)
        home = round(x)
        if isinstance(source, GaussianSource):
            waist = source.waist / period
            limits.check(max(waist, k * waist / 6), limits.BEAM_WAIST, f"source[{number}].waist, in periods or waves,")
            limits.check(away * min(1, 10 / (k * waist)), limits.SOURCE_DISTANCE, f"{name}: its distance in waves")
            return core.gaussian_beam(k, waist, np.radians(source.angle), (x, y), top)
        if isinstance(source, BeamSource):
            limits.check(away, limits.SOURCE_DISTANCE, f"{name}: its distance in wavelengths")
            return core.Beam(home, x - home, y, np.asarray(source.edges), np.asarray(source.coefficients))
        if isinstance(source, BuriedSource):
            if y > self.layout.span[0] - 1e-3:
                raise CaseError(f"{name}: a buried source must lie below the lowest point of the surface. Lower it.")
            return core.Buried(home, x - home, y)
        if number not in self._lines:
            self._lines[number] = self._line(name, x, y, len(media.indices))
        limits.check(away, limits.SOURCE_DISTANCE, f"{name}: its distance from the grating in wavelengths")
        return self._lines[number]

    def of_job(self, record: JobRecord, wavelength: int, numbers: list[int]) -> tuple[Media, list[core.Source]]:
        """The job's media and sources. Its record has the last word on each source's home cell."""
        media = replace(self.media(wavelength), k0=record.wavenumber * self.case.period)
        sources = [self.source(number, media) for number in numbers]
        return media, [
            s if isinstance(s, core.Plane) or s.home == home else replace(s, home=home, x=s.x + s.home - home)
            for s, home in zip(sources, record.homes, strict=True)
        ]

    def _line(self, name: str, x: float, y: float, layers: int) -> core.Line:
        cell, inside = self.layout.wrap(np.array([x]))
        layer = int(self.layout.layer_at(inside, np.array([y]))[0])
        if self.layout.clearance((inside[0], y)) < limits.SOURCE_CLEARANCE:
            raise CaseError(f"{name} lies on a surface. Move it at least {limits.SOURCE_CLEARANCE:g} periods off it.")
        if layer >= layers:
            raise CaseError(
                f"{name} lies inside the wall. Move it above the last surface, "
                f"whose highest point is at y = {self._wall_top() * self.case.period:g}."
            )
        return core.Line(int(cell[0]), float(inside[0]), float(y), layer)

    def _wall_top(self) -> float:
        last = len(self.layout.surfaces)
        return max(float(stroke.trace[:, 1].max()) for stroke in self.layout.strokes if stroke.lower == last)
