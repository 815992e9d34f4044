"""Lechleiter and Zhang's test problem."""

from typing import ClassVar, Literal

from pydantic import Field, field_validator

from blochcell.equations.base import Equation
from blochcell.sources.buried import Buried
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.basics.record import Point
from blochsweep.case.sources.base import Source, Surroundings, show_point

LEAST_DEPTH = 1e-3  # in periods under the surface's lowest point. Its field there already takes 10,000 orders.


class BuriedSource(Source):
    """The radiating field that equals G(·, position) on a Dirichlet surface.

    G(x, y) = (i/4) [H₀⁽¹⁾(k|x − y|) − H₀⁽¹⁾(k|x − y′|)], where y′ is y mirrored in the x axis.
    """

    kind: Literal["buried"] = "buried"
    position: Point = Field(examples=["[0.5, 0.4]"])

    needs_centred_cell: ClassVar[bool] = True  # the paper measures its errors there
    needs_bare_dirichlet_wall: ClassVar[bool] = True

    @field_validator("position")
    @classmethod
    def _above_its_image(cls, position: tuple[float, float]) -> tuple[float, float]:
        if position[1] <= 0:
            raise Invalid("a buried source needs y > 0. Put it between y = 0 and the surface.")
        return position

    def describe(self) -> str:
        return f"buried source at {show_point(self.position)}"

    @property
    def marker(self) -> tuple[float, float]:
        return self.position

    def check(self, around: Surroundings) -> None:
        if around.in_periods("position", self.position)[1] > around.geometry.span[0] - LEAST_DEPTH:
            text = "is too high: a buried source must lie below the lowest point of the surface. Lower it."
            raise around.error("position", self.position, text)

    def placed(self, around: Surroundings, equation: Equation) -> Buried:
        x, y = around.in_periods("position", self.position)
        return Buried(home=round(x), x=x - round(x), y=y)
