"""What the reference solvers read from a case."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from reference.formulas import evaluate

Table = dict[str, Any]
WALLS = ("pec", "dirichlet", "neumann")


def is_wall(medium: Any) -> bool:
    return isinstance(medium, dict) or medium in WALLS


def unit_vector(components: list[Any]) -> np.ndarray:
    vector = np.array([complex(each) for each in components])
    return vector / np.linalg.norm(vector)


def vertical(square: Any) -> np.ndarray:
    """The root of k^2 - xi^2 for a wave that leaves or decays: Im beta >= 0."""
    beta = np.sqrt(square + 0j)
    return np.where(beta.imag < 0, -beta, beta)


@dataclass(frozen=True)
class Scene:
    case: Table

    @property
    def k0(self) -> float:
        return self.case.get("wavenumber") or 2 * np.pi / self.case["wavelength"]

    @property
    def wavelength(self) -> float:
        return 2 * np.pi / self.k0

    @property
    def period(self) -> float:
        return self.case.get("period", self.wavelength)

    @property
    def tm(self) -> bool:
        return self.case.get("polarization", "TE") == "TM"

    @property
    def source(self) -> Table:
        (source,) = self.case["source"]
        return source

    @property
    def surfaces(self) -> list[Table]:
        return self.case.get("surface", [])

    @property
    def above(self) -> float:
        return self.case.get("above", 1.0)

    @property
    def k(self) -> float:
        return self.k0 * self.above

    @property
    def half_spaces(self) -> list[complex]:
        """The index above, and the index below unless that is a wall."""
        below = self.surfaces[-1]["below"] if self.surfaces else self.above
        return [complex(self.above)] + ([] if is_wall(below) else [complex(below)])

    @property
    def media(self) -> list[Any]:
        shapes = self.case.get("body", []) + self.case.get("defect", [])
        fillings = [shape["material"] for shape in shapes if "material" in shape]
        return [self.above, *(surface["below"] for surface in self.surfaces), *fillings]

    @property
    def indices(self) -> list[complex]:
        return [complex(medium) for medium in self.media if not is_wall(medium)]

    @property
    def wall(self) -> Any:
        walls = {str(medium): medium for medium in self.media if is_wall(medium)}
        if len(walls) > 1:
            raise ValueError("the reference solvers take one kind of wall in a case")
        return next(iter(walls.values()), None)

    @property
    def dirichlet(self) -> bool:
        return self.wall == "dirichlet" or (self.wall == "pec" and not self.tm)

    @property
    def lossless(self) -> bool:
        absorbing_wall = isinstance(self.wall, dict) and complex(self.wall["impedance"]).real > 0
        return not absorbing_wall and all(n.imag == 0 for n in self.indices)

    def coefficients(self, eps: Any) -> tuple[Any, Any]:
        """a and b in div(a grad u) + k0^2 b u = 0."""
        return (1 / eps, 1) if self.tm else (1, eps)

    def heights(self, surface: Table) -> np.ndarray:
        """Those of a polyline's corners, or of a formula at equal steps over one period."""
        if "points" in surface:
            return np.array(surface["points"])[:, 1]
        return evaluate(surface["profile"], self.period * np.arange(1024) / 1024, np)
