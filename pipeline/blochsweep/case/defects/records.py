"""The forms in which a defect is kept and stored: a body that does not repeat, or a change to a surface."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from blochcell.geometry.cut import CENTRED, cut
from blochcell.geometry.defects import Change, Shape
from blochcell.geometry.painting import Paint
from blochsweep.case.basics.record import Record
from blochsweep.case.bodies.reader import Body
from blochsweep.case.profiles.profile import Profile

SAMPLED = np.array([0.0, 0.37])  # places on each curve, by which two outlines are told apart
DIGITS = 11  # of those, relative to the largest


class DefectBody(Body):
    """The `outline` is in units of `scale`, and the `step` in the case's."""

    kind: Literal["body"] = "body"
    scale: float
    count: int = 1
    step: float = 0.0

    def shape(self, length: float, name: str) -> Shape:
        """In units of `length`."""
        outline = tuple(curve.scaled(self.scale / length) for curve in self.chain)
        shifts = self.step * np.arange(self.count) / length
        return Shape(Paint(outline, self.material.is_wall, name), tuple(shifts.tolist()))

    def structure(self) -> dict[str, Any]:
        """With no period, the `scale` depends on the wavelengths. So the outline is given by points on it."""
        samples = [each.between(np.array([each.start]), np.array([each.end]), SAMPLED) for each in self.chain]
        points = self.scale * np.ravel(samples)
        rounded = points.round(DIGITS - int(np.floor(np.log10(np.abs(points).max())))) + 0.0
        return {"outline": rounded.tolist(), "material": self.material.structure(), "repeat": [self.count, self.step]}


class SurfaceChange(Record):
    """`add` is a profile whose period is the `span`, with x = 0 in the middle of that."""

    kind: Literal["change"] = "change"
    surface: int
    span: tuple[float, float]
    add: Profile

    def change(self, length: float) -> Change:
        """In units of `length`."""
        left, right = self.span
        (pieces,) = cut((self.add.outline,), CENTRED)
        in_order = sorted(pieces, key=lambda piece: piece.extent)
        lift = (each.scaled((right - left) / length).shifted((left + right) / 2 / length) for each in in_order)
        return Change(self.surface, tuple(lift))

    def structure(self) -> dict[str, Any]:
        return self.to_record()


Defect = Annotated[DefectBody | SurfaceChange, Field(discriminator="kind")]
