"""What fills the layers at one wavelength. In layer l the field obeys div(a grad u) + a k^2 u = 0."""

from dataclasses import dataclass

import numpy as np

TRANSPARENT = 1e-6  # a medium with Im n below this counts as lossless


@dataclass(frozen=True)
class Media:
    k0: float  # in vacuum, per period
    indices: tuple[complex, ...]  # from the top medium down
    tm: bool
    wall: str | complex | None  # under the last layer: "dirichlet", "neumann", an impedance, or None for a half-space

    @property
    def wavenumbers(self) -> np.ndarray:
        return self.k0 * np.array(self.indices, complex)

    @property
    def flux_factors(self) -> np.ndarray:
        """a: 1 in TE and 1/n^2 in TM."""
        return np.array(self.indices, complex) ** (-2 if self.tm else 0)

    @property
    def half_spaces(self) -> tuple[int, ...]:
        """The layers that reach to infinity: the top one, then the bottom one if there is no wall."""
        return (0,) if self.wall is not None else (0, len(self.indices) - 1)

    @property
    def opaque(self) -> np.ndarray:
        """For each layer, whether a wave dies in it within about a wavelength."""
        return self.wavenumbers.imag > 0.5 * self.wavenumbers.real

    def transparent(self, layer: int) -> bool:
        return self.indices[layer].imag < TRANSPARENT


def vertical_wavenumber(k: complex, xi: np.ndarray) -> np.ndarray:
    """beta = sqrt(k^2 - xi^2) of an outgoing wave, continued analytically to xi near the real axis."""
    beta = np.sqrt((k - xi) * (k + xi) + 0j)
    return np.where(beta.real + beta.imag < 0, -beta, beta)
