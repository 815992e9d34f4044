"""Where to cut surfaces and bodies into one cell, and the cut itself."""

from collections.abc import Sequence

import numpy as np

from blochcell.geometry.curves import Chain, Curve
from blochcell.geometry.planar import SAME_POINT, Point

CENTRED = -0.5  # the left side of a cell that is centred on x = 0
CANDIDATES = 400  # evenly spread places for the cut, beside the midpoints between corners
AMPLE_ROOM = 0.1  # periods between the cut and a corner; more does not help the mesh
SLIVER = 0.05  # a cut nearer than this to the outlines' own ends leaves a sliver
SLOPE_STEP = 1e-6  # in x, for a slope by differences
# The cut stays at CENTRED unless that scores under this share of the best place: the usual share, and the one for
# a problem that is defined on the centred cell. Both are choices, which change the mesh and not the answer.
GOOD_ENOUGH, BARELY_ENOUGH = 0.45, 0.02


def cut(outlines: tuple[Chain, ...], left: float) -> tuple[Chain, ...]:
    """The outlines split at the sides of the cells, with every piece moved into left <= x <= left + 1."""
    return tuple(tuple(piece for curve in outline for piece in _pieces(curve, left)) for outline in outlines)


def clipped(curves: Sequence[Curve], left: float, right: float) -> Chain:
    """Their pieces between two vertical lines."""
    near = (curve for curve in curves if curve.extent[1] > left and curve.extent[0] < right)
    pieces = (piece for curve in near for piece in split_at_x(curve, np.array([left, right])))
    return tuple(_on_sides(each, left, right) for each in pieces if left < (each.start[0] + each.end[0]) / 2 < right)


def split_at_x(curve: Curve, x: np.ndarray) -> list[Curve]:
    """At those of `x` that it spans."""
    low, high = curve.extent
    if not (x := x[(x > low) & (x < high)]).size:
        return [curve]
    return curve.split(list(zip(x.tolist(), curve.height(x).tolist(), strict=True)))


def _pieces(curve: Curve, left: float) -> list[Curve]:
    low, high = curve.extent
    pieces = []
    for piece in split_at_x(curve, left + np.arange(np.floor(low - left) + 1, np.ceil(high - left))):
        cell = np.floor((piece.start[0] + piece.end[0]) / 2 - left)
        pieces.append(_on_sides(piece.shifted(-cell) if cell else piece, left, left + 1))
    return pieces


def _on_sides(curve: Curve, *sides: float) -> Curve:
    """With each end put exactly on a side if it is as good as there."""
    start, end = ((next((s for s in sides if abs(x - s) <= SAME_POINT), x), y) for x, y in (curve.start, curve.end))
    return curve.piece(start, end)


def choose_cut(centred: tuple[Chain, ...], joints: list[Point], corners: list[Point], insist: bool) -> float:
    """The cell's left side: CENTRED, unless a corner or a steep stretch is near. With `insist`, unless it must move.

    `centred` is the outlines cut at CENTRED, and `joints` are the ends of their curves, smooth or not.
    """
    obstacles = [x for x, _ in corners] + [x for x, _ in joints if abs(x % 1 - 0.5) > SAME_POINT]
    candidates = (np.arange(CANDIDATES) / CANDIDATES + 0.5) % 1 - 1  # CENTRED comes first
    if obstacles:
        places = np.sort(np.mod(obstacles, 1))
        midpoints = (places + np.r_[places[1:], places[0] + 1]) / 2
        candidates = np.r_[candidates, midpoints.round(9) % 1 - 1]

    room = np.full(len(candidates), AMPLE_ROOM)
    for x in obstacles:
        room = np.minimum(room, np.abs((candidates - x + 0.5) % 1 - 0.5))
    off_centre = np.abs(candidates - CENTRED)
    room = np.where((off_centre > 0) & (off_centre < SLIVER), room * off_centre / SLIVER, room)

    slope = _steepest(centred, (candidates + 0.5) % 1 - 0.5)
    score = (room / np.maximum(1, slope)).round(7)  # rounded, so that a change of unit does not break a tie
    if score[0] >= (BARELY_ENOUGH if insist else GOOD_ENOUGH) * score.max():
        return CENTRED
    return float(candidates[np.argmax(score)])


def _steepest(outlines: tuple[Chain, ...], x: np.ndarray) -> np.ndarray:
    """The largest |dy/dx| of any outline at each x."""
    slope = np.zeros(len(x))
    for curve in (curve for outline in outlines for curve in outline):
        low, high = curve.extent
        spanned = np.flatnonzero((x >= low) & (x < high))
        before = np.maximum(x[spanned] - SLOPE_STEP, low)
        after = np.minimum(x[spanned] + SLOPE_STEP, high)
        rise = np.abs(curve.height(after) - curve.height(before))
        slope[spanned] = np.maximum(slope[spanned], rise / (after - before))
    return slope
