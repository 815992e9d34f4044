"""A bound mode of the grating without its defects, which comes in from one side."""

from typing import Annotated, ClassVar, Literal

from pydantic import BeforeValidator

from blochcell.equations.base import Equation
from blochcell.sources.mode import BoundMode
from blochsweep.case.basics import values
from blochsweep.case.sources.base import Source, Surroundings


class ModeSource(Source):
    kind: Literal["mode"] = "mode"
    side: Annotated[str, BeforeValidator(lambda side: values.choice(side, {"left": "left", "right": "right"}))] = "left"
    number: Annotated[int, BeforeValidator(values.whole(0))] = 0

    is_mode: ClassVar[bool] = True

    def describe(self) -> str:
        return f"mode {self.number} from the {self.side}"

    def placed(self, around: Surroundings, equation: Equation) -> BoundMode:
        return BoundMode(direction=1 if self.side == "left" else -1, number=self.number)
