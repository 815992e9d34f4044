"""A formula is read on one period, centred on x = 0, and cut at its kinks into straight and curved arcs."""

from dataclasses import dataclass, replace

import numpy as np

from blochsweep.case.basics.limits import MAX_FORMULA_EXTREMA
from blochsweep.case.basics.messages import Invalid
from blochsweep.case.profiles.expression import Node, branch, evaluate
from blochsweep.case.profiles.kinks import GRID, corner_height, find_breaks
from blochsweep.case.profiles.parser import parse
from blochsweep.case.profiles.polyline import polyline_profile
from blochsweep.case.profiles.profile import LINE, Formula, Profile, Shape, check_heights

_PERIODIC = 1e-9  # of the depth


@dataclass(frozen=True)
class _Piece:
    """A stretch between two breaks, in periods, on which the formula equals the smooth tree `curve`."""

    low: float
    high: float
    curve: Node
    period: float

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return evaluate(self.curve, x * self.period) / self.period

    def samples(self) -> np.ndarray:
        """Points inside, clear of the ends, where roots magnify rounding."""
        margin = 1e-3 * (self.high - self.low)
        low, high = self.low + margin, self.high - margin
        return np.append(np.linspace(low, high, 16), GRID[np.searchsorted(GRID, low) : np.searchsorted(GRID, high)])

    def corner(self, x: float) -> tuple[float, bool]:
        return corner_height(self.curve, x, self.period)

    def is_straight(self, noise: float) -> bool:
        x, (first, singular), (last, _) = self.samples(), self.corner(self.low), self.corner(self.high)
        chord = first + (last - first) * (x - self.low) / (self.high - self.low)
        return bool(np.abs(self(x) - chord).max() <= noise * (100 if singular else 1))

    def runs_into(self, after: "_Piece", shift: float, noise: float) -> bool:
        """Whether the next piece, moved right by `shift`, is this one's smooth continuation."""
        x = after.samples()
        return not self.corner(self.high)[1] and bool(np.abs(self(x + shift) - after(x)).max() <= noise)


def formula_profile(text: str, period: float) -> Profile:
    tree = parse(text, period)
    breaks = find_breaks(tree, period)
    grid = np.union1d(GRID, breaks)
    y = evaluate(tree, grid * period) / period
    if not np.isfinite(y).all():
        raise Invalid(f"is not finite at x = {grid[np.argmin(np.isfinite(y))] * period:.6g}. Keep it finite and real.")
    check_heights(y)
    depth, noise = float(np.ptp(y)), 3e-14 * float(np.abs(y).max())
    pieces: list[_Piece] = []
    for low, high in zip(breaks[:-1].tolist(), breaks[1:].tolist(), strict=True):
        piece = _Piece(low, high, branch(tree, (low + 0.4871 * (high - low)) * period), period)
        if pieces and pieces[-1].runs_into(piece, 0, noise):
            piece = replace(pieces.pop(), high=high)
        pieces.append(piece)
    _check_periodic(tree, pieces, _PERIODIC * depth + noise)
    _check_resolved(tree, period, grid, y, noise)

    straight = [piece.is_straight(noise) for piece in pieces]
    # A corner takes its height from a straight neighbour if it has one, so that flat parts are exactly level.
    corners = [
        (piece.low, pieces[i - 1].corner(pieces[i - 1].high)[0] if straight[i - 1] else piece.corner(piece.low)[0])
        for i, piece in enumerate(pieces)
    ]
    for i, piece in enumerate(pieces):
        if isinstance(piece.curve, float):
            corners[i] = (piece.low, piece.curve / period + 0.0)
    if all(straight):
        return polyline_profile(np.array([*corners, (0.5, corners[0][1])]), period)
    shapes = [LINE if line else Shape(kind="formula") for line in straight]
    if len(pieces) > 1 and straight[0] == straight[-1] and pieces[-1].runs_into(pieces[0], 1, noise):
        del corners[0], shapes[0]
    return Profile(corners=tuple(corners), shapes=tuple(shapes), formula=Formula(text=text, period=period))


def _check_periodic(tree: Node, pieces: list[_Piece], slack: float) -> None:
    period = pieces[0].period
    if _dependence(tree) == "wave":
        x = (GRID[1:-1:4] + 1e-5 * np.exp(1)) * period
        if not np.abs(evaluate(tree, x + period) - evaluate(tree, x)).max() <= 10 * slack * period:
            raise Invalid(
                f"is not periodic with period = {period!r}. Write waves as cos(2*pi*x/period), or change the period."
            )
    left, right = pieces[0].corner(-0.5)[0], pieces[-1].corner(0.5)[0]
    if not abs(left - right) <= slack:
        raise Invalid(
            f"is not periodic: it is {left * period:.10g} at x = {-period / 2:.10g} and {right * period:.10g} at "
            f"x = {period / 2:.10g}. Make the two equal, or give a profile with a vertical wall as points."
        )


def _dependence(node: Node) -> str:
    """How x enters: not at all, linearly, only through sin, cos and tan of linear arguments, or otherwise."""
    if not isinstance(node, tuple):
        return "linear" if node == "x" else "constant"
    kinds = list(map(_dependence, node[1:]))
    varying = set(kinds) - {"constant"}
    if varying == {"wave"} or (node[0] in ("sin", "cos", "tan") and varying <= {"linear", "phase"}):
        return "wave"
    scales = (node[0] == "*" and "constant" in kinds) or (node[0] == "/" and kinds[1] == "constant")
    if "other" not in varying and (scales or node[0] in ("+", "-", "neg")):
        return "linear" if varying == {"linear"} else "phase"  # a linear term plus waves
    return "other"


def _check_resolved(tree: Node, period: float, x: np.ndarray, y: np.ndarray, noise: float) -> None:
    """Refuse a formula that no mesh could follow: one that oscillates wildly, or is a step in all but name."""
    depth, steps = np.ptp(y), np.diff(y)
    if np.count_nonzero(np.diff(np.sign(steps[np.abs(steps) > noise]))) > MAX_FORMULA_EXTREMA:
        raise Invalid(
            f"has over {MAX_FORMULA_EXTREMA} crests and troughs in a period. Check that x is in the period's unit."
        )
    for _ in range(7):
        cell = np.abs(np.diff(y)).argmax()
        x = np.linspace(x[cell], x[cell + 1], 33)
        y = evaluate(tree, x * period) / period
    if not np.ptp(y) <= 1e-3 * depth + noise + 1e-10:
        raise Invalid(f"jumps at x = {x[0] * period:.6g}. A formula must be continuous: give vertical walls as points.")
