"""The incident fields. Lengths are in the case's unit and angles in degrees."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, field_validator

from blochsweep.case import values
from blochsweep.case.density import Density, read_density
from blochsweep.case.limits import MAX_SOURCES
from blochsweep.case.messages import Invalid, about, check_keys
from blochsweep.case.record import Point, Positive, Record
from blochsweep.case.sweeps import read_sweep
from blochsweep.errors import CaseError


def _angle(value: Any) -> float:
    angle = values.real(value)
    if abs(angle) >= 90:
        raise Invalid("must lie strictly between -90 and 90. It is in degrees from the downward vertical.")
    return angle


Angle = Annotated[float, BeforeValidator(_angle)]


class LineSource(Record):
    """uⁱ = (i/4) H₀⁽¹⁾(k|x − position|)."""

    kind: Literal["line"] = "line"
    position: Point = Field(examples=["[0.1, 0.6]"])


class GaussianSource(Record):
    """A beam whose angular density is kw/(2√π) exp(−(kw(θ − angle))²/4), where w is the waist."""

    kind: Literal["gaussian"] = "gaussian"
    waist: Positive = Field(examples=["2.0"])
    angle: Angle = 0.0
    focus: Point = (0.0, 0.0)


class PlaneSource(Record):
    """uⁱ = exp(ik(x sin θ − y cos θ))."""

    kind: Literal["plane"] = "plane"
    angle: Angle = 0.0


class BuriedSource(Record):
    """Lechleiter and Zhang's test problem: the radiating field that equals G(·, position) on a Dirichlet surface.

    G(x, y) = (i/4) [H₀⁽¹⁾(k|x − y|) − H₀⁽¹⁾(k|x − y′|)], where y′ is y mirrored in the x axis.
    """

    kind: Literal["buried"] = "buried"
    position: Point = Field(examples=["[0.5, 0.4]"])

    @field_validator("position")
    @classmethod
    def _above_its_image(cls, position: tuple[float, float]) -> tuple[float, float]:
        if position[1] <= 0:
            raise Invalid("a buried source needs y > 0. Put it between y = 0 and the surface.")
        return position


class BeamSource(Record):
    """uⁱ = ∫ density(θ) exp(ik[(x − x_f) sin θ − (y − y_f) cos θ]) dθ, with dθ in radians.

    `density` is given as a function of the angle in degrees or as a table, and `angles` may bound its support.
    """

    kind: Literal["beam"] = "beam"
    density: Density
    focus: Point = (0.0, 0.0)

    def __init__(self, /, **fields: Any) -> None:
        check_keys(fields, ("kind", "density", "angles", "focus"))
        fields["density"] = read_density(fields.get("density"), fields.pop("angles", None))
        super().__init__(**fields)

    @property
    def edges(self) -> np.ndarray:
        """(pieces + 1,) increasing angles in radians. The density is smooth between them and zero outside."""
        return np.radians(self.density.edges)

    @property
    def coefficients(self) -> np.ndarray:
        """(pieces, degree + 1) complex: the density's Chebyshev series on each piece."""
        return self.density.coefficients()


Source = LineSource | GaussianSource | PlaneSource | BeamSource | BuriedSource

_KINDS: dict[str, type[Source]] = {
    "line": LineSource,
    "gaussian": GaussianSource,
    "plane": PlaneSource,
    "beam": BeamSource,
    "herglotz": BeamSource,
    "buried": BuriedSource,
}


def read_source(table: Mapping[str, Any]) -> list[Source]:
    """The sources of one [[source]] table: several if it sweeps the angle."""
    if "kind" not in table:
        check_keys(table, ("kind", "position", "waist", "angle", "focus", "density", "angles"))
        raise CaseError('kind is missing. Add kind = "line", "gaussian", "plane" or "beam".')
    with about("kind", table["kind"]):
        kind = values.choice(table["kind"], _KINDS)
    fields = {str(key): value for key, value in table.items() if key != "kind"}
    if "angle" not in fields or "angle" not in kind.model_fields:
        return [kind(**fields)]
    return [kind(**{**fields, "angle": angle}) for angle in read_sweep("angle", fields["angle"], _angle, MAX_SOURCES)]
