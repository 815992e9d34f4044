"""Where a chain of curves fails to be one smooth curve."""

import numpy as np
from numpy.polynomial import chebyshev

from blochcell.geometry.curves import Chain, Curve
from blochcell.geometry.parametric import Parametric
from blochcell.geometry.planar import STRAIGHT_ON, Point, as_complex

# A joint is smooth if one polynomial fits both sides of it to rounding, over either of two widths.
JOINT_WIDTHS = (0.02, 0.002)
JOINT_SAMPLES, JOINT_DEGREE, JOINT_TAIL = 33, 20, 4  # the fit's last JOINT_TAIL coefficients are its misfit
JOINT_MISFIT = 1e-14
SAME_TANGENT = 0.01  # radians between two one-sided differences of the same function, which is far over their error


def is_closed(chain: Chain) -> bool:
    """Or else it is a surface, and ends one period from its start."""
    return abs(chain[-1].end[0] - chain[0].start[0]) < 0.5


def inner_kinks(curves: Chain) -> list[Point]:
    """Of a stretch of a surface."""
    return [curve.start for before, curve in zip(curves, curves[1:], strict=False) if _is_kink(before, curve)]


def kinks_of(chain: Chain) -> list[Point]:
    previous = (chain[-1] if is_closed(chain) else chain[-1].shifted(-1), *chain[:-1])
    return [curve.start for before, curve in zip(previous, chain, strict=True) if _is_kink(before, curve)]


def _is_kink(before: Curve, after: Curve) -> bool:
    if before.straight and after.straight:
        incoming = complex(*np.subtract(before.end, before.start))
        outgoing = complex(*np.subtract(after.end, after.start))
        return bool(abs(np.angle(outgoing / incoming)) > STRAIGHT_ON)
    if isinstance(before, Parametric) and isinstance(after, Parametric) and before.point_at == after.point_at:
        tangents = as_complex(np.array([before.tangent(np.array(before.last)), after.tangent(np.array(after.first))]))
        return bool(abs(np.angle(tangents[1] / tangents[0])) > SAME_TANGENT)
    room = min(before.end[0] - before.start[0], after.end[0] - after.start[0])
    if room <= 0:
        return True
    t = chebyshev.chebpts1(JOINT_SAMPLES)
    for width in JOINT_WIDTHS:
        x = after.start[0] + min(room, width) * t
        y = np.where(t < 0, before.height(x), after.height(x))
        misfit = np.abs(chebyshev.chebfit(t, y, JOINT_DEGREE)[-JOINT_TAIL:]).max()
        if misfit < JOINT_MISFIT * max(1, abs(after.start[1])):
            return False
    return True
