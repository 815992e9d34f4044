"""What is asked of the solver, and the limits on what it takes on."""

from dataclasses import dataclass
from typing import Literal

# All lie well above real use, and about where a large machine's memory or a day's patience ends.
MOST_UNKNOWNS = 3_000_000  # in one cell
MOST_DENSE_UNKNOWNS = 8_000  # on the cell's side, and again on its DtN lines: A(alpha) is dense in them
MOST_ZONE_NODES = 200_000  # for one source on one level

ZONE_SHARE = 1 / 100  # of the tolerance; the margin is for distant points, where the field is weak


@dataclass(frozen=True)
class Solver:
    """A tolerance, and any settings that are fixed by hand. None leaves one to the solver. Lengths are in periods."""

    tolerance: float = 1e-4
    order: int | None = None
    mesh_size: tuple[float, ...] = ()  # one level each, from coarse to fine
    quadrature: Literal["gauss", "trapezoid"] = "gauss"
    nodes: int | None = None
    modes: int | None = None
    height: float | None = None  # of the upper DtN line, which must be clear of the interfaces and the sources

    @property
    def levels_fixed(self) -> bool:
        return bool(self.mesh_size) and self.order is not None

    @property
    def all_fixed(self) -> bool:
        """Whether exactly this is solved, and nothing is refined."""
        return self.levels_fixed and self.nodes is not None
