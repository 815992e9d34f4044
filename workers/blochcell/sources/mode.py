"""A bound mode that comes in along the grating. It is no load: `defects/modes.py` finds its field."""

from dataclasses import dataclass

import numpy as np

from blochcell.cell.ports import Port
from blochcell.equations.base import Equation
from blochcell.sources.base import Source


class Silent(Source):
    """It stands in where a wave has no incident part."""

    def value(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.zeros(x.shape, complex)

    def gradient(self, k: complex, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        return np.zeros((*x.shape, 2), complex)

    def spectrum(self, k: complex, level: float, xi: np.ndarray) -> np.ndarray:
        return np.zeros(xi.shape, complex)

    def comes_through(self, port: Port) -> bool:
        return False

    def free_power(self, equation: Equation) -> float:
        return 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class BoundMode(Silent):
    direction: int
    number: int

    @property
    def mode(self) -> tuple[int, int]:
        return self.direction, self.number
