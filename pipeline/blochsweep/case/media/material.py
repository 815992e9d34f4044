"""A dispersive material: n from a formula or a table, and k from a table. Wavelengths are in µm."""

from bisect import bisect

import numpy as np

from blochsweep.case.media.dispersion import formula_index
from blochsweep.case.record import Record


class Table(Record):
    """Values at increasing wavelengths, interpolated linearly."""

    wavelength: tuple[float, ...]
    value: tuple[float, ...]

    def at(self, microns: np.ndarray) -> np.ndarray:
        # Only the rows around the wavelengths are made into arrays: a sweep asks for one wavelength at a time.
        first, last = (bisect(self.wavelength, end) for end in (microns.min(), microns.max()))
        rows = slice(max(first - 1, 0), last + 1)
        return np.interp(microns, self.wavelength[rows], self.value[rows])


class Dispersion(Record):
    """One of the database's formulas, valid between the two wavelengths."""

    formula: int
    wavelength: tuple[float, float]
    coefficients: tuple[float, ...]

    def at(self, microns: np.ndarray) -> np.ndarray:
        return formula_index(self.formula, self.coefficients, microns)


class Material(Record):
    name: str
    n: Table | Dispersion
    k: Table | None = None

    def span(self) -> tuple[float, float]:
        """The wavelengths between which both n and k are known."""
        parts = [part.wavelength for part in (self.n, self.k) if part is not None]
        return max(part[0] for part in parts), min(part[-1] for part in parts)

    def index(self, microns: np.ndarray) -> np.ndarray:
        return self.n.at(microns) + 1j * (self.k.at(microns) if self.k else 0.0)
