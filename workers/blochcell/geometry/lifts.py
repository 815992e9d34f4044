"""A local change to a surface: a height that is added to it over a span of x."""

from dataclasses import dataclass

import numpy as np

from blochcell.geometry.curves import Chain, Curve, Graph, Segment
from blochcell.geometry.cut import split_at_x
from blochcell.geometry.planar import SAME_POINT, TOUCH


@dataclass(frozen=True)
class _Sum:
    curves: tuple[Curve, Curve]

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return _height(self.curves[0], x) + _height(self.curves[1], x)


def _height(curve: Curve, x: np.ndarray) -> np.ndarray:
    """Beside a vertical tangent, rounding in x costs half the digits of y, so the ends are pinned."""
    (x0, y0), (x1, y1), rounding = curve.start, curve.end, 4 * np.spacing(np.abs(x) + 1)
    return np.where(x <= x0 + rounding, y0, np.where(x >= x1 - rounding, y1, curve.height(np.clip(x, x0, x1))))


def is_graph(surface: Chain) -> bool:
    """Vertical walls are allowed."""
    return all(curve.end[0] > curve.start[0] - TOUCH for curve in surface)


def lifted(surface: Chain, lift: Chain) -> Chain:
    """Both are graphs. The `lift` starts and ends at height 0."""
    rises = [curve for curve in lift if np.ptp(curve.extent) > TOUCH]
    stops = np.array([rises[0].start[0], *(curve.end[0] for curve in rises)])
    curves: list[Curve] = []
    for piece in (piece for curve in surface if np.ptp(curve.extent) > TOUCH for piece in split_at_x(curve, stops)):
        number = int(np.searchsorted(stops, np.mean(piece.extent))) - 1
        new = _raised(piece, rises[number]) if 0 <= number < len(rises) else piece
        if curves and abs(new.start[1] - curves[-1].end[1]) > SAME_POINT:
            curves.append(Segment(curves[-1].end, (curves[-1].end[0], new.start[1])))
        curves.append(new.piece(curves[-1].end, new.end) if curves else new)
    return tuple(curves)


def _raised(piece: Curve, rise: Curve) -> Curve:
    function, x = _Sum((piece, rise)), np.array(piece.extent)
    start, end = zip(x.tolist(), function(x).tolist(), strict=True)
    return Segment(start, end) if piece.straight and rise.straight else Graph(start, end, function)
