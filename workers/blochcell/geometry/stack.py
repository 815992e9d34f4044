"""A geometry from a stack of periodic surfaces. Region 0 lies above them, and region i + 1 below surface i."""

import numpy as np
from numpy.polynomial import chebyshev

from blochcell.geometry.contacts import Surface, check_order, split_at_contacts
from blochcell.geometry.curves import Curve
from blochcell.geometry.cut import CENTRED, choose_cut, cut
from blochcell.geometry.planar import SAME_POINT, Point
from blochcell.geometry.regions import Geometry, Interface

STRAIGHT_ON = 1e-12  # radians between two segments that make no corner

# A joint is smooth if one polynomial fits both sides of it to rounding, over either of two widths.
JOINT_WIDTHS = (0.02, 0.002)
JOINT_SAMPLES, JOINT_DEGREE, JOINT_TAIL = 33, 20, 4  # the fit's last JOINT_TAIL coefficients are its misfit
JOINT_MISFIT = 1e-14

OFF_CENTRE = np.array([0.37])  # where two curves with the same ends are compared; symmetry may make them meet at 1/2


def stack(surfaces: tuple[Surface, ...], walled: bool, centred: bool = False, left: float | None = None) -> Geometry:
    """The regions between `surfaces`, which are listed from the top down and may touch.

    With `walled`, the region under the last is a wall. The cell starts at x = -1/2 unless a corner or a steep stretch
    is near; with `centred`, the cut moves only if it must. Raises GeometryError if the surfaces cross.

    `left` repeats an earlier cut of the same surfaces, which are then not checked again.
    """
    is_new = left is None
    kinks = [point for surface in surfaces for point in _kinks(surface)]
    if left is None:
        draft = cut(surfaces, CENTRED)
        joints = [curve.start for surface in surfaces for curve in surface]
        left = choose_cut(draft, joints, kinks + _contacts(draft), centred)

    pieces = split_at_contacts(cut(surfaces, left))
    if is_new:
        check_order(pieces)
    interfaces = _interfaces(pieces)
    return Geometry(
        interfaces,
        media=len(surfaces) + (not walled),
        below=len(surfaces),
        left=left,
        corners=_corners(interfaces, kinks, left),
        names=("the medium above", *(f"the medium below surface[{number}]" for number in range(len(surfaces)))),
    )


def _kinks(surface: Surface) -> list[Point]:
    previous = (surface[-1].shifted(-1), *surface[:-1])
    return [curve.start for before, curve in zip(previous, surface, strict=True) if _is_kink(before, curve)]


def _is_kink(before: Curve, after: Curve) -> bool:
    """Whether the surface fails to be one smooth curve where `before` ends and `after` starts."""
    if before.straight and after.straight:
        incoming = complex(*np.subtract(before.end, before.start))
        outgoing = complex(*np.subtract(after.end, after.start))
        return bool(abs(np.angle(outgoing / incoming)) > STRAIGHT_ON)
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


def _contacts(centred: tuple[Surface, ...]) -> list[Point]:
    """The points where surfaces meet, inside the centred cell or on its side."""
    pieces = split_at_contacts(centred)
    inside = []
    for whole, parts in zip(centred, pieces, strict=True):
        joints = {curve.start for curve in whole}
        inside += [curve.start for curve in parts if curve.start not in joints]
    starts = [each.curve.start for each in _interfaces(pieces) if each.curve.start[0] == CENTRED]
    shared = [p for i, p in enumerate(starts) if any(abs(p[1] - q[1]) < SAME_POINT for q in starts[:i])]
    return inside + shared


def _interfaces(surfaces: tuple[Surface, ...]) -> tuple[Interface, ...]:
    """Where surfaces coincide, one interface stands for them all, and the regions between them have no width."""
    interfaces: list[Interface] = []
    marks = np.empty((0, 3, 2))  # of each interface: its two ends, and a point between them
    for number, surface in enumerate(surfaces):
        for curve in surface:
            inner = curve.between(np.array([curve.start]), np.array([curve.end]), OFF_CENTRE)[0, 0]
            mark = np.array([curve.start, inner, curve.end])
            same = np.flatnonzero(np.abs(marks - mark).max(axis=(1, 2)) < SAME_POINT)
            if same.size:
                covering = interfaces[same[0]]
                interfaces[same[0]] = Interface(covering.curve, covering.left_region, number + 1)
            else:
                interfaces.append(Interface(curve, number, number + 1))
                marks = np.r_[marks, mark[None]]
    return tuple(interfaces)


def _corners(interfaces: tuple[Interface, ...], kinks: list[Point], left: float) -> np.ndarray:
    """(n, 2): the kinks, and the junctions of three or more interfaces, that lie inside the cell."""
    ends = np.array([point for each in interfaces for point in (each.curve.start, each.curve.end)])
    wrapped = np.array(kinks).reshape(-1, 2)
    wrapped[:, 0] = (wrapped[:, 0] - left) % 1 + left

    def count_at_ends(points: np.ndarray) -> np.ndarray:
        return np.sum(np.hypot(*(ends[:, None] - points).T) < SAME_POINT, axis=0)

    singular = (count_at_ends(ends) > 2) | (count_at_ends(wrapped) > 0)
    inside = (ends[:, 0] > left + SAME_POINT) & (ends[:, 0] < left + 1 - SAME_POINT)
    corners = ends[singular & inside]
    distinct = np.unique(corners.round(7), axis=0, return_index=True)[1]  # to the digits of SAME_POINT
    return corners[distinct]
