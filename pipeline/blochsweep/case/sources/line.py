"""A line source."""

from typing import ClassVar, Literal

from pydantic import Field

from blochcell.equations.base import Equation
from blochcell.sources.line import Line
from blochsweep.case.basics.record import Point
from blochsweep.case.sources.base import Source, Surroundings, show_point

LEAST_CLEARANCE = 1e-6  # in periods from a surface: five times the shortest edge that a mesh may have


class LineSource(Source):
    """uⁱ = (i/4) H₀⁽¹⁾(k|x − position|)."""

    kind: Literal["line"] = "line"
    position: Point = Field(examples=["[0.1, 0.6]"])

    has_purcell: ClassVar[bool] = True

    def describe(self) -> str:
        return f"line source at {show_point(self.position)}"

    @property
    def marker(self) -> tuple[float, float]:
        return self.position

    def check(self, around: Surroundings) -> None:
        geometry, line = around.geometry, self._line(around)
        if geometry.clearance(line.singularity) < LEAST_CLEARANCE:
            remedy = f"Move it at least {LEAST_CLEARANCE:g} periods off it."
            raise around.error("position", self.position, f"lies on a surface. {remedy}")
        if line.region >= geometry.media:
            top = max(each.curve.trace[:, 1].max() for each in geometry.interfaces if line.region in each.regions)
            remedy = f"Move it above the last surface, whose highest point is at y = {top * around.period:g}."
            raise around.error("position", self.position, f"lies inside the wall. {remedy}")

    def placed(self, around: Surroundings, equation: Equation) -> Line:
        around.check_distance("position", self.position, equation)
        return self._line(around)

    def _line(self, around: Surroundings) -> Line:
        return Line.at(around.geometry, *around.in_periods("position", self.position))
