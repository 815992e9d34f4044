"""A line source, or with a moment a line dipole."""

from collections.abc import Sequence
from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator, Field

from blochcell.equations.base import Equation
from blochcell.sources.emitter import Emitter
from blochcell.sources.line import Line
from blochcell.sources.line_dipole import LineDipole
from blochsweep.case.basics.record import Point
from blochsweep.case.sources.base import Source, Surroundings, show_point
from blochsweep.case.sources.vectors import Vector, show_vector, unit_vector, vector_reader

LEAST_CLEARANCE = 1e-6  # in periods from a surface: five times the shortest edge that a mesh may have


class LineSource(Source):
    """uⁱ = G = (i/4) H₀⁽¹⁾(k|x − position|), or with a moment p, uⁱ = (p_x ∂_y − p_y ∂_x) G / k."""

    kind: Literal["line"] = "line"
    position: Point = Field(examples=["[0.1, 0.6]"])
    moment: Annotated[Vector, BeforeValidator(vector_reader(2, '[p_x, p_y], such as [1, "0.5j"]'))] | None = None

    has_purcell: ClassVar[bool] = True

    def describe(self) -> str:
        if self.moment is None:
            return f"line source at {show_point(self.position)}"
        return f"line dipole {show_vector(self.moment)} at {show_point(self.position)}"

    @property
    def marker(self) -> tuple[float, float]:
        return self.position

    def check(self, around: Surroundings) -> None:
        check_place(around, self.position)

    def placed(self, around: Surroundings, equation: Equation) -> Emitter:
        around.check_distance("position", self.position, equation)
        x, y = around.in_periods("position", self.position)
        line = Line.at(around.geometry, x, y)
        if self.moment is None:
            return line
        return LineDipole.at(around.geometry, x, y, moment=unit_vector(self.moment), room=room_round(around, line))


def check_place(around: Surroundings, position: Sequence[float]) -> None:
    """Of any emitter."""
    geometry = around.geometry
    line = Line.at(geometry, *around.in_periods("position", position))
    if geometry.clearance(line.singularity) < LEAST_CLEARANCE:
        raise around.error(
            "position", position, f"lies on a surface. Move it at least {LEAST_CLEARANCE:g} periods off it."
        )
    if line.region >= geometry.media:
        top = max(each.curve.trace[:, 1].max() for each in geometry.interfaces if line.region in each.regions)
        remedy = f"Move it out of {geometry.name(line.region)}, whose highest point is at y = {top * around.period:g}."
        raise around.error("position", position, f"lies inside the wall. {remedy}")


def room_round(around: Surroundings, line: Line) -> float:
    """To the nearest interface, or DtN line that is placed by hand."""
    room = around.geometry.clearance(line.singularity)
    return room if around.line is None else min(room, abs(around.line - line.y))
