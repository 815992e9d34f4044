"""Point sources in three dimensions: an electric dipole, and a source of the case's scalar field."""

from abc import abstractmethod
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from blochcell.equations.base import Equation
from blochcell.equations.maxwell import Maxwell
from blochcell.points.emitters import Dipole, Monopole, PointEmitter
from blochcell.sources.line import Line
from blochsweep.case.basics import values
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.sources.base import Source, Surroundings, show_point
from blochsweep.case.sources.line import check_place, room_round
from blochsweep.case.sources.vectors import Vector, show_vector, unit_vector, vector_reader


def _position(value: Any) -> tuple[float, ...]:
    if not values.is_list(value) or len(value) != 3:
        raise Invalid('must be three numbers [x, y, z], such as [0.1, 0.6, 0]. In two dimensions, use kind = "line".')
    return tuple(map(values.real, value))


class PointLike(Source):
    position: Annotated[tuple[float, float, float], BeforeValidator(_position)] = Field(examples=["[0.1, 0.6, 0.0]"])

    has_purcell: ClassVar[bool] = True
    is_point: ClassVar[bool] = True

    @property
    def marker(self) -> tuple[float, float]:
        return self.position[:2]

    @property
    def z(self) -> float:
        return self.position[2]

    def check(self, around: Surroundings) -> None:
        check_place(around, self.position)

    def placed(self, around: Surroundings, equation: Equation) -> Line:
        """The line through it, which shapes the mesh."""
        around.check_distance("position", self.position, equation)
        return Line.at(around.geometry, *around.in_periods("position", self.position))

    def emitter(self, around: Surroundings, line: Line) -> PointEmitter:
        return self._kind()(line, room_round(around, line))

    @abstractmethod
    def _kind(self) -> type[PointEmitter]: ...


class PointSource(PointLike):
    """uⁱ = exp(ikr) / 4πr."""

    kind: Literal["point"] = "point"

    def describe(self) -> str:
        return f"point source at {show_point(self.position)}"

    def _kind(self) -> type[PointEmitter]:
        return Monopole


class DipoleSource(PointLike):
    """Eⁱ = (1 + ∇∇/k²) p exp(ikr) / 4πr, for the moment p."""

    kind: Literal["dipole"] = "dipole"
    moment: Annotated[Vector, BeforeValidator(vector_reader(3, '[p_x, p_y, p_z], such as [1, "1j", 0]'))] = Field(
        examples=["[1, 0, 0]"]
    )

    @property
    def is_vector(self) -> bool:
        return True

    @property
    def combination(self) -> np.ndarray:
        return np.array(unit_vector(self.moment))

    def describe(self) -> str:
        return f"dipole {show_vector(self.moment)} at {show_point(self.position)}"

    def equation(self, scalar: Equation) -> Equation:
        return Maxwell(scalar.k0, scalar.indices, scalar.walls)

    def _kind(self) -> type[PointEmitter]:
        return Dipole
