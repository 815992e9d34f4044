"""The nine dispersion formulas of refractiveindex.info. L is the wavelength in µm."""

from collections.abc import Callable, Sequence

import numpy as np

# The most coefficients that each formula with a fixed form can use.
MOST_COEFFICIENTS = {7: 6, 8: 4, 9: 6}


def formula_index(number: int, coefficients: Sequence[float], L: np.ndarray) -> np.ndarray:
    """n(L), which is not finite where the formula has a pole or gives n² < 0. Missing coefficients are zero."""
    C = np.zeros(max(len(coefficients), 9) + 2)  # C[i] is the database's Cᵢ
    C[1 : len(coefficients) + 1] = coefficients
    first = np.full(L.shape, C[1])

    def term(i: int, factor: np.ndarray) -> np.ndarray:
        """Cᵢ·factor, skipped if Cᵢ is zero: an unused term may have a pole, as 0⁰ gives formula 4 at L = 1."""
        return C[i] * factor if C[i] else np.zeros(L.shape)

    def pairs(factor: Callable[[float], np.ndarray], start: int = 2) -> np.ndarray:
        """C₁ + Σ Cᵢ·factor(Cᵢ₊₁) over even i."""
        return sum((term(i, factor(C[i + 1])) for i in range(start, len(C) - 1, 2)), first)

    with np.errstate(all="ignore"):
        match number:
            case 1:
                return np.sqrt(1 + pairs(lambda c: L**2 / (L**2 - c**2)))
            case 2:
                return np.sqrt(1 + pairs(lambda c: L**2 / (L**2 - c)))
            case 3:
                return np.sqrt(pairs(lambda c: L**c))
            case 4:
                poles = sum(term(i, L ** C[i + 1] / (L**2 - C[i + 2] ** C[i + 3])) for i in (2, 6))
                return np.sqrt(poles + pairs(lambda c: L**c, start=10))
            case 5:
                return pairs(lambda c: L**c)
            case 6:
                return 1 + pairs(lambda c: 1 / (c - L**-2))
            case 7:
                pole = 1 / (L**2 - 0.028)
                return first + term(2, pole) + term(3, pole**2) + C[4] * L**2 + C[5] * L**4 + C[6] * L**6
            case 8:
                ratio = first + term(2, L**2 / (L**2 - C[3])) + C[4] * L**2
                return np.sqrt((1 + 2 * ratio) / (1 - ratio))
            case 9:
                return np.sqrt(first + term(2, 1 / (L**2 - C[3])) + term(4, (L - C[5]) / ((L - C[5]) ** 2 + C[6])))
    raise ValueError(f"there is no dispersion formula {number}")
