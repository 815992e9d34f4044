"""A dispersive material: n from a formula or a table, and k from a table."""

from bisect import bisect
from typing import Literal

import numpy as np

from blochsweep.case.basics.record import Record
from blochsweep.case.basics.units import convert
from blochsweep.case.media.dispersion import formula_index

Origin = Literal["inline", "function"]

_ROUNDING = 1e-12  # A wavelength at the end of a range may pass it by this much when its unit is converted.


class Table(Record):
    """Values at increasing wavelengths, interpolated linearly."""

    wavelength: tuple[float, ...]
    value: tuple[float, ...]

    @classmethod
    def from_rows(cls, wavelengths: np.ndarray, values: np.ndarray) -> "Table":
        order = np.argsort(wavelengths, kind="stable")
        return cls(wavelength=wavelengths[order].tolist(), value=(values[order] + 0.0).tolist())

    def at(self, wavelengths: np.ndarray) -> np.ndarray:
        # Only the rows around the wavelengths are made into arrays: a sweep asks for one wavelength at a time.
        first, last = (bisect(self.wavelength, end) for end in (wavelengths.min(), wavelengths.max()))
        rows = slice(max(first - 1, 0), last + 1)
        return np.interp(wavelengths, self.wavelength[rows], self.value[rows])


class Dispersion(Record):
    """One of the database's formulas, valid between the two wavelengths."""

    formula: int
    wavelength: tuple[float, float]
    coefficients: tuple[float, ...]

    def at(self, wavelengths: np.ndarray) -> np.ndarray:
        return formula_index(self.formula, self.coefficients, wavelengths)


class Material(Record):
    """Wavelengths are in µm if it came from a file, and in the case's unit if it has an `origin`.

    A function is known only at the wavelengths where it was sampled, which are those of its case.
    """

    name: str
    n: Table | Dispersion
    k: Table | None = None
    origin: Origin | None = None

    def own_wavelengths(self, wavelengths: np.ndarray, case_unit: str | None) -> np.ndarray:
        """Wavelengths of the case, in the unit of the material's own."""
        if self.origin is not None:
            return wavelengths
        assert case_unit is not None
        return convert(wavelengths, case_unit, "um")

    def tabulated_index(self, wavelengths: np.ndarray) -> np.ndarray:
        """n + ik at its own wavelengths, just as the data give it."""
        return self.n.at(wavelengths) + 1j * (self.k.at(wavelengths) if self.k else 0.0)

    def index(self, wavelengths: np.ndarray) -> np.ndarray:
        """The same with no gain. A negative k that was accepted when the case was read is noise."""
        tabulated = self.tabulated_index(wavelengths)
        return tabulated.real + 1j * np.maximum(tabulated.imag, 0.0)


def covers(part: Table | Dispersion, wavelengths: np.ndarray) -> np.ndarray:
    """Whether each wavelength is within the part's range."""
    low, high = part.wavelength[0], part.wavelength[-1]
    return (wavelengths >= low * (1 - _ROUNDING)) & (wavelengths <= high * (1 + _ROUNDING))


def index_of_permittivity(permittivity: np.ndarray) -> np.ndarray:
    """The root with Re n ≥ 0. Adding zero turns an Im ε of −0.0 into 0.0, so that a lossless metal has k > 0."""
    return np.sqrt(permittivity + 0j)
