"""A surface is a chain of smooth arcs over one period, left to right, with the upper medium on its left hand."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

Point = tuple[float, float]


@dataclass(frozen=True)
class Arc:
    """A straight segment, or with `height` the graph y = height(x) for start[0] <= x <= end[0].

    `height` takes and returns arrays of any shape. It is smooth inside the arc, may have a vertical
    tangent at an end, and is never called outside the arc by more than rounding.
    """

    start: Point
    end: Point
    height: Callable[[np.ndarray], np.ndarray] | None = None


# Each arc starts where the one before it ends, and the last ends one period to the right of the first's start.
Surface = tuple[Arc, ...]


class GeometryError(ValueError):
    """Surfaces that cross, or that cannot be meshed."""
