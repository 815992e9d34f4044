"""Outlines in one cell, cut into pieces that meet only at their ends, and what lies on either hand of each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from blochcell.geometry.contacts import find_contacts, split_at
from blochcell.geometry.curves import Chain, Curve
from blochcell.geometry.planar import SAME_POINT, Point
from blochcell.geometry.rays import Rays, ends_of

OFF_CENTRE = np.array([0.37])  # where a piece is sampled between its ends; symmetry may put something at 1/2


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Where outlines coincide, one piece stands for them all. Arrays run over the pieces."""

    pieces: list[Curve]
    parents: list[Curve]  # the curve that each was cut from
    steps: np.ndarray  # (pieces, outlines): how many more times each outline winds round the right hand than the left
    contacts: list[Point]  # where curves were cut

    @cached_property
    def windings(self) -> np.ndarray:
        """(left and right hand, pieces, outlines): how often each outline encloses that side, or passes over it."""
        rays = Rays(self.pieces)
        x, y = np.array([_inner_point(piece) for piece in self.pieces]).T
        x = np.maximum(rays.low, np.minimum(x, np.nextafter(rays.high, -np.inf)))
        seen = np.zeros_like(self.steps)
        for number, under, direction in rays.crossings(x, y):
            seen[under[under != number]] += direction * self.steps[number]

        # A ray leaves from a piece's upper side, or from the right side of a vertical one.
        descends = np.array([piece.end[1] < piece.start[1] for piece in self.pieces])
        from_left_hand = np.where(rays.start == rays.end, descends, rays.end > rays.start)
        left = np.where(from_left_hand[:, None], seen, seen - self.steps)
        return np.array([left, left + self.steps])


def arrange(outlines: tuple[Chain, ...], meets_itself: list[bool]) -> Arrangement:
    """The `outlines` have been cut into the cell. `meets_itself` says which of them may meet their own copies."""
    curves = [curve for outline in outlines for curve in outline]
    owners = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    if len(outlines) == 1 and not meets_itself[0]:
        return Arrangement(curves, curves, np.ones((len(curves), 1), int), [])

    contacts = find_contacts(curves, lambda i, j: owners[i] != owners[j] or meets_itself[owners[i]])
    stops = np.r_[ends_of(curves).reshape(-1, 2), np.reshape(contacts, (-1, 2))]
    pieces: list[Curve] = []
    parents, steps, cuts = [], [], []
    ends = np.empty((0, 2, 2))
    for curve, owner in zip(curves, owners, strict=True):
        for piece in split_at(curve, stops):
            cuts += [piece.start] * (piece.start != curve.start)
            if (twin := _twin(piece, pieces, ends)) is None:
                twin = len(pieces), 1
                pieces.append(piece)
                parents.append(curve)
                steps.append(np.zeros(len(outlines), int))
                ends = np.r_[ends, ends_of([piece])]
            steps[twin[0]][owner] += twin[1]
    return Arrangement(pieces, parents, np.array(steps), cuts)


def _twin(piece: Curve, others: list[Curve], ends: np.ndarray) -> tuple[int, int] | None:
    """The number of one of the `others` that is the same curve, and 1 if it runs the same way or else -1."""
    own = np.array([piece.start, piece.end])
    for direction in (1, -1):
        for number in np.flatnonzero(np.abs(ends - own[::direction]).max(axis=(1, 2)) < SAME_POINT).tolist():
            if others[number].distance(_inner_point(piece)[None])[0] < SAME_POINT:
                return number, direction
    return None


def _inner_point(piece: Curve) -> np.ndarray:
    return piece.between(np.array([piece.start]), np.array([piece.end]), OFF_CENTRE)[0, 0]
