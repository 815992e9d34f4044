"""What the pipeline needs to know of a source. Nothing outside this folder asks for a source's class."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator

from blochcell.equations.base import Equation
from blochcell.geometry.planar import Point
from blochcell.geometry.regions import ABOVE, Geometry
from blochcell.points.emitters import PointEmitter
from blochcell.sources import base as numerics
from blochcell.sources.line import Line
from blochsweep.case.basics import values
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.basics.record import Record
from blochsweep.errors import CaseError

MOST_CELLS = 1e9  # between a source and x = 0. Its place within the cell is then still good to seven digits.
MOST_WAVELENGTHS_AWAY = 20_000.0  # from the grating, since each costs about ten values of alpha


def read_angle(value: Any) -> float:
    angle = values.real(value)
    if abs(angle) >= 90:
        raise Invalid("must lie strictly between -90 and 90. It is in degrees from the downward vertical.")
    return angle


Angle = Annotated[float, BeforeValidator(read_angle)]


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The grating that a source is put on, and the source's name in messages."""

    geometry: Geometry
    period: float
    name: str
    line: float | None = None  # the height of a DtN line that is placed by hand, in periods

    def in_periods(self, key: str, point: Sequence[float]) -> Point:
        x, y = point[0] / self.period, point[1] / self.period
        if abs(x) > MOST_CELLS:
            raise self.error(
                key,
                point,
                f"lies {abs(x):.3g} periods from x = 0, and past {MOST_CELLS:.0e} rounding blurs its place in "
                "the cell. Move it by a whole number of periods.",
            )
        return x, y

    def check_distance(self, key: str, point: Sequence[float], equation: Equation, weight: float = 1.0) -> None:
        """`weight` is the share of a line source's values of alpha that this one needs."""
        height = self.geometry.height_above(point[1] / self.period)
        waves = height * equation.wavenumbers[ABOVE].real / (2 * np.pi)
        if waves * weight > MOST_WAVELENGTHS_AWAY:
            raise self.error(
                key,
                point,
                f"lies {waves:.3g} wavelengths from the grating, and the limit is "
                f"{MOST_WAVELENGTHS_AWAY / weight:.3g}, since the solves grow with the distance. "
                "Move it nearer, or use a plane wave.",
            )

    def error(self, key: str, point: Sequence[float], text: str) -> CaseError:
        return CaseError(f"{self.name}.{key} = {list(point)} {text}")


class Source(Record):
    kind: str

    has_orders: ClassVar[bool] = False  # diffraction orders, in place of a far field
    has_purcell: ClassVar[bool] = False
    is_point: ClassVar[bool] = False  # in three dimensions
    is_mode: ClassVar[bool] = False
    needs_centred_cell: ClassVar[bool] = False
    needs_bare_dirichlet_wall: ClassVar[bool] = False

    @abstractmethod
    def describe(self) -> str:
        """In a few words."""

    @abstractmethod
    def placed(self, around: Surroundings, equation: Equation) -> numerics.Source:
        """The source for the numerics, at one wavelength. Raises CaseError if it is past a limit there."""

    @property
    def is_vector(self) -> bool:
        """Whether its field is not the case's scalar one."""
        return False

    def equation(self, scalar: Equation) -> Equation:
        """The one that its field obeys, from the case's own."""
        return scalar

    def completed(self, polarization: str) -> Self:
        """With whatever it takes from the rest of the case."""
        return self

    @property
    def combination(self) -> np.ndarray:
        """Its amplitudes, of length 1: a dipole's moment, or a conical wave's Jones vector."""
        return np.ones(1)

    def emitter(self, around: Surroundings, line: Line) -> PointEmitter | None:
        """For a point source, with the `line` that it is `placed` as."""
        return None

    @property
    def z(self) -> float:
        return 0.0

    @property
    def incidence_azimuth(self) -> float | None:
        return None

    def check(self, around: Surroundings) -> None:
        """Raise CaseError if it cannot be put there at any wavelength."""

    @property
    def marker(self) -> Point | None:
        """Where it is, if it is at one point."""
        return None

    @property
    def incidence(self) -> float | None:
        """Its angle, if it is given one."""
        return None

    def axis(self, wave: float) -> tuple[float, float] | None:
        """For a wave from above, of length `wave`: its direction in radians, and its waist."""
        return None

    def footprint(self, level: float, wave: float) -> tuple[float, float] | None:
        """For a beam: where its axis meets the height `level`, and the half-width of the spot that it lights."""
        return None


def beam_footprint(focus: Point, axis: tuple[float, float], level: float, wave: float) -> tuple[float, float]:
    angle, waist = axis
    path = (focus[1] - level) / np.cos(angle)
    radius = np.hypot(waist, path * wave / (np.pi * waist))
    return focus[0] + path * np.sin(angle), radius / np.cos(angle)


def show_point(point: Sequence[float]) -> str:
    return f"({', '.join(format(each, 'g') for each in point)})"
