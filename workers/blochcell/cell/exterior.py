"""What lies beyond a DtN line: any flat layers that are not meshed, and then a half-space or a wall."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from blochcell.elements.space import DtnLine
from blochcell.geometry.planar import SAME_POINT, TOUCH
from blochcell.geometry.regions import Geometry


class Exterior(NamedTuple):
    levels: tuple[float, ...]  # y of the nodes, going out: the line, then each interface and each emitter among them
    regions: tuple[int, ...]  # beyond each node
    outward: int  # the sign of y going out

    @property
    def is_layered(self) -> bool:
        return len(self.levels) > 1


def _exterior(geometry: Geometry, line: float, outward: int, emitters: Sequence[float]) -> Exterior:
    """`emitters` are heights. One inside the layers gets a node, so that every layer is free of sources."""
    heights = [y for y in outward * geometry.flat_levels if y > outward * line + SAME_POINT]
    last = max(heights, default=-np.inf)
    heights += [outward * y for y in emitters if outward * line < outward * y < last]
    levels = np.r_[line, outward * np.unique(heights)]
    just_beyond = levels + outward * np.r_[SAME_POINT, np.full(len(levels) - 1, TOUCH)]
    regions = geometry.region_at(np.zeros(len(levels)), just_beyond)
    return Exterior(tuple(levels.tolist()), tuple(regions.tolist()), outward)


def exteriors(geometry: Geometry, lines: Iterable[DtnLine], emitters: Sequence[float] = ()) -> list[Exterior]:
    return [_exterior(geometry, *line, emitters) for line in lines]
